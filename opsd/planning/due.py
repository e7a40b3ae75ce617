"""What is due, going by the database and the time alone. No timer can drop it."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from opsd.planning.initial_conditions import follows, violations
from opsd.records import Plan
from opsd.site.model import Site
from opsd.store.database import reading
from opsd.store.outages import outages
from opsd.store.revisions import find_plan
from opsd.timeline import ONE_DAY, instant_at, local_date

if TYPE_CHECKING:
    from sqlite_utils import Database

PROBED = ("recovered", "refresh", "intraday")
"""The reasons that only a check of the forecasts can find."""
HELD = "held"
"""In the record of runs, it goes before the reason that an operator's choice stood against."""


@dataclass(frozen=True)
class Need:
    """Why a day must be solved."""

    reason: str
    text: str
    cause: str = ""
    """What tells it from other needs of that reason. It stays the same while the need lasts."""
    step: int = 0
    """The day's steps before this one may stand."""


@dataclass(frozen=True)
class Outlook:
    """Today or tomorrow: its schedule, and what is wrong with it."""

    day: date
    under_way: bool
    plan: Plan | None
    need: Need | None
    held: bool

    @property
    def revision(self) -> int:
        """The latest; 0 if there is none."""
        return (self.plan.latest.number or 0) if self.plan else 0


def day_ahead_due(site: Site, today: date) -> int:
    """When tomorrow's schedule falls due."""
    return instant_at(today, site.tables.daemon.day_ahead_at, site.zone)


def outlook(db: Database, site: Site, day: date, now: float) -> Outlook:
    """`day` is today or tomorrow."""
    today = local_date(now, site.zone)
    with reading(db):
        plan = find_plan(db, day)
        if plan is None:
            missing = f"{day} has no schedule"
            if day == today:
                return Outlook(day, True, None, Need("catch-up", missing), False)
            due = now >= day_ahead_due(site, today)
            return Outlook(day, False, None, Need("day-ahead", missing) if due else None, False)
        need = _outage_broken(db, site, plan, now)
        if day != today:
            need = need or _starts_late(site, plan, now) or _conditions_changed(db, site, plan)
        return Outlook(day, day == today, plan, need, plan.is_held(now))


def _outage_broken(db: Database, site: Site, plan: Plan, now: float) -> Need | None:
    window = site.window(plan.latest.date)
    if not (broken := violations(plan, outages(db, window.start, window.end), now)):
        return None
    outage, step = broken[0]
    return Need(
        "outage",
        f"the schedule of {window.day} breaks outage {outage.id} of {outage.name}"
        f" at {step.time[11:16]}",
        f"breaks {outage.id}",
        min(step.index for _, step in broken),
    )


def _starts_late(site: Site, plan: Plan, now: float) -> Need | None:
    day, first = plan.latest.date, plan.steps[0]
    if first.index and now >= day_ahead_due(site, day - ONE_DAY):
        return Need("day-ahead", f"{day} has no schedule before {first.time[11:16]}")
    return None


def _conditions_changed(db: Database, site: Site, plan: Plan) -> Need | None:
    day = plan.latest.date
    standing = {outage.id for outage in outages(db)}
    for part in plan.parts:
        steps = plan.steps_of(part)
        span = steps[0].instant, steps[-1].instant + 60 * part.step_minutes
        known = set(part.outage_ids)
        touching = {outage.id for outage in outages(db, *span)}
        added, removed = sorted(touching - known), sorted(known - standing)
        if added or removed:
            text = f"the outages of {day} have changed since it was solved"
            return Need("outage", text, f"added {added} removed {removed}")
    day_before = find_plan(db, day - ONE_DAY)
    if not follows(plan, day_before):
        text = f"the state that {day} starts from has changed since it was solved"
        return Need("state", text, f"after {day_before and day_before.latest.number}")
    return None
