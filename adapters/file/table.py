"""Rows of cells, whatever kind of file they came from."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from operator import itemgetter
from typing import cast

import numpy as np
from numpy.typing import NDArray

from adapters.errors import BadDataError

Cell = str | float | int | bool | date | time | datetime | timedelta
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

MAX_ROWS = 1_100_000
MAX_CELLS = 10_000_000
MAX_COLUMNS = 5_000
QUOTED_LENGTH = 60
EXCEL_DAY_ZERO = datetime(1899, 12, 31)
MAC_DAY_ZERO = datetime(1904, 1, 1)
UNCALCULATED = "=formula"
"""Stands in a sheet's cell whose formula has no result."""
RECALCULATE = (
    "a formula that was never calculated; open the workbook in a spreadsheet, calculate it and"
    " save it, or write values instead of formulas"
)
ZEROED = str.maketrans("123456789", "000000000")


@dataclass(frozen=True, eq=False)
class Table:
    """A text file or one sheet. Rows may differ in length."""

    name: str
    rows: Sequence[Sequence[Cell]]
    lines: Sequence[int]
    """The line of the file, or row of the sheet, on which each row starts."""
    separator: str
    """Empty for a sheet, whose cells need not be text."""
    detected: tuple[str, ...]
    is_closed: bool = True
    """Whether the last row has its line end."""

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.name}, {self.line(row)}"

    def line(self, row: int) -> str:
        """A row as an editor or a spreadsheet numbers it."""
        return f"{'line' if self.separator else 'row'} {self.lines[row]}"

    def row_texts(self, row: int) -> list[str]:
        """One row as text."""
        return [cell_text(cell) for cell in self.rows[row]]

    def cells(self, column: int, rows: Sequence[int]) -> list[Cell]:
        """One column of some ascending rows; blank where a row is too short."""
        if rows and rows[-1] - rows[0] == len(rows) - 1:
            chosen = self.rows[rows[0] : rows[-1] + 1]
        else:
            chosen = list(map(self.rows.__getitem__, rows))
        try:
            return list(map(itemgetter(column), chosen))
        except IndexError:
            return [cells[column] if column < len(cells) else "" for cells in chosen]

    def texts(self, column: int, rows: Sequence[int]) -> list[str]:
        """One column of some rows, as text."""
        return cell_texts(self.cells(column, rows))


def cell_texts(cells: Sequence[Cell]) -> list[str]:
    """`cell_text` of each cell, quickly where all are text on one line."""
    texts = cast(Sequence[str], cells)
    with suppress(TypeError):  # a sheet's number or date
        if "\n" not in "".join(texts):
            return list(map(str.strip, texts))
    return [cell_text(cell) for cell in cells]


def cell_text(cell: Cell) -> str:
    """A cell on one line, with a sheet's dates and times in ISO form."""
    if isinstance(cell, str):
        return cell.replace("\n", " ").strip()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, date) and cell.year <= MAC_DAY_ZERO.year:
        # A sheet keeps a time of day, and 24:00, as a date at the start of its calendar.
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        zero = MAC_DAY_ZERO if moment >= MAC_DAY_ZERO else EXCEL_DAY_ZERO
        cell = max(moment - zero, moment - datetime.combine(moment, time()))
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


def shape_of(text: str) -> str:
    """The text with every digit 0. A column has few shapes, so each is parsed only once."""
    return text.translate(ZEROED)


def quoted(cell: Cell) -> str:
    """A cell for a message: short, and with no control character."""
    text = cell_text(cell)
    return repr(text if len(text) <= QUOTED_LENGTH else text[:QUOTED_LENGTH] + "...")


def toml_text(text: str) -> str:
    """Text for a message, as it would be written in a site file."""
    return json.dumps(text, ensure_ascii=not text.isprintable())


def check_extent(name: str, rows: int, columns: int, cells: int) -> None:
    """Refuse a table too large to hold, before it is built."""
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise BadDataError(
                f"{name} spans {count:,} {what}, above the limit of {limit:,};"
                " export fewer days or columns, and delete stray cells far from the table"
            )
