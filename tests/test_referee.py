"""Real output before the independent referee, which runs as a process of its own."""

import json
import shutil
import subprocess
import sys
from dataclasses import asdict
from datetime import date

import pytest

from benchmarks.days import KINDS, LINEAR, Sample, generate
from tests.shared import SHARED, needs_shared
from tests.solver.support import island

pytestmark = needs_shared


def judged(desk, day, *flags, quick=False):
    result = desk.run("solve", "--date", day, "--json", "--with-front", *flags)
    assert result.status in (0, 3), result.err
    (desk.folder / "run.json").write_text(result.out)
    referee = [sys.executable, SHARED / "tools" / "referee.py", *["--quick"] * quick]
    done = subprocess.run([*referee, desk.config, "run.json"], capture_output=True, check=False)
    verdict = json.loads(done.stdout)
    assert verdict["faults"] == []
    return verdict


def use_folder(desk, folder):
    shutil.copytree(folder, desk.folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    desk.folder.chmod(0o700)


def use_case(desk, name):
    use_folder(desk, SHARED / "cases" / name)
    desk.config.write_bytes((desk.folder / "site.toml").read_bytes())


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_day(desk, kind):
    sample = generate(kind, seed=1)
    sample.write(desk.folder)
    # Tracing a mixed-integer front takes the referee longer than the suite may.
    verdict = judged(desk, sample.day, quick=kind not in LINEAR)
    assert verdict["gap"] <= (1e-4 if kind in LINEAR else 1e-3)
    if kind in LINEAR:
        assert verdict["hypervolume_share"] >= 0.99
        assert verdict["movement_mw"] <= 1.1 * verdict["least_movement_among_equals_mw"]


@pytest.mark.parametrize(
    ("kind", "share"), [("plain", 0.98), ("water-short", 0.95), ("shortfall", 0.98)]
)
def test_the_search_alone(desk, kind, share):
    sample = generate(kind, seed=1)
    sample.write(desk.folder)
    assert judged(desk, sample.day, "--method", "atm-pure")["hypervolume_share"] >= share


def test_the_reference_day(desk):
    use_case(desk, "tibet-winter")
    assert judged(desk, "2026-01-15")["gap"] <= 1e-4


def test_real_days(desk):
    use_case(desk, "real-year")
    for day in ("2024-03-30", "2024-03-31", "2024-05-12", "2024-10-27", "2024-12-12"):
        assert judged(desk, day, quick=True)["gap"] <= 1e-4


def test_the_ten_unit_benchmark(desk):
    use_case(desk, "kazarlis")
    # Its optimum is known, and the referee would take twenty seconds to find it again.
    run = json.loads(desk.run("solve", "--date", "2027-01-14", "--json").out)
    assert run["gap"] <= 1e-4
    assert run["cost_bound"] <= 563_938.3
    assert run["cost"] == pytest.approx(563_937.7, rel=1e-4)


def test_a_real_day_of_the_island(desk):
    use_case(desk, "island-year")
    verdict = judged(desk, "2019-03-11", quick=True)
    assert max(verdict["gap"], verdict["gap_in_money"]) <= 1e-3


def test_a_bound_where_the_front_is_steep(desk):
    use_folder(desk, SHARED / "faults" / "bound-before-calming")
    verdict = judged(desk, "2027-01-15", "--from", "20:00", "--pick", "safest", quick=True)
    assert verdict["gap"] <= 1e-3
    assert desk.run("replay", "--date", "2027-01-15").status == 0


def island_site(seed):
    """A random plant with units that start and stop, as a site."""
    plant, day = island(seed, steps=24, minutes=60)

    def keys(record, **more):
        given = {key: value for key, value in asdict(record).items() if value}
        return {key: value for key, value in (given | more).items() if value is not None}

    columns = {"load": day.load_mw}
    tables = {
        "site": {"name": "Island", "timezone": "UTC", "step_minutes": 60},
        "load": {"series": "load"},
        "risk": {"model": plant.risk_model},
        "security": keys(plant.security),
        "storage": [keys(s, initial_mwh=day.initial_mwh[s.name]) for s in plant.storages],
        "unit": [],
        "reservoir": [],
    }
    for number, unit in enumerate(plant.units):
        columns[f"u{number}"], output = day.available_mw[unit.name], day.initial_mw.get(unit.name)
        hours = None if output is None else day.initial_hours.get(unit.name)
        state = {"initial_mw": output, "initial_hours": hours}
        tables["unit"].append(keys(unit, available=f"u{number}", fuel_price=None, **state))
    for lake in plant.reservoirs:
        water = asdict(day.reservoirs[lake.name])
        columns["river"] = water.pop("inflow_mw")
        tables["reservoir"].append(keys(lake, inflow="river", **water))
    if plant.risk_model == "reserve" and seed % 2:
        tables["choice"] = {"value_of_lost_load_per_mwh": 3000}
    return Sample(tables, columns, date(2027, 1, 14))


@pytest.mark.parametrize("seed", range(2))
def test_random_plants_whose_units_start_and_stop(desk, seed):
    sample = island_site(seed)
    sample.write(desk.folder)
    for flags in ((), ("--from", "15:00", "--output", "engine 0=0")):
        verdict = judged(desk, sample.day, *flags, quick=True)
        assert verdict["gap"] <= 1e-3
