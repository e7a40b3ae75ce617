"""Running a control room: the daemon, its health and unit file, outages and backups."""

import signal
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from opsd.cli.options import AsJson, Config, Note, load_site
from opsd.cli.output import complain, emit, emit_json, screen
from opsd.errors import UsageError
from opsd.wording import suggestion

outage = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Add, list and remove outages and derates.\n\n\b\nExample:\n  opsd outage list",
)
_TIME_HELP = "ISO, such as 2026-01-15T08:00, or now; site time unless it has an offset."


def run(config: Config = None) -> None:
    """Run the daemon, which keeps today and tomorrow planned.

    SIGHUP reloads the site file; SIGTERM or Ctrl-C stops it.

    \b
    Example:
      opsd run --config /etc/opsd/opsd.toml
    """
    # Until the service takes the signals over, there is nothing to finish or to reload.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from opsd.daemon.service import serve

    serve(load_site(config))


def status(as_json: AsJson = False, config: Config = None) -> None:
    """Say if the daemon lives, what is planned and what failed.

    It exits 1 when unhealthy.

    \b
    Example:
      opsd status --json
    """
    from opsd.daemon.health import health
    from opsd.site.read import find_site_file

    path = find_site_file(config)
    try:
        site = load_site(path)
    except UsageError as error:
        raise UsageError(
            f"{error}\n  A daemon that is running keeps its last good site file. Do not restart it"
            " until `opsd check` passes."
        ) from None
    report = health(site, time.time())
    if as_json:
        emit_json(report)
    else:
        from opsd.report.operations import show_status

        show_status(screen(), report, site.zone)
    if not report["healthy"]:
        raise typer.Exit(1)


def systemd_unit(
    user: Annotated[str, typer.Option(metavar="NAME", help="The service's account.")] = "opsd",
    group: Annotated[
        str, typer.Option(metavar="NAME", help="Its group, and the operators'.")
    ] = "opsd",
    config: Config = None,
) -> None:
    """Print a hardened systemd unit for this installation.

    \b
    Example:
      opsd systemd-unit | sudo tee /etc/systemd/system/opsd.service
    """
    from opsd.daemon.access import obstacles
    from opsd.daemon.unit import systemd_unit

    site = load_site(config)
    emit(systemd_unit(site, user, group))
    for obstacle in dict.fromkeys(obstacles(site, user, group)):
        complain(obstacle, "warning")


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", readable=False, help="A new file.")],
    config: Config = None,
) -> None:
    """Copy the database, consistently, while the daemon runs.

    \b
    Example:
      opsd backup opsd-copy.db
    """
    from opsd.store.database import backup

    site = load_site(config)
    backup(site.database, file)
    screen().line(
        f"Copied {site.database} to {file} ({file.stat().st_size:,} bytes), and checked it."
    )


@outage.command("add")
def add_outage(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A unit, a storage, or grid.")],
    start: Annotated[str, typer.Option(metavar="TIME", help=_TIME_HELP)],
    end: Annotated[str, typer.Option(metavar="TIME", help="When it is back.")],
    mw: Annotated[float, typer.Option(metavar="X", help="The most that remains, both ways.")] = 0,
    note: Note = "",
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Record an outage or a derate, and say which schedules it breaks.

    \b
    Example:
      opsd outage add hydro --start 2027-01-15T08:00 --end 2027-01-15T12:00 --mw 120
    """
    from opsd.planning.outages import broken_schedules, no_effect_warnings, outage_document
    from opsd.planning.request import current_user
    from opsd.records import Outage
    from opsd.report.operations import show_added_outage
    from opsd.site.tables import MAX_MW
    from opsd.store import outages
    from opsd.store.database import open_database
    from opsd.timeline import parse_instant
    from opsd.wording import storable

    site, now = load_site(config), time.time()
    if name not in site.source_names:
        raise UsageError(f"the site has no source {name!r}; {suggestion(name, site.source_names)}")
    if not 0 <= mw <= MAX_MW:
        raise UsageError(f"--mw {mw:g} must be from 0 to {MAX_MW:g}")
    span = parse_instant(start, site.zone, now), parse_instant(end, site.zone, now)
    if span[0] >= span[1]:
        raise UsageError(f"--end {end} must be after --start {start}")
    with open_database(site.database, create=True) as db:
        new = Outage(0, name, *span, mw, storable(note))
        added = outages.add_outage(db, new, storable(current_user()), now)
        broken = broken_schedules(db, site, added, now)
    if as_json:
        emit_json(outage_document(added, site.zone) | {"breaks": broken})
    else:
        show_added_outage(screen(), added, broken, site.zone)
    for doubt in no_effect_warnings(site, added, now):
        complain(f"{doubt}; if that is a mistake, run `opsd outage remove {added.id}`", "warning")


@outage.command("list")
def list_outages(as_json: AsJson = False, config: Config = None) -> None:
    """List the outages on record.

    \b
    Example:
      opsd outage list
    """
    from opsd.planning.outages import outage_document
    from opsd.report.operations import show_outages
    from opsd.store.database import open_database
    from opsd.store.outages import outages

    site = load_site(config)
    with open_database(site.database) as db:
        standing = outages(db)
    if as_json:
        emit_json([outage_document(one, site.zone) for one in standing])
    else:
        show_outages(screen(), standing, site.zone, time.time())


@outage.command("remove")
def remove_outage(
    outage_id: Annotated[int, typer.Argument(metavar="ID", help="From `opsd outage list`.")],
    config: Config = None,
) -> None:
    """Withdraw an outage.

    \b
    Example:
      opsd outage remove 1
    """
    from opsd.store import outages
    from opsd.store.database import open_database

    site = load_site(config)
    with open_database(site.database) as db:
        removed = outages.remove_outage(db, outage_id, time.time())
    screen().line(
        f"Removed outage {removed.id} of {removed.name}. A running daemon solves tomorrow again if"
        " that changes it; for today, run `opsd solve --date today`."
    )
