"""What else is on record about a day, beside its schedule."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from opsd.planning.due import handover_changed
from opsd.records import Outage, Plan
from opsd.store.outages import outages
from opsd.store.revisions import find_plan, latest_number
from opsd.store.settled import Settled, find_settled
from opsd.timeline import ONE_DAY

if TYPE_CHECKING:
    from sqlite_utils import Database


@dataclass(frozen=True)
class DayContext:
    """What `show` holds a schedule against."""

    now: float = 0.0
    outages: list[Outage] = field(default_factory=list)
    """Those that stand and touch the day, whether or not the schedule allowed for them."""
    superseded: bool = False
    """Whether the day has a later revision than those shown."""
    settled: Settled | None = None
    day_ahead: Plan | None = None
    """Of a settled day: its first plan, before any revision."""
    starts_wrong: bool = False
    """Whether the day before now ends in another state than this one starts from."""


def find_context(db: Database, plan: Plan, now: float) -> DayContext:
    """Read it from the database that holds the plan."""
    day, end = plan.latest.date, plan.steps[-1].instant + 60 * plan.latest.step_minutes
    superseded = plan.latest.number != latest_number(db, day)
    settled = None if superseded else find_settled(db, day)
    first = find_plan(db, day, settled.day_ahead_revision) if settled else None
    standing = outages(db, plan.steps[0].instant, end)
    in_force = not (superseded or settled)
    starts_wrong = in_force and bool(handover_changed(plan, find_plan(db, day - ONE_DAY), now))
    return DayContext(now, standing, superseded, settled, first, starts_wrong)
