"""What was forecast for past days, and what was measured on them."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, datetime
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from adapters import Samples, Window

if TYPE_CHECKING:
    from sqlite_utils import Database


def day_ahead_revisions(db: Database, since: date, until: date) -> dict[date, int]:
    """The id of each day's last whole plan from before the day began, or else of its first."""
    rows = db.execute(
        "SELECT date, id, created_at, instant FROM revisions JOIN steps ON revision_id = id"
        " AND step = 0 WHERE date BETWEEN ? AND ? ORDER BY date, revision",
        (since.isoformat(), until.isoformat()),
    ).fetchall()
    found = {}
    for day, group in groupby(rows, lambda row: row[0]):
        plans = [(key, datetime.fromisoformat(at).timestamp() < t0) for _, key, at, t0 in group]
        early = [key for key, is_early in plans if is_early]
        found[date.fromisoformat(day)] = early[-1] if early else plans[0][0]
    return found


def day_ahead_forecasts(db: Database, name: str, days: Sequence[Window]) -> dict[date, Samples]:
    """A series as each day's day-ahead plan read it, unless something stood in for it."""
    found = {}
    for day, key in day_ahead_revisions(db, days[0].day, days[-1].day).items():
        rows = db.execute(
            """
            SELECT s.instant, s.instant + 60 * r.step_minutes, f.value FROM revisions r
            CROSS JOIN series o ON o.revision_id = r.id AND o.name = :name AND NOT o.degraded
            CROSS JOIN steps s ON s.revision_id = r.id AND substr(s.time, 1, 10) = r.date
            CROSS JOIN series_steps f ON f.revision_id = r.id AND f.step = s.step AND f.name = :name
            WHERE r.id = :key ORDER BY s.step
            """,
            {"name": name, "key": key},
        ).fetchall()
        if rows:
            found[day] = _samples(rows, name)
    return found


def actuals_by_day(db: Database, name: str, days: Sequence[Window]) -> dict[date, Samples]:
    """The recorded actuals of a series, on the days that have any."""
    query = (
        "SELECT instant, instant + 60 * step_minutes, value FROM actuals"
        " WHERE kind = 'series' AND name = ? AND instant >= ? AND instant < ? ORDER BY instant"
    )
    found = {one.day: db.execute(query, (name, one.start, one.end)).fetchall() for one in days}
    return {day: _samples(rows, name) for day, rows in found.items() if rows}


def _samples(rows: list[Any], name: str) -> Samples:
    starts, ends, values = map(np.array, zip(*rows, strict=True))
    return Samples(starts, ends, values, f"the record of {name}")
