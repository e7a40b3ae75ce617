"""Solving a day again: what stands, what carries over, and what can be put back."""

from dataclasses import replace
from datetime import date

import pytest

from opsd.planning.request import Request
from opsd.planning.solving import compute
from opsd.planning.workflow import solve_day
from tests.desk import battery, instant, unit

DAY = ("--date", "2026-06-10")
EVE, NOON = "2026-06-09T17:00+02:00", "2026-06-10T12:20+02:00"


@pytest.fixture
def planned(desk):
    """Power is dear until 08:00, so 8 of 10 MWh of water go then, and the rest after noon."""
    buy = desk.profile("buy", [300] * 8 + [10] * 4 + [100] * 12)
    desk.write(
        unit=[unit(max_mw=1, daily_energy_mwh=10)],
        storage=[battery()],
        grid={"buy_price": "buy", "sell_price": 0},
        series={"buy": buy},
    )
    return desk.json("solve", at=EVE)


def test_a_day_under_way_goes_on_from_now_with_its_state(desk, planned):
    run = desk.json("solve", *DAY, at=NOON)
    assert (run["revision"], run["times"][0][11:16], run["warnings"]) == (2, "12:00", [])
    assert run["inputs"]["energy_budget_mwh"] == pytest.approx({"hydro": 2})
    assert run["inputs"]["initial_mwh"] == pytest.approx({"battery": 1})
    assert run["inputs"]["initial_mw"] == pytest.approx({"hydro": 0})


def test_readings_replace_the_schedule_s_state_and_carry_on(desk, planned):
    readings = ("--soc", "battery=0.25", "--output", "hydro=0.5", "--spent", "hydro=4")
    run = desk.json("solve", *DAY, *readings, at=NOON)
    state = [run["inputs"][key] for key in ("initial_mwh", "initial_mw", "energy_budget_mwh")]
    assert state == [{"battery": 0.25}, {"hydro": 0.5}, {"hydro": 6}]
    assert desk.json("solve", *DAY, at=NOON)["inputs"] == run["inputs"]
    later = desk.json("solve", *DAY, "--from", "18:00", at=NOON)
    left = 6 - sum(run["schedule"]["power_mw"]["hydro"][:6])
    assert later["inputs"]["energy_budget_mwh"]["hydro"] == pytest.approx(left)


def test_without_earlier_steps_the_budget_shrinks_by_their_share_of_the_day(desk):
    desk.write(unit=[unit(daily_energy_mwh=12)])
    run = desk.json("solve", *DAY, "--from", "18:00", at=NOON)
    assert run["inputs"]["energy_budget_mwh"] == {"hydro": 3}


def test_earlier_steps_stand_and_the_day_is_the_sum_of_those_in_force(desk, planned):
    second = desk.json("solve", *DAY, "--soc", "battery=0", at=NOON)
    day = desk.json("show", *DAY)
    starts = [(part["revision"], part["from"][11:16]) for part in day["segments"]]
    assert starts == [(1, "00:00"), (2, "12:00")]
    before, after = (run["schedule"]["power_mw"]["grid"] for run in (planned, second))
    assert day["schedule"]["power_mw"]["grid"] == before[:12] + after
    assert day["cost"] == pytest.approx(5 * 10 + 10 * 100)
    assert [day[key] for key in ("front", "chosen", "cost_bound", "gap")] == [None] * 4
    assert desk.json("show", *DAY, "--revision", 1)["schedule"] == planned["schedule"]
    assert "revisions 1, 2" in desk.run("show", *DAY).out


def test_a_revision_from_earlier_covers_one_from_later(desk, planned):
    for start in ("18:00", "14:00"):
        desk.json("solve", *DAY, "--from", start, at=NOON)
    assert [part["revision"] for part in desk.json("show", *DAY)["segments"]] == [1, 3]


@pytest.mark.parametrize(("flags", "at"), [(["--whole-day"], NOON), ([], "2026-06-11T00:00+02:00")])
def test_replacing_the_past_warns(desk, planned, flags, at):
    run = desk.json("solve", *DAY, *flags, at=at)
    assert len(run["times"]) == 24
    assert "changes the history" in run["warnings"][0]


def test_the_next_day_starts_from_this_day_s_end_and_no_other(desk):
    desk.write(unit=[unit(ramp_up_mw_per_h=0.1, initial_mw=0)], storage=[battery(final_mwh=0.7)])
    desk.json("solve", at=EVE)
    following = desk.json("solve", "--date", "2026-06-11", at=EVE)["inputs"]
    assert following["initial_mw"] == pytest.approx({"hydro": 2.4})
    assert following["initial_mwh"] == pytest.approx({"battery": 0.7})
    after_a_gap = desk.json("solve", "--date", "2026-06-13", at=EVE)["inputs"]
    assert (after_a_gap["initial_mw"], after_a_gap["initial_mwh"]) == ({"hydro": 0}, {"battery": 0})


def test_a_solve_starts_over_if_its_state_changed_meanwhile(desk):
    desk.write(storage=[battery(final_mwh=1)])
    request, levels = Request(date(2026, 6, 11), instant(EVE)), []

    def interrupted(site, request, conditions):
        levels.append(conditions.inherited.soc_mwh)
        if len(levels) == 1:
            solve_day(site, replace(request, day=date(2026, 6, 10)))
        return compute(site, request, conditions)

    assert solve_day(desk.site(), request, interrupted).revision.number == 1
    assert levels == [{}, {"battery": 1}]


def test_a_day_keeps_its_step_length_when_the_site_s_changes(desk):
    desk.write()
    desk.json("solve", at=EVE)
    desk.write(site={"step_minutes": 15}, unit=[unit()])
    run = desk.json("solve", *DAY, at=NOON)
    assert (run["step_minutes"], len(run["warnings"])) == (60, 1)
    assert desk.json("show", *DAY)["schedule"]["power_mw"]["hydro"] == [0] * 12 + [4] * 12


def test_the_report_and_diff_say_what_changed(desk, planned):
    report = desk.run("solve", *DAY, "--spent", "hydro=10", at=NOON).out
    assert "Changes against revision 1  from 12:00" in report
    found = desk.json("diff", *DAY)
    assert (found["revisions"], found["cost"]) == ([1, 2], pytest.approx([950, 1150]))
    energy = {source["name"]: source["energy_mwh"] for source in found["sources"]}
    assert energy["hydro"] == pytest.approx([10, 8])
    assert "+200" in desk.run("diff", *DAY).out
    assert "-200" in desk.run("diff", *DAY, 2, 1).out


def test_activate_records_the_remaining_steps_anew(desk, planned):
    desk.write(unit=[unit(max_mw=1, daily_energy_mwh=10)], storage=[battery()])
    other = desk.json("solve", at=EVE)
    assert other["schedule"] != planned["schedule"]
    again = desk.json("activate", *DAY, "--revision", 1, at=EVE)
    assert (again["revision"], again["picked_by"]) == (3, "operator")
    assert (again["schedule"], again["cost"]) == (planned["schedule"], 14 * 100)  # today's price
    rest = desk.json("activate", *DAY, "--revision", 1, at=NOON)
    assert rest["schedule"]["power_mw"]["grid"] == planned["schedule"]["power_mw"]["grid"][12:]


@pytest.mark.parametrize(
    ("change", "limit"),
    [
        (("solve", *DAY, "--soc", "battery=0"), "battery level"),
        (("solve", *DAY, "--spent", "hydro=10"), "hydro energy budget"),
        (("outage", "add", "grid", "--start", NOON, "--end", "2026-06-11"), "grid import limit"),
    ],
)
def test_activate_refuses_what_no_longer_fits(desk, planned, change, limit):
    assert desk.run(*change, at=NOON).status == 0
    before = desk.json("show", *DAY)
    result = desk.run("activate", *DAY, "--revision", 1, at=NOON)
    assert result.status == 1
    assert limit in result.err
    assert desk.json("show", *DAY) == before


def test_a_solve_says_when_the_next_day_no_longer_follows_on(desk):
    desk.write(storage=[battery(max_mwh=5, initial_mwh=5)])
    for day in ("2026-06-10", "2026-06-11"):
        desk.json("solve", "--date", day, at=EVE)
    assert desk.run("solve", *DAY, "--from", "23:00", "--soc", "battery=4", at=EVE).err == ""
    result = desk.run("solve", *DAY, "--from", "23:00", "--soc", "battery=0", at=EVE)
    assert "opsd solve --date 2026-06-11" in result.err


def test_a_start_with_no_date_says_that_it_means_tomorrow(desk):
    desk.write()
    assert "for today, add --date today" in desk.run("solve", "--from", "13:00", at=NOON).err
    assert desk.run("solve", "--date", "tomorrow", "--from", "13:00", at=NOON).err == ""
