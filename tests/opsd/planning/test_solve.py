"""`opsd solve` and `opsd show` on one day."""

import csv
import io

import pytest

from tests.desk import battery, unit

DAY = ("--date", "2026-06-10")
EVE = "2026-06-09T17:00+02:00"
RISKY = [unit(failure_probability=0.1, risk_weight=1)]


def test_the_document_has_every_promised_field(desk):
    desk.write(unit=[unit(daily_energy_mwh=10)], storage=[battery(initial_mwh=0.5)])
    run = desk.json("solve", at=EVE)
    head = ("date", "revision", "status", "method", "seed", "step_minutes", "picked_by", "warnings")
    assert [run[key] for key in head] == ["2026-06-10", 1, "ok", "atm", 1, 60, "topsis", []]
    assert run["times"][0] == "2026-06-10T00:00:00+02:00"
    assert run["inputs"] == {
        "load_mw": [1] * 24,
        "buy_price": [100] * 24,
        "sell_price": [50] * 24,
        "available_mw": {"hydro": [4] * 24, "battery": [1] * 24, "grid": [5] * 24},
        "intake_mw": {"battery": [1] * 24, "grid": [5] * 24},
        "initial_mw": {"hydro": None},
        "initial_mwh": {"battery": 0.5},
        "energy_budget_mwh": {"hydro": 10},
        "model_version": 2,
        "initial_hours": {},
        "fuel_price": {},
        "reserve_mw": [],
        "reservoirs": {},
        "forecast_error": [],
    }
    assert set(run["schedule"]) == {
        "power_mw",
        "soc_mwh",
        "unserved_mw",
        "surplus_mw",
        "reservoir_mwh",
    }
    assert [run[key] for key in ("starts", "kept_risk_price", "horizon")] == [0, None, None]
    assert (run["cost"], run["cost_bound"], run["gap"]) == pytest.approx((1400, 1400, 0))
    assert run["front"][run["chosen"]]["cost"] == run["cost"]
    causes = {"unavoidable", "for_cost", "for_risk"}
    assert set(run["curtailment"]) == {"available_mwh", "curtailed_mwh", *causes}


def test_what_is_shown_is_what_was_solved(desk):
    desk.write(unit=RISKY, storage=[battery()])
    run = desk.json("solve", *DAY, "--note", "first try", at=EVE)
    assert run["note"] == "first try"
    assert desk.json("show", *DAY) == run | {"segments": [{"revision": 1, "from": run["times"][0]}]}
    rows = list(csv.DictReader(io.StringIO(desk.run("show", *DAY, "--csv").out)))
    named = "hydro_mw,battery_mw,grid_mw,battery_soc_mwh"
    assert ",".join(rows[0]) == f"time,revision,load_mw,{named},unserved_mw,surplus_mw"
    hydro = [float(row["hydro_mw"]) for row in rows]
    assert hydro == pytest.approx(run["schedule"]["power_mw"]["hydro"])


def test_an_analyst_can_sum_the_steps_in_force(desk):
    desk.write()
    for _ in range(2):
        desk.json("solve", at=EVE)
    sums = desk.query("SELECT date, revision, sum(cost) FROM steps_in_force GROUP BY 1, 2")
    assert sums == [("2026-06-10", 2, 2400)]


def test_a_dry_run_leaves_no_trace(desk):
    desk.write(publish={"directory": "out"})
    assert desk.json("solve", "--dry-run")["revision"] is None
    assert list(desk.folder.iterdir()) == [desk.config]


def test_with_front_gives_a_schedule_for_each_point(desk):
    desk.write(unit=RISKY)
    for point in desk.json("solve", "--with-front")["front"]:
        assert 0.1 * sum(point["schedule"]["power_mw"]["hydro"]) == pytest.approx(point["risk"])


@pytest.mark.parametrize(
    ("flags", "cost"),
    [(("--pick", "cheapest"), -3600), (("--pick", "safest"), 2400), (("--max-risk", 1.2), 1200)],
)
def test_an_operator_overrides_topsis(desk, flags, cost):
    desk.write(unit=RISKY)
    run = desk.json("solve", *flags, at=EVE)
    assert (run["cost"], run["picked_by"]) == (pytest.approx(cost), "operator")


@pytest.mark.parametrize("method", ["atm", "atm-pure", "published", "exact"])
def test_flags_override_the_site_s_method_and_seed(desk, method):
    desk.write(unit=RISKY, solver={"generations": 3, "population": 10})
    run = desk.json("solve", "--method", method, "--seed", 0)
    assert (run["method"], run["seed"]) == (method, 0)


def test_a_published_search_that_fails_exits_1_and_records_nothing(desk):
    desk.write(
        load={"series": "load"},
        series={"load": desk.profile("load", [1] * 23 + [28])},
        storage=[battery(max_mwh=23, discharge_mw=23)],
        solver={"generations": 2},
    )
    result = desk.run("solve", "--method", "published", at=EVE)
    assert (result.status, result.out) == (1, "")
    assert "found no valid schedule" in result.err
    assert not desk.database.exists()


def test_load_above_every_limit_is_recorded_and_exits_3(desk):
    desk.write(
        load={"series": "load"}, series={"load": desk.profile("load", [1] * 18 + [6] + [1] * 5)}
    )
    run = desk.json("solve", at=EVE, status=3)
    assert (run["status"], run["revision"]) == ("shortfall", 1)
    assert run["schedule"]["unserved_mw"] == [0] * 18 + [1] + [0] * 5
    assert run["warnings"] == [
        "1 MWh unserved from 18:00 to 19:00, up to 1 MW: grid at its import limit (5 MW)"
    ]


def test_an_island_has_a_grid_of_zeros(desk):
    desk.write(grid=None, unit=[unit()])
    run = desk.json("solve", at=EVE)
    assert run["schedule"]["power_mw"] == {"hydro": [1] * 24, "grid": [0] * 24}
    assert run["inputs"]["buy_price"] == [0] * 24


def test_a_budget_may_be_a_series_energy(desk):
    inflow = desk.profile("inflow", [0.5] * 12 + [0] * 12)
    desk.write(unit=[unit(daily_energy_mwh="inflow")], series={"inflow": inflow})
    assert desk.json("solve", at=EVE)["inputs"]["energy_budget_mwh"] == {"hydro": 6}


def test_a_forecast_that_is_not_there_yet_exits_1_and_a_fallback_is_named(desk):
    dated = {"adapter": "file", "path": "load-{date:%Y%m%d}.csv", "column": "value"}
    desk.write(load={"series": "load"}, series={"load": dated})
    result = desk.run("solve", at=EVE)
    assert result.status == 1
    assert "load-20260610.csv" in result.err
    series = {"load": dated | {"fallback": "usual"}, "usual": desk.profile("usual", [2] * 24)}
    desk.write(load={"series": "load"}, series=series)
    assert "planned on a stand-in for load" in desk.run("solve", at=EVE).out
    assert desk.json("show", *DAY)["series"]["load"]["source"] == "usual"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--date", "10.6.2026"), "write YYYY-MM-DD"),
        (("--date", "0026-06-10"), "check the year"),
        (("--pick", "safest", "--max-risk", 1), "--pick and --max-risk exclude each other"),
        (("--from", "12:00", "--whole-day"), "--from and --whole-day exclude each other"),
        (("--max-risk", "nan"), "must be a number"),
        (("--from", "12:10"), "try 12:00"),
        (("--from", "noon"), "write HH:MM"),
        (("--from", "now"), "is not under way"),
        (("--soc", "batery=1"), "did you mean 'battery'?"),
        (("--soc", "battery=0,5"), "such as NAME=12.5"),
        (("--soc", "battery=-1"), "is below 0; check the sign"),
        (("--soc", "battery=1", "--soc", "battery=0"), "twice"),
        (("--spent", "hydro=1"), "no unit with a daily_energy_mwh"),
    ],
)
def test_wrong_usage_exits_2_with_the_way_out(desk, flags, words):
    desk.write(unit=[unit()], storage=[battery()])
    result = desk.run("solve", *flags, at=EVE)
    assert (result.status, result.out) == (2, "")
    assert words in result.err


def test_showing_what_is_not_there(desk):
    desk.write()
    result = desk.run("show", *DAY)
    assert (result.status, desk.database.exists()) == (1, False)
    assert "opsd solve --date 2026-06-10" in result.err
    desk.json("solve", at=EVE)
    assert "from 1 to 1" in desk.run("show", *DAY, "--revision", 2).err
