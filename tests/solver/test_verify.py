from dataclasses import replace
from math import nan

import pytest

from solver.errors import InvalidScheduleError
from solver.plant import Plant, Unit
from solver.verify import Schedule, breaches
from tests.solver.support import battery, cheapest, day_of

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
