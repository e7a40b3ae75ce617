"""What holds on any plant whose units start and stop."""

import time
from dataclasses import replace
from itertools import pairwise, product
from random import Random

import numpy as np
import pytest

from solver.case import prepare
from solver.dispatch import checked, schedule_of
from solver.exact import branching
from solver.exact.branching import Effort
from solver.exact.curves import money
from solver.exact.program import Program
from solver.front import point
from solver.plant import Grid, Plant, Security
from solver.recount import Recount
from solver.search.mutation import Mutation
from solver.search.splice import Splicer
from solver.settings import Choice, Timer
from solver.verify import breaches
from tests.solver.support import day_of, engine, island, solved


@pytest.mark.parametrize("seed", range(32))
def test_the_whole_front_is_valid_and_above_the_bound(seed):
    plant, day = island(seed)
    method = ("atm", "atm", "exact", "atm-pure")[seed % 4]
    value = 2000 if seed % 3 and plant.risk_model == "reserve" else None
    choice = Choice(value_of_lost_load_per_mwh=value)
    result = solved(plant, day, choice, method=method, population=16, generations=4)
    minima = Program(result.case, Timer(time.monotonic, 60)).minima
    for member in result.front:
        checked(result.case, minima, member)
        if member.risk <= result.point.risk:
            assert member.cost >= result.cost_bound - 1e-6
    assert all(a.cost < b.cost and a.risk > b.risk for a, b in pairwise(result.front))
    assert method == "atm-pure" or 0 <= result.gap <= 1e-3


def tiny(seed):
    """Whole numbers throughout, so that the optimum is in whole megawatts."""
    random = np.random.default_rng([seed, 2])

    def one(name):
        price, start, running, up, down = random.integers(0, (150, 200, 80, 4, 4)).tolist()
        times = {"min_up_h": up, "min_down_h": down, "cold_after_h": down + 1}
        costs = {"start_cost": start, "cold_start_cost": 2 * start, "running_cost_per_h": running}
        return engine(name, price, min_mw=2, max_mw=3, failure_probability=0.05, **times | costs)

    first = one("a")
    units = (first, replace(first, name="b") if seed % 3 == 0 else one("b"))
    rules = Security(min_units_on=seed % 2)
    plant = Plant(units, (), Grid(0, 0.02), "reserve", security=rules)
    outputs = dict(zip("ab", random.choice([0.0, 2.0], 2).tolist(), strict=True))
    load, buy = random.integers(2, 6, 4), random.integers(40, 250, 4)
    day = day_of(plant, load, buy=buy, sell=10, tie=2, initial_mw=outputs)
    hours = dict(zip("ab", random.integers(2, 5, 2).tolist(), strict=True))
    return plant, replace(day, initial_hours=hours)


def every_valid_schedule(plant, day):
    """Cost and risk by the independent check, of those that miss the least."""
    own = np.array(list(product((0.0, 2.0, 3.0), repeat=8))).reshape(-1, 2, 4)
    every = np.concatenate([own, (day.load_mw - own.sum(axis=1))[:, None]], axis=1)
    named = (dict(zip(plant.names, p.tolist(), strict=True)) for p in every if abs(p[2]).max() <= 2)
    valid = [found for power in named if not (found := Recount(plant, day, power)).margins]
    least = min(found.security_miss() for found in valid)
    return np.array([(one.cost, one.risk()) for one in valid if one.security_miss() == least])


@pytest.mark.parametrize("seed", range(15))
def test_a_tiny_plant_gives_what_brute_force_gives(seed):
    plant, day = tiny(seed)
    cost, risk = every_valid_schedule(plant, day).T
    method = ("atm", "exact")[seed % 2]
    result = solved(plant, day, Choice(value_of_lost_load_per_mwh=1500), method=method)
    pick = result.point
    assert pick.cost + 1500 * pick.risk == pytest.approx((cost + 1500 * risk).min(), rel=1e-4)
    assert result.cost_bound <= cost[risk <= pick.risk + 1e-9].min(initial=pick.cost) + 1e-6
    assert result.front[0].cost == pytest.approx(cost.min(), rel=1e-4)


@pytest.mark.parametrize("seed", range(40, 56))
def test_the_capacity_cuts_lose_no_schedule(seed, monkeypatch):
    def optimum():
        program = Program(prepare(*island(seed)), Timer(time.monotonic, 60))
        guides = [program.minima.feasible_schedule]
        return program.least(money(3000), {}, guides, Effort(1e-4, 10_000))

    with_cuts = optimum()
    monkeypatch.setattr(branching, "add_capacity_cuts", lambda *_: None)
    plain = optimum()
    assert with_cuts.value == pytest.approx(plain.value, rel=1e-6)
    assert with_cuts.bound <= plain.value + 1e-3


@pytest.mark.parametrize("seed", range(60, 70))
def test_the_rolling_repair_keeps_the_minimum_times_of_any_mutant(seed):
    case = prepare(*island(seed, steps=24))
    commitment, mutated = case.commitment, Mutation(case, Random(seed))
    on = np.random.default_rng(seed).random(commitment.may_on.shape) < 0.5
    for _ in range(10):
        on = commitment.repaired(mutated(on))
        power = np.zeros(case.floor_mw.shape)
        power[commitment.rows] = on * case.switch_mw[commitment.rows]
        broken = [one.limit for one in breaches(case.plant, case.day, schedule_of(case, power))]
        assert not [limit for limit in broken if "min_up_h" in limit or "min_down_h" in limit]
        assert (commitment.repaired(on) == on).all()


def test_a_crossing_joins_a_good_morning_to_a_good_evening():
    units = (engine("a", 100, start_cost=50), engine("b", 200, start_cost=50))
    plant = Plant(units)
    case = prepare(plant, day_of(plant, [5] * 4, tie=0, initial_mw={"a": 5, "b": 5}))
    donors = []
    for first in ([5, 5, 0, 0], [0, 0, 5, 5]):
        power = np.array([first, np.subtract(5, first), [0] * 4], float)
        donors.append(point(case, power, "bred"))
    (on,), (figures,) = Splicer(case, donors, Random(0)).best_at([0.0])
    assert on.tolist() == [[True] * 4, [False] * 4]
    assert figures.tolist() == [2000, 0]


def test_a_seed_gives_the_same_answer_every_time():
    plant, day = island(3, steps=16)
    first, second = (solved(plant, day, generations=5) for _ in range(2))
    assert first.schedule == second.schedule
    assert [member.cost for member in first.front] == [member.cost for member in second.front]


@pytest.mark.parametrize("seed", [0, 2, 4, 5])
def test_no_load_is_shed_for_want_of_time(seed):
    result = solved(*island(seed, steps=24), time_limit_s=0)
    assert sum(result.schedule.unserved_mw) == 0
    assert result.cost_bound <= result.point.cost
    assert any("time limit" in warning for warning in result.warnings)
