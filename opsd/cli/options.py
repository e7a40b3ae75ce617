"""Options that several commands share, and what they lead to."""

from __future__ import annotations

import time
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer

from opsd.cli.output import complain
from opsd.errors import UsageError

if TYPE_CHECKING:
    from opsd.site.model import Site

DATE_HELP = "YYYY-MM-DD, today, tomorrow or yesterday."
SITE_FILE_MISTAKE = "the site file has a mistake, so this uses the last good one; run `opsd check`"
_NAMED_DAYS = ["today", "tomorrow", "yesterday"]

Config = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        readable=False,
        help="The site file. Otherwise $OPSD_CONFIG, ./opsd.toml, ~/.config/opsd/opsd.toml or"
        " /etc/opsd/opsd.toml.",
    ),
]
OtherDatabase = Annotated[
    Path | None,
    typer.Option(
        "--database",
        metavar="FILE",
        readable=False,
        help="Open this database, such as a backtest's or a backup; no site file is needed.",
    ),
]
Day = Annotated[
    str, typer.Option("--date", metavar="DATE", help=DATE_HELP, autocompletion=lambda: _NAMED_DAYS)
]
Since = Annotated[str, typer.Option(metavar="DATE", help=f"The first day: {DATE_HELP}")]
Until = Annotated[str, typer.Option(metavar="DATE", help="The last day, included.")]
RevisionNumber = Annotated[
    int | None, typer.Option("--revision", metavar="N", help="This revision, not the latest.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
Full = Annotated[bool, typer.Option("--full", help="Show every step and source, however many.")]
Note = Annotated[
    str, typer.Option(metavar="TEXT", help="Keep a remark with it.", show_default=False)
]


@dataclass(frozen=True)
class Archive:
    """A database to read, and what is needed to read it."""

    path: Path
    zone: ZoneInfo
    currency: str
    is_live: bool


_sites_read: list[Site] = []


def load_site(config: Path | None) -> Site:
    """Find and read the site file."""
    from opsd.site.read import find_site_file, read_site

    _sites_read[:] = [read_site(find_site_file(config))]
    return _sites_read[0]


def keep_last_good_site() -> None:
    """Called when a command ends, since the database that the copy lies beside may be new."""
    while _sites_read:
        from opsd.outputs.site_copy import keep_copy

        keep_copy(_sites_read.pop())


def site_or_last_good(config: Path | None, *, quiet: bool = False) -> tuple[Site, str | None]:
    """The site; or, if its file has a mistake, its last good copy and a warning that says so.

    The copy has no series and no secrets, so nothing can be solved or sent with it.
    """
    from opsd.site.read import find_site_file

    path = find_site_file(config)
    try:
        return load_site(path), None
    except UsageError as error:
        from opsd.outputs.site_copy import last_good_site

        if (site := last_good_site(path)) is None:
            raise
        warning = (
            f"{error}\n  This uses the last good site file, as a running daemon does. Do not"
            " restart the daemon until `opsd check` passes."
        )
    if not quiet:
        complain(warning, "warning")
    return site, warning


def find_archive(config: Path | None, database: Path | None) -> Archive:
    """The database given, which says its own time zone; or else the site's."""
    if database is None:
        site, _ = site_or_last_good(config)
        return Archive(site.database, site.zone, site.tables.site.currency, True)
    from opsd.store.database import open_database
    from opsd.store.revisions import latest_site

    if not database.exists():
        raise UsageError(f"--database {database} does not exist; check the path")
    with open_database(database) as db:
        stored = latest_site(db) or {"timezone": "UTC", "currency": ""}
    return Archive(database, ZoneInfo(stored["timezone"]), stored["currency"], False)


def to_date(text: str, zone: ZoneInfo) -> date:
    """A date option's value, today being the site's."""
    from opsd.timeline import parse_date

    return parse_date(text, zone, time.time())


def to_span(since: str, until: str, zone: ZoneInfo) -> tuple[date, date]:
    """`--since` and `--until`, in order."""
    from opsd.timeline import check_span

    span = to_date(since, zone), to_date(until, zone)
    check_span(*span)
    return span


def is_default(context: typer.Context, parameter: str) -> bool:
    """Whether an option was left out."""
    source = context.get_parameter_source(parameter)
    return source is not None and source.name == "DEFAULT"


def at_most_one(**flags: object) -> None:
    """Refuse flags that contradict each other."""
    given = [
        f"--{name.strip('_').replace('_', '-')}"
        for name, v in flags.items()
        if v is not None and v is not False
    ]
    if len(given) > 1:
        raise UsageError(f"{' and '.join(given)} exclude each other; give one of them")
