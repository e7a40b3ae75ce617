"""Settled backtests, on an island that is worked out on paper.

The load is forecast at 2 MW. An engine gives up to 3 MW at 100, a spare one up to 3 MW at 120 after
two hours' notice, and a quick turbine up to 1 MW at 300. Lost load is worth 1,000.
"""

import json
import subprocess
import sys
from datetime import date

import pytest
from pytest import approx

from opsd.analysis.backtest import backtest
from opsd.analysis.settle_step import settle_step
from tests.desk import battery, unit
from tests.opsd.analysis.sites import DAY, dated, pick
from tests.shared import SHARED, needs_shared

NEXT = "2026-01-16"
PAST = ("--database", "past.db")
ROLLING = {"intraday_every_minutes": 60}
JUMP = [2] * 12 + [5] * 12


def words(*flags, until=DAY, database="past.db"):
    flags = flags or ("--settle",)
    return "backtest", "--since", DAY, "--until", until, "--database", database, *flags


def engine(name, cost, **keys):
    sizes = {"committable": True, "min_mw": 1, "max_mw": 3, "initial_mw": 0}
    return unit("thermal", name=name, variable_cost_per_mwh=cost, **sizes | keys)


def write_load(desk, *came, forecast=None, series=None, **tables):
    own = {
        "load": (forecast or desk.profile("load", [2] * 24)) | {"actual": "came"},
        "came": desk.rows("came", dated(DAY, *came)),
    }
    solver = {"method": "exact", "population": 4}
    desk.write(load={"series": "load"}, series=own | (series or {}), solver=solver, **tables)


def write_island(desk, *came, **tables):
    units = [
        engine("engine", 100, initial_mw=2),
        engine("spare", 120, start_notice_h=2),
        engine("turbine", 300, min_mw=0.5, max_mw=1, quick_start=True),
    ]
    risk, choice = {"model": "reserve"}, {"value_of_lost_load_per_mwh": 1000}
    write_load(
        desk, *came, **{"unit": units, "grid": None, "risk": risk, "choice": choice} | tables
    )


def show(desk, day=DAY, database="past.db"):
    return desk.json("show", "--date", day, "--database", database)


def test_without_rolling_only_the_quick_unit_can_help(desk):
    write_island(desk, JUMP)
    summary = desk.json(*words())
    assert pick(summary, "cost", "unserved_mwh") == approx([4800, 0])
    figures = pick(summary["settled"], "cost", "unserved_mwh", "starts", "total", "revisions")
    assert figures == approx([9600, 12, 1, 21600, 0])
    settled = show(desk)["settled"]
    assert settled["inputs"]["load_mw"] == JUMP and not settled["inputs"]["forecast_error"]
    assert settled["schedule"]["power_mw"]["spare"] == [0] * 24

    shown = desk.run(*words()).out
    assert "21,600" in shown and "1 day settled with a shortfall" in shown
    shown = desk.run("show", "--date", DAY, *PAST).out
    assert "AS PLANNED: LOAD MET" in shown and "4,800" in shown and "21,600" in shown
    (row,) = desk.json("history", *PAST)
    assert [row["cost"], row["settled"]["cost"]] == approx([4800, 9600])
    shown = desk.run("history", *PAST).out
    assert all(text in shown for text in ("planned", "settled", "4,800", "9,600"))
    header, line = desk.run("history", "--csv", *PAST).out.splitlines()
    assert dict(zip(header.split(","), line.split(","), strict=True))["settled_total"] == "21600"


def test_a_revision_starts_the_spare_engine_after_its_notice(desk):
    write_island(desk, JUMP, daemon=ROLLING)
    assert desk.json(*words())["settled"]["unserved_mwh"] == approx(2)
    day = show(desk)
    assert [part["from"][11:16] for part in day["segments"][:2]] == ["00:00", "12:00"]
    for power in (day["schedule"]["power_mw"], day["settled"]["schedule"]["power_mw"]):
        assert [mw > 0 for mw in power["spare"]] == [False] * 14 + [True] * 10
    assert desk.json("replay", "--date", DAY, *PAST)["valid"]
    assert "the actuals corrected the forecast" in desk.run("diff", 1, 2, "--date", DAY, *PAST).out


def test_a_day_that_hardly_drifts_is_not_revised(desk):
    write_island(desk, [2.02] * 24, daemon=ROLLING)
    assert pick(desk.json(*words())["settled"], "revisions", "cost") == approx([0, 4848])


def test_a_revision_at_midnight_does_not_pass_for_the_day_ahead_plan(desk):
    write_island(desk, [3] * 24, daemon=ROLLING)
    desk.json(*words())
    assert show(desk)["segments"][0]["revision"] == 2
    lines = desk.run("show", "--date", DAY, *PAST).out.splitlines()
    assert next(line for line in lines if line.startswith("cost")).split()[1:3] == [
        "4,800",
        "7,200",
    ]


def test_foresight_plans_on_the_actuals(desk):
    write_island(desk, JUMP, daemon=ROLLING)
    summary = desk.json(*words("--foresight"))
    assert summary["cost"] == approx(12 * 200 + 12 * 540)
    assert pick(summary["settled"], "total", "revisions") == approx([summary["cost"], 0])
    assert "yardstick" in desk.run(*words("--foresight")).out


def test_leaving_the_planned_tie_costs_either_way(desk):
    write_load(desk, [1] * 12 + [3] * 12, grid={"imbalance_cost_per_mwh": 10})
    settled = desk.json(*words())["settled"]
    assert settled["cost"] == approx(4800 + 240) and settled["total"] is None


def test_settled_curtailment_stands_beside_the_planned(desk):
    series = {
        "wind": desk.profile("wind", [3] * 24) | {"actual": "blew"},
        "blew": desk.profile("blew", [4] * 24),
    }
    write_load(desk, [2] * 24, series=series, unit=[unit("wind", available="wind")], grid=None)
    desk.json(*words())
    for by in ("day", "month", "unit"):
        (row,) = desk.json("curtailment", "--by", by, *PAST)
        assert row["curtailed_mwh"] == approx(24)
        assert row["settled"] == approx({"available_mwh": 96, "curtailed_mwh": 48, "rate": 0.5})
    assert "Settled  48.0 MWh curtailed, 50.0 %" in desk.run("curtailment", *PAST).out


def test_the_next_day_starts_from_the_settled_end(desk):
    store = battery(initial_mwh=1, discharge_efficiency=0.9)
    write_island(desk, [2] * 23 + [5], [2] * 24, storage=[store])
    desk.json(*words(until=NEXT))
    assert show(desk)["schedule"]["soc_mwh"]["battery"][-1] == approx(1)
    start = show(desk, NEXT)["inputs"]
    assert start["initial_mwh"]["battery"] == approx(0, abs=1e-5)
    assert start["initial_mw"]["turbine"] == approx(1)


def test_load_is_not_shed_for_a_shortage_that_is_only_forecast(desk):
    store = battery(initial_mwh=1, charge_efficiency=0.9)
    write_load(desk, [2] * 5 + [4] + [2] * 18, unit=[unit(max_mw=3)], storage=[store], grid=None)
    assert desk.json(*words())["settled"]["unserved_mwh"] == 0


def test_water_that_is_planned_for_the_evening_serves_a_shortage_at_night(desk):
    price = {"price": desk.profile("price", [100] * 20 + [200] * 4)}
    grid = {"import_mw": 2, "export_mw": 0, "buy_price": "price"}
    write_load(desk, [3] + [2] * 23, series=price, unit=[unit(daily_energy_mwh=2)], grid=grid)
    assert desk.json(*words())["settled"]["unserved_mwh"] == 0


def test_a_dry_river_may_take_the_lake_below_its_floor(desk):
    series = {
        "river": desk.profile("river", [1] * 24) | {"actual": "flowed"},
        "flowed": desk.profile("flowed", [0.75] * 24),
    }
    lake = {"name": "lake", "min_mwh": 9, "max_mwh": 20, "initial_mwh": 10, "value_per_mwh": 500}
    hydro = unit(min_mw=1, reservoir="lake")
    write_load(desk, [2] * 24, series=series, unit=[hydro], reservoir=[lake | {"inflow": "river"}])
    desk.json(*words())
    assert show(desk)["settled"]["schedule"]["reservoir_mwh"]["lake"][-1] == approx(4)


def test_after_a_trip_the_minimum_time_off_outranks_the_plan(desk):
    series = {
        "able": desk.profile("able", [3] * 24) | {"actual": "was_able"},
        "was_able": desk.profile("was_able", [3] * 5 + [0] + [3] * 18),
    }
    tripping = engine("engine", 10, initial_mw=2, available="able", min_down_h=3)
    write_load(desk, [2] * 24, series=series, unit=[tripping])
    desk.json(*words())
    assert show(desk)["settled"]["schedule"]["power_mw"]["engine"][4:9] == approx([3, 0, 0, 0, 3])
    assert "as planned at 06:00" in " ".join(desk.run("show", "--date", DAY, *PAST).out.split())


def before(document, hour):
    rows = (document["schedule"]["power_mw"], document["settled"]["schedule"]["power_mw"])
    return [{name: row[:hour] for name, row in power.items()} for power in rows]


def test_later_actuals_change_nothing_before_them(desk):
    found = []
    for name, evening in (("a.db", 2), ("b.db", 6)):
        came = [2] * 6 + [3.4] * 9 + [evening] * 9
        store = battery(initial_mwh=0.5, charge_efficiency=0.9)
        write_island(desk, came, daemon=ROLLING, storage=[store], site={"look_ahead_hours": 6})
        desk.json(*words(database=name))
        found.append(show(desk, database=name))
    assert before(found[0], 15) == before(found[1], 15)
    assert before(found[0], 16) != before(found[1], 16)


def test_learning_from_an_archive_sees_no_later_actual(desk):
    past = [[2 + (day * 7 + hour // 5) % 5 / 10 for hour in range(24)] for day in range(16)]
    risk, found = {"model": "reserve", "forecast_error_days": 30}, []
    for name, later in (("a.db", 2), ("b.db", 4)):
        write_island(desk, [2] * 24, daemon=ROLLING, risk=risk, site={"look_ahead_hours": 6})
        desk.rows("came", dated("2025-12-30", *past, [2.6] * 20 + [later] * 4, [later] * 24))
        desk.json(*words(database=name))
        found.append(show(desk, database=name))
    assert found[0]["inputs"]["forecast_error"] and found[0]["segments"][1:]
    assert before(found[0], 20) == before(found[1], 20)
    assert before(found[0], 21) != before(found[1], 21)


def test_a_forecast_changes_nothing_before_it_is_issued(desk):
    found = []
    for name, evening in (("a.db", 2), ("b.db", 5)):
        rows = [f"{time},2026-01-14T09:00,2" for time in dated(DAY, [2] * 24)]
        rows += [f"{DAY}T{hour}:00,{DAY}T09:30,{evening}" for hour in range(18, 24)]
        (desk.folder / "issues.csv").write_text("\n".join(["time,issued,value", *rows]) + "\n")
        forecast = {"adapter": "file", "path": "issues.csv", "column": "value"}
        forecast |= {"time_columns": ["time"], "issued_column": "issued"}
        write_island(desk, [2] * 18 + [5] * 6, forecast=forecast, daemon=ROLLING)
        desk.json(*words(database=name))
        found.append(show(desk, database=name))
    assert before(found[0], 10) == before(found[1], 10)
    assert [day["segments"][1]["from"][11:16] for day in found] == ["18:00", "10:00"]
    assert [day["settled"]["unserved_mwh"] for day in found] == approx([2, 0])


def test_it_goes_on_where_it_was_stopped_and_sees_changed_actuals(desk):
    def stop(day):
        raise KeyboardInterrupt

    def revisions():
        return [row["revision"] for row in desk.json("history", *PAST)]

    write_island(desk, JUMP, [2] * 24)
    with pytest.raises(KeyboardInterrupt):
        span = date.fromisoformat(DAY), date.fromisoformat(NEXT)
        backtest(desk.site(), desk.folder / "past.db", *span, stop, settle=True)
    assert desk.json(*words(until=NEXT)) == desk.json(*words(until=NEXT, database="whole.db"))
    assert revisions() == [1, 1]
    write_island(desk, JUMP, [3] * 24)
    assert desk.json(*words(until=NEXT))["settled"]["cost"] == approx(9600 + 7200)
    assert revisions() == [1, 2]

    (desk.folder / "came.csv").write_text("time,other\n2026-01-15T00:00,1\n")
    result = desk.run(*words(until=NEXT))
    assert result.status == 2 and "'value'" in result.err
    (desk.folder / "came.csv").unlink()
    result = desk.run(*words(until=NEXT))
    assert result.status == 0 and "kept 2 finished days" in result.err
    assert revisions() == [1, 2]


def test_kinds_of_backtest_are_never_mixed(desk):
    write_load(desk, [2] * 24)
    desk.json(*words())
    desk.json(*words(database="plain.db")[:-1])
    for asked, why in (
        (words("--foresight"), "begun with --settle"),
        (words()[:-1], "begun with --settle"),
        (words(database="plain.db"), "begun without --settle"),
    ):
        result = desk.run(*asked)
        assert result.status == 2 and why in result.err
    write_load(desk, [2] * 24, daemon=ROLLING)
    assert "other settings" in desk.run(*words()).err


def test_missing_actuals_are_named(desk):
    series = {name: desk.profile(name, [1] * 24) for name in ("wind", "sun")}
    units = [unit("wind", available="wind"), unit("pv", available="sun")]
    write_load(desk, [2] * 24, series=series, unit=units)
    result = desk.run(*words())
    assert result.status == 2 and "'wind'" in result.err and "'sun'" in result.err
    assert "'load'" not in result.err and not (desk.folder / "past.db").exists()

    write_load(desk, [2] * 24)
    result = desk.run(*words(until=NEXT))
    assert result.status == 1 and "first 2026-01-16" in result.err and "came.csv" in result.err
    assert [row["date"] for row in desk.json("history", *PAST)] == [DAY]


def test_a_settled_day_that_breaks_a_limit_is_not_recorded(desk, monkeypatch):
    def overloaded(*arguments):
        power_mw, state = settle_step(*arguments)
        return power_mw | {"engine": 3.5}, state

    monkeypatch.setattr("opsd.analysis.settlement.settle_step", overloaded)
    write_island(desk, JUMP)
    result = desk.run(*words())
    assert result.status == 1 and "was not recorded" in result.err
    assert desk.json("history", *PAST) == []


@needs_shared
def test_the_referee_passes_a_settled_day(desk):
    store = battery(initial_mwh=0.5, charge_efficiency=0.9, failure_probability=0.01)
    grid = {"import_mw": 0.5, "buy_price": 110, "imbalance_cost_per_mwh": 20}
    write_island(desk, JUMP, storage=[store], grid=grid)
    desk.json(*words())
    (desk.folder / "run.json").write_text(json.dumps(show(desk)))
    referee = [sys.executable, SHARED / "tools" / "referee.py", "--quick", desk.config, "run.json"]
    assert (
        json.loads(subprocess.run(referee, capture_output=True, check=False).stdout)["faults"] == []
    )
