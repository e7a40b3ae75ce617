"""The shift's log, a day at a time."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby
from typing import Any
from zoneinfo import ZoneInfo

from opsd.report.screen import Screen
from opsd.timeline import clock_text, instant_of

_STYLES = {"alert": "red", "outage": "yellow"}
_KIND_WIDTH = 10


def show_log(
    screen: Screen, entries: Sequence[dict[str, Any]], zone: ZoneInfo, since: date, until: date
) -> None:
    """An entry a line, with who made it and their note."""
    screen.line(("Log", "bold"), f"  {since} to {until}, {zone.key}")
    if not entries:
        screen.line("Nothing was recorded on these days; try an earlier --since.")
    for written, of_day in groupby(entries, lambda entry: entry["time"][:10]):
        day = date.fromisoformat(written)
        screen.heading(f"{day:%a %Y-%m-%d}")
        for entry in of_day:
            clock = f"{clock_text(instant_of(entry['time']), zone, day)}  "
            is_good_news = entry.get("event", "").endswith("_cleared")
            style = "green" if is_good_news else _STYLES.get(entry["kind"], "")
            # A reading shares its note with the revision that follows it.
            has_note = entry["note"] and entry["kind"] != "reading"
            screen.line(
                clock,
                (f"{entry['kind']:<{_KIND_WIDTH}}", style or "dim"),
                (entry["text"], style),
                (f" [{entry['author']}]" if entry["author"] else "", "dim"),
                hang=len(clock) + _KIND_WIDTH,
            )
            if has_note:
                screen.line((f"note: {entry['note']}", "bold"), indent=len(clock) + _KIND_WIDTH)
