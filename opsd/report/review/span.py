"""A span of days, its periods, and those that have no schedule."""

from collections.abc import Callable, Container
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import groupby
from typing import Any

from opsd.report.screen import Screen
from opsd.timeline import days_between
from opsd.wording import counted

Row = dict[str, Any]
PERIOD_OF: dict[str, Callable[[date], str]] = {
    "day": date.isoformat,
    "week": lambda day: f"{day:%G-W%V}",
    "month": lambda day: day.isoformat()[:7],
}
NOTICEABLE_MWH = 5e-4
_WORST_DAYS = 3


@dataclass(frozen=True)
class Span:
    """The days asked for, and the history of those that have a schedule."""

    since: date
    until: date
    planned: list[Row]

    @cached_property
    def dates(self) -> list[date]:
        return list(days_between(self.since, self.until))


def show_title(screen: Screen, title: str, span: Span) -> None:
    """The span, and how many of its days have a schedule."""
    missing = len(span.dates) - len(span.planned)
    in_part = sum(not row["whole_day"] for row in span.planned)
    screen.line(
        (title, "bold"),
        f"  {span.since} to {span.until}  {counted(len(span.planned), 'day')} planned",
        (f" ({in_part:,} in part)" if in_part else "", "yellow"),
        (f", {missing:,} missing" if missing else "", "yellow"),
        hang=2,
    )


def worst_of(rows: list[Row], key: str) -> list[Row]:
    """The few rows with the most of a figure, the worst first."""
    return sorted((r for r in rows if r[key] > NOTICEABLE_MWH), key=lambda r: -r[key])[:_WORST_DAYS]


def energy_decimals(largest_mwh: float) -> int:
    """Whole MWh at a large site, and kWh at a small one."""
    return 0 if largest_mwh >= 1000 else 3 if NOTICEABLE_MWH < largest_mwh < 10 else 1


def period_runs(present: Container[str], span: Span, by: str) -> list[tuple[bool, list[str]]]:
    """The span's periods in runs, each with whether its periods are present."""
    periods = dict.fromkeys(map(PERIOD_OF[by], span.dates))
    return [(found, list(run)) for found, run in groupby(periods, present.__contains__)]


def run_label(periods: list[str]) -> str:
    """Consecutive periods, by their ends."""
    return periods[0] if len(periods) == 1 else f"{periods[0]} to {periods[-1]}"
