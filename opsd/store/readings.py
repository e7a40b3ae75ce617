"""Readings of the plant. A withdrawn one stays on record, for the revisions that used it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from opsd.state import Reading
from opsd.store.revisions import insert_rows
from opsd.timeline import iso

if TYPE_CHECKING:
    from sqlite_utils import Database


def add_readings(db: Database, given: Iterable[Reading]) -> None:
    """The caller holds the write lock."""
    insert_rows(db, "readings", Reading._fields, given)


def withdraw_readings(db: Database, start: int, end: int, now: float) -> None:
    """Withdraw those in [start, end). The caller holds the write lock."""
    db.execute(
        "UPDATE readings SET withdrawn_at = ?"
        " WHERE withdrawn_at IS NULL AND instant >= ? AND instant < ?",
        (iso(now), start, end),
    )


def readings(db: Database, start: int, end: int, *, withdrawn: bool = False) -> list[Reading]:
    """Those in [start, end) that stand, or else the withdrawn ones, by time and then as given."""
    rows = db.execute(
        f"SELECT {', '.join(Reading._fields)} FROM readings"
        " WHERE (withdrawn_at IS NOT NULL) = ? AND instant >= ? AND instant < ?"
        " ORDER BY instant, id",
        (withdrawn, start, end),
    )
    return [Reading(*row) for row in rows]
