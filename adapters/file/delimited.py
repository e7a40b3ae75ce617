"""From text to a table: the separator, quotes and line numbers."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

from adapters.errors import BadDataError
from adapters.file.header import ROWS_SEARCHED
from adapters.file.kinds import Kind, kind_of
from adapters.file.names import role_of
from adapters.file.table import MAX_COLUMNS, Table, check_extent

SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "spaces"}
SAMPLE_LINES = 12
SAMPLE_CHARACTERS = 2_000
MAX_LINES_IN_CELL = 5
# Spaces part cells, but not within quotes or brackets, nor a date from its time.
SPACED_CELL = re.compile(
    r'"([^"]*)"|(\S+(?:(?<=\d)(?<!:\d\d) \d\d?:\d\d\S*(?: [AP]M)?| [(\[][^()\[\]]*[)\]])?)'
)


def split_text(name: str, text: str, encoding: str) -> Table:
    """The non-empty lines of a text, split into cells."""
    _refuse_other_formats(name, text)
    text = re.sub(r"\r\r?\n?", "\n", text) if "\r" in text else text
    check_extent(name, text.count("\n"), 0, 0)
    lines = text.split("\n")
    is_closed = not lines[-1].strip()
    if declared := re.fullmatch(r'"?sep=([^\w"])"?\W*', lines[0], re.IGNORECASE):
        separator, lines[0] = declared[1], ""
    else:
        separator = _likeliest_separator(lines)
    numbers = [number for number, line in enumerate(lines, 1) if line]
    lines = [line for line in lines if line]
    if separator == " ":
        check_extent(name, 0, 0, text.count(" ") + text.count("\t"))
    else:
        check_extent(name, 0, 0, text.count(separator) + len(lines))
    rows: Sequence[Sequence[str]]
    # Tuples of text, unlike lists, are not walked again by each garbage collection.
    if separator == " ":
        rows = _with_whole_names(lines, [tuple(_split_plain(line, " ")) for line in lines])
    elif '"' not in text:
        rows = [tuple(line.split(separator, MAX_COLUMNS)) for line in lines]
    else:
        rows, firsts = _split_quoted(lines, separator)
        numbers = [numbers[first] for first in firsts]
    check_extent(name, 0, max(map(len, rows), default=0), 0)
    detected = ("format: text", f"encoding: {encoding}")
    shown = SEPARATORS.get(separator, separator)
    return Table(name, rows, numbers, separator, (*detected, f"separator: {shown}"), is_closed)


def _refuse_other_formats(name: str, text: str) -> None:
    head = text[:SAMPLE_CHARACTERS].lstrip()
    if re.match(r"(?i)<(?:[?!]|html|table|head|body|meta|div)", head):
        what = "an HTML or XML page"
    elif re.match(r'(?:\[\s*)*\{\s*"|\[\s*\[', head):
        what = "JSON"
    elif head.startswith("%PDF") or len(re.findall(r"[\x00-\x08\x0e-\x19]", head)) > len(head) / 50:
        what = "binary, or text in an encoding that `encoding` must name"
    else:
        return
    raise BadDataError(f"{name} is {what}; the file adapter reads CSV, TSV, xlsx and xls")


def _likeliest_separator(lines: Sequence[str]) -> str:
    """The one that leaves the most text in cells that are times or numbers."""
    spread = lines[:: max(1, len(lines) // SAMPLE_LINES)]
    sample = [line[:SAMPLE_CHARACTERS] for line in (*lines[:SAMPLE_LINES], *spread)]

    def understood(separator: str) -> int:
        rows = [_split_line(line, separator) for line in sample if separator in line]
        return sum(
            len(cell) + 1
            for row in rows
            if len(row) > 1
            for cell in row
            if kind_of(cell) in (Kind.TIME, Kind.NUMBER)
        )

    # Spaces would win where the times cannot be read, and hide that cause.
    is_headed = sample[0] and not re.search("[0-9]", sample[0])
    is_marked = is_headed and any(all(mark in line for line in sample if line) for mark in ";,|")
    weight_of_spaces = 0 if is_marked else 0.5
    return max(SEPARATORS, key=lambda mark: understood(mark) * (mark != " " or weight_of_spaces))


def _with_whole_names(lines: list[str], rows: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    """Where spaces part the cells, split a header so that it has a name for each value."""
    rows = list(rows)
    usual = Counter(map(len, rows[-ROWS_SEARCHED:])).most_common(1)[0][0] if rows else 0
    for index, line in enumerate(lines[:ROWS_SEARCHED]):
        if len(rows[index]) > usual and kind_of(rows[index][0]) is Kind.WORDS:
            cells = _split_plain(line.lstrip("# "), " ")
            # The date and the time of a row are one cell.
            is_pair = len(cells) > 1 and all(role_of(cell) for cell in cells[:2])
            joined = [" ".join(cells[:2]), *cells[2:]] if is_pair else cells
            wide = re.split(r"\s\s+|\t", line.strip("# \t"))
            ways = (way for way in (cells, wide, joined) if len(way) == usual)
            rows[index] = next(ways, rows[index])
    return rows


def _split_plain(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [inside or bare for inside, bare in SPACED_CELL.findall(line)]
    return line.split(separator, MAX_COLUMNS)


def _split_line(line: str, separator: str) -> list[str]:
    if separator == " " or '"' not in line:
        return _split_plain(line, separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return _split_plain(line, separator)


def _split_quoted(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The rows, and the index of each one's first line."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    firsts = [0]
    try:
        for row in reader:
            if reader.line_num > firsts[-1] + 1 and _swallows_rows(row, separator):
                break
            rows.append(row)
            firsts.append(reader.line_num)
    except csv.Error:
        pass
    # After a quote that never closes, each line stands alone.
    rest = range(firsts.pop(), len(lines))
    return rows + [_split_line(lines[index], separator) for index in rest], [*firsts, *rest]


def _swallows_rows(row: list[str], separator: str) -> bool:
    return any(
        cell.count("\n") > MAX_LINES_IN_CELL or re.search(rf"\n\d.*{re.escape(separator)}", cell)
        for cell in row
    )
