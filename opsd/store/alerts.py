"""The alerts on record, whether or not a webhook was told of them."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from opsd.timeline import iso
from opsd.wording import storable

if TYPE_CHECKING:
    from sqlite_utils import Database


class RecordedAlert(NamedTuple):
    """`at` is when it was raised, in UTC. `date` and `revision` are what it is about."""

    at: str
    date: str
    event: str
    text: str
    revision: int | None


_SELECT = f"SELECT {', '.join(RecordedAlert._fields)} FROM alerts"


def add_alert(db: Database, key: str, alert: RecordedAlert) -> None:
    """Record an alert, unless one with this key is on record."""
    db.execute(
        "INSERT OR IGNORE INTO alerts (key, at, date, event, text, revision)"
        " VALUES (?, ?, ?, ?, ?, ?)",
        (storable(key), *alert._replace(text=storable(alert.text))),
    )


def alerts_between(db: Database, start: float, end: float) -> list[RecordedAlert]:
    """Those raised in [start, end), oldest first."""
    rows = db.execute(f"{_SELECT} WHERE at >= ? AND at < ? ORDER BY at, id", (iso(start), iso(end)))
    return [RecordedAlert(*row) for row in rows]


def last_alert(db: Database, day: date, *events: str) -> RecordedAlert | None:
    """The newest alert about a day that is one of these events."""
    rows = db.execute(f"{_SELECT} WHERE date = ? ORDER BY id DESC", (day.isoformat(),))
    return next((one for one in map(RecordedAlert._make, rows) if one.event in events), None)
