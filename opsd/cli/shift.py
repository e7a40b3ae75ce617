"""The shift's own commands: now, log and publish."""

from __future__ import annotations

import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from opsd.cli.options import (
    SITE_FILE_MISTAKE,
    AsJson,
    Config,
    Day,
    OtherDatabase,
    Since,
    Until,
    at_most_one,
    find_archive,
    is_default,
    site_or_last_good,
    to_date,
    to_span,
)
from opsd.cli.output import complain, emit_json, screen
from opsd.errors import OpsdError, UsageError
from opsd.wording import one_line

if TYPE_CHECKING:
    from opsd.report.watch import Draw
    from opsd.site.model import Site

WATCH_S = 5.0


def now(
    watch: Annotated[
        bool, typer.Option("--watch", help=f"Draw it again every {WATCH_S:g} s, until Ctrl-C.")
    ] = False,
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Show the set-points of this step, and what comes next.

    It exits 1 if no schedule covers the present.

    \b
    Example:
      opsd now --watch
    """
    from opsd.report.watch import show_fitted
    from opsd.report.watch import watch as keep_drawing

    at_most_one(watch=watch, json=as_json)
    site, mistake = site_or_last_good(config, quiet=True)
    if watch:
        with suppress(KeyboardInterrupt, BrokenPipeError):
            keep_drawing(lambda: _watched_page(config), WATCH_S)
        return
    found = _look(site)
    if as_json:
        emit_json(found)
    else:
        show_fitted(_page(found, site))
    if mistake:  # last, so that any shedding comes first
        complain(mistake, "warning")
    if found["revision"] is None:
        raise typer.Exit(1)


def log(
    context: typer.Context,
    since: Since = "yesterday",
    until: Until = "today",
    as_json: AsJson = False,
    database: OtherDatabase = None,
    config: Config = None,
) -> None:
    """List revisions, readings, outages and alerts.

    It serves the handover. The days are those on which each was recorded.

    \b
    Example:
      opsd log --since today
    """
    from opsd.analysis.log import log_entries
    from opsd.report.log import show_log
    from opsd.store.database import open_database
    from opsd.timeline import ONE_DAY

    archive = find_archive(config, database)
    if is_default(context, "since"):
        since = (to_date(until, archive.zone) - ONE_DAY).isoformat()
    span = to_span(since, until, archive.zone)
    with open_database(archive.path) as db:
        entries = log_entries(db, archive.zone, *span)
    if as_json:
        emit_json(entries)
    else:
        show_log(screen(), entries, archive.zone, *span)


def publish(day: Day = "today", config: Config = None) -> None:
    """Publish a day's schedule again, as files and on MQTT.

    Use it when another system has consumed or damaged them. Nothing is solved.

    \b
    Example:
      opsd publish --date tomorrow
    """
    from opsd.outputs.publish import publish_day
    from opsd.store.database import open_database
    from opsd.store.revisions import require_plan

    site, mistake = site_or_last_good(config)
    date, targets = to_date(day, site.zone), site.tables.publish
    if not (targets.directory or targets.mqtt_url):
        raise UsageError(
            f"nothing can be published until {site.path} is corrected"
            if mistake
            else f"{site.path} has no [publish] directory or mqtt_url; set one, or use `opsd show`"
        )
    with open_database(site.database) as db:
        done = f"Published revision {require_plan(db, date).latest.number}"
    if targets.directory:
        publish_day(site, date)
        screen().line(f"{done} as {date}.csv and {date}.json in {site.locate(targets.directory)}.")
    if targets.mqtt_url:
        from opsd.outputs.mqtt import publish_once

        publish_once(site, date, time.time(), unless_daemon=False)
        screen().line(f"{done} on MQTT, under {targets.mqtt_prefix}/.")


def _look(site: Site) -> dict[str, Any]:
    from opsd.analysis.now import now_document
    from opsd.daemon.health import health
    from opsd.store.database import open_database

    report = health(site, time.time())
    readings = _readings(site, bool(report["running"]))
    with open_database(site.database) as db:
        found = now_document(db, site, time.time(), readings)
    return found | {
        "problems": [*found["problems"], *report["problems"]],
        "running": report["running"],
    }


def _readings(site: Site, daemon_runs: bool) -> dict[str, Any]:
    """While the daemon polls the devices, no screen adds to their load."""
    if site.tables.telemetry is None:
        return {}
    from opsd.planning.telemetry import last_readings, read_plant
    from opsd.report.readings import readings_document

    read = last_readings if daemon_runs else read_plant
    return readings_document(site, read(site, time.time()))


def _page(found: dict[str, Any], site: Site) -> Draw:
    from opsd.report.now import show_now

    return lambda page, compact: show_now(page, found, site.zone, compact)


def _watched_page(config: Path | None) -> Draw:
    """A failure takes the place of the set-points, which would else stay and grow old."""
    try:
        site, mistake = site_or_last_good(config, quiet=True)
        found = _look(site)
    except OpsdError as error:
        words = f"{one_line(str(error))}. Trying again every {WATCH_S:g} s."
        return lambda page, _: page.bullet(words, "red")
    if mistake:
        found["problems"].append(SITE_FILE_MISTAKE)
    return _page(found, site)
