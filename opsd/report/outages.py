"""Outages: their list, and what adding or ending one leads to."""

import shlex
from collections.abc import Sequence
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

from opsd.outputs.outage_words import extent, outage_text
from opsd.records import Outage
from opsd.report.screen import Screen
from opsd.timeline import NO_END, clock_text, end_text, instant_of, local_date
from opsd.wording import counted, plain, shortfall_label

_PAST_DAYS_SHOWN = 3


def outage_line(outage: dict[str, Any], zone: ZoneInfo, day: date | None = None) -> str:
    """An outage's document in a few words."""
    start = clock_text(instant_of(outage["start"]), zone, day)
    if outage["end"] is None:
        return f"{outage['name']} {extent(outage['mw'])} from {start}, no end yet"
    end = end_text(instant_of(outage["end"]), zone, day)
    return f"{outage['name']} {extent(outage['mw'])}, {start} to {end}"


def show_outages(screen: Screen, outages: Sequence[Outage], zone: ZoneInfo, now: float) -> None:
    """A row each, and the notes below; those that are over are dimmed."""
    if not outages:
        screen.line("No outages. Add one with `opsd outage add NAME --start now`.")
        return
    rows = []
    for outage in outages:
        state = "over" if outage.end <= now else "now" if outage.start <= now else "ahead"
        start = clock_text(outage.start, zone)
        end = "no end" if outage.end == NO_END else clock_text(outage.end, zone)
        cells = (str(outage.id), outage.name, start, end, f"{outage.mw:g}", state)
        rows.append([(cell, "dim" if state == "over" else "") for cell in cells])
    screen.table(["id", "source", "start", "end", "MW", "when"], rows, (1,))
    screen.line((f"MW is what remains. Times are in {zone.key}.", "dim"))
    for outage in outages:
        if outage.note:
            screen.line((f"{outage.id}: ", "dim"), outage.note, hang=3)


def show_added_outage(
    screen: Screen, outage: Outage, broken: Sequence[dict[str, Any]], zone: ZoneInfo
) -> None:
    """The outage as it was understood, and the schedules that it breaks."""
    screen.line((f"Outage {outage.id}: ", "bold"), f"{outage_text(outage, zone)}.", hang=2)
    if outage.end == NO_END:
        screen.line(f"When it is back, run: opsd outage end {shlex.quote(outage.name)}")
    long_over = [one for one in broken if not one["replaced_by"]][:-_PAST_DAYS_SHOWN]
    if long_over:
        screen.bullet(f"It breaks {counted(len(long_over), 'earlier day')} as well.", "yellow")
    for one in broken[len(long_over) :]:
        use = "counts on its reserve" if one["only_reserve"] else f"has {plain(one['power_mw'])} MW"
        screen.bullet(
            f"It breaks the schedule of {one['date']} (revision {one['revision']}), which"
            f" {use} at {one['time'][11:16]}. {_way_out(one)}",
            "red" if one["replaced_by"] else "yellow",
        )
    if not broken:
        screen.line("It breaks no schedule on record.")


def show_ended_outages(
    screen: Screen,
    ended: Sequence[Outage],
    left: Sequence[Outage],
    days: Sequence[dict[str, Any]],
    zone: ZoneInfo,
    usable_from: int,
) -> None:
    """The new ends, what still limits the source, and what becomes of the schedules."""
    for outage in ended:
        start, end = (clock_text(at, zone) for at in (outage.start, outage.end))
        words = f"ends at {end}: {outage.name}, {extent(outage.mw)} from {start}."
        screen.line((f"Outage {outage.id} ", "bold"), words, hang=2)
    if usable_from > ended[0].end and not left:
        start = clock_text(usable_from, zone, local_date(ended[0].end, zone))
        screen.line(f"Schedules can use it from {start}, when the next step begins.")
    for outage in left:
        screen.bullet(f"Outage {outage.id} stays: {outage_text(outage, zone)}.", "yellow")
    for day in days:
        if day["revision"]:
            short = f" ({shortfall_label(day['unserved_mwh'])})" if day["status"] != "ok" else ""
            screen.line(
                f"{day['date']} is solved again as revision {day['revision']}{short}; see"
                f" `opsd diff --date {day['date']}`."
            )
        else:
            screen.line(f"The schedule of {day['date']} is out of date. {_way_out(day)}")
        if day["error"]:
            screen.bullet(day["error"], "red")
    if not days:
        screen.line("No schedule for today or tomorrow needs to change.")


def _way_out(day: dict[str, Any]) -> str:
    if day["replaced_by"] is None:
        return "Those steps are over, and stay as they are."
    if day["replaced_by"] == "daemon":
        return "The daemon solves it again."
    return f"Replace it: opsd solve --date {day['date']}"
