"""Where a revision's forecasts came from, and how they were corrected."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from opsd.records import Revision
from opsd.report.figures import decimals_for, fixed
from opsd.report.screen import Screen
from opsd.wording import counted, duration, plain


def show_forecasts(screen: Screen, revision: Revision) -> None:
    """Each series with its source and age; then the corrections, and the error planned for."""
    if not revision.series:
        return
    made = datetime.fromisoformat(revision.created_at).timestamp()
    screen.heading("Forecasts", "age at the time of the solve")
    rows = []
    for series in revision.series:
        via = f"fallback {series.source}: " if series.source != series.name else ""
        if series.degraded and not via and not series.origin.startswith("cached"):
            via = "on a stand-in: "
        known = series.as_of is not None and series.as_of <= made + 3600
        age = duration(made - (series.as_of or 0)) if known else "-"
        rows.append((series.name, (via + series.origin, "yellow" if series.degraded else ""), age))
    screen.table(["series", "source", "age"], rows, (0, 1))
    _show_corrections(screen, revision)
    _show_error(screen, revision)


def _show_corrections(screen: Screen, revision: Revision) -> None:
    if bias := [one for one in revision.corrections if one["kind"] == "bias"]:
        days = counted(max(one["days"] for one in bias), "day")
        moves = ", ".join(f"{one['series']} {_mw(one['mean_mw'])}" for one in bias)
        screen.line(f"Bias correction, learnt from {days}: {moves}, on average.", hang=2)
    for one in revision.corrections:
        if one["kind"] == "intraday" and (one["error_mw"] or one["first_mw"]):
            screen.line(_intraday_words(one, ZoneInfo(revision.timezone)), hang=2)


def _intraday_words(correction: dict[str, Any], zone: ZoneInfo) -> str:
    at, error_mw = datetime.fromisoformat(correction["at"]), correction["error_mw"]
    return (
        f"Mid-day correction of {correction['series']}: {_mw(correction['first_mw'])} at first,"
        f" then fading. At {at.astimezone(zone):%H:%M} it was {_mw(abs(error_mw), '')}"
        f" {'above' if error_mw > 0 else 'below'} the forecast as it was read."
    )


def _show_error(screen: Screen, revision: Revision) -> None:
    worst = max(revision.steps, key=lambda step: max(step.forecast_error_mw, default=0.0))
    if not (level_mw := max(worst.forecast_error_mw, default=0.0)):
        return
    screen.line(
        f"The risk allows for a net load up to {plain(level_mw)} MW above the forecast"
        f" (at {worst.time[11:16]}).",
        hang=2,
    )


def _mw(value: float, sign: str = "+") -> str:
    return f"{fixed(value, min(decimals_for([value], 2), 3), sign)} MW"
