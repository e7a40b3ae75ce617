"""Changes that leave the set-points valid, and a solve that fails."""

import pytest

from opsd.daemon.health import health
from opsd.daemon.roller import Roller
from opsd.errors import OpsdError
from opsd.planning.solving import compute
from tests.desk import battery, instant, unit
from tests.opsd.daemon.support import Ticks

TODAY, TOMORROW = "2026-01-15", "2026-01-16"


def at(clock, day=TODAY):
    return f"{day}T{clock}+01:00"


def test_an_outage_of_an_idle_unit_that_held_the_reserve_has_the_day_solved_again(desk):
    units = [unit(failure_probability=0.1), unit(name="spare", variable_cost_per_mwh=50)]
    ticks = Ticks(desk, unit=units, grid=None, risk={"model": "reserve"})
    ticks.at(at("08:00"))
    assert desk.json("show", "--date", TODAY)["risk"] == 0
    desk.json(
        "outage", "add", "spare", "--start", at("10:00"), "--end", at("12:00"), at=at("09:00")
    )
    assert "counts on reserve" in str(health(desk.site(), instant(at("09:00")))["problems"])
    assert ticks.at(at("09:00"), at("09:30")) == ["outage"]
    assert desk.json("show", "--date", TODAY)["risk"] == pytest.approx(2 * 0.1)


def test_an_outage_of_a_unit_that_stays_off_takes_no_reserve(desk):
    spare = unit("thermal", committable=True, min_mw=1, variable_cost_per_mwh=500)
    ticks = Ticks(desk, unit=[spare], security={"reserve_mw": 1})
    ticks.at(at("08:00"))
    desk.json("outage", "add", "thermal", "--start", "now", at=at("09:00"))
    assert ticks.at(at("09:00")) == []


def test_after_a_trip_the_daemon_starts_the_spare_when_it_can_and_runs_it_past_midnight(desk):
    keys = {"committable": True, "min_mw": 0.5, "start_notice_h": 1, "min_up_h": 5}
    units = [
        unit("thermal", name=name, initial_mw=mw, variable_cost_per_mwh=cost, **keys)
        for name, mw, cost in (("main", 1, 60), ("spare", 0, 70))
    ]
    ticks = Ticks(desk, unit=units, grid={"buy_price": 500, "export_mw": 0})
    ticks.at(at("16:00"))
    desk.json("outage", "add", "main", "--start", "now", "--end", at("23:30"), at=at("21:10"))
    assert ticks.at(at("21:10"), at("21:40"))[0] == "outage"
    today, tomorrow = (desk.json("show", "--date", day) for day in (TODAY, TOMORROW))
    assert today["schedule"]["power_mw"]["spare"][-3:] == pytest.approx([0, 1, 1])
    assert tomorrow["inputs"]["initial_hours"] == {"main": 3, "spare": 2}
    assert tomorrow["schedule"]["power_mw"]["spare"][:4] == pytest.approx([0.5, 0.5, 0.5, 0])


def test_an_outage_in_the_look_ahead_has_today_solved_again(desk):
    tables = {
        "unit": [unit(variable_cost_per_mwh=10)],
        "grid": None,
        "site": {"look_ahead_hours": 6},
    }
    ticks = Ticks(desk, storage=[battery(charge_mw=0.2)], **tables)
    ticks.at(at("08:00"))
    span = ("--start", at("01:00", TOMORROW), "--end", at("02:00", TOMORROW))
    desk.json("outage", "add", "hydro", *span, at=at("09:00"))
    assert ticks.at(at("09:00"), at("09:30")) == ["outage"]
    assert desk.json("show", "--date", TODAY)["schedule"]["soc_mwh"]["battery"][-1] > 0.799


@pytest.mark.parametrize(("load", "runs"), [(2, ["intraday"]), (1, [])])
def test_a_failed_intraday_run_is_a_problem_until_a_retry_settles_it(desk, load, runs):
    def runner(_, job, *arguments):
        if job is compute and broken:
            raise OpsdError("out of memory")
        return job(*arguments)

    def problems():
        return " ".join(health(desk.site(), instant(at("12:15")))["problems"])

    broken, series = False, {"load": desk.profile("load", [1] * 24)}
    daemon = {"intraday_every_minutes": 240}
    ticks = Ticks(desk, load={"series": "load"}, series=series, daemon=daemon)
    ticks.roller = Roller(desk.site(), runner, print)
    ticks.at(at("08:00"))
    desk.profile("load", [2] * 24)
    broken = True
    assert ticks.at(at("12:00")) == []
    assert "must be solved again" in problems()
    broken = False
    desk.profile("load", [load] * 24)
    assert ticks.at(at("12:15")) == runs
    assert "must be solved again" not in problems()
