import numpy as np
import pytest

from adapters.screening import is_running_total, placeholders
from tests.shared import SHARED, needs_shared

NAN = float("nan")
PV = [0] * 6 + [50, 900, 4000, 9000, 16000, 21000, 22000, 18000, 11000, 4000, 600] + [0] * 7


def marked(values):
    return np.flatnonzero(placeholders(np.array(values, float))).tolist()


def is_total(values, name="value", unit=None):
    return is_running_total(np.array(values, float), np.arange(len(values)) * 3600, name, unit)


@pytest.mark.parametrize(
    "marker",
    [
        *(-99, -999, -999.9, -9999, -6999, -777, 9999, 99999.9, -1e6, 3e38, -999.25, -9990),
        *(-10000, 1e9, 2**24 - 1),
        *(32767, -32768, 65535, 65534, 6553.5, 2**32 - 1, 2147483.647),
    ],
)
def test_a_marker_is_found_alone_in_a_run_and_at_either_end(marker):
    assert marked([marker, 1000, 1020, marker, marker, NAN, 990, 1010, marker]) == [0, 3, 4, 8]


@pytest.mark.parametrize(
    ("values", "rows"),
    [
        ([-999, *PV], [0]),
        ([*PV, 32767], [24]),
        ([4.1, 999, 5.2], [1]),
        ([52000, 51000, 9999, 50500], [2]),
        ([-9999, 32767, NAN], [0, 1]),
    ],
)
def test_a_marker_is_judged_by_the_readings_around_it(values, rows):
    assert marked(values) == rows


@pytest.mark.parametrize(
    "values",
    [
        [9000, 9500, 9999, 10400],
        [30000, 31500, 32767, 32000],
        [0, 300, 999, 400, 0],
        [1000, 1000, 999, 1000],
        [450, 450, 999, 999, 450],
        [20, -5, -60, -99.9, -40, 10],
        [500, -400, -999, -300, 600],
        [999] * 24,
        [100, 5000, 100],
        [40, -1000, 35],
        [NAN],
        [],
    ],
)
def test_a_real_value_that_looks_like_a_marker_stays(values):
    assert marked(values) == []


def test_a_total_is_known_by_a_day_if_it_is_an_amount_and_else_by_several():
    day, week = 5000 + np.arange(25) * 7, np.arange(168)
    assert is_total(day, unit="kWh")
    assert is_total(day, "Zählerstand")
    assert is_total(day, "Meter")
    assert is_total(day, "1-0:1.8.0")
    assert is_total(week)
    assert is_total(5e6 + np.cumsum(PV))
    assert not is_total(np.repeat([900, 902, 903, 905, 907, 908, 910], 24), "capacity")
    assert not is_total(5 + np.cumsum(PV))
    assert is_total(np.tile(np.cumsum(PV), 3), unit="Wh")
    assert not is_total(day, "Total wind", "MW")
    assert not is_total(PV[:13], unit="kWh")
    assert not is_total(PV * 3, unit="kWh")
    assert not is_total([5] * 200, unit="kWh")
    assert not is_total([], unit="kWh")


@needs_shared
@pytest.mark.parametrize("name", ["real-year/germany-2024.csv", "island-year/belgium-2019.csv"])
def test_real_years_raise_no_alarm_whole_or_day_by_day(name):
    table = np.genfromtxt(SHARED / "cases" / name, delimiter=",", skip_header=1)
    for column in table.T[1:]:
        for values in (column, column.round(), (column * 1000).round()):
            assert marked(values) == []
        assert not is_total(column, unit="MWh")
        assert not any(is_total(day) for day in column[: len(column) // 24 * 24].reshape(-1, 24))
