"""Auditing a revision from the database alone."""

import time
from dataclasses import dataclass
from math import isclose

from opsd.errors import OpsdError
from opsd.inputs import stored_day, stored_plant
from opsd.records import Revision, total
from solver.audit import audit
from solver.dispatch import dispatch
from solver.errors import SolverError
from solver.settings import Choice, Progress, Settings
from solver.verify import Schedule, breaches

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Replay:
    """What was found. The figures are None where a fault came before them."""

    faults: list[str]
    best_cost: float | None = None
    """Of the cheapest schedule with no more risk than the stored one."""
    cost_again: float | None = None
    risk_again: float | None = None
    same_schedule: bool = False


def replay(revision: Revision, progress: Progress | None = None) -> Replay:
    """Check the stored schedule against the stored limits, and solve the stored inputs again."""
    try:
        plant, day, schedule = stored_plant(revision), stored_day(revision), _schedule(revision)
        settings = Settings(**revision.settings["solver"])
        choice = Choice(**revision.settings["choice"])
        broken = breaches(plant, day, schedule)
    except (KeyError, TypeError, IndexError) as error:
        raise OpsdError(
            f"revision {revision.number} of {revision.date} is incomplete ({error!r}); rows were"
            " changed by hand, so restore a backup"
        ) from None
    if broken:
        times = [step.time[11:16] for step in revision.steps]
        return Replay(
            [f"breaks the {b.limit} by {b.excess:.4g} at {times[b.step]}" for b in broken]
        )
    try:
        judged, best = audit(plant, day, schedule.power_mw, time.monotonic, settings.time_limit_s)
        again = dispatch(plant, day, settings, choice, time.monotonic, progress)
    except SolverError as error:
        return Replay([str(error)])
    faults = [
        f"states a {name} of {stated:,.6g}, and has one of {true:,.6g}"
        for name, true in (("cost", judged.point.cost), ("risk", judged.point.risk))
        for stated in {getattr(revision, name), round(total(revision.steps, name), 9)}
        if not isclose(stated, true, rel_tol=_ROUNDING, abs_tol=_ROUNDING)
    ]
    gap = (judged.point.cost - best.cost) / judged.case.cost_scale(judged.point.cost)
    if gap > revision.gap + 10 * _ROUNDING:
        faults.append(
            f"is worse than its gap of {revision.gap:.2e} allows: a schedule of no more risk costs"
            f" {best.cost:,.2f}, which makes the gap {gap:.2e}"
        )
    same = abs(again.point.power - judged.point.power).max() < 1e-4
    return Replay(
        list(dict.fromkeys(faults)), best.cost, again.point.cost, again.point.risk, bool(same)
    )


def _schedule(revision: Revision) -> Schedule:
    steps = revision.steps
    rows = {
        source.name: [step.sources[source.name] for step in steps] for source in revision.sources
    }
    return Schedule(
        {name: [own.power_mw for own in row] for name, row in rows.items()},
        {
            name: [own.soc_mwh for own in row if own.soc_mwh is not None]
            for name, row in rows.items()
        },
        [step.figures["unserved_mw"] for step in steps],
        [step.figures["surplus_mw"] for step in steps],
    )
