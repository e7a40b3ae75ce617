from dataclasses import replace

import numpy as np
import pytest

from solver import evaluate
from solver.case import prepare
from solver.explain import cost_parts
from solver.plant import Grid, Plant, Unit
from tests.solver.support import battery, day_of

HYDRO = Unit("hydro", "hydro", 10, ramp_up_mw_per_h=8, failure_probability=0.1, risk_weight=0.5)
WIND = Unit("wind", "wind", 6, failure_probability=0.2, risk_weight=0.2)
PLANT = Plant(
    (
        replace(HYDRO, fixed_cost_per_kw_year=8.76, variable_cost_per_mwh=4),
        replace(WIND, curtailment_cost_per_mwh=7, pollution_cost_per_mwh=1),
    ),
    (
        battery(
            max_mwh=4,
            charge_mw=2,
            discharge_mw=2,
            charge_efficiency=0.9,
            discharge_efficiency=0.5,
            fixed_cost_per_kwh_year=4.38,
            variable_cost_per_mwh=3,
            failure_probability=0.1,
            risk_weight=0.1,
        ),
    ),
    Grid(pollution_cost_per_mwh=10, failure_probability=0.01),
)
DAY = day_of(PLANT, [10, 12], minutes=30, initial_mwh={"battery": 1})
POWER = np.array([[7, 5], [6, 2], [-2, 1], [-1, 4]], float)


def test_levels():
    assert evaluate.storage_level(prepare(PLANT, DAY), POWER)[0] == pytest.approx([1.9, 0.9])


def test_cost_and_its_parts():
    case = prepare(PLANT, DAY)
    parts = {part: cost.sum() for part, cost in cost_parts(case, POWER).items()}
    assert parts == pytest.approx(
        {
            "fixed": 10 + 2,
            "variable": 4 * 6 + 3 * 0.5,
            "purchases": 100 * 2,
            "sales": -50 * 0.5,
            "environment": 1 * 4 + 10 * 2,
            "curtailment": 7 * 2,
        }
    )
    assert evaluate.step_cost(case, POWER).sum() == pytest.approx(250.5)


def test_exposure_counts_wind_twice_and_charging_not_at_all():
    expected = [(0.05 * 7 + 0.08 * 6) / 2, (0.05 * 5 + 0.08 * 2 + 0.01 * 1) / 2]
    assert evaluate.step_risk(prepare(PLANT, DAY), POWER) == pytest.approx(expected)


def test_reserve_counts_what_the_others_cannot_add_in_time():
    case = prepare(replace(PLANT, risk_model="reserve"), DAY)
    room = np.array([[2, 2], [0, 0], [0.95, 0.45], [6, 1]])
    assert evaluate.headroom(case, POWER) == pytest.approx(room)
    expected = [0.1 * (7 - 6.95) / 2, (0.1 * (5 - 1.45) + 0.01 * (4 - 2.45)) / 2]
    assert evaluate.step_risk(case, POWER) == pytest.approx(expected)


def test_movement_leaves_out_the_grid():
    assert evaluate.movement(POWER) == 2 + 4 + 3
