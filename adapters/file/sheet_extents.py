"""How far a workbook's sheets reach, found before they are read.

The reader lays each sheet out as a full rectangle, so a tiny file with one far-away cell would
take all memory and end the process. Layouts follow ECMA-376, [MS-CFB] and [MS-XLS].
"""

import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter

from adapters.file.source import MEGABYTE, check_size
from adapters.file.table import check_extent

_TAG = rb"<(?:\w+:)?"
FILLED_CELL = re.compile(_TAG + rb"""c\s[^<>]*?\br\s*=\s*["']([A-Za-z]+)(\d+)[^<>]*(?<!/)>""")
USUAL_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^<>/]*>')
UNUSUAL_CELL = re.compile(rb'<c(?! r="[A-Z]+\d+"[^<>/]*/?>)[\s>/]')
PREFIXED_CELL = re.compile(rb":c[\s>/]")
UNPLACED_CELL = re.compile(_TAG + rb"c(?=[\s>/])(?![^<>]*\sr\s*=)")
ROW = re.compile(_TAG + rb"""row\b(?:[^<>]*?\sr\s*=\s*["'](\d+))?""")
SHARED_TEXT = re.compile(_TAG + rb"si\b")
SHARED_TEXT_USE = re.compile(rb"""\st\s*=\s*["']s["'][^<>]*>\s*""" + _TAG + rb"v>(\d+)")
MAX_TEXT_BYTES = 256 * MEGABYTE

LAST_SECTOR = 0xFFFFFFFA
MINI_SECTOR_BYTES = 64
MINI_STREAM_BELOW = 4_096
BEGIN_SHEET, DIMENSIONS, RUN_OF_NUMBERS = 0x0809, 0x0200, 0x00BD
CELL_RECORDS = {0x0006, 0x00BD, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E}


def check_xlsx(name: str, parts: Mapping[str, bytes]) -> None:
    """Refuse an xlsx workbook whose sheets span too many cells, or hold too much text."""
    sheets = [part for part in parts.values() if b"sheetData" in part]
    extents = [_xlsx_extent(sheet) for sheet in sheets]
    _check(name, extents)
    # A text is stored once and copied into every cell that uses it.
    shared = b"".join(part for path, part in parts.items() if "sharedstrings" in path.lower())
    sizes = [len(text) for text in SHARED_TEXT.split(shared)[1:]]
    if max(sizes, default=0) * sum(rows * columns for rows, columns in extents) > MAX_TEXT_BYTES:
        used = (int(use[1]) for sheet in sheets for use in SHARED_TEXT_USE.finditer(sheet))
        size = sum(sizes[index] for index in used if index < len(sizes))
        check_size(f"{name}, unpacked,", size, MAX_TEXT_BYTES)


def check_xls(name: str, content: bytes) -> None:
    """Refuse an xls workbook whose sheets span too many cells."""
    extents = [(0, 0)]
    for stream in _workbook_streams(content):
        position = 0
        while position + 8 <= len(stream):
            kind, size, row, column = struct.unpack_from("<4H", stream, position)
            if kind == BEGIN_SHEET:
                extents.append((0, 0))
            elif kind == DIMENSIONS and size == 14:
                # The reader reserves room for what a sheet declares.
                _, rows, _, columns = struct.unpack_from("<2I2H", stream, position + 4)
                check_extent(name, rows, columns, rows * columns // 2)
            elif kind in CELL_RECORDS:
                column += (size - 12) // 6 if kind == RUN_OF_NUMBERS else 0
                extents[-1] = max(extents[-1][0], row + 1), max(extents[-1][1], column + 1)
            position += 4 + size
    _check(name, extents)


def _check(name: str, extents: Sequence[tuple[int, int]]) -> None:
    for rows, columns in extents:
        check_extent(name, rows, columns, 0)
    check_extent(name, 0, 0, sum(rows * columns for rows, columns in extents))


def _xlsx_extent(sheet: bytes) -> tuple[int, int]:
    is_unusual = UNUSUAL_CELL.search(sheet) or PREFIXED_CELL.search(sheet)
    rows, columns = 0, 0
    for piece in _pieces(sheet):
        cells = (FILLED_CELL if is_unusual else USUAL_CELL).findall(piece)
        rows = max([rows, *map(int, set(map(itemgetter(1), cells)))])
        columns = max([columns, *map(column_number, set(map(itemgetter(0), cells)))])
    if is_unusual and UNPLACED_CELL.search(sheet):
        # A cell with no address follows the one before it, and so does a row.
        between = ROW.split(sheet)
        numbers = between[1::2]
        rows = max(rows, *(int(number or 0) for number in numbers), 0) + numbers.count(None)
        columns += max(len(UNPLACED_CELL.findall(row)) for row in between[::2])
    return rows, columns


def _pieces(sheet: bytes) -> Iterator[bytes]:
    """A sheet cut between tags, so that its addresses are never all in memory."""
    start = 0
    while (end := sheet.find(b"<", start + MEGABYTE)) > 0:
        yield sheet[start:end]
        start = end
    yield sheet[start:]


def column_number(letters: bytes) -> int:
    """1 for A, 27 for AA."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[:-9:-1]))


def _workbook_streams(content: bytes) -> Iterator[bytes]:
    """The streams of a compound file that hold an xls workbook."""
    (shift,) = struct.unpack_from("<H", content, 30)
    if shift not in (9, 12):
        raise ValueError("its sectors have no valid size")
    size = 1 << shift
    body = content[size:]
    directory_start, _, _, mini_table_start, _, more = struct.unpack_from("<6I", content, 48)
    table_sectors = _numbers(content[76:512])
    while more < LAST_SECTOR and len(table_sectors) < len(body) // size + 109:
        *listed, more = _numbers(body[more * size : (more + 1) * size])
        table_sectors += listed
    table = _numbers(b"".join(body[at * size : (at + 1) * size] for at in table_sectors))
    directory = _chain(body, table, directory_start, size)
    mini_table = _numbers(_chain(body, table, mini_table_start, size))
    mini_body = _chain(body, table, struct.unpack_from("<I", directory, 116)[0], size)
    found = False
    for entry in range(0, len(directory) - 127, 128):
        title = directory[entry : entry + 64].decode("utf-16-le", "replace").partition("\0")[0]
        if title.casefold() in ("workbook", "book"):
            found = True
            start, length = struct.unpack_from("<2I", directory, entry + 116)
            if length < MINI_STREAM_BELOW:
                yield _chain(mini_body, mini_table, start, MINI_SECTOR_BYTES)[:length]
            else:
                yield _chain(body, table, start, size)[:length]
    if not found:
        raise ValueError("it holds no sheets, or is encrypted")


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _chain(body: bytes, table: Sequence[int], sector: int, size: int) -> bytes:
    sectors: dict[int, bytes] = {}
    while sector < LAST_SECTOR:
        if sector in sectors:
            raise ValueError("its sectors run in a circle")
        sectors[sector] = body[sector * size : (sector + 1) * size]
        sector = table[sector]
    return b"".join(sectors.values())
