"""Hours on and off, and reservoir levels, over midnight and into a revision; and the notice."""

import pytest

from tests.desk import unit
from tests.opsd.daemon.support import QUICK

TODAY, TOMORROW = "2026-06-10", "2026-06-11"
EVE = "2026-06-09T17:00+02:00"


def solve(desk, *flags, day=TODAY, status=0):
    return desk.json("solve", "--date", day, *flags, at=EVE, status=status)


def running(run):
    return [hour for hour, mw in enumerate(run["schedule"]["power_mw"]["G"]) if mw > 1e-6]


def write(desk, dear_hours, **keys):
    """The engine pays only while the grid is dear."""
    engine = {"name": "G", "max_mw": 1, "min_mw": 0.5, "committable": True, "initial_mw": 0}
    prices = [1000 if hour in dear_hours else 10 for hour in range(24)]
    desk.write(
        unit=[unit("thermal", variable_cost_per_mwh=100, **engine | keys)],
        grid={"buy_price": "buy", "sell_price": 0},
        series={"buy": desk.profile("buy", prices)},
        solver=QUICK,
    )


def test_a_minimum_run_time_holds_over_midnight(desk):
    write(desk, {23}, min_up_h=4, initial_hours=2)
    today = solve(desk)
    assert (today["inputs"]["initial_hours"], running(today)) == ({"G": 2}, [23])
    tomorrow = solve(desk, day=TOMORROW)
    assert (tomorrow["inputs"]["initial_hours"], running(tomorrow)) == ({"G": 1}, [0, 1, 2, 23])


def test_hours_carry_into_a_revision_and_on_from_it(desk):
    write(desk, range(8, 12), min_up_h=4)
    solve(desk)
    hours = [solve(desk, "--from", t)["inputs"]["initial_hours"]["G"] for t in ("07:00", "10:00")]
    assert hours == [None, 2]
    assert solve(desk, day=TOMORROW)["inputs"]["initial_hours"] == {"G": 12}


def test_an_output_of_0_stops_a_unit_and_its_minimum_time_gives_way(desk):
    write(desk, range(8, 16), min_up_h=4, min_down_h=3)
    solve(desk)
    run = solve(desk, "--from", "10:00", "--output", "G=0")
    assert (run["inputs"]["initial_hours"], running(run)[0]) == ({"G": 0}, 3)
    assert "G has stopped after 2 h" in str(run["warnings"])
    corrected = solve(desk, "--from", "10:00", "--output", "G=1")
    assert (corrected["inputs"]["initial_hours"], running(corrected)[0]) == ({"G": 2}, 0)


@pytest.mark.parametrize(("planned", "first"), [({20}, 3), ({11, 20}, 1)])
def test_a_start_needs_notice_unless_the_schedule_has_it_sooner(desk, planned, first):
    write(desk, planned, start_notice_h=2.5)
    solve(desk)
    write(desk, range(24), start_notice_h=2.5)
    assert running(solve(desk, "--from", "10:00"))[0] == first
    assert running(solve(desk))[0] == 0


def test_a_unit_that_has_tripped_needs_notice_too(desk):
    write(desk, range(24), start_notice_h=2)
    solve(desk)
    assert running(solve(desk, "--from", "10:00", "--output", "G=0"))[0] == 2
    assert running(solve(desk, "--from", "11:00"))[0] == 1


def test_a_reservoir_hands_its_level_on_and_takes_readings(desk):
    def first_level(*flags, day=TODAY):
        return solve(desk, *flags, day=day)["inputs"]["reservoirs"]["lake"]["initial_mwh"]

    lake = {"name": "lake", "max_mwh": 200, "initial_mwh": 100, "inflow": 0.5, "value_per_mwh": 70}
    tables = {"site": {"look_ahead_hours": 12}, "solver": QUICK}
    desk.write(unit=[unit(max_mw=1, reservoir="lake")], reservoir=[lake], **tables)
    assert first_level() == 100
    assert first_level("--from", "06:00") == pytest.approx(97)
    assert first_level(day=TOMORROW) == pytest.approx(88)  # the day's end, not the look-ahead's
    assert first_level("--from", "12:00", "--soc", "lake=25%") == 50
    assert first_level(day=TOMORROW) == pytest.approx(44)
