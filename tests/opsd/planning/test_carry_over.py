"""Hours on and off, and reservoir levels, over midnight and into a revision; and the notice."""

import pytest

from tests.desk import unit
from tests.opsd.daemon.support import QUICK

TODAY, TOMORROW = "2026-06-10", "2026-06-11"
EVE = "2026-06-09T17:00+02:00"


def solve(desk, *flags, day=TODAY, status=0, at=None):
    now = f"{TODAY}T{at}+02:00" if at else EVE
    return desk.json("solve", "--date", day, *flags, at=now, status=status)


def activate(desk, revision, at):
    return desk.run("activate", "--date", TODAY, "--revision", revision, at=f"{TODAY}T{at}+02:00")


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


def test_hours_go_on_through_steps_that_have_no_schedule(desk):
    write(desk, {23}, min_up_h=4)
    solve(desk)
    late = solve(desk, "--from", "14:00", day=TOMORROW)
    assert (late["inputs"]["initial_hours"], running(late)) == ({"G": 15}, [9])
    assert desk.run("solve", "--date", TODAY, at=EVE).err == ""  # tomorrow still follows


def test_a_new_start_just_after_midnight_is_named_if_its_notice_is_short(desk):
    write(desk, {0}, start_notice_h=2)
    warnings = [solve(desk, day=TOMORROW, at=now)["warnings"] for now in ("23:30", "23:40")]
    assert "G starts at 00:00, with only 30 min of notice" in warnings[0][0]
    assert warnings[1] == []


def test_an_output_of_0_stops_a_unit_and_its_minimum_time_gives_way(desk):
    write(desk, range(8, 16), min_up_h=4, min_down_h=3)
    solve(desk)
    run = solve(desk, "--from", "10:00", "--output", "G=0")
    assert (run["inputs"]["initial_hours"], running(run)[0]) == ({"G": 0}, 3)
    assert "G has stopped after 2 h" in str(run["warnings"])
    assert "starts again at 13:00; if it has failed" in run["warnings"][-1]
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


def test_load_that_is_lost_for_want_of_notice_is_said_to_be(desk):
    write(desk, (), start_notice_h=2)
    solve(desk)
    desk.json("outage", "add", "grid", "--start", f"{TODAY}T10:00", at=EVE)
    run = solve(desk, at="10:20", status=3)
    assert "G cannot start before 12:00 (start_notice_h)" in run["warnings"]


def test_an_old_revision_cannot_come_back_with_a_start_that_lacks_notice_or_rest(desk):
    write(desk, range(11, 14), start_notice_h=2, min_down_h=3)
    solve(desk)
    write(desk, (), start_notice_h=2, min_down_h=3)
    solve(desk)
    assert "G cannot start before 12:00 (start_notice_h)" in activate(desk, 1, "10:00").err
    assert activate(desk, 1, "09:00").status == 0
    solve(desk, "--output", "G=0", at="12:00")
    assert "at 12:00 it is 3 h past the limit 'G min_down_h'" in activate(desk, 1, "12:00").err


@pytest.mark.parametrize(("keys", "first"), [({"min_down_h": 3}, 3), ({"start_notice_h": 2}, 2)])
def test_a_stop_that_has_been_made_in_the_step_under_way_is_not_taken_back(desk, keys, first):
    write(desk, range(10), **keys)
    solve(desk)
    write(desk, range(24), **keys)
    assert running(solve(desk, "--dry-run", at="10:02"))[0] == 0
    assert [running(solve(desk, at=now))[0] for now in ("10:30", "10:31")] == [first, first]
    assert running(solve(desk, "--output", "G=1", at="10:32"))[0] == 0


def test_a_stop_that_was_ordered_a_moment_ago_can_be_undone(desk):
    write(desk, range(24), min_down_h=3)
    solve(desk)
    write(desk, (), min_down_h=3)
    assert running(solve(desk, at="10:30")) == []
    assert activate(desk, 1, "10:32").status == 0
    solve(desk, at="10:33")
    assert "G had to stop at 10:00" in activate(desk, 1, "10:45").err


def test_a_start_that_is_taken_back_in_its_own_step_is_named(desk):
    write(desk, range(10, 14), min_up_h=4)
    solve(desk)
    write(desk, (), min_up_h=4)
    assert "the start of G at 10:00 is taken back" in str(solve(desk, at="10:30")["warnings"])
    assert running(solve(desk, "--output", "G=1", at="10:35")) == [0, 1, 2, 3]


def test_an_outage_cuts_a_minimum_run_short_and_the_rest_that_follows_is_kept(desk):
    write(desk, range(8, 16), min_up_h=6, min_down_h=3)
    solve(desk)
    span = ("--start", f"{TODAY}T10:00", "--end", f"{TODAY}T11:00")
    desk.json("outage", "add", "G", *span, at=EVE)
    run = solve(desk, at="09:10")
    assert running(run) == [0, 4, 5, 6, 7, 8, 9]
    assert "min_up_h" in str(run["warnings"])


def test_a_unit_that_cannot_stop_but_reads_0_is_not_planned_to_run_in_silence(desk):
    desk.write(unit=[unit(name="G", min_mw=1)], solver=QUICK)
    solve(desk)
    assert "run `opsd outage add`" in str(solve(desk, "--output", "G=0", at="10:00")["warnings"])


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
