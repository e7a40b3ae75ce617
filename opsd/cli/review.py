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
    is_default,
    load_site,
    to_date,
    to_span,
)
from opsd.cli.output import complain, days_progress, emit, emit_json, screen
from opsd.errors import OpsdError, UsageError
from opsd.wording import counted, suggestion

if TYPE_CHECKING:
    from opsd.report.review.span import Span
    from opsd.report.screen import Screen

DEFAULT_DAYS = 30
_WARNINGS_SHOWN = 10
Recorded = tuple[date, date] | None
OptionalSince = Annotated[
    str | None,
    typer.Option(
        metavar="DATE",
        help=f"The first day: {DATE_HELP} Without it, {DEFAULT_DAYS} days are shown.",
    ),
]
OptionalUntil = Annotated[
    str | None,
    typer.Option(
        metavar="DATE",
        help="The last day, included. Without it, today; with --database, its last day.",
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
    """List each day's cost, risk and curtailment.

    Only the schedule in force counts. Without --until, the days that are planned ahead are listed
    too. A day with no schedule shows as missing, and has no row in JSON or CSV.

    \b
    Example:
      opsd history --since 2026-01-01 --csv
    """
    from opsd.outputs.settled import settled_csv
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
        emit(settled_csv(summaries.HISTORY_COLUMNS, rows))
    else:
        from opsd.report.review.history import show_history
        from opsd.report.review.span import Span

        show_history(out := screen(), span := Span(first, last, rows), archive.currency)
        _say_what_there_is(out, span, recorded, since)


def curtailment(
    since: OptionalSince = None,
    until: OptionalUntil = None,
    by: Annotated[
        Literal["day", "week", "month", "hour", "unit"] | None,
        typer.Option(
            help="A table with a row for each: ISO weeks, hours of the site's clock. Without it,"
            " an overview; JSON and CSV are then by day."
        ),
    ] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this wind or PV unit.")
    ] = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    database: OtherDatabase = None,
    config: Config = None,
) -> None:
    """Show how much wind and PV was curtailed, when, and why.

    Unavoidable is what every valid schedule curtails; for cost, what the cheapest curtails beyond
    that; for risk, what the choice of a safer one added. Metered comes from `opsd actuals`.

    \b
    Example:
      opsd curtailment --since 2026-01-01 --by month --unit wind
    """
    from opsd.outputs.settled import settled_csv
    from opsd.store import summaries
    from opsd.store.database import open_database, reading

    at_most_one(json=as_json, csv=as_csv)
    archive = find_archive(config, database)
    with open_database(archive.path) as db, reading(db):
        recorded = summaries.recorded_span(db)
        ends = _span(since, until, archive, recorded)
        if unit is not None and recorded and unit not in (known := summaries.curtailable_units(db)):
            raise UsageError(
                f"--unit: no wind or PV unit on record is named {unit!r}; {suggestion(unit, known)}"
            )
        shown = {"day", "all", *([by] if by else ["unit", "hour"])}
        keys = {by or "day"} if as_json or as_csv else shown
        groups = {key: summaries.curtailment(db, *ends, key, unit) for key in keys}
        planned = summaries.history(db, *ends)
    if as_json:
        emit_json(groups[by or "day"])
    elif as_csv:
        emit(settled_csv(summaries.CURTAILMENT_COLUMNS, groups[by or "day"]))
    else:
        from opsd.report.review.curtailment import show_curtailment
        from opsd.report.review.span import Span

        show_curtailment(out := screen(), span := Span(*ends, planned), groups, by, unit)
        _say_what_there_is(out, span, recorded, since)


def actuals(
    context: typer.Context,
    since: Since = "yesterday",
    until: Until = "yesterday",
    config: Config = None,
) -> None:
    """Record each series' actual and each unit's meter.

    The daemon does this for yesterday. Recording a day again replaces its values; of today, the
    steps that are over are recorded.

    \b
    Example:
      opsd actuals --since 2026-01-01 --until yesterday
    """
    from opsd.analysis.actuals import meters, read_meters, record_readings
    from opsd.planning.forecasts import Memo
    from opsd.timeline import days_between

    site, now = load_site(config), time.time()
    if is_default(context, "until") and to_date(since, site.zone) > to_date(until, site.zone):
        until = since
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
    for warning in warnings[:_WARNINGS_SHOWN]:
        complain(warning, "warning")
    if more := warnings[_WARNINGS_SHOWN:]:
        complain(f"and {len(more):,} more; a shorter span shows them", "warning")
    if failures:
        worst = max(failures, key=lambda error: error.exit_status)
        rest = ", the rest are recorded" if any(days.values()) else ""
        raise type(worst)(f"{counted(len(failures), 'reading')} failed{rest}: {worst}")


def accuracy(
    since: OptionalSince = None,
    until: OptionalUntil = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    database: OtherDatabase = None,
    config: Config = None,
    risk: Annotated[
        bool, typer.Option("--risk", help="Only the check of the stated risk, as JSON or CSV too.")
    ] = False,
) -> None:
    """Show each forecast's bias and mean absolute error.

    The forecasts behind the schedules in force are held against what `opsd actuals` recorded. With
    forecast_error_days, the error that the plans expected is held against the error that came.

    \b
    Example:
      opsd accuracy --since 2026-01-01
    """
    from opsd.outputs.documents import rows_csv
    from opsd.store import summaries
    from opsd.store.database import open_database, reading
    from opsd.store.stated_error import STATED_ERROR_COLUMNS, stated_error

    at_most_one(json=as_json, csv=as_csv)
    archive = find_archive(config, database)
    with open_database(archive.path) as db, reading(db):
        recorded = summaries.recorded_span(db)
        ends = _span(since, until, archive, recorded)
        rows, planned = summaries.accuracy(db, *ends), summaries.history(db, *ends)
        stated = stated_error(db, *ends) if risk or not (as_json or as_csv) else []
    if as_json:
        emit_json(stated if risk else rows)
    elif as_csv:
        columns = STATED_ERROR_COLUMNS if risk else summaries.ACCURACY_COLUMNS
        emit(rows_csv(columns, stated if risk else rows))
    else:
        from opsd.report.review.accuracy import show_accuracy, show_stated_error
        from opsd.report.review.span import Span

        out, span = screen(), Span(*ends, planned)
        if not risk:
            show_accuracy(out, span, rows)
        if stated:
            show_stated_error(out, stated)
        elif risk:
            out.line(
                "None of these days has both a stated error and actuals. That takes"
                " forecast_error_days in [risk], and `opsd actuals`."
            )
        _say_what_there_is(out, span, recorded, since)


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


def _say_what_there_is(out: "Screen", span: "Span", recorded: Recorded, since: str | None) -> None:
    if recorded is None:
        out.line("Nothing is recorded yet; `opsd solve` makes the first schedule.")
    elif not span.planned:
        out.line(f"For what is recorded, add --since {recorded[0]} --until {recorded[1]}")
    elif since is None and recorded[0] < span.since:
        out.line((f"For all that is recorded, add --since {recorded[0]}", "dim"))
