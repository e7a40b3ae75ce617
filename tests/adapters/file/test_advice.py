"""A refusal's advice is followed to the letter, and the file must then read right."""

import re

import pytest

from adapters import AdapterError, BadDataError, UnavailableError
from tests.adapters.file.samples import DAY, advised, lines, moments, table, xlsx


def twice(header, first, second):
    rows = zip(moments(), DAY, strict=True)
    return [header, *(f"{t},{cells}" for t, v in rows for cells in (f"{v},{first}", f"0,{second}"))]


SHEET = [["time", "load"], *zip(moments(), DAY, strict=True)]
REFUSED = {
    "a label": (twice("time,load,zone", "North", "South"), {}),
    "a label with a backslash": (twice("time,load,zone\\site", "N\\1", "S"), {}),
    "a label's name used twice": (twice("time,load,id,id", "a,x", "a,y"), {}),
    "a station's number": (twice("time,load,station", "260", "270"), {}),
    "the newest version": (["time,load,version", *twice("", "10", "9")[:0:-1]], {}),
    "a word for no reading": (table([*DAY[:5], "Eqp", *DAY[6:]]), {}),
    "two times": (lines([f"{t},{t:%F} 03:{t:%H}" for t in moments()], "a,b,load"), {}),
    "two times of one name": (lines([f"{t},{t:%F} 03:{t:%H}" for t in moments()], "a,a,load"), {}),
    "two sheets": (xlsx(new=SHEET, old=SHEET[:3]), {}),
    "the order of a date": (
        lines([f"02/01/2026 {t:%R}" for t in moments()]),
        {"day": "2026-01-02"},
    ),
    "a decimal mark": (["time;load", *(f"{t};{t.hour + 100}.000" for t in moments())], {}),
    "a skipped hour": (table([*DAY, 0], start="2026-03-29"), {"day": "2026-03-29"}),
}


@pytest.mark.parametrize("name", REFUSED)
def test_following_the_advice(resolve, name):
    content, keys = REFUSED[name]
    with pytest.raises(AdapterError) as refusal:
        resolve(content, **keys)
    values = list(resolve(content, **keys, **advised(refusal.value)).values)
    assert values == pytest.approx(DAY[: max(len(values), 23)])


def test_one_quantity_under_two_labels(read):
    rows = [
        f"{t};{flow} {'Day' if 7 <= t.hour < 22 else 'Night'};{value},000"
        for t, load in zip(moments(), DAY, strict=True)
        for flow, value in (("In", load), ("Out", 0))
    ]
    content = ["time;register;load", *rows]
    with pytest.raises(UnavailableError, match=r"give `where` a list; .* 'In Night'"):
        read(content, where={"register": "In Day"})
    assert read(content, where={"register": ["In Day", "in night", "In Holiday"]}) == DAY
    with pytest.raises(BadDataError, match="the `sum` adapter"):
        read(content, where={"register": ["In Day", "Out Day"]})


@pytest.mark.parametrize(
    ("legend", "factor"),
    [
        ("load: PV system power (W)", 1e-6),
        ("# load   Discharge, cubic feet per second", 0.3048**3),
    ],
)
def test_a_unit_in_a_legend_is_warned_of(resolve, read, legend, factor):
    (warning,) = resolve([*lines(), legend]).warnings
    assert read([*lines(), legend], **advised(warning)) == [value * factor for value in DAY]


@pytest.mark.parametrize(
    ("unit", "warns"), [("kVA", True), ("thousand kW", True), ("G1", False), ("G2 5 MW", False)]
)
def test_an_unknown_unit_beside_or_above_the_values_is_warned_of(resolve, read, unit, warns):
    beside = ["time,load,unit", *(f"{line},{unit}" for line in lines()[1:])]
    for content in (beside, [f"Unit: {unit}", *lines()]):
        assert ["set `unit`" in each for each in resolve(content).warnings] == [True] * warns
        assert read(content, unit="none") == DAY


def test_tenths_in_a_legend_are_warned_of(resolve):
    (warning,) = resolve(["load = mean wind (in 0.1 m/s)", *lines()]).warnings
    assert advised(warning) == {"scale": 0.1}


def padded(header, gap):
    return [header, *(gap.join([f"{t:%F %R}", "1", f"{100 + t.hour}", "7"]) for t in moments())]


@pytest.mark.parametrize(
    ("header", "gap"),
    [
        ("time\t\tlong name\tload\tpv", "\t\t"),
        ("time   wind speed   load   pv", " "),
        ("Date Time wind load pv", " "),
        ("# time wind load pv", " "),
    ],
)
def test_names_find_their_columns_in_a_table_laid_out_for_the_eye(read, header, gap):
    assert read(padded(header, gap)) == DAY


@pytest.mark.parametrize(
    ("header", "gap"), [("time wind speed load pv", " "), ("time\t\twind\tload", "\t\t")]
)
def test_names_that_do_not_line_up_are_refused(read, header, gap):
    with pytest.raises(BadDataError, match="do not line up") as refusal:
        read(padded(header, gap))
    column = re.search(r'"(column \d)" \(.100.\)', str(refusal.value))[1]
    assert read(padded(header, gap), column=column) == DAY


def test_a_cell_left_out_between_spaces_is_refused(read):
    content = padded("time wind load pv", " ")
    content[5] = content[5].replace(" 1 ", "   ")
    with pytest.raises(BadDataError, match=r"line 6: .* fewer cells .* write NaN"):
        read(content)
    content[5] = content[5].replace("   ", " NaN ")
    assert read(content) == DAY


def test_the_day_that_heads_a_report_holds_for_each_of_its_tables(read):
    first, second = (lines(range(1, 25), f"Hour,{name}") for name in ("wind", "load"))
    content = ["01/15/26,,Output by source", *first, *second]
    for column in ("wind", "load"):
        assert read(content, column=column) == DAY
        with pytest.raises(UnavailableError, match="no value for 2026-01-16"):
            read(content, column=column, day="2026-01-16")
