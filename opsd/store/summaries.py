"""Each day's totals, kept beside its revisions so that ten years answer at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING, Any

from opsd.records import CAUSES, CURTAILMENT, Plan
from opsd.store.revisions import find_plan, insert_rows

if TYPE_CHECKING:
    from sqlite_utils import Database

METERED = ("metered_available_mwh", "metered_curtailed_mwh")
HISTORY_COLUMNS = (
    *("date", "revision", "status", "cost", "risk", "curtailed_mwh", "unserved_mwh"),
    *("surplus_mwh", "gap", "whole_day"),
)
CURTAILMENT_COLUMNS = (
    *("period", "available_mwh", "curtailed_mwh", "rate", *CAUSES),
    *("days", *METERED, "metered_rate"),
)
_PERIODS = {
    "day": ("days", "date"),
    # An ISO week belongs to the year of its Thursday.
    "week": (
        "days",
        "printf('%s-W%02d', strftime('%Y', date, '-3 days', 'weekday 4'),"
        " (strftime('%j', date, '-3 days', 'weekday 4') + 6) / 7)",
    ),
    "month": ("days", "substr(date, 1, 7)"),
    "hour": ("unit_hours", "hour"),
    "unit": ("unit_hours", "unit"),
    "all": ("days", "'total'"),
}


def refresh_day(db: Database, day: date) -> None:
    """Work a day's totals out again. The caller holds the write lock."""
    if (plan := find_plan(db, day)) is None:
        return
    key = day.isoformat()
    hours = list(_unit_hours(db, plan))
    db.execute("DELETE FROM unit_hours WHERE date = ?", (key,))
    columns = ("date", "hour", "unit", *CURTAILMENT, *METERED)
    insert_rows(db, "unit_hours", columns, ((key, *row) for row in hours))
    metered = [row[-2:] for row in hours if row[-1] is not None]
    totals: dict[str, object] = {name: plan.total(name) for name in ("cost", "risk", *CURTAILMENT)}
    totals |= {
        "date": key,
        "revision": plan.latest.number,
        "status": plan.status,
        "unserved_mwh": plan.energy_mwh("unserved_mw"),
        "surplus_mwh": plan.energy_mwh("surplus_mw"),
        "gap": max(part.gap for part in plan.parts),
        "whole_day": plan.steps[0].index == 0,
    }
    totals |= dict(zip(METERED, map(sum, zip(*metered, strict=True)), strict=False))
    db.execute("DELETE FROM days WHERE date = ?", (key,))
    insert_rows(db, "days", list(totals), [list(totals.values())])


def recorded_span(db: Database) -> tuple[date, date] | None:
    """The first and the last day that have a schedule."""
    first, last = db.execute("SELECT min(date), max(date) FROM days").fetchone()
    return (date.fromisoformat(first), date.fromisoformat(last)) if first else None


def history(db: Database, since: date, until: date) -> list[dict[str, Any]]:
    """A row for each day that has a schedule."""
    rows = db.query(
        f"SELECT {', '.join(HISTORY_COLUMNS)} FROM days WHERE date BETWEEN ? AND ? ORDER BY date",
        (since.isoformat(), until.isoformat()),
    )
    return [row | {"whole_day": bool(row["whole_day"])} for row in rows]


def curtailment(db: Database, since: date, until: date, by: str) -> list[dict[str, Any]]:
    """Curtailment by day, week, month, hour, unit, or `all`. Rates are ratios of sums."""
    table, period = _PERIODS[by]
    sums = ", ".join(f"sum({name}) AS {name}" for name in (*CURTAILMENT, *METERED))
    rows = db.query(
        f"SELECT {period} AS period, {sums}, count(DISTINCT date) AS days FROM {table}"
        " WHERE date BETWEEN ? AND ? GROUP BY 1 ORDER BY 1",
        (since.isoformat(), until.isoformat()),
    )
    return [_with_rates(row) for row in rows]


def _with_rates(row: dict[str, Any]) -> dict[str, Any]:
    def rate(prefix: str) -> float | None:
        available, curtailed = row[f"{prefix}available_mwh"], row[f"{prefix}curtailed_mwh"]
        return None if available is None else min(curtailed / available, 1.0) if available else 0.0

    row |= {"rate": rate(""), "metered_rate": rate("metered_")}
    return {name: row[name] for name in CURTAILMENT_COLUMNS}


def _unit_hours(db: Database, plan: Plan) -> Iterator[tuple[Any, ...]]:
    """A step's causes go to its units in proportion to what each curtails."""
    hours = plan.step_hours
    planned: defaultdict[tuple[int, str], list[list[float]]] = defaultdict(list)
    metered: defaultdict[tuple[int, str], list[list[float]]] = defaultdict(list)
    for part in plan.parts:
        for source in part.sources:
            if source.kind not in ("wind", "pv"):
                continue
            output = _actual_values(db, plan, "unit", source.name)
            resource = _actual_values(db, plan, "series", source.available_series)
            for step in plan.steps_of(part):
                own, key = step.sources[source.name], (int(step.time[11:13]), source.name)
                curtailed = own.curtailed_mwh or 0.0
                share = curtailed / step.figures["curtailed_mwh"] if curtailed else 0.0
                causes = [share * step.figures[cause] for cause in CAUSES]
                planned[key].append([own.available_mw * hours, curtailed, *causes])
                if step.instant in output:
                    rating = source.max_mw or 0.0
                    forecast = min(step.series.get(source.available_series or "", rating), rating)
                    # Less than the forecast allowed means an outage, which caps the actual too.
                    ceiling = own.available_mw if own.available_mw < forecast - 1e-9 else rating
                    possible = min(resource.get(step.instant, own.available_mw), ceiling)
                    made = max(output[step.instant], 0.0)
                    metered[key].append(
                        [max(possible, made) * hours, max(possible - made, 0) * hours]
                    )
    for key, rows in planned.items():
        measured = map(sum, zip(*metered[key], strict=True)) if metered[key] else (None, None)
        yield *key, *map(sum, zip(*rows, strict=True)), *measured


def _actual_values(db: Database, plan: Plan, kind: str, name: str | None) -> dict[int, float]:
    return dict(
        db.execute(
            "SELECT instant, value FROM actuals WHERE kind = ? AND name = ?"
            " AND instant BETWEEN ? AND ? AND step_minutes = ?",
            (kind, name, plan.steps[0].instant, plan.steps[-1].instant, plan.latest.step_minutes),
        )
    )
