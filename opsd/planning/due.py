"""What is due, going by the database and the time alone. No timer can drop it."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from opsd.planning.carry_over import follows, level_errors
from opsd.planning.initial_conditions import step_time, steps_to_come, violations
from opsd.planning.outage_ends import ended_early
from opsd.records import Outage, Plan, Step
from opsd.site.model import Site
from opsd.state import ON_ABOVE_MW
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
_TOLERANCE_MW = 1e-4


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
        standing = outages(db, plan.steps[0].instant, _end(plan.latest.horizon[-1], plan))
        need = _outage_broken(plan, standing, now) or _outage_ended(db, plan, now)
        if day == today:
            need = need or _reserve_lost(plan, standing, now)
        else:
            need = need or _starts_late(site, plan, now) or _outages_changed(db, plan)
        need = need or handover_changed(plan, find_plan(db, day - ONE_DAY), now)
        return Outlook(day, day == today, plan, need, plan.is_held(now))


def _outage_broken(plan: Plan, standing: list[Outage], now: float) -> Need | None:
    if not (broken := violations(plan, standing, now)):
        return None
    outage, step = broken[0]
    return Need(
        "outage",
        f"the schedule of {plan.latest.date} breaks outage {outage.id} of {outage.name}"
        f" at {step_time(step, plan.latest.date)}",
        f"breaks {outage.id}",
        min(step.index for _, step in broken),
    )


def _outage_ended(db: Database, plan: Plan, now: float) -> Need | None:
    """No step may stand: a unit that is back at 06:00 changes what a battery should do now."""
    if not (ended := ended_early(db, plan, now)):
        return None
    outage, _ = min(ended, key=lambda pair: pair[1].index)
    text = (
        f"the schedule of {plan.latest.date} still allows for outage {outage.id} of {outage.name},"
        " whose end has changed"
    )
    return Need("outage", text, f"ended {outage.id} {outage.end}")


def reserve_taken(plan: Plan, standing: list[Outage], now: float) -> tuple[Outage, Step] | None:
    """The first step in which an outage takes away reserve that the schedule counts on."""
    latest = plan.latest
    if latest.plant["risk_model"] != "reserve" and not latest.plant.get("security"):
        return None
    # A unit that is off holds no reserve, but a quick one stands by for a wrong forecast.
    quick = {unit["name"] for unit in latest.plant["units"] if unit.get("quick_start")}
    stoppable = {source.name for source in latest.sources if source.committable}
    stoppable -= quick if latest.error_probabilities else set()
    for step in steps_to_come(plan, now):
        for outage in standing:
            source = step.sources.get(outage.name)
            if source is None or (outage.name in stoppable and source.power_mw <= ON_ABOVE_MW):
                continue
            touched = outage.touches(step.instant, _end(step, plan))
            if touched and source.available_mw > outage.mw + _TOLERANCE_MW:
                return outage, step
    return None


def _reserve_lost(plan: Plan, standing: list[Outage], now: float) -> Need | None:
    if (taken := reserve_taken(plan, standing, now)) is None:
        return None
    (outage, step), day = taken, plan.latest.date
    text = (
        f"the schedule of {day} counts on reserve that outage {outage.id} of {outage.name} takes"
        f" away at {step_time(step, day)}"
    )
    return Need("outage", text, f"reserve {outage.id}", step.index)


def _starts_late(site: Site, plan: Plan, now: float) -> Need | None:
    day, first = plan.latest.date, plan.steps[0]
    if first.index and now >= day_ahead_due(site, day - ONE_DAY):
        return Need("day-ahead", f"{day} has no schedule before {first.time[11:16]}")
    return None


def _outages_changed(db: Database, plan: Plan) -> Need | None:
    standing = {outage.id for outage in outages(db)}
    for part in plan.parts:
        steps = part.horizon if part is plan.latest else plan.steps_of(part)
        known = set(part.outage_ids)
        touching = {outage.id for outage in outages(db, steps[0].instant, _end(steps[-1], plan))}
        added, removed = sorted(touching - known), sorted(known - standing)
        if added or removed:
            text = f"the outages of {part.date} have changed since it was solved"
            return Need("outage", text, f"added {added} removed {removed}")
    return None


def handover_changed(plan: Plan, day_before: Plan | None, now: float) -> Need | None:
    """Once the first step is over, only the levels still tell of how the day began."""
    if not (remaining := plan.remaining(now)):
        return None
    if (index := remaining[0].index) == plan.steps[0].index:
        changed = not follows(plan, day_before)
    else:
        changed = bool(level_errors(plan, index, day_before))
    if not changed:
        return None
    text = f"the state that {plan.latest.date} starts from has changed since it was solved"
    return Need("state", text, f"after {day_before and day_before.latest.number}")


def _end(step: Step, plan: Plan) -> int:
    return step.instant + 60 * plan.latest.step_minutes
