"""Each day's totals, kept beside its revisions so that ten years answer at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from math import fsum
from typing import TYPE_CHECKING, Any

from opsd.records import CAUSES, CURTAILMENT, Outage, Plan, Source, Step
from opsd.store.outages import outages
from opsd.store.revisions import find_plan, insert_rows
from opsd.store.settled import settled_history

if TYPE_CHECKING:
    from sqlite_utils import Database

Row = dict[str, Any]
METERED = (
    *("metered_available_mwh", "metered_curtailed_mwh"),
    *("metered_planned_mwh", "metered_on_forecast_mwh"),
)
"""Over the steps that have a reading: what was on offer, what of it was not made, what the plan
curtailed, and how much of the shortfall is measured against a forecast for want of an actual."""
HISTORY_COLUMNS = (
    *("date", "revision", "status", "cost", "risk", "curtailed_mwh", "unserved_mwh"),
    *("surplus_mwh", "gap", "whole_day"),
)
CURTAILMENT_COLUMNS = (
    *("period", "available_mwh", "curtailed_mwh", "rate", *CAUSES),
    *("days", *METERED, "metered_rate"),
)
ACCURACY_COLUMNS = ("series", "days", "steps", "bias", "mae", "mean_actual")

_UNMETERED = (None,) * len(METERED)
_SUMS = ", ".join(f"sum({name}) AS {name}" for name in (*CURTAILMENT, *METERED))
_SETTLED_SUMS = (
    "sum(available_mwh) AS available_mwh, sum(curtailed_mwh) AS curtailed_mwh,"
    " coalesce(min(sum(curtailed_mwh) / sum(available_mwh), 1.0), 0.0) AS rate"
)
_PERIODS = {
    "day": "date",
    # An ISO week belongs to the year of its Thursday.
    "week": "printf('%s-W%02d', strftime('%Y', date, '-3 days', 'weekday 4'),"
    " (strftime('%j', date, '-3 days', 'weekday 4') + 6) / 7)",
    "month": "substr(date, 1, 7)",
    "hour": "hour",
    "unit": "unit",
    "all": "'total'",
}


def refresh_day(db: Database, day: date) -> None:
    """Work a day's totals out again. The caller holds the write lock."""
    if (plan := find_plan(db, day)) is None:
        return
    key = day.isoformat()
    for table in ("days", "hours", "unit_days", "unit_hours", "series_days"):
        db.execute(f"DELETE FROM {table} WHERE date = ?", (key,))
    columns = ("date", "hour", "unit", *CURTAILMENT, *METERED)
    insert_rows(db, "unit_hours", columns, [(key, *row) for row in _unit_hours(db, plan)])
    for table, group in (("hours", "hour"), ("unit_days", "unit")):
        db.execute(
            f"INSERT INTO {table} SELECT date, {group}, {_SUMS} FROM unit_hours"
            f" WHERE date = ? GROUP BY {group}",
            (key,),
        )
    totals = next(db.query(f"SELECT {_SUMS} FROM unit_days WHERE date = ?", (key,)))
    totals |= {name: plan.total(name) for name in ("cost", "risk", *CURTAILMENT)}
    totals |= {
        "date": key,
        "revision": plan.latest.number,
        "status": plan.status,
        "unserved_mwh": plan.energy_mwh("unserved_mw"),
        "surplus_mwh": plan.energy_mwh("surplus_mw"),
        "gap": max(part.gap for part in plan.parts),
        "whole_day": plan.steps[0].index == 0,
    }
    insert_rows(db, "days", list(totals), [list(totals.values())])
    db.execute(
        """
        INSERT INTO series_days
        SELECT s.date, f.name, count(*), sum(s.step_minutes),
            avg(f.value - a.value), avg(abs(f.value - a.value)), avg(abs(a.value))
        FROM steps_in_force s
        CROSS JOIN series_steps f ON f.revision_id = s.revision_id AND f.step = s.step
        CROSS JOIN actuals a ON a.kind = 'series' AND a.name = f.name AND a.instant = s.instant
            AND a.step_minutes = s.step_minutes
        WHERE s.date = ? GROUP BY f.name
        """,
        (key,),
    )


def recorded_span(db: Database) -> tuple[date, date] | None:
    """The first and the last day that have a schedule."""
    first, last = db.execute("SELECT min(date), max(date) FROM days").fetchone()
    return (date.fromisoformat(first), date.fromisoformat(last)) if first else None


def curtailable_units(db: Database) -> list[str]:
    """Every wind and PV unit that any schedule in force has."""
    return [name for (name,) in db.execute("SELECT DISTINCT unit FROM unit_days ORDER BY 1")]


def history(db: Database, since: date, until: date) -> list[Row]:
    """A row for each day that has a schedule."""
    found = db.query(
        f"SELECT {', '.join(HISTORY_COLUMNS)} FROM days WHERE date BETWEEN ? AND ? ORDER BY date",
        (since.isoformat(), until.isoformat()),
    )
    rows = [row | {"whole_day": bool(row["whole_day"])} for row in found]
    return _with_settled(rows, "date", settled_history(db, since, until))


def fallback_days(db: Database, since: date, until: date) -> list[str]:
    """The days whose schedule in force rests on a stand-in for any series."""
    rows = db.execute(
        "SELECT DISTINCT date FROM revisions JOIN series ON revision_id = id WHERE degraded"
        " AND first_step < in_force_before_step AND date BETWEEN ? AND ? ORDER BY date",
        (since.isoformat(), until.isoformat()),
    )
    return [day for (day,) in rows]


def curtailment(
    db: Database, since: date, until: date, by: str, unit: str | None = None
) -> list[Row]:
    """Curtailment by day, week, month, hour, unit, or `all`. Rates are ratios of sums."""
    if by == "hour":
        table = "hours" if unit is None else "unit_hours"
    else:
        table = "days" if unit is None and by != "unit" else "unit_days"

    def summed(sums: str, table: str) -> Iterator[Row]:
        return db.query(
            f"SELECT {_PERIODS[by]} AS period, {sums} FROM {table}"
            f" WHERE date BETWEEN :since AND :until {'' if unit is None else 'AND unit = :unit'}"
            " GROUP BY 1 ORDER BY 1",
            {"since": since.isoformat(), "until": until.isoformat(), "unit": unit},
        )

    rows = [_with_rates(row) for row in summed(f"{_SUMS}, count(*) AS days", table)]
    settled = {row.pop("period"): row for row in summed(_SETTLED_SUMS, "settled_unit_hours")}
    return _with_settled(rows, "period", settled)


def accuracy(db: Database, since: date, until: date) -> list[Row]:
    """Each series' error, forecast less actual, over the steps in force that have both."""
    means = (f"sum({name} * minutes) / sum(minutes) AS {name}" for name in ACCURACY_COLUMNS[3:])
    rows = db.query(
        f"SELECT series, count(*) AS days, sum(steps) AS steps, {', '.join(means)}"
        " FROM series_days WHERE date BETWEEN ? AND ? GROUP BY 1 ORDER BY 1",
        (since.isoformat(), until.isoformat()),
    )
    return list(rows)


def _with_settled(rows: list[Row], key: str, settled: dict[Any, Row]) -> list[Row]:
    return [row | {"settled": settled[row[key]]} if row[key] in settled else row for row in rows]


def _with_rates(row: Row) -> Row:
    def rate(prefix: str) -> float | None:
        available, curtailed = row[f"{prefix}available_mwh"], row[f"{prefix}curtailed_mwh"]
        return None if available is None else min(curtailed / available, 1.0) if available else 0.0

    row |= {"rate": rate(""), "metered_rate": rate("metered_")}
    return {name: row[name] for name in CURTAILMENT_COLUMNS}


def _unit_hours(db: Database, plan: Plan) -> Iterator[tuple[Any, ...]]:
    """A step's causes go to its units in proportion to what each curtails."""
    hours, step_s = plan.step_hours, 60 * plan.latest.step_minutes
    standing = outages(db, plan.steps[0].instant, plan.steps[-1].instant + step_s)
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
                if step.instant not in output:
                    continue
                out = (one for one in standing if one.touches(step.instant, step.instant + step_s))
                offered_mw = resource.get(step.instant, own.available_mw)
                made_mwh = max(output[step.instant], 0.0) * hours
                possible_mwh = max(
                    min(offered_mw, _ceiling_mw(source, step, out)) * hours, made_mwh
                )
                lost_mwh = possible_mwh - made_mwh
                on_forecast = source.available_series is not None and step.instant not in resource
                metered[key].append([possible_mwh, lost_mwh, curtailed, lost_mwh * on_forecast])
    for key, rows in planned.items():
        measured = map(fsum, zip(*metered[key], strict=True)) if metered[key] else _UNMETERED
        yield *key, *map(fsum, zip(*rows, strict=True)), *measured


def _ceiling_mw(source: Source, step: Step, standing: Iterable[Outage]) -> float:
    """The most that a unit could have made in any weather: an outage is not curtailment."""
    rating, allowed = source.max_mw or 0.0, step.sources[source.name].available_mw
    forecasts = {**step.series, **step.corrected}
    forecast = min(forecasts.get(source.available_series or "", rating), rating)
    # The schedule may have been held to an outage that has been removed since.
    ceiling = allowed if allowed < forecast - 1e-9 else rating
    return min([ceiling, *(outage.mw for outage in standing if outage.name == source.name)])


def _actual_values(db: Database, plan: Plan, kind: str, name: str | None) -> dict[int, float]:
    return dict(
        db.execute(
            "SELECT instant, value FROM actuals WHERE kind = ? AND name = ?"
            " AND instant BETWEEN ? AND ? AND step_minutes = ?",
            (kind, name, plan.steps[0].instant, plan.steps[-1].instant, plan.latest.step_minutes),
        )
    )
