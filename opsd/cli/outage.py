"""Outages and derates: add, end, list and remove."""

from __future__ import annotations

import time
from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any
from zoneinfo import ZoneInfo

import typer

from opsd.cli.options import AsJson, Config, Note, site_or_last_good
from opsd.cli.output import complain, emit_json, screen, solving_progress
from opsd.errors import OpsdError, UsageError
from opsd.wording import duration, storable, suggestion

if TYPE_CHECKING:
    from opsd.site.model import Site

commands = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Add, end, list and remove outages and derates.\n\n\b\nExample:\n  opsd outage list",
)
Source = Annotated[str, typer.Argument(metavar="NAME", help="A unit, a storage, or grid.")]
_START_HELP = "now, today's HH:MM, +4h, or ISO such as 2026-01-15T08:00, in site time."
_END_HELP = "now, the next HH:MM, +4h, or ISO."
_FAR_OFF_S = 16 * 3600


@commands.command("add")
def add_outage(
    name: Source,
    start: Annotated[str, typer.Option(metavar="TIME", help=_START_HELP)],
    end: Annotated[
        str | None,
        typer.Option(metavar="TIME", help=f"{_END_HELP} Without it: until `opsd outage end`."),
    ] = None,
    mw: Annotated[float, typer.Option(metavar="X", help="The most that remains, both ways.")] = 0,
    note: Note = "",
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Record an outage or a derate, and say which schedules it breaks.

    \b
    Examples:
      opsd outage add hydro --start now --note "tripped"
      opsd outage add hydro --start 2027-01-15T08:00 --end +4h --mw 120
    """
    from opsd.planning.outages import broken_schedules, no_effect_warnings, outage_document
    from opsd.planning.request import current_user
    from opsd.records import Outage
    from opsd.report.outages import show_added_outage
    from opsd.site.tables import MAX_MW
    from opsd.store import outages
    from opsd.store.database import open_database
    from opsd.timeline import NO_END, parse_end, parse_instant

    (site, _), now = site_or_last_good(config), time.time()
    _require_source(site, name)
    if not 0 <= mw <= MAX_MW:
        raise UsageError(f"--mw {mw:g} must be from 0 to {MAX_MW:g}")
    first, last = parse_instant(start, site.zone, now), NO_END
    if end is not None:
        both_from_now = all(text.strip().startswith("+") for text in (start, end))
        from_now = both_from_now or end.strip().lower() == "now"
        last = parse_end(end, site.zone, now if from_now else max(first, now))
    if first >= last:
        raise UsageError(f"--end {end} must be after --start {start}")
    with open_database(site.database, create=True) as db:
        new = Outage(0, name, first, last, mw, storable(note))
        added = outages.add_outage(db, new, storable(current_user()), now)
        broken = broken_schedules(db, site, added, now)
    if as_json:
        emit_json(outage_document(added, site.zone) | {"breaks": broken})
    else:
        show_added_outage(screen(), added, broken, site.zone)
    warnings = *no_effect_warnings(site, added, now), *_other_day(start, first, site.zone, now)
    for warning in warnings:
        complain(f"{warning}; if that is a mistake, run `opsd outage remove {added.id}`", "warning")
    _warn_of_passed_time(end or "", first, last, site.zone, now)


@commands.command("end")
def end_outage(
    name: Source,
    at: Annotated[str, typer.Option(metavar="TIME", help=_END_HELP)] = "now",
    only_id: Annotated[
        int | None, typer.Option("--id", metavar="ID", help="Only this one of its outages.")
    ] = None,
    note: Note = "",
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Say that a source is back, and have the day solved again.

    The outage stays on record, with its real end. If the source has an outage with no end, those
    that have one stay in force.

    \b
    Example:
      opsd outage end hydro --at 06:00
    """
    from opsd.planning.outage_ends import end_outages
    from opsd.planning.outages import outage_document
    from opsd.planning.request import current_user
    from opsd.report.outages import show_ended_outages
    from opsd.store.database import open_database
    from opsd.store.outages import outages
    from opsd.timeline import clock_text, local_date, parse_end

    (site, mistake), now = site_or_last_good(config), time.time()
    end = parse_end(at, site.zone, now)
    with open_database(site.database) as db:
        if name not in (one.name for one in outages(db)):  # a source may have been renamed since
            _require_source(site, name)
        author = storable(current_user())
        changed = end_outages(db, name, end, author, now, site.zone, only_id, storable(note))
        left = [one for one in outages(db, end, end + 1) if one.name == name]
    ended = [after for _, after in changed]
    days = _solve_again(site, now, can_solve=mistake is None)
    if as_json:
        emit_json({"ended": [outage_document(one, site.zone) for one in ended], "days": days})
    else:
        window = site.window(local_date(end, site.zone))
        usable_from = end + (window.start - end) % window.step_s
        show_ended_outages(screen(), ended, left, days, site.zone, usable_from)
    for before, _ in changed:
        if before.end < end:
            was = clock_text(before.end, site.zone)
            complain(f"outage {before.id} now lasts longer; it was to end at {was}", "warning")
    _warn_of_passed_time(at, min(one.start for one in ended), end, site.zone, now)
    if any(day["error"] for day in days):
        raise typer.Exit(1)


@commands.command("list")
def list_outages(as_json: AsJson = False, config: Config = None) -> None:
    """List the outages on record.

    \b
    Example:
      opsd outage list
    """
    from opsd.planning.outages import outage_document
    from opsd.report.outages import show_outages
    from opsd.store.database import open_database
    from opsd.store.outages import outages

    site, _ = site_or_last_good(config)
    with open_database(site.database) as db:
        standing = outages(db)
    if as_json:
        emit_json([outage_document(one, site.zone) for one in standing])
    else:
        show_outages(screen(), standing, site.zone, time.time())


@commands.command("remove")
def remove_outage(
    outage_id: Annotated[int, typer.Argument(metavar="ID", help="From `opsd outage list`.")],
    config: Config = None,
) -> None:
    """Withdraw an outage that was entered by mistake.

    \b
    Example:
      opsd outage remove 1
    """
    from opsd.planning.request import current_user
    from opsd.store import outages
    from opsd.store.database import open_database

    site, _ = site_or_last_good(config)
    with open_database(site.database) as db:
        removed = outages.remove_outage(db, outage_id, time.time(), storable(current_user()))
    screen().line(
        f"Removed outage {removed.id} of {removed.name}. A running daemon solves tomorrow again if"
        " that changes it; for today, run `opsd solve --date today`."
    )


def _require_source(site: Site, name: str) -> None:
    if name not in site.source_names:
        raise UsageError(f"the site has no source {name!r}; {suggestion(name, site.source_names)}")


def _other_day(text: str, start: int, zone: ZoneInfo, now: float) -> Iterator[str]:
    """A start of `HH:MM` is today's, though around midnight another day's is much nearer."""
    from opsd.timeline import clock_text, is_clock_time

    if is_clock_time(text) and abs(start - now) > _FAR_OFF_S:
        span = duration(abs(start - now))
        when, other = (f"in {span}", "yesterday") if start > now else (f"{span} ago", "tomorrow")
        yield f"--start {text} is today's, {clock_text(start, zone)}, {when}, and not {other}'s"


def _warn_of_passed_time(text: str, start: int, end: int, zone: ZoneInfo, now: float) -> None:
    """An end of `HH:MM` means tomorrow's once today's has passed, which may not be meant."""
    from opsd.timeline import clock_text, is_clock_time

    if is_clock_time(text) and start < (earlier := end - 86400) < now:
        instead = clock_text(earlier, zone).replace(" ", "T")
        complain(
            f"{text} has passed, so the outage lasts until {clock_text(end, zone)}; if it is over"
            f" already, run `opsd outage end` with --at {instead}",
            "warning",
        )


def _solve_again(site: Site, now: float, can_solve: bool) -> list[dict[str, Any]]:
    """Today and tomorrow, if they are out of date. A running daemon does it itself."""
    from opsd.planning.due import outlook
    from opsd.store.database import open_database
    from opsd.store.lock import running_daemon
    from opsd.timeline import ONE_DAY, local_date

    today, days = local_date(now, site.zone), []
    by_daemon = running_daemon(site.database) is not None
    for day in (today, today + ONE_DAY):
        with open_database(site.database) as db:
            seen = outlook(db, site, day, now)
        if seen.plan is None or seen.need is None:
            continue
        found: dict[str, Any] = {"date": day.isoformat(), "revision": None, "error": None}
        if seen.held or not (by_daemon or can_solve):
            found["replaced_by"] = "operator"
        elif by_daemon:
            found["replaced_by"] = "daemon"
        else:
            found |= {"replaced_by": "command"} | _solve(site, day, now)
        days.append(found)
    return days


def _solve(site: Site, day: date, now: float) -> dict[str, Any]:
    from opsd.cli.dispatch import tell_others
    from opsd.outputs.publish import publish_day
    from opsd.planning.request import Request
    from opsd.planning.workflow import solve_day

    found: dict[str, Any] = {}
    try:
        with solving_progress():
            plan = solve_day(site, Request(day, now, "outage")).plan
        found = {
            "revision": plan.latest.number,
            "status": plan.status,
            "unserved_mwh": plan.energy_mwh("unserved_mw"),
        }
        tell_others(site)
        publish_day(site, day)
    except OpsdError as error:
        found["error"] = str(error)
    return found
