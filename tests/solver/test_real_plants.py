"""Starts, reserve, water and the choice in money, on cases worked out on paper."""

import time
from dataclasses import replace

import numpy as np
import pytest

from solver.audit import audit
from solver.dispatch import dispatch
from solver.errors import InvalidScheduleError
from solver.plant import ErrorLevel, Grid, Plant, Reservoir, Security, Unit, Water
from solver.settings import Choice, InForce, Settings
from tests.solver.support import battery, cheapest, day_of, engine, solved

WIND = Unit("wind", "wind", 20)
METHODS = ("atm", "exact", "atm-pure", "published")


def power(result, name):
    return np.round(result.schedule.power_mw[name], 4).tolist()


def zoned(name, price, **keys):
    keys |= {"prohibited_zones_mw": [[0, 2]], "variable_cost_per_mwh": price}
    return Unit(name, "thermal", 6, **keys)


def test_a_stopped_unit_is_no_reserve():
    units = tuple(zoned(*keys, failure_probability=0.01) for keys in (("a", 100), ("b", 120)))
    plant = Plant(units, risk_model="reserve")
    result = solved(plant, day_of(plant, [5] * 4, tie=0), Choice(pick="safest"))
    assert (power(result, "a"), power(result, "b")) == ([3] * 4, [2] * 4)
    assert (result.point.risk, result.front[0].risk) == pytest.approx((0, 4 * 5 * 0.01))


@pytest.mark.parametrize(("budget", "risk"), [(0, 0.5), (2, 0.3), (9, 0)])
def test_a_unit_offers_no_more_reserve_than_it_has_water(budget, risk):
    dear = Unit("hydro", "hydro", 10, variable_cost_per_mwh=500)
    plant = Plant((engine("a", failure_probability=0.1), dear), risk_model="reserve")
    result = cheapest(plant, day_of(plant, [5], tie=0, budget={"hydro": budget}))
    assert result.point.risk == pytest.approx(risk)


@pytest.mark.parametrize("running", "ab")
def test_a_running_twin_runs_on_and_twins_never_change_places(running):
    plant = Plant((zoned("a", 100), zoned("b", 100), Unit("hydro", "hydro", 2)))
    outputs = {"a": 0, "b": 0} | {running: 4}
    load = 4.5 + np.sin(np.arange(32))
    day = day_of(plant, load, tie=0, minutes=15, initial_mw=outputs, budget={"hydro": 5})
    result = solved(plant, day)
    assert {name: set(np.sign(power(result, name))) for name in outputs} == {
        name: {np.sign(mw)} for name, mw in outputs.items()
    }


def test_a_full_battery_is_not_cycled_to_use_up_wind():
    lossy = battery(final_mwh=1, charge_efficiency=0.8, discharge_efficiency=0.8)
    plant = Plant((WIND,), (lossy,))
    day = day_of(plant, [2] * 6, tie=0, available={"wind": 5}, initial_mwh={"battery": 1})
    result = solved(plant, day)
    assert power(result, "battery") == [0] * 6
    assert result.causes.unavoidable == pytest.approx(18)


def test_a_shortfall_is_spread_flat():
    plant = Plant((Unit("hydro", "hydro", 10),))
    result = solved(plant, day_of(plant, [6] * 4, tie=0, budget={"hydro": 16}))
    assert result.schedule.unserved_mw == pytest.approx([2] * 4)


@pytest.mark.parametrize("dear", [1e7, 1e10, 1e12])
def test_one_huge_price_hides_no_other(dear):
    prices = {"a": 31, "b": 30, "shed": dear}
    plant = Plant(tuple(Unit(n, "thermal", 9, variable_cost_per_mwh=p) for n, p in prices.items()))
    result = solved(plant, day_of(plant, [4] * 5, tie=0))
    assert result.cost_bound <= result.point.cost == pytest.approx(600)


def steep(failure_probability, choice):
    """The only way to less risk is to replace a free unit that hardly ever fails."""
    units = (
        Unit("dear", "thermal", 10, variable_cost_per_mwh=4000),
        Unit("cheap", "thermal", 10, failure_probability=failure_probability, risk_weight=1),
        Unit("base", "thermal", 2, 2, failure_probability=0.05, risk_weight=1),
    )
    plant = Plant(units)
    return solved(plant, day_of(plant, [7] * 3, tie=0), choice)


def test_nothing_is_paid_for_a_fall_in_risk_that_is_only_rounding():
    result = steep(1e-9, Choice(pick="safest"))
    assert (power(result, "dear"), result.cost_bound) == ([0] * 3, pytest.approx(0))


def test_a_bound_allows_for_rounding_where_the_front_is_steep():
    result = steep(1e-6, Choice(max_risk=0.3 + 6e-6))
    # The risk of 10 Wh from `base` is that of 0.5 MWh from `cheap`.
    assert result.point.cost - result.cost_bound == pytest.approx(0.5 * 4000, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("keys", "outputs", "cost"),
    [
        ({}, [5, 0, 5, 0], 1200),
        ({"start_cost": 300}, [5, 3, 5, 0], 1740),
        ({"min_down_h": 2}, [5, 3, 5, 0], 1440),
        ({"min_up_h": 4}, [5, 3, 5, 3], 1680),
        ({"running_cost_per_h": 600}, [0, 0, 0, 0], 2200),
        ({"cold_start_cost": 1100, "cold_after_h": 8}, [0, 0, 0, 0], 2200),
    ],
)
def test_starts_and_minimum_times(method, keys, outputs, cost):
    plant = Plant((engine("a", **keys),))
    day = day_of(plant, [5] * 4, buy=[200, 20, 200, 20], sell=0, initial_mw={"a": 0})
    result = cheapest(plant, day, method=method, population=20, generations=20)
    assert result.cost_bound <= cost + 1e-6 <= result.point.cost + 2e-6
    if method != "published":
        assert (power(result, "a"), result.point.cost) == (outputs, pytest.approx(cost))


def test_a_start_and_a_stop_pass_through_the_minimum():
    plant = Plant((engine("a", 10, ramp_up_mw_per_h=2, ramp_down_mw_per_h=2, start_cost=1),))
    day = day_of(plant, [8] * 5, tie=8, sell=0, available={"a": [8] * 4 + [0]}, initial_mw={"a": 0})
    assert power(cheapest(plant, day), "a") == [3, 5, 5, 3, 0]


def test_fuel_follows_the_lower_hull_of_its_curve():
    curve = [[3, 30], [4, 44], [6, 48], [8, 88]]
    plant = Plant((engine("a", 0, fuel_curve=curve, fuel_price=10),))
    result = cheapest(plant, day_of(plant, [8, 4], buy=150, sell=0))
    assert power(result, "a") == [6, 4]
    assert result.point.cost == pytest.approx(480 + 300 + 360)
    assert any("fuel_curve" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("rules", "wind", "running"),
    [
        (Security(), 10, 0),
        (Security(min_units_on=2), 4, 2),
        (Security(max_wind_pv_percent=60), 6, 1),
        (Security(reserve_load_percent=60), 4, 2),
        (Security(reserve_wind_pv_percent=50), 7, 1),
    ],
)
def test_each_security_rule(rules, wind, running):
    plant = Plant((engine("a"), engine("b", 110), WIND), security=rules)
    result = cheapest(plant, day_of(plant, [10], tie=0))
    assert power(result, "wind") == [wind]
    assert sum(power(result, name) != [0] for name in "ab") == running


def test_n_minus_1_spreads_the_load_and_gives_way_to_it():
    plant = Plant((engine("a"), engine("b", 110)), security=Security(n_minus_1=True))
    result = cheapest(plant, day_of(plant, [7, 15], tie=0))
    assert (power(result, "a"), power(result, "b")) == ([4, 8], [3, 7])
    assert result.schedule.unserved_mw == [0, 0]


@pytest.mark.parametrize(
    ("value", "target", "hydro", "levels"),
    [(50, None, [4, 4, 1], [8, 5, 5]), (150, None, [4, 1, 0], [8, 8, 9]), (50, 8, None, None)],
)
def test_a_lake_is_drawn_by_the_worth_of_its_water(value, target, hydro, levels):
    turbine = Unit("hydro", "hydro", 4, reservoir="lake")
    plant = Plant((turbine,), reservoirs=(Reservoir("lake", 9, 5),))
    day = day_of(plant, [4] * 3, buy=[120, 110, 100], sell=0)
    result = cheapest(plant, replace(day, reservoirs={"lake": Water(9, [3, 1, 1], value, target)}))
    found = result.schedule.reservoir_mwh["lake"]
    assert found[-1] == target if target else (power(result, "hydro"), found) == (hydro, levels)


def spare_engine():
    units = (engine("a", failure_probability=0.01), engine("b", 120, start_cost=10))
    plant = Plant(units, risk_model="reserve")
    return plant, day_of(plant, [6] * 4, tie=0, initial_mw={"a": 6, "b": 0})


@pytest.mark.parametrize(("value", "spare"), [(900, 0), (1200, 3)])
def test_a_spare_runs_when_the_load_that_it_saves_is_worth_it(value, spare):
    """It costs 60 an hour and a start of 10, and saves 0.06 MWh an hour."""
    result = solved(*spare_engine(), Choice(value_of_lost_load_per_mwh=value))
    assert power(result, "b") == [spare] * 4


def test_a_quick_unit_at_rest_covers_a_forecasts_error():
    def risk(quick):
        plant = Plant((engine("a"), engine("b", 300, quick_start=quick)), risk_model="reserve")
        day = replace(day_of(plant, [6], tie=0), forecast_error=[ErrorLevel(0.1, [5])])
        return cheapest(plant, day).point.risk

    assert (risk(quick=False), risk(quick=True)) == pytest.approx((0.3, 0))


def test_a_revision_keeps_the_price_at_which_the_premium_stopped_the_pick():
    unit = Unit("a", "thermal", 10, variable_cost_per_mwh=100, failure_probability=0.01)
    lossy = battery(max_mwh=9, charge_mw=9, discharge_mw=9, charge_efficiency=0.5)
    plant = Plant((unit,), (lossy,), Grid(), "reserve")
    day = day_of(plant, [5] * 6, tie=0)
    choice = Choice(value_of_lost_load_per_mwh=1e6, max_premium_percent=2)
    whole = solved(plant, day, choice)
    assert whole.point.cost == pytest.approx(1.02 * whole.front[0].cost)
    kept = replace(choice, kept_risk_price=whole.risk_price)
    in_force = InForce(whole.schedule.power_mw)
    again = dispatch(plant, day, Settings(), kept, time.monotonic, in_force=in_force)
    assert again.point.cost == pytest.approx(whole.point.cost, rel=1e-4)


@pytest.mark.parametrize(
    ("rules", "target", "outputs", "limit"),
    [
        (None, 0, {"a": [0]}, "least shortfall"),
        (None, 1, {"a": [6]}, "storage targets"),
        (Security(min_units_on=2), 0, {"a": [6]}, "security rules"),
    ],
)
def test_a_schedule_that_misses_more_than_it_need_is_invalid(rules, target, outputs, limit):
    plant = Plant((engine("a"), engine("b")), (battery(final_mwh=target),), security=rules)
    given = {name: [0] for name in plant.names} | outputs
    with pytest.raises(InvalidScheduleError, match=limit):
        audit(plant, day_of(plant, [6], tie=0), given, time.monotonic, 60)
