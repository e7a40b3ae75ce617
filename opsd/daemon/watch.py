"""The daemon's eye on the plant: which readings fail, and what has left the plan."""

from datetime import date

from opsd.daemon.faults import Fault, Faults, Symptom
from opsd.planning.departures import Departure, departures
from opsd.planning.due import Need
from opsd.planning.recordings import telemetry_settings
from opsd.planning.telemetry import LiveReading, usable_state
from opsd.records import Plan
from opsd.site.model import Site
from opsd.state import OPERATOR
from opsd.store.database import open_database, reading
from opsd.store.readings import readings as stored_readings
from opsd.store.revisions import find_plan
from opsd.timeline import local_date

CONFIRMING_POLLS = 2
"""A fault or a departure counts once it has lasted for this many more polls."""
CLEARING_POLLS = 20
"""It is over, and may be alerted again, after this many good ones."""


class Watch:
    """One thread calls `look`; any may ask what it found. The time is given, never read."""

    def __init__(self, site: Site) -> None:
        self._site, settings = site, telemetry_settings(site)
        self._confirm_s = CONFIRMING_POLLS * settings.poll_seconds
        self._first_word_s = max(60 * settings.max_age_minutes, self._confirm_s)
        clear_after_s = min(CLEARING_POLLS * settings.poll_seconds, self._first_word_s)
        self._unusable = Faults(site, "bad_reading", clear_after_s, _no_reading)
        self._off_plan = Faults(site, "off_plan", clear_after_s)
        self._revision: tuple[date, int] | None = None
        self._departed_at: dict[str, float] = {}
        self._followed: dict[str, float] = {}
        """What has been seen to follow the revision, and when last."""
        self._needs: tuple[tuple[date, int] | None, list[Need]] = None, []

    @property
    def faults(self) -> list[Fault]:
        """What is wrong now."""
        return [*self._off_plan.present, *self._unusable.present]

    def needs(self, day: date, revision: int) -> list[Need]:
        """Why to replace that revision. Each need's cause is the name of what has left it."""
        judged, needs = self._needs
        return needs if judged == (day, revision) else []

    def look(self, readings: list[LiveReading], others: list[LiveReading], now: float) -> None:
        """`readings` are the gauges'; `others` are those of series that give only actuals."""
        self._unusable.update({one.name: self._symptom(one) for one in (*readings, *others)}, now)
        if readings:
            self._compare(readings, now)

    def _symptom(self, reading: LiveReading) -> Symptom | None:
        patience_s = self._first_word_s if reading.pending else self._confirm_s
        return None if reading.usable else Symptom(reading.problem, patience_s)

    def _compare(self, readings: list[LiveReading], now: float) -> None:
        site, day = self._site, local_date(now, self._site.zone)
        with open_database(site.database) as db, reading(db):
            plan = find_plan(db, day)
            step_s = 60 * plan.latest.step_minutes if plan else 0
            stored = stored_readings(db, int(now) - step_s + 1, int(now) + 1)
        # An operator's word stands for its step, and a value whose device has gone silent is old.
        overruled = {one.name for one in stored if one.origin == OPERATOR}
        current = [one for one in readings if not one.problem and one.name not in overruled]
        revision, state = self._follow(plan), usable_state(site, current)
        found = departures(site, plan, state, now, self._followed) if plan else {}
        self._needs = revision, self._confirmed(found, now)
        # A unit that has tripped stays a fault while the next revision gives it time to start.
        symptoms = {
            name: Symptom(f"{one.text}; {one.advice}", self._confirm_s) if one else None
            for name, one in found.items()
            if one is None or (one.advice and (name in self._off_plan or not one.is_settling))
        }
        self._off_plan.update(symptoms, now)

    def _follow(self, plan: Plan | None) -> tuple[date, int] | None:
        """A new revision gets a new hearing."""
        revision = (plan.latest.date, plan.latest.number or 0) if plan else None
        if revision != self._revision:
            self._revision, self._departed_at, self._followed = revision, {}, {}
        return revision

    def _confirmed(self, found: dict[str, Departure | None], now: float) -> list[Need]:
        self._followed |= {name: now for name, departure in found.items() if departure is None}
        news = {
            name: departure
            for name, departure in found.items()
            if departure
            and not departure.is_settling
            and (name in self._followed or not departure.was_known)
        }
        self._departed_at = {name: min(self._departed_at.get(name, now), now) for name in news}
        return [
            Need("telemetry", departure.text, name)
            for name, departure in news.items()
            if now - self._departed_at[name] >= self._confirm_s
        ]


def _no_reading(names: str, cause: str) -> str:
    return f"planning goes on with no usable reading of {names}: {cause}"
