"""Auditing a revision from the database alone."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import isclose
from zoneinfo import ZoneInfo

from opsd.errors import OpsdError
from opsd.planning.stored import stored_day, stored_plant, stored_schedule
from opsd.records import CAUSES, Revision, total
from opsd.timeline import day_window
from solver import evaluate
from solver.audit import audit
from solver.dispatch import Dispatch, dispatch
from solver.errors import SolverError
from solver.plant import Day, Plant
from solver.settings import Choice, InForce, Progress, Settings
from solver.verify import Schedule, breaches

_ROUNDING = 1e-6
_PROOF_ROUNDING = 1e-5
"""Two exact solves of one day differ by this share of its cost."""
_SAME_MW = 1e-4


@dataclass(frozen=True)
class Replay:
    """What was found. The figures are the horizon's, and None where a fault came before them."""

    faults: list[str]
    best_cost: float | None = None
    """Of the cheapest schedule with no more risk than the stored one."""
    cost_again: float | None = None
    risk_again: float | None = None
    same_schedule: bool = False
    failure_again: str | None = None
    """Why solving again gave nothing, which is no fault of the stored schedule."""


def replay(revision: Revision, progress: Progress | None = None) -> Replay:
    """Check the stored schedule against the stored limits, and solve the stored inputs again."""
    try:
        plant, day, schedule = (
            stored_plant(revision),
            stored_day(revision),
            stored_schedule(revision),
        )
        settings = Settings(**revision.settings["solver"])
        choice = Choice(**revision.settings["choice"])
        if faults := list(_breaches(revision, plant, day, schedule)):
            return Replay(faults)
        judged, best = audit(plant, day, schedule.power_mw, time.monotonic, settings.time_limit_s)
        faults = [*_misstatements(revision, judged), *_false_proof(revision, judged, best.cost)]
    except SolverError as error:
        return Replay([str(error)])
    except (LookupError, TypeError, ValueError, ArithmeticError) as error:
        raise OpsdError(
            f"revision {revision.number} of {revision.date} is damaged ({error!r}); rows were"
            " changed by hand, so restore a backup"
        ) from error
    found = Replay(faults, best.cost)
    # A revision from mid-day broke its ties towards the schedule then in force, as this does.
    near = None if choice.kept_risk_price is None else InForce(schedule.power_mw)
    try:
        again = dispatch(plant, day, settings, choice, time.monotonic, progress, near).point
    except SolverError as error:
        return replace(found, failure_again=str(error))
    same = bool(abs(again.power - judged.point.power).max() < _SAME_MW)
    return replace(found, cost_again=again.cost, risk_again=again.risk, same_schedule=same)


def _breaches(revision: Revision, plant: Plant, day: Day, schedule: Schedule) -> Iterator[str]:
    window = day_window(revision.date, ZoneInfo(revision.timezone), revision.step_minutes)
    end = window.end + len(revision.look_ahead) * window.step_s
    due = range(window.start + revision.first_step * window.step_s, end, window.step_s)
    if [step.instant for step in revision.horizon] != list(due):
        yield "does not have every step up to the day's end"
        return
    for breach in breaches(plant, day, schedule):
        start = revision.horizon[breach.step].time
        ahead = f" on {start[:10]}, in the look-ahead" if breach.step >= len(revision.steps) else ""
        yield (
            f"breaks the {breach.limit} by {breach.excess:.4g} at {start[11:16]}{start[19:]}{ahead}"
        )


def _misstatements(revision: Revision, judged: Dispatch) -> Iterator[str]:
    steps, case, power = revision.horizon, judged.case, judged.point.power
    cost, risk, own = judged.point.cost, judged.point.risk, len(revision.steps)
    curtailed = float(evaluate.curtailment(case, power).sum())
    for name, true, statements in (
        *(
            (name, float(by_step[:own].sum()), (stated, total(revision.steps, name)))
            for name, stated, by_step in (
                ("cost", revision.cost, evaluate.step_cost(case, power)),
                ("risk", revision.risk, evaluate.step_risk(case, power)),
            )
        ),
        *(
            (f"{name} with the look-ahead", true, (total(steps, name),))
            for name, true in (("cost", cost), ("risk", risk))
            if revision.look_ahead
        ),
        ("curtailment", curtailed, (total(steps, "curtailed_mwh"), _sum_of_causes(revision))),
    ):
        for stated in statements:
            if not isclose(stated, true, rel_tol=_ROUNDING, abs_tol=_PROOF_ROUNDING):
                yield f"states a {name} of {stated:,.8g}, and has one of {true:,.8g}"
                break


def _sum_of_causes(revision: Revision) -> float:
    return sum(total(revision.horizon, cause) for cause in CAUSES)


def _false_proof(revision: Revision, judged: Dispatch, best_cost: float) -> Iterator[str]:
    scale = judged.case.cost_scale(judged.point.cost)
    better = f"a schedule of no more risk costs {best_cost:,.2f}"
    if (gap := (judged.point.cost - best_cost) / scale) > revision.gap + _PROOF_ROUNDING:
        yield (
            f"is worse than its gap of {100 * revision.gap:.4f} % allows: {better}, which makes"
            f" the gap {100 * gap:.4f} %"
        )
    elif revision.cost_bound > best_cost + _PROOF_ROUNDING * scale:
        yield f"has a false cost_bound of {revision.cost_bound:,.2f}: {better}"
