"""Writing a revision, and reading revisions and days back."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from datetime import date
from typing import TYPE_CHECKING, Any

from opsd.errors import OpsdError, StoreError, UsageError
from opsd.records import (
    STEP_FIGURES,
    FrontPoint,
    Plan,
    ReservoirStart,
    ReservoirStep,
    Revision,
    SeriesSource,
    Source,
    SourceStep,
    State,
    Step,
)
from opsd.store.database import reading

if TYPE_CHECKING:
    from sqlite_utils import Database

_PLAIN = (
    *("site_name", "timezone", "currency", "step_minutes", "status", "method", "seed", "seconds"),
    *("generations", "cost", "risk", "cost_bound", "gap", "chosen", "picked_by", "reason"),
    *("note", "author", "created_at", "version", "risk_price", "kept_risk_price"),
)
_DOCUMENTS = (
    *("plant", "settings", "outage_ids", "shortfalls", "warnings", "error_probabilities"),
    *("corrections", "missed_rules", "curtailment_rules"),
)
_STATES = ("inherited", "measured")
_STEP = ("step", "instant", "time", *STEP_FIGURES)
_SOURCE_STEP = ("step", "name", *SourceStep._fields)
_SERIES_STEP = ("step", "name", "value", "corrected")
_RESERVOIR_STEP = ("step", "name", *ReservoirStep._fields)
_ERROR_STEP = ("step", "level", "mw")


def add_revision(db: Database, revision: Revision) -> Revision:
    """Record a revision under the day's next number. The caller holds the write lock."""
    day, steps = revision.date.isoformat(), revision.horizon
    number = latest_number(db, revision.date) + 1
    db.execute(
        "UPDATE revisions SET in_force_before_step = min(in_force_before_step, ?) WHERE date = ?",
        (revision.first_step, day),
    )
    row = {name: getattr(revision, name) for name in _PLAIN}
    row |= {name: json.dumps(getattr(revision, name)) for name in _DOCUMENTS}
    row |= {name: json.dumps(asdict(getattr(revision, name))) for name in _STATES}
    row |= {"date": day, "revision": number, "first_step": revision.first_step}
    row["in_force_before_step"] = revision.steps[-1].index + 1
    row["look_ahead_steps"] = len(revision.look_ahead)
    key = db.table("revisions").insert(row).last_rowid

    def fill(table: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        insert_rows(db, table, ("revision_id", *columns), ((key, *values) for values in rows))

    figures = ([step.figures.get(name, 0.0) for name in STEP_FIGURES] for step in steps)
    fill(
        "steps",
        _STEP,
        ((s.index, s.instant, s.time, *f) for s, f in zip(steps, figures, strict=True)),
    )
    fill(
        "source_steps",
        _SOURCE_STEP,
        ((s.index, n, *v) for s in steps for n, v in s.sources.items()),
    )
    fill(
        "series_steps",
        _SERIES_STEP,
        ((s.index, n, v, s.corrected.get(n)) for s in steps for n, v in s.series.items()),
    )
    fill(
        "reservoir_steps",
        _RESERVOIR_STEP,
        ((s.index, n, *v) for s in steps for n, v in s.reservoirs.items()),
    )
    fill(
        "forecast_error_steps",
        _ERROR_STEP,
        ((s.index, *level) for s in steps for level in enumerate(s.forecast_error_mw)),
    )
    for table, fields, members in (
        ("reservoirs", ReservoirStart._fields, revision.reservoirs),
        ("sources", Source._fields, revision.sources),
        ("series", SeriesSource._fields, revision.series),
        ("front", FrontPoint._fields, revision.front),
    ):
        fill(table, ("position", *fields), ((i, *member) for i, member in enumerate(members)))
    return replace(revision, number=number)


def insert_rows(
    db: Database, table: str, columns: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Many rows at once; several times as fast as inserting dictionaries."""
    marks = ", ".join("?" * len(columns))
    db.conn.executemany(f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({marks})", rows)


def latest_number(db: Database, day: date) -> int:
    """The day's highest revision; 0 if it has none."""
    found = db.execute("SELECT max(revision) FROM revisions WHERE date = ?", (day.isoformat(),))
    return int(found.fetchone()[0] or 0)


def latest_site(db: Database) -> dict[str, Any] | None:
    """The site's name, time zone and currency, as the newest revision has them."""
    rows = db.query("SELECT site_name, timezone, currency FROM revisions ORDER BY id DESC LIMIT 1")
    return next(rows, None)


def find_plan(db: Database, day: date, as_of: int | None = None) -> Plan | None:
    """The schedule in force on a day, now or as it stood at a revision; None if it has none."""
    with reading(db):
        parts: list[Revision] = []
        for key, number, first_step in db.execute(
            "SELECT id, revision, first_step FROM revisions WHERE date = ? ORDER BY revision DESC",
            (day.isoformat(),),
        ).fetchall():
            if (as_of is None or number <= as_of) and (
                not parts or first_step < parts[0].first_step
            ):
                parts.insert(0, _revision(db, key))
        return Plan(parts) if parts else None


def require_plan(db: Database, day: date, as_of: int | None = None) -> Plan:
    """As `find_plan`, for a day and a revision that an operator asked for."""
    latest = latest_number(db, day)
    if latest and as_of is not None and not 1 <= as_of <= latest:
        raise UsageError(f"{day} has no revision {as_of}; its revisions run from 1 to {latest}")
    if (plan := find_plan(db, day, as_of)) is None:
        raise OpsdError(
            f"{day} has no schedule; make one with `opsd solve --date {day}`,"
            " or see which days have one with `opsd history`"
        )
    return plan


def _revision(db: Database, key: int) -> Revision:
    def rows(table: str, columns: Sequence[str], order: str = "position") -> list[Any]:
        query = f"SELECT {', '.join(columns)} FROM {table} WHERE revision_id = ? ORDER BY {order}"
        return db.execute(query, (key,)).fetchall()

    row = next(db.query("SELECT * FROM revisions WHERE id = ?", (key,)))
    sources: defaultdict[int, dict[str, SourceStep]] = defaultdict(dict)
    for step, name, *values, started, fuel_price in rows("source_steps", _SOURCE_STEP, "step"):
        sources[step][name] = SourceStep._make((*values, bool(started), fuel_price))
    series: defaultdict[int, dict[str, float]] = defaultdict(dict)
    corrected: defaultdict[int, dict[str, float]] = defaultdict(dict)
    for step, name, value, used in rows("series_steps", _SERIES_STEP, "step"):
        series[step][name] = value
        if used is not None:
            corrected[step][name] = used
    reservoirs: defaultdict[int, dict[str, ReservoirStep]] = defaultdict(dict)
    for step, name, *values in rows("reservoir_steps", _RESERVOIR_STEP, "step"):
        reservoirs[step][name] = ReservoirStep(*values)
    errors: defaultdict[int, tuple[float, ...]] = defaultdict(tuple)
    for step, _, mw in rows("forecast_error_steps", _ERROR_STEP, "step, level"):
        errors[step] += (mw,)
    horizon = [
        Step(
            i,
            at,
            time,
            dict(zip(STEP_FIGURES, figures, strict=True)),
            sources[i],
            series[i],
            reservoirs[i],
            errors[i],
            corrected[i],
        )
        for i, at, time, *figures in rows("steps", _STEP, "step")
    ]
    day_steps = len(horizon) - row["look_ahead_steps"]
    fields: dict[str, Any] = {name: row[name] for name in _PLAIN}
    try:
        fields |= {name: json.loads(row[name]) for name in _DOCUMENTS}
        fields |= {name: State(**json.loads(row[name])) for name in _STATES}
    except (TypeError, ValueError) as error:
        raise StoreError(
            f"revision {row['revision']} of {row['date']} is damaged ({error}); restore a backup"
        ) from error
    return Revision(
        date=date.fromisoformat(row["date"]),
        number=row["revision"],
        sources=[
            source._replace(committable=bool(source.committable))
            for source in map(Source._make, rows("sources", Source._fields))
        ],
        series=[
            SeriesSource(name, source, origin, as_of, bool(degraded))
            for name, source, origin, as_of, degraded in rows("series", SeriesSource._fields)
        ],
        front=[FrontPoint(*values) for values in rows("front", FrontPoint._fields)],
        steps=horizon[:day_steps],
        look_ahead=horizon[day_steps:],
        reservoirs=[ReservoirStart(*v) for v in rows("reservoirs", ReservoirStart._fields)],
        **fields,
    )
