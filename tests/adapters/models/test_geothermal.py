import pytest
from pydantic import ValidationError

from adapters import BadDataError
from tests.adapters.support import window

GEOTHERMAL = {
    "adapter": "geothermal",
    "flow_kg_per_s": 500,
    "wellhead_temperature_c": 170,
    "reinjection_temperature_c": 70,
    "efficiency": 0.1,
}


def test_net_power_is_the_turbines_less_the_pumps(model):
    # 500 kg/s · 4.19 kJ/(kg K) · 100 K is 209.5 MW of heat.
    resolved = model(GEOTHERMAL, pump_mw=(0, 2, 30))
    assert resolved.values[:3] == pytest.approx([20.95, 18.95, 0])
    assert "pumps take all that the turbine gives in 8 of 24 steps" in resolved.warnings[0]


@pytest.mark.parametrize("day", ["2026-01-15", "2026-03-29", "2026-10-25"])
def test_a_days_fluid_gives_the_same_energy_on_any_day(model, day):
    # 36,000 t · 4 kJ/(kg K) · 100 K · 0.1 is 1,440 GJ, or 400 MWh.
    keys = {"flow_kg_per_s": None, "daily_fluid_t": 36_000, "heat_capacity_kj_per_kg_k": 4}
    power_mw = model(GEOTHERMAL, window(day, step_minutes=15), **keys).values
    assert power_mw.sum() / 4 == pytest.approx(400)


def test_a_well_colder_than_its_reinjection_fails(model):
    with pytest.raises(BadDataError, match=r"\(60\) must be above"):
        model(GEOTHERMAL, wellhead_temperature_c=(170, 60))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"daily_fluid_t": 100}, "exactly one of"),
        ({"heat_capacity_kj_per_kg_k": 4190}, "water has 4.19"),
        ({"efficiency": 0.9}, "Carnot"),
        ({"wellhead_temperature_c": 443}, "check its unit"),
        ({"wellhead_temperature_c": 70}, "must be above"),
    ],
)
def test_implausible_settings_are_refused(model, keys, message):
    with pytest.raises(ValidationError, match=message):
        model(GEOTHERMAL, **keys)
