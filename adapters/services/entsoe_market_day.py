"""The European market's day, which runs on Brussels time wherever the site lies."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from adapters.base import Samples, Window

_MARKET_ZONE = "Europe/Brussels"
_LONGEST_TAIL_S = 3 * 3600
"""Lisbon and Dublin are an hour behind the market, and the Azores two."""


def on_the_eve(day: date, hour: int) -> datetime:
    """That hour of the market's clock, on the day before."""
    return datetime.combine(day - timedelta(days=1), time(hour), ZoneInfo(_MARKET_ZONE))


def span_to_ask_for(day: Window) -> Window:
    """The site's day, and the hours before it from which `with_tail_filled` takes its values."""
    market = _market_day(day)
    return replace(day, start=market.start) if _has_tail(day, market) else day


def with_tail_filled(samples: Samples, window: Window) -> Samples:
    """Fill the hours of the site's day that belong to the next market day, if that is not out.

    They take the values of the same hours a day before, with which this market day began.
    """
    day, market = window.whole_day(), _market_day(window)
    tail = (samples.starts >= market.end) & (samples.starts < day.end)
    if not _has_tail(day, market) or np.isfinite(samples.values[tail]).any():
        return samples
    a_day_before = samples.starts[tail] - (market.end - market.start)
    values = samples.values.copy()
    values[tail] = values[np.searchsorted(samples.ends, a_day_before, side="right")]
    if np.isnan(values[tail]).all():
        return samples
    warning = (
        f"{day.day} from {day.local(market.end):%H:%M} belongs to ENTSO-E's next market day, which"
        " is not published yet; filled with the values of the same time a day before"
    )
    warnings = (*samples.warnings, warning) if window.end > market.end else samples.warnings
    return replace(samples, values=values, warnings=warnings)


def is_tail(instant: int, window: Window) -> bool:
    """Whether an instant lies in the next market day, of which the site's day has only a tail."""
    market = _market_day(window)
    return instant >= market.end and _has_tail(window.whole_day(), market)


def _market_day(window: Window) -> Window:
    return replace(window, zone=ZoneInfo(_MARKET_ZONE)).whole_day()


def _has_tail(day: Window, market: Window) -> bool:
    return 0 < day.end - market.end <= _LONGEST_TAIL_S
