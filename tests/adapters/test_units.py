import numpy as np
import pytest

from adapters import BadDataError
from adapters.units import convert, is_unit


@pytest.mark.parametrize(
    ("unit", "value", "expected"),
    [
        ("W", 2e6, 2),
        ("kW", 1500, 1.5),
        (" mw ", 3, 3),
        ("GW", 2, 2000),
        ("万kW", 3, 30),
        ("万ｋＷ", 3, 30),
        ("kWh", 500, 2),
        ("MW·h", 1, 4),
        ("MWh/h", 1, 1),
        ("EUR/MWh", 80, 80),
        ("EUR / MWh", 80, 80),
        ("Eur per MWh", 80, 80),
        ("€/kWh", 0.25, 250),
        ("元/千瓦时", 0.25, 250),
        ("ct/kWh", 25, 250),
        ("c€/kWh", 25, 250),
        ("öre/kWh", 25, 250),
        ("GBp/kWh", 25, 250),
        ("GBP/kWh", 0.25, 250),
        ("cents/MWh", 2500, 25),
        ("km/h", 36, 10),
        ("mph", 100, 44.704),
        ("mp/h", 100, 44.704),
        ("kn", 3600, 1852),
        ("°F", 212, 100),
        ("K", 273.15, 0),
        ("℃", 7, 7),
        ("W/m²", 7, 7),
        ("Wh/m²", 7, 28),
        ("m³/s", 7, 7),
        ("m/s", 7, 7),
        ("none", 7, 7),
    ],
)
def test_a_quarter_hour_row_is_converted(unit, value, expected):
    assert is_unit(unit)
    assert convert(np.array([float(value)]), unit, np.array([0.25])) == pytest.approx([expected])


def test_energy_follows_the_length_of_each_row():
    assert list(convert(np.ones(2), "MWh", np.array([1, 0.5]))) == [1, 2]


@pytest.mark.parametrize("unit", ["", "furlongs", "g/kWh", "EUR/MW", "EUR", "CET/CEST"])
def test_an_unknown_unit_is_refused_with_the_known_ones(unit):
    assert not is_unit(unit)
    with pytest.raises(BadDataError, match="known units are W, kW, MW"):
        convert(np.ones(1), unit, np.ones(1))
