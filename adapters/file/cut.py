"""The part of a series that one window needs."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta

import numpy as np

from adapters.base import Floats, Window
from adapters.errors import BadDataError
from adapters.file.series import Series
from adapters.file.stamps import DAY_S
from adapters.file.table import Ints
from adapters.file.timeline import Timeline
from adapters.file.zones import changes_around, offset_of


@dataclass(frozen=True)
class Cut:
    """Intervals in order, in epoch seconds."""

    starts: Ints
    ends: Ints
    values: Floats

    def joined(self, other: "Cut") -> "Cut":
        """These intervals, and those of `other` that lie before or after them all."""
        if not len(self.starts):
            return other
        before, after = other.ends <= self.starts[0], other.starts >= self.ends[-1]
        return Cut(
            np.r_[other.starts[before], self.starts, other.starts[after]],
            np.r_[other.ends[before], self.ends, other.ends[after]],
            np.r_[other.values[before], self.values, other.values[after]],
        )


def cut(series: Series, window: Window) -> Cut:
    """The values in and beside a window.

    Raises:
        BadDataError: a faulty row lies within the window.
    """
    timeline = series.timeline
    for faults in series.faults:
        starts, ends, index = faults.starts, faults.ends, np.arange(len(faults.starts))
        if timeline.is_profile:
            starts, ends, index = _laid_over_day(starts, ends, window, timeline)
        if len(inside := index[(starts < window.end) & (ends > window.start)]):
            raise BadDataError(faults.describe(int(inside[0])))
    if timeline.is_profile:
        starts, ends, index = _laid_over_day(series.starts, series.ends, window, timeline)
        return Cut(starts, ends, series.values[index])
    count = len(series.starts)
    first = np.searchsorted(series.ends, window.start, side="right")
    last = np.searchsorted(series.starts, window.end)
    # One more on each side bridges a gap; the two outermost tell what the file covers.
    index = np.unique(np.r_[0, first - 1 : last + 1, count - 1])
    index = index[(index >= 0) & (index < count)]
    return Cut(series.starts[index], series.ends[index], series.values[index])


def _laid_over_day(
    starts: Ints, ends: Ints, window: Window, timeline: Timeline
) -> tuple[Ints, Ints, Ints]:
    """Clock intervals as they fall in the window's day, with the index that each piece has."""
    zone, count = timeline.zone, len(starts)
    # What runs over midnight, as 22:00-06:00 does, comes round to fill the day's other end.
    starts, ends = (
        np.r_[starts - DAY_S, starts, np.maximum(starts + DAY_S, timeline.ends[-1])],
        np.r_[np.minimum(ends - DAY_S, timeline.starts[0]), ends, ends + DAY_S],
    )
    opens, closes = (
        int(datetime.combine(window.day + timedelta(days), time(), window.zone).timestamp())
        for days in (0, 1)
    )
    opens, closes = min(opens, window.start), max(closes, window.end)
    changes = changes_around(zone, np.arange(opens // DAY_S, closes // DAY_S + 1)).at.tolist()
    pieces = []
    while opens < closes:
        midnight = opens - (opens + offset_of(zone, opens)) % DAY_S
        until = min(closes, midnight + DAY_S, *(at for at in changes if at > opens))
        left, right = np.maximum(starts + midnight, opens), np.minimum(ends + midnight, until)
        index = np.flatnonzero(left < right)
        pieces.append((left[index], right[index], index % max(count, 1)))
        opens = until
    lefts, rights, indexes = zip(*pieces, strict=True)
    return np.concatenate(lefts), np.concatenate(rights), np.concatenate(indexes)
