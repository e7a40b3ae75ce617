"""Placeholders, `missing`, `blank_is_zero`, and a file that breaks off."""

import pytest

from adapters import BadDataError, UnavailableError
from adapters.file import FileAdapter
from tests.adapters.file.samples import advised, moments, table, xlsx

NIGHTS = [""] * 6 + [5] * 12 + ["NaN"] * 6


def test_a_placeholder_is_a_gap_before_units_scale_and_averaging(resolve):
    content = table([250] * 9 + [-9999] + [250] * 86, "time,load [kWh]", minutes=15)
    resolved = resolve(content, scale=2)
    assert list(resolved.values) == pytest.approx([2] * 24)
    assert "-9999 at 2026-01-15 02:15 looks like a placeholder" in resolved.warnings[0]
    (warning,) = resolve(content, **advised(resolved.warnings[0])).warnings
    assert "interpolated a gap at 2026-01-15 02:15 to 02:30" in warning


def test_an_empty_list_keeps_what_looks_like_a_placeholder(read):
    prices = [50] * 18 + [9999] + [50] * 5
    assert read(table(prices), missing=[]) == prices


def test_a_day_of_placeholders_fails_and_says_why(read):
    with pytest.raises(UnavailableError, match="-999 at 2026-01-15 00:00 looks like a placeholder"):
        read(table([5] * 24 + [-999] * 24, start="2026-01-14"))


@pytest.mark.parametrize(
    ("cell", "listed"), [("Ice", "ice"), ("-1,0", -1), ("-1", "-1.0"), ("-99.9", -99.9), ("0", 0)]
)
def test_what_missing_lists_is_a_gap_even_where_blanks_are_zero(resolve, cell, listed):
    content = [line.replace(",", ";", 1) for line in table(["2,5"] * 3 + [cell] + ["2,5"] * 20)]
    resolved = resolve(content, missing=[listed], blank_is_zero=True)
    assert list(resolved.values) == [2.5] * 24
    assert "03:00 to 04:00" in resolved.warnings[0]


def test_blank_nights_are_zero_only_when_asked(read):
    with pytest.raises(UnavailableError) as refusal:
        read(table(NIGHTS))
    assert read(table(NIGHTS), **advised(refusal.value)) == [0] * 6 + [5] * 12 + [0] * 6


def test_neither_an_absent_row_nor_a_word_is_blank(read):
    with pytest.raises(UnavailableError, match="no value for 2026-01-15 18:00 to 24:00"):
        read(table(NIGHTS[:18]), blank_is_zero=True)
    with pytest.raises(BadDataError, match="'fault' in 'load' is not a number"):
        read(table([*NIGHTS[:23], "fault"]), blank_is_zero=True)


def test_a_column_with_no_value_at_all_is_not_quietly_zero(resolve):
    assert "empty in every row" in resolve(table([""] * 24), blank_is_zero=True).warnings[0]
    with pytest.raises(UnavailableError, match="a formula that was never calculated") as refusal:
        resolve(xlsx(data=[["time", "load"], *zip(moments())]))
    assert "blank_is_zero" not in str(refusal.value)


def test_a_running_total_has_no_zero_blanks():
    with pytest.raises(ValueError, match="remove blank_is_zero"):
        FileAdapter(adapter="file", path="a.csv", cumulative=True, blank_is_zero=True)


@pytest.mark.parametrize(
    ("whole", "rest"), [("1250", "12"), ("1250", "125"), ("0.85", "0."), ("1250,7", "1250")]
)
def test_a_last_row_cut_short_is_named(resolve, whole, rest):
    content = "\n".join(table([whole] * 23 + [rest], "time,load" + ",pv" * whole.count(",")))
    (warning,) = resolve(content).warnings
    assert f"line 25: '{rest}' in 'load' may be cut short" in warning
    assert resolve(content + "\n").warnings == ()


@pytest.mark.parametrize(("others", "last"), [(1010, 980), ("12.50", "0.50"), (1.25, 1), (-1, 0)])
def test_a_whole_file_may_lack_its_last_line_end(read, others, last):
    values = [others] * 23 + [last]
    assert read("\n".join(table(values))) == list(map(float, values))


def test_a_cut_is_found_just_after_the_values_gained_a_digit(resolve):
    (warning,) = resolve("\n".join(table([950] * 22 + [1100, 125]))).warnings
    assert "line 25" in warning


def test_a_cut_row_troubles_only_its_own_day_and_column(read):
    assert read("\n".join(table([1250] * 47 + [12]))) == [1250] * 24
    assert read("\n".join(table(["5,1250"] * 23 + ["5,12"], "time,load,pv"))) == [5] * 24
