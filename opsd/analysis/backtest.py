"""Rolling through past days by the daemon's workflow, into a database of their own."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from math import fsum
from pathlib import Path
from typing import Any

from opsd.analysis.actuals import meters, read_meters, record_readings, unrecorded
from opsd.analysis.resume import REASON as REASON
from opsd.analysis.resume import (
    note_of,
    reads_again,
    refuse_wrong_database,
    standing,
    starting_from,
)
from opsd.analysis.settle_data import read_day, require_actuals
from opsd.analysis.settlement import settle_day
from opsd.errors import OpsdError, StoreError
from opsd.planning.forecasts import Memo
from opsd.planning.initial_conditions import find_initial_conditions
from opsd.planning.request import Request
from opsd.planning.solving import compute
from opsd.planning.workflow import solve_day
from opsd.records import CURTAILMENT
from opsd.site.model import Site
from opsd.store import summaries
from opsd.store.database import open_database, reading, writing
from opsd.store.revisions import add_revision
from opsd.store.settled import add_settled, settled_totals
from opsd.timeline import ONE_DAY, days_between, instant_at

_MEMO_ENTRIES = 200
"""A file for each day would otherwise pile up in memory."""


@dataclass(frozen=True)
class Rolled:
    """The summary of a span, and what this run did towards it."""

    summary: dict[str, Any]
    solved: int
    failures: dict[date, OpsdError]
    unread: dict[date, str] = field(default_factory=dict)
    """Finished days that were kept though their data has gone, each with the reason."""


def backtest(
    live: Site,
    database: Path,
    since: date,
    until: date,
    done: Callable[[date], None],
    *,
    settle: bool = False,
    foresight: bool = False,
) -> Rolled:
    """Solve each day that the database lacks, or whose starting state or data has changed.

    Args:
        settle: also play each plan through the actuals, and plan the next day from how it ended.
        foresight: plan on the actuals, and settle.
    """
    flag = "--foresight" if foresight else "--settle" if settle else None
    site, note = live.rehearsal(database.absolute()), note_of(live, flag)
    if flag:
        require_actuals(site)
    refuse_wrong_database(live.database, database, note)
    memo: Memo = {}
    failures: dict[date, OpsdError] = {}
    unread, solved = {}, 0
    for day in days_between(since - ONE_DAY * _days_to_learn_from(site), until):
        if day >= since:
            request = Request(day, _made_at(site, day), REASON, whole_day=True, note=note)
            try:
                stands, why_unread = standing(site, request, memo)
                if why_unread:
                    unread[day] = why_unread
                elif flag and not stands:
                    _settle(site, request, memo, foresight)
                elif not stands:
                    solve_day(site, request, partial(compute, memo=memo))
                solved += not stands
            except StoreError:
                raise
            except OpsdError as error:
                failures[day] = error
        if day not in unread:
            _record_actuals(site, day, memo)
        if len(memo) > _MEMO_ENTRIES + 4 * len(site.series):
            memo.clear()
        if day >= since:
            done(day)
    return Rolled(summarise(site, since, until), solved, failures, unread)


def summarise(site: Site, since: date, until: date) -> dict[str, Any]:
    """Cost, risk, curtailment by cause, shortfalls and the worst gap of a span."""
    with open_database(site.database) as db, reading(db):
        days = summaries.history(db, since, until)
        curtailed = summaries.curtailment(db, since, until, "all")
        units = summaries.curtailment(db, since, until, "unit")
        on_fallback = summaries.fallback_days(db, since, until)
        settled = settled_totals(db, since, until)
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
        **({"settled": settled} if settled else {}),
    }


def _made_at(site: Site, day: date) -> int:
    """When the daemon would have planned the day. No later actual is known to the solve."""
    return instant_at(day - ONE_DAY, site.tables.daemon.day_ahead_at, site.zone)


def _days_to_learn_from(site: Site) -> int:
    """How many days of actuals the first day's forecasts look back on."""
    weeks = [getattr(one, "weeks", 4) for one in site.series.values() if one.recorded_inputs()]
    return 7 * max(weeks) + 2 if weeks else 0


def _settle(site: Site, request: Request, memo: Memo, foresight: bool) -> None:
    """A day's plan, its revisions and its outcome are recorded together or not at all."""
    request = replace(request, inherited=starting_from(site, request.day), whole_front=False)
    with open_database(site.database) as db:
        conditions = replace(find_initial_conditions(db, site, request), before=None)
    data = read_day(site, conditions, request.now, memo, foresight)
    revisions, settled = settle_day(site, request, conditions, data, memo)
    with open_database(site.database, create=True) as db, writing(db):
        numbers = [add_revision(db, revision).number for revision in revisions]
        add_settled(db, replace(settled, day_ahead_revision=numbers[0]))
        summaries.refresh_day(db, request.day)


def _record_actuals(site: Site, day: date, memo: Memo) -> None:
    """Whatever is there: a backtest needs no actuals unless a series learns from them."""
    if wanted := meters(site) if reads_again(site) else unrecorded(site, day):
        record_readings(site, read_meters(site, day, wanted, site.window(day).end, memo))
