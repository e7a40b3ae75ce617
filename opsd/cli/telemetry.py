"""The plant itself: readings, and what other commands do with its wiring."""

import time
from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from opsd.cli.options import AsJson, Config, load_site
from opsd.cli.output import complain, emit_json, screen
from opsd.errors import OpsdError, UsageError

if TYPE_CHECKING:
    from opsd.report.screen import Screen
    from opsd.site.model import Site


def readings(
    as_json: AsJson = False,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long to wait for a device or a message.")
    ] = 3,
    config: Config = None,
) -> None:
    """Show the plant's state as telemetry gives it now.

    A solve from now starts from the usable readings. Nothing is recorded.

    \b
    Example:
      opsd readings --wait 30
    """
    from opsd.planning.telemetry import read_plant
    from opsd.report.readings import readings_document, show_readings
    from opsd.site.meters import unread

    if not 0 < wait <= 600:
        raise UsageError(f"--wait {wait:g} must be above 0, and at most 600 seconds")
    site = load_site(config)
    found = read_plant(site, time.time(), wait, others=not as_json)
    for warning in unread(site.tables, site.series):
        complain(warning, "warning")
    if as_json:
        emit_json(readings_document(site, found))
        return
    out, now = screen(), time.time()
    clock = datetime.fromtimestamp(now, site.zone)
    out.line((site.tables.site.name, "bold"), f"  readings at {clock:%Y-%m-%d %H:%M:%S}")
    if found:
        show_readings(out, found, now)
    else:
        out.line(
            "Nothing is wired. Give a unit a `measured`, or a storage a `measured_mwh`, that names"
            " a modbus or mqtt series; docs/wiring.md has an example."
        )


def check_wiring(out: "Screen", site: "Site") -> None:
    """For `opsd check`: try each device and broker. A failure is no mistake in the site file."""
    from opsd.outputs.mqtt import broker_of, try_broker
    from opsd.planning.telemetry import read_plant
    from opsd.report.readings import show_readings
    from opsd.site.meters import unread

    if found := read_plant(site, time.time(), others=True):
        out.heading("Telemetry")
        show_readings(out, found, time.time())
    for warning in unread(site.tables, site.series):
        out.bullet(warning, "yellow")
    if broker := broker_of(site):
        out.heading("Set-points")
        if problem := try_broker(site, broker):
            out.bullet(problem, "red")
        else:
            out.line(("ok", "bold green"), f"  {broker} accepts the connection", hang=4)


def publish_on_mqtt(site: "Site", day: date) -> None:
    """After a revision by hand. A broker that is down is worth a warning, and no more."""
    from opsd.outputs.mqtt import publish_once

    try:
        publish_once(site, day, time.time())
    except OpsdError as error:
        complain(str(error), "warning")
