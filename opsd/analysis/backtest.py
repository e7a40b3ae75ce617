"""Rolling through past days by the daemon's workflow, into a database of their own."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from math import fsum
from pathlib import Path
from typing import Any

from adapters import AdapterError
from opsd.analysis.actuals import meters, read_meters, record_readings, unrecorded
from opsd.errors import OpsdError, StoreError, UsageError
from opsd.planning.forecasts import Memo, open_series
from opsd.planning.initial_conditions import handover
from opsd.planning.request import Request
from opsd.planning.solving import compute
from opsd.planning.workflow import solve_day
from opsd.records import CURTAILMENT, Revision
from opsd.site.fingerprint import fingerprint
from opsd.site.model import Site
from opsd.store import summaries
from opsd.store.database import open_database, reading
from opsd.store.revisions import find_plan
from opsd.timeline import ONE_DAY, days_between, instant_at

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
    """Solve each day that the database lacks, or whose starting state or data has changed."""
    site, note = live.rehearsal(database.absolute()), f"settings {fingerprint(live)}"
    _refuse_wrong_database(live.database, database, note)
    memo: Memo = {}
    failures: dict[date, OpsdError] = {}
    solved = 0
    for day in days_between(since - ONE_DAY * _days_to_learn_from(site), until):
        if day >= since and not _is_current(site, day, memo):
            request = Request(day, _made_at(site, day), REASON, whole_day=True, note=note)
            try:
                solve_day(site, request, partial(compute, memo=memo))
                solved += 1
            except StoreError:
                raise
            except OpsdError as error:
                failures[day] = error
        _record_actuals(site, day, memo)
        if len(memo) > _MEMO_ENTRIES + 4 * len(site.series):
            memo.clear()
        if day >= since:
            done(day)
    return Rolled(summarise(site, since, until), solved, failures)


def summarise(site: Site, since: date, until: date) -> dict[str, Any]:
    """Cost, risk, curtailment by cause, shortfalls and the worst gap of a span."""
    with open_database(site.database) as db, reading(db):
        days = summaries.history(db, since, until)
        curtailed = summaries.curtailment(db, since, until, "all")
        units = summaries.curtailment(db, since, until, "unit")
        on_fallback = summaries.fallback_days(db, since, until)
    keys = (*CURTAILMENT, "rate")
    return {
        "since": since.isoformat(),
        "until": until.isoformat(),
        "days": len(days),
        "missing_days": (until - since).days + 1 - len(days),
        **{
            k: fsum(day[k] for day in days) for k in ("cost", "risk", "unserved_mwh", "surplus_mwh")
        },
        "risk_model": site.tables.risk.model,
        "shortfall_days": [day["date"] for day in days if day["status"] == "shortfall"],
        "fallback_days": on_fallback,
        "worst_gap": max((day["gap"] for day in days), default=None),
        "curtailment": {key: curtailed[0][key] if curtailed else 0.0 for key in keys},
        "curtailment_by_unit": {row["period"]: {key: row[key] for key in keys} for row in units},
    }


def _made_at(site: Site, day: date) -> int:
    """When the daemon would have planned the day. No later actual is known to the solve."""
    return instant_at(day - ONE_DAY, site.tables.daemon.day_ahead_at, site.zone)


def _days_to_learn_from(site: Site) -> int:
    """How many days of actuals the first day's forecasts look back on."""
    weeks = [getattr(one, "weeks", 4) for one in site.series.values() if one.recorded_inputs()]
    return 7 * max(weeks) + 2 if weeks else 0


def _reads_again(site: Site) -> bool:
    """Files cost nothing to look at again; a service's quota would run out."""
    return not any(adapter.remote for adapter in site.series.values())


def _is_current(site: Site, day: date, memo: Memo) -> bool:
    with open_database(site.database) as db:
        plan = find_plan(db, day)
        if plan is None or plan.latest.inherited != handover(find_plan(db, day - ONE_DAY)):
            return False
    return not _reads_again(site) or _has_same_data(site, plan.latest, memo)


def _has_same_data(site: Site, revision: Revision, memo: Memo) -> bool:
    resolver = open_series(site, _made_at(site, revision.date), memo)
    try:
        return all(
            resolver.resolve(name, site.window(revision.date)).values.tolist()
            == [step.series[name] for step in revision.steps]
            for name in site.dispatch_series()
        )
    except AdapterError:
        # The files have been cleared away since, which is no reason to lose the day.
        return True


def _record_actuals(site: Site, day: date, memo: Memo) -> None:
    """Whatever is there: a backtest needs no actuals unless a series learns from them."""
    if wanted := meters(site) if _reads_again(site) else unrecorded(site, day):
        record_readings(site, read_meters(site, day, wanted, site.window(day).end, memo))


def _refuse_wrong_database(live: Path, target: Path, note: str) -> None:
    own, real = live.resolve(), target.resolve()
    taken = [Path(f"{own}{suffix}") for suffix in ("", "-wal", "-shm", "-journal", ".lock")]
    if real in taken or (real.exists() and own.exists() and real.samefile(own)):
        raise UsageError(
            f"--database {target} is the site's live database, or goes with it; name a new file"
        )
    with open_database(target) as db:
        revisions = db.table("revisions")
        if revisions.count_where("reason != ?", [REASON]):
            raise UsageError(f"--database {target} holds real schedules; name a new file")
        if revisions.count_where("note != ?", [note]):
            raise UsageError(
                f"--database {target} was begun with other settings than the site file has now,"
                " and a backtest would mix the two; name a new file, or delete that one"
            )
