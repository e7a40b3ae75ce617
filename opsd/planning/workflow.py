"""The one way from a request to a recorded revision, for the CLI, the daemon and the backtest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from opsd.errors import OpsdError
from opsd.outputs.alerts import announce
from opsd.planning.initial_conditions import (
    InitialConditions,
    find_initial_conditions,
    starting_state,
)
from opsd.planning.readings import as_state, beside_plan, check_readings, new_readings, prevailing
from opsd.planning.request import Request
from opsd.planning.solving import Solved, compute
from opsd.planning.start_notice import start_warnings
from opsd.planning.telemetry import with_telemetry
from opsd.records import Plan, Revision, total
from opsd.site.model import Site
from opsd.state import State
from opsd.store.database import open_database, writing
from opsd.store.readings import add_readings, withdraw_readings
from opsd.store.revisions import add_revision, latest_number
from opsd.store.summaries import refresh_day

if TYPE_CHECKING:
    from sqlite_utils import Database

Compute = Callable[[Site, Request, InitialConditions], Solved]
_ATTEMPTS = 5


class OvertakenError(OpsdError):
    """Someone else recorded a revision of the day first."""


@dataclass(frozen=True)
class Outcome:
    """A revision, recorded unless the run was dry, and the schedule that it replaces."""

    revision: Revision
    before: Plan | None
    front_schedules: list[dict[str, Any]] | None = None
    earlier_parts: Sequence[Revision] = ()
    """If the solve was split at later readings, the revisions before the last of them."""

    @property
    def plan(self) -> Plan:
        """All that was solved."""
        return Plan([*self.earlier_parts, self.revision])


def solve_day(site: Site, request: Request, solve: Compute = compute) -> Outcome:
    """Solve, and record in one transaction.

    No lock is held while solving, so if the state, the readings or the outages changed
    meanwhile, the schedule is out of date and the day is solved again.
    """
    check_readings(site, request.measured)
    check_readings(site, request.telemetry)
    request = with_telemetry(site, request)
    for _ in range(_ATTEMPTS):
        with open_database(site.database) as db:
            conditions = find_initial_conditions(db, site, request)
        solved = _solve_parts(site, request, conditions, solve)
        parts = [one.revision for one in solved]
        front = None if solved[1:] else solved[0].front_schedules
        if request.dry_run:
            return Outcome(parts[-1], conditions.before, front, parts[:-1])
        with open_database(site.database, create=True) as db, writing(db):
            if request.replaces not in (None, latest_number(db, request.day)):
                raise OvertakenError(f"{request.day} got a new revision while it was being solved")
            present = find_initial_conditions(db, site, request)
            if present == conditions:
                added = [text for text in present.warnings if text not in conditions.warnings]
                parts[0] = replace(parts[0], warnings=[*parts[0].warnings, *added])
                parts = _record(db, site, request, conditions, parts)
                return Outcome(parts[-1], present.before, front, parts[:-1])
    raise OpsdError(f"{request.day} kept changing while it was being solved; try again")


def _solve_parts(
    site: Site, request: Request, conditions: InitialConditions, solve: Compute
) -> list[Solved]:
    """One solve from the first step, and one more from each later step that has readings."""
    new = new_readings(request, conditions.window.start)
    solved: list[Solved] = []
    for step in sorted({conditions.first_step, *conditions.readings}):
        if solved:
            previous = solved[-1].revision
            conditions = conditions.after(previous, step)
            if request.max_risk is not None:
                taken = total(previous.steps[: step - previous.first_step], "risk")
                request = replace(request, max_risk=max(request.max_risk - taken, 0.0))
        used = prevailing([*conditions.readings.get(step, ()), *(() if solved else new)])
        planned = starting_state(site, conditions, State())
        told = beside_plan(site, used, new, planned, conditions.before, step)
        measured = replace(as_state(used), hours={} if solved else request.measured.hours)
        own = replace(conditions, warnings=[*conditions.warnings, *told])
        one = solve(site, replace(request, measured=measured), own)
        warnings = [*one.revision.warnings, *start_warnings(one.revision, own)]
        solved.append(replace(one, revision=replace(one.revision, warnings=warnings)))
    return solved


def _record(
    db: Database, site: Site, request: Request, conditions: InitialConditions, parts: list[Revision]
) -> list[Revision]:
    window = conditions.window
    if request.drop_readings:
        withdraw_readings(db, window.start, window.end, request.now)
    add_readings(db, new_readings(request, window.start))
    plan = Plan([add_revision(db, part) for part in parts])
    refresh_day(db, request.day)
    for part in plan.parts:
        # A shortfall in steps that the next part replaces is no news.
        steps = plan.steps_of(part)
        shortfalls = [one for one in part.shortfalls if one["first_step"] <= steps[-1].index]
        status = part.status if shortfalls else "ok"
        announce(
            db, site, replace(part, steps=steps, shortfalls=shortfalls, status=status), request.now
        )
    return list(plan.parts)
