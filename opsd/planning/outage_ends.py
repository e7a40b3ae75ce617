"""Ending an outage, and finding the schedules that still plan around its old end."""

from __future__ import annotations

from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from opsd.errors import UsageError
from opsd.records import Outage, Plan, Step
from opsd.store.database import writing
from opsd.store.outages import end_outage, ended_since, outages
from opsd.timeline import NO_END, iso

if TYPE_CHECKING:
    from sqlite_utils import Database


def end_outages(
    db: Database,
    name: str,
    end: int,
    author: str,
    now: float,
    zone: ZoneInfo,
    only_id: int | None = None,
    note: str = "",
) -> list[tuple[Outage, Outage]]:
    """End a source's outages that are in force now or at `end`; gives each before and after.

    If one of them has no end, those that have one stay: a unit that returns from a trip is still
    under its derate.
    """
    with writing(db):
        in_force = [
            one
            for one in outages(db)
            if one.name == name and only_id in (None, one.id)
            if any(one.start <= instant < one.end for instant in (end, now))
        ]
        if not in_force:
            which = "outage" if only_id is None else f"outage {only_id}"
            raise UsageError(f"{name} has no {which} in force to end; see `opsd outage list`")
        if not (begun := [one for one in in_force if one.start <= end]):
            raise UsageError(
                f"outage {in_force[0].id} of {name} starts at {iso(in_force[0].start, zone)}, after"
                f" that end; give a later --at, or run `opsd outage remove {in_force[0].id}`"
            )
        chosen = [one for one in begun if one.end == NO_END] or begun
        return [(one, end_outage(db, one, end, author, now, note)) for one in chosen]


def ended_early(db: Database, plan: Plan, now: float) -> list[tuple[Outage, Step]]:
    """Each outage that the rest of a schedule allows for after its new end, with the first step."""
    found, since = [], plan.remaining(now)[:1]
    for part in plan.parts if since else ():
        steps = plan.steps_of(part) + (part.look_ahead if part is plan.latest else [])
        for outage in ended_since(db, part):
            free = (s for s in steps if s.instant >= max(outage.end, since[0].instant))
            if outage.id in part.outage_ids and (step := next(free, None)):
                # A step of the look-ahead changes the day through its last step.
                found.append((outage, min(step, plan.steps[-1], key=lambda one: one.index)))
    return found
