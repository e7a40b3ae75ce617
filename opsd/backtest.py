"""Rolling through past days as the daemon would have, into a database of their own."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import date
from functools import partial
from json import dumps
from pathlib import Path
from typing import Any

from opsd.actuals import read_meters, record_readings, unrecorded
from opsd.basis import handover
from opsd.errors import OpsdError, StoreError, UsageError
from opsd.forecasts import Memo
from opsd.inputs import plant_of
from opsd.records import CURTAILMENT
from opsd.request import Request
from opsd.site.model import Site
from opsd.solving import compute
from opsd.store import summaries
from opsd.store.database import open_database
from opsd.store.revisions import find_plan
from opsd.timeline import ONE_DAY, days_between, instant_at
from opsd.workflow import solve_day

REASON = "backtest"
_MEMO_ENTRIES = 200
"""A file for each day would otherwise pile up in memory."""


@dataclass(frozen=True)
class Rolled:
    """The summary of a span, and what this run did towards it."""

    summary: dict[str, Any]
    solved: int
    failures: dict[date, OpsdError]


def backtest(
    live: Site, database: Path, since: date, until: date, done: Callable[[date], None]
) -> Rolled:
    """Solve each day that the database lacks, or whose starting state has changed."""
    site = live.rehearsal(database.absolute())
    _refuse_wrong_database(live, site)
    memo: Memo = {}
    failures: dict[date, OpsdError] = {}
    solved = 0
    learns = max(
        (getattr(one, "weeks", 4) for one in site.series.values() if one.recorded_inputs()),
        default=0,
    )
    for day in days_between(since - ONE_DAY * (7 * learns + 2), since - ONE_DAY) if learns else ():
        _record_actuals(site, day, memo)
    for day in days_between(since, until):
        if not _is_current(site, day):
            made_at = instant_at(day - ONE_DAY, site.tables.daemon.day_ahead_at, site.zone)
            try:
                solve_day(site, Request(day, made_at, REASON), partial(compute, memo=memo))
                solved += 1
            except StoreError:
                raise
            except OpsdError as error:
                failures[day] = error
        _record_actuals(site, day, memo)
        if len(memo) > _MEMO_ENTRIES + 4 * len(site.series):
            memo.clear()
        done(day)
    return Rolled(summarise(site.database, since, until), solved, failures)


def summarise(database: Path, since: date, until: date) -> dict[str, Any]:
    """Cost, risk, curtailment by cause, shortfalls and the worst gap of a span."""
    with open_database(database) as db:
        days = summaries.history(db, since, until)
        curtailed = summaries.curtailment(db, since, until, "all")
        units = summaries.curtailment(db, since, until, "unit")
    keys = (*CURTAILMENT, "rate")
    return {
        "since": since.isoformat(),
        "until": until.isoformat(),
        "days": len(days),
        "missing_days": (until - since).days + 1 - len(days),
        **{k: sum(day[k] for day in days) for k in ("cost", "risk", "unserved_mwh", "surplus_mwh")},
        "shortfall_days": [day["date"] for day in days if day["status"] == "shortfall"],
        "worst_gap": max((day["gap"] for day in days), default=None),
        "curtailment": {key: curtailed[0][key] if curtailed else 0.0 for key in keys},
        "curtailment_by_unit": {row["period"]: {key: row[key] for key in keys} for row in units},
    }


def _is_current(site: Site, day: date) -> bool:
    with open_database(site.database) as db:
        plan = find_plan(db, day)
        return plan is not None and plan.latest.inherited == handover(find_plan(db, day - ONE_DAY))


def _record_actuals(site: Site, day: date, memo: Memo) -> None:
    """Whatever is there: a backtest needs no actuals unless a series learns from them."""
    if wanted := unrecorded(site, day):
        record_readings(site, read_meters(site, day, wanted, site.window(day).end, memo))


def _refuse_wrong_database(live: Site, site: Site) -> None:
    target = site.database
    both_exist = target.exists() and live.database.exists()
    if target.resolve() == live.database.resolve() or (
        both_exist and target.samefile(live.database)
    ):
        raise UsageError(f"--database {target} is the site's live database; name a new file")
    with open_database(target) as db:
        if db.table("revisions").count_where("reason != ?", [REASON]):
            raise UsageError(f"--database {target} holds real schedules; name a new file")
        span = summaries.recorded_span(db)
        plan = find_plan(db, span[1]) if span else None
    if plan is None:
        return
    old, tables = plan.latest, site.tables
    choice = {key: old.settings["choice"][key] for key in type(tables.choice).model_fields}
    if (dumps(old.plant), old.settings["solver"], choice, old.timezone) != (
        dumps(asdict(plant_of(site))),
        tables.solver.model_dump(),
        tables.choice.model_dump(),
        tables.site.timezone,
    ):
        raise UsageError(
            f"--database {target} was begun with another plant or other settings, and a backtest"
            " would mix the two; name a new file"
        )
