"""The formulas of an xlsx sheet that no spreadsheet has calculated (ECMA-376, 18.3.1.40).

A program that writes a formula stores no result beside it, or a 0 with a request to calculate
the workbook when it is opened.
"""

import re
from collections.abc import Mapping

from adapters.file.sheet_extents import column_number

_PREFIX = rb"(?:\w+:)?"
HAS_FORMULA = re.compile(rb"<%bf[\s>/]" % _PREFIX)
FORMULA_CELL = re.compile(
    rb"<%bc\s([^<>]*)>\s*<%bf\b[^<>]*>(?:[^<>]*</%bf>)?\s*(?:<%bv>([^<>]*))?" % ((_PREFIX,) * 4)
)
ADDRESS = re.compile(rb"""\br\s*=\s*["']([A-Za-z]+)(\d+)""")
TEXT_RESULT = re.compile(rb"""\bt\s*=\s*["'](?:str|inlineStr)["']""")
CALCULATE_ON_LOAD = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](?:1|true)""")


def uncalculated_cells(parts: Mapping[str, bytes], sheet: int) -> list[tuple[int, int]]:
    """The row and column of each, from 0, in the sheet with that place in the workbook."""
    parts = {path.lower().replace("\\", "/"): part for path, part in parts.items()}
    content = _sheet_part(parts, sheet)
    if not (b"<f" in content or b":f" in content) or not HAS_FORMULA.search(content):
        return []
    is_pending = bool(CALCULATE_ON_LOAD.search(parts["xl/workbook.xml"]))
    empty, zero, calculated_columns = [], [], set()
    for attributes, result in FORMULA_CELL.findall(content):
        if not (address := ADDRESS.search(attributes)):
            continue
        cell = int(address[2]) - 1, column_number(address[1]) - 1
        if result in (b"0", b"0.0"):
            zero.append(cell)
        elif result:
            calculated_columns.add(cell[1])
        elif is_pending or not TEXT_RESULT.search(attributes):
            empty.append(cell)
    return empty + [cell for cell in zero if is_pending and cell[1] not in calculated_columns]


def _sheet_part(parts: Mapping[str, bytes], sheet: int) -> bytes:
    links = re.findall(
        rb"""<%bsheet\s[^<>]*?:id\s*=\s*["']([^"']*)""" % _PREFIX, parts["xl/workbook.xml"]
    )
    for tag in re.findall(rb"<[^<>]*>", parts.get("xl/_rels/workbook.xml.rels", b"")):
        link = dict(re.findall(rb"""\s(Id|Target)\s*=\s*["']([^"']*)""", tag))
        if [link.get(b"Id")] == links[sheet : sheet + 1]:
            path = link.get(b"Target", b"").decode(errors="replace").lower()
            return parts.get(path[1:] if path.startswith("/") else f"xl/{path}", b"")
    return b""
