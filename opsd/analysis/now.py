"""What now, and what next: the document of `opsd now`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from opsd.outputs.shortfalls import shortfall_document, shortfalls_from
from opsd.outputs.switching import Switch, switches
from opsd.planning.due import outlook
from opsd.planning.outages import outage_document, removed_but_planned
from opsd.records import Outage, Plan, Revision, Source, Step
from opsd.site.model import Site
from opsd.state import ON_ABOVE_MW
from opsd.store.alerts import RecordedAlert, alerts_between
from opsd.store.database import reading
from opsd.store.outages import outages
from opsd.store.revisions import find_plan
from opsd.timeline import ONE_DAY, instant_of, iso, local_date

if TYPE_CHECKING:
    from sqlite_utils import Database

Document = dict[str, Any]
ALERT_HOURS = 12
AHEAD_HOURS = 24
_CHANGE_SHARE = 0.01
"""Of a source's largest set-point: a smaller move is not told as its next change."""
_TOLERANCE_MW = 1e-4
_OF_SHORTFALLS = ("shortfall", "shortfall_cleared")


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
        plan = outlooks[0].plan
        replaced = list(_replaced_steps(db, plan, now))
        problems = removed_but_planned(db, plan, now) if plan else []
    plans = [seen.plan for seen in outlooks if seen.plan]
    periods = shortfalls_from(plans, now)
    document: Document = {
        "shortfalls": [shortfall_document(one, now, zone) for one in periods],
        "site": site.tables.site.name,
        "now": iso(now, zone),
        "date": today.isoformat(),
        **dict.fromkeys(("revision", "from", "until", "load_mw", "reserve")),
        "out_of_date": plan is not None and outlooks[0].need is not None,
        "problems": problems,
        "power_mw": {},
        "sources": [],
        "switches": list(_switches(plans, replaced, standing, now)),
        "imbalances": [],
        "levels": [],
        "missed_rules": [],
        "readings": dict(readings or {}),
        "outages": [outage_document(one, zone) for one in standing if one.end > now],
        "alerts": list(_alerts(alerts, zone)),
    }
    if plan and (rest := plan.remaining(now)) and rest[0].instant <= now:
        document |= _step_under_way(site, plans, standing, now)
        running = _running(site, document["readings"])
        for source in document["sources"]:
            source["running"] = running.get(source["name"])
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
        "sources": [
            _source(one, step, later, standing, end - step.instant)
            | _outage_span(one.name, standing, step.instant, end, plan.zone)
            for one in sources
        ],
        "imbalances": list(_imbalances(step, later)),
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


def _imbalances(step: Step, later: list[Step]) -> Iterator[Document]:
    """The load to shed in the step under way, or its surplus, and when that changes."""
    for kind in ("unserved", "surplus"):
        if mw := step.figures[f"{kind}_mw"]:
            coming = ((one.time, one.figures[f"{kind}_mw"]) for one in later)
            moves = (
                {"time": t, "power_mw": p} for t, p in coming if abs(p - mw) > _CHANGE_SHARE * mw
            )
            yield {"kind": kind, "power_mw": mw, "next": next(moves, None)}


def _outage_mw(name: str, step: Step, standing: list[Outage], step_s: int) -> float | None:
    span = step.instant, step.instant + step_s
    return min(
        (one.mw for one in standing if one.name == name and one.touches(*span)), default=None
    )


def _outage_span(
    name: str, standing: list[Outage], start: int, end: int, zone: ZoneInfo
) -> Document:
    """That of the outage which limits a source most in a step; it may cover only a part of it."""
    own = [one for one in standing if one.name == name and one.touches(start, end)]
    lowest = min(own, key=lambda one: (one.mw, -one.end), default=None)
    span = outage_document(lowest, zone) if lowest else {}
    return {"outage_from": span.get("start"), "outage_until": span.get("end")}


def _breaks(name: str, step: Step, standing: list[Outage], step_s: int) -> bool:
    limit = _outage_mw(name, step, standing, step_s)
    return limit is not None and abs(step.sources[name].power_mw) > limit + _TOLERANCE_MW


def _alerts(alerts: list[RecordedAlert], zone: ZoneInfo) -> Iterator[Document]:
    """Of a day's shortfall only the newest word, since an older one gives an order that is void."""
    newest = {one.date: one for one in alerts if one.event in _OF_SHORTFALLS}
    for one in alerts:
        if one.event not in _OF_SHORTFALLS or one is newest[one.date]:
            yield one._asdict() | {"at": iso(instant_of(one.at), zone)}


def _replaced_steps(db: Database, plan: Plan | None, now: float) -> Iterator[Step]:
    """The step under way as earlier revisions had it, if they were in force for a part of it."""
    for step in plan.remaining(now)[:1] if plan else ():
        while plan and (part := plan.part_at(step.index)):
            if instant_of(part.created_at) <= step.instant:
                return
            if plan := find_plan(db, part.date, (part.number or 0) - 1):
                yield from (one for one in plan.steps if one.instant == step.instant)


def _reversals(plan: Plan, replaced: list[Step], now: float) -> Iterator[Switch]:
    """A start or a stop that may have been carried out, and that a newer revision takes back."""
    for step in plan.remaining(now)[:1]:
        part = plan.part_at(step.index) or plan.latest
        for name in (one.name for one in part.sources if one.committable):
            runs = step.sources[name].power_mw > ON_ABOVE_MW
            ran = {s.sources[name].power_mw > ON_ABOVE_MW for s in replaced if name in s.sources}
            if ran - {runs} and name not in part.measured.output_mw:
                yield Switch(name, "start" if runs else "stop", step)


def _switches(
    plans: list[Plan], replaced: list[Step], standing: list[Outage], now: float
) -> Iterator[Document]:
    """Also those at the start of the step under way, which may not have been carried out yet."""
    since = min([now, *(step.instant for plan in plans for step in plan.remaining(now)[:1])])
    step_s = min((60 * plan.latest.step_minutes for plan in plans), default=0)
    every = [*(_reversals(plans[0], replaced, now) if replaced else ()), *switches(plans)]
    for name, action, step in {(one.name, one.step.instant): one for one in every}.values():
        if since <= step.instant < now + 3600 * AHEAD_HOURS:
            yield {
                "time": step.time,
                "name": name,
                "action": action,
                "power_mw": step.sources[name].power_mw,
                "breaks_outage": _breaks(name, step, standing, step_s),
                "unsafe": action == "stop" and _is_needed(name, step, standing, step_s),
            }


def _is_needed(name: str, step: Step, standing: list[Outage], step_s: int) -> bool:
    """Whether a unit could go on running, while a source that is to relieve it is out."""
    return _outage_mw(name, step, standing, step_s) != 0 and any(
        _breaks(other, step, standing, step_s) for other in step.sources
    )


def _running(site: Site, readings: Mapping[str, Document]) -> dict[str, bool]:
    """For the units that start and stop, and have a usable reading."""
    if not readings:
        return {}
    from opsd.planning.telemetry import without_noise

    return {
        unit.name: without_noise(unit, found["value"]) > 0
        for unit in site.tables.unit
        if unit.starts_and_stops and (found := readings.get(unit.name)) and found["usable"]
    }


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
