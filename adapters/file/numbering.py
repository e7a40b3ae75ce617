"""From the number of an hour or a period within its day to a time."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from adapters.base import Floats
from adapters.errors import BadDataError
from adapters.file.names import folded
from adapters.file.stamps import DAY_S, HOUR_S, NONE, nothing, plain_numbers
from adapters.file.table import Ints
from adapters.file.time_columns import STEP_NUMBER
from adapters.file.zones import changes_around

PERIOD_LENGTHS_S = (3_600, 1_800, 900, 600, 300)


@dataclass(frozen=True)
class Numbering:
    """How a file counts the steps of its days."""

    hourly: bool
    """Whether the header calls them hours."""
    stamp: str | None
    """`start` or `end`, if a key or the header says so."""
    zone: tzinfo
    filled: Callable[[int], bool]
    """Whether an entry has a value, as opposed to padding out its day."""
    place: str


@dataclass(frozen=True)
class Steps:
    """The start of each numbered step, as a clock reading under its offset if it has one."""

    clock: Ints
    length: Ints
    offset: Ints
    counted_from: int


def step_numbers(texts: Sequence[str]) -> Ints:
    """The number in 7, H07 or 2B, and the quarter-hour of H2Q3; NONE for other cells."""
    matches = {text: STEP_NUMBER.fullmatch(folded(text)) for text in set(texts)}
    known = {text: _step_number(match) if match else NONE for text, match in matches.items()}
    unmatched = [text for text, match in matches.items() if not match]
    for text, number in zip(unmatched, plain_numbers(unmatched).tolist(), strict=True):
        known[text] = int(number) if number < 1000 and number.is_integer() else NONE
    return np.array([known[text] for text in texts], np.int64)


def _step_number(match: re.Match[str]) -> int:
    number = int(match["number"])
    return (number - 1) * 4 + int(match["quarter"]) if match["quarter"] else number


def clocks_in_numbers(numbers: Floats) -> Ints | None:
    """Times written as 1330, 133000, 13.30, 13.5 or a fraction of the day; None for counts."""
    real = numbers[np.isfinite(numbers)]
    if not len(real):
        return None
    if (real % 1 > 0).mean() < 0.25:
        if np.median(real) <= 300:
            return None
        if np.median(real) > 2400 and not (real % 100).any():
            numbers = numbers / 100
        minutes = np.where(numbers % 100 < 60, numbers // 100 * 60 + numbers % 100, np.nan)
    elif real.max() <= 1:
        minutes = numbers * 24 * 60
    elif 30 in (hundredths := np.rint(real % 1 * 100)) and hundredths.max() < 60:
        minutes = numbers // 1 * 60 + numbers % 1 * 100
    else:
        minutes = numbers * 60
    return np.where(minutes <= 24 * 60, np.rint(minutes) * 60, NONE).astype(np.int64)


def place_steps(day: Ints, number: Ints, numbering: Numbering) -> Steps:
    """Time numbered steps. On a day when the clocks change, its count says which way it runs."""
    known = (day != NONE) & (number != NONE)
    if not known.any():
        return Steps(nothing(len(day)), nothing(len(day)), nothing(len(day)), 0)
    days, day_of = np.unique(day[known], return_inverse=True)
    changes = changes_around(numbering.zone, days)
    at_midnight = changes.offset_at(days * DAY_S)
    day_lengths = DAY_S + at_midnight - changes.offset_at((days + 1) * DAY_S)
    highest = np.zeros(len(days), np.int64)
    np.maximum.at(highest, day_of, number[known])
    base = _first_number(number[known], highest, day_lengths, numbering)
    lengths = _lengths(highest + (number[known].min() == 0), day_lengths, numbering)
    length, offset = nothing(len(day)), nothing(len(day))
    length[known] = lengths[day_of]
    clock = np.where(known, (number - base) * length * known, NONE)
    last_clock = np.full(len(day), DAY_S + (HOUR_S if base == 0 and numbering.hourly else 0))
    for index in np.flatnonzero(day_lengths != DAY_S):
        entries = np.flatnonzero(known & (day == days[index]))
        used = entries[[numbering.filled(entry) for entry in entries.tolist()]]
        if _is_extra_hour_in_place(number[used]):
            extra = used[number[used] == 25]
            clock[extra] = clock[used[np.searchsorted(used, extra) - 1]]
        elif _counts_elapsed_time(clock[used], int(day_lengths[index])):
            offset[entries], last_clock[entries] = at_midnight[index], day_lengths[index]
    return Steps(np.where(clock < last_clock, clock, NONE), length, offset, base)


def _first_number(number: Ints, highest: Ints, day_lengths: Ints, numbering: Numbering) -> int:
    """The number of the step that starts at midnight."""
    if numbering.stamp == "end":
        return 1
    if number.min() == 0 or (numbering.hourly and numbering.stamp == "start" and 24 not in number):
        return 0
    if not numbering.hourly or (highest * HOUR_S >= np.minimum(day_lengths, DAY_S)).any():
        return 1
    raise BadDataError(
        f"{numbering.place}: the hours run from {number.min()} to {number.max()}, so hour"
        f" {number.min()} may start or end at {number.min():02}:00;"
        ' set stamp = "start" or "end"'
    )


def _lengths(counts: Ints, day_lengths: Ints, numbering: Numbering) -> Ints:
    """Each day's period length. It may shorten from one day on, as markets' periods have."""
    lengths = np.full(len(counts), DAY_S)
    for length in PERIOD_LENGTHS_S:
        spans = counts * length
        lengths[(spans == DAY_S) | (spans == day_lengths) | (spans == DAY_S + HOUR_S)] = length
    if numbering.hourly and (np.median(counts) <= 25 or lengths.min() == DAY_S):
        return np.full(len(counts), HOUR_S)
    if lengths.min() == DAY_S:
        raise BadDataError(
            f"{numbering.place}: the periods are numbered up to {counts.max()}, which does not"
            " tell their length; give at least one whole day of 24, 48, 96, 144 or 288,"
            " or name a column of times in `time_columns`"
        )
    lengths[0] = lengths[lengths != DAY_S][0]
    lengths = np.minimum.accumulate(lengths)
    # A day cut short that still outruns that length is of the next whole day's kind.
    for index in reversed(np.flatnonzero(counts[:-1] * lengths[:-1] > DAY_S + HOUR_S)):
        lengths[index] = lengths[index + 1]
    return lengths


def _is_extra_hour_in_place(number: Ints) -> bool:
    """Whether the repeated hour is called 25 but stands where it happens: 1, 2, 25, 3."""
    at = np.flatnonzero(number[1:-1] == 25) + 1
    return len(at) == 1 and bool(number[at[0] + 1] == number[at[0] - 1] + 1)


def _counts_elapsed_time(clock: Ints, day_length: int) -> bool:
    """Whether a day runs 1..23 or 1..25, rather than skipping or repeating a clock hour."""
    if not len(clock) or clock.max() >= day_length:
        return False
    return day_length < DAY_S or int(clock.max()) >= DAY_S or _is_cut_short(clock)


def _is_cut_short(clock: Ints) -> bool:
    # A long day of exactly 24 hours has left one out, and its numbers are the clock's.
    return len(np.unique(clock)) == len(clock) and bool(clock.max() < DAY_S - HOUR_S)
