"""What the daemon has polled. The callers of those that write hold the write lock."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from adapters.base import Floats
from adapters.telemetry.base import Observation
from opsd.wording import storable

if TYPE_CHECKING:
    from sqlite_utils import Database

KEPT_DAYS = 7


class Poll(NamedTuple):
    """A series' last poll."""

    definition: str
    polled: float
    observation: Observation


def add_sample(db: Database, series: str, instant: float, value: float | None) -> None:
    """Of several in one second, the last is kept."""
    db.execute("INSERT OR REPLACE INTO samples VALUES (?, ?, ?)", (series, int(instant), value))


def samples(db: Database, series: str, start: int, end: int) -> tuple[Floats, Floats]:
    """The instants in [start, end), and the values, which are NaN where a poll gave none."""
    rows = db.execute(
        "SELECT instant, value FROM samples WHERE series = ? AND instant >= ? AND instant < ?"
        " ORDER BY instant",
        (series, start, end),
    ).fetchall()
    instants, values = np.array(rows, float).reshape(-1, 2).T
    return instants, values


def prune(db: Database, now: float, polled: Iterable[str]) -> None:
    """Forget old samples, and the last polls of series that are polled no more."""
    db.execute("DELETE FROM samples WHERE instant < ?", (now - KEPT_DAYS * 86400,))
    for series in set(last_polls(db)) - set(polled):
        db.execute("DELETE FROM last_polls WHERE series = ?", (series,))


def note_poll(db: Database, series: str, poll: Poll) -> None:
    """Replace a series' last poll."""
    observation = poll.observation._replace(problem=storable(poll.observation.problem))
    db.execute(
        "INSERT OR REPLACE INTO last_polls VALUES (?, ?, ?, ?, ?, ?, ?)",
        (series, poll.definition, poll.polled, *observation),
    )


def last_polls(db: Database) -> dict[str, Poll]:
    """By series."""
    rows = db.execute("SELECT * FROM last_polls")
    return {
        series: Poll(definition, polled, Observation(value, time, problem, bool(pending)))
        for series, definition, polled, value, time, problem, pending in rows
    }


def open_faults(db: Database, event: str) -> set[str]:
    """The names that have been alerted with that event, and have not cleared."""
    rows = db.execute("SELECT name FROM open_faults WHERE event = ?", (event,))
    return {name for (name,) in rows}


def note_fault(db: Database, event: str, name: str, is_open: bool) -> None:
    """Open a fault, or clear it."""
    db.execute("DELETE FROM open_faults WHERE event = ? AND name = ?", (event, name))
    if is_open:
        db.execute("INSERT INTO open_faults VALUES (?, ?)", (event, name))
