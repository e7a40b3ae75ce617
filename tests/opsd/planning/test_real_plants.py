"""Commitment, reservoirs, security rules and forecast error, from the site file to the records."""

import csv
import io
from dataclasses import replace
from datetime import date

import pytest

from opsd.planning import solving
from opsd.planning.request import Request
from opsd.planning.stored import stored_day, stored_plant
from opsd.planning.workflow import solve_day
from opsd.store.database import open_database
from opsd.store.revisions import require_plan
from solver.plant import ErrorLevel
from tests.desk import battery, instant, unit

DAY = ("--date", "2027-01-14")
EVE = "2027-01-13T17:00+01:00"
LAKE = {"name": "lake", "max_mwh": 10, "initial_mwh": 5, "inflow": 1, "value_per_mwh": 20}
GENSET = unit("thermal", name="genset", committable=True, min_mw=1, initial_mw=0)


def test_starts_running_and_fuel_are_paid_and_recorded(desk):
    costs = {"start_cost": 70, "running_cost_per_h": 3, "fuel_curve": [[1, 10], [4, 25]]}
    desk.write(
        grid=None,
        load={"series": "load"},
        unit=[GENSET | costs | {"fuel_price": "oil", "initial_hours": 5, "min_down_h": 2}],
        series={"load": desk.profile("load", [0, 2, 0, 2]), "oil": desk.profile("oil", [1, 2])},
    )
    run = desk.json("solve", *DAY, at=EVE)
    parts = {part: cost for part, cost in run["cost_parts"].items() if cost}
    assert parts == pytest.approx({"starts": 140, "running": 36, "fuel": 15 * 6 * (1 + 2)})
    assert (run["starts"], run["cost"]) == (2, pytest.approx(446))
    assert run["inputs"]["initial_hours"] == {"genset": 5}
    assert run["inputs"]["fuel_price"] == {"genset": [1] * 12 + [2] * 12}
    assert desk.json("replay", *DAY)["valid"]


def test_a_zone_from_zero_makes_a_unit_committable(desk):
    zoned = unit(prohibited_zones_mw=[[0, 3]], ramp_up_mw_per_h=1, start_cost=5, initial_mw=0)
    desk.write(unit=[zoned], load={"series": 3}, grid={"export_mw": 0})
    run = desk.json("solve", *DAY, at=EVE)
    assert (run["starts"], run["cost"]) == (1, pytest.approx(5))


def test_a_reservoir_fills_spills_and_is_published(desk):
    desk.write(grid=None, unit=[unit(reservoir="lake")], reservoir=[LAKE | {"inflow": 2}])
    run = desk.json("solve", *DAY, at=EVE)
    levels = [6, 7, 8, 9] + [10] * 20
    assert run["schedule"]["reservoir_mwh"]["lake"] == pytest.approx(levels)
    assert sum(run["spill_mwh"]["lake"]) == pytest.approx(19)
    assert (run["cost"], run["cost_parts"]["water"]) == pytest.approx((-100, -100))
    water = {"initial_mwh": 5, "floor_mwh": 0, "final_mwh": None, "value_per_mwh": 20}
    assert run["inputs"]["reservoirs"] == {"lake": water | {"inflow_mw": [2] * 24}}
    rows = list(csv.reader(io.StringIO(desk.run("show", *DAY, "--csv").out)))
    assert rows[0][-2:] == ["surplus_mw", "lake_level_mwh"]
    assert [float(row[-1]) for row in rows[1:]] == pytest.approx(levels)
    desk.query("UPDATE reservoir_steps SET level_mwh = 3 WHERE step = 2")
    assert "lake" in desk.json("replay", *DAY, status=1)["revisions"][0]["faults"][0]


def test_a_reservoirs_series_are_read_at_the_last_step(desk):
    lake = LAKE | {"value_per_mwh": "worth", "final_mwh": "curve"}
    series = {"worth": desk.profile("worth", [30, 900]), "curve": desk.profile("curve", [8, 1])}
    tables = {"unit": [unit(reservoir="lake")], "reservoir": [lake], "series": series}
    desk.write(site={"look_ahead_hours": 6}, **tables)
    horizon = desk.json("solve", *DAY, at=EVE)["horizon"]
    water = horizon["inputs"]["reservoirs"]["lake"]
    assert (water["value_per_mwh"], water["final_mwh"]) == (30, 8)
    assert horizon["schedule"]["reservoir_mwh"]["lake"][-1] == pytest.approx(8)
    desk.profile("worth", [-1, -1])
    refused = desk.run("solve", *DAY, at=EVE)
    assert (refused.status, "value_per_mwh is -1" in refused.err) == (2, True)


def test_a_comparison_takes_a_units_own_reservoir_away_with_it(desk):
    desk.write(unit=[unit(reservoir="lake", max_mw=1)], reservoir=[LAKE | {"value_per_mwh": 0}])
    runs = desk.json("compare", *DAY, "--without", "hydro", at=EVE)
    assert [run["cost"] for run in runs.values()] == pytest.approx([0, 2400])
    assert (runs["without"]["inputs"]["reservoirs"], runs["without"]["warnings"]) == ({}, [])


def test_a_missed_rule_is_named_with_its_times(desk):
    series = {"spin": desk.profile("spin", [1, 5, 1, 4])}
    desk.write(grid=None, unit=[GENSET], security={"reserve_mw": "spin"}, series=series)
    run = desk.json("solve", *DAY, at=EVE)
    assert run["warnings"] == [
        "the security rule spinning reserve is missed by up to 2 MW from 06:00 to 12:00,"
        " 18:00 to 24:00"
    ]
    assert run["reserve"]["asked_mw"] == run["inputs"]["reserve_mw"]
    assert run["reserve"]["held_mw"] == pytest.approx([3] * 24)


def test_the_default_target_of_an_overfull_storage_is_its_capacity(desk):
    desk.write(storage=[battery(initial_mwh=1.2)])
    run = desk.json("solve", *DAY, at=EVE)
    assert max(run["schedule"]["soc_mwh"]["battery"]) == pytest.approx(1)
    assert not any("target" in warning for warning in run["warnings"])


def test_self_discharge_is_made_up(desk):
    store = battery(initial_mwh=1, self_discharge_percent_per_day=50, discharge_mw=0)
    desk.write(storage=[store])
    assert desk.json("solve", *DAY, at=EVE)["cost"] == pytest.approx(2450)


def test_everything_that_the_solver_got_is_stored_replayed_and_printed(desk):
    desk.write(
        site={"look_ahead_hours": 3},
        unit=[
            GENSET | {"fuel_curve": [[1, 1], [4, 4]], "fuel_price": "oil"},
            unit(reservoir="lake", daily_energy_mwh=12),
        ],
        reservoir=[LAKE],
        security={"reserve_mw": 1},
        risk={"model": "reserve"},
        choice={"value_of_lost_load_per_mwh": 1000},
        series={"oil": desk.profile("oil", [150, 200])},
    )
    solved_on = []

    def with_errors(site, request, conditions):
        resolver = solving.open_series(site, request.now)
        inputs = solving.gather(site, conditions, request.measured, resolver)
        levels = (ErrorLevel(0.1, [1.0] * 27), ErrorLevel(0.01, [20.0] * 27))
        solved_on.append(replace(inputs, day=replace(inputs.day, forecast_error=levels)))
        return solving.solve_inputs(site, request, conditions, solved_on[0])

    site, day = desk.site(), date(2027, 1, 14)
    made = solve_day(site, Request(day, instant(EVE)), with_errors).revision
    with open_database(site.database) as db:
        stored = require_plan(db, day).latest
    assert (stored.horizon, stored.sources) == (made.horizon, made.sources)
    assert stored_plant(stored) == solved_on[0].plant
    water = {"lake": replace(solved_on[0].day.reservoirs["lake"], floor_mwh=0)}
    assert stored_day(stored) == replace(solved_on[0].day, reservoirs=water)
    shown = desk.json("show", *DAY)
    assert shown["inputs"]["forecast_error"][1] == {"probability": 0.01, "mw": [20] * 24}
    assert (shown["risk"] > 0, shown["risk_price"]) == (True, pytest.approx(1000))
    assert desk.json("replay", *DAY)["valid"]
