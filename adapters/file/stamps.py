"""From a column of cells to days, clock times and offsets, a whole shape at a time."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from adapters.base import Floats
from adapters.errors import BadDataError
from adapters.file.spelling import Fields, month_number, spelling_of
from adapters.file.table import Flags, Ints, quoted, shape_of

DateOrder = Literal["dmy", "mdy", "ymd"]

NONE = -(2**60)
HOUR_S = 3_600
DAY_S = 86_400
EPOCH = date(1970, 1, 1)
FIRST_YEAR, LAST_YEAR = 1901, 2200
EXCEL_DAYS_TO_EPOCH = 25_569
EXCEL_DAYS = (25_569, 80_000)
EPOCH_SECONDS = (3e8, 5e9)
AFTERNOON = ("p", "下午", "午後", "오후")


@dataclass(frozen=True)
class Stamps:
    """What each cell says. A part that it lacks is NONE; an unreadable cell lacks them all."""

    day: Ints
    """Days since 1970."""
    clock: Ints
    """Seconds after midnight, up to 24:00."""
    offset: Ints
    length: Ints
    """Seconds on the clock up to the end of a range."""
    labels: dict[str, Ints]
    """The cells that carry each zone abbreviation."""
    detected: tuple[str, ...] = ()
    order: DateOrder | None = None


@dataclass(frozen=True)
class DateHints:
    """What settles 01/02/2024 when the column itself does not."""

    order: DateOrder | None = None
    """Binding, from the `date_order` key."""
    header: str = ""
    expected: date | None = None
    """The day in the file's name."""


def nothing(count: int) -> Ints:
    """An array of NONE."""
    return np.full(count, NONE, np.int64)


def day_numbers(year: Ints, month: Ints, day: Ints) -> Ints:
    """Days since 1970; NONE for a date that does not exist."""
    real = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(real, (year - 1970) * 12 + month - 1, 0)
    first, following = (
        (months + ahead).astype("M8[M]").astype("M8[D]").astype(np.int64) for ahead in (0, 1)
    )
    return np.where(real & (day <= following - first), first + day - 1, NONE)


def length_between(start: Stamps, end: Stamps) -> Ints:
    """Seconds on the clock from each start to its end; NONE where that makes no sense."""
    dated = (start.day != NONE) & (end.day != NONE)
    length = end.clock - start.clock + np.where(dated, end.day - start.day, 0) * DAY_S
    length = np.where(~dated & (length < 0), length + DAY_S, length)
    # An inclusive end, as in 00:00 - 00:59.
    length = np.where(length % 300 >= 240, length + -length % 300, length)
    return np.where((start.clock != NONE) & (end.clock != NONE) & (length > 0), length, NONE)


def plain_numbers(texts: Sequence[str]) -> Floats:
    """Cells that hold a bare number; NaN for the others."""
    bare = re.compile(r"[0-9]{1,19}(?:[.,][0-9]*)?(?:[eE][-+]?[0-9]{1,2})?").fullmatch
    known = {text: float(text.replace(",", ".")) if bare(text) else np.nan for text in set(texts)}
    return np.array([known[text] for text in texts], float)


def numeric_form(texts: Sequence[str]) -> str | None:
    """Which kind of date, if any, most of these numbers are."""
    numbers = plain_numbers(texts)
    numbers = np.sort(numbers[np.isfinite(numbers)])
    if len(numbers) * 2 <= sum(map(bool, texts)):
        return None
    compact = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d(\d\d){0,2})?").fullmatch
    if sum(bool(compact(text)) for text in texts) > 0.9 * len(numbers):
        return "compact"
    middle = numbers[len(numbers) // 2]
    if ((numbers >= EXCEL_DAYS[0]) & (numbers <= EXCEL_DAYS[1])).mean() > 0.75:
        return "Excel"
    is_epoch = any(
        EPOCH_SECONDS[0] <= middle / 1000**power <= EPOCH_SECONDS[1] for power in range(4)
    )
    return "epoch" if is_epoch else None


def read_stamps(texts: Sequence[str], hints: DateHints, place: Callable[[int], str]) -> Stamps:
    """Read a column. `place` says where a cell is, for a message."""
    form = numeric_form(texts[:: max(1, len(texts) // 50)])
    if form in ("Excel", "epoch"):
        return _from_numbers(plain_numbers(texts), form)
    starts, ends = _gather(texts)
    order, ambiguous = _date_order(starts, ends, hints)
    if order is None and ambiguous.any():
        row = int(ambiguous.argmax())
        raise BadDataError(
            f"{place(row)}: {quoted(texts[row])} may have its day or its month first, and no date"
            ' in the file tells which; set date_order = "dmy" or "mdy"'
        )
    stamps = starts.stamps(order or "dmy")
    if ends.fields:
        end = ends.stamps(order or "dmy")
        # "00:00 - 01:00 (UTC)" names the zone of both its ends, unless few cells are so marked:
        # those stand at a clock change, where the two ends differ.
        marked = sum(map(len, end.labels.values()))
        unmarked = np.full(len(texts), marked * 2 > (stamps.clock != NONE).sum())
        for rows in stamps.labels.values():
            unmarked[rows] = False
        labels = dict(stamps.labels)
        for label, rows in end.labels.items():
            labels[label] = np.r_[labels.get(label, rows[:0]), rows[unmarked[rows]]]
        stamps = replace(stamps, length=length_between(stamps, end), labels=labels)
    detected = (f"date order: {order}",) if order else ()
    return replace(_offsets_as_ends(stamps), detected=detected, order=order)


class _Moments:
    """The fields of one date and time in each cell."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.fields: dict[str, Ints] = defaultdict(lambda: nothing(count))
        self.labels: dict[str, list[Ints]] = defaultdict(list)
        self.marks: set[str] = set()

    def add(self, shape: str, fields: Fields, rows: Ints, digits: Ints) -> None:
        for name, span in fields.items():
            text = shape[span]
            if text[0] == "0":
                self.fields[name][rows] = digits[:, span] @ 10 ** np.arange(len(text))[::-1]
            elif name == "month_name":
                self.fields["month"][rows] = month_number(text)
            elif name.startswith("half"):
                self.fields["afternoon"][rows] = text in AFTERNOON
            elif name == "sign":
                self.fields["sign"][rows] = 1 if text == "+" else -1
            elif name == "mark":
                self.marks.add(text)
            elif "sign" not in fields:
                self.labels[text].append(rows)

    def get(self, name: str) -> Ints:
        return self.fields[name] if name in self.fields else nothing(self.count)

    def days(self, order: DateOrder) -> Ints:
        year, first, second = self.get("year"), self.get("first"), self.get("second")
        loose = first != NONE
        month, day = (first, second) if order == "mdy" else (second, first)
        if order == "ymd":
            year, day = np.where(loose, first, year), year
        year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
        return day_numbers(
            year, np.where(loose, month, self.get("month")), np.where(loose, day, self.get("day"))
        )

    def stamps(self, order: DateOrder) -> Stamps:
        hour, afternoon, sign = self.get("hour"), self.get("afternoon"), self.get("sign")
        minute, seconds, offset_hours, offset_minutes = (
            np.maximum(self.get(name), 0)
            for name in ("minute", "seconds", "offset_hours", "offset_minutes")
        )
        timed, day = hour != NONE, self.days(order)
        twelve_hour = (afternoon != NONE) & (hour <= 12)
        hour = np.where(twelve_hour, hour % 12 + 12 * (afternoon == 1), np.maximum(hour, 0))
        clock = hour * HOUR_S + minute * 60 + seconds
        offset = np.where(sign < 0, -1, 1) * (offset_hours * HOUR_S + offset_minutes * 60)
        wrong = (minute > 59) | (seconds > 59) | (clock > DAY_S) | (abs(offset) > DAY_S)
        wrong |= (self.get("year") != NONE) & (day == NONE)
        return Stamps(
            day=np.where(wrong, NONE, day),
            clock=np.where(wrong | ~timed, NONE, clock),
            offset=np.where(wrong | (sign == NONE), NONE, offset),
            length=nothing(self.count),
            labels={label: np.concatenate(rows) for label, rows in self.labels.items()},
        )


def _gather(texts: Sequence[str]) -> tuple[_Moments, _Moments]:
    starts, ends = _Moments(len(texts)), _Moments(len(texts))
    if not texts:
        return starts, ends
    joined = unicodedata.normalize("NFKC", "\n".join(texts)).casefold().replace("\t", " ")
    joined = re.sub("  +", " ", joined) if "  " in joined else joined
    rows_by_shape = defaultdict(list)
    for row, shape in enumerate(shape_of(joined).split("\n")):
        rows_by_shape[shape].append(row)
    codes = np.frombuffer(joined.encode("ascii", "replace"), np.uint8)
    beginnings = np.r_[0, np.flatnonzero(codes == ord("\n")) + 1]
    for shape, members in rows_by_shape.items():
        if spelling := spelling_of(shape):
            rows = np.array(members)
            digits = np.lib.stride_tricks.sliding_window_view(codes, len(shape))[beginnings[rows]]
            digits = digits - ord("0")
            starts.add(shape, spelling.start, rows, digits)
            ends.add(shape, spelling.end, rows, digits)
    return starts, ends


def _date_order(
    starts: _Moments, ends: _Moments, hints: DateHints
) -> tuple[DateOrder | None, Flags]:
    """The order of dates such as 01/02/2024, and the cells that depend on it."""
    if "first" not in starts.fields:
        return None, np.zeros(starts.count, bool)
    day_first, month_first = starts.days("dmy"), starts.days("mdy")
    differing = day_first != month_first
    if hints.order:
        return hints.order, differing
    lead = sum(
        int((moments.days("dmy") != NONE).sum() - (moments.days("mdy") != NONE).sum())
        for moments in (starts, ends)
    )
    if not lead and (pattern := re.search(r"(dd|tt|jj)\W?mm|mm\W?dd", hints.header.casefold())):
        lead = 1 if pattern[1] else -1
    if not lead and starts.marks == {"."}:
        lead = 1  # No country writes the month first with points.
    if not lead and hints.expected:
        expected = (hints.expected - EPOCH).days
        lead = int((day_first == expected).sum() - (month_first == expected).sum())
    return ("dmy" if lead > 0 else "mdy" if lead else None), differing


def _offsets_as_ends(stamps: Stamps) -> Stamps:
    """In "2024-01-02 00:00-01:00", the seeming offset is an end if it moves with the time."""
    behind = (stamps.offset != NONE) & (stamps.offset <= 0)
    length = (-stamps.offset - stamps.clock) % DAY_S
    moving = behind & (length > 0) & (length <= HOUR_S)
    if moving.sum() < max(2, 0.9 * behind.sum()):
        return stamps
    return replace(
        stamps,
        offset=np.where(behind, NONE, stamps.offset),
        length=np.where(moving, length, stamps.length),
    )


def _from_numbers(numbers: Floats, form: str) -> Stamps:
    if form == "Excel":
        seconds = (numbers - EXCEL_DAYS_TO_EPOCH) * DAY_S
    else:
        seconds = numbers
        for _ in ("milli", "micro", "nano"):
            seconds = np.where(seconds > EPOCH_SECONDS[1], seconds / 1000, seconds)
    real = (seconds >= (0 if form == "Excel" else EPOCH_SECONDS[0])) & (seconds <= EPOCH_SECONDS[1])
    day, clock = np.divmod(np.rint(np.where(real, seconds, 0)).astype(np.int64), DAY_S)
    return Stamps(
        day=np.where(real, day, NONE),
        clock=np.where(real, clock, NONE),
        offset=np.where(real & (form == "epoch"), 0, NONE),
        length=nothing(len(numbers)),
        labels={},
        detected=(f"times: {form} numbers",),
    )
