"""From the stamps and numbers of a reply to means over intervals."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo
from typing import Literal

import numpy as np

from adapters.base import Floats, Instants, Samples, Window
from adapters.http import Reply
from adapters.screening import placeholder_warnings, placeholders

Stamp = Literal["start", "end", "instant"]
"""What a time marks: the start or the end of a mean, or the moment of a reading."""

HOUR_S = 3600
DAY_S = 86_400
_DAYS_CUT_INTO_STEPS = 16
"""A kept reply also serves the days after the one that it was asked for."""
_EARLIEST_S, _LATEST_S = 10**8, 10**10  # 1973 to 2286, so milliseconds cannot pass for seconds
_LARGEST_NUMBER = 1e12  # beyond it lies no measurement, only markers such as 3.4e38


def read_number(item: object, reply: Reply) -> float:
    """A number, which may be written as text. Null, blank and NaN are NaN."""
    if item is None or item == "":
        return math.nan
    if isinstance(item, int | float | str) and not isinstance(item, bool):
        with suppress(ValueError, OverflowError):
            if math.isnan(number := float(item)) or abs(number) <= _LARGEST_NUMBER:
                return number
    raise reply.failure(f"sent '{reply.quote(item)}' where a number belongs")


def read_instant(item: object, zone: tzinfo, reply: Reply, after: int = 0) -> int:
    """Epoch seconds from ISO 8601, or from epoch seconds or milliseconds.

    A time without an offset is on the clock of `zone`. In the repeated hour it is the first
    occurrence that lies after `after`.
    """
    with suppress(ValueError, OverflowError, OSError):
        seconds = math.nan
        if isinstance(item, str) and not re.fullmatch(r"\d{9,}(\.\d+)?", item):
            time = datetime.fromisoformat(item.strip())
            time = time.replace(tzinfo=time.tzinfo or zone)
            seconds = time.timestamp()
            if seconds <= after:
                seconds = max(seconds, time.replace(fold=1).timestamp())
        elif isinstance(item, int | float | str):
            seconds = float(item) / (1000 if float(item) > _LATEST_S else 1)
        if _EARLIEST_S <= seconds <= _LATEST_S:
            return round(seconds)
    raise reply.failure(
        f"sent '{reply.quote(item)}' where a time belongs (ISO 8601, or epoch s or ms)"
    )


def read_rows(
    times: Sequence[object], items: Sequence[object], zone: tzinfo, reply: Reply
) -> tuple[Instants, Floats]:
    """Parallel lists as rising instants and their values. A row that is repeated counts once."""
    rows = list(zip(times, items, strict=True))
    if rows and read_instant(times[0], zone, reply) > read_instant(times[-1], zone, reply):
        rows.reverse()
    values: dict[int, float] = {}
    instant = 0
    for time, item in rows:
        instant, value = read_instant(time, zone, reply, instant), read_number(item, reply)
        if math.isnan(known := values.get(instant, math.nan)):
            values[instant] = value
        elif known != value and not math.isnan(value):
            raise reply.failure(
                f"sent two values for {reply.quote(time)}, {known:g} and {value:g};"
                " select one series"
            )
    instants = sorted(values)
    return np.array(instants, np.int64), np.array([values[at] for at in instants], np.float64)


def usual_spacing_s(instants: Instants) -> int:
    """The commonest distance between two or more instants; of several, the shortest."""
    spacings, counts = np.unique(np.diff(instants), return_counts=True)
    return int(spacings[counts.argmax()])


def intervals(
    instants: Instants, stamp: Stamp, usual_s: int, zone: tzinfo
) -> tuple[Instants, Instants]:
    """The start and end of each row. A reply may change its resolution, and may skip rows."""
    clocks = [datetime.fromtimestamp(instant, zone) for instant in instants.tolist()]
    if abs(usual_s - DAY_S) <= HOUR_S and len({clock.time() for clock in clocks}) == 1:
        # A row a day by the clock, so one may last 23 or 25 hours.
        day = timedelta(days=-1 if stamp == "end" else 1)
        others = np.array([(clock + day).timestamp() for clock in clocks], np.int64)
        return np.minimum(instants, others), np.maximum(instants, others)
    if stamp == "end":
        return instants - _lengths_s(-instants[::-1], usual_s)[::-1], instants
    return instants, instants + _lengths_s(instants, usual_s)


def _lengths_s(starts: Instants, usual_s: int) -> Instants:
    spacings = np.diff(starts).tolist()
    lengths, length = [], usual_s
    for row, spacing in enumerate(spacings):
        is_coarser_run = spacing <= HOUR_S and spacings[row : row + 3] == [spacing] * 3
        if spacing <= usual_s or is_coarser_run:
            length = spacing
        lengths.append(min(length, spacing))
    return np.array([*lengths, length], np.int64)


def between_instants(
    instants: Instants, values: Floats, usual_s: int, max_gap_minutes: float, day: Window
) -> Samples:
    """Means along the straight lines between readings, cut at the edges of the site's steps.

    A missing reading is a gap of one spacing. The origin is left for the caller to fill in.
    """
    real = np.isfinite(values)
    instants, values = instants[real], values[real]
    if len(instants) < 2:
        return Samples(instants[:0], instants[:0], values[:0], "")
    edges = np.arange(day.start, day.end + _DAYS_CUT_INTO_STEPS * DAY_S, day.step_s)
    cuts = np.union1d(instants, edges[(edges > instants[0]) & (edges < instants[-1])])
    starts, ends = cuts[:-1], cuts[1:]
    gaps_s = np.diff(instants)[np.searchsorted(instants, starts, side="right") - 1] - usual_s
    means = np.interp((starts + ends) / 2, instants, values)
    means[gaps_s > max_gap_minutes * 60] = np.nan
    bridged = (gaps_s > 0) & np.isfinite(means) & (ends > day.start) & (starts < day.end)
    warnings = [
        f"interpolated missing readings, first after {day.local(start):%Y-%m-%d %H:%M}"
        for start in starts[bridged][:1]
    ]
    return Samples(starts, ends, means, "", warnings=tuple(warnings))


def between_directions(
    instants: Instants, degrees: Floats, usual_s: int, max_gap_minutes: float, day: Window
) -> Samples:
    """As `between_instants`, turning the short way round: from 350° to 10° the mean is 0°."""
    real = np.isfinite(degrees)
    turning = np.unwrap(degrees[real], period=360)
    pieces = between_instants(instants[real], turning, usual_s, max_gap_minutes, day)
    if not len(pieces.starts):
        return pieces
    # One value a step, since a later mean would not know that they are angles.
    _, firsts = np.unique((pieces.starts - day.start) // day.step_s, return_index=True)
    starts, ends = pieces.starts[firsts], np.maximum.reduceat(pieces.ends, firsts)
    means = np.add.reduceat(pieces.values * (pieces.ends - pieces.starts), firsts) / (ends - starts)
    return Samples(starts, ends, means.round(9) % 360, "", warnings=pieces.warnings)


def screened(
    instants: Instants,
    values: Floats,
    usual_s: int,
    window: Window,
    missing: Sequence[float] | None = None,
    key: str | None = None,
) -> tuple[Floats, tuple[str, ...]]:
    """A reply's numbers with NaN for each placeholder, and a warning of those not in `missing`.

    An empty `missing` says that there are none. `key` is its name in the site file.
    """
    if missing is not None and not missing:
        return values, ()
    values = np.where(np.isin(values, missing or ()), np.nan, values)
    marked = placeholders(values)
    # Whatever their stamps mean, the rows at the window's edges bear on it.
    near = replace(window, start=window.start - usual_s + 1, end=window.end + 1)
    warnings = placeholder_warnings(values, marked, instants, instants + 1, near, key)
    return np.where(marked, np.nan, values), warnings


def describe(stamp: Stamp, usual_s: int) -> str:
    """What the times of a reply were taken to mean, for `opsd check`."""
    if stamp == "instant":
        return f"readings every {usual_s / 60:g} min, joined by straight lines"
    return f"means over {usual_s / 60:g} min, stamped at their {stamp}"
