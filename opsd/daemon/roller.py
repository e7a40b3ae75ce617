"""One tick of the daemon: look at what is due, and do it. The time is given, never read."""

import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import partial
from typing import Any, Protocol, TypeVar

from opsd.actuals import read_meters, record_readings, unrecorded
from opsd.alerts import alert
from opsd.daemon.due import Need, Outlook, outlook
from opsd.daemon.probe import moved, recovered
from opsd.errors import OpsdError, StoreError
from opsd.publish import publish_day
from opsd.records import State
from opsd.request import Request
from opsd.site.model import Site
from opsd.solving import compute
from opsd.store import journal
from opsd.store.database import open_database, writing
from opsd.timeline import ONE_DAY, local_date
from opsd.workflow import Outcome, OvertakenError, solve_day

T = TypeVar("T")
log = logging.getLogger("opsd")
ACTUALS_DAYS = 3
"""How far back actuals are caught up; meters often report a day late."""
_FETCH_ALLOWANCE_S = 240
_PUBLISH_RETRY_S = 10


class Runner(Protocol):
    """Runs a job that may hang, within a deadline."""

    def __call__(self, deadline_s: float, job: Callable[..., T], /, *arguments: Any) -> T: ...


def run_deadline_s(site: Site) -> float:
    """How long one run may take, forecasts included."""
    tables = site.tables
    return tables.daemon.run_deadline_s or tables.solver.time_limit_s + _FETCH_ALLOWANCE_S


class Roller:
    """It remembers only when it last tried what; a new one tries everything at once."""

    def __init__(
        self,
        site: Site,
        runner: Runner,
        show: Callable[[Outcome], None],
        begin: Callable[[str], None] = lambda activity: None,
    ) -> None:
        self.site, self._show, self._begin = site, show, begin
        self._run = partial(runner, run_deadline_s(site))
        self._retry_s = 60 * site.tables.daemon.retry_minutes
        self._tried: dict[tuple[date, str], float] = {}
        self._republish = True

    def tick(self, clock: Callable[[], float]) -> None:
        """Today first, since tomorrow starts from its end."""
        today = local_date(clock(), self.site.zone)
        oldest = today - ONE_DAY * ACTUALS_DAYS
        self._tried = {key: at for key, at in self._tried.items() if key[0] >= oldest}
        for ahead in (0, 1):
            now = clock()
            self._roll(local_date(now, self.site.zone) + ONE_DAY * ahead, now)
            self._publish(today, clock())
        for back in range(1, ACTUALS_DAYS + 1):
            self._record_actuals(today - ONE_DAY * back, clock(), quietly=back > 1)

    def _roll(self, day: date, now: float) -> None:
        with open_database(self.site.database) as db:
            seen = outlook(db, self.site, day, now)
        need = seen.need or self._probe(seen, now)
        if need is None:
            return
        number = seen.plan.latest.number if seen.plan else 0
        if seen.held:
            self._leave_alone(seen, need, now)
        elif self._may_try(day, f"{need.text} {number}", now, self._retry_s):
            self._solve(seen, need, number, now)

    def _probe(self, seen: Outlook, now: float) -> Need | None:
        """Reading forecasts spends a service's quota, so this is done only now and then."""
        every_minutes, plan = self.site.tables.daemon.intraday_every_minutes, seen.plan
        if plan is None:
            return None
        if seen.under_way and every_minutes:
            job, pause_s = moved, 60 * every_minutes
        elif not seen.under_way and any(series.degraded for series in plan.latest.series):
            job, pause_s = recovered, self._retry_s
        else:
            return None
        if not self._may_try(seen.day, "probe", now, pause_s):
            return None
        self._begin(f"checking the forecasts of {seen.day}")
        try:
            return self._run(job, self.site, plan, now)
        except OpsdError as error:
            self._note(now, seen.day, "forecasts", error)
            return None

    def _solve(self, seen: Outlook, need: Need, number: int | None, now: float) -> None:
        self._begin(f"solving {seen.day} ({need.reason})")
        log.info("%s; solving it (%s)", need.text, need.reason)
        first = seen.plan.parts[0] if seen.plan and not seen.under_way else None
        request = Request(
            seen.day,
            now,
            need.reason,
            start="now" if seen.under_way else None,
            measured=self._still_known(first.measured)
            if first and not first.first_step
            else State(),
            author="daemon",
            replaces=number,
        )
        try:
            outcome = solve_day(self.site, request, partial(self._run, compute))
        except OvertakenError as error:
            log.info("%s, which stands", error)
        except OpsdError as error:
            event = "missing_plan" if seen.plan is None else "stale_plan"
            self._note(
                now, seen.day, need.reason, error, event, f"{need.text}: {error}", str(number)
            )
        else:
            self._tried[seen.day, "probe"] = now
            self._note(now, seen.day, need.reason, f"revision {outcome.revision.number}")
            self._publish(seen.day, now)
            self._show(outcome)

    def _still_known(self, readings: State) -> State:
        """Readings of a source that has left the site file would fail every run."""
        tables = self.site.tables
        budgeted = {unit.name for unit in tables.unit if unit.daily_energy_mwh is not None}
        return State(
            {
                u.name: readings.output_mw[u.name]
                for u in tables.unit
                if u.name in readings.output_mw
            },
            {
                s.name: readings.soc_mwh[s.name]
                for s in tables.storage
                if s.name in readings.soc_mwh
            },
            {name: mwh for name, mwh in readings.spent_mwh.items() if name in budgeted},
        )

    def _leave_alone(self, seen: Outlook, need: Need, now: float) -> None:
        about = f"{seen.plan.latest.number if seen.plan else 0} {need.text}"
        if self._may_try(seen.day, f"held {about}", now, 86400):
            error = OpsdError(
                f"{need.text}, but an operator chose this schedule, so it stays; replace it with"
                f" `opsd solve --date {seen.day}`"
            )
            self._note(now, seen.day, "held", error, "operator_hold", str(error), about)

    def _publish(self, today: date, now: float) -> None:
        """Also mends what a crash or an operator without access left unpublished."""
        if self.site.tables.publish.directory is None:
            return
        with open_database(self.site.database) as db:
            states = journal.publication_states(db, today - ONE_DAY)
        for day, current in states:
            wanted = not current or self._republish
            if wanted and self._may_try(day, "publish", now, _PUBLISH_RETRY_S):
                try:
                    publish_day(self.site, day)
                    del self._tried[day, "publish"]
                except OpsdError as error:
                    if self._may_try(day, "publish failure", now, self._retry_s):
                        self._note(now, day, "publish", error, "publish_failed", str(error))
        self._republish = False

    def _record_actuals(self, day: date, now: float, quietly: bool) -> None:
        pause_s = 86400 if quietly else self._retry_s
        if not (
            self._may_try(day, f"actuals {quietly}", now, pause_s)
            and (wanted := unrecorded(self.site, day))
        ):
            return
        self._begin(f"recording the actuals of {day}")
        try:
            readings: Any = self._run(read_meters, self.site, day, wanted, now)
            record_readings(self.site, readings)
            outcome = next(iter(readings.failures), "recorded")
        except OpsdError as error:
            outcome = error
        if not (quietly and isinstance(outcome, OpsdError)):
            self._note(now, day, "actuals", outcome)

    def _may_try(self, day: date, what: str, now: float, pause_s: float) -> bool:
        """True at most once a pause. A clock that was set back does not lengthen it."""
        last = self._tried.get((day, what))
        if last is not None and 0 <= now - last < pause_s:
            return False
        self._tried[day, what] = now
        return True

    def _note(
        self,
        now: float,
        day: date,
        reason: str,
        outcome: str | OpsdError,
        event: str = "",
        text: str = "",
        about: str = "",
    ) -> None:
        """Log an attempt, record it if the database allows, and queue its alert."""
        ok = isinstance(outcome, str)
        log.log(logging.INFO if ok else logging.ERROR, "%s %s: %s", day, reason, outcome)
        with (
            suppress(StoreError),
            open_database(self.site.database, create=True) as db,
            writing(db),
        ):
            journal.add_run(db, now, day, reason, ok, str(outcome))
            if event:
                alert(db, self.site, event, day, about, text, now)
