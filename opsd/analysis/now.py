"""What now, and what next: the document of `opsd now`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from opsd.outputs.shortfalls import shortfall_document, shortfalls_from
from opsd.outputs.switching import switches
from opsd.planning.due import outlook
from opsd.planning.outages import outage_document
from opsd.records import Outage, Plan, Revision, Source, Step
from opsd.site.model import Site
from opsd.store.alerts import alerts_between
from opsd.store.database import reading
from opsd.store.outages import outages
from opsd.timeline import ONE_DAY, instant_of, iso, local_date

if TYPE_CHECKING:
    from sqlite_utils import Database

Document = dict[str, Any]
ALERT_HOURS = 12
AHEAD_HOURS = 24
_CHANGE_SHARE = 0.01
"""Of a source's largest set-point: a smaller move is not told as its next change."""
_TOLERANCE_MW = 1e-4


def now_document(
    db: Database, site: Site, now: float, readings: Mapping[str, Document] | None = None
) -> Document:
    """`revision` is None, and `sources` empty, if no schedule covers the present."""
    today, zone = local_date(now, site.zone), site.zone
    with reading(db):
        outlooks = [outlook(db, site, day, now) for day in (today, today + ONE_DAY)]
        # One that has just ended still holds for the step under way.
        standing = outages(db, int(now) - 3600, int(now) + 3600 * AHEAD_HOURS)
        alerts = alerts_between(db, now - 3600 * ALERT_HOURS, now + 1)
    plans = [seen.plan for seen in outlooks if seen.plan]
    periods = shortfalls_from(plans, now)
    document: Document = {
        "shortfalls": [shortfall_document(one, now, zone) for one in periods],
        "site": site.tables.site.name,
        "now": iso(now, zone),
        "date": today.isoformat(),
        **dict.fromkeys(("revision", "from", "until", "load_mw", "reserve")),
        "out_of_date": outlooks[0].plan is not None and outlooks[0].need is not None,
        "problems": [],
        "power_mw": {},
        "sources": [],
        "switches": list(_switches(plans, standing, now)),
        "levels": [],
        "missed_rules": [],
        "readings": dict(readings or {}),
        "outages": [outage_document(one, zone) for one in standing if one.end > now],
        "alerts": [one._asdict() | {"at": iso(instant_of(one.at), zone)} for one in alerts],
    }
    plan = outlooks[0].plan
    if plan and (rest := plan.remaining(now)) and rest[0].instant <= now:
        document |= _step_under_way(site, plans, standing, now)
    elif plan:
        document["problems"].append(f"{today} has no schedule before {plan.steps[0].time[11:16]}")
    return document


def _step_under_way(site: Site, plans: list[Plan], standing: list[Outage], now: float) -> Document:
    plan = plans[0]
    step, *later = (one for day in plans for one in day.remaining(now))
    later = [one for one in later if one.instant < now + 3600 * AHEAD_HOURS]
    part = plan.part_at(step.index) or plan.latest
    end = step.instant + 60 * part.step_minutes
    sources = [one for one in part.sources if one.kind != "grid" or site.tables.grid]
    held, asked = (step.figures[f"reserve_{which}_mw"] for which in ("held", "asked"))
    return {
        "revision": part.number,
        "from": step.time,
        "until": iso(end, plan.zone),
        "load_mw": step.figures["load_mw"],
        "reserve": {"held_mw": held, "asked_mw": asked} if asked else None,
        "power_mw": {name: own.power_mw for name, own in step.sources.items()},
        "sources": [_source(one, step, later, standing, end - step.instant) for one in sources],
        "levels": list(_levels(site, plan, part, step, now)),
        "missed_rules": list(_missed_rules(plan, step)),
    }


def _source(
    source: Source, step: Step, later: list[Step], standing: list[Outage], step_s: int
) -> Document:
    name, mw = source.name, step.sources[source.name].power_mw
    coming = [(one, one.sources[name].power_mw) for one in later if name in one.sources]
    enough = max(_CHANGE_SHARE * max([abs(mw), *(abs(p) for _, p in coming)]), _TOLERANCE_MW)
    moves = (
        {"time": one.time, "power_mw": p, "breaks_outage": _breaks(name, one, standing, step_s)}
        for one, p in coming
        if abs(p - mw) > enough
    )
    return {
        "name": name,
        "kind": source.kind,
        "committable": source.committable,
        "power_mw": mw,
        "available_mw": step.sources[name].available_mw,
        "outage_mw": _outage_mw(name, step, standing, step_s),
        "breaks_outage": _breaks(name, step, standing, step_s),
        "next": next(moves, None),
    }


def _outage_mw(name: str, step: Step, standing: list[Outage], step_s: int) -> float | None:
    span = step.instant, step.instant + step_s
    return min(
        (one.mw for one in standing if one.name == name and one.touches(*span)), default=None
    )


def _breaks(name: str, step: Step, standing: list[Outage], step_s: int) -> bool:
    limit = _outage_mw(name, step, standing, step_s)
    return limit is not None and abs(step.sources[name].power_mw) > limit + _TOLERANCE_MW


def _switches(plans: list[Plan], standing: list[Outage], now: float) -> Iterator[Document]:
    """Also those at the start of the step under way, which may not have been carried out yet."""
    since = min([now, *(step.instant for plan in plans for step in plan.remaining(now)[:1])])
    step_s = min((60 * plan.latest.step_minutes for plan in plans), default=0)
    for name, action, step in switches(plans):
        if since <= step.instant < now + 3600 * AHEAD_HOURS:
            mw = step.sources[name].power_mw
            found = {"time": step.time, "name": name, "action": action, "power_mw": mw}
            yield found | {"breaks_outage": _breaks(name, step, standing, step_s)}


def _levels(site: Site, plan: Plan, part: Revision, step: Step, now: float) -> Iterator[Document]:
    """The level planned for this instant lies between those at the step's two ends."""
    share = (now - step.instant) / (60 * part.step_minutes)
    sizes = {one.name: one.max_mwh for one in site.tables.storage}
    sizes |= {one.name: one.max_mwh for one in part.reservoirs}
    if step.index > part.first_step:
        before = _levels_after(part.steps[step.index - part.first_step - 1])
    else:
        before = {one.name: one.initial_mwh for one in part.sources if one.initial_mwh is not None}
        before |= {one.name: one.initial_mwh for one in part.reservoirs}
    at_day_end = _levels_after(plan.steps[-1])
    for name, level in _levels_after(step).items():
        yield {
            "name": name,
            "kind": "reservoir" if name in step.reservoirs else "storage",
            "planned_mwh": before[name] + share * (level - before[name]),
            "day_end_mwh": at_day_end.get(name),
            "max_mwh": sizes.get(name),
        }


def _levels_after(step: Step) -> dict[str, float]:
    storages = {name: own.soc_mwh for name, own in step.sources.items() if own.soc_mwh is not None}
    return storages | {name: own.level_mwh for name, own in step.reservoirs.items()}


def _missed_rules(plan: Plan, step: Step) -> Iterator[Document]:
    """The security rules that the rest of the day misses, in the steps that are in force."""
    for part in plan.parts:
        for missed in part.missed_rules:
            span = range(max(missed["first_step"], step.index), missed["last_step"] + 1)
            if steps := [one for one in plan.steps_of(part) if one.index in span]:
                until = iso(steps[-1].instant + 60 * part.step_minutes, plan.zone)
                yield {"rule": missed["rule"], "from": steps[0].time, "until": until}
