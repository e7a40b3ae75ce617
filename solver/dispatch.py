"""The solver's front door: a plant and a day in, a checked front and a choice out."""

from dataclasses import dataclass

import numpy as np

from solver.case import Case, Floats, prepare
from solver.choose import Chosen, choose, placed
from solver.errors import InvalidScheduleError
from solver.evaluate import Minima, headroom, imbalance, reservoir_level, storage_level
from solver.exact.branching import Effort
from solver.exact.curves import least_money
from solver.exact.effort import proof_effort, starts_matter
from solver.exact.polish import Polisher
from solver.exact.program import Program
from solver.explain import Causes, curtailment_causes, cut_runs, missed_targets
from solver.front import Point, point
from solver.methods import Found, find_front
from solver.plant import Day, Plant
from solver.priced import power_in_force, still_valid
from solver.settings import Choice, Clock, InForce, Progress, Settings, Timer
from solver.topsis import cost_limit
from solver.verify import Claims, Schedule, breaches

_AS_GOOD = 9e-4
"""Of the cost: what a point may gain at the kept price and still stand beside a kept schedule."""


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
    risk_price: float | None = None
    """The price of risk of the pick, for a revision from mid-day to keep."""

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
    in_force: InForce | None = None,
) -> Dispatch:
    """Find the front, choose on it, and prove the choice.

    Args:
        clock: seconds on any steady clock, for the time limit.
        progress: is told each stage as it begins.
        in_force: the schedule that this one replaces.

    Raises:
        SolverError: no valid schedule was found, or what was asked for cannot exist.
    """
    timer, progress = Timer(clock, settings.time_limit_s), progress or (lambda stage: None)
    case = prepare(plant, day)
    progress("finding the least shortfall")
    timer.allow(0.3)
    program = Program(case, timer)
    planned, price = power_in_force(case, in_force), choice.risk_price
    polish = settings.method in ("atm", "exact")
    stays = in_force is not None and in_force.unchanged and choice.kept_risk_price is not None
    kept = still_valid(program, planned) if stays and not choice.by_operator else None
    traced = settings.whole_front or price is None or not polish
    # With commitment and a known price, the proof runs beside the search instead of after it.
    timer.allow(0.8 if price is not None and starts_matter(case) and not kept else 0.6)
    if traced:
        found = find_front(program, settings, choice, progress, planned)
    else:
        found = _cheapest_alone(program, choice)
    progress("proving the choice")
    timer.allow(0.95 if found.priced else 0.9)
    if kept:
        program.admit(kept.power)
        chosen = _kept(program, found.front, kept, choice)
    else:
        chosen = choose(
            program, found.front, choice, polish=polish, in_force=planned, priced=found.priced
        )
    pick = chosen.front[chosen.index]
    cheapest, power = min(pick, found.front[0], chosen.front[0], key=lambda p: p.cost), pick.power
    if not traced:
        chosen = placed([], pick, chosen.cost_bound, chosen.risk_price)
    schedule = checked(case, program.minima, pick)
    progress("finding the causes of curtailment")
    timer.allow(1.0)
    causes = curtailment_causes(program, pick, cheapest)
    warnings = [*case.warnings, *found.warnings, *missed_targets(case, power)]
    warnings += cut_runs(case, power)
    if not program.minima_proven:
        warnings.append(
            "the shortfall, security miss or storage miss is the least found, not proven the least"
        )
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
        chosen.risk_price,
    )


def checked(case: Case, minima: Minima, chosen: Point) -> Schedule:
    """A point's schedule, once the independent check has passed it and its figures.

    Raises:
        InvalidScheduleError: it does not pass.
    """
    schedule = schedule_of(case, chosen.power)
    room = dict(zip(case.plant.names, headroom(case, chosen.power).tolist(), strict=True))
    least = {str(name): value for name, value in minima.values.items()}
    claims = Claims(least, chosen.cost, chosen.risk, room)
    if broken := breaches(case.plant, case.day, schedule, claims):
        raise InvalidScheduleError(broken[0].limit, broken[0].step, broken[0].excess)
    return schedule


def _cheapest_alone(program: Program, choice: Choice) -> Found:
    """With no front, a cheap schedule still tells the causes of curtailment and the premium."""
    case = program.case
    found = program.least({"cost": 1}, {}, [program.minima.feasible_schedule])
    if choice.kept_risk_price is None and cost_limit(found.bound, choice) < np.inf:
        # The premium is measured from it, so it must be nearer the cheapest than the premium is.
        allowed = cost_limit(found.bound, choice) - found.bound
        effort = proof_effort(case, found.value, insist=False)
        effort = Effort(max(effort.gap, allowed / 4), effort.nodes)
        found = program.least({"cost": 1}, {}, [found.power], effort)
    return Found([point(case, found.power, "exact")])


def _kept(program: Program, front: list[Point], kept: Point, choice: Choice) -> Chosen:
    """Nothing has changed, so nothing is chosen. The front is shown if it agrees with that."""
    price = choice.risk_price or 0.0
    bound = Polisher(program).cheapest_within(kept.risk, kept).bound
    best = least_money(front, price)
    gain = kept.cost - best.cost + price * (kept.risk - best.risk)
    agrees = gain <= _AS_GOOD * program.case.cost_scale(kept.cost)
    return placed(front if agrees else [], kept, bound, price)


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
        {
            lake.name: (np.maximum(level, lake.floor_mwh).round(7) + 0.0).tolist()
            for lake, level in zip(case.lakes, reservoir_level(case, power), strict=True)
        },
    )
