"""The one way from a request to a recorded revision, for the CLI, the daemon and the backtest."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from opsd.errors import OpsdError
from opsd.outputs.alerts import announce
from opsd.planning.initial_conditions import InitialConditions, find_initial_conditions
from opsd.planning.inputs import check_readings
from opsd.planning.request import Request
from opsd.planning.solving import Solved, compute
from opsd.records import Plan, Revision
from opsd.site.model import Site
from opsd.store.database import open_database, writing
from opsd.store.revisions import add_revision, latest_number
from opsd.store.summaries import refresh_day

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


def solve_day(site: Site, request: Request, solve: Compute = compute) -> Outcome:
    """Solve, and record in one transaction.

    No lock is held while solving, so if the state or the outages changed meanwhile, the
    schedule is out of date and the day is solved again.
    """
    check_readings(site, request.measured)
    for _ in range(_ATTEMPTS):
        with open_database(site.database) as db:
            conditions = find_initial_conditions(db, site, request)
        solved = solve(site, request, conditions)
        if request.dry_run:
            return Outcome(solved.revision, conditions.before, solved.front_schedules)
        with open_database(site.database, create=True) as db, writing(db):
            if request.replaces not in (None, latest_number(db, request.day)):
                raise OvertakenError(f"{request.day} got a new revision while it was being solved")
            present = find_initial_conditions(db, site, request)
            if present == conditions:
                added = [text for text in present.warnings if text not in conditions.warnings]
                warnings = [*solved.revision.warnings, *added]
                revision = add_revision(db, replace(solved.revision, warnings=warnings))
                refresh_day(db, request.day)
                announce(db, site, revision, request.now)
                return Outcome(revision, present.before, solved.front_schedules)
    raise OpsdError(f"{request.day} kept changing while it was being solved; try again")
