"""A key that does nothing gets a warning, and one that does something gets none."""

import pytest

from opsd.site.examples import config_folder, example_names
from opsd.site.ineffective import ineffective_keys, unbounded_premium
from opsd.site.read import read_site
from opsd.site.slips import likely_slips
from tests.desk import battery, unit

RESERVE = {"risk": {"model": "reserve"}}
GENSET = unit("thermal", committable=True, min_mw=1)
LAKE = {"name": "lake", "max_mwh": 10, "initial_mwh": 5, "inflow": 1, "value_per_mwh": 20}
TARIFF = {"adapter": "tariff", "default": 1}

INEFFECTIVE = [
    ({"unit": [unit(curtailment_cost_per_mwh=5)]}, "curtailment_cost_per_mwh"),
    ({"unit": [unit(prohibited_zones_mw=[[4, 6]])]}, "prohibited_zones_mw [4, 6]"),
    ({"unit": [unit(min_mw=2, prohibited_zones_mw=[[0, 2]])]}, "set committable = true"),
    ({"unit": [unit(risk_weight=1, failure_probability=0.1)]} | RESERVE, "risk_weight"),
    ({"storage": [battery(risk_weight=1)]}, "since failure_probability is 0"),
    ({"grid": {"failure_probability": 0.1}}, "[grid]: failure_probability"),
    ({"unit": [unit(fuel_price=2)]}, "fuel_price"),
    ({"unit": [unit(daily_energy_mwh=50_000)]}, "daily_energy_mwh"),
    ({"unit": [unit(initial_mw=1, initial_hours=2)]}, "it is not committable"),
    ({"unit": [GENSET | {"initial_hours": 2, "min_up_h": 3}]}, "without initial_mw"),
    ({"unit": [GENSET | {"initial_hours": 2, "initial_mw": 1}]}, "no minimum time"),
    (
        {"unit": [GENSET | dict(start_cost=1, cold_start_cost=2, cold_after_h=1, min_down_h=2)]},  # noqa: C408
        "every start is cold",
    ),
    ({"storage": [battery(measured_mwh=1)]}, "no [telemetry]"),
    ({"reservoir": [LAKE]}, "no unit names it"),
    ({"security": {"max_wind_pv_percent": 50}}, "there is no wind or PV"),
    ({"risk": {"response_minutes": 5}}, "response_minutes"),
    ({"risk": {"model": "reserve", "forecast_error_days": 30}}, "has an `actual`"),
    (
        {"choice": {"normalization": "vector", "value_of_lost_load_per_mwh": 9}} | RESERVE,
        "normalization",
    ),
    ({"solver": {"method": "exact", "generations": 5}}, "generations"),
    ({"publish": {"mqtt_password": "s3cr3t"}}, "there is no mqtt_url"),
    ({"pollutant_cost_per_kg": {"co2": 0.1}}, "the price of co2"),
    ({"telemetry": {"poll_seconds": 5}}, "[telemetry]"),
    ({"series": {"a": TARIFF | {"days_ahead": 1}}}, "days_ahead"),
]
EFFECTIVE = [
    {"unit": [unit("wind", available=1, curtailment_cost_per_mwh=5)]},
    {"unit": [unit(curtailment_cost_per_mwh=0, prohibited_zones_mw=[[3, 6]])]},
    {"unit": [unit(prohibited_zones_mw=[[0, 3]], ramp_up_mw_per_h=1, min_up_h=2)]},
    {"unit": [GENSET | {"initial_hours": 2, "initial_mw": 1, "min_up_h": 3}]},
    {"unit": [unit("geothermal", failure_probability=0.1)]} | RESERVE,
    {"unit": [unit(reservoir="lake")], "reservoir": [LAKE]},
    {
        "unit": [unit(ramp_up_mw_per_h=1)],
        "risk": {"response_minutes": 5},
        "security": {"n_minus_1": True},
    },
]


@pytest.mark.parametrize(("tables", "words"), INEFFECTIVE, ids=[words for _, words in INEFFECTIVE])
def test_a_key_without_effect_is_named(desk, tables, words):
    desk.write(**tables)
    (warning,) = ineffective_keys(desk.site())
    assert words in warning and "no effect" in warning and "s3cr3t" not in warning


@pytest.mark.parametrize("tables", EFFECTIVE)
def test_a_key_with_an_effect_is_left_alone(desk, tables):
    desk.write(**tables)
    assert ineffective_keys(desk.site()) == []


@pytest.mark.parametrize("name", example_names())
def test_no_example_has_such_a_key_or_an_unbounded_premium(name):
    site = read_site(config_folder() / "examples" / name / "opsd.toml")
    assert (ineffective_keys(site), unbounded_premium(site)) == ([], None)
    assert not list(likely_slips(site.tables))


def test_check_and_solve_both_warn_of_a_curtailment_cost_on_hydro(desk):
    rivers = [unit(name=name, curtailment_cost_per_mwh=50) for name in ("upper", "lower")]
    desk.write(unit=[unit("wind", available=4), *rivers], grid=None)
    run, checked = desk.json("solve"), desk.run("check")
    expected = "[[unit]] 'upper', 'lower': curtailment_cost_per_mwh has no effect"
    assert (run["cost"], [text[: len(expected)] for text in run["warnings"]]) == (0, [expected])
    assert (checked.status, expected in " ".join(checked.out.split())) == (0, True)


@pytest.mark.parametrize(
    ("choice", "warned"),
    [({}, True), ({"max_premium_percent": 0}, False), ({"value_of_lost_load_per_mwh": 9}, False)],
)
def test_check_warns_of_an_unbounded_premium(desk, choice, warned):
    desk.write(choice=choice, **RESERVE)
    assert ("no bound on the premium" in " ".join(desk.run("check").out.split())) == warned
