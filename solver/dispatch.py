"""The solver's front door: a plant and a day in, a checked front and a choice out."""

from dataclasses import dataclass

import numpy as np

from solver.case import Case, Floats, prepare
from solver.choose import choose
from solver.errors import InvalidScheduleError
from solver.evaluate import imbalance, storage_level
from solver.exact.program import Program
from solver.explain import Causes, curtailment_causes, missed_targets
from solver.front import Point
from solver.methods import find_front
from solver.plant import Day, Plant
from solver.settings import Choice, Clock, Progress, Settings, Timer
from solver.verify import Schedule, breaches


@dataclass(frozen=True)
class Dispatch:
    """A front by rising cost and the point chosen on it, whose schedule has been checked."""

    case: Case
    front: list[Point]
    chosen: int
    schedule: Schedule
    cost_bound: float
    causes: Causes
    generations: int
    seconds: float
    warnings: tuple[str, ...]

    @property
    def point(self) -> Point:
        """The chosen point."""
        return self.front[self.chosen]

    @property
    def gap(self) -> float:
        """How much cheaper a schedule of no more risk could be at most, as a share."""
        return (self.point.cost - self.cost_bound) / self.case.cost_scale(self.point.cost)


def dispatch(
    plant: Plant,
    day: Day,
    settings: Settings,
    choice: Choice,
    clock: Clock,
    progress: Progress | None = None,
) -> Dispatch:
    """Find the front, choose on it, and prove the choice.

    Args:
        clock: seconds on any steady clock, for the time limit.
        progress: is told each stage as it begins.

    Raises:
        SolverError: no valid schedule was found, or what was asked for cannot exist.
    """
    timer, progress = Timer(clock, settings.time_limit_s), progress or (lambda stage: None)
    case = prepare(plant, day)
    progress("finding the least shortfall")
    timer.allow(0.3)
    program = Program(case, timer)
    timer.allow(0.6)
    found = find_front(program, settings, choice, progress)
    progress("proving the choice")
    timer.allow(0.9)
    chosen = choose(program, found.front, choice, polish=settings.method in ("atm", "exact"))
    power = chosen.front[chosen.index].power
    schedule = schedule_of(case, power)
    if broken := breaches(plant, case.day, schedule):
        raise InvalidScheduleError(broken[0].limit, broken[0].step, broken[0].excess)
    progress("finding the causes of curtailment")
    timer.allow(1.0)
    causes = curtailment_causes(program, chosen.front[chosen.index], chosen.front[0])
    warnings = [*case.warnings, *found.warnings, *missed_targets(case, power)]
    if not program.minima_proven:
        warnings.append("the shortfall or storage miss is the least found, not proven the least")
    if causes.unproven_mwh:
        warnings.append(
            f"up to {causes.unproven_mwh:.3g} MWh of the unavoidable curtailment is not proven so"
        )
    if timer.cut_short:
        warnings.append(
            f"the time limit of {settings.time_limit_s:g} s cut the solve short; this is the best"
            " valid schedule found, and its gap is proven. Raise time_limit_s for a better one"
        )
    return Dispatch(
        case,
        chosen.front,
        chosen.index,
        schedule,
        chosen.cost_bound,
        causes,
        found.generations,
        timer.elapsed_s,
        tuple(warnings),
    )


def schedule_of(case: Case, power: Floats) -> Schedule:
    """A schedule by name, with the levels and the shortfall that follow from it."""
    plant, gap = case.plant, imbalance(case, power)
    # Rounding in the powers adds up over a day, and tomorrow would inherit it.
    level = np.clip(storage_level(case, power), case.empty_mwh[:, None], case.full_mwh[:, None])
    levels = (level.round(7) + 0.0).tolist()
    return Schedule(
        dict(zip(plant.names, (power + 0.0).tolist(), strict=True)),
        {storage.name: level for storage, level in zip(plant.storages, levels, strict=True)},
        np.where(gap > 0, gap, 0.0).tolist(),
        np.where(gap < 0, -gap, 0.0).tolist(),
    )
