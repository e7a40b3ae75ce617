from dataclasses import replace
from math import nan

import pytest

from solver.errors import InvalidScheduleError
from solver.plant import Plant, Reservoir, Unit, Water
from solver.verify import Claims, Schedule, breaches
from tests.solver.support import battery, cheapest, day_of, engine

PLANT = Plant(
    (Unit("hydro", "hydro", 10, 1, 3, 3, [[4.5, 5.5]]),),
    (battery(max_mwh=2, min_mwh=0.5, charge_efficiency=0.5),),
)
STATE = {"initial_mw": {"hydro": 3}, "initial_mwh": {"battery": 1}, "budget": {"hydro": 10}}


def broken(hydro=(3, 3), storage=(0, 0), grid=(0, 0), level=(1, 1), missing=(0, 0), load=None):
    load = load or [sum(step) for step in zip(hydro, storage, grid, missing, strict=True)]
    power = {"hydro": hydro, "battery": storage, "grid": grid}
    schedule = Schedule(power, {"battery": level}, missing, [0, 0])
    found = breaches(PLANT, day_of(PLANT, load, available={"hydro": [10, 6]}, **STATE), schedule)
    return [(breach.limit, breach.step) for breach in found]


def test_a_valid_schedule_passes():
    assert broken(hydro=(4, 6), storage=(-1, 1), level=(1.5, 0.5), grid=(5, -5)) == []


@pytest.mark.parametrize(
    ("fault", "limit", "step"),
    [
        ({"load": [3, 3.01]}, "balance", 1),
        ({"missing": (0, -1)}, "sign of the shortfall", 1),
        ({"grid": (5.1, 0)}, "grid import limit", 0),
        ({"grid": (0, -5.1)}, "grid export limit", 1),
        ({"hydro": (3, 0.9)}, "hydro range", 1),
        ({"hydro": (3.5, 6.1)}, "hydro range", 1),
        ({"hydro": (5, 3)}, "hydro prohibited zone", 0),
        ({"hydro": (6.1, 3.2)}, "hydro ramp up", 0),
        ({"hydro": (6, 2)}, "hydro ramp down", 1),
        ({"hydro": (6, 6)}, "hydro energy budget", 1),
        ({"storage": (-1.2, 0), "level": (1.6, 1.6)}, "battery power", 0),
        ({"storage": (0, 0.6), "level": (1, 0.4)}, "battery level", 1),
        ({"storage": (-1, 0), "level": (2, 2)}, "battery stated level", 0),
        ({"level": (1,)}, "one value for each source and step", 0),
    ],
)
def test_each_limit_is_checked(fault, limit, step):
    assert broken(**fault) == [(limit, step)]


def test_nan_passes_for_nothing():
    assert ("balance", 1) in broken(hydro=(3, nan), load=[3, 3])


def test_a_fault_in_the_solver_never_leaves_it(monkeypatch):
    from solver import dispatch

    def unbalanced(case, power, honest=dispatch.schedule_of):
        return replace(honest(case, power), unserved_mw=[1.0])

    monkeypatch.setattr(dispatch, "schedule_of", unbalanced)
    with pytest.raises(InvalidScheduleError, match="balance by 1 in step 1"):
        cheapest(Plant(), day_of(Plant(), [1]))


def belied(claims=None, surplus=(0, 0), **changed):
    """Of a plant with every newer rule, and a valid schedule that costs 1,060."""
    keys = {"min_up_h": 2, "min_down_h": 2, "start_cost": 60, "failure_probability": 0.1}
    units = (engine("a", **keys), Unit("hydro", "hydro", 4, reservoir="lake"))
    plant = Plant(units, risk_model="reserve", reservoirs=(Reservoir("lake", 9, 5),))
    given = {"a": (5, 5), "hydro": (1, 0), "lake": (6, 6), "missing": (0, 0), "off_h": 2} | changed
    steps = zip(given["a"], given["hydro"], given["missing"], surplus, strict=True)
    load = [a + hydro + missing - over for a, hydro, missing, over in steps]
    day = day_of(plant, load, tie=0, initial_mw={"a": 0})
    day = replace(day, initial_hours={"a": given["off_h"]}, reservoirs={"lake": Water(7, [0, 0])})
    power = {"a": given["a"], "hydro": given["hydro"], "grid": (0, 0)}
    schedule = Schedule(power, {}, given["missing"], surplus, {"lake": given["lake"]})
    return [breach.limit for breach in breaches(plant, day, schedule, claims)]


def test_true_claims_pass():
    assert belied(Claims({"unserved": 0}, 1060, 0.8, {"a": (3, 3), "hydro": (1, 1)})) == []


@pytest.mark.parametrize(
    ("fault", "limit"),
    [
        ({"a": (5, 0)}, "a min_up_h"),
        ({"off_h": 1}, "a min_down_h"),
        ({"a": (5, 2)}, "a range"),
        ({"hydro": (1, 2), "lake": (6, 4)}, "lake level"),
        ({"lake": (6, 7)}, "lake stated level"),
        ({"missing": (1, 0), "surplus": (1, 0)}, "rule against unserved load beside a surplus"),
        ({"missing": (1, 0), "claims": Claims({"unserved": 0})}, "least shortfall"),
        ({"claims": Claims(cost=1000)}, "stated cost"),
        ({"claims": Claims(risk=0)}, "stated risk"),
        ({"claims": Claims(headroom_mw={"hydro": (3, 4)})}, "hydro stated headroom"),
    ],
)
def test_each_newer_limit_and_each_claim_is_checked(fault, limit):
    assert belied(**fault) == [limit]
