"""From the polls to the database: raw samples, and each finished step's mean as an actual."""

from collections import deque
from dataclasses import replace
from datetime import date

from adapters.telemetry.base import Observation
from opsd.analysis.actuals import meters, read_meters, record_readings
from opsd.planning.recordings import telemetry_settings
from opsd.planning.telemetry import definition, judged, recorded_polls
from opsd.site.meters import gauges, live_series, polled_series
from opsd.site.model import Site
from opsd.store import samples
from opsd.store.database import open_database, writing
from opsd.store.samples import Poll
from opsd.timeline import local_date

MOST_WAITING = 100_000
"""Polls that wait in memory while the database cannot be written. The oldest go first."""
_SLOT_S = 300
"""Every step is a whole number of these."""
_PRUNE_EVERY_S = 3600


class Recorder:
    """Any thread may `take`; one thread does the rest. The time is given, never read."""

    def __init__(self, site: Site) -> None:
        self.seen: dict[str, Observation] = {}
        """What stands of each series, as of the last `write`."""
        # A fallback that is a file or a service may hang, and is left to the run after midnight.
        live = live_series(site.series)
        self._site = replace(site, series={**site.series, **live})
        self._meters = [meter for meter in meters(site) if meter.source in live]
        self._gauges = {gauge.series: gauge for gauge in gauges(site.tables, site.series)}
        self._definitions = {n: definition(one) for n, one in polled_series(site.series).items()}
        self._hold_s = 60 * telemetry_settings(site).max_age_minutes
        self._waiting: deque[tuple[str, float, Observation]] = deque(maxlen=MOST_WAITING)
        self._unwritten: list[tuple[str, float, Observation]] = []
        self._touched: set[int] = set()
        """The starts of the slots that samples have reached since their step was last averaged."""
        self._pruned_at: float | None = None
        self._averaged_slot = 0

    def take(self, series: str, observation: Observation, now: float) -> None:
        """Queue a poll's outcome."""
        self._waiting.append((series, now, observation))

    def write(self, now: float) -> None:
        """Store what has been queued, in one transaction; then the steps that are over."""
        if self._pruned_at is None:
            self._resume(now)
        if not self._unwritten:
            self._unwritten = [self._waiting.popleft() for _ in range(len(self._waiting))]
        if self._unwritten:
            self._store(now)
            self._unwritten = []
        if now // _SLOT_S != self._averaged_slot:
            self._average(now)
            self._averaged_slot = int(now // _SLOT_S)

    def _resume(self, now: float) -> None:
        """The last daemon may have stopped in the middle of a step."""
        for name, poll in recorded_polls(self._site).items():
            self.seen[name] = poll.observation
            self._touch(poll.polled - self._hold_s)
            self._touch(poll.polled)
        self._pruned_at = now - _PRUNE_EVERY_S

    def _store(self, now: float) -> None:
        with open_database(self._site.database, create=True) as db, writing(db):
            for name, polled, fresh in self._unwritten:
                found = self.seen[name] = fresh.after(self.seen.get(name))
                samples.note_poll(db, name, Poll(self._definitions[name], polled, found))
                _, usable = judged(self._site, name, fresh, polled, self._gauges.get(name))
                if usable and fresh.time is not None and not fresh.problem:
                    samples.add_sample(db, name, instant := min(fresh.time, polled), fresh.value)
                    self._touch(instant)
                elif not fresh.pending:
                    samples.add_sample(db, name, polled, None)
            if abs(now - (self._pruned_at or 0)) >= _PRUNE_EVERY_S:
                samples.prune(db, now, self._definitions)
                self._pruned_at = now

    def _touch(self, instant: float) -> None:
        first = int(instant // _SLOT_S * _SLOT_S)
        self._touched.update(range(first, int(instant + self._hold_s) + 1, _SLOT_S))

    def _average(self, now: float) -> None:
        by_day: dict[date, list[int]] = {}
        for slot in self._touched:
            if slot < now - now % _SLOT_S:
                by_day.setdefault(local_date(slot, self._site.zone), []).append(slot)
        for day, slots in by_day.items():
            readings = read_meters(self._site, day, self._meters, now, since=min(slots))
            record_readings(self._site, readings)
            self._touched -= {slot for slot in slots if slot < readings.window.end}
