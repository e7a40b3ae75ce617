"""From a file's bytes to the one table that a series reads, each step once per run."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from adapters.base import Context
from adapters.errors import BadDataError
from adapters.file.delimited import split_text
from adapters.file.encoding import decode, detect_encoding
from adapters.file.header import NAMES_LISTED, Header, find_header
from adapters.file.names import folded
from adapters.file.source import Source
from adapters.file.titles import day_title

COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
MAX_SECTIONS = 10


def open_table(
    source: Source,
    column: str | None,
    wanted: Sequence[str],
    encoding: str | None,
    sheet: str | int | None,
    context: Context,
) -> Header:
    """The table with its header. The `wanted` names settle the encoding, `column` the sheet."""
    if source.workbook_parts or source.content.startswith(COMPOUND_FILE):
        return _section_with(column, _open_sheet(source, column, sheet, context), context)
    chosen = encoding or detect_encoding(source, wanted)
    header = context.once(
        ("file text", source.name, chosen),
        lambda: find_header(split_text(source.name, decode(source, chosen), chosen)),
    )
    return _section_with(column, header, context)


def _section_with(column: str | None, first: Header, context: Context) -> Header:
    """Of the tables that follow each other in a file, the first with the column."""
    header = first
    for _ in range(MAX_SECTIONS):
        if column is None or header.matching(column):
            return header
        if header.end_row == len(header.table.rows):
            break
        try:
            header = context.once(("file section", header), partial(_next_section, header))
        except BadDataError:
            break
    return first


def _next_section(header: Header) -> Header:
    table, rest = header.table, slice(header.end_row, None)
    section = find_header(replace(table, rows=table.rows[rest], lines=table.lines[rest]))
    # The day that heads a report is that of all its tables.
    day = day_title(header.titles)
    return replace(section, titles=[*section.titles, [day]]) if day else section


def _open_sheet(
    source: Source, column: str | None, sheet: str | int | None, context: Context
) -> Header:
    from adapters.file.workbook import Workbook

    book = context.once(("file workbook", source.name), lambda: Workbook(source))

    def header_of(name: str) -> Header:
        return context.once(
            ("file sheet", source.name, name), lambda: find_header(book.table(name))
        )

    if sheet is not None:
        return header_of(_named_sheet(source.name, book.sheets, sheet))
    headers: dict[str, Header] = {}
    failures = []
    for name in book.visible or book.sheets:
        try:
            headers[name] = header_of(name)
        except BadDataError as error:
            failures.append(error)
    if not headers:
        raise failures[0] if failures else BadDataError(f"{source.name} has no sheet of cells")
    fitting = [name for name, header in headers.items() if not column or header.matching(column)]
    if len(fitting) > 1:
        held = f"a column {column!r}" if column else "a table"
        raise BadDataError(
            f"{source.name}: the sheets {_listed(fitting)} all hold"
            f' {held}; pick one, as in sheet = "{fitting[0]}"'
        )
    if fitting:
        return headers[fitting[0]]
    # The largest table is the likeliest to hold what was meant.
    return max(headers.values(), key=lambda header: len(header.body))


def _named_sheet(file: str, sheets: list[str], sheet: str | int) -> str:
    for name in sheets:
        if folded(name) == folded(str(sheet)):
            return name
    if isinstance(sheet, int) and 1 <= sheet <= len(sheets):
        return sheets[sheet - 1]
    raise BadDataError(f"{file} has no sheet {sheet!r}; set `sheet` to one of {_listed(sheets)}")


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names[:NAMES_LISTED]))
