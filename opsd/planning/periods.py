"""Periods of shortfall and of missed security rules, in words and on the site's clock."""

from collections.abc import Iterator, Sequence
from math import fsum
from typing import Any

from adapters import Window
from opsd.records import Step
from opsd.wording import counted, listed, plain

Period = dict[str, Any]
"""It has a `first_step` and a `last_step`, counted from the start of the day."""
_PERIODS_NAMED = 4


def split_at_day_end(
    shortfalls: Sequence[Period], steps: Sequence[Step], look_ahead: Sequence[Step], step_h: float
) -> tuple[list[Period], list[Period]]:
    """The day's shortfalls and the look-ahead's. One that runs past midnight is in both."""

    def within(span: Sequence[Step]) -> Iterator[Period]:
        for period in shortfalls:
            own = [s for s in span if period["first_step"] <= s.index <= period["last_step"]]
            sizes_mw = [s.figures["unserved_mw"] + s.figures["surplus_mw"] for s in own]
            if own:
                yield period | {
                    "first_step": own[0].index,
                    "last_step": own[-1].index,
                    "energy_mwh": fsum(sizes_mw) * step_h,
                    "peak_mw": max(sizes_mw),
                }

    return list(within(steps)), list(within(look_ahead))


def shortfall_warning(period: Period, day: Window) -> str:
    """How much, when, and the limits that bind."""
    what = "of over-generation (surplus)" if period["surplus"] else "unserved"
    ahead = day.start + period["first_step"] * day.step_s >= day.end
    return (
        f"{'in the look-ahead, ' if ahead else ''}{plain(period['energy_mwh'])} MWh {what} from"
        f" {_times(period, day)}, up to {plain(period['peak_mw'])} MW:"
        f" {', '.join(period['limits']) or 'the site is empty'}"
    )


def missed_rule_warnings(missed: Sequence[Period], day: Window) -> Iterator[str]:
    """One line for each rule, with its times."""
    for rule in dict.fromkeys(period["rule"] for period in missed):
        own = [period for period in missed if period["rule"] == rule]
        peak = max(period["peak_mw"] for period in own)
        size = counted(round(peak), "unit") if rule == "min_units_on" else f"{plain(peak)} MW"
        name = "spinning reserve" if rule == "reserve" else rule
        times = listed((_times(period, day) for period in own), _PERIODS_NAMED)
        yield f"the security rule {name} is missed by up to {size} from {times}"


def _times(period: Period, day: Window) -> str:
    """A time after the day's end carries its weekday."""
    start = day.start + period["first_step"] * day.step_s
    end = day.start + (period["last_step"] + 1) * day.step_s

    def clock(instant: int, later_day: bool) -> str:
        return f"{day.local(instant):%a %H:%M}" if later_day else f"{day.local(instant):%H:%M}"

    until = "24:00" if end == day.end else clock(end, end > day.end)
    return f"{clock(start, start >= day.end)} to {until}"
