import numpy as np
import pytest
from pydantic import ValidationError

from adapters import BadDataError

PV = {"adapter": "pv", "rated_mw": 50, "irradiance_w_per_m2": 800, "air_temperature_c": 20}


def test_worked_by_hand(model):
    # The cells are at 45 °C, so 8 % of 40 MW is lost.
    assert model(PV).values == pytest.approx([36.8] * 24)
    assert set(model(PV, air_temperature_c=None, cell_temperature_c=25).values) == {40}


def test_agrees_with_pvlib(model):
    from pvlib import pvsystem, temperature

    random = np.random.default_rng(1)
    irradiance, air_c = random.uniform(0, 1200, 24), random.uniform(-25, 45, 24)
    resolved = model(
        PV,
        irradiance_w_per_m2=tuple(irradiance),
        air_temperature_c=tuple(air_c),
        noct_c=48,
        temperature_coefficient_per_k=-0.0035,
    )
    cell_c = temperature.ross(irradiance, air_c, noct=48)
    assert resolved.values == pytest.approx(pvsystem.pvwatts_dc(irradiance, cell_c, 50, -0.0035))
    assert resolved.origin == "pv model of my irradiance_w_per_m2, my air_temperature_c"


def test_a_sensors_negative_night_gives_no_power(model):
    assert set(model(PV, irradiance_w_per_m2=(-4, 0)).values) == {0}


def test_inputs_in_another_unit_are_noticed(model):
    assert "kW/m²" in model(PV, irradiance_w_per_m2=(0, 0.8)).warnings[0]
    with pytest.raises(BadDataError, match="is 293 at 2026-01-15 01:00, outside -90 to 60 °C"):
        model(PV, air_temperature_c=(20, 293))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"temperature_coefficient_per_k": -0.4}, "is written -0.004"),
        ({"temperature_coefficient_per_k": 0.004}, "outside -0.01 to 0"),
        ({"air_temperature_c": None}, "exactly one of"),
        ({"cell_temperature_c": 25}, "exactly one of"),
        ({"air_temperature_c": 293}, "check its unit"),
        ({"air_temperature_c": True}, "a number or the name of a series"),
        ({"air_temperature_c": float("nan")}, "a number or the name of a series"),
        ({"rated_mw": 0}, "greater than 0"),
    ],
)
def test_implausible_settings_are_refused(model, keys, message):
    with pytest.raises(ValidationError, match=message):
        model(PV, **keys)
