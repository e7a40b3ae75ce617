"""Where a table's data begins, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import filterfalse, pairwise, takewhile, zip_longest

from adapters.errors import BadDataError
from adapters.file.kinds import Kind, kind_of
from adapters.file.names import BRACKETED, folded, role_of, squeezed
from adapters.file.table import Table, quoted
from adapters.units import is_unit

ROWS_SEARCHED = 1_000
ROWS_SAMPLED = 40
MAX_LAYERS = 4
NAMES_LISTED = 12
FEWEST_STEPS = 23
COMMENT_MARKS = ("#", "//")
NUMBERED = re.compile(r"column ([1-9][0-9]{0,3})")


class HeaderOnlyError(BadDataError):
    """A table has no rows below its first."""


@dataclass(frozen=True, eq=False)
class Header:
    """What stands above a table's data."""

    table: Table
    first_row: int
    """The first row of data."""
    end_row: int
    """Where the table ends, or another begins under a header of its own."""
    layer_rows: tuple[int, ...]
    """The rows that name the columns, top down; none if the file has no header."""
    layers: list[tuple[str, ...]]
    """For each column, its non-empty cells in those rows."""
    titles: list[list[str]]
    """The other rows above the data."""
    is_aligned: bool
    """Whether each name is sure to stand above its values."""

    @cached_property
    def notes(self) -> list[list[str]]:
        """The titles, and the rows of words below the data."""
        below = map(self.table.row_texts, reversed(self.body[-ROWS_SAMPLED:]))
        footer = takewhile(lambda texts: not _holds_data(list(map(kind_of, texts))), below)
        words = [texts for texts in footer if Kind.TIME not in map(kind_of, texts)]
        return [*self.titles, *filter(any, reversed(words))]

    @property
    def body(self) -> range:
        """The rows of data, and whatever follows them."""
        return range(self.first_row, self.end_row)

    @property
    def width(self) -> int:
        """How many columns the header's rows reach over."""
        named = [column + 1 for column, layers in enumerate(self.layers) if layers]
        return max([0, *named, *(len(self.table.rows[row]) for row in self.layer_rows)])

    def name(self, column: int) -> str:
        """A column's whole name."""
        return " ".join(self.layers[column]) or f"column {column + 1}"

    def key(self, column: int) -> str:
        """How a site file names this column and no other."""
        name = self.name(column)
        return (
            name if self.is_aligned and self.matching(name) == [column] else f"column {column + 1}"
        )

    def matching(self, wanted: str) -> list[int]:
        """The columns that go by a name, in the strictest sense that any does."""
        spellings = [
            {self.name(column), *layers, *map(" ".join, pairwise(layers))}
            for column, layers in enumerate(self.layers)
        ]
        senses: tuple[Callable[[str], str], ...] = (str.strip, folded, _joined_up, _unhyphenated)
        for sense in senses:
            if found := [
                column
                for column, names in enumerate(spellings)
                if sense(wanted) in map(sense, names)
            ]:
                whole = [column for column in found if sense(self.name(column)) == sense(wanted)]
                return whole or found
        numbered = NUMBERED.fullmatch(folded(wanted))
        if numbered and int(numbered[1]) <= len(self.layers):
            return [int(numbered[1]) - 1]
        return [
            column
            for column, names in enumerate(spellings)
            if _joined_up(wanted) in filter(None, map(_without_unit, names))
        ] or [
            column
            for title in self.titles[-MAX_LAYERS:]
            if len(title) == len(self.layers)
            for column, cell in enumerate(title)
            if column and folded(cell) == folded(wanted)
        ]

    def find(self, wanted: str, key: str) -> int:
        """The one column of that name, which the series' `key` asks for."""
        found = self.matching(wanted)
        if found and not (self.is_aligned or NUMBERED.fullmatch(folded(wanted))):
            cells = enumerate(self.table.row_texts(self.first_row), 1)
            listed = [f'"column {number}" ({quoted(cell)})' for number, cell in cells if cell]
            raise BadDataError(
                f"{self.place()}: the names do not line up with the values, so {wanted!r} may be"
                f" any of them; in `{key}` write {' or '.join(listed[:NAMES_LISTED])}"
            )
        if len(found) == 1:
            return found[0]
        if found:
            choices = " or ".join(
                f'"column {column + 1}" ({quoted(self.name(column))})'
                for column in found[:NAMES_LISTED]
            )
            raise BadDataError(
                f"{self.place()}: {len(found)} columns go by {wanted!r}; in `{key}` write {choices}"
            )
        from difflib import get_close_matches

        names = {folded(name): name for name in map(self.name, range(len(self.layers)))}
        close = get_close_matches(folded(wanted), names, 1) or [
            name for name in names if folded(wanted) in name
        ]
        hint = f"did you mean {names[close[0]]!r}?" if close else f"check `{key}`."
        garbled = "" if wanted.isascii() else "; if they look garbled, set `encoding`"
        raise BadDataError(
            f"{self.place()}: there is no column {wanted!r}; {hint}"
            f" The columns are {self.listing(range(len(self.layers)))}{garbled}"
        )

    def place(self) -> str:
        """Where the header is, for a message."""
        return self.table.place(self.layer_rows[0]) if self.layer_rows else self.table.name

    def listing(self, columns: Sequence[int]) -> str:
        """Some columns' names, for a message."""
        listed = ", ".join(quoted(self.name(column)) for column in columns[:NAMES_LISTED])
        more = len(columns) - NAMES_LISTED
        return f"{listed} and {more} more" if more > 0 else listed


def find_header(table: Table) -> Header:
    """Find the rows that look alike, which are the data, and the header above them."""
    looks = list(_looks(table))
    typical = _typical(table, looks)
    key = typical.index(Kind.TIME if Kind.TIME in typical else Kind.NUMBER)
    first = _first_data_row(table, looks, typical, key)
    layer_rows = _layer_rows(table, first, key)
    rows = [_uncommented(table.row_texts(row)) for row in layer_rows]
    if rows and _lacks_first_name(table, rows[0], typical, first):
        rows = [["", *row] for row in rows]
    # A heading over several columns is written only above the first.
    rows[:-1] = [_spread(row, below, key) for row, below in pairwise(rows)]
    layers = [tuple(filter(None, cells)) for cells in zip_longest(*rows, fillvalue="")]
    layers += [()] * (len(typical) - len(layers))
    titles = [table.row_texts(row) for row in range(first) if row not in layer_rows]
    end = _end_row(table, first, key, layers)
    layers, is_aligned = _lined_up(table, layers, range(first, end)[:ROWS_SAMPLED])
    return Header(table, first, end, layer_rows, layers, list(filter(any, titles)), is_aligned)


def _lined_up(
    table: Table, layers: list[tuple[str, ...]], rows: range
) -> tuple[list[tuple[str, ...]], bool]:
    """The names above their values, and whether that is sure.

    A table that is laid out for the eye has more tabs after a short cell than after a long one,
    and its spaces part the words of a name as they part the cells.
    """
    data = [texts for texts in map(table.row_texts, rows) if _holds_data([*map(kind_of, texts)])]
    named = [column for column, names in enumerate(layers) if names]
    filled = sorted({column for texts in data for column, text in enumerate(texts) if text})
    if not named or not filled:
        return layers, True
    if table.separator == " ":
        return layers, named[-1] <= filled[-1]
    is_padded = len(filled) > 2 and all(after > at + 1 for at, after in pairwise(filled))
    has_spacer = any(after > at + 1 for at, after in pairwise(named))
    if not (is_padded and has_spacer and set(named) - set(filled) and set(filled[1:]) - set(named)):
        return layers, True
    if len(named) != len(filled):
        return layers, False
    moved = {column: layers[at] for at, column in zip(named, filled, strict=True)}
    return [moved.get(column, ()) for column in range(filled[-1] + 1)], True


def _end_row(table: Table, first: int, key: int, layers: list[tuple[str, ...]]) -> int:
    """The next row that heads a time column and names other columns than these."""
    rows = range(first, len(table.rows))
    cells = table.cells(key, rows)
    # Most begin with a digit, which is the quicker test.
    words = {cell for cell in cells if isinstance(cell, str) and not "0" <= cell < ":"}
    words = set(filterfalse(re.compile("[0-9]").search, words))
    if headings := {word for word in words if role_of(word)}:
        for row, cell in zip(rows, cells, strict=True):
            if cell in headings and any(
                folded(text) not in map(folded, names)
                for text, names in zip(table.row_texts(row), layers, strict=False)
                if text and names
            ):
                return row
    return len(table.rows)


def _joined_up(name: str) -> str:
    return re.sub(r"[\s_()\[\]{}]", "", folded(name)) or name


def _unhyphenated(name: str) -> str:
    return re.sub("[-‐–—'’]", "", _joined_up(name)) or name


def _without_unit(name: str) -> str:
    bare = BRACKETED.sub("", folded(name))
    return _joined_up(re.sub(r"(?:\bin|[,/])? ?\b[kmg]wh?$", "", bare)) if squeezed(bare) else ""


def _looks(table: Table) -> Iterator[tuple[Kind, ...]]:
    """The kinds of the cells of the first rows, less trailing blanks."""
    with_data = 0
    for row in range(min(len(table.rows), ROWS_SEARCHED)):
        kinds = [kind_of(text) for text in table.row_texts(row)]
        while kinds and kinds[-1] is Kind.BLANK:
            kinds.pop()
        yield tuple(kinds)
        with_data += _holds_data(kinds)
        if with_data == ROWS_SAMPLED:
            return


def _holds_data(kinds: Sequence[Kind]) -> bool:
    return Kind.NUMBER in kinds and kinds.count(Kind.NUMBER) + kinds.count(Kind.TIME) > 1


def _typical(table: Table, looks: list[tuple[Kind, ...]]) -> tuple[Kind, ...]:
    # From the bottom, so that of two looks equally common the lower wins.
    counts = Counter(look for look in reversed(looks) if _holds_data(look))
    timed = Counter(look for look in reversed(looks) if Kind.TIME in look)
    if not counts and not timed:
        filled = [row for row, look in enumerate(looks) if look]
        examples = [row for row in filled if Kind.NUMBER in looks[row]] or filled
        shown = "".join(
            f" ({table.line(row)} reads {quoted(' '.join(table.row_texts(row)))})"
            for row in examples[:1]
        )
        raise (HeaderOnlyError if len(filled) <= 1 else BadDataError)(
            f"{table.name} has no row with a time and a number{shown};"
            " it needs a column of times, such as 2026-01-15 08:00 or 08:00, beside the values"
        )
    best = (counts or timed).most_common(1)[0]
    # Rows of times whose values are all blank still outweigh a line of coordinates above them.
    return (
        timed.most_common(1)[0][0]
        if Kind.TIME not in best[0] and _outweighs(timed, best[1])
        else best[0]
    )


def _outweighs(timed: Counter[tuple[Kind, ...]], count: int) -> bool:
    return max(timed.values(), default=0) > count


def _first_data_row(
    table: Table, looks: list[tuple[Kind, ...]], typical: tuple[Kind, ...], key: int
) -> int:
    numeric = [
        column for column, kind in enumerate(typical) if kind is Kind.NUMBER and column != key
    ]

    def among_values(row: int, kind: Kind) -> int:
        return sum(looks[row][column] is kind for column in numeric if column < len(looks[row]))

    def keyed(row: int) -> bool:
        if looks[row][key : key + 1] != typical[key : key + 1]:
            return False
        return typical[key] is Kind.TIME or not _numbers_steps(table.row_texts(row)[key:])

    def fits(row: int) -> bool:
        numbers = among_values(row, Kind.NUMBER)
        return looks[row] == typical or (numbers > 0 and numbers >= among_values(row, Kind.WORDS))

    def has_spoilt_time(row: int) -> bool:
        texts = table.row_texts(row)
        return (
            row > 0
            and len(looks[row]) > key
            and among_values(row, Kind.NUMBER) > 0 == among_values(row, Kind.WORDS)
            and among_values(row - 1, Kind.WORDS) * 2 > len(numeric)
            and not role_of(texts[key])
            and not _numbers_steps(texts[-FEWEST_STEPS:], any_start=True)
        )

    def is_title(row: int) -> bool:
        """A line with a date and a serial number may pass for data, but for the names below it."""
        return (
            looks[row] != typical
            and row + 1 < len(looks)
            and looks[row + 1][key : key + 1] == (Kind.WORDS,)
            and among_values(row + 1, Kind.WORDS) * 2 > len(numeric)
        )

    rows = (row for row in range(len(looks)) if keyed(row) and fits(row) and not is_title(row))
    first = next(rows, looks.index(typical))
    for row in reversed(range(first)):
        if keyed(row) or has_spoilt_time(row):
            first = row
        elif len(looks[row]) > 1 or (looks[row] and not numeric):
            break
    return first


def _numbers_steps(texts: Sequence[str], any_start: bool = False) -> bool:
    """Whether the cells count the steps of a day, as the header of a row a day does."""
    numbers = [int(text) for text in texts[:FEWEST_STEPS] if re.fullmatch("[0-9]{1,3}", text)]
    return (
        len(numbers) == FEWEST_STEPS
        and (any_start or numbers[0] <= 1)
        and all(after == before + 1 for before, after in pairwise(numbers))
    )


def _layer_rows(table: Table, first: int, key: int) -> tuple[int, ...]:
    """Upwards from the data, until every column has a name that is more than a unit."""
    taken: list[int] = []
    names: list[str] = []
    for row in reversed(range(first)):
        texts = table.row_texts(row)
        is_remark = texts and texts[0].startswith(COMMENT_MARKS)
        if not any(texts[1:]) or (is_remark and len(texts) != len(table.rows[first])):
            if taken and any(texts):
                break
            continue
        if not taken and _is_title(texts, table.row_texts(first)):
            break
        taken.append(row)
        if _holds_units(texts) and len(taken) < MAX_LAYERS:
            continue
        names = [" ".join(pair).strip() for pair in zip_longest(texts, names, fillvalue="")]
        given = list(filter(None, names))
        if len(taken) == MAX_LAYERS or (any(names[: key + 1]) and len(set(given)) == len(given)):
            break
    return tuple(reversed(taken))


def _is_title(texts: Sequence[str], data: Sequence[str]) -> bool:
    """A line with numbers that leaves most columns unnamed: "DATA PERIODS,1,1,Data"."""
    is_short = sum(map(bool, texts)) * 2 < sum(map(bool, data))
    return is_short and Kind.NUMBER in map(kind_of, texts) and not role_of(texts[0])


def _holds_units(texts: Sequence[str]) -> bool:
    """Or the cells' widths and types, such as 14n, which say as little of what a column is."""
    if all(re.fullmatch("[0-9]+[sdn]", text) for text in texts if text):
        return True
    return any(BRACKETED.fullmatch(text) or (len(text) > 1 and is_unit(text)) for text in texts[1:])


def _uncommented(texts: list[str]) -> list[str]:
    return [texts[0].lstrip("#/ "), *texts[1:]]


def _lacks_first_name(
    table: Table, names: list[str], typical: tuple[Kind, ...], first: int
) -> bool:
    """Whether the header skips the column of times, with not even a separator for it."""
    if len(names) != len(typical) - 1 or typical[0] is not Kind.TIME or role_of(names[0]):
        return False
    # An unquoted decimal comma also makes a row one cell longer than its header.
    rows = range(first, min(first + ROWS_SAMPLED, len(table.rows)))
    return table.separator != "," or any("." in text for text in table.texts(len(names), rows))


def _spread(row: list[str], below: list[str], key: int) -> list[str]:
    if _holds_units(below) or _holds_units(row):
        return row
    spread = row + [""] * (len(below) - len(row))
    for column in range(key + 2, len(below)):
        if below[column] and not spread[column]:
            spread[column] = spread[column - 1]
    return spread
