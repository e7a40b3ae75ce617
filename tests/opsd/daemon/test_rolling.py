"""Which days are solved, when, and how often."""

from datetime import date, timedelta

import pytest

from opsd.daemon.roller import Roller
from opsd.planning.due import Need
from tests.desk import instant
from tests.opsd.daemon.support import Ticks, hours, queued, revisions

TODAY, TOMORROW = "2026-01-15", "2026-01-16"


def test_today_is_caught_up_from_the_step_under_way_and_tomorrow_waits_for_its_time(desk):
    ticks = Ticks(desk)
    assert ticks.at(f"{TODAY}T10:20+01:00", f"{TODAY}T15:59:59+01:00") == ["catch-up"]
    today = desk.json("show", "--date", TODAY)
    assert (today["times"][0], today["cost"]) == (f"{TODAY}T10:00:00+01:00", pytest.approx(1400))

    assert ticks.at(f"{TODAY}T16:00+01:00", f"{TODAY}T16:01+01:00") == ["day-ahead"]
    assert desk.json("show", "--date", TOMORROW)["cost"] == pytest.approx(2400)
    assert ticks.at(f"{TOMORROW}T00:00+01:00") == []
    assert [outcome.revision.author for outcome in ticks.shown] == ["daemon", "daemon"]


@pytest.mark.parametrize("day_ahead_at", ["00:00", "02:30"])
@pytest.mark.parametrize(("change", "steps"), [("2026-03-29", 23), ("2026-10-25", 25)])
def test_every_date_gets_one_day_ahead_run_over_a_clock_change(desk, day_ahead_at, change, steps):
    ticks = Ticks(desk, daemon={"day_ahead_at": day_ahead_at})
    dates = [str(date.fromisoformat(change) + timedelta(days)) for days in range(-1, 3)]
    start = ticks.roller.site.window(date.fromisoformat(dates[0])).start
    ticks.at(*range(start + 1800, start + 3600 * (28 + steps), 3600))
    assert revisions(desk) == [(dates[0], 1, "catch-up")] + [(d, 1, "day-ahead") for d in dates[1:]]
    assert len(desk.json("show", "--date", change)["times"]) == steps


def test_a_late_run_is_made_up_once_across_restarts_and_a_clock_set_back(desk):
    ticks = Ticks(desk, daemon={"day_ahead_at": "13:00"})
    assert ticks.at(f"{TODAY}T12:59+01:00") == ["catch-up"]
    made = []
    for clock in ("15:00", "15:01", "14:01", "11:00", "13:00"):
        ticks.restart()
        made += ticks.at(f"{TODAY}T{clock}+01:00")
    assert made == ["day-ahead"]


def test_after_days_of_downtime_only_today_and_tomorrow_are_solved(desk):
    ticks = Ticks(desk)
    ticks.at(f"{TODAY}T17:00+01:00", "2026-01-20T18:00+01:00")
    assert revisions(desk)[2:] == [("2026-01-20", 1, "catch-up"), ("2026-01-21", 1, "day-ahead")]


def test_a_clock_set_back_over_midnight_solves_nothing_again(desk):
    ticks = Ticks(desk)
    ticks.at(f"{TODAY}T17:00+01:00", f"{TOMORROW}T00:10+01:00")
    assert ticks.at(f"{TODAY}T23:10+01:00", f"{TOMORROW}T00:10+01:00") == []


def test_an_operators_own_solve_of_tomorrow_is_its_day_ahead_run(desk):
    ticks = Ticks(desk)
    ticks.at(f"{TODAY}T10:00+01:00")
    desk.json("solve", at=f"{TODAY}T11:00+01:00")
    assert ticks.at(f"{TODAY}T16:00+01:00") == []


def test_a_tomorrow_that_was_solved_only_in_part_gets_its_day_ahead_run(desk):
    ticks = Ticks(desk)
    ticks.at(f"{TODAY}T10:00+01:00")
    desk.json("solve", "--from", "18:00", at=f"{TODAY}T11:00+01:00")
    assert ticks.at(f"{TODAY}T15:00+01:00") == []
    assert ticks.at(f"{TODAY}T16:00+01:00", f"{TODAY}T17:00+01:00") == ["day-ahead"]
    assert len(desk.json("show", "--date", TOMORROW)["times"]) == 24


@pytest.fixture
def no_load_for_tomorrow(desk):
    load = desk.rows("load", hours(TODAY, [1] * 24))
    return Ticks(desk, load={"series": "load"}, series={"load": load})


def test_a_failed_run_is_recorded_alerted_once_and_retried(desk, no_load_for_tomorrow):
    ticks = no_load_for_tomorrow
    ticks.at(*(f"{TODAY}T16:{minute}+01:00" for minute in ("00", "01", "14", "15", "29")))
    failed = desk.query("SELECT at, message FROM runs WHERE NOT ok")
    assert [at[11:16] for at, _ in failed] == ["15:00", "15:15"]
    assert "series 'load'" in failed[0][1]
    assert [message["date"] for message in queued(desk, "missing_plan")] == [TOMORROW]

    desk.rows("load", hours(TOMORROW, [1] * 24))
    assert ticks.at(f"{TODAY}T16:30+01:00") == ["day-ahead"]


def test_a_day_that_begins_without_a_schedule_is_tried_at_once_and_alerted_anew(
    desk, no_load_for_tomorrow
):
    no_load_for_tomorrow.at(f"{TODAY}T23:59+01:00", f"{TOMORROW}T00:00+01:00")
    assert desk.query("SELECT reason FROM runs WHERE NOT ok") == [("day-ahead",), ("catch-up",)]
    assert len(queued(desk, "missing_plan")) == 2


def test_a_clock_set_back_does_not_put_off_a_retry(desk, no_load_for_tomorrow):
    no_load_for_tomorrow.at(f"{TODAY}T20:00+01:00")
    desk.rows("load", hours(TOMORROW, [1] * 24))
    assert no_load_for_tomorrow.at(f"{TODAY}T19:00+01:00") == ["day-ahead"]


def test_a_failing_today_does_not_hold_up_tomorrow(desk):
    load = desk.rows("load", hours(TOMORROW, [1] * 24))
    ticks = Ticks(desk, load={"series": "load"}, series={"load": load})
    assert ticks.at(f"{TODAY}T17:00+01:00") == ["day-ahead"]


def test_an_error_of_any_kind_is_a_failed_run(desk):
    def runner(*_):
        raise ZeroDivisionError("no luck")

    desk.write()
    Roller(desk.site(), runner, print).tick(lambda: instant(f"{TODAY}T17:00+01:00"))
    failed = desk.query("SELECT date, message FROM runs WHERE NOT ok")
    assert [day for day, _ in failed] == [TODAY, TOMORROW]
    assert "ZeroDivisionError: no luck" in failed[0][1]


def test_a_need_that_no_solve_meets_makes_one_revision_a_retry(desk, monkeypatch):
    ticks = Ticks(desk)
    ticks.at(f"{TODAY}T17:00+01:00")
    monkeypatch.setattr("opsd.planning.due._outages_changed", lambda *_: Need("state", "always"))
    assert ticks.at(*(f"{TODAY}T17:{minute}+01:00" for minute in range(10, 26))) == ["state"] * 2


def test_yesterdays_actuals_are_recorded_once_they_are_there(desk):
    series = {
        "load": desk.profile("load", [1] * 24) | {"actual": "meter"},
        "meter": desk.rows("meter", hours("2026-01-01", [2] * 24)),
    }
    ticks = Ticks(desk, load={"series": "load"}, series=series)
    ticks.at(f"{TODAY}T00:05+01:00")
    assert desk.query("SELECT date FROM runs WHERE NOT ok") == [("2026-01-14",)]

    desk.rows("meter", hours("2026-01-14", [2] * 24))
    ticks.at(f"{TODAY}T00:20+01:00", f"{TODAY}T00:40+01:00")
    assert desk.query("SELECT count(*), avg(value) FROM actuals") == [(24, 2)]
    assert desk.query("SELECT ok FROM runs WHERE reason = 'actuals'") == [(0,), (1,)]


def test_the_record_of_runs_does_not_grow_for_ever(desk):
    Ticks(desk).at(f"{TODAY}T10:00+01:00", "2027-06-01T10:00+02:00")
    assert desk.query("SELECT date FROM runs") == [("2027-06-01",)]
