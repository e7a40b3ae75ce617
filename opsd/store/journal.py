"""What the daemon tried, what waits for the webhook, and what has been published."""

from __future__ import annotations

import json
from datetime import date
from typing import TYPE_CHECKING, Any

from opsd.timeline import iso

if TYPE_CHECKING:
    from sqlite_utils import Database

KEPT_DAYS = 400


def add_run(db: Database, now: float, day: date, reason: str, ok: bool, message: str) -> None:
    """Record an attempt, and forget attempts and delivered messages that have grown old."""
    row = {"at": iso(now), "date": day.isoformat(), "reason": reason, "ok": ok, "message": message}
    db.table("runs").insert(row)
    oldest = iso(now - KEPT_DAYS * 86400)
    db.execute("DELETE FROM runs WHERE date < ?", (oldest[:10],))
    db.execute("DELETE FROM outbox WHERE delivered_at < ?", (oldest,))


def standing_failures(db: Database, since: date) -> list[dict[str, Any]]:
    """For each day and reason from that day on, the last attempt if it failed."""
    rows = db.query(
        "SELECT at, date, reason, message, attempts FROM runs JOIN"
        " (SELECT max(id) AS id, sum(NOT ok) AS attempts FROM runs WHERE date >= ?"
        " GROUP BY date, reason) USING (id) WHERE NOT ok ORDER BY id",
        (since.isoformat(),),
    )
    return list(rows)


def last_run(db: Database) -> dict[str, Any] | None:
    """The newest attempt."""
    row = next(
        db.query("SELECT at, date, reason, ok, message FROM runs ORDER BY id DESC LIMIT 1"), None
    )
    return row and row | {"ok": bool(row["ok"])}


def enqueue(db: Database, key: str, document: dict[str, Any], now: float) -> None:
    """Queue a message, unless one with this key has been queued before."""
    db.execute(
        "INSERT OR IGNORE INTO outbox (key, created_at, document) VALUES (?, ?, ?)",
        (key, iso(now), json.dumps(document)),
    )


def first_pending(db: Database) -> dict[str, Any] | None:
    """The oldest message that is not delivered yet."""
    return next(
        db.query("SELECT * FROM outbox WHERE delivered_at IS NULL ORDER BY id LIMIT 1"), None
    )


def pending_count(db: Database) -> int:
    """How many messages wait."""
    return db.table("outbox").count_where("delivered_at IS NULL")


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
        (error, None if error else iso(now), message_id),
    )


def note_published(db: Database, day: date, revision: int) -> None:
    """Remember which revision a day's files hold."""
    db.execute("INSERT OR REPLACE INTO publications VALUES (?, ?)", (day.isoformat(), revision))


def publication_states(db: Database, since: date) -> list[tuple[date, bool]]:
    """Each planned day from that one on, and whether its latest revision was published."""
    rows = db.execute(
        "SELECT date, days.revision IS publications.revision"
        " FROM days LEFT JOIN publications USING (date) WHERE date >= ? ORDER BY date",
        (since.isoformat(),),
    )
    return [(date.fromisoformat(day), bool(current)) for day, current in rows]
