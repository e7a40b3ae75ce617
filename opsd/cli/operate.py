"""Running a control room: the daemon, its health and unit file, and backups."""

import signal
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from opsd.cli.options import (
    SITE_FILE_MISTAKE,
    AsJson,
    Config,
    keep_last_good_site,
    load_site,
    site_or_last_good,
)
from opsd.cli.output import complain, emit, emit_json, screen
from opsd.errors import UsageError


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

    site = load_site(config)
    keep_last_good_site()  # now, since by the end the daemon may have reloaded a newer one
    serve(site)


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
        site, mistake = site_or_last_good(path, quiet=True)
    except UsageError as error:
        raise UsageError(
            f"{error}\n  A daemon that is running keeps its last good site file. Do not restart it"
            " until `opsd check` passes."
        ) from None
    report = health(site, time.time())
    if mistake:
        report["notices"].insert(0, SITE_FILE_MISTAKE)
    if as_json:
        emit_json(report)
    else:
        from opsd.report.operations import show_status

        show_status(screen(), report, site.zone)
    if mistake:  # last, so that any shedding comes first
        complain(mistake, "warning")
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
