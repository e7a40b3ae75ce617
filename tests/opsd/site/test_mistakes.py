"""Each mistake in a site file is named with its table and key, and the way out."""

from math import inf, nan

import pytest

from tests.desk import battery, unit

TARIFF = {"adapter": "tariff", "default": 1}
LOOP = {"a": TARIFF | {"fallback": "b"}, "b": TARIFF | {"fallback": "a"}}
DEEP = {f"s{n}": TARIFF | {"fallback": f"s{n + 1}"} for n in range(60)} | {"s60": TARIFF}
LAKE = {"name": "lake", "max_mwh": 10, "initial_mwh": 5, "inflow": 1, "value_per_mwh": 20}


def genset(**keys):
    return {"unit": [unit("thermal", **{"committable": True, "min_mw": 1} | keys)]}


MISTAKES = [
    ({"unit": [unit(max_mv=3)]}, "[[unit]] 'hydro': unknown key 'max_mv'; did you mean 'max_mw'?"),
    ({"unit": [{"name": "a", "kind": "hydro", "maxmw": 3}]}, "did you mean 'max_mw'?"),
    ({"solvr": {}}, "[solvr]: unknown table or key; did you mean 'solver'?"),
    ({"unit": [{"kind": "hydro", "max_mw": 1}]}, "[[unit]] number 1: name is missing"),
    ({"load": None}, "[load]: this table is missing"),
    ({"unit": unit()}, "double brackets, as [[unit]]"),
    ({"unit": [unit(min_mw=5)]}, "'hydro': min_mw (5) is above max_mw (4)"),
    ({"unit": [unit(max_mw=nan)]}, "'hydro': max_mw = nan must be a finite number"),
    ({"unit": [unit(max_mw="4 MW")]}, "max_mw = '4 MW' must be a number"),
    ({"unit": [unit(max_mw=True)]}, "max_mw = True must be a number"),
    ({"unit": [unit(max_mw=-1)]}, "max_mw = -1 must be greater than or equal to 0"),
    ({"unit": [unit("solar")]}, "kind = 'solar' must be 'hydro', 'wind', 'pv'"),
    ({"unit": [unit("wind")]}, "'wind': available is missing"),
    ({"unit": [unit(failure_probability=2)]}, "for 2 % write 0.02"),
    ({"unit": [unit(prohibited_zones_mw=[[3, 1]])]}, "low below high"),
    ({"unit": [unit(min_mw=2, prohibited_zones_mw=[[1, 3]])]}, "holds min_mw (2)"),
    ({"unit": [unit(prohibited_zones_mw=[[0.5, 3]], ramp_up_mw_per_h=2)]}, "never be crossed"),
    (
        {"unit": [unit(prohibited_zones_mw=[[0, 2], [1, 3]], ramp_down_mw_per_h=2)]},
        "[0, 3] is wider than ramp_down_mw_per_h",
    ),
    ({"unit": [unit(emissions_g_per_kwh={"co2": 1})]}, "add it to [pollutant_cost_per_kg]"),
    ({"unit": [unit()], "storage": [battery(name="hydro")]}, "'hydro': the name is used twice"),
    ({"unit": [unit(name="grid")]}, "that name belongs to the tie"),
    ({"storage": [battery(charge_efficiency=90)]}, "charge_efficiency = 90 must be a fraction"),
    ({"storage": [battery(discharge_efficiency=0)]}, "'battery': discharge_efficiency = 0 must"),
    ({"storage": [battery(min_mwh=2)]}, "min_mwh (2) is above max_mwh (1)"),
    ({"grid": {"buy_price": nan}}, "[grid]: buy_price = nan must be a finite number"),
    ({"grid": {"import_mw": -5}}, "[grid]: import_mw = -5 must be 0 or more"),
    ({"grid": {"buy_price": "100"}}, "write a number without quotes"),
    ({"site": {"timezone": "Berlin"}}, "did you mean 'Europe/Berlin'?"),
    ({"site": {"timezone": "localtime"}}, "is not an IANA time zone"),
    ({"site": {"timezone": "UTC+1"}}, 'write one such as "Europe/Berlin"'),
    ({"unit": [unit(prohibited_zones_mw=[1, 2])]}, "two brackets: [[low, high]]"),
    ({"site": {"step_minutes": 20}}, "[site]: step_minutes = 20 must be 5, 15, 30 or 60"),
    ({"choice": {"cost_weight": 0, "risk_weight": 0}}, "both 0"),
    ({"daemon": {"day_ahead_at": "4pm"}}, "[daemon]: day_ahead_at = '4pm' must be a time"),
    ({"load": {"series": "lod"}, "series": {"load": TARIFF}}, "did you mean 'load'?"),
    ({"series": {"a": {"adapter": "files"}}}, "[series.a]: adapter = 'files' is unknown"),
    ({"series": {"a": TARIFF | {"scal": 2}}}, "[series.a]: unknown key 'scal'; did you mean"),
    ({"series": {"a": TARIFF | {"fallback": "b"}}}, "[series.a]: fallback = 'b' names no"),
    ({"series": LOOP}, "a loop of fallbacks or inputs"),
    ({"series": DEEP}, "nest over 50 deep"),
    ({"unit": [unit(min_up_h=2, start_cost=5)]}, "min_up_h, start_cost and is not committable"),
    (genset(min_mw=0), "committable needs a min_mw above 0"),
    (genset(committable="yes"), "committable = 'yes' must be true or false"),
    ({"unit": [unit("pv", available=1, committable=True)]}, "cannot be committable"),
    (genset(cold_start_cost=9), "cold_start_cost and cold_after_h go together"),
    (genset(start_cost=9, cold_start_cost=5, cold_after_h=2), "(5) is below start_cost (9)"),
    (genset(fuel_curve=[[2, 5], [4, 9]]), "covers 2 to 4 MW, and the unit runs from 1 to 4"),
    (genset(fuel_curve=[[1, 5], [3, 9]]), "covers 1 to 3 MW"),
    (genset(fuel_curve=[[4, 9], [1, 5]]), "must go by rising MW"),
    (genset(fuel_curve=[1, 5]), "[[MW, fuel an hour], ...]"),
    (genset(fuel_price=-1), "fuel_price = -1 must be 0 or more"),
    (genset(fuel_price="oil"), "fuel_price = 'oil' names no [series.NAME]"),
    ({"unit": [unit(reservoir="lak")], "reservoir": [LAKE]}, "did you mean 'lake'?"),
    ({"unit": [unit("pv", available=1, reservoir="lake")], "reservoir": [LAKE]}, "cannot draw"),
    ({"unit": [unit(name="lake")], "reservoir": [LAKE]}, "[[reservoir]] 'lake': the name is used"),
    ({"reservoir": [LAKE | {"initial_mwh": 60}]}, "initial_mwh (60) is far above max_mwh (10)"),
    (
        {"unit": [unit(min_mw=1, fuel_curve=[[25, 80], [100, 260]])]},
        "write MW, not kW or % of load",
    ),
    ({"reservoir": [LAKE | {"final_mwh": 11}]}, "final_mwh (11) is above max_mwh (10)"),
    ({"reservoir": [dict(list(LAKE.items())[:-1])]}, "value_per_mwh or final_mwh is missing"),
    ({"choice": {"value_of_lost_load_per_mwh": 900}}, "the exposure index has no unit"),
    ({"risk": {"forecast_error_days": 30}}, "adds to the reserve risk only"),
    ({"site": {"look_ahead_hours": 145}}, "look_ahead_hours = 145 must be less than or equal"),
    ({"security": {"reserve_mw": "spin"}}, "[security]: reserve_mw = 'spin' names no"),
    ({"publish": {"mqtt_url": "broker:1883"}}, "mqtt_url must start with mqtts://"),
    ({"publish": {"mqtt_prefix": "site/#"}}, "must not hold + or #"),
]


@pytest.mark.parametrize(("tables", "words"), MISTAKES, ids=[words for _, words in MISTAKES])
def test_a_mistake_gets_one_line_and_records_nothing(desk, tables, words):
    desk.write(**tables)
    result = desk.run("solve")
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert result.err.startswith("error: opsd.toml: ")
    assert words in result.err
    assert not desk.database.exists()


def test_all_mistakes_are_told_at_once(desk):
    desk.write(unit=[unit(min_mw=9), unit("pv")], risk={"model": "none"})
    assert "opsd.toml has 3 mistakes:" in desk.run("check").err


def test_an_unknown_column_names_the_series_and_the_nearest(desk):
    load = desk.profile("load", [1] * 24) | {"column": "valeu"}
    desk.write(load={"series": "load"}, series={"load": load})
    result = desk.run("solve")
    assert result.status == 2
    assert all(word in result.err for word in ("series 'load'", "load.csv", "valeu", "value"))


def test_a_mistyped_secret_is_not_repeated(desk):
    entsoe = {"adapter": "entsoe", "quantity": "price", "zone": "DE-LU", "token": 987654321}
    desk.write(series={"a": entsoe}, publish={"webhook_url": 987654321, "mqtt_password": 987654321})
    result = desk.run("check")
    assert result.status == 2
    assert "987654321" not in result.err + result.out


@pytest.mark.parametrize("limit", [inf, 1e300])
def test_a_figure_past_any_plant_is_refused(desk, limit):
    desk.write()
    desk.config.write_text(desk.config.read_text().replace('"series" = 1', f'"series" = {limit}'))
    assert desk.run("solve").status == 2
