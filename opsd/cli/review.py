"""Looking back: history, curtailment, actuals and accuracy. None of it imports the solver."""

import time
from datetime import date, timedelta
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from opsd.cli.options import (
    DATE_HELP,
    Archive,
    AsCsv,
    AsJson,
    Config,
    OtherDatabase,
    Since,
    Until,
    at_most_one,
    find_archive,
    load_site,
    to_date,
    to_span,
)
from opsd.cli.output import complain, days_progress, emit, emit_json, screen
from opsd.errors import OpsdError, UsageError
from opsd.wording import counted

if TYPE_CHECKING:
    from opsd.report.screen import Screen

DEFAULT_DAYS = 30
Recorded = tuple[date, date] | None
OptionalSince = Annotated[
    str | None,
    typer.Option(
        metavar="DATE", help=f"The first day, or else {DEFAULT_DAYS} days are shown: {DATE_HELP}"
    ),
]
OptionalUntil = Annotated[
    str | None,
    typer.Option(
        metavar="DATE", help="The last day, included; or else today, or --database's last."
    ),
]


def history(
    since: OptionalSince = None,
    until: OptionalUntil = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    database: OtherDatabase = None,
    config: Config = None,
) -> None:
    """List each day's schedule in force: cost, risk and curtailment.

    Without --until, the days that are planned ahead are listed too.

    \b
    Example:
      opsd history --since 2026-01-01 --csv
    """
    from opsd.documents import rows_csv
    from opsd.store import summaries
    from opsd.store.database import open_database

    at_most_one(json=as_json, csv=as_csv)
    archive = find_archive(config, database)
    with open_database(archive.path) as db:
        recorded = summaries.recorded_span(db)
        first, last = _span(since, until, archive, recorded, ahead=True)
        rows = summaries.history(db, first, last)
        if recorded and not (rows or since or until):
            first, last = _span(None, recorded[1].isoformat(), archive, recorded)
            rows = summaries.history(db, first, last)
    if as_json:
        emit_json(rows)
    elif as_csv:
        emit(rows_csv(summaries.HISTORY_COLUMNS, rows))
    else:
        from opsd.report.review import show_history

        show_history(out := screen(), rows, first, last, archive.currency)
        if not rows:
            _say_what_there_is(out, recorded)


def curtailment(
    since: OptionalSince = None,
    until: OptionalUntil = None,
    by: Annotated[
        Literal["day", "week", "month", "hour", "unit"],
        typer.Option(help="Weeks are ISO weeks; hours are hours of the day."),
    ] = "day",
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    database: OtherDatabase = None,
    config: Config = None,
) -> None:
    """Show how much wind and PV was curtailed, when, and why.

    \b
    Example:
      opsd curtailment --since 2026-01-01 --by month
    """
    from opsd.documents import rows_csv
    from opsd.store import summaries
    from opsd.store.database import open_database, reading

    at_most_one(json=as_json, csv=as_csv)
    archive = find_archive(config, database)
    with open_database(archive.path) as db, reading(db):
        recorded = summaries.recorded_span(db)
        span = _span(since, until, archive, recorded)
        rows, days, whole = (summaries.curtailment(db, *span, key) for key in (by, "day", "all"))
    if as_json:
        emit_json(rows)
    elif as_csv:
        emit(rows_csv(summaries.CURTAILMENT_COLUMNS, rows))
    else:
        from opsd.report.review import show_curtailment

        show_curtailment(out := screen(), by, rows, days, next(iter(whole), None), span)
        if not days:
            _say_what_there_is(out, recorded)


def actuals(since: Since = "yesterday", until: Until = "yesterday", config: Config = None) -> None:
    """Record measured values: each series' actual, each unit's meter.

    The daemon does this for yesterday. Recording a day again replaces its values.

    \b
    Example:
      opsd actuals --since 2026-01-01 --until yesterday
    """
    from opsd.actuals import meters, read_meters, record_readings
    from opsd.forecasts import Memo
    from opsd.timeline import days_between

    site, now = load_site(config), time.time()
    first, last = to_span(since, until, site.zone)
    if not (wanted := meters(site)):
        raise UsageError(
            f"{site.path} measures nothing; give a series an `actual`, or a unit a `measured`"
        )
    if first > (last := min(last, to_date("today", site.zone))):
        raise UsageError(f"{first} has not begun, so nothing is measured yet; give an earlier date")
    memo: Memo = {}
    failures: list[OpsdError] = []
    warnings, days = [], dict.fromkeys(wanted, 0)
    with days_progress((last - first).days + 1) as done:
        for day in days_between(first, last):
            readings = read_meters(site, day, wanted, now, memo)
            record_readings(site, readings)
            days |= {meter: days[meter] + 1 for meter in readings.values}
            failures += readings.failures
            warnings += readings.warnings
            done(day)
    out = screen()
    out.line(("Actuals", "bold"), f"  {first} to {last}")
    rows = [(m.kind, m.name, str(m.source), str(count)) for m, count in days.items()]
    out.table(["of", "name", "from", "days recorded"], rows, (0, 1, 2))
    for warning in warnings[:10]:
        complain(warning, "warning")
    if failures:
        worst = max(failures, key=lambda error: error.exit_status)
        raise type(worst)(
            f"{counted(len(failures), 'reading')} failed, the rest are recorded: {worst}"
        )


def accuracy(
    since: OptionalSince = None,
    until: OptionalUntil = None,
    as_json: AsJson = False,
    database: OtherDatabase = None,
    config: Config = None,
) -> None:
    """Show each forecast's bias and mean absolute error.

    \b
    Example:
      opsd accuracy --since 2026-01-01
    """
    from opsd.store.database import open_database
    from opsd.store.summaries import accuracy, recorded_span

    archive = find_archive(config, database)
    with open_database(archive.path) as db:
        span = _span(since, until, archive, recorded_span(db))
        rows = accuracy(db, *span)
    if as_json:
        emit_json(rows)
    else:
        from opsd.report.review import show_accuracy

        show_accuracy(screen(), rows, *span)


def _span(
    since: str | None, until: str | None, archive: Archive, recorded: Recorded, ahead: bool = False
) -> tuple[date, date]:
    """The days asked for. Another database is not about today, so its own days are the default."""
    from opsd.timeline import check_span

    own = None if archive.is_live else recorded
    last = to_date(until or "today", archive.zone) if until or not own else own[1]
    first = to_date(since, archive.zone) if since else last - timedelta(DEFAULT_DAYS - 1)
    if own and not since:
        first = min(max(first, own[0]), last)
    if not until:
        last = max(last, first, recorded[1] if recorded and (ahead or first > last) else last)
    check_span(first, last)
    return first, last


def _say_what_there_is(out: "Screen", recorded: Recorded) -> None:
    if recorded is None:
        out.line("Nothing is recorded yet; `opsd solve` makes the first schedule.")
    else:
        out.line(f"For what is recorded, add --since {recorded[0]} --until {recorded[1]}.")
