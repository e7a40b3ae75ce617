"""The shift's log: revisions, readings, outages and alerts, in the order they were recorded."""

from __future__ import annotations

import json
from collections.abc import Iterator
from datetime import date, time
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from opsd.analysis.causes import reading_text
from opsd.outputs.outage_words import outage_text
from opsd.records import Outage
from opsd.store import logbook
from opsd.store.alerts import alerts_between
from opsd.store.database import reading
from opsd.timeline import ONE_DAY, clock_text, instant_at, instant_of, iso, local_date
from opsd.wording import listed, shortfall_label

if TYPE_CHECKING:
    from sqlite_utils import Database

Entry = dict[str, Any]
_REASONS = {
    "manual": "solved by hand",
    "day-ahead": "the day-ahead run",
    "catch-up": "the day had no schedule",
    "outage": "an outage changed",
    "state": "the state that it starts from changed",
    "intraday": "the forecasts changed",
    "refresh": "the forecasts changed",
    "recovered": "a forecast recovered",
    "telemetry": "the plant has left the plan",
    "activate": "an earlier revision was put back",
}


def log_entries(db: Database, zone: ZoneInfo, since: date, until: date) -> list[Entry]:
    """What was recorded on those days. Within a second, a cause goes before its effect."""
    start, end = (instant_at(day, time(), zone) for day in (since, until + ONE_DAY))
    with reading(db):
        revisions = list(_revisions(db, zone, start, end))
        entries = [
            *_outages(db, zone, start, end),
            *_readings(db, zone, start, end),
            *revisions,
            *_alerts(db, start, end, revisions),
        ]
    entries.sort(key=lambda entry: instant_of(entry["time"]))
    return [entry | {"time": iso(instant_of(entry["time"]), zone)} for entry in entries]


def _entry(at: str, kind: str, author: str | None, text: str, note: str = "") -> Entry:
    return {"time": at, "kind": kind, "author": author, "text": text, "note": note}


def _revisions(db: Database, zone: ZoneInfo, start: int, end: int) -> Iterator[Entry]:
    for row in logbook.revisions_made(db, start, end):
        day, reason = date.fromisoformat(row["date"]), str(row["reason"])
        known = json.loads(row["outage_ids_before"] or "[]")
        added = [one for one in json.loads(row["outage_ids"]) if one not in known]
        allowed = [
            f"{lead}{'outages' if ids[1:] else 'outage'} {listed(map(str, ids))}"
            for lead, ids in (("", added), ("the end of ", json.loads(row["ended_ids"])))
            if ids
        ]
        words = _REASONS.get(reason, reason)
        if allowed:
            lead = "" if reason == "outage" else f"{words}; "
            words = f"{lead}it allows for {' and '.join(allowed)}"
        if row["picked_by"] == "operator":
            words += ", the operator's choice"
        if row["status"] == "shortfall":
            unserved = any(not one["surplus"] for one in json.loads(row["shortfalls"]))
            words += f"; {shortfall_label(unserved)}"
        span = f" from {clock_text(row['instant'], zone, day)}" if row["first_step"] else ""
        text = f"{day} revision {row['revision']}{span}: {words}"
        yield _entry(row["at"], "revision", row["author"], text, row["note"]) | {
            key: row[key] for key in ("date", "revision", "reason", "status")
        }


def _alerts(db: Database, start: int, end: int, revisions: list[Entry]) -> Iterator[Entry]:
    made = {(one["date"], one["revision"]): one["time"] for one in revisions}
    for one in alerts_between(db, start, end):
        at = max(one.at, made.get((one.date, one.revision), one.at))
        details = {"event": one.event, "date": one.date, "revision": one.revision}
        yield _entry(at, "alert", None, one.text) | details


def _readings(db: Database, zone: ZoneInfo, start: int, end: int) -> Iterator[Entry]:
    for row in logbook.readings_given(db, start, end):
        details = {key: row[key] for key in ("name", "quantity", "value", "origin")}
        details["for"] = iso(row["instant"], zone)
        words = reading_text(row["quantity"], row["name"], row["value"])
        for at, author, withdrawn in (
            (row["created_at"], row["author"], False),
            (row["withdrawn_at"], None, True),
        ):
            if at and start <= instant_of(at) < end:
                when = clock_text(row["instant"], zone, local_date(instant_of(at), zone))
                text = f"{words} at {when} ({'withdrawn' if withdrawn else row['origin']})"
                entry = _entry(at, "reading", author, text, row["note"])
                yield entry | details | {"withdrawn": withdrawn}


def _outages(db: Database, zone: ZoneInfo, start: int, end: int) -> Iterator[Entry]:
    for row in logbook.outages_changed(db, start, end):
        outage = Outage(*(row[key] for key in ("id", "name", "start", "end", "mw")))
        at, action = instant_of(row["at"]), row["action"]
        words = outage_text(outage, zone, local_date(at, zone))
        verb = "has a new end" if action == "ended" and outage.end > at else action
        text = f"outage {outage.id} {verb}: {words}"
        details = {"id": outage.id, "name": outage.name, "action": action}
        yield _entry(row["at"], "outage", row["author"], text, row["note"]) | details
