import numpy as np
import pytest

from solver.case import prepare
from solver.dispatch import schedule_of
from solver.evaluate import Minima, violation
from solver.plant import Plant, Unit
from solver.search import repair
from solver.search.decoder import Decoder
from solver.search.walk import Walk
from solver.verify import breaches
from tests.solver.support import battery, day_of


def after(stage, plant, day, *rows):
    power = np.array([rows], float)
    stage(prepare(plant, day), power)
    return power[0]


def test_outputs_are_clipped_and_leave_a_zone_by_its_nearer_edge():
    plant = Plant((Unit("hydro", "hydro", 10, 1, prohibited_zones_mw=[[4, 8]]),))
    power = after(repair.keep_range, plant, day_of(plant, [0] * 4), [0, 5, 7, 12], [9, -9, 0, 0])
    assert power.tolist() == [[1, 4, 8, 10], [5, -5, 0, 0]]


def test_ramps_are_clipped_forward_in_time():
    plant = Plant((Unit("hydro", "hydro", 10, 0, 2, 3),))
    power = after(repair.keep_ramps, plant, day_of(plant, [0] * 4), [1, 10, 10, 0], [0] * 4)
    assert power[0].tolist() == [1, 3, 5, 2]


def test_storage_power_is_cut_by_inverting_the_level_rule():
    lossy = battery(
        max_mwh=4, charge_mw=9, discharge_mw=9, charge_efficiency=0.8, discharge_efficiency=0.5
    )
    plant = Plant(storages=(lossy,))
    day = day_of(plant, [0, 0], initial_mwh={"battery": 2})
    # 2 MWh of room take 2 / 0.8 from the site, and 4 MWh in store give it 4 * 0.5.
    assert after(repair.keep_storage_level, plant, day, [-9, 9], [0, 0])[0].tolist() == [-2.5, 2]


def test_an_imbalance_is_closed_in_the_published_order():
    kinds = ("thermal", "hydro", "geothermal", "pv", "wind")
    plant = Plant(tuple(Unit(kind, kind, 2) for kind in kinds))
    day = day_of(plant, [5, 7], tie=1)
    power = after(repair.close_imbalance, plant, day, *[[0, 2]] * 5, [0, 1])
    assert power.T.tolist() == [[0, 0, 1, 2, 2, 0], [0, 2, 2, 2, 2, -1]]


@pytest.fixture
def case():
    units = (
        Unit("hydro", "hydro", 20, 2, 8, 8, [[9, 11]], failure_probability=0.1, risk_weight=1),
        Unit("geothermal", "geothermal", 6, 0, 4, 4, variable_cost_per_mwh=9),
        Unit("wind", "wind", 5),
    )
    plant = Plant(units, (battery(max_mwh=4, final_mwh=2, charge_efficiency=0.9),))
    load = 14 + 4 * np.sin(np.arange(12))
    state = {"budget": {"geothermal": 30}, "initial_mwh": {"battery": 2}}
    return prepare(plant, day_of(plant, load, tie=8, **state))


def _minima(case):
    witness = np.zeros(case.floor_mw.shape)
    witness[0] = case.load_mw
    return Minima(0, 0, witness)


def _valid_by_both_checks(case, population):
    quick = violation(case, _minima(case), population) == 0
    for power in population[quick]:
        schedule = schedule_of(case, power)
        assert not breaches(case.plant, case.day, schedule)
        assert not any(schedule.unserved_mw + schedule.surplus_mw)
    return quick


def test_rolling_repair_makes_random_schedules_valid_and_leaves_valid_ones_alone(case):
    random = np.random.default_rng(1).uniform(-30, 30, (60, *case.floor_mw.shape))
    repaired = repair.rolling_repair(case, _minima(case), random)
    valid = _valid_by_both_checks(case, repaired)
    assert valid.mean() > 0.8
    again = repair.rolling_repair(case, _minima(case), repaired[valid])
    assert again == pytest.approx(repaired[valid])


def test_random_price_genes_decode_to_valid_schedules_whatever_their_neighbours(case):
    decoder = Decoder(Walk(case, _minima(case)))
    genes = np.random.default_rng(1).random((60, decoder.gene_count))
    population = decoder.decode(genes)
    assert _valid_by_both_checks(case, population).mean() > 0.8
    assert decoder.decode(genes[7:8])[0] == pytest.approx(population[7])
