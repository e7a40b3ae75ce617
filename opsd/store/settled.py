"""The days of a backtest as they went, once their plans were played through the actuals."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date
from functools import cached_property
from math import fsum
from typing import TYPE_CHECKING, Any

from opsd.errors import StoreError
from opsd.records import (
    FrontPoint,
    Plan,
    ReservoirStart,
    ReservoirStep,
    Revision,
    SeriesSource,
    Source,
    SourceStep,
    Step,
)
from opsd.state import State
from opsd.store.revisions import insert_rows, latest_number

if TYPE_CHECKING:
    from sqlite_utils import Database

Row = dict[str, Any]
SETTLED_FIGURES = ("cost", "risk", "unserved_mwh", "surplus_mwh", "curtailed_mwh", "starts")
_MEMBERS: dict[str, Any] = {
    "sources": Source,
    "series": SeriesSource,
    "front": FrontPoint,
    "reservoirs": ReservoirStart,
}


@dataclass(frozen=True)
class Settled:
    """The outcome of a day in a settled backtest."""

    outcome: Revision
    """In the shape of a revision over the whole day, whose inputs are the actuals.

    Its steps' `cost` includes `cost_imbalance`. Its front and its bound say nothing.
    """
    end: State
    """What the next day is planned from."""
    value_of_lost_load_per_mwh: float | None = None
    foresight: bool = False
    """Whether the day was planned on the actuals."""
    data_digest: str = ""
    """Of the series that it was settled on, so that a resumed backtest sees them change."""
    day_ahead_revision: int | None = None
    """The number of the plan made the day before. The day's later revisions were made in it."""
    notes: Sequence[str] = ()
    """Warnings about the actuals, and where they forced the plant past its plan or limits."""

    @cached_property
    def day(self) -> Plan:
        """The outcome, to be read as any schedule is."""
        return Plan([self.outcome])

    @property
    def figures(self) -> dict[str, float]:
        """A value for each of `SETTLED_FIGURES`. The risk is that of failures alone."""
        return {
            "cost": self.day.total("cost"),
            "risk": self.day.total("risk"),
            "unserved_mwh": self.day.energy_mwh("unserved_mw"),
            "surplus_mwh": self.day.energy_mwh("surplus_mw"),
            "curtailed_mwh": self.day.total("curtailed_mwh"),
            "starts": self.day.starts,
        }

    @property
    def total(self) -> float | None:
        """The cost, with unserved energy and risk at the value of lost load; None without one."""
        if (value := self.value_of_lost_load_per_mwh) is None:
            return None
        figures = self.figures
        return figures["cost"] + value * (figures["unserved_mwh"] + figures["risk"])


def add_settled(db: Database, settled: Settled) -> None:
    """Record a settled day in place of any before. The caller holds the write lock."""
    day = settled.outcome.date
    remove_settled(db, day)
    row = {"date": day.isoformat(), **settled.figures, "total": settled.total}
    row["revisions"] = latest_number(db, day) - (settled.day_ahead_revision or 0)
    row["foresight"] = settled.foresight
    row["record"] = json.dumps(asdict(settled), default=date.isoformat)
    insert_rows(db, "settled_days", list(row), [list(row.values())])
    sums: defaultdict[tuple[int, str], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for step in settled.outcome.steps:
        for name, own in step.sources.items():
            if own.curtailed_mwh is not None:
                found = sums[int(step.time[11:13]), name]
                found[0] += own.available_mw * settled.day.step_hours
                found[1] += own.curtailed_mwh
    columns = ("date", "hour", "unit", "available_mwh", "curtailed_mwh")
    rows = [(day.isoformat(), *key, *values) for key, values in sums.items()]
    insert_rows(db, "settled_unit_hours", columns, rows)


def remove_settled(db: Database, day: date) -> None:
    """Forget how a day went. The caller holds the write lock."""
    for table in ("settled_days", "settled_unit_hours"):
        db.execute(f"DELETE FROM {table} WHERE date = ?", (day.isoformat(),))


def find_settled(db: Database, day: date) -> Settled | None:
    """How a day went; None unless a backtest has settled it."""
    query = "SELECT record FROM settled_days WHERE date = ?"
    if (row := db.execute(query, (day.isoformat(),)).fetchone()) is None:
        return None
    try:
        record = json.loads(row[0])
        parts = {"outcome": _revision(record["outcome"]), "end": State(**record["end"])}
        return Settled(**record | parts)
    except (KeyError, TypeError, ValueError) as error:
        raise StoreError(
            f"the settled record of {day} is damaged ({error}); run the backtest into a new file"
        ) from error


def settled_history(db: Database, since: date, until: date) -> dict[str, Row]:
    """The figures and the total of each settled day, by its date."""
    rows = db.query(
        f"SELECT date, {', '.join(SETTLED_FIGURES)}, total FROM settled_days"
        " WHERE date BETWEEN ? AND ? ORDER BY date",
        (since.isoformat(), until.isoformat()),
    )
    return {row.pop("date"): row for row in rows}


def settled_totals(db: Database, since: date, until: date) -> Row | None:
    """The sums of the settled days; None if there are none."""
    if not (days := settled_history(db, since, until)):
        return None
    sums: Row = {key: fsum(day[key] for day in days.values()) for key in SETTLED_FIGURES}
    totals = [day["total"] for day in days.values()]
    span = since.isoformat(), until.isoformat()
    available_mwh, revisions, foresight = db.execute(
        "SELECT (SELECT total(available_mwh) FROM settled_unit_hours WHERE date BETWEEN ?1 AND ?2),"
        " sum(revisions), max(foresight) FROM settled_days WHERE date BETWEEN ?1 AND ?2",
        span,
    ).fetchone()
    return sums | {
        "starts": round(sums["starts"]),
        "total": None if None in totals else fsum(totals),
        "available_mwh": available_mwh,
        "days": len(days),
        "shortfall_days": [
            d for d, day in days.items() if day["unserved_mwh"] or day["surplus_mwh"]
        ],
        "revisions": revisions,
        "foresight": bool(foresight),
    }


def _revision(record: Row) -> Revision:
    parts: Row = {key: list(map(kind._make, record[key])) for key, kind in _MEMBERS.items()}
    parts |= {key: State(**record[key]) for key in ("inherited", "measured")}
    parts |= {"date": date.fromisoformat(record["date"]), "steps": [*map(_step, record["steps"])]}
    return Revision(**record | parts)


def _step(record: Row) -> Step:
    parts: Row = {
        "sources": {name: SourceStep(*own) for name, own in record["sources"].items()},
        "reservoirs": {name: ReservoirStep(*own) for name, own in record["reservoirs"].items()},
        "forecast_error_mw": (),
    }
    return Step(**record | parts)
