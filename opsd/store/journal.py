"""What the daemon tried, what waits for the webhook, and what has been published."""

from __future__ import annotations

import json
from datetime import date
from typing import TYPE_CHECKING, Any

from opsd.timeline import iso
from opsd.wording import storable

if TYPE_CHECKING:
    from sqlite_utils import Database

KEPT_DAYS = 400
_PENDING = "delivered_at IS NULL AND set_aside_at IS NULL"


def add_run(
    db: Database, now: float, day: date, reason: str, revision: int, ok: bool, message: str
) -> None:
    """Record an attempt, and forget attempts, alerts and finished messages that have grown old.

    `revision` is the one that was in force when the attempt began; 0 if none was.
    """
    db.execute(
        "INSERT INTO runs (at, date, reason, revision, ok, message) VALUES (?, ?, ?, ?, ?, ?)",
        (iso(now), day.isoformat(), reason, revision, ok, storable(message)),
    )
    oldest = iso(now - KEPT_DAYS * 86400)
    db.execute("DELETE FROM runs WHERE date < ?", (oldest[:10],))
    db.execute("DELETE FROM outbox WHERE coalesce(delivered_at, set_aside_at) < ?", (oldest,))
    db.execute("DELETE FROM alerts WHERE at < ?", (oldest,))


def standing_failures(db: Database, since: date) -> list[dict[str, Any]]:
    """For each day and reason from that day on, the last of the failures since any success."""
    rows = db.query(
        """
        SELECT at, date, reason, revision, message, attempts FROM runs JOIN (
            SELECT max(id) AS id, count(*) AS attempts FROM runs failed
            WHERE date >= ? AND NOT ok AND NOT EXISTS (
                SELECT 1 FROM runs
                WHERE date = failed.date AND reason = failed.reason AND ok AND id > failed.id
            ) GROUP BY date, reason
        ) USING (id) ORDER BY id
        """,
        (since.isoformat(),),
    )
    return list(rows)


def last_run(db: Database, unless: str) -> dict[str, Any] | None:
    """The newest attempt whose reason does not start with `unless`."""
    rows = db.query(
        "SELECT at, date, reason, ok, message FROM runs WHERE reason NOT LIKE ?"
        " ORDER BY id DESC LIMIT 1",
        (f"{unless}%",),
    )
    row = next(rows, None)
    return row and row | {"ok": bool(row["ok"])}


def enqueue(db: Database, key: str, document: dict[str, Any], now: float) -> None:
    """Queue a message, unless one with this key has been queued before."""
    db.execute(
        # OR IGNORE would use up an id, and a receiver would take the gap for a lost message.
        "INSERT INTO outbox (key, created_at, document) SELECT ?, ?, ?"
        " WHERE NOT EXISTS (SELECT 1 FROM outbox WHERE key = ?)",
        (key, iso(now), json.dumps(document), key),
    )


def last_ok_revision(db: Database, day: date) -> int:
    """The day's latest revision without a shortfall; 0 if it has none."""
    query = "SELECT max(revision) FROM revisions WHERE date = ? AND status = 'ok'"
    return int(db.execute(query, (day.isoformat(),)).fetchone()[0] or 0)


def first_pending(db: Database) -> dict[str, Any] | None:
    """The oldest message that waits."""
    return next(db.query(f"SELECT * FROM outbox WHERE {_PENDING} ORDER BY id LIMIT 1"), None)


def least_tried(db: Database, after_id: int, count: int) -> list[dict[str, Any]]:
    """The messages that wait behind one, those with the fewest attempts first."""
    query = f"SELECT * FROM outbox WHERE {_PENDING} AND id > ? ORDER BY attempts, id LIMIT ?"
    return list(db.query(query, (after_id, count)))


def set_aside(db: Database, message_id: int, now: float) -> None:
    """Give a message up, so that it holds up no other."""
    db.execute("UPDATE outbox SET set_aside_at = ? WHERE id = ?", (iso(now), message_id))


def pending_count(db: Database) -> int:
    """How many messages wait."""
    return db.table("outbox").count_where(_PENDING)


def note_attempt(db: Database, message_id: int, now: float) -> None:
    """Count an attempt before it is made, which also keeps other senders off."""
    db.execute(
        "UPDATE outbox SET attempts = attempts + 1, last_attempt = ?, last_error = NULL"
        " WHERE id = ?",
        (now, message_id),
    )


def note_outcome(db: Database, message_id: int, now: float, error: str | None) -> None:
    """Mark a message delivered, or keep why it was not."""
    db.execute(
        "UPDATE outbox SET last_error = ?, delivered_at = ? WHERE id = ?",
        (error and storable(error), None if error else iso(now), message_id),
    )


def note_published(db: Database, day: date, revision: int) -> None:
    """Remember which revision a day's files hold."""
    db.execute("INSERT OR REPLACE INTO publications VALUES (?, ?)", (day.isoformat(), revision))


def forget_published(db: Database, since: date) -> None:
    """Count the days from that one on as not published."""
    db.execute("DELETE FROM publications WHERE date >= ?", (since.isoformat(),))


def unpublished(db: Database, since: date) -> list[date]:
    """The planned days from that one on whose files do not hold their latest revision."""
    rows = db.execute(
        "SELECT date FROM days LEFT JOIN publications USING (date)"
        " WHERE date >= ? AND days.revision IS NOT publications.revision ORDER BY date",
        (since.isoformat(),),
    )
    return [date.fromisoformat(day) for (day,) in rows]
