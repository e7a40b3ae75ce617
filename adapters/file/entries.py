"""Where in a table one series' values stand: its rows, and its column or columns."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adapters.errors import BadDataError
from adapters.file.header import COMMENT_MARKS, NAMES_LISTED, Header
from adapters.file.kinds import Kind, kind_of
from adapters.file.names import folded, role_of
from adapters.file.stamps import plain_numbers
from adapters.file.table import RECALCULATE, UNCALCULATED, Flags, cell_text, quoted
from adapters.file.time_columns import (
    ROWS_SAMPLED,
    TimeColumns,
    find_time_columns,
    step_columns,
)

YES = ("y", "yes", "true", "1")

Where = tuple[tuple[str, tuple[str, ...]], ...]
"""Columns by name, each with the values that keep a row."""


@dataclass(frozen=True)
class Entries:
    """The places in a table where a series' values stand, in the file's order."""

    header: Header
    times: TimeColumns
    rows: list[int]
    steps: dict[int, str]
    """In a file of one row a day, its columns and their labels. Each row has an entry for each."""
    issued: int | None
    """The column of the times of issue."""
    picked_by: tuple[int, ...]
    """The columns that `where` names."""

    def __len__(self) -> int:
        return len(self.rows) * (len(self.steps) or 1)

    def row(self, entry: int) -> int:
        """The table's row of an entry."""
        return self.rows[entry // (len(self.steps) or 1)]

    def step_column(self, entry: int) -> int:
        """The column of an entry in a file of one row a day."""
        return list(self.steps)[entry % len(self.steps)]

    def time_text(self, entry: int) -> str:
        """An entry's time as the file writes it."""
        rows = [self.row(entry)]
        columns = [column for part, column in self.times.items() if part != "end"]
        texts = [self.header.table.texts(column, rows)[0] for column in columns]
        label = [self.header.name(self.step_column(entry))] if self.steps else []
        return " ".join(texts + label).strip()

    def issue_text(self, entry: int) -> str:
        """An entry's time of issue as the file writes it, if the series goes by one."""
        if self.issued is None:
            return ""
        return self.header.table.texts(self.issued, [self.row(entry)])[0]

    def content(self, entry: int) -> tuple[str, ...]:
        """The cells that an entry stands for, besides its time."""
        cells = self.header.table.rows[self.row(entry)]
        if self.steps:
            column = self.step_column(entry)
            return tuple(map(cell_text, cells[column : column + 1]))
        times = self.times.values()
        return tuple(cell_text(cell) for column, cell in enumerate(cells) if column not in times)

    def is_filled(self, entry: int) -> bool:
        """Whether an entry has any number."""
        return Kind.NUMBER in map(kind_of, self.content(entry))

    @cached_property
    def shifted(self) -> Flags:
        """Entries whose row has a cell too many or too few, so that the rest may have moved."""
        header, table = self.header, self.header.table
        flags = np.zeros(len(self.rows), bool)
        if table.separator in (",", " ") and header.layer_rows:
            # Digits beyond the header: the separator has cut a number.
            beyond = table.texts(header.width, self.rows)
            numbers = {text for text in set(beyond) if kind_of(text) is Kind.NUMBER}
            flags[:] = [text in numbers for text in beyond]
        if table.separator == " ":
            widths = [len(table.rows[row]) for row in self.rows]
            usual = Counter(widths).most_common(1)[0][0]
            if kind_of(table.row_texts(self.rows[widths.index(usual)])[-1]) is Kind.NUMBER:
                flags |= (np.array(widths) < usual) & (np.array(widths) > len(self.times))
        return np.repeat(flags, len(self.steps) or 1)

    @cached_property
    def flagged_as_repeated(self) -> Flags:
        """Entries that a column such as DSTFlag marks."""
        header = self.header
        for column in range(len(header.layers)):
            if role_of(header.name(column)) == "repeat":
                flags = [text.casefold() in YES for text in header.table.texts(column, self.rows)]
                return np.repeat(flags, len(self.steps) or 1)
        return np.zeros(len(self), bool)

    def only_value_column(self) -> int:
        """The column to read when the series names none."""
        header, sample = self.header, self.rows[:ROWS_SAMPLED]
        taken = (*self.times.values(), self.issued)
        others = [column for column in range(len(header.layers)) if column not in taken]
        numeric = [
            column
            for column in others
            if any(
                kind_of(text) is Kind.NUMBER or text == UNCALCULATED
                for text in header.table.texts(column, sample)
            )
        ]
        named = [column for column in others if header.layers[column]]
        if len(numeric) == 1 and named in ([], numeric):
            return numeric[0]
        if len(others) == 1:
            return others[0]
        by_day = Kind.TIME in (kind_of(header.name(column)) for column in others)
        example = ', as in "{date:%Y-%m-%d}"' if by_day else ""
        raise BadDataError(
            f"{header.place()}: set `column` to the one that holds the values{example};"
            f" the columns are {header.listing(others or range(len(header.layers)))}"
        )

    def detected(self) -> tuple[str, ...]:
        """What was found out about the table, for `opsd check`."""
        header, table = self.header, self.header.table
        lines = ", ".join(map(table.line, header.layer_rows)) or "none"
        if header.end_row < len(table.rows):
            lines += f" (another table begins on {table.line(header.end_row)})"
        times = [header.name(column) for column in self.times.values()]
        if self.steps:
            times.append(f"{len(self.steps)} columns a day")
        return (*table.detected, f"header: {lines}", f"time columns: {', '.join(times)}")


def value_column(header: Header, name: str) -> int:
    """The column that `column` names."""
    if not header.matching(name) and step_columns(header):
        raise BadDataError(
            f"{header.place()}: there is no column {name!r}, and the file has a column for each"
            " step of the day; leave `column` out, and pick rows with `where` if need be"
        )
    return header.find(name, "column")


def find_entries(
    header: Header, time_columns: Sequence[str], where: Where, issued: str | None, any_column: bool
) -> Entries:
    """The rows that `where` picks, and their time columns. `any_column` allows a row a day."""
    table = header.table
    rows = [
        row
        for row, first in zip(header.body, table.cells(0, header.body), strict=True)
        if not (isinstance(first, str) and first.startswith(COMMENT_MARKS))
    ] or list(header.body)
    for name, wanted in where:
        rows = _rows_where(header, rows, name, wanted)
    steps = step_columns(header) if any_column else {}
    issued_column = None if issued is None else header.find(issued, "issued_column")
    for column in range(0 if table.separator else len(header.layers)):
        name = header.name(column)
        is_time = name in time_columns if time_columns else role_of(name) is not None
        if is_time and UNCALCULATED in table.cells(column, rows):
            raise BadDataError(f"{header.place()}: {quoted(name)} holds {RECALCULATE}")
    times = find_time_columns(header, rows, time_columns, steps, issued_column)
    picked_by = tuple(header.find(name, "where") for name, _ in where)
    return Entries(header, times, rows, steps, issued_column, picked_by)


def _rows_where(header: Header, rows: list[int], name: str, wanted: Sequence[str]) -> list[int]:
    """A file of one day may lack some of the values in a list, as a Sunday lacks the day rate."""
    texts = header.table.texts(header.find(name, "where"), rows)
    distinct = list(dict.fromkeys(texts))
    same_number = np.isin(plain_numbers(distinct), plain_numbers(wanted))
    spellings = set(map(folded, wanted))
    accepted = {
        text
        for text, is_equal in zip(distinct, same_number, strict=True)
        if is_equal or folded(text) in spellings
    }
    if not accepted:
        raise BadDataError(
            f"{header.table.name} has no row where {name!r} is {' or '.join(map(repr, wanted))};"
            f" correct `where`. That column holds {', '.join(map(quoted, distinct[:NAMES_LISTED]))}"
        )
    return [row for row, text in zip(rows, texts, strict=True) if text in accepted]
