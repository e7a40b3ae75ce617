"""The part of a series that one window needs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta

import numpy as np

from adapters.base import Floats, Window
from adapters.errors import BadDataError
from adapters.file.series import Faults, Series
from adapters.file.stamps import DAY_S, HOUR_S
from adapters.file.table import Ints
from adapters.file.timeline import Spans, Timeline
from adapters.file.zones import changes_around, offset_of
from adapters.screening import placeholder_warnings


@dataclass(frozen=True)
class Cut:
    """Intervals in order, in epoch seconds. The readings of a running total have no length."""

    starts: Ints
    ends: Ints
    values: Floats
    warnings: tuple[str, ...]
    advice: str
    """What may explain a hole, and the key that mends it."""

    def joined(self, other: "Cut") -> "Cut":
        """These intervals, and those of `other` that lie before or after them all."""
        if not len(self.starts):
            return other
        before, after = other.ends <= self.starts[0], other.starts >= self.ends[-1]
        return Cut(
            np.r_[other.starts[before], self.starts, other.starts[after]],
            np.r_[other.ends[before], self.ends, other.ends[after]],
            np.r_[other.values[before], self.values, other.values[after]],
            tuple(dict.fromkeys(self.warnings + other.warnings)),
            self.advice or other.advice,
        )


def cut(series: Series, window: Window, now: float, is_total: bool) -> Cut:
    """The values in and beside a window, of the forecasts issued by `now`.

    Raises:
        BadDataError: a faulty row lies within the window.
    """
    # The readings at both ends of a window bear on its running total.
    wide = replace(window, start=window.start - is_total, end=window.end + is_total)

    def inside(spans: Spans) -> Spans:
        spans, _ = _placed(spans, series, wide, now)
        chosen = (spans.starts < wide.end) & (spans.ends > wide.start)
        return Spans(spans.entries[chosen], spans.starts[chosen], spans.ends[chosen])

    def described(faults: list[Faults]) -> Iterator[str]:
        return (each.describe(int(at)) for each in faults for at in inside(each.spans).entries[:1])

    if fault := next(described(series.faults), None):
        raise BadDataError(fault)
    marked = inside(series.placeholders)
    numbers, every = series.written[marked.entries], np.ones(len(marked.entries), bool)
    warnings = (
        *series.warnings,
        *placeholder_warnings(numbers, every, marked.starts, marked.ends, wide, key="missing"),
        *described(series.suspect_values),
    )
    spans, kept = _placed(series.spans, series, window, now)
    starts, ends, count, advice = spans.starts, spans.ends, len(spans.starts), ""
    blanks = inside(series.blanks)
    if (blanks.ends - blanks.starts).sum() > HOUR_S and not is_total:
        advice = "if the cells with no value mean zero, set blank_is_zero = true"
    if len(marked.entries):
        advice = "placeholders count as no value"
    if series.issues and (series.issues.issued[_touching(series.spans, window)] > now).any():
        advice = f"`issued_column` leaves out what was issued after {window.local(now):%F %H:%M}"
    if is_total:
        starts = ends = ends if series.timeline.closes else starts
    # A day more of a running total shows what its falls mean.
    first = np.searchsorted(ends, window.start - DAY_S * is_total, side="right")
    last = np.searchsorted(starts, window.end + DAY_S * is_total)
    # One more on each side bridges a gap; the two outermost tell what the file covers.
    index = np.unique(np.r_[0, first - 1 : last + 1, count - 1])
    index = index[(index >= 0) & (index < count)]
    return Cut(starts[index], ends[index], series.values[kept][index], warnings, advice)


def _touching(spans: Spans, window: Window) -> Ints:
    return spans.entries[(spans.starts < window.end) & (spans.ends > window.start)]


def _placed(spans: Spans, series: Series, window: Window, now: float) -> tuple[Spans, Ints | slice]:
    """Those in force at `now`, in epoch seconds, and where they stood among all."""
    if not (series.issues or series.timeline.is_profile) or not len(spans.entries):
        return spans, slice(None)
    kept = np.arange(len(spans.entries))
    if series.issues:
        kept = kept[series.issues.in_force(spans.entries, now)]
    starts, ends = spans.starts[kept], spans.ends[kept]
    if series.timeline.is_profile:
        starts, ends, index = _laid_over_day(starts, ends, window, series.timeline)
        kept = kept[index]
    return Spans(spans.entries[kept], starts, ends), kept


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
