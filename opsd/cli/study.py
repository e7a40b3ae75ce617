"""Asking what was and what would be: replay, backtest and compare."""

import shlex
import time
from pathlib import Path
from typing import Annotated

import typer

from opsd.cli.options import (
    DATE_HELP,
    AsJson,
    Config,
    Day,
    OtherDatabase,
    RevisionNumber,
    Since,
    Until,
    at_most_one,
    find_archive,
    load_site,
    to_date,
    to_span,
)
from opsd.cli.output import complain, days_progress, emit_json, screen, solving_progress
from opsd.cli.review import DEFAULT_DAYS
from opsd.errors import UsageError
from opsd.wording import counted


def replay(
    day: Day,
    revision: RevisionNumber = None,
    as_json: AsJson = False,
    database: OtherDatabase = None,
    config: Config = None,
) -> None:
    """Check a stored schedule, and solve its stored inputs again.

    It exits 1 if the schedule is invalid, or worse than its stored gap allows. Without --revision,
    every revision in force on the day is replayed. No forecast is read and nothing is recorded.

    \b
    Example:
      opsd replay --date 2026-04-09 --database april.db
    """
    from opsd.analysis.replay import replay
    from opsd.report.study import show_replay
    from opsd.store.database import open_database
    from opsd.store.revisions import require_plan

    archive = find_archive(config, database)
    with open_database(archive.path) as db:
        plan = require_plan(db, to_date(day, archive.zone), revision)
    with solving_progress() as progress:
        found = [
            (part, replay(part, progress)) for part in (plan.parts[-1:] if revision else plan.parts)
        ]
    if as_json:
        parts = [{"revision": part.number} | vars(result) for part, result in found]
        emit_json({"valid": not any(result.faults for _, result in found), "revisions": parts})
    else:
        out = screen()
        for count, (part, result) in enumerate(found):
            if count:
                out.line()
            show_replay(out, part, result)
    if any(result.faults for _, result in found):
        raise typer.Exit(1)


def backtest(
    since: Since,
    until: Until,
    database: Annotated[
        Path,
        typer.Option(metavar="FILE", readable=False, help="Where to record; never the live one."),
    ],
    as_json: AsJson = False,
    config: Config = None,
    settle: Annotated[
        bool,
        typer.Option("--settle", help="Also play each plan through the actuals, step by step."),
    ] = False,
    foresight: Annotated[
        bool,
        typer.Option("--foresight", help="Plan on the actuals, and settle: the yardstick."),
    ] = False,
) -> None:
    """Roll through past days, as the daemon would have.

    Each day is planned the day before, and starts from that day's end. The live database is not
    touched and nothing is published. If it is stopped, the same command goes on where it left off.

    \b
    Example:
      opsd backtest --since 2026-04-01 --until 2026-04-28 --database april.db
      opsd backtest --since 2026-04-01 --until 2026-04-28 --database real.db --settle
    """
    from opsd.analysis.backtest import backtest
    from opsd.report.review.settled import show_settled_backtest
    from opsd.report.study import show_backtest
    from opsd.site.read import find_site_file, read_site

    # Settings that are only being tried must not become the live site's last good copy.
    site = read_site(find_site_file(config))
    first, last = to_span(since, until, site.zone)
    try:
        with days_progress(days := (last - first).days + 1) as done:
            rolled = backtest(site, database, first, last, done, settle=settle, foresight=foresight)
    except KeyboardInterrupt:
        complain("the days done so far are kept; the same command goes on from there", "stopped")
        raise
    if as_json:
        emit_json(rolled.summary)
    elif rolled.summary["days"]:
        out = screen()
        show = show_settled_backtest if "settled" in rolled.summary else show_backtest
        show(out, site.tables.site.name, site.tables.site.currency, rolled.summary)
        if kept := rolled.summary["days"] - rolled.solved:
            out.line((f"Resumed: {counted(kept, 'day')} from an earlier run.", "dim"))
        span = f" --since {first}" if days > DEFAULT_DAYS else ""
        command = "history" if "settled" in rolled.summary else "curtailment"
        review = f"opsd {command} --database {shlex.quote(str(database))}"
        out.line((f"Next: {review}{span}", "dim"))
    for day, why in list(rolled.unread.items())[:1]:
        kept_days = counted(len(rolled.unread), "finished day")
        complain(f"kept {kept_days} whose data has gone, first {day}: {why}", "warning")
    for day, error in rolled.failures.items():
        raise type(error)(f"{counted(len(rolled.failures), 'day')} failed, first {day}: {error}")


def compare(
    without: Annotated[str, typer.Option(metavar="NAME", help="The unit or storage to take out.")],
    day: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help=f"{DATE_HELP}  [default: tomorrow]")
    ] = None,
    since: Annotated[
        str | None, typer.Option(metavar="DATE", help="Compare over a span of days instead.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="DATE", help="The span's last day.")] = None,
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Compare days with and without a unit or storage.

    It draws both fronts, and sets cost, risk and curtailment side by side. A span is two
    backtests. Nothing is recorded.

    \b
    Example:
      opsd compare --date tomorrow --without geothermal
      opsd compare --since 2026-04-01 --until 2026-04-28 --without battery
    """
    from opsd.analysis.compare import compare_day, compare_span
    from opsd.outputs.documents import run_document
    from opsd.records import Plan
    from opsd.report.study import show_day_comparison, show_span_comparison

    at_most_one(date=day, since=since)
    at_most_one(date=day, until=until)
    if (since is None) != (until is None):
        raise UsageError("a span needs both --since and --until")
    site = load_site(config)
    if since is not None and until is not None:
        first, last = to_span(since, until, site.zone)
        with days_progress(2 * ((last - first).days + 1)) as done:
            summaries = compare_span(site, without, first, last, done)
        if as_json:
            emit_json(summaries)
        else:
            kinds = {unit.name: str(unit.kind) for unit in site.tables.unit}
            table = site.tables.site
            show_span_comparison(screen(), table.name, without, table.currency, summaries, kinds)
        return
    date = to_date(day or "tomorrow", site.zone)
    with solving_progress() as progress:
        runs = compare_day(site, without, date, time.time(), progress)
    if as_json:
        emit_json({case: run_document(Plan([run])) for case, run in runs.items()})
    else:
        show_day_comparison(screen(), without, runs)
