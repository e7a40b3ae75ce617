"""A reading is a fact: an impossible one is refused, and a possible one is never lost."""

import json
import sqlite3
from contextlib import closing
from datetime import date

import pytest

from opsd.daemon.health import health
from opsd.errors import OpsdError
from opsd.planning.request import Request
from opsd.planning.solving import compute
from opsd.planning.workflow import solve_day
from opsd.state import State
from opsd.store.schema import APPLICATION_ID, MIGRATIONS
from tests.desk import battery, instant, unit
from tests.opsd.daemon.support import QUICK, Ticks

TODAY, TOMORROW = "2026-06-10", "2026-06-11"
DAY = ("--date", TODAY)
EVE = "2026-06-09T17:00+02:00"
PLANT = {"unit": [unit(max_mw=1)], "storage": [battery(max_mwh=10, initial_mwh=5)], "solver": QUICK}


def at(clock, day=TODAY):
    return f"{day}T{clock}+02:00"


def level_before(desk, hour, day=TODAY):
    schedule = desk.json("show", "--date", day)["schedule"]
    return schedule["soc_mwh"]["battery"][hour] + schedule["power_mw"]["battery"][hour]


@pytest.fixture
def planned(desk):
    desk.write(**PLANT)
    return desk.json("solve", at=EVE)


@pytest.mark.parametrize(
    ("flag", "pair", "way_out"),
    [
        ("--soc", "battery=60", "if it is a percentage, write battery=60%"),
        ("--soc", "battery=12.6", "1.25 times max_mwh (10 MWh)"),
        ("--soc", "battery=6000", "if it is in kWh, write battery=6"),
        ("--soc", "battery=126%", "from 0 to 125"),
        ("--soc", "batery=60%", "did you mean 'battery'?"),
        ("--output", "hydro=80", "write hydro=80%"),
        ("--output", "hydro=800", "if it is in kW, write hydro=0.8"),
    ],
)
def test_an_impossible_reading_is_refused_with_its_likely_cause(desk, flag, pair, way_out):
    desk.write(**PLANT)
    result = desk.run("solve", *DAY, flag, pair, at=EVE)
    assert (result.status, desk.database.exists()) == (2, False)
    assert way_out in result.err


def test_a_reading_may_be_a_percentage_and_is_said_beside_the_plan(desk, planned):
    run = desk.json("solve", *DAY, "--soc", "battery=60%", "--output", "hydro=125%", at=at("12:20"))
    assert run["inputs"]["initial_mwh"] == {"battery": 6}
    assert "hydro 1.25 MW at 12:00 (planned 1); battery 6 MWh at 12:00 (planned 5)" in str(
        run["warnings"]
    )


@pytest.mark.parametrize(
    "again",
    [
        ("solve",),
        ("solve", "--whole-day"),
        ("solve", "--from", "18:00"),
        ("solve", "--from", "18:00", "--output", "hydro=1"),
        ("activate", "--revision", 1),
    ],
)
def test_every_later_solve_honours_a_reading_and_says_so(desk, planned, again):
    desk.json("solve", *DAY, "--from", "18:00", "--soc", "battery=7", at=at("12:00"))
    run = desk.json(*again, *DAY, at=at("12:30"))
    assert "battery 7 MWh at 18:00 (planned 5, given by" in str(run["warnings"])
    assert level_before(desk, 18) == pytest.approx(7)
    assert run["schedule"]["soc_mwh"]["battery"][-6:] == pytest.approx(
        desk.json("show", *DAY)["schedule"]["soc_mwh"]["battery"][-6:]
    )


def test_a_reading_for_midnight_stands_until_it_is_corrected_or_withdrawn(desk):
    def first_level(*flags):
        return desk.json("solve", *DAY, *flags, at=EVE)["inputs"]["initial_mwh"]["battery"]

    desk.write(**PLANT)
    assert [first_level("--soc", "battery=1", "--dry-run"), first_level()] == [1, 5]
    assert [first_level("--soc", "battery=2"), first_level()] == [2, 2]
    assert [first_level("--soc", "battery=3"), first_level()] == [3, 3]
    assert [first_level("--drop-readings"), first_level()] == [5, 5]


def test_a_reading_that_the_site_has_outgrown_is_left_out_with_a_warning(desk, planned):
    desk.json("solve", *DAY, "--soc", "battery=9", at=EVE)
    desk.write(storage=[battery(max_mwh=2)])
    run = desk.json("solve", *DAY, at=EVE)
    assert run["inputs"]["initial_mwh"] == {"battery": 0}
    assert "the reading battery 9 MWh at 00:00 is not used" in run["warnings"][0]


def test_a_flag_outranks_telemetry_also_when_that_comes_later(desk, planned):
    def solved(**readings):
        request = Request(date(2026, 6, 10), instant(at("12:20")), **readings)
        return solve_day(desk.site(), request).revision.measured

    assert solved(telemetry=State(soc_mwh={"battery": 4})).soc_mwh == {"battery": 4}
    solved(measured=State(soc_mwh={"battery": 6}))
    assert solved(telemetry=State({"hydro": 1}, {"battery": 4})) == State(
        {"hydro": 1}, {"battery": 6}
    )


def test_a_split_solve_records_all_of_its_parts_or_none(desk, planned):
    def failing_later(site, request, conditions):
        if conditions.first_step == 18:
            raise OpsdError("no forecast")
        return compute(site, request, conditions)

    desk.json("solve", *DAY, "--from", "18:00", "--soc", "battery=7", at=at("12:00"))
    before = desk.json("show", *DAY)
    with pytest.raises(OpsdError, match="no forecast"):
        solve_day(desk.site(), Request(date(2026, 6, 10), instant(at("13:00"))), failing_later)
    assert desk.json("show", *DAY) == before
    run = desk.json("solve", *DAY, at=at("13:00"))
    assert [(one["revision"], one["from"][11:16]) for one in run["segments"]] == [
        (3, "13:00"),
        (4, "18:00"),
    ]


def test_readings_with_no_date_warn_at_the_head_of_the_report(desk):
    desk.write(**PLANT)
    result = desk.run("solve", "--soc", "battery=3", at=at("12:00"))
    assert "with no --date" in result.out.splitlines()[0]
    assert f"taken for tomorrow, {TOMORROW}" in result.err


def test_readings_on_an_unplanned_day_under_way_say_which_time_they_are_taken_for(desk):
    desk.write(**PLANT)
    flags = ("solve", *DAY, "--soc", "battery=3", "--dry-run")
    assert "again with --from now" in desk.json(*flags, at=at("12:00"))["warnings"][0]
    assert len(desk.json(*flags, "--from", "now", at=at("12:00"))["warnings"]) == 1


def test_format_1_readings_are_kept_unless_a_solve_had_dropped_them():
    with closing(sqlite3.connect(":memory:")) as db:
        db.executescript(MIGRATIONS[0] + f"PRAGMA application_id = {APPLICATION_ID};")

        def insert(table, **values):
            row = {c[1]: 0 for c in db.execute(f"PRAGMA table_info({table})")} | values
            db.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})", [*row.values()])

        for n, (step, soc) in enumerate([(0, 1), (0, 2), (18, 3), (12, 4), (12, None)], 1):
            measured = json.dumps({"soc_mwh": {"battery": soc} if soc else {}, "output_mw": {}})
            insert("revisions", id=n, revision=n, first_step=step, measured=measured)
            insert("steps", revision_id=n, step=step, instant=3600 * step)
        db.executescript(MIGRATIONS[1])
        kept = db.execute("SELECT instant, value FROM readings WHERE withdrawn_at IS NULL")
        assert kept.fetchall() == [(0, 2), (12 * 3600, 4)]


@pytest.mark.parametrize("hour", [0, 3])
def test_a_reading_just_before_midnight_reaches_the_day_under_way(desk, hour):
    ticks = Ticks(desk, **PLANT)
    desk.json("solve", at=EVE)
    desk.json("solve", at=at("16:00"))
    desk.json("solve", *DAY, "--soc", "battery=1", at=at("23:59"))  # it can charge 1 MWh more
    now = at(f"{hour:02}:10", TOMORROW)
    assert f"the state that {TOMORROW} starts from" in str(
        health(desk.site(), instant(now))["problems"]
    )
    assert ticks.at(now, at(f"{hour:02}:50", TOMORROW)) == ["state"]
    assert level_before(desk, hour, TOMORROW) == pytest.approx(2)


def test_a_day_that_is_solved_only_when_it_is_over_does_not_move_today_s_levels(desk):
    ticks = Ticks(desk, storage=[battery(final_mwh=1)], grid={"buy_price": 100})
    desk.json("solve", at=at("16:00"))
    desk.json("solve", *DAY, at=at("03:00", TOMORROW))
    assert ticks.at(at("03:10", TOMORROW)) == []


def test_a_split_solve_is_put_back_as_a_whole(desk, planned):
    desk.json("solve", *DAY, "--from", "18:00", "--soc", "battery=2", at=at("12:00"))
    split = desk.json("solve", *DAY, at=at("13:00"))
    assert desk.run("activate", *DAY, "--revision", 1, at=at("13:10")).status == 1
    again = desk.json("activate", *DAY, "--revision", 3, at=at("13:10"))
    assert (again["revision"], again["schedule"]) == (6, split["schedule"])
