"""From a table's time columns to what the clock read at each of its values."""

import re
from dataclasses import dataclass, field, replace
from datetime import date, timedelta, tzinfo
from functools import cached_property
from typing import Literal

import numpy as np

from adapters.errors import BadDataError
from adapters.file.entries import Entries
from adapters.file.names import folded, role_of, stamp_in
from adapters.file.numbering import Numbering, clocks_in_numbers, place_steps, step_numbers
from adapters.file.stamps import (
    DAY_S,
    EPOCH,
    HOUR_S,
    NONE,
    DateHints,
    DateOrder,
    Stamps,
    day_numbers,
    length_between,
    nothing,
    plain_numbers,
    read_stamps,
)
from adapters.file.table import Flags, Ints
from adapters.file.time_columns import CALENDAR, NO_DATE
from adapters.file.titles import day_title, given_in, says_period_ending, zone_titles
from adapters.file.zones import is_zone, settle_zone, written_offset

Stamp = Literal["start", "end"]


@dataclass(frozen=True)
class TimeKeys:
    """All that bears on a file's times, besides the file."""

    site_zone: tzinfo
    columns: tuple[str, ...]
    zone: tzinfo | None
    stamp: Stamp | None
    date_order: DateOrder | None
    day: date | None
    """The day that the file's name, or the column's, gives."""
    is_within: bool = False
    """Whether each time lies inside its interval, at neither end."""


@dataclass(frozen=True)
class Readings:
    """The time of each entry. Its clock is NONE if that cannot be read."""

    day: Ints | None
    """None for a daily profile."""
    clock: Ints
    offset: Ints
    length: Ints
    zone: tzinfo
    stamp: Stamp
    """Which end of its interval each reading is."""
    detected: tuple[str, ...]
    date_order: DateOrder | None
    closes: bool
    """Whether the time that is written is the end of its row, or of its range."""
    is_zone_named: bool
    has_offsets: bool
    """Whether the file writes any offset; numbered steps may get one of their own."""
    is_stamp_assumed: bool = False


def read_times(entries: Entries, keys: TimeKeys) -> Readings:
    """Combine the time columns, the titles and the file's name into one reading an entry."""
    return _Reader(entries, keys).read()


def direction(order: Ints) -> int:
    """1 if nearly all of these ascend, -1 if they descend, 0 if they are shuffled."""
    steps = np.diff(order)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return 1 if falls * 5 <= rises else -1 if rises * 5 <= falls else 0


@dataclass
class _Reader:
    entries: Entries
    keys: TimeKeys
    detected: list[str] = field(default_factory=list)
    date_order: DateOrder | None = None
    zone_signs: tuple[bool, bool] = (False, False)

    def read(self) -> Readings:
        times, header = self.entries.times, self.entries.header
        stamps, numbers = self._time_of_day()
        day = self._days(stamps)
        title = day_title(header.titles) if day is None else None
        first_day = self._only_day(title) if day is None else None
        named, offset = settle_zone(
            stamps, self.keys.zone, self._zone_text(title), self.keys.site_zone, header.place()
        )
        if numbers is None and not self.entries.steps:
            offset = np.where(offset == NONE, self._offsets_beside(), offset)
        zone = named or self.keys.site_zone
        self.zone_signs = named is not None, bool((offset != NONE).any())
        stamp = self.keys.stamp or self._stamp_in_header()
        clock, length = stamps.clock, stamps.length
        if numbers is not None:
            if first_day is not None:
                day = np.full(len(clock), first_day)
            return self._numbered(day, numbers, zone, stamp)
        if "end" in times:
            length = length_between(stamps, self._stamps(times["end"]))
        if (
            day is not None
            and set(times) <= {"date", "day of year", *CALENDAR}
            and not self.entries.steps
        ):
            clock = np.zeros(len(day), np.int64)
            length, stamp = np.full(len(day), DAY_S), "start"
        elif (length != NONE).sum() * 2 > (clock != NONE).sum():
            stamp = "start"
        elif self.keys.is_within and len(marks := np.unique(clock[clock != NONE])) > 1:
            clock, stamp = (
                np.where(clock == NONE, NONE, clock - clock % min(np.diff(marks))),
                "start",
            )
        elif stamp != "start":
            clock = _closing_midnights(day, _last_minutes_as_midnight(clock))
        if not stamp and ((clock == DAY_S).sum() > (clock == 0).sum() or self._ends_periods(clock)):
            stamp = "end"
        is_assumed, stamp = stamp is None, stamp or "start"
        if first_day is not None:
            day = _days_from(first_day, clock)
        if day is not None:
            clock = np.where(day == NONE, NONE, clock)
        self.detected.append(f"stamp: {stamp}")
        closes = stamp == "end" or bool((length != NONE).any())
        found = (tuple(self.detected), self.date_order, closes, *self.zone_signs, is_assumed)
        return Readings(day, clock, offset, length, zone, stamp, *found)

    def _ends_periods(self, clock: Ints) -> bool:
        """Whether a column of period numbers beside the times gives period 1 as 00:15 or 00:30."""
        header = self.entries.header
        for column in range(0 if self.entries.steps else len(header.layers)):
            if role_of(header.name(column)) == "period":
                numbers = step_numbers(self._texts(column))
                firsts = clock[(numbers == 1) & (clock != NONE)]
                if len(firsts) and numbers.max() > 25 and 0 not in numbers:
                    step = np.diff(np.unique(clock[clock != NONE])).min(initial=HOUR_S)
                    return bool((firsts % HOUR_S == step).all())
        return False

    def _texts(self, column: int) -> list[str]:
        return self.entries.header.table.texts(column, self.entries.rows)

    def _stamps(self, column: int) -> Stamps:
        header, rows = self.entries.header, self.entries.rows
        hints = DateHints(self.keys.date_order, header.name(column), self.keys.day)
        texts = self._texts(column)
        if "clock" in self.entries.times and NO_DATE.match(texts[0]):
            texts = [NO_DATE.sub("", text) for text in texts]
        stamps = read_stamps(texts, hints, lambda at: header.table.place(rows[at]))
        self.detected += [text for text in stamps.detected if text not in self.detected]
        self.date_order = self.date_order or stamps.order
        return stamps

    def _time_of_day(self) -> tuple[Stamps, Ints | None]:
        """Clock times; or, with these left empty, the numbers of steps."""
        times, count = self.entries.times, len(self.entries)
        empty = Stamps(nothing(count), nothing(count), nothing(count), nothing(count), {})
        if labels := list(self.entries.steps.values()):
            repeats = len(self.entries.rows)
            if ((numbers := step_numbers(labels)) != NONE).all():
                return empty, np.tile(numbers, repeats)
            labels = [label.zfill(4) if label.isdigit() else label for label in labels]
            stamps = read_stamps(labels, DateHints(), lambda _: self.entries.header.place())
            clock, length = np.tile(stamps.clock, repeats), np.tile(stamps.length, repeats)
            return replace(empty, clock=clock, length=length), None
        if "moment" in times:
            stamps = self._stamps(times["moment"])
            # Spreadsheets write midnight as the date alone.
            bare = (stamps.day != NONE) & (stamps.clock == NONE)
            return replace(stamps, clock=np.where(bare, 0, stamps.clock)), None
        if "clock" in times:
            return self._stamps(times["clock"]), None
        if "hour" in times or "period" in times:
            texts = self._texts(times["hour"] if self._counts_hours() else times["period"])
            clocks = clocks_in_numbers(plain_numbers(texts))
            return (
                (empty, step_numbers(texts))
                if clocks is None
                else (replace(empty, clock=clocks), None)
            )
        if "minute" in times:
            minutes = self._whole_numbers(times["minute"], 24 * 60)
            return replace(empty, clock=np.where(minutes == NONE, NONE, minutes * 60)), None
        return empty, None

    def _counts_hours(self) -> bool:
        """Whether the hour column leads; a period beside it then counts within the hour."""
        times = self.entries.times
        if "hour" not in times or "period" not in times:
            return "hour" in times
        return bool(self._periods().max() <= 12)

    def _periods(self) -> Ints:
        column = self.entries.times.get("period")
        return nothing(1) if column is None else step_numbers(self._texts(column))

    def _whole_numbers(self, column: int, most: int) -> Ints:
        numbers = plain_numbers(self._texts(column))
        return np.where((numbers <= most) & (numbers % 1 == 0), numbers, NONE).astype(np.int64)

    def _days(self, stamps: Stamps) -> Ints | None:
        times = self.entries.times
        if "moment" in times:
            return stamps.day
        if "date" in times:
            day = self._stamps(times["date"]).day
            if len(times) > 1:
                # A date is often written only on its day's first row.
                day = _carried_down(
                    day, np.array([not text for text in self._texts(times["date"])])
                )
        elif "day of year" in times:
            year, ones = (
                self._whole_numbers(times["year"], 9999),
                np.ones(len(self.entries.rows), int),
            )
            first, following = (day_numbers(year + ahead, ones, ones) for ahead in (0, 1))
            day = first + self._whole_numbers(times["day of year"], 366) - 1
            day = np.where((first != NONE) & (day >= first) & (day < following), day, NONE)
        elif "year" in times:
            day = day_numbers(*(self._whole_numbers(times[part], 9999) for part in CALENDAR))
        elif (stamps.day != NONE).any():
            return self._days_in_headings(stamps)
        else:
            return None
        return np.repeat(day, len(self.entries.steps) or 1)

    def _days_in_headings(self, stamps: Stamps) -> Ints:
        """Days that stand on rows of their own among the clock times."""
        day = _carried_down(stamps.day, stamps.day == NONE)
        if (day == NONE).any() and (first := self._only_day(day_title(self.entries.header.titles))):
            day[day == NONE] = first
        return day

    def _only_day(self, title: str | None) -> int | None:
        """The day of a file whose rows name none; None makes it a daily profile."""
        if title:
            hints = DateHints(self.keys.date_order, "", self.keys.day)
            stamps = read_stamps(
                [title], hints, lambda _: f"{self.entries.header.table.name}, title"
            )
            if (day := int(stamps.day[0])) != NONE:
                self.detected.append(f"date: {EPOCH + timedelta(day)}, from the title")
                return day
        if self.keys.day is None:
            return None
        self.detected.append(f"date: {self.keys.day}, as asked for")
        return (self.keys.day - EPOCH).days

    @cached_property
    def _zones_beside(self) -> list[str]:
        """The cells of a column that is named after zones, or holds nothing else."""
        header, rows = self.entries.header, self.entries.rows
        for column in range(len(header.layers)):
            if any(role_of(name) == "zone" for name in header.layers[column]) or all(
                map(is_zone, header.table.texts(column, rows[:: 1 + len(rows) // 20]))
            ):
                return self._texts(column)
        return []

    def _offsets_beside(self) -> Ints:
        """The offsets in a column of their own, which `timezone` overrides as it does a header."""
        distinct = set(self._zones_beside) - {""}
        # One abbreviation alone may stand for a zone with its summer time, as CET does.
        if self.keys.zone or not distinct or (len(distinct) == 1 and min(distinct).isalpha()):
            return nothing(len(self.entries))
        known = {text: written_offset(text, self.keys.site_zone) for text in distinct}
        return np.array([known.get(text, NONE) for text in self._zones_beside], np.int64)

    def _zone_text(self, title: str | None) -> str:
        header, times = self.entries.header, self.entries.times
        names = [header.name(column) for part, column in times.items() if part != "end"]
        beside = sorted(set(self._zones_beside) - {""})
        # Of several offsets, none is the zone.
        texts = names + [text for text in beside[:3] if len(beside) == 1 or text.isalpha()]
        if own := [
            word for name in names for word in given_in(header.notes, name) if is_zone(word)
        ]:
            texts += own
        elif not any("local" in folded(text) for text in texts):
            texts += zone_titles(header.notes, title)
        return " | ".join(texts)

    def _stamp_in_header(self) -> Stamp | None:
        header, times = self.entries.header, self.entries.times
        columns = [column for part, column in times.items() if part not in ("end", "date")]
        names = [header.name(column) for column in columns or list(self.entries.steps)[:1]]
        said = next(filter(None, (stamp_in(re.sub(r"\d", " ", name)) for name in names)), None)
        return said or ("end" if says_period_ending([*header.notes, *header.layers]) else None)

    def _numbered(
        self, day: Ints | None, numbers: Ints, zone: tzinfo, stamp: Stamp | None
    ) -> Readings:
        entries, times = self.entries, self.entries.times
        hourly = len(entries.steps) <= 25 if entries.steps else self._counts_hours()
        numbering = Numbering(hourly, stamp, zone, entries.is_filled, entries.header.place())
        if (
            day is None
            and numbers.max() > 0
            and len(np.unique(numbers)) == 25
            and numbers.min() == 1
        ):
            raise BadDataError(
                f"{entries.header.place()}: 25 hours fit only one day of the year, and the file"
                " names no date; add a column of dates, or put {date} in `path`"
            )
        # Mid-January stands in for a profile's day: no clocks change then.
        steps = place_steps(np.full(len(numbers), 14) if day is None else day, numbers, numbering)
        clock, length = steps.clock, steps.length
        within: Ints | None = None
        if hourly and "minute" in times:
            minutes = self._whole_numbers(times["minute"], 60)
            if len(marks := np.unique(minutes[minutes != NONE])) > 1:
                size = int(np.diff(marks).min())
                closing = marks[-1] == 60 or (stamp == "end" and steps.counted_from == 0)
                within, length = (minutes - size * closing) * 60, np.full(len(clock), size * 60)
                within[minutes == NONE] = NONE
        elif hourly and (part := self._periods()).max() > 1:
            size = HOUR_S // int(part.max())
            within, length = np.where(part > 0, (part - 1) * size, NONE), np.full(len(clock), size)
        if within is not None:
            clock = np.where((clock == NONE) | (within == NONE), NONE, clock + within)
        self.detected.append(
            f"stamp: {'end' if steps.counted_from else 'start'}, in"
            f" {'hours' if hourly else 'periods'} numbered from {steps.counted_from}"
        )
        closes = bool(steps.counted_from)
        found = (tuple(self.detected), self.date_order, closes, *self.zone_signs)
        return Readings(day, clock, steps.offset, length, zone, "start", *found)


def _carried_down(values: Ints, blank: Flags) -> Ints:
    return values[np.maximum.accumulate(np.where(blank, 0, np.arange(len(values))))]


def _last_minutes_as_midnight(clock: Ints) -> Ints:
    """Systems that cannot write 24:00 close a day of round times with 23:59."""
    is_last = clock >= DAY_S - 60
    others = clock[~is_last & (clock != NONE)]
    is_closing = len(others) and others.min() > 0 and not (others % 300).any()
    return np.where(is_last, DAY_S, clock) if is_closing else clock


def _closing_midnights(day: Ints | None, clock: Ints) -> Ints:
    """Read as 24:00 the 00:00 that follows the evening of its own date, on every date."""
    known = np.flatnonzero(clock != NONE)
    days = np.zeros(len(clock), np.int64) if day is None else day
    known = known[days[known] != NONE]
    known = known[:: direction(days[known] * DAY_S + clock[known]) or 1]
    midnights = np.flatnonzero(clock[known] == 0)
    if not len(midnights) or midnights[0] == 0:
        return clock
    rows, before = known[midnights], known[midnights - 1]
    if (
        direction(clock[known])
        and ((days[rows] == days[before]) & (clock[before] >= DAY_S - HOUR_S)).all()
    ):
        is_last = np.r_[days[known][1:] != days[known][:-1], True]
        if is_last[midnights].all():
            return np.where(clock == 0, DAY_S, clock)
    return clock


def _days_from(first_day: int, clock: Ints) -> Ints:
    """Rows that run past midnight go on into the next day."""
    known = np.flatnonzero(clock != NONE)
    day = np.full(len(clock), first_day)
    if direction(clock[known]) == 1:
        day[known[1:]] += np.cumsum(np.diff(clock[known]) < -DAY_S // 2)
    return day
