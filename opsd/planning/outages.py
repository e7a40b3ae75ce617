"""What an outage means for the schedules on record."""

from __future__ import annotations

import math
from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from opsd.planning.due import reserve_taken
from opsd.planning.initial_conditions import violations
from opsd.records import Outage, Plan
from opsd.site.model import Site
from opsd.store.lock import running_daemon
from opsd.store.outages import outages
from opsd.store.revisions import require_plan
from opsd.store.summaries import history
from opsd.timeline import NO_END, ONE_DAY, iso, local_date

if TYPE_CHECKING:
    from sqlite_utils import Database


def outage_document(outage: Outage, zone: ZoneInfo) -> dict[str, Any]:
    """An outage as JSON. `end` is null while it has none."""
    end = None if outage.end == NO_END else iso(outage.end, zone)
    return outage._asdict() | {"start": iso(outage.start, zone), "end": end}


def no_effect_warnings(site: Site, outage: Outage, now: float) -> Iterator[str]:
    """Why an outage will change nothing, as after a wrong year or a figure in kW."""
    if outage.end <= now:
        yield "this outage is over already"
    sizes = {unit.name: unit.max_mw for unit in site.tables.unit}
    sizes |= {one.name: max(one.charge_mw, one.discharge_mw) for one in site.tables.storage}
    if outage.mw >= (size := sizes.get(outage.name, math.inf)):
        yield f"--mw {outage.mw:g} limits nothing, since {outage.name} has only {size:g} MW"


def removed_but_planned(db: Database, today: Plan, now: float) -> list[str]:
    """A warning for each outage that today's schedule allows for, though it was withdrawn."""
    return [
        f"{today.latest.date} is planned around outage {one.id}, which was removed; run"
        " `opsd solve --date today`"
        for one in outages(db, int(now), removed=True)
        if one.id in today.latest.outage_ids
    ]


def broken_schedules(db: Database, site: Site, outage: Outage, now: float) -> list[dict[str, Any]]:
    """Each day whose set-points or reserve the outage breaks, and who will see to it."""
    today, running = local_date(now, site.zone), running_daemon(site.database) is not None
    broken = []
    for row in history(db, local_date(outage.start, site.zone), local_date(outage.end, site.zone)):
        day = date.fromisoformat(row["date"])
        plan = require_plan(db, day)
        ahead = violations(plan, [outage], now)
        taken = None if ahead else reserve_taken(plan, [outage], now)
        ahead = [taken] if taken else ahead
        for _, step in ahead or violations(plan, [outage], 0):
            by_daemon = running and day <= today + ONE_DAY and not plan.is_held(now)
            part = plan.part_at(step.index) or plan.latest
            broken.append(
                {
                    "date": row["date"],
                    "revision": part.number,
                    "time": step.time,
                    "power_mw": step.sources[outage.name].power_mw,
                    "only_reserve": taken is not None,
                    "replaced_by": ("daemon" if by_daemon else "operator") if ahead else None,
                }
            )
    return broken
