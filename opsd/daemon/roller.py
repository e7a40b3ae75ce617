"""One tick of the daemon: look at what is due, and do it. The time is given, never read."""

import logging
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar

from opsd.analysis.actuals import read_meters, record_readings, unrecorded
from opsd.daemon.pace import Pace
from opsd.daemon.worker import StoppingError, as_failure
from opsd.errors import OpsdError, StoreError
from opsd.outputs.alerts import alert
from opsd.outputs.publish import publish_day
from opsd.planning.drift import forecast_check
from opsd.planning.due import HELD, PROBED, Need, Outlook, outlook
from opsd.planning.request import Request
from opsd.planning.solving import compute
from opsd.planning.starts import first_step
from opsd.planning.workflow import Outcome, OvertakenError, solve_day
from opsd.site.model import Site
from opsd.store import journal
from opsd.store.database import open_database, writing
from opsd.timeline import ONE_DAY, local_date

T = TypeVar("T")
log = logging.getLogger("opsd")
ACTUALS_DAYS = 3
"""How far back actuals are caught up; meters often report a day late."""
_FETCH_ALLOWANCE_S = 240
_PUBLISH_RETRY_S = 10
_DAY_S = 86400


class Runner(Protocol):
    """Runs a job that may hang, within a deadline."""

    def __call__(self, deadline_s: float, job: Callable[..., T], /, *arguments: Any) -> T: ...


class Alert(NamedTuple):
    """A webhook message about a day. One with the same event and `about` is a repeat."""

    event: str
    about: str
    text: str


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
        departures: Callable[[date, int], list[Need]] = lambda day, revision: [],
    ) -> None:
        self.site, self._show, self._begin = site, show, begin
        self._departures = departures
        self.unrecorded: dict[date, str] = {}
        """Failures that the database could not take, and `opsd status` must show all the same."""
        self._run = partial(runner, run_deadline_s(site))
        self._retry_s = 60 * site.tables.daemon.retry_minutes
        self._pace = Pace()
        self._republish = True
        self._had_database = False

    def tick(self, clock: Callable[[], float]) -> None:
        """Today first, since tomorrow starts from its end."""
        today = local_date(clock(), self.site.zone)
        self._pace.forget_before(today - ONE_DAY * ACTUALS_DAYS)
        self.unrecorded = {day: text for day, text in self.unrecorded.items() if day >= today}
        self._notice_lost_database(today, clock())
        for ahead in (0, 1):
            now = clock()
            self._roll(local_date(now, self.site.zone) + ONE_DAY * ahead, now)
        self._publish(clock())
        for back in range(1, ACTUALS_DAYS + 1):
            self._record_actuals(today - ONE_DAY * back, clock(), quietly=back > 1)
        self._had_database = self.site.database.exists()

    def _notice_lost_database(self, today: date, now: float) -> None:
        if self._had_database and not self.site.database.exists():
            text = (
                f"the database {self.site.database} has gone, with its readings and outages;"
                " planning goes on in a new one, from the site file's state"
            )
            self._note(now, today, "database", OpsdError(text), 0, Alert("database_lost", "", text))

    def _roll(self, day: date, now: float) -> None:
        with open_database(self.site.database) as db:
            seen = outlook(db, self.site, day, now)
        if seen.need is None:
            self._pace.forget(day, "solve")
            self.unrecorded.pop(day, None)
        need = seen.need or self._departure(seen, now) or self._check_forecasts(seen, now)
        if need is None:
            return
        if seen.held:
            self._report_hold(seen, need, now)
        # Paced even after a success, so that a need that a solve cannot meet makes no flood.
        elif self._pace.allows(day, "solve", now, self._retry_s, f"{need.reason} {need.cause}"):
            self._solve(seen, need, now)

    def _departure(self, seen: Outlook, now: float) -> Need | None:
        """Each unit or level has a pause of its own, so one that wavers hides no other's trip."""
        needs = self._departures(seen.day, seen.revision)
        due = [
            n for n in needs if self._pace.allows(seen.day, f"off {n.cause}", now, self._retry_s)
        ]
        return Need("telemetry", "; ".join(need.text for need in needs)) if due else None

    def _check_forecasts(self, seen: Outlook, now: float) -> Need | None:
        """Reading forecasts spends a service's quota, so this is done only now and then."""
        if (check := forecast_check(self.site, seen, now)) is None:
            return None
        with open_database(self.site.database) as db:
            failed = {
                one["reason"]
                for one in journal.standing_failures(db, seen.day)
                if one["date"] == seen.day.isoformat()
                and (one["revision"] == seen.revision or one["reason"] == "forecasts")
            }
        unsolved = [reason for reason in PROBED if reason in failed]
        pause_s = min(check.every_s, self._retry_s) if unsolved else check.every_s
        if not self._pace.allows(seen.day, "probe", now, pause_s):
            return None
        self._begin(f"checking the forecasts of {seen.day}")
        try:
            need = self._run(check.find_need, self.site, seen.plan, now)
        except OpsdError as error:
            self._note(now, seen.day, "forecasts", error, seen.revision)
            return None
        if "forecasts" in failed:
            self._note(now, seen.day, "forecasts", "they can be read again", seen.revision)
        if need is None:
            for reason in unsolved:
                self._note(now, seen.day, reason, "no longer needed", seen.revision)
        return need

    def _solve(self, seen: Outlook, need: Need, now: float) -> None:
        self._begin(f"solving {seen.day} ({need.reason})")
        log.info("%s; solving it (%s)", need.text, need.reason)
        start = first_step(seen, need, now)
        request = Request(
            seen.day, now, need.reason, start, author="daemon", replaces=seen.revision
        )
        try:
            outcome = solve_day(self.site, request, partial(self._run, compute))
        except StoppingError:
            raise
        except OvertakenError as error:
            log.info("%s, which stands", error)
        except Exception as error:
            failure = as_failure(error)
            event = "missing_plan" if seen.plan is None else "stale_plan"
            news = Alert(event, f"{need.reason} {seen.revision}", f"{need.text}: {failure}")
            self._note(now, seen.day, need.reason, failure, seen.revision, news)
        else:
            self._pace.note(seen.day, "probe", now)
            done = f"revision {outcome.revision.number}"
            self._note(now, seen.day, need.reason, done, seen.revision)
            try:
                self._publish(now)
            finally:
                self._show(outcome)

    def _report_hold(self, seen: Outlook, need: Need, now: float) -> None:
        # Today's end may move with every intraday run; that is one piece of news.
        about = f"{seen.revision} {need.reason} {need.cause if need.reason == 'outage' else ''}"
        reason = f"{HELD} {need.reason}"
        pause_s = self._retry_s if seen.day in self.unrecorded else _DAY_S
        if self._pace.allows(seen.day, reason, now, pause_s, about):
            text = (
                f"{need.text}, but an operator chose this schedule, so it stays; replace it with"
                f" `opsd solve --date {seen.day}`"
            )
            news = Alert("operator_hold", about, text)
            self._note(now, seen.day, reason, OpsdError(text), seen.revision, news)

    def _publish(self, now: float) -> None:
        """Also mends what a crash or an operator without access left unpublished."""
        if self.site.tables.publish.directory is None:
            return
        since = local_date(now, self.site.zone) - ONE_DAY
        with open_database(self.site.database) as db:
            if self._republish:  # the folder may be another, or the database a restored one
                journal.forget_published(db, since)
                self._republish = False
            days = journal.unpublished(db, since)
        for day in days:
            if not self._pace.allows(day, "publish", now, _PUBLISH_RETRY_S):
                continue
            self._begin(f"publishing {day}")
            try:
                publish_day(self.site, day)
                self._pace.forget(day, "publish")
            except OpsdError as error:
                if self._pace.allows(day, "publish failure", now, self._retry_s):
                    self._note(
                        now, day, "publish", error, 0, Alert("publish_failed", "", str(error))
                    )

    def _record_actuals(self, day: date, now: float, quietly: bool) -> None:
        pause_s = _DAY_S if quietly else self._retry_s
        if not self._pace.allows(day, "actuals", now, pause_s, str(quietly)):
            return
        if not (wanted := unrecorded(self.site, day)):
            return
        self._begin(f"recording the actuals of {day}")
        outcome: str | OpsdError
        try:
            readings = self._run(read_meters, self.site, day, wanted, now)
            record_readings(self.site, readings)
            outcome = readings.failures[0] if readings.failures else "recorded"
        except OpsdError as error:
            outcome = error
        if not (quietly and isinstance(outcome, OpsdError)):
            self._note(now, day, "actuals", outcome)

    def _note(
        self,
        now: float,
        day: date,
        reason: str,
        outcome: str | OpsdError,
        revision: int = 0,
        news: Alert | None = None,
    ) -> None:
        """Log an attempt, record it if the database allows, and queue its alert."""
        ok = isinstance(outcome, str)
        log.log(logging.INFO if ok else logging.ERROR, "%s %s: %s", day, reason, outcome)
        try:
            with open_database(self.site.database, create=True) as db, writing(db):
                journal.add_run(db, now, day, reason, revision, ok, str(outcome))
                if news:
                    alert(db, self.site, news.event, day, news.about, news.text, now)
        except StoreError:
            if news:
                self.unrecorded[day] = str(outcome)
        else:
            self.unrecorded.pop(day, None)
