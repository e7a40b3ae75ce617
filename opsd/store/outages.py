"""Outages and derates. A removed one stays on record, for the revisions that allowed for it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from opsd.errors import UsageError
from opsd.records import Outage, Revision
from opsd.store.database import writing
from opsd.timeline import iso

if TYPE_CHECKING:
    from sqlite_utils import Database

_END_OF_TIME = 2**62
_COLUMNS = "id, name, start_instant, end_instant, mw, note"


def add_outage(db: Database, outage: Outage, author: str, now: float) -> Outage:
    """Record an outage, and give it its id."""
    row = {
        "name": outage.name,
        "start_instant": outage.start,
        "end_instant": outage.end,
        "mw": outage.mw,
        "note": outage.note,
        "author": author,
        "created_at": iso(now),
    }
    with writing(db):
        return outage._replace(id=db.table("outages").insert(row).last_rowid or 0)


def end_outage(
    db: Database, outage: Outage, end: int, author: str, now: float, note: str = ""
) -> Outage:
    """Give an outage another end. The caller holds the write lock."""
    db.execute(
        "INSERT INTO outage_ends"
        " (outage_id, old_instant, new_instant, note, author, created_at, after_revision_id)"
        " VALUES (?, ?, ?, ?, ?, ?, (SELECT max(id) FROM revisions))",
        (outage.id, outage.end, end, note, author, iso(now)),
    )
    db.execute("UPDATE outages SET end_instant = ? WHERE id = ?", (end, outage.id))
    return outage._replace(end=end)


def remove_outage(db: Database, outage_id: int, now: float, author: str | None = None) -> Outage:
    """Withdraw an outage."""
    with writing(db):
        found = [outage for outage in outages(db) if outage.id == outage_id]
        if not found:
            raise UsageError(f"there is no outage {outage_id}; see `opsd outage list`")
        db.execute(
            "UPDATE outages SET removed_at = ?, removed_by = ? WHERE id = ?",
            (iso(now), author, outage_id),
        )
    return found[0]


def outages(
    db: Database, start: int = 0, end: int = _END_OF_TIME, *, removed: bool = False
) -> list[Outage]:
    """The outages that touch [start, end): those that stand, or else the removed ones."""
    rows = db.execute(
        f"SELECT {_COLUMNS} FROM outages"
        " WHERE (removed_at IS NOT NULL) = ? AND start_instant < ? AND end_instant > ? ORDER BY id",
        (removed, end, start),
    )
    return [Outage(*row) for row in rows]


def ended_since(db: Database, revision: Revision) -> list[Outage]:
    """The standing outages whose end was set after a revision was recorded."""
    rows = db.execute(
        f"SELECT {_COLUMNS} FROM outages WHERE removed_at IS NULL AND id IN ("
        " SELECT outage_id FROM outage_ends WHERE after_revision_id >="
        " (SELECT id FROM revisions WHERE date = ? AND revision = ?)) ORDER BY id",
        (revision.date.isoformat(), revision.number),
    )
    return [Outage(*row) for row in rows]
