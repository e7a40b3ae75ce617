"""The daemon's process: its jobs, its signals, and what systemd is told."""

import os
import signal
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from opsd import __version__
from opsd.daemon.health import headline, health
from opsd.daemon.log import log, log_report, start_logging
from opsd.daemon.metrics import write_metrics
from opsd.daemon.notify import notify, watchdog_s
from opsd.daemon.roller import Roller
from opsd.daemon.ticker import Ticker
from opsd.daemon.wiring import SetPointsOut, TelemetryIn
from opsd.daemon.worker import StoppingError, Worker, as_failure
from opsd.errors import UsageError
from opsd.outputs.alerts import alert_failed_reload, deliver
from opsd.outputs.site_copy import keep_copy
from opsd.site.model import Site
from opsd.site.read import read_site
from opsd.store.database import LOCK_WAIT_S, check_integrity
from opsd.store.lock import Heartbeat, sole_daemon

T = TypeVar("T")
TICK_S = 2.0
HEALTH_S = 15.0
HANG_S = 3 * LOCK_WAIT_S
"""How long the daemon may make no progress outside a run. It may be waiting for the database."""
TELEMETRY_PATIENCE_S = 3600
"""For so long a fault of a reading is a notice, since planning goes on; then it is a problem."""
_STOP_WAIT_S = 3.0
_IDLE = "waiting"


def serve(site: Site) -> None:
    """Run until SIGTERM or SIGINT."""
    start_logging()
    with sole_daemon(site.database) as heartbeat:
        check_integrity(site.database)
        keep_copy(site)
        service = Service(site, heartbeat, TICK_S)
        service.run()
    service.sign_off()


class Service:
    """The main thread watches and takes signals; the ticker's threads do the work."""

    def __init__(self, site: Site, heartbeat: Heartbeat, tick_s: float) -> None:
        self._heartbeat, self._worker = heartbeat, Worker()
        self._telemetry, self._set_points = TelemetryIn(site), SetPointsOut(site)
        self._roller = self._new_roller(site)
        self._failed_reloads: deque[tuple[str, float]] = deque(maxlen=20)
        self._activity, self._hung_at = _IDLE, time.monotonic() + HANG_S
        self._trouble: dict[str, str] = {}
        self._trouble_told: list[str] = []
        self._webhook_error: str | None = None
        self._health_due = 0.0
        jobs = {
            "tick": self.tick,
            "webhook": self._deliver,
            "health": self._report_health,
            "telemetry": lambda: self._telemetry.tick(),
            "set-points": lambda: self._set_points.tick(),
        }
        guarded = {name: partial(self._guarded, name, job) for name, job in jobs.items()}
        self._ticker = Ticker(guarded, tick_s)
        # Its `put` is safe inside a signal handler, which an Event's `set` is not.
        self._signals: SimpleQueue[int] = SimpleQueue()
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda received, _: self._signals.put(received))

    @property
    def site(self) -> Site:
        return self._roller.site

    def run(self) -> None:
        """Report ready, then work until told to stop."""
        notify(READY=1, STATUS="starting")
        log.info("opsd %s is running %s on %s", __version__, self.site.path, self.site.database)
        self._ticker.start()
        while (received := self._watch()) not in (signal.SIGTERM, signal.SIGINT):
            if received == signal.SIGHUP:
                self._reload()
        notify(STOPPING=1, STATUS="stopping")
        self._ticker.stop()
        self._worker.stop()
        self._telemetry.close()
        self._set_points.close()
        self._ticker.wait(_STOP_WAIT_S)

    def sign_off(self) -> None:
        """Once the lock is gone, leave metrics that say so."""
        if "health" not in self._ticker.busy:
            self._guarded("health", lambda: write_metrics(self.site, time.time()))
        log.info("stopped")
        if self._ticker.busy:
            # A thread waits for a lock or a receiver. Every write is one transaction: safe to go.
            os._exit(0)

    def tick(self) -> None:
        """Do what is due."""
        try:
            self._roller.tick(time.time)
        finally:
            worked = self._activity != _IDLE
            self._begin(_IDLE)
            if worked:
                self._health_due = 0.0

    def _watch(self) -> int | None:
        """One look at the work, then a short wait for a signal."""
        if time.monotonic() < self._hung_at:
            trouble = [*self._trouble.values(), *self._roller.unrecorded.values()]
            trouble += [fault.text for fault in self._set_points.faults]
            notices: list[str] = []
            for text, since in self._telemetry.watch.faults:
                (trouble if time.time() - since > TELEMETRY_PATIENCE_S else notices).append(text)
            self._heartbeat.beat(self._activity, trouble, notices)
            if trouble != self._trouble_told:
                self._trouble_told, self._health_due = trouble, 0.0
            if watchdog_s():
                notify(WATCHDOG=1)
        self._ticker.wake_overdue()
        try:
            return self._signals.get(timeout=min((watchdog_s() or 3) / 3, 1))
        except Empty:
            return None

    def _guarded(self, name: str, job: Callable[[], None]) -> None:
        """No failure ends the daemon, and one that lasts is logged once."""
        try:
            job()
        except StoppingError:
            pass
        except Exception as error:
            text = str(as_failure(error))
            if text not in list(self._trouble.values()):
                log.error("%s", text)
            self._trouble[name] = text
        else:
            self._trouble.pop(name, None)

    def _report_health(self) -> None:
        if time.monotonic() < self._health_due and "health" not in self._trouble:
            return
        self._health_due = time.monotonic() + HEALTH_S
        report = health(self.site, time.time())
        if self._activity == _IDLE:
            notify(STATUS=headline(report))
        write_metrics(self.site, time.time(), report)

    def _deliver(self) -> None:
        while self._failed_reloads:  # not by the main thread, which must not wait for the database
            alert_failed_reload(self.site, *self._failed_reloads[0])
            self._failed_reloads.popleft()
        error = deliver(self.site, time.time(), self._delivered)
        if error and error != self._webhook_error:
            self._webhook_error = error
            log.warning("%s; messages wait in the outbox", error)

    def _delivered(self) -> None:
        self._health_due = 0.0
        if self._webhook_error:
            self._webhook_error = None
            log.info("the webhook takes messages again")

    def _begin(self, activity: str) -> None:
        if activity not in (self._activity, _IDLE):
            notify(STATUS=activity)
        self._activity, self._hung_at = activity, time.monotonic() + HANG_S

    def _run_job(self, deadline_s: float, job: Callable[..., T], /, *arguments: Any) -> T:
        """The worker ends a run at its deadline, so until then the daemon counts as alive."""
        self._hung_at = time.monotonic() + deadline_s + HANG_S
        try:
            return self._worker.run(deadline_s, job, *arguments)
        finally:
            self._hung_at = time.monotonic() + HANG_S

    def _new_roller(self, site: Site) -> Roller:
        return Roller(site, self._run_job, log_report, self._begin, self._telemetry.watch.needs)

    def _reload(self) -> None:
        notify(RELOADING=1, MONOTONIC_USEC=time.monotonic_ns() // 1000)
        try:
            self._change_to(self._reread())
        except Exception as error:
            text = f"the reload failed, and the old site file stays: {as_failure(error)}"
            self._trouble["reload"] = text
            log.error("%s", text)
            self._failed_reloads.append((text, time.time()))
        else:
            self._trouble.pop("reload", None)
            keep_copy(self.site)
            log.info("reloaded %s", self.site.path)
        self._health_due = 0.0
        notify(READY=1, STATUS=self._trouble.get("reload", "reloaded"))

    def _change_to(self, site: Site) -> None:
        self._telemetry.close()
        self._telemetry = TelemetryIn(site)
        if self._set_points.settings != SetPointsOut.settings_of(site):
            self._set_points.close()
            self._set_points = SetPointsOut(site)
        else:
            self._set_points.publish_again()
        self._roller = self._new_roller(site)

    def _reread(self) -> Site:
        site = read_site(self.site.path)
        if site.database != self.site.database:
            raise UsageError(f"{site.path}: [database] path changed, which takes a restart")
        return site
