"""The rows that were written or changed in [start, end), for the shift's log."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from opsd.timeline import iso

if TYPE_CHECKING:
    from sqlite_utils import Database

Rows = list[dict[str, Any]]


def revisions_made(db: Database, start: int, end: int) -> Rows:
    """Each with its first instant, and what became of its outages since the revision before.

    A revision has the time at which its solve began. `at` is later than that if it allows for an
    outage that was entered during the solve.
    """
    query = f"""
        SELECT r.date, r.revision, r.first_step, r.status, r.picked_by, r.reason, r.note, r.author,
            r.shortfalls, r.outage_ids, s.instant, earlier.outage_ids AS outage_ids_before,
            max(r.created_at, coalesce((
                SELECT max(created_at) FROM outages
                WHERE id IN (SELECT value FROM json_each(r.outage_ids))
            ), '')) AS at,
            (
                SELECT json_group_array(DISTINCT outage_id) FROM outage_ends
                WHERE outage_id IN (SELECT value FROM json_each(earlier.outage_ids))
                    AND after_revision_id >= earlier.id AND after_revision_id < r.id
            ) AS ended_ids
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
    """Each time that one was added, ended or removed, with the end that it then had."""
    query = f"""
        SELECT * FROM (
            SELECT id, name, start_instant AS start, mw, 0 AS turn, 'added' AS action,
                created_at AS at, author, note,
                coalesce((
                    SELECT old_instant FROM outage_ends WHERE outage_id = o.id ORDER BY id LIMIT 1
                ), end_instant) AS "end"
            FROM outages o
            UNION ALL
            SELECT o.id, name, start_instant, mw, e.id, 'ended', e.created_at, e.author, e.note,
                new_instant
            FROM outage_ends e JOIN outages o ON o.id = e.outage_id
            UNION ALL
            SELECT id, name, start_instant, mw, NULL, 'removed', removed_at, removed_by, '',
                end_instant
            FROM outages
        ) WHERE {_within("at")} ORDER BY turn IS NULL, turn, id
    """
    return _rows(db, query, start, end)


def _within(*columns: str) -> str:
    return " OR ".join(f"({column} >= :start AND {column} < :end)" for column in columns)


def _rows(db: Database, query: str, start: int, end: int) -> Rows:
    return list(db.query(query, {"start": iso(start), "end": iso(end)}))
