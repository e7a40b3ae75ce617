"""From a source's own intervals to one mean per step, keeping energy."""

import numpy as np

from adapters.base import Floats, Instants, Samples, Window
from adapters.errors import BadDataError, MissingTimesError

SPANS_NAMED = 4


def to_steps(
    samples: Samples, window: Window, max_gap_minutes: float, now: float | None = None
) -> tuple[Floats, list[str]]:
    """The mean over each step, and a warning if a gap was interpolated.

    A forecast may begin at the present, so of the step under way at `now`, the part that is over
    needs no value.

    Raises:
        MissingTimesError: part of the window has no value and lies in no short gap.
    """
    starts, ends, values = _real_intervals(samples)
    advice = f"; {samples.gap_advice}" if samples.gap_advice else ""
    if not len(values):
        whole = _spans(window.edges[:1], window.edges[-1:], window)
        raise MissingTimesError(f"{samples.origin} has no value for {whole}{advice}")
    edges = window.edges
    near = slice(np.searchsorted(ends, window.start), np.searchsorted(starts, window.end))
    cuts = np.unique(np.clip(np.r_[edges, starts[near], ends[near]], window.start, window.end))
    left, right = cuts[:-1], cuts[1:]
    before = np.searchsorted(starts, left, side="right") - 1
    covered = (before >= 0) & (ends[before] > left)
    after = np.minimum(before + 1, len(starts) - 1)
    bridged = ~covered & (before >= 0) & (after > before)
    bridged &= starts[after] - ends[before] <= max_gap_minutes * 60
    missing = ~covered & ~bridged
    over = np.zeros(len(left), bool)
    if now is not None:
        under_way = window.start + (now - window.start) // window.step_s * window.step_s
        over = missing & (left >= under_way) & (right <= now)
    if (missing := missing & ~over).any():
        inner = missing & (before >= 0) & (after > before)
        widest = (starts[after] - ends[before])[inner].max(initial=0)
        hint = f"; a gap of {widest / 60:g} min is past max_gap_minutes = {max_gap_minutes:g}"
        raise MissingTimesError(
            f"{samples.origin} has no value for {_spans(left[missing], right[missing], window)}"
            f" (its values run from {window.local(starts[0]):%Y-%m-%d %H:%M}"
            f" to {window.local(ends[-1]):%Y-%m-%d %H:%M}){hint if widest else ''}{advice}"
        )
    pieces, warnings = values[before], []
    if bridged.any():
        pieces[bridged] = np.interp((left + right)[bridged] / 2, (starts + ends) / 2, values)
        gaps = _spans(left[bridged], right[bridged], window)
        warnings.append(f"interpolated a gap at {gaps}{advice}")
    seconds, firsts = np.where(over, 0, right - left), np.searchsorted(left, edges[:-1])
    shares = seconds / np.add.reduceat(seconds, firsts)[(left - window.start) // window.step_s]
    return np.add.reduceat(pieces * shares, firsts), warnings


def _real_intervals(samples: Samples) -> tuple[Instants, Instants, Floats]:
    starts, ends = np.asarray(samples.starts, np.int64), np.asarray(samples.ends, np.int64)
    values = np.asarray(samples.values, np.float64)
    if not starts.shape == ends.shape == values.shape:
        raise BadDataError(f"{samples.origin} gave times and values of different lengths")
    if (ends <= starts).any() or (starts[1:] < ends[:-1]).any():
        raise BadDataError(f"{samples.origin} gave intervals that overlap or are out of order")
    real = np.isfinite(values)
    return starts[real], ends[real], values[real]


def _spans(left: Instants, right: Instants, window: Window) -> str:
    breaks = np.flatnonzero(left[1:] != right[:-1])
    spans = [
        f"{window.local(start):%H:%M} to "
        + ("24:00" if window.local(end).date() > window.day else f"{window.local(end):%H:%M}")
        for start, end in zip(left[np.r_[0, breaks + 1]], right[np.r_[breaks, -1]], strict=True)
    ]
    more = f" and {len(spans) - SPANS_NAMED} more spans" if len(spans) > SPANS_NAMED else ""
    return f"{window.day} {', '.join(spans[:SPANS_NAMED])}{more}"
