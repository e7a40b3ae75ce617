"""Numbers that a source writes, and that cannot be what they claim to be."""

import re
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from adapters.base import Floats, Instants, Samples, Window
from adapters.units import is_energy

Flags = NDArray[np.bool_]

_NINES = [
    float("9" * whole + "." + "9" * decimals) for whole in range(2, 11) for decimals in range(4)
]
_REGISTER_LIMITS = [
    limit / tenths
    for half in (2**15, 2**23, 2**31)
    for limit in (-half, 1 - half, half - 2, half - 1, 2 * half - 2, 2 * half - 1)
    for tenths in (1, 10, 100, 1000)
]
_REPEATED_DIGITS = [-int(digit * count) for digit in "78" for count in range(3, 7)]
# -1000 is left out, since it is the floor of Australia's prices.
_ROUND_NUMBERS = [*(-(10**power) for power in range(4, 11)), 1e9, 1e10, -9900, -9990, -99990]
_LOGGER_CODES = [*_REPEATED_DIGITS, *_ROUND_NUMBERS, -999.25, -6999, -7999, -9998, 7999, 8888]
_MARKERS = np.array([*_NINES, *(-nines for nines in _NINES), *_REGISTER_LIMITS, *_LOGGER_CODES])
_FILL_VALUES_FROM = 1e20
"""Such as 3.4e38, the largest float32, and NetCDF's 9.97e36."""
_ROWS_COMPARED = 48
_TOTAL_WORDS = re.compile(
    r"(?i)cumul|kumul|counter|reading|register|lifetime|z(ä|ae)hlerstand|累计|yield"
    r"|\be[ _-]?(total|(to)?day)|^(total|meter|energy|index|z(ä|ae)hler)$|\b[12]\.8\.\d"
)
_DAY_S = 86_400
_MOST_OF_A_DAY_S = 20 * 3600
_DAYS_NO_WEATHER_RISES = 4
_MARKET_CLOCKS = ("Europe/Brussels", "UTC")


def placeholders(values: Floats) -> Flags:
    """Which of a source's numbers, as written and in time order, stand for "no reading".

    A load can pass through 9999 kW. So a number such as -9999 or 32767 counts only where the
    readings around it could not have led to it.
    """
    marked = np.isfinite(values) & (abs(values) >= _FILL_VALUES_FROM)
    is_suspect = np.isin(values, _MARKERS)
    suspects = np.flatnonzero(is_suspect)
    if not suspects.size:
        return marked
    markers = values[suspects]
    rows = np.flatnonzero(np.isfinite(values) & ~is_suspect & ~marked)
    if not rows.size:
        marked[suspects] = (markers <= -99) | (markers >= 9999)
        return marked
    readings, place = values[rows], np.searchsorted(rows, suspects)
    before, after = np.maximum(place - 1, 0), np.minimum(place, len(rows) - 1)
    leap = np.minimum(abs(markers - readings[before]), abs(markers - readings[after]))
    usual_leap = _largest_near(abs(np.diff(readings, prepend=readings[0])), after)
    stands_out = leap > np.maximum(3 * usual_leap, abs(markers) / 4)
    # A price or a tariff of 999 is no rarity.
    stands_out &= (markers < 0) | (markers > 1000) | (markers > 10 * _largest_near(readings, after))
    far_below = (markers <= -999) & (-markers > 4 * _largest_near(-readings, after))
    marked[suspects] = stands_out | far_below
    return marked


def placeholder_warnings(
    values: Floats,
    marked: Flags,
    starts: Instants,
    ends: Instants,
    window: Window,
    key: str | None = None,
) -> tuple[str, ...]:
    """A warning if a placeholder touches the window. `key` is the adapter's list of them."""
    rows = np.flatnonzero(marked & (ends > window.start) & (starts < window.end))
    if not rows.size:
        return ()
    number = f"{values[rows[0]]:.12g}"
    more = f", and so are {rows.size - 1} more" if rows.size > 1 else ""
    way_out = f"set {key} = [{number}], or {key} = [] if it is real" if key else "check the source"
    return (
        f"{number} at {window.local(starts[rows[0]]):%Y-%m-%d %H:%M} looks like a placeholder and"
        f" is taken as no reading{more}; {way_out}",
    )


def without_placeholders(samples: Samples, window: Window) -> Samples:
    """The samples with a gap for each placeholder, and a warning of it."""
    values = np.asarray(samples.values, np.float64)
    if not (marked := placeholders(values)).any():
        return samples
    starts, ends = np.asarray(samples.starts), np.asarray(samples.ends)
    warnings = (*samples.warnings, *placeholder_warnings(values, marked, starts, ends, window))
    return replace(samples, values=np.where(marked, np.nan, values), warnings=warnings)


def is_running_total(values: Floats, starts: Instants, name: str, unit: str | None) -> bool:
    """Whether a whole column, as written, only ever rises or is reset, as a meter's total does.

    Wind or a river can rise for a day, so a day is enough only if the unit, name or level fits.
    """
    real = np.isfinite(values)
    values, starts = values[real], starts[real]
    changes = np.diff(values)
    falls, rises = changes < 0, np.count_nonzero(changes > 0)
    if not rises or values.min() < 0:
        return False
    span_s, count = starts[-1] - starts[0], np.count_nonzero(falls)
    # A stray reading or a new meter is rare, whereas a load falls every day.
    allowed = span_s // (2 * _DAY_S)
    if np.count_nonzero(values[1:][falls] > values[:-1][falls] / 10) > allowed:
        return False
    if is_energy(unit or "") or _TOTAL_WORDS.search(name) or _creeps_up(values, span_s):
        return bool(span_s >= _MOST_OF_A_DAY_S and rises >= 5 * (count + 1))
    is_long = span_s >= _DAYS_NO_WEATHER_RISES * _DAY_S
    return bool(is_long and count <= allowed and rises >= 48 * (count + 1))


def running_total_warnings(
    values: Floats, starts: Instants, name: str, unit: str | None, key: str | None = None
) -> tuple[str, ...]:
    """A warning if `is_running_total`. `key` is the adapter's switch for reading one."""
    if not is_running_total(values, starts, name, unit):
        return ()
    way_out = f"set {key} = true" if key else "choose the values that are per interval"
    return (f"the values keep rising, like a meter's running total; if they are one, {way_out}",)


def has_zero(samples: Samples, window: Window) -> bool:
    """Whether any value in the window is zero."""
    return not np.asarray(samples.values)[_seconds_within(samples, window) > 0].all()


def is_day_of_zeros(samples: Samples, day: Window) -> bool:
    """Whether all of a day's values are zero. A source that has only a few hours proves nothing.

    A market's day may lie an hour or two from the site's, which then has a few real prices too.
    """
    market_days = (replace(day, zone=ZoneInfo(clock)).whole_day() for clock in _MARKET_CLOCKS)
    return _seconds_if_all_zero(samples, day) >= (day.end - day.start) / 2 or any(
        _seconds_if_all_zero(samples, market_day) >= _MOST_OF_A_DAY_S for market_day in market_days
    )


def _creeps_up(values: Floats, span_s: int) -> bool:
    """Whether values rise unevenly from a level that would take many such days to reach."""
    changes = np.diff(values)
    rises = changes[changes > 0]
    # An installed capacity also only rises, but seldom.
    is_steady = changes.min() >= 0 and len(rises) * 4 >= len(changes)
    is_high = values[0] * span_s > 10 * _DAY_S * rises.sum()
    return bool(is_steady and is_high and rises.max() > 1.2 * rises.min())


def _seconds_if_all_zero(samples: Samples, window: Window) -> int:
    values = np.asarray(samples.values, np.float64)
    seconds = _seconds_within(samples, window)
    known = (seconds > 0) & np.isfinite(values)
    return 0 if values[known].any() else int(seconds[known].sum())


def _seconds_within(samples: Samples, window: Window) -> Instants:
    ends: Instants = np.minimum(samples.ends, window.end)
    return ends - np.maximum(samples.starts, window.start)


def _largest_near(values: Floats, rows: NDArray[np.intp]) -> Floats:
    """For each row, the largest value in its block of rows and in the blocks on either side."""
    blocks = np.maximum.reduceat(values, np.arange(0, len(values), _ROWS_COMPARED))
    padded = np.pad(blocks, 1, mode="edge")
    near: Floats = np.maximum.reduce([padded[:-2], blocks, padded[2:]])
    return near[rows // _ROWS_COMPARED]
