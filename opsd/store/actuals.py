"""Measured values: of series, and of units' output."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from adapters import Samples, Window
from adapters.base import Floats
from opsd.store.database import open_database
from opsd.store.revisions import insert_rows

if TYPE_CHECKING:
    from sqlite_utils import Database


def replace_actuals(
    db: Database, kind: str, name: str, source: str, window: Window, values: Floats
) -> None:
    """Record a window's values in place of any before. The caller holds the write lock.

    A step whose value is NaN keeps what it has.
    """
    steps = zip(window.edges.tolist(), values.tolist(), strict=False)
    known = [(instant, value) for instant, value in steps if not math.isnan(value)]
    db.conn.executemany(
        "DELETE FROM actuals WHERE kind = ? AND name = ? AND instant >= ? AND instant < ?",
        [(kind, name, instant, instant + window.step_s) for instant, _ in known],
    )
    rows = ((kind, name, instant, window.step_s // 60, value, source) for instant, value in known)
    insert_rows(db, "actuals", ("kind", "name", "instant", "step_minutes", "value", "source"), rows)


def has_actuals(db: Database, kind: str, name: str, window: Window) -> bool:
    """Whether the whole window is recorded."""
    (minutes,) = db.execute(
        "SELECT total(step_minutes) FROM actuals"
        " WHERE kind = ? AND name = ? AND instant >= ? AND instant < ?",
        (kind, name, window.start, window.end),
    ).fetchone()
    return bool(60 * minutes >= window.end - window.start)


def read_actuals(database: Path, name: str, start: int, end: int) -> Samples:
    """A series' recorded steps that lie wholly between two instants."""
    with open_database(database) as db:
        rows = db.execute(
            "SELECT instant, instant + 60 * step_minutes, value FROM actuals WHERE kind = 'series'"
            " AND name = ? AND instant >= ? AND instant <= ? - 60 * step_minutes ORDER BY instant",
            (name, start, end),
        ).fetchall()
    return _as_samples(rows, name)


def actuals_from(db: Database, kind: str, name: str, source: str, start: int, end: int) -> Samples:
    """A meter's recorded steps that start in [start, end), if they were read from that series."""
    rows = db.execute(
        "SELECT instant, instant + 60 * step_minutes, value FROM actuals WHERE kind = ?"
        " AND name = ? AND instant >= ? AND instant < ? AND source = ? ORDER BY instant",
        (kind, name, start, end, source),
    ).fetchall()
    return _as_samples(rows, name)


def _as_samples(rows: list[tuple[int, int, float]], name: str) -> Samples:
    starts, ends, values = np.array(rows, float).reshape(-1, 3).T
    return Samples(starts.astype(np.int64), ends.astype(np.int64), values, f"actuals of {name}")
