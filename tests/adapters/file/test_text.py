"""Encodings, separators and headers."""

import gzip
import io
import zipfile

import pytest

from adapters import BadDataError, UnavailableError
from tests.adapters.file.samples import DAY, lines, moments

ROWS = lines()[1:]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8", "Prévision"),
        ("utf-8-sig", "Prévision"),
        ("utf-16", "Prévision"),
        ("utf-16-le", "load"),
        ("utf-16-be", "负荷"),
        ("utf-32", "load"),
        ("latin-1", "Prévision"),
        ("cp1250", "Obciążenie"),
        ("cp1251", "Нагрузка"),
        ("gbk", "负荷"),
        ("gbk", "实时"),
        ("shift_jis", "需要"),
        ("cp949", "수요"),
        ("big5", "負載"),
    ],
)
def test_the_wanted_name_settles_the_encoding(read, encoding, name):
    assert read("\r\n".join(lines(header=f"time,{name}")).encode(encoding), column=name) == DAY


@pytest.mark.parametrize("encoding", ["gbk", "shift_jis"])
def test_dates_and_units_settle_it_for_an_ascii_name(read, encoding):
    times = [f"2026年1月15日 {hour}:00" for hour in range(24)]
    content = "\n".join(lines(times, "time,load(万kW)")).encode(encoding)
    assert read(content) == [10 * value for value in DAY]


def test_an_encoding_can_be_named(read):
    content = "\n".join(lines(header="time,нагрузка")).encode("koi8-r")
    with pytest.raises(BadDataError, match="set `encoding`"):
        read(content, column="нагрузка")
    assert read(content, column="нагрузка", encoding="koi8-r") == DAY


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " ", "   ", ", ", " ; "])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
def test_separators_and_line_ends(read, separator, newline):
    assert read(newline.join(lines()).replace(",", separator)) == DAY


@pytest.mark.parametrize(
    "top",
    [
        ["sep=,", "time,load"],
        ["Forecast; site A; final", "", "time,load"],
        ["# Exported: 2025-11-22 10:00 UTC", "# by x, y", "time,load"],
        ["From,2026-01-15 00:00", "Capacity,500", "", "time,load"],
        ["latitude,longitude,elevation", "52.5,13.4,38", "", "time,load"],
        ['A 5" title', "time,load"],
        ['"An open quote', "time,load"],
        ["# time,load"],
        ["time,load", "# a remark", ",", ""],
        [",load"],
        ["TIME , Load "],
        ['"time","load', '(MW)"'],
        ["time,load", ",MW"],
        ["time,Site A", ",load", ",[MW]"],
        ["time,load", "ts,avg"],
    ],
)
def test_what_stands_above_the_data(read, top):
    assert read([*top, *ROWS]) == DAY


def test_what_stands_among_and_below_the_data(read):
    junk = ["", ",,,", "time,load", "Subtotal,1266", "# 2026-01-15 03:00,5"]
    assert read(["time,load", *ROWS[:12], *junk, *ROWS[12:], *junk, "(c) 2026 The Operator"]) == DAY


def test_ragged_rows(read):
    rows = [row + ["", ",", ",7", ",7,checked"][n % 4] for n, row in enumerate(ROWS)]
    assert read(["time,load,other", *rows]) == DAY


def test_a_header_one_name_short_skips_the_times(read):
    assert read(["load,wind", *(f"{row},1.5" for row in ROWS)]) == DAY


def test_a_file_with_no_header(read):
    assert read(ROWS, column=None) == DAY
    assert read([f"{row},7" for row in ROWS], column="column 3") == [7] * 24


def test_group_headings_tell_equal_names_apart(read):
    content = [",North,,South,", "time,load,pv,load,pv", *(f"{row},1,2,3" for row in ROWS)]
    assert read(content, column="South pv") == [3] * 24
    with pytest.raises(BadDataError, match=r'2 columns go by .load.*"column 2".*"column 4"'):
        read(content)


@pytest.mark.parametrize("column", ["Day-Ahead Load [MW]", "day ahead load (mw)", "DAY-AHEAD LOAD"])
def test_names_match_in_any_case_and_spacing(read, column):
    assert read(lines(header="time,Day-Ahead\u00a0 Load [MW]"), column=column) == DAY


def test_an_unknown_column_suggests_the_nearest(read):
    with pytest.raises(BadDataError, match=r"line 1: .*'laod'; did you mean 'load'\?.*'time'"):
        read(lines(), column="laod")


def test_several_columns_need_a_choice(read):
    with pytest.raises(BadDataError, match=r"set `column`.*'load', 'pv'"):
        read(["time,load,pv", *(f"{row},1" for row in ROWS)], column=None)


def test_the_time_column_is_no_series(read):
    with pytest.raises(BadDataError, match="holds the file's times"):
        read(lines(), column="time")


def test_line_numbers_count_blank_lines_and_lines_within_quotes(read):
    content = ["", 'time,load,"a', 'note"', "", *ROWS[:2], "2026-01-15 02:00,x", *ROWS[3:]]
    with pytest.raises(BadDataError, match="line 7: 'x'"):
        read(content)


def test_long_form(read):
    content = ["time,zone,id,load"]
    for n, moment in enumerate(moments()):
        content += [f"{moment},North,1,{100 + n}", f"{moment},South,2.0,5"]
    assert read(content, where={"Zone": "north"}) == DAY
    assert read(content, where={"id": 2}) == [5] * 24
    with pytest.raises(BadDataError, match=r'line 2 and line 3 .* where = { "zone" = "North" }'):
        read(content)
    with pytest.raises(BadDataError, match=r"no row where 'zone' is 'East'.*'North', 'South'"):
        read(content, where={"zone": "East"})


def test_a_packed_file(read):
    text, archive = "\n".join(lines()), io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as members:
        members.writestr("load.csv", text)
    assert read(archive.getvalue()) == DAY
    assert read(gzip.compress(text.encode())) == DAY


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"time,load\n", "no row with a time and a number"),
        (b"a,load\n5,7\n9,3\n", "no column holds times"),
        (b"<!DOCTYPE html><html>Sign in</html>", "HTML"),
        (b'[{"time": 1}]', "JSON"),
        (bytes(range(256)), "binary"),
        (b"PK\x03\x04 cut short", "cannot be unpacked"),
        (b"\x1f\x8b cut short", "damaged gzip"),
        (b"\xd0\xcf\x11\xe0 cut short", "cannot be read"),
    ],
)
def test_what_is_no_table_is_refused_for_its_cause(read, content, cause):
    with pytest.raises(BadDataError, match=f"data.csv.*{cause}"):
        read(content)


def test_tables_that_follow_each_other_are_kept_apart(read):
    content = [*lines(), "", "time,pv", *(f"{time},7" for time in moments(count=48))]
    assert read(content) == DAY
    assert read(content, column="pv") == [7] * 24
    with pytest.raises(UnavailableError):
        read(content, day="2026-01-16")


@pytest.mark.parametrize(("encoding", "hour"), [("gbk", "时"), ("cp949", "시")])
def test_hours_in_the_header_settle_the_encoding_of_a_row_a_day(read, encoding, hour):
    header = ",".join(["date", *(f"{n}{hour}" for n in range(1, 25))])
    row = ",".join(["2026-01-15", *map(str, DAY)])
    assert read(f"{header}\n{row}".encode(encoding), column=None) == DAY
