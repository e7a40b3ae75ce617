"""What holds on any plant and day."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest

from solver import evaluate
from solver.case import prepare
from solver.dispatch import schedule_of
from solver.plant import Grid, Plant, Unit
from solver.settings import Choice
from solver.verify import breaches
from tests.solver.support import awkward, battery, cheapest, day_of, solved


def misses(result, power):
    case = result.case
    return float(evaluate.shortfall(case, power)), float(evaluate.storage_miss(case, power))


@pytest.mark.parametrize("seed", range(60))
def test_the_whole_front_is_valid_undominated_and_above_the_bound(seed):
    plant, day = awkward(seed)
    method = ("atm", "atm", "exact", "atm-pure")[seed % 4]
    result = solved(plant, day, method=method, population=24, generations=10)
    least = misses(result, result.point.power)
    for member in result.front:
        assert not breaches(plant, result.case.day, schedule_of(result.case, member.power))
        assert misses(result, member.power) == pytest.approx(least, abs=1e-3)
        if member.risk <= result.point.risk:
            assert member.cost >= result.cost_bound - 1e-6
    assert all(a.cost < b.cost and a.risk > b.risk for a, b in pairwise(result.front))
    assert method == "atm-pure" or 0 <= result.gap <= 1e-3
    causes = result.causes
    curtailed = evaluate.curtailment(result.case, result.point.power).sum()
    assert min(causes.unavoidable, causes.for_cost, causes.for_risk) >= 0
    assert causes.unavoidable + causes.for_cost + causes.for_risk == pytest.approx(curtailed)


@pytest.mark.parametrize("seed", range(100, 125))
def test_more_capacity_never_makes_the_cheapest_schedule_worse(seed):
    plant, day = awkward(seed)
    spare = Unit("spare", "thermal", 10, variable_cost_per_mwh=70)
    steps = len(day.load_mw)
    more = {"spare": [10.0] * steps, "grid": [mw + 3 for mw in day.available_mw["grid"]]}
    larger = replace(plant, units=(*plant.units, spare))
    before = cheapest(plant, day, population=4)
    after = cheapest(larger, replace(day, available_mw={**day.available_mw, **more}), population=4)
    old, new = misses(before, before.point.power), misses(after, after.point.power)
    if new == pytest.approx(old, abs=1e-4):
        assert after.point.cost <= before.point.cost + 1e-4 * abs(before.point.cost) + 1e-4
    else:
        assert np.round(new, 4).tolist() < np.round(old, 4).tolist()


@pytest.mark.parametrize("seed", range(12))
def test_no_schedule_in_whole_megawatts_beats_the_pick_or_its_bound(seed):
    random = np.random.default_rng(seed)
    hydro = Unit("hydro", "hydro", 5, 0, 3, 3, [[1, 3]], 0, 20, 0, 0, 0.1, 0.5)
    lossy = battery(max_mwh=2, charge_efficiency=0.8, failure_probability=0.05, risk_weight=0.1)
    plant = Plant((hydro,), (lossy,), Grid(0, 0.02), ("exposure", "reserve")[seed % 2])
    load, (buy, sell) = random.integers(1, 6, 3), random.integers(-40, 90, (2, 3))
    day = day_of(plant, load, buy=buy, sell=sell, tie=4, budget={"hydro": 8})
    case = prepare(plant, day)
    own = np.array(list(product(*[range(6)] * 3, *[(-1, 0, 1)] * 3)), float).reshape(-1, 2, 3)
    every = np.concatenate([own, (load - own.sum(axis=1))[:, None]], axis=1)
    valid = every[evaluate.violation(case, evaluate.Minima(0, 0, every[0]), every) == 0]
    cost, risk = evaluate.step_cost(case, valid).sum(-1), evaluate.step_risk(case, valid).sum(-1)
    limit = np.quantile(risk, 0.1)
    result = solved(plant, day, Choice(max_risk=limit))
    assert result.point.risk <= limit + 1e-6
    assert result.cost_bound <= result.point.cost <= cost[risk <= limit].min() + 0.05
