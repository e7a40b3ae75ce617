"""What else is on record about a day, beside its schedule."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from opsd.records import Outage, Plan
from opsd.store.outages import outages

if TYPE_CHECKING:
    from sqlite_utils import Database


@dataclass(frozen=True)
class DayContext:
    """What `show` holds a schedule against."""

    now: float = 0.0
    outages: list[Outage] = field(default_factory=list)
    """Those that stand and touch the day, whether or not the schedule allowed for them."""


def find_context(db: Database, plan: Plan, now: float) -> DayContext:
    """Read it from the database that holds the plan."""
    end = plan.steps[-1].instant + 60 * plan.latest.step_minutes
    return DayContext(now, outages(db, plan.steps[0].instant, end))
