"""From the readings of a meter's running total to the mean rate between them."""

from datetime import time

import numpy as np

from adapters.base import Floats, Window
from adapters.file.cut import Cut
from adapters.file.stamps import HOUR_S
from adapters.file.table import Flags, Ints

JUMP = 100
"""So many times the usual peak is another meter, not a load."""


def rates(readings: Cut, window: Window, max_gap_s: float) -> Cut:
    """The rise per hour from each reading to the next; NaN where it cannot be known."""
    at, firsts = np.unique(readings.starts, return_index=True)
    totals = readings.values[firsts]
    is_open = len(at) and (window.start < at[0] < window.end or window.start < at[-1] < window.end)
    advice = "a running total needs a reading at both ends" if is_open else readings.advice
    if len(at) < 2:
        return Cut(at[:0], at[:0], totals[:0], readings.warnings, advice)
    usual_s = np.median(np.diff(at))
    stray = _strays(totals)
    stray_at, at, totals = at[stray], at[~stray], totals[~stray]
    starts, ends, rise = at[:-1], at[1:], np.diff(totals)
    spans = ends - starts
    rise = np.where(_restarts_daily(at, totals, window), totals[1:], rise)
    rate = rise * HOUR_S / spans
    is_reset = (rise < 0) | (rate > JUMP * _usual_peak(rate))
    # Where the total stands still, it is known to have done so all the time.
    is_gap = (rise > 0) & (spans > 1.5 * usual_s) & ~is_reset
    is_long = is_gap & (spans - usual_s > max_gap_s)
    warnings = list(readings.warnings)
    for moment in stray_at[(stray_at >= window.start) & (stray_at <= window.end)][:1]:
        warnings.append(
            f"the running total at {window.local(moment):%Y-%m-%d %H:%M} does not lie between"
            " the readings around it, and is taken as no reading"
        )
    for chosen, what in (
        (is_reset, "falls or jumps {}, as when a meter is reset or changed; that time is a gap"),
        (
            is_gap & ~is_long & (spans > window.step_s),
            "has no reading {}; its rise is spread evenly",
        ),
    ):
        for row in np.flatnonzero(chosen & (ends > window.start) & (starts < window.end))[:1]:
            start, end = window.local(starts[row]), window.local(ends[row])
            span = f"between {start:%Y-%m-%d %H:%M} and {end:%H:%M}"
            warnings.append(f"the running total {what.format(span)}")
    rate[is_reset | is_long] = np.nan
    return Cut(starts, ends, rate, tuple(warnings), advice)


def _usual_peak(rises: Floats) -> float:
    rising = rises[rises > 0]
    return float(np.quantile(rising, 0.9, method="lower")) if len(rising) else np.inf


def _strays(totals: Floats) -> Flags:
    """Readings that the total leaves and then comes back from, as a logger's 0 when a link fails.

    Taken as a reset, such a reading would put the meter's whole life into one interval.
    """
    stray, rises = np.zeros(len(totals), bool), np.diff(totals)
    moves = np.flatnonzero(rises)
    is_return = np.r_[False, rises[moves[:-1]] < 0]
    peak = _usual_peak(rises[moves[~is_return]]) if len(moves) else 0.0
    for place in np.flatnonzero(rises[moves] < 0):
        high, low = moves[place], moves[place] + 1
        back = moves[place + 1] + 1 if place + 1 < len(moves) else low
        is_leap = totals[back] - totals[low] > 2 * peak or np.isinf(peak)
        if totals[back] >= totals[high] and (is_leap or totals[low] > totals[high] / 2):
            stray[low:back] = True
        elif high and totals[low] >= totals[high - 1] > 0:
            stray[high] = True
    return stray


def _restarts_daily(at: Ints, totals: Floats, window: Window) -> Flags:
    """Intervals in which a day's total began again from zero, with nothing lost before that."""
    rises = np.diff(totals)
    restarts = (rises < 0) & (totals[1:] >= 0) & (totals[1:] <= 2 * _usual_peak(rises))
    for row in np.flatnonzero(restarts):
        had_stopped = row > 0 and rises[row - 1] == 0
        is_midnight = window.local(at[row]).time() == time()
        restarts[row] = had_stopped or (is_midnight and totals[row + 1] > 0)
    return restarts
