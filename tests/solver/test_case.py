"""Limits that contradict each other, and the limits of size."""

from math import nan

import pytest

from solver.case import prepare
from solver.errors import RequestError
from solver.plant import Plant, Unit
from tests.solver.support import cheapest, day_of


def test_a_unit_leaves_for_an_outage_and_comes_back_past_its_ramps():
    plant = Plant((Unit("hydro", "hydro", 10, 4, 1, 1),))
    result = cheapest(plant, day_of(plant, [5] * 5, available={"hydro": [10, 10, 3, 10, 10]}))
    assert result.schedule.power_mw["hydro"] == pytest.approx([5, 4, 0, 4, 5])
    assert "hydro stops or starts" in result.warnings[0]


@pytest.mark.parametrize(("reading", "available", "start"), [(9, [10, 2], 6), (30, 10, 12)])
def test_a_reading_with_no_valid_path_moves_to_the_nearest_that_has(reading, available, start):
    plant = Plant((Unit("wind", "wind", 10, 0, 2, 2),))
    day = day_of(plant, [5, 5], available={"wind": available}, initial_mw={"wind": reading})
    case = prepare(plant, day)
    assert case.day.initial_mw == {"wind": start}
    assert f"from {reading} MW; planned as from {start} MW" in case.warnings[0]


def test_a_reading_inside_a_zone_stands():
    plant = Plant((Unit("hydro", "hydro", 10, 0, 4, 4, [[3, 7]]),))
    case = prepare(plant, day_of(plant, [5], initial_mw={"hydro": 5}))
    assert (case.day.initial_mw, case.warnings) == ({"hydro": 5}, ())


def test_a_budget_rises_to_the_least_that_the_unit_can_produce():
    plant = Plant((Unit("hydro", "hydro", 10, 1, 3, 3),))
    case = prepare(plant, day_of(plant, [5] * 3, initial_mw={"hydro": 9}, budget={"hydro": 2}))
    assert case.day.energy_budget_mwh == {"hydro": 6 + 3 + 1}
    assert "from 2 to 10 MWh" in case.warnings[0]


def test_a_grid_limit_below_zero_is_zero():
    case = prepare(Plant(), day_of(Plant(), [0, 0], tie=[-3, 2]))
    assert case.day.available_mw["grid"] == case.day.intake_mw["grid"] == [0, 2]


@pytest.mark.parametrize(("units", "steps"), [(201, 1), (1, 2101), (100, 501)])
def test_a_plant_past_the_limits_is_refused(units, steps):
    plant = Plant(tuple(Unit(str(number), "hydro", 1) for number in range(units)))
    with pytest.raises(RequestError, match="past the limits"):
        prepare(plant, day_of(plant, [1] * steps))


def test_nan_is_refused():
    with pytest.raises(RequestError, match="finite"):
        prepare(Plant(), day_of(Plant(), [1, nan]))
