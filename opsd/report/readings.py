"""The plant's live readings."""

from typing import Any

from opsd.planning.telemetry import LiveReading
from opsd.report.screen import Piece, Screen
from opsd.site.model import Site
from opsd.timeline import iso
from opsd.wording import duration, plain


def readings_document(site: Site, readings: list[LiveReading]) -> dict[str, Any]:
    """What `readings --json` prints."""
    return {
        one.name: {
            "value": one.value,
            "time": None if one.time is None else iso(one.time, site.zone),
            "usable": one.usable,
            "unit": one.unit,
            "problem": one.problem or None,
        }
        for one in readings
    }


def show_readings(out: Screen, readings: list[LiveReading], now: float) -> None:
    """A row for each, and below them what is wrong."""
    out.table(("", "reading", "", "age", ""), [_row(one, now) for one in readings], (0, 2, 4))
    by_problem: dict[tuple[str, bool], list[str]] = {}
    for one in readings:
        if one.problem:
            by_problem.setdefault((one.problem, one.usable), []).append(one.name)
    if by_problem:
        out.line()
    for (problem, usable), names in by_problem.items():
        out.bullet(f"{', '.join(names)}: {problem}", "yellow" if usable else "red")


def _row(one: LiveReading, now: float) -> list[Piece]:
    return [
        one.name,
        "-" if one.value is None else plain(round(one.value, 4) + 0.0),
        one.unit,
        "-" if one.time is None else duration(now - one.time),
        ("usable", "green") if one.usable else ("NOT USABLE", "bold red"),
    ]
