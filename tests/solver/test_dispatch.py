"""Whole dispatches whose answers are worked out on paper."""

from itertools import count

import numpy as np
import pytest

from solver.dispatch import schedule_of
from solver.errors import RequestError, SolverError
from solver.evaluate import movement
from solver.explain import shortfalls
from solver.plant import Plant, Unit
from solver.settings import Choice
from solver.verify import breaches
from tests.solver.support import battery, cheapest, day_of, solved

RISKY = Plant((Unit("hydro", "hydro", 4, failure_probability=0.1, risk_weight=1),))
RISKY_DAY = day_of(RISKY, [2, 2], buy=[10, 100], sell=0)
"""Each MWh bought saves 0.1 of risk, so the front's corners are (0, 0.4), (20, 0.2), (220, 0)."""


def test_a_charge_out_of_bounds_comes_back_as_fast_as_it_can():
    plant = Plant(storages=(battery(min_mwh=0.4, max_mwh=1.8, charge_mw=0.1, discharge_mw=0.1),))
    result = solved(plant, day_of(plant, [1] * 24, initial_mwh={"battery": 0.2}))
    assert result.schedule.soc_mwh["battery"][:2] == pytest.approx([0.3, 0.4])
    assert min(result.schedule.soc_mwh["battery"][1:]) == pytest.approx(0.4)
    assert "starts at 0.2 MWh, outside 0.4 to 1.8" in result.warnings[0]


def test_an_end_target_out_of_reach_is_chased_flat_out():
    plant = Plant(storages=(battery(max_mwh=10, final_mwh=8),))
    result = solved(plant, day_of(plant, [1, 1], initial_mwh={"battery": 2}))
    assert result.schedule.soc_mwh["battery"] == pytest.approx([3, 4])
    assert result.warnings == ("battery ends at 4 MWh and misses its target of 8 MWh by 4 MWh",)


def test_serving_the_load_comes_before_the_end_target():
    plant = Plant(storages=(battery(final_mwh=1),))
    result = solved(plant, day_of(plant, [6], initial_mwh={"battery": 1}))
    assert (result.schedule.unserved_mw, result.schedule.soc_mwh) == ([0], {"battery": [0]})


def test_a_shortfall_names_its_steps_size_and_limits():
    plant = Plant((Unit("hydro", "hydro", 4, 0, 1, 9),), (battery(),))
    result = solved(plant, day_of(plant, [8, 9, 1], initial_mw={"hydro": 0}))
    [found] = shortfalls(result.case, result.point.power)
    assert (found.surplus, found.first_step, found.last_step) == (False, 0, 1)
    assert (found.energy_mwh, found.peak_mw) == pytest.approx((4, 2))
    limits = ("hydro at its ramp limit", "battery is empty", "grid at its import limit (5 MW)")
    assert found.limits == limits


def test_a_surplus_is_not_burnt_by_charging_and_discharging_at_once():
    lossy = battery(charge_efficiency=0.5, discharge_efficiency=0.5)
    plant = Plant((Unit("hydro", "hydro", 9, 7),), (lossy,))
    result = solved(plant, day_of(plant, [1], initial_mwh={"battery": 1}))
    [found] = shortfalls(result.case, result.point.power)
    assert (found.surplus, found.energy_mwh) == (True, pytest.approx(1))
    limits = ("hydro at its minimum (7 MW)", "battery is full", "grid at its export limit (5 MW)")
    assert found.limits == limits


@pytest.mark.parametrize(("version", "surplus"), [(2, [2, 2]), (1, [2.5, 0])])
def test_a_storage_is_not_cycled_into_a_surplus_since_version_2(version, surplus):
    lossy = battery(charge_mw=2, charge_efficiency=0.5, discharge_efficiency=0.5)
    plant = Plant((Unit("hydro", "hydro", 3, 3),), (lossy,), model_version=version)
    result = solved(plant, day_of(plant, [1, 1], tie=0, initial_mwh={"battery": 1}))
    assert result.schedule.surplus_mw == pytest.approx(surplus)


@pytest.mark.parametrize(
    ("buy", "sell", "pv", "grid", "cost"), [(100, -20, 1, 0, 0), (-30, -40, 0, 1, -30)]
)
def test_nothing_is_exported_at_a_loss(buy, sell, pv, grid, cost):
    plant = Plant((Unit("pv", "pv", 3),))
    result = solved(plant, day_of(plant, [1] * 24, buy=buy, sell=sell))
    assert result.schedule.power_mw == {"pv": [pv] * 24, "grid": [grid] * 24}
    assert result.point.cost == pytest.approx(24 * cost)
    assert result.causes.for_cost == pytest.approx(24 * (3 - pv))


def test_a_full_battery_does_not_earn_by_charging_while_discharging():
    plant = Plant(storages=(battery(charge_efficiency=0.9, discharge_efficiency=0.9),))
    result = solved(plant, day_of(plant, [0], buy=-100, sell=-100, initial_mwh={"battery": 1}))
    assert result.schedule.power_mw["battery"] == [0]
    assert (result.point.cost, result.cost_bound) == pytest.approx((0, 0), abs=1e-4)


def test_the_tie_does_not_buy_and_sell_at_once():
    result = solved(Plant(), day_of(Plant(), [1] * 24, buy=50, sell=60))
    assert result.schedule.power_mw["grid"] == [1] * 24
    assert (result.point.cost, result.cost_bound) == pytest.approx((1200, 1200), rel=1e-4)


@pytest.mark.parametrize(("ramp", "output"), [(2, [0.5, 1, 1.5, 2]), (None, [4] * 4)])
def test_ramps_are_per_hour(ramp, output):
    plant = Plant((Unit("hydro", "hydro", 4, ramp_up_mw_per_h=ramp),))
    result = solved(plant, day_of(plant, [4] * 4, minutes=15, initial_mw={"hydro": 0}))
    assert result.schedule.power_mw["hydro"] == pytest.approx(output)


def test_a_zone_is_left_on_its_cheaper_side():
    plant = Plant((Unit("gas", "thermal", 10, 0, None, None, [[0, 6]], 0, 60),))
    result = solved(plant, day_of(plant, [2, 4], sell=20))
    # 2 MW cost 200 bought or 360 - 80 made; 4 MW cost 400 bought or 360 - 40 made.
    assert result.schedule.power_mw["gas"] == pytest.approx([0, 6])
    assert result.point.cost == pytest.approx(520)


@pytest.mark.parametrize("seed", range(10))
def test_every_seed_finds_the_cheapest_plan_and_spreads_it_calmly(seed):
    plant = Plant(storages=(battery(),))
    result = solved(plant, day_of(plant, [1] * 24, buy=[10] * 12 + [100] * 12, sell=0), seed=seed)
    assert result.point.cost == pytest.approx(1230)
    assert movement(result.point.power) == pytest.approx(2 / 12)


@pytest.mark.parametrize("method", ["atm", "atm-pure", "published", "exact"])
def test_every_method_finds_a_simple_front_and_repeats_it(method):
    first, again = (solved(RISKY, RISKY_DAY, method=method, generations=30) for _ in range(2))
    assert first.schedule == again.schedule
    for member in first.front:
        assert member.cost >= np.interp(member.risk, [0, 0.2, 0.4], [220, 20, 0]) - 1e-6
    assert first.cost_bound == pytest.approx(
        np.interp(first.point.risk, [0, 0.2, 0.4], [220, 20, 0])
    )
    assert first.point.risk == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize(
    ("choice", "cost", "risk"),
    [
        (Choice(cost_weight=0, risk_weight=1), 220, 0),
        (Choice(pick="cheapest"), 0, 0.4),
        (Choice(pick="safest"), 220, 0),
        (Choice(max_risk=0.123), 97, 0.123),
        (Choice(max_risk=7), 0, 0.4),
        (Choice(max_premium_percent=50), 0, 0.4),
    ],
)
def test_choices(choice, cost, risk):
    result = solved(RISKY, RISKY_DAY, choice)
    assert (result.point.cost, result.point.risk) == pytest.approx((cost, risk), abs=1e-6)
    assert result.gap == pytest.approx(0, abs=1e-6)


def test_a_risk_limit_out_of_reach_names_the_least_risk():
    with pytest.raises(RequestError, match=r"the safest has 0\.1\."):
        solved(RISKY, day_of(RISKY, [6]), Choice(max_risk=0.05))


def test_with_no_failure_probabilities_the_front_is_one_point():
    plant = Plant((Unit("hydro", "hydro", 4),))
    with np.errstate(all="raise"):
        result = solved(plant, day_of(plant, [1] * 24))
    assert (len(result.front), result.chosen, result.point.risk) == (1, 0, 0)


def test_curtailment_has_three_causes():
    plant = Plant((Unit("wind", "wind", 10, failure_probability=0.1, risk_weight=0.2),))
    result = solved(plant, day_of(plant, [1, 1], sell=[50, -5]), Choice(pick="safest"))
    # The load and the tie take 6 MW at most, and in the second hour exporting costs money.
    causes = result.causes
    assert (causes.unavoidable, causes.for_cost, causes.for_risk) == pytest.approx((8, 5, 7))


def test_among_equals_the_least_curtailment_is_chosen():
    plant = Plant((Unit("hydro", "hydro", 5), Unit("wind", "wind", 5)))
    result = cheapest(plant, day_of(plant, [4] * 3, tie=0, available={"wind": [1, 5, 2]}))
    assert result.schedule.power_mw["wind"] == pytest.approx([1, 4, 2])


def test_the_published_method_says_so_when_it_finds_nothing_valid():
    # The load is met only if the battery charges flat out in each of the first eleven steps.
    plant = Plant(storages=(battery(max_mwh=11, discharge_mw=11),))
    with pytest.raises(SolverError, match="published method found no valid schedule"):
        solved(plant, day_of(plant, [1] * 11 + [16]), method="published", generations=3)


@pytest.mark.parametrize("ticks", [1, 10, 40])
def test_a_time_limit_keeps_a_valid_schedule_and_a_true_gap(ticks):
    zoned = Unit("hydro", "hydro", 9, 0, 5, 5, [[2, 6]], failure_probability=0.1, risk_weight=1)
    plant = Plant((zoned,), (battery(charge_efficiency=0.8),))
    day = day_of(plant, 4 + np.sin(np.arange(12)), buy=50 + np.arange(12), budget={"hydro": 41})
    result = solved(plant, day, clock=count().__next__, time_limit_s=ticks)
    assert not breaches(plant, day, schedule_of(result.case, result.point.power))
    assert "time limit" in result.warnings[-1]
    best = solved(plant, day, Choice(max_risk=result.point.risk))
    assert result.cost_bound <= best.point.cost + 1e-6
