"""The forecast error that plans stated, beside the error that came."""

from __future__ import annotations

import json
from collections import defaultdict
from datetime import date
from math import fsum, log2
from typing import TYPE_CHECKING, Any, NamedTuple

from opsd.store.past_forecasts import day_ahead_revisions

if TYPE_CHECKING:
    from sqlite_utils import Database

STATED_ERROR_COLUMNS = ("beyond_mw", "days", "steps_beyond", "expected_mwh", "real_mwh", "ratio")
_MARGINS = (0, 1 / 32, 1 / 16, 1 / 8)
"""Of the peak load, rounded to a power of two."""


class _Step(NamedTuple):
    """Errors are those of the net load: what came, less what was planned for."""

    day: date
    hours: float
    load_mw: float
    levels: list[tuple[float, float]]
    """Each stated level's probability, and its MW."""
    error_mw: float


def stated_error(db: Database, since: date, until: date) -> list[dict[str, Any]]:
    """The energy by which the net load passed the day-ahead plan, beyond each of a few margins."""
    plans = day_ahead_revisions(db, since, until)
    if not (steps := [step for day, key in plans.items() for step in _steps(db, day, key)]):
        return []
    scale_mw = 2.0 ** round(log2(max(abs(step.load_mw) for step in steps) or 1))
    days, rows = len({step.day for step in steps}), []
    for margin in (share * scale_mw for share in _MARGINS):
        expected = fsum(s.hours * p * max(mw - margin, 0) for s in steps for p, mw in s.levels)
        came = [s.hours * (s.error_mw - margin) for s in steps if s.error_mw > margin + 1e-9]
        ratio = expected / fsum(came) if came else None
        row = margin, days, len(came), expected, fsum(came), ratio
        rows.append(dict(zip(STATED_ERROR_COLUMNS, row, strict=True)))
    return rows


def _steps(db: Database, day: date, key: int) -> list[_Step]:
    """Those of a revision that state levels, and have an actual of each series that they cover."""

    def rows(query: str) -> list[Any]:
        return db.execute(query, {"key": key}).fetchall()

    ((probabilities, minutes),) = rows(
        "SELECT error_probabilities, step_minutes FROM revisions WHERE id = :key"
    )
    if not (probabilities := json.loads(probabilities)):
        return []
    ratings: defaultdict[str, list[float]] = defaultdict(list)
    for name, max_mw in rows(
        "SELECT available_series, max_mw FROM sources WHERE revision_id = :key"
        " AND kind IN ('wind', 'pv')"
    ):
        ratings[name].append(max_mw)
    levels: defaultdict[int, list[tuple[float, float]]] = defaultdict(list)
    for step, level, mw in rows(
        "SELECT step, level, mw FROM forecast_error_steps WHERE revision_id = :key"
    ):
        levels[step].append((probabilities[level], mw))
    errors: defaultdict[tuple[int, float], list[float | None]] = defaultdict(list)
    # Only the load, wind and PV are ever corrected.
    for step, load_mw, name, planned, actual in rows(
        """
        SELECT s.step, s.load_mw, f.name, f.corrected, a.value FROM revisions r
        CROSS JOIN steps s ON s.revision_id = r.id AND substr(s.time, 1, 10) = r.date
        CROSS JOIN series_steps f ON f.revision_id = r.id AND f.step = s.step
        LEFT JOIN actuals a ON a.kind = 'series' AND a.name = f.name AND a.instant = s.instant
            AND a.step_minutes = r.step_minutes
        WHERE r.id = :key AND f.corrected IS NOT NULL
        """
    ):
        error = None if actual is None else _error_mw(planned, actual, ratings[name])
        errors[step, load_mw].append(error)
    return [
        _Step(day, minutes / 60, load_mw, levels[step], fsum(filter(None, parts)))
        for (step, load_mw), parts in errors.items()
        if None not in parts
    ]


def _error_mw(planned: float, actual: float, ratings_mw: list[float]) -> float:
    """What a series adds to the net load's error. The load's feeds no unit."""
    if not ratings_mw:
        return actual - planned
    return fsum(min(planned, most) - min(max(actual, 0.0), most) for most in ratings_mw)
