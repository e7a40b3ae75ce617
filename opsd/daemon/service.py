"""The daemon's process: ticks on APScheduler, signals, and what systemd is told."""

import logging
import os
import signal
import sys
import time
from collections.abc import Callable
from datetime import UTC, datetime
from queue import Empty, SimpleQueue

from apscheduler.schedulers.background import BackgroundScheduler

from opsd import __version__
from opsd.alerts import deliver
from opsd.daemon.health import write_metrics
from opsd.daemon.lock import Heartbeat, sole_daemon
from opsd.daemon.notify import notify, watchdog_s
from opsd.daemon.roller import Roller, run_deadline_s
from opsd.daemon.worker import StoppingError, Worker
from opsd.errors import OpsdError, UsageError
from opsd.report.run import show_outcome
from opsd.report.screen import Screen
from opsd.site.model import Site
from opsd.site.read import read_site
from opsd.store.database import LOCK_WAIT_S, open_database
from opsd.wording import printable
from opsd.workflow import Outcome

TICK_S = 2.0
METRICS_S = 15.0
_STOP_WAIT_S = 3.0
_IDLE = "waiting"
_SYSLOG_LEVELS = {logging.ERROR: 3, logging.WARNING: 4}
log = logging.getLogger("opsd")


def serve(site: Site) -> None:
    """Run until SIGTERM or SIGINT."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JournalFormatter())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    # A tick that is skipped because the last one still runs is no news.
    logging.getLogger("apscheduler").setLevel(logging.CRITICAL)
    with sole_daemon(site.database) as heartbeat:
        service = Service(site, heartbeat)
        with open_database(site.database, create=True):
            pass
        service.run()


class Service:
    """The main thread watches and takes signals; the scheduler's threads do the work."""

    def __init__(self, site: Site, heartbeat: Heartbeat) -> None:
        self._heartbeat, self._worker = heartbeat, Worker()
        self._roller = self._new_roller(site)
        self._activity, self._active_since = "starting", time.monotonic()
        self._trouble: dict[str, str] = {}
        self._last_start: dict[str, float] = {}
        self._busy: set[str] = set()
        self._metrics_stale, self._metrics_at = True, 0.0
        self._scheduler = BackgroundScheduler(timezone=UTC)
        # Its `put` is safe inside a signal handler, which an Event's `set` is not.
        self._signals: SimpleQueue[int] = SimpleQueue()
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda received, _: self._signals.put(received))

    @property
    def site(self) -> Site:
        return self._roller.site

    def run(self) -> None:
        """Report ready, then work until told to stop."""
        self._heartbeat.beat(self._activity, [])
        notify(READY=1, STATUS="starting")
        log.info("opsd %s is running %s on %s", __version__, self.site.path, self.site.database)
        jobs = {"tick": self._tick, "webhook": self._deliver, "metrics": self._write_metrics}
        for name, job in jobs.items():
            self._scheduler.add_job(
                self._guarded,
                "interval",
                (name, job),
                id=name,
                seconds=TICK_S,
                next_run_time=datetime.now(UTC),
                misfire_grace_time=None,
            )
        self._scheduler.start()
        while (received := self._watch()) not in (signal.SIGTERM, signal.SIGINT):
            if received == signal.SIGHUP:
                self._reload()
        self._stop()

    def _watch(self) -> int | None:
        """One look at the work, then a short wait for a signal."""
        # The worker ends a run at its deadline, so only a hang in the daemon itself gets here.
        allowance_s = run_deadline_s(self.site) + 2 * LOCK_WAIT_S
        if time.monotonic() - self._active_since < allowance_s:
            self._heartbeat.beat(self._activity, list(self._trouble.values()))
            if watchdog_s():
                notify(WATCHDOG=1)
        for name, started in list(self._last_start.items()):
            # APScheduler goes by the wall clock, and would sit out an hour that was set back.
            if name not in self._busy and time.monotonic() - started > 3 * TICK_S:
                self._scheduler.modify_job(name, next_run_time=datetime.now(UTC))
        try:
            return self._signals.get(timeout=min((watchdog_s() or 3) / 3, 1))
        except Empty:
            return None

    def _guarded(self, name: str, job: Callable[[], None]) -> None:
        """No failure ends the daemon, and one that lasts is logged once."""
        self._last_start[name] = time.monotonic()
        self._busy.add(name)
        try:
            job()
            self._trouble.pop(name, None)
        except StoppingError:
            pass
        except Exception as error:
            known = isinstance(error, OpsdError)
            text = str(error) if known else f"a fault in opsd ({error!r}); please report it"
            if self._trouble.get(name) != text:
                log.error("%s", text)
            self._trouble[name] = text
        finally:
            self._busy.discard(name)

    def _tick(self) -> None:
        try:
            self._roller.tick(time.time)
        finally:
            self._metrics_stale |= self._activity != _IDLE
            self._begin(_IDLE)

    def _write_metrics(self) -> None:
        if self._metrics_stale or time.monotonic() - self._metrics_at > METRICS_S:
            self._metrics_stale = True  # a failure stays on show until a write succeeds
            write_metrics(self.site, time.time())
            self._metrics_stale, self._metrics_at = False, time.monotonic()

    def _deliver(self) -> None:
        if error := deliver(self.site, time.time()):
            log.warning("%s; the message waits in the outbox", error)

    def _begin(self, activity: str) -> None:
        if activity != self._activity:
            notify(STATUS=activity)
        self._activity, self._active_since = activity, time.monotonic()

    def _new_roller(self, site: Site) -> Roller:
        return Roller(site, self._worker.run, _to_journal, self._begin)

    def _reload(self) -> None:
        notify(RELOADING=1, MONOTONIC_USEC=time.monotonic_ns() // 1000)
        try:
            site = read_site(self.site.path)
            if site.database != self.site.database:
                raise UsageError(f"{site.path}: [database] path changed, which takes a restart")
        except OpsdError as error:
            self._trouble["reload"] = f"the reload failed, and the old site file stays: {error}"
            log.error("%s", self._trouble["reload"])
        else:
            self._roller = self._new_roller(site)
            self._trouble.pop("reload", None)
            log.info("reloaded %s", site.path)
        notify(READY=1, STATUS=self._trouble.get("reload", self._activity))

    def _stop(self) -> None:
        notify(STOPPING=1, STATUS="stopping")
        self._scheduler.shutdown(wait=False)
        self._worker.stop()
        deadline = time.monotonic() + _STOP_WAIT_S
        while self._busy and time.monotonic() < deadline:
            time.sleep(0.02)
        log.info("stopped")
        if self._busy:
            # A thread waits for a lock or a receiver. Every write is one transaction: safe to go.
            os._exit(0)


def _to_journal(outcome: Outcome) -> None:
    try:
        show_outcome(Screen(sys.stdout, plain=True), outcome)
    except Exception as error:  # the schedule is recorded and published whatever the report does
        log.error("the report could not be drawn: %r", error)


class _JournalFormatter(logging.Formatter):
    """The journal stamps each line itself, and reads a level from a prefix."""

    def format(self, record: logging.LogRecord) -> str:
        text = printable(record.getMessage().replace("\n  ", " "))
        if "JOURNAL_STREAM" in os.environ:
            return f"<{_SYSLOG_LEVELS.get(record.levelno, 6)}>{text}"
        stamp = datetime.fromtimestamp(record.created, UTC)
        return f"{stamp:%Y-%m-%dT%H:%M:%SZ} {record.levelname.lower()}: {text}"
