"""Numbers, units, gaps and faulty rows."""

import pytest

from adapters import BadDataError, UnavailableError
from adapters.file.names import unit_in
from tests.adapters.file.samples import DAY, lines, moments


def column_of(cell, separator=";", header="time;load"):
    return [header.replace(";", separator), *(f"{time}{separator}{cell}" for time in moments())]


def two_days():
    return lines([str(moment) for moment in moments(count=48)])


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1234.5", 1234.5),
        ("1234,5", 1234.5),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1\u00a0234,5", 1234.5),
        ("1\u202f234", 1234),
        ("1'234.5", 1234.5),
        ("1.234.567", 1234567),
        ("12,34,567", 1234567),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("1,5E+03", 1500),
        (".5", 0.5),
        ("+5", 5),
        ("−5", -5),
        ("5-", -5),
        ("(5.5)", -5.5),
        ("-$5", -5),
        ("5,50 €", 5.5),
        ("'5", 5),
        ('="5"', 5),
        ("１２", 12),
        ("500 kW", 0.5),
    ],
)
def test_numbers_as_people_write_them(read, cell, value):
    assert read(column_of(cell)) == [value] * 24


@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_a_mark_that_cannot_be_told_is_refused_with_its_key(read, cell):
    with pytest.raises(BadDataError, match=f"line 2: '{cell}' .* set decimal ="):
        read(column_of(cell))
    assert read(column_of(cell), decimal=cell[1]) == [1.234] * 24
    assert read(column_of(cell), decimal=".,".replace(cell[1], "")) == [1234] * 24


def test_another_column_settles_the_mark(read):
    assert read(column_of("1.234;0,5", header="time;load;pv")) == [1234] * 24


def test_between_commas_a_point_is_decimal_and_a_quoted_comma_is_not_settled(read):
    assert read(column_of("1.234", ",")) == [1.234] * 24
    with pytest.raises(BadDataError, match="set decimal ="):
        read(column_of('"1,234"', ","))


@pytest.mark.parametrize("header", ["time,load", "chwila,load"])
def test_an_unquoted_decimal_comma_is_not_cut_off(read, header):
    with pytest.raises(BadDataError, match=r"line 2: .* more cells than the header"):
        read(column_of("205,5", ",", header))


@pytest.mark.parametrize("blank", ["", "-", "n/e", "N/A", "NaN", "#N/A", "null"])
def test_a_zero_stays_and_a_gap_is_filled_with_a_warning(resolve, blank):
    cells = [1, 0, blank, *[1] * 21]
    resolved = resolve(["time,load", *map("{},{}".format, moments(), cells)])
    assert list(resolved.values[:4]) == [1, 0, 0.5, 1]
    assert "02:00 to 03:00" in resolved.warnings[0]


@pytest.mark.parametrize("other", ["", ";5"])
def test_a_blank_column_fails(read, other):
    with pytest.raises(UnavailableError, match="no value for 2026-01-15 00:00 to 24:00"):
        read(column_of(other, header="time;load;pv"))


@pytest.mark.parametrize(
    ("line", "row", "cause"),
    [
        (7, "2026-01-15 05:00:00,12x", "'12x' in 'load' is not a number"),
        (7, "2026-01-15 05:00:00,inf", "'inf' in 'load' is not a number"),
        (7, "2026-01-15 05:00:00,1e999", "'1e999' in 'load' is not a number"),
        (7, "2026-01-15 05:00:00,1_0", "'1_0' in 'load' is not a number"),
        (7, "2026-01-15 05:61:00,5", "'2026-01-15 05:61:00' is not a time"),
        (7, "2026-02-30 05:00:00,5", "'2026-02-30 05:00:00' is not a time"),
        (7, ",5", "'' is not a time"),
        (2, "midnight,5", "'midnight' is not a time"),
    ],
)
def test_a_fault_stops_only_the_day_that_needs_its_row(read, line, row, cause):
    content = two_days()
    content[line - 1] = row
    with pytest.raises(BadDataError, match=f"data.csv, line {line}: {cause}"):
        read(content)
    assert read(content, day="2026-01-16") == [value + 24 for value in DAY]


def test_a_number_unlike_its_column_is_named(read):
    content = column_of("1,5")
    content[3] = content[3].replace("1,5", "1.5")
    with pytest.raises(BadDataError, match=r"line 4: '1.5' .* decimal comma"):
        read(content)


def test_two_values_for_one_instant_are_refused_naming_both_lines(read):
    content = [*two_days(), "2026-01-15 05:00:00,7"]
    with pytest.raises(BadDataError, match=r"line 7 and line 50 give .* '105' and '7'"):
        read(content)
    assert read(content, day="2026-01-16") == [value + 24 for value in DAY]


def test_identical_rows_are_one(read):
    assert read([*lines(), *lines()[1:]]) == DAY


def test_a_total_below_the_data_does_not_make_tomorrow_a_fault(read):
    with pytest.raises(UnavailableError, match="ends on 15 January 2026"):
        read([*lines(), "Total,2676"], day="2026-01-16")


@pytest.mark.parametrize(
    ("header", "result"),
    [
        ("Load [kW]", 0.002),
        ("Load (kW, mean)", 0.002),
        ("Load {GW}", 2000),
        ("Load in kW", 0.002),
        ("Load / kW", 0.002),
        ("load_kw", 0.002),
        ("LoadKW", 0.002),
        ("pv_5_kw", 0.002),
        ("pv_power_w", 2e-6),
        ("负荷（万kW）", 20),
        ("実績万kW", 20),
        ("Load [MWh]", 8),
        ("Load [MWh/15min]", 8),
        ("energy_kwh", 0.008),
        ("Price [EUR/MWh]", 2),
        ("price_eur_mwh", 2),
        ("spot_eur_per_mwh", 2),
        ("Price (MWh)", 2),
        ("Price per MWh", 2),
        ("price_mwh", 2),
        ("Preis [€/kWh]", 2000),
        ("price_per_kwh", 2000),
        ("Preis in ct/kWh", 20),
        ("price_ct_kwh", 20),
        ("电价(元/kWh)", 2000),
        ("Intensity [g/kWh]", 2),
        ("co2_g_kwh", 2),
        ("Reserve [EUR/MW]", 2),
        ("PV 500 kW roof", 2),
        ("Load (F)", 2),
        ("Energy (kW-h)", 0.008),
        ("用电量(度)", 0.008),
        ("温度(度)", 2),
        ("电量(亿千瓦时)", 800_000),
        ("Enterprise load (MWh)", 8),
        ("Costa Rica (MWh)", 8),
        ("Verbrauch Hochtarif [kWh]", 0.008),
        ("Tariff (kWh)", 2000),
        ("Spot [EUR] [MWh]", 2),
        ("DollarsPerKWh", 2000),
        ("Load price per kWh", 2000),
        ("wind_speed_10m (km/h)", 2 / 3.6),
    ],
)
def test_units_in_the_header_of_quarter_hours(read, header, result):
    content = [f"time;{header}", *(f"{time};2" for time in moments(count=96, minutes=15))]
    assert read(content, column=header) == [result] * 24


def test_a_name_that_only_resembles_a_unit_has_none():
    assert [unit_in(name) for name in ("Kwinana", "zone_w", "plant_k", "mwanza")] == [None] * 4


@pytest.mark.parametrize(
    "content",
    [
        ["Unit: kW", *column_of("500")],
        ["单位：千瓦", *column_of("500")],
        ["time;load", *column_of("500", header=";kW")],
        column_of("500;kW", header="time;load;Unit"),
        column_of("500;kilowatts", header="time;load;value-units"),
        ["単位[kW];;supply", *column_of("500")],
        ["# time in local time, load in kW", *column_of("500")],
        ["Meter;Unite;Step", "A;W;60", *column_of("500000")],
    ],
)
def test_a_unit_stated_apart_from_the_name(read, content):
    assert read(content) == [0.5] * 24


def test_the_label_of_the_rows_gives_the_unit_of_a_column_named_value(read):
    header = "time;quantity;value"
    assert read(column_of("Load (kW);500", header=header), column="value") == [0.5] * 24
    assert read(column_of("Roof 800 kW;500", header=header), column="value") == [500] * 24


@pytest.mark.parametrize(
    ("title", "label", "step"),
    [("Daily load (kW)", "A", "{}"), ("", "load (kW)", "{}"), ("", "A", "KWH_{:02}00")],
)
def test_the_unit_of_a_row_a_day(read, title, label, step):
    header = ",".join(["date,kind", *map(step.format, range(1, 25))])
    assert read([title, header, f"2026-01-15,{label}" + ",500" * 24], column=None) == [0.5] * 24


@pytest.mark.parametrize(
    "name",
    [
        "Load (thousand kW)",
        "Load (kW x 1000)",
        "Load (kVA)",
        "Spot (?/kWh)",
        "Price-responsive demand (MWh)",
    ],
)
def test_a_unit_in_doubt_is_refused_with_its_key(read, name):
    content = column_of("2", header=f"time;{name}")
    with pytest.raises(BadDataError, match=r"line 1: .* set `unit`"):
        read(content, column=name)
    assert read(content, column=name, unit="MW") == [2] * 24


def test_the_unit_key_overrides_the_header(read):
    content = column_of("2", header="time;load [10 MW]")
    with pytest.raises(BadDataError, match=r"'10 MW' .* set `unit`"):
        read(content)
    assert read(content, unit="GW") == [2000] * 24
    assert read(content, unit="none") == [2] * 24
