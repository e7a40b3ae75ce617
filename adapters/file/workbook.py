"""From an xlsx or xls workbook to a table for each sheet."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from adapters.errors import BadDataError
from adapters.file.formulas import uncalculated_cells
from adapters.file.sheet_extents import check_xls, check_xlsx
from adapters.file.source import Source
from adapters.file.table import UNCALCULATED, Cell, Table


class Workbook:
    """An open workbook whose size has been checked."""

    def __init__(self, source: Source) -> None:
        self.name, self._parts = source.name, source.workbook_parts
        self.format = "xlsx" if source.workbook_parts else "xls"
        with self._reporting_damage():
            if source.workbook_parts:
                check_xlsx(source.name, source.workbook_parts)
            else:
                check_xls(source.name, source.content)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(source.content))
            sheets = [
                sheet
                for sheet in self._book.sheets_metadata
                if sheet.typ == SheetTypeEnum.WorkSheet
            ]
        self.sheets = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def table(self, sheet: str) -> Table:
        """A sheet's cells, from its first filled row and column on."""
        with self._reporting_damage():
            cells = self._book.get_sheet_by_name(sheet)
            rows: list[list[Cell]] = cells.to_python()
            top, left = cells.start or (0, 0)
            place = self._book.sheet_names.index(sheet)
            for row, column in uncalculated_cells(self._parts, place) if self._parts else ():
                if row >= top and column >= left:
                    rows += [[] for _ in range(row - top + 1 - len(rows))]
                    filled = rows[row - top]
                    filled += [""] * (column - left + 1 - len(filled))
                    filled[column - left] = UNCALCULATED
        name = f"{self.name}, sheet {sheet!r}" if len(self.sheets) > 1 else self.name
        detected = (f"format: {self.format}", f"sheet: {sheet}")
        return Table(name, rows, range(top + 1, top + 1 + len(rows)), "", detected)

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except (BadDataError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in the reader's Rust is no Exception
            raise BadDataError(
                f"{self.name} is a workbook that cannot be read ({str(error)[:200]});"
                " save it again without a password, as xlsx or CSV"
            ) from error
