"""The rows that were written or changed in [start, end), for the shift's log."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from opsd.timeline import iso

if TYPE_CHECKING:
    from sqlite_utils import Database

Rows = list[dict[str, Any]]


def revisions_made(db: Database, start: int, end: int) -> Rows:
    """Each with its first instant, and the outages that the revision before it knew."""
    query = f"""
        SELECT r.date, r.revision, r.first_step, r.status, r.picked_by, r.reason, r.note, r.author,
            r.created_at, r.outage_ids, s.instant, earlier.outage_ids AS outage_ids_before
        FROM revisions r
        JOIN steps s ON s.revision_id = r.id AND s.step = r.first_step
        LEFT JOIN revisions earlier ON earlier.date = r.date AND earlier.revision = r.revision - 1
        WHERE {_within("r.created_at")} ORDER BY r.id
    """
    return _rows(db, query, start, end)


def readings_given(db: Database, start: int, end: int) -> Rows:
    """Those that were given or withdrawn."""
    query = f"SELECT * FROM readings WHERE {_within('created_at', 'withdrawn_at')} ORDER BY id"
    return _rows(db, query, start, end)


def outages_changed(db: Database, start: int, end: int) -> Rows:
    """Those that were added, ended or removed."""
    query = f"""
        SELECT *, start_instant AS start, end_instant AS "end",
            coalesce(first_end_instant, end_instant) AS first_end
        FROM outages WHERE {_within("created_at", "ended_at", "removed_at")} ORDER BY id
    """
    return _rows(db, query, start, end)


def _within(*columns: str) -> str:
    return " OR ".join(f"({column} >= :start AND {column} < :end)" for column in columns)


def _rows(db: Database, query: str, start: int, end: int) -> Rows:
    return list(db.query(query, {"start": iso(start), "end": iso(end)}))
