"""Jobs that repeat every few seconds on APScheduler, whatever is done to the wall clock."""

import logging
import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger


class Ticker:
    """Each job has a thread to itself while it runs, and never overlaps itself."""

    def __init__(self, jobs: Mapping[str, Callable[[], None]], every_s: float) -> None:
        self.busy: set[str] = set()
        self._jobs, self._every_s = jobs, every_s
        self._last_start = dict.fromkeys(jobs, time.monotonic())
        self._scheduler = BackgroundScheduler(
            timezone=UTC, executors={"default": ThreadPoolExecutor(len(jobs))}
        )
        # A tick that is skipped because the last one still runs is no news.
        logging.getLogger("apscheduler").setLevel(logging.CRITICAL)

    def start(self) -> None:
        """Every job runs at once for the first time."""
        for name in self._jobs:
            self._scheduler.add_job(
                self._run,
                _AfterNow(self._every_s),
                (name,),
                id=name,
                next_run_time=datetime.now(UTC),
                misfire_grace_time=None,
            )
        self._scheduler.start()

    def wake_overdue(self) -> None:
        """APScheduler goes by the wall clock, and would sit out an hour that was set back."""
        for name, started in self._last_start.items():
            if name not in self.busy and time.monotonic() - started > 2 * self._every_s:
                self._scheduler.modify_job(name, next_run_time=datetime.now(UTC))

    def stop(self) -> None:
        """Start no more jobs."""
        self._scheduler.shutdown(wait=False)

    def wait(self, timeout_s: float) -> None:
        """Give the jobs under way this long to end."""
        deadline = time.monotonic() + timeout_s
        while self.busy and time.monotonic() < deadline:
            time.sleep(0.02)

    def _run(self, name: str) -> None:
        self._last_start[name] = time.monotonic()
        self.busy.add(name)
        try:
            self._jobs[name]()
        finally:
            self.busy.discard(name)


class _AfterNow(BaseTrigger):  # type: ignore[misc]
    """An interval trigger lists every tick it missed: millions, once a clock is put right."""

    def __init__(self, seconds: float) -> None:
        self._interval = timedelta(seconds=seconds)

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + self._interval
