"""One column on its timeline, with the faults that only the days they touch must hear of."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from adapters.base import Floats
from adapters.file.entries import Entries
from adapters.file.kinds import Kind, kind_of
from adapters.file.numbers import MARK_NAMES, Numbers, mark_shown, read_numbers
from adapters.file.stamps import HOUR_S
from adapters.file.stated_unit import stated_unit
from adapters.file.table import Cell, Flags, Ints, cell_text, quoted
from adapters.file.timeline import Strays, Timeline
from adapters.units import convert

CELLS_SEARCHED_FOR_MARK = 50_000


@dataclass(frozen=True)
class Faults:
    """Faults of one kind, each with the time that it spoils."""

    starts: Ints
    ends: Ints
    describe: Callable[[int], str]


@dataclass(frozen=True)
class Series:
    """The intervals that have a value, in opsd's units."""

    starts: Ints
    ends: Ints
    values: Floats
    faults: list[Faults]
    timeline: Timeline
    detected: tuple[str, ...]


def build_series(
    entries: Entries, timeline: Timeline, column: int | None, decimal: str | None, unit: str | None
) -> Series:
    """Read the values of `column`, or of every step's column if it is None."""
    columns = list(entries.steps) if column is None else [column]
    by_column = [entries.header.table.cells(each, entries.rows) for each in columns]
    cells = by_column[0] if len(columns) == 1 else list(chain(*zip(*by_column, strict=True)))
    numbers = read_numbers(cells, decimal, lambda commas: _mark_elsewhere(entries, commas))
    # A column picked by its number beyond the header shows that the header is only a title.
    split = entries.overlong & (columns[0] < entries.header.width)
    read = np.where(split, np.nan, numbers.values)[timeline.entries]
    real = np.flatnonzero(np.isfinite(read))
    slots, firsts, group = np.unique(timeline.slots[real], return_index=True, return_inverse=True)
    leaders = real[firsts]
    differs = read[real] != read[leaders][group]
    agreed = np.ones(len(slots), bool)
    agreed[group[differs]] = False
    messages = _Messages(entries, cells, columns, numbers, timeline)
    faults = [
        _on_timeline(timeline, split, messages.split),
        _on_timeline(timeline, numbers.ambiguous, messages.ambiguous),
        _on_timeline(timeline, numbers.unreadable, messages.unreadable),
        _conflicts(timeline, leaders[group[differs]], real[differs], messages.conflict),
        _off_timeline(timeline.skipped, numbers, messages.skipped),
        _off_timeline(timeline.unread, numbers, messages.unread),
    ]
    starts, ends = timeline.starts[slots[agreed]], timeline.ends[slots[agreed]]
    values = read[leaders[agreed]]
    if unit := unit or numbers.unit or stated_unit(entries, columns[0]):
        with np.errstate(over="ignore"):
            values = convert(values, unit, (ends - starts) / HOUR_S)
    detected = (
        *([f"decimal mark: {MARK_NAMES[numbers.mark]}"] if numbers.mark else []),
        f"unit: {unit.replace('/', 'per ', unit.startswith('/'))}" if unit else "unit: none stated",
    )
    return Series(
        starts, ends, values, [each for each in faults if len(each.starts)], timeline, detected
    )


def _mark_elsewhere(entries: Entries, holds_commas: bool) -> str | None:
    header, table = entries.header, entries.header.table
    rows = entries.rows[:: 1 + len(entries.rows) * len(header.layers) // CELLS_SEARCHED_FOR_MARK]
    if table.separator == "," and not holds_commas:
        return "."
    return mark_shown(
        [
            cell_text(cell)
            for column in range(len(header.layers))
            if column not in entries.times.values()
            for cell in table.cells(column, rows)
            if isinstance(cell, str)
        ]
    )


def _on_timeline(timeline: Timeline, wrong: Flags, describe: Callable[[int], str]) -> Faults:
    chosen = wrong[timeline.entries]
    entries, slots = timeline.entries[chosen], timeline.slots[chosen]
    return Faults(timeline.starts[slots], timeline.ends[slots], lambda at: describe(entries[at]))


def _off_timeline(strays: Strays, numbers: Numbers, describe: Callable[[int], str]) -> Faults:
    chosen = np.isfinite(numbers.values[strays.entries])
    entries = strays.entries[chosen]
    return Faults(strays.starts[chosen], strays.ends[chosen], lambda at: describe(entries[at]))


def _conflicts(
    timeline: Timeline, firsts: Ints, seconds: Ints, describe: Callable[[int, int], str]
) -> Faults:
    slots, pairs = timeline.slots[firsts], timeline.entries[np.c_[firsts, seconds]]
    return Faults(
        timeline.starts[slots], timeline.ends[slots], lambda at: describe(*sorted(pairs[at]))
    )


@dataclass(frozen=True)
class _Messages:
    entries: Entries
    cells: list[Cell]
    columns: list[int]
    numbers: Numbers
    timeline: Timeline

    def split(self, entry: int) -> str:
        row = self.entries.header.table.row_texts(self.entries.row(entry))
        return (
            f"{self._place(entry)}: {quoted(self.entries.header.table.separator.join(row))} has"
            " more cells than the header, as when a number holds the separator;"
            " quote such numbers, separate the cells with semicolons, or name every column"
        )

    def ambiguous(self, entry: int) -> str:
        return (
            f"{self._cell(entry)} may hold a decimal mark or a thousands mark, and no number in"
            ' the file tells which; set decimal = "." or ","'
        )

    def unreadable(self, entry: int) -> str:
        mark = self.numbers.mark
        if mark and kind_of(cell_text(self.cells[entry])) is Kind.NUMBER:
            return (
                f"{self._cell(entry)} is not written like the rest of its column, which has a"
                f" decimal {MARK_NAMES[mark]}; correct it, or set `decimal`"
            )
        return f"{self._cell(entry)} is not a number; correct it, or leave the cell empty"

    def conflict(self, first: int, second: int) -> str:
        entries, table = self.entries, self.entries.header.table
        return (
            f"{self._place(first)} and {table.line(entries.row(second))} give different values"
            f" for {quoted(entries.time_text(first))}: {quoted(self.cells[first])} and"
            f" {quoted(self.cells[second])}; {self._way_out_of_conflict(first, second)}"
        )

    def skipped(self, entry: int) -> str:
        return (
            f"{self._place(entry)}: {quoted(self.entries.time_text(entry))} has a value, but the"
            f" clocks of {self.timeline.zone} skip that time; if the file keeps one offset all"
            ' year, set `timezone` to it, such as "+01:00" or "UTC"; otherwise remove the value'
        )

    def unread(self, entry: int) -> str:
        return (
            f"{self._place(entry)}: {quoted(self.entries.time_text(entry))} is not a time of this"
            " file; correct it, or check `time_columns` and `date_order`"
        )

    def _way_out_of_conflict(self, first: int, second: int) -> str:
        header, times = self.entries.header, self.entries.times
        rows = [self.entries.row(first), self.entries.row(second)]
        for column in range(len(header.layers)):
            one, other = header.table.texts(column, rows)
            is_label = kind_of(one) in (Kind.WORDS, Kind.TIME) and column not in times.values()
            if is_label and one != other:
                return f'pick the rows with where = {{ "{header.name(column)}" = "{one[:60]}" }}'
        return (
            "remove one, or tell them apart with `where`, `time_columns`, `timezone`"
            " or offsets in the times"
        )

    def _place(self, entry: int) -> str:
        return self.entries.header.table.place(self.entries.row(entry))

    def _cell(self, entry: int) -> str:
        name = self.entries.header.name(self.columns[entry % len(self.columns)])
        return f"{self._place(entry)}: {quoted(self.cells[entry])} in {quoted(name)}"
