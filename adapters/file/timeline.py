"""From clock readings to intervals in order: clock changes, duplicates, lengths and holes."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from itertools import pairwise

import numpy as np

from adapters.errors import BadDataError
from adapters.file.entries import Entries
from adapters.file.readings import Readings, direction
from adapters.file.stamps import DAY_S, HOUR_S, NONE, DateOrder
from adapters.file.table import Flags, Ints, quoted
from adapters.file.zones import Changes, changes_around

JITTER_S = 5
SHORTEST_RUN = 3
COARSEST_CHANGE_S = 6 * HOUR_S


@dataclass(frozen=True)
class Spans:
    """Some entries, each with the time that it stands for, or may have been meant for."""

    entries: Ints
    starts: Ints
    ends: Ints


Strays = Spans  # its released name


@dataclass(frozen=True)
class Timeline:
    """A file's intervals in epoch seconds; for a daily profile, in seconds after midnight."""

    starts: Ints
    ends: Ints
    entries: Ints
    """The entries that have a time, earliest first."""
    slots: Ints
    """The interval of each of those; duplicates share one."""
    unread: Spans
    skipped: Spans
    """Entries in the hour that the clocks skip."""
    zone: tzinfo
    is_profile: bool
    detected: tuple[str, ...]
    stamp_warning: str | None
    """Why the times may mark ends, though they were read as starts for want of any word on it."""
    date_order: DateOrder | None
    closes: bool
    """Whether a running total was read at the end of its row's interval."""
    is_zone_named: bool
    has_offsets: bool


def build_timeline(entries: Entries, readings: Readings) -> Timeline:
    """Put each entry in its interval."""
    known = np.flatnonzero(readings.clock != NONE)
    if not len(known):
        raise BadDataError(
            f"{entries.header.table.place(entries.row(0))}: {quoted(entries.time_text(0))} is not"
            " a time, nor is any below it; check `time_columns` and `date_order`"
        )
    day = np.zeros(len(entries), np.int64) if readings.day is None else readings.day
    wall = _without_jitter(day[known] * DAY_S + readings.clock[known])
    order = direction(wall)
    known, wall = known[:: order or 1], wall[:: order or 1]
    offset, length, zone = readings.offset[known], readings.length[known], readings.zone
    is_end = readings.stamp == "end"
    if readings.day is None:
        zone = _profile_zone(offset, zone)
        instant, skipped = wall, np.zeros(len(wall), bool)
    else:
        changes = changes_around(zone, wall // DAY_S)
        local = offset == NONE
        instant, skipped = _instants(entries, known, wall, offset, changes, is_end, order != 0)
        # A long range ends when the clock says so; a short one may lie within the repeated hour.
        long = local & (length > HOUR_S) & (length <= 2 * DAY_S)
        ends = wall[long] + length[long]
        length[long] = ends - changes.offset_at(ends) - instant[long]
    lost = Spans(known[skipped], instant[skipped] - is_end, instant[skipped] + 1 - is_end)
    if skipped.all():
        skipped[0] = False
    known, instant, length = known[~skipped], instant[~skipped], length[~skipped]
    marks, slots = np.unique(instant, return_inverse=True)
    declared = np.full(len(marks), NONE)
    np.maximum.at(declared, slots, length)
    if is_end:
        starts, ends = marks - _lengths(-marks[::-1], declared[::-1])[::-1], marks
    else:
        starts, ends = marks, marks + _lengths(marks, declared)
    unread = _unread(entries, readings, known, starts[slots], ends[slots], order)
    by_time = np.argsort(slots, kind="stable")
    stated = "as each row states" if (offset != NONE).all() else str(zone)
    detected = (*readings.detected, f"time zone: {stated}", _resolution(ends - starts))
    return Timeline(
        starts,
        ends,
        known[by_time],
        slots[by_time],
        unread,
        lost,
        zone,
        readings.day is None,
        detected,
        _stamp_warning(entries, known, wall[~skipped]) if readings.is_stamp_assumed else None,
        readings.date_order,
        readings.closes,
        readings.is_zone_named,
        readings.has_offsets,
    )


def _stamp_warning(entries: Entries, known: Ints, wall: Ints) -> str | None:
    marks = np.unique(wall)
    if len(marks) < SHORTEST_RUN or marks[0] % DAY_S != marks[1] - marks[0]:
        return None
    # A meter's file that is still being written ends at any time. But 01:00 may be UTC's midnight.
    if marks[-1] % DAY_S and (marks[-1] - marks[0] < DAY_S or marks[0] % DAY_S >= HOUR_S):
        return None
    first = int(known[wall.argmin()])
    return (
        f"{entries.header.table.place(entries.row(first))}: the times run from"
        f" {quoted(entries.time_text(first))}, one step after midnight, as ends of intervals do,"
        ' and were read as starts; set stamp = "end" or "start"'
    )


def _without_jitter(wall: Ints) -> Ints:
    """Loggers and spreadsheets miss the minute by a second or two."""
    rounded = (wall + 30) // 60 * 60
    return rounded if (abs(rounded - wall) <= JITTER_S).all() else wall


def _profile_zone(offset: Ints, zone: tzinfo) -> tzinfo:
    stated = offset[(offset != NONE) & (abs(offset) < DAY_S)]
    return timezone(timedelta(seconds=int(stated[0]))) if len(stated) else zone


def _instants(
    entries: Entries,
    known: Ints,
    wall: Ints,
    stated: Ints,
    changes: Changes,
    is_end: bool,
    in_order: bool,
) -> tuple[Ints, Flags]:
    """Each reading's instant, and whether the clocks skip it."""
    local = stated == NONE
    offset = np.where(local, changes.offset_at(wall), stated)
    skipped = np.zeros(len(wall), bool)
    for at, before, after in changes.each() if local.any() else ():
        low, high = at + min(before, after), at + max(before, after)
        if after > before:
            skipped |= local & (wall >= low + is_end) & (wall < high)
            continue
        # An interval that ends as the clocks go back is stamped with either reading.
        twice = np.flatnonzero(local & (wall >= low) & (wall < high + is_end))
        offset[twice] = before
        # Other files flag all of summer time, which says nothing new.
        flagged = np.flatnonzero(entries.flagged_as_repeated[known] & (abs(wall - low) < DAY_S))
        if 0 < len(flagged) < len(twice) and np.isin(flagged, twice).all():
            offset[flagged] = after
        elif in_order or entries.issued is not None:
            by_issue = defaultdict(list)
            for index in twice:
                by_issue[entries.issue_text(int(known[index]))].append(index)
            for each in map(np.array, by_issue.values()):
                rows = [(int(wall[index]), entries.content(int(known[index]))) for index in each]
                offset[each[_second_pass(rows)]] = after
    return wall - offset, skipped


def _second_pass(rows: Sequence[tuple[int, Hashable]]) -> list[bool]:
    """Which rows of the repeated hour, each a reading and its content, are of its second time."""
    distinct = list(dict.fromkeys(rows))
    for sequence in (rows, distinct):
        falls = [
            index
            for index, (before, after) in enumerate(pairwise(sequence), 1)
            if after[0] <= before[0]
        ]
        if len(falls) == 1 and sequence is rows:
            return [index >= falls[0] for index in range(len(rows))]
        if len(falls) == 1:
            later = set(distinct[falls[0] :])
            return [row in later for row in rows]
    # Sorted by the clock, so that the two passes alternate.
    variants = Counter(reading for reading, _ in distinct)
    first: dict[int, Hashable] = {}
    second = []
    for reading, content in rows:
        second.append(reading in first and (variants[reading] == 1 or first[reading] != content))
        first.setdefault(reading, content)
    return second


def _lengths(starts: Ints, declared: Ints) -> Ints:
    """How long each interval lasts: as declared, else its resolution, and never into the next."""
    gaps = np.diff(starts)
    room = np.r_[gaps, -NONE]
    trusted = declared > 0
    inferred = _resolutions(gaps) if len(gaps) else np.array([HOUR_S])
    lengths: Ints = np.minimum(np.where(trusted, declared, inferred), room)
    return lengths


def _resolutions(gaps: Ints) -> Ints:
    """The resolution in force at each row. A gap that is no resolution is a hole."""
    sizes, counts = np.unique(gaps, return_counts=True)
    usual = sizes[counts.argmax()]
    if usual == DAY_S:
        return np.append(np.where(gaps == DAY_S + HOUR_S, gaps, DAY_S), DAY_S)
    firsts = np.r_[0, np.flatnonzero(np.diff(gaps)) + 1]
    run_gap, run_count = gaps[firsts], np.diff(np.r_[firsts, len(gaps)])
    sustained = run_count >= SHORTEST_RUN
    # A coarser run amid finer ones is rows gone missing, unless it lasts about a day.
    finer = np.flatnonzero((run_gap == usual) | (sustained & (run_gap < usual)))
    runs = np.arange(len(firsts))
    at_an_end = ((runs < finer[0]) | (runs > finer[-1])) & (run_gap <= HOUR_S)
    lasting = (run_gap * run_count >= DAY_S - 2 * HOUR_S) & (run_gap <= COARSEST_CHANGE_S)
    settled = (run_gap == usual) | (sustained & ((run_gap < usual) | at_an_end | lasting))
    in_run = np.r_[np.repeat(settled, run_count), False]
    own, rows = np.r_[gaps, -NONE], np.arange(len(in_run))
    anchors = np.flatnonzero(in_run)
    following = np.searchsorted(anchors, rows)
    before = own[anchors[np.maximum(following - 1, 0)]]
    after = own[anchors[np.minimum(following, len(anchors) - 1)]]
    closes_run = np.r_[False, in_run[:-1]] & (own >= before)
    beside_hole: Ints = np.where(closes_run, before, np.minimum(before, after))
    return np.where(in_run, own, beside_hole)


def _unread(
    entries: Entries, readings: Readings, known: Ints, starts: Ints, ends: Ints, order: int
) -> Spans:
    """Entries with no readable time, each against the hole that its neighbours leave."""
    unread = np.flatnonzero(readings.clock == NONE)
    if not len(unread):
        return Spans(unread, unread, unread)
    if not order:
        # In a shuffled file any hole may be theirs.
        opens, closes = np.unique(ends)[:-1], np.unique(starts)[1:]
        holes = np.flatnonzero(opens < closes)[: len(unread) * 10]
        return Spans(unread[np.arange(len(holes)) % len(unread)], opens[holes], closes[holes])
    following = np.searchsorted(known * order, unread * order)
    is_first, is_last = following == 0, following == len(known)
    before, after = np.maximum(following - 1, 0), np.minimum(following, len(known) - 1)
    opens = np.where(is_first, starts[0] - (ends[0] - starts[0]) * is_first.sum(), ends[before])
    closes = np.where(is_last, ends[-1] + (ends[-1] - starts[-1]) * is_last.sum(), starts[after])
    kept = opens < closes
    for index in np.flatnonzero(kept).tolist():
        text = entries.time_text(int(unread[index]))
        # Beyond the data stand totals and notes, unless they begin like a time or cut a day short.
        if is_first[index] or is_last[index]:
            neighbour = 0 if is_first[index] else -1
            clock = readings.clock[known[neighbour]]
            size = ends[neighbour] - starts[neighbour]
            edge = clock + size * (int(is_last[index]) - (readings.stamp == "end"))
            kept[index] = text[:1].isdigit() or (bool(text) and edge % DAY_S != 0)
    return Spans(unread[kept], opens[kept], closes[kept])


def _resolution(lengths: Ints) -> str:
    sizes, counts = np.unique(lengths, return_counts=True)
    common = sizes[counts >= min(SHORTEST_RUN, int(counts.max()))][:4]
    return f"resolution: {', '.join(f'{size / 60:g}' for size in common)} min"
