import io
import re
import zipfile
from datetime import date, time, timedelta

import openpyxl
import pytest
import xlwt

from adapters import BadDataError
from adapters.file import sheet_extents, source
from tests.adapters.file.samples import DAY, moments, saved, xlsx

TABLE = [["time", "load"], *zip(moments(), DAY, strict=True)]


def xls(rows, far_cell=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    dated = xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for index, (first, second) in enumerate(rows):
        sheet.write(index, 0, first, dated)
        sheet.write(index, 1, second)
    if far_cell:
        sheet.write(*far_cell, 1)
    return saved(book)


def rewritten(content, change):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return result.getvalue()


def test_a_workbook_is_told_by_its_content(read):
    assert read(xlsx(data=TABLE)) == DAY
    assert read(xls(TABLE)) == DAY


def test_dates_and_times_in_cells_of_their_own(read):
    starts = [[date(2026, 1, 15), time(hour), 100 + hour] for hour in range(24)]
    ends = [[date(2026, 1, 15), timedelta(hours=hour + 1), 100 + hour] for hour in range(24)]
    for rows in (starts, ends):
        assert read(xlsx(data=[["date", "time", "load"], *rows])) == DAY


def test_a_true_number_is_never_ambiguous_and_text_is_read_too(read):
    cells = [1.234] * 23 + ["2,5"]
    assert read(xlsx(data=[TABLE[0], *zip(moments(), cells, strict=True)])) == [1.234] * 23 + [2.5]


def test_a_fault_is_named_by_its_row_in_the_sheet(read):
    rows = [[], [], *([None, *row] for row in TABLE)]
    rows[4][2] = True
    with pytest.raises(BadDataError, match="row 5: 'True' in 'load' is not a number"):
        read(xlsx(data=rows))


def test_a_sheet_s_error_is_no_value(resolve):
    rows = [list(row) for row in TABLE]
    rows[4][1] = "#DIV/0!"
    assert "03:00 to 04:00" in resolve(xlsx(data=rows)).warnings[0]


def test_the_sheet_is_the_one_with_the_column(read):
    assert read(xlsx(notes=[["Read me"]], pv=[["time", "pv"], *TABLE[1:3]], data=TABLE)) == DAY


def test_sheets_that_both_fit_need_the_key(read):
    content = xlsx(old=TABLE[:3], new=TABLE)
    with pytest.raises(BadDataError, match=r"'old', 'new' all hold .* sheet = "):
        read(content)
    assert read(content, sheet="New") == DAY
    assert read(content, sheet=2) == DAY
    with pytest.raises(BadDataError, match=r"no sheet 'next'.*'old', 'new'"):
        read(content, sheet="next")


def test_one_far_away_cell_is_refused_before_the_sheet_is_laid_out(read, monkeypatch):
    monkeypatch.setattr(sheet_extents, "MEGABYTE", 50)  # so that the sheet is searched in pieces
    book = openpyxl.load_workbook(io.BytesIO(xlsx(data=TABLE)))
    book.active["GJH1048576"] = 1
    far = saved(book)
    reordered = rewritten(far, lambda xml: xml.replace(b'r="GJH1048576"', b"s='0' r='GJH1048576'"))
    unplaced = rewritten(far, lambda xml: xml.replace(b'<c r="GJH1048576"', b"<c/>" * 99 + b"<c"))
    for content in (far, reordered, unplaced, xls(TABLE, (65535, 255))):
        with pytest.raises(BadDataError, match=r"above the limit.*stray cells"):
            read(content)


def test_a_far_away_cell_with_only_a_style_does_no_harm(read):
    book = openpyxl.load_workbook(io.BytesIO(xlsx(data=TABLE)))
    book.active["XFD1048576"].number_format = "0.00"
    assert read(saved(book)) == DAY


def test_the_unpacked_size_is_capped(read, monkeypatch):
    monkeypatch.setattr(source, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(BadDataError, match="unpacked, holds more than the limit"):
        read(xlsx(data=TABLE))


def test_a_long_text_counts_for_every_cell_that_uses_it(read, monkeypatch):
    monkeypatch.setattr(sheet_extents, "MAX_TEXT_BYTES", 50_000)

    def using_it(count):
        row = b'<row r="30">' + b'<c r="C30" t="s"><v>0</v></c>' * count + b"</row></sheetData>"
        book = io.BytesIO(
            rewritten(xlsx(data=TABLE), lambda xml: xml.replace(b"</sheetData>", row))
        )
        with zipfile.ZipFile(book, "a") as parts:
            parts.writestr("xl/sharedStrings.xml", f"<sst><si><t>{'x' * 10_000}</t></si></sst>")
        return book.getvalue()

    assert read(using_it(1)) == DAY
    with pytest.raises(BadDataError, match="unpacked, holds more than the limit"):
        read(using_it(6))


def test_a_damaged_workbook(read):
    for content in (xls(TABLE)[:1500], rewritten(xlsx(data=TABLE), lambda xml: xml[:600])):
        with pytest.raises(BadDataError, match="workbook that cannot be read"):
            read(content)


@pytest.mark.parametrize("midnight", ["h:mm", "[h]:mm"])
def test_24_00_on_the_1904_calendar(read, midnight):
    book = openpyxl.Workbook()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    book.active.append(["date", "time", "load"])
    for hour in range(24):
        book.active.append([date(2026, 1, 15), (hour + 1) / 24, 100 + hour])
        book.active.cell(hour + 2, 2).number_format = "h:mm" if hour < 23 else midnight
    assert read(saved(book)) == DAY


def with_formulas(results, is_pending=True):
    """The loads are formulas, with these results stored."""
    book = openpyxl.load_workbook(
        io.BytesIO(xlsx(data=[TABLE[0], *([moment, "=1*1"] for moment in moments())]))
    )
    book.calculation.fullCalcOnLoad = is_pending
    stored = iter(results)
    return rewritten(
        saved(book), lambda xml: re.sub(rb"<v ?/>|<v></v>", lambda _: next(stored).encode(), xml)
    )


@pytest.mark.parametrize("result", ["", "<v></v>", "<v>0</v>"])
@pytest.mark.parametrize("keys", [{}, {"column": None, "blank_is_zero": True}])
def test_formulas_that_were_never_calculated_are_refused(read, result, keys):
    with pytest.raises(BadDataError, match="row 2: 'load' holds a formula that was never calc"):
        read(with_formulas([result] * 24), **keys)


def test_a_calculated_zero_is_a_value(read):
    assert read(with_formulas(["<v>0</v>"] * 24, is_pending=False)) == [0] * 24
    assert read(with_formulas(f"<v>{hour}</v>" for hour in range(24))) == list(range(24))


def test_uncalculated_times_are_refused_and_other_columns_do_no_harm(read):
    assert read(xlsx(notes=[["=1"]], data=[[*row, "=B2*2"] for row in TABLE])) == DAY
    with pytest.raises(BadDataError, match="'time' holds a formula that was never calculated"):
        read(xlsx(data=[*TABLE[:2], *(["=A2+1/24", value] for value in DAY[1:])]))
