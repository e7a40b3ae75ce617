"""The shift's log, a day at a time."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby
from typing import Any
from zoneinfo import ZoneInfo

from opsd.analysis.causes import reading_text
from opsd.report.labelled import labelled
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
        for _, alike in groupby(of_day, _line_key):
            _show_entry(screen, list(alike), zone, day)


def _line_key(entry: dict[str, Any]) -> object:
    """Readings that were taken together share a line."""
    if entry["kind"] != "reading":
        return id(entry)
    return [entry[key] for key in ("time", "for", "origin", "withdrawn")]


def _show_entry(screen: Screen, alike: list[dict[str, Any]], zone: ZoneInfo, day: date) -> None:
    entry, kind = alike[-1], alike[-1]["kind"]
    others = "".join(
        f"{reading_text(one['quantity'], one['name'], one['value'])}, " for one in alike[:-1]
    )
    is_good_news = entry.get("event", "").endswith("_cleared")
    style = "green" if is_good_news else _STYLES.get(kind, "")
    clock = f"{clock_text(instant_of(entry['time']), zone, day)}  "
    labelled(
        screen,
        [clock, (f"{kind:<{_KIND_WIDTH}}", style or "dim")],
        (others + entry["text"], style),
        (f" [{entry['author']}]" if entry["author"] else "", "dim"),
    )
    if entry["note"] and kind != "reading":  # a reading shares its revision's note
        labelled(screen, [" " * (len(clock) + _KIND_WIDTH)], (f"note: {entry['note']}", "bold"))
