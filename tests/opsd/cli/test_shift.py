"""`opsd now`, `log`, `diff` and `publish`, on an island with two engines."""

import sys
from unittest import mock

import pytest

from tests.desk import battery, unit
from tests.opsd.daemon.support import QUICK
from tests.plant.device import Device

TODAY = "2026-01-15"
EVE = "2026-01-14T16:00+01:00"
LOAD = [1.5] * 18 + [3] * 2 + [1.5] * 4


def at(clock):
    return f"{TODAY}T{clock}+01:00"


def words(result):
    return " ".join(result.out.split())


def write(desk, load=LOAD, dear=None, **tables):
    engines = [
        unit("thermal", name=name, max_mw=2, min_mw=0.5, committable=True, initial_mw=initial_mw)
        | {"variable_cost_per_mwh": cost, "start_cost": 10}
        for name, cost, initial_mw in (("cheap", 100, 1.5), ("dear", 200, 0))
    ]
    engines[1] |= dear or {}
    plant = {"unit": engines, "grid": None, "series": {"load": desk.profile("load", load)}}
    desk.write(**plant | {"load": {"series": "load"}, "solver": QUICK} | tables)


@pytest.fixture
def planned(desk):
    write(desk, publish={"directory": "out"})
    desk.json("solve", at=EVE)
    return desk


def trip(desk, clock, name="cheap"):
    desk.json("outage", "add", name, "--start", "now", "--note", "oil [b]\x1b[2J", at=at(clock))


def test_now_gives_the_set_points_and_the_next_starts_and_stops(planned):
    found = planned.json("now", at=at("03:10"))
    assert (found["revision"], found["from"][11:16], found["until"][11:16]) == (1, "03:00", "04:00")
    assert found["power_mw"] == pytest.approx({"cheap": 1.5, "dear": 0, "grid": 0})
    assert planned.run("now", at=at("03:10")).out.splitlines()[0] == (
        "Test site  Thu 03:10  revision 1 for 03:00 to 04:00"
    )
    assert (
        "cheap 1.50 2.00 at 18:00 dear off 1.00 at 18:00 load 1.50"
        " next 18:00 start dear at 1.00 MW 20:00 stop dear outages none alerts none"
    ) in words(planned.run("now", at=at("03:10")))
    assert "next now start dear" in words(planned.run("now", at=at("18:05")))


def test_a_set_point_that_an_outage_forbids_is_marked_and_shedding_comes_first(planned):
    trip(planned, "18:10", "dear")
    out = words(planned.run("now", at=at("18:10")))
    assert out.startswith("OUT OF DATE")
    assert "dear 1.00 OUT: DO NOT FOLLOW" in out
    assert "DO NOT start dear" in out

    planned.json("solve", "--date", "today", at=at("18:11"), status=3)
    assert "shed 1.00 0.00 at 20:00 load 3.00" in words(planned.run("now", at=at("18:12")))
    for command in ("now", "status"):
        first = planned.run(command, at=at("18:12")).out.splitlines()[0]
        assert first == "shed 1 MW now, until 20:00"
        assert planned.json(command, at=at("20:00"), status=command == "status")["shortfalls"] == []


def test_a_unit_is_not_stopped_for_one_that_is_out(planned):
    planned.json("outage", "add", "cheap", "--start", "02:00", "--end", "06:00", at=at("01:00"))
    planned.json("solve", "--date", "today", at=at("01:00"))
    assert "02:00 start dear at 1.50 MW, stop cheap" in words(planned.run("now", at=at("01:00")))
    trip(planned, "01:30", "dear")
    out = words(planned.run("now", at=at("01:30")))
    assert "02:00 DO NOT start dear (outage), stop cheap" in out  # its own outage begins
    trip(planned, "19:00")
    out = words(planned.run("now", at=at("19:00")))
    assert "20:00 stop dear" in out
    planned.run("outage", "remove", 2)
    assert "20:00 DO NOT stop dear (out of date)" in words(planned.run("now", at=at("19:00")))


def test_a_stop_that_a_revision_takes_back_within_the_step_is_told_as_a_start(planned):
    assert "next now stop dear" in words(planned.run("now", at=at("20:10")))
    trip(planned, "20:30")
    for clock in ("20:31", "20:32"):
        planned.json("solve", "--date", "today", at=at(clock))
        assert "now start dear at 1.50 MW, stop cheap" in words(planned.run("now", at=at(clock)))
    assert "start dear" not in planned.run("now", at=at("21:00")).out


def test_an_outage_that_covers_a_part_of_the_step_says_which(planned):
    planned.json("outage", "add", "dear", "--start", "03:20", "--end", "03:40", at=at("03:00"))
    for clock, told in (
        ("03:10", "out from 03:20"),
        ("03:30", "out"),
        ("03:50", "back since 03:40"),
    ):
        assert f"dear off {told} 1.00 at 18:00" in words(planned.run("now", at=at(clock)))


def test_a_unit_that_is_back_is_not_told_to_stop_for_its_trip(planned):
    trip(planned, "03:10")
    planned.json("outage", "end", "cheap", at=at("03:20"))
    out = words(planned.run("now", at=at("03:20")))
    assert "cheap off back since 03:20" in out
    assert "next now start dear at 1.50 MW 04:00 start cheap" in out


def test_an_order_to_shed_leaves_the_screen_when_it_is_called_off(planned):
    trip(planned, "18:10", "dear")
    planned.json("solve", "--date", "today", at=at("18:11"), status=3)
    assert (
        "Result: There is now 2.0 MWh of load shedding." in planned.run("diff", at=at("18:11")).out
    )
    planned.run("outage", "remove", 1)
    assert "outage 1, which was removed; run" in words(planned.run("now", at=at("18:12")))
    planned.json("solve", "--date", "today", at=at("18:12"))
    assert "Result: There is no more load shedding." in planned.run("diff", at=at("18:12")).out
    out = planned.run("now", at=at("18:13")).out
    assert "has cleared" in out
    assert "shed" not in out


def test_a_bad_night_fits_a_low_window_with_the_shedding_on_top(desk, monkeypatch):
    write(desk, security={"reserve_mw": 0.4, "min_units_on": 2})
    for hour in range(18, 24):
        desk.json("outage", "add", "dear", "--start", f"{hour}:00", "--end", "+1h", at=at("17:00"))
    desk.json("solve", "--date", "today", at=at("18:00"), status=3)
    assert len(desk.run("now", at=at("18:05")).out.splitlines()) > 16
    monkeypatch.setenv("LINES", "16")
    monkeypatch.setenv("NO_COLOR", "1")
    with mock.patch.object(sys.stdout, "isatty", lambda: True):
        result = desk.run("now", at=at("18:05"))
    lines = result.out.splitlines()
    assert (lines[0], len(lines) < 16) == ("shed 1 MW now, until 20:00", True)
    assert "too little reserve 18:00 to 20:00; too few units on 18:00 to 24:00" in words(result)
    assert "18:00 to 19:00 (+5 more) alerts 18:00" in words(result)
    monkeypatch.setenv("LINES", "8")
    with mock.patch.object(sys.stdout, "isatty", lambda: True):
        assert desk.run("now", at=at("18:05")).out.splitlines()[-1] == lines[0]


def test_now_says_when_a_unit_is_not_as_ordered_and_drops_an_order_that_is_done(desk):
    for kw, remark, order in ((3, "0.00 NOT RUNNING", True), (990, "0.99 off at 20:00", False)):
        with Device({0: kw}) as device:
            series = {"load": desk.profile("load", LOAD), "meter": device.series(0, unit="kW")}
            write(desk, dear={"measured": "meter"}, telemetry={}, series=series)
            desk.json("solve", at=EVE)
            out = words(desk.run("now", at=at("18:20")))
        assert f"dear 1.00 {remark}" in out
        assert ("now start dear" in out) == order


def test_shedding_that_passes_midnight_is_one_period(desk):
    write(desk, [5] + [1.5] * 22 + [4.5])
    for day in ("today", "tomorrow"):
        desk.json("solve", "--date", day, at=at("22:00"), status=3)
    assert desk.run("now", at=at("23:30")).out.splitlines()[:2] == [
        "shed 0.5 MW now, until 2026-01-16 01:00 (later up to 1 MW)",
        "shed 0.5 MW from 2026-01-16 23:00 until 24:00",
    ]


def test_now_gives_levels_for_this_instant_and_the_reserve(desk):
    lake = {"name": "lake", "max_mwh": 100, "initial_mwh": 50, "inflow": 0, "value_per_mwh": 1}
    tables = {"reservoir": [lake], "storage": [battery()], "security": {"reserve_mw": 0.5}}
    write(desk, [1] * 24, unit=[unit(reservoir="lake")], **tables)
    desk.json("solve", at=EVE)
    found = desk.json("now", at=at("02:30"))
    levels = {one["name"]: one["planned_mwh"] for one in found["levels"]}
    assert levels["lake"] + levels["battery"] == pytest.approx(47.5)
    assert found["reserve"]["held_mw"] >= found["reserve"]["asked_mw"] == 0.5
    assert "; 26 at 24:00" in words(desk.run("now", at=at("02:30")))


def test_now_puts_each_usable_reading_beside_its_set_point(desk):
    with Device({0: 900, 1: 0xFFFF, 2: 250}) as device:
        series = {
            "up": device.series(0, unit="kW"),
            "down": device.series(1, unit="kW"),
            "level": device.series(2, unit="kWh"),
        }
        units = [unit(measured="up"), unit("thermal", variable_cost_per_mwh=9, measured="down")]
        tables = {"unit": units, "storage": [battery(measured_mwh="level")], "series": series}
        desk.write(grid=None, solver=QUICK, telemetry={}, **tables)
        desk.json("solve", at=EVE)
        out = words(desk.run("now", at=at("03:00")))
    assert "hydro 1.00 0.90 thermal 0.00 no data" in out
    assert "planned, reading 0.25 MWh (25 %)" in out


def test_with_no_schedule_now_says_so_and_fails(desk):
    write(desk)
    result = desk.run("now", at=at("03:00"))
    assert result.status == 1
    assert "NO SCHEDULE FOR NOW" in result.out
    assert f"opsd solve --date {TODAY}" in result.out
    desk.json("solve", "--date", "today", "--from", "12:00", at=at("03:00"))
    assert desk.json("now", at=at("03:00"), status=1)["power_mw"] == {}


def test_watch_follows_changes_outlives_a_failure_and_ends_on_ctrl_c(planned):
    saved = planned.database.read_bytes()
    events = [
        lambda: planned.database.write_bytes(b"no database" * 100),
        lambda: (planned.database.write_bytes(saved), planned.config.write_text("[site")),
        mock.Mock(side_effect=KeyboardInterrupt),
    ]
    with (
        mock.patch("time.sleep", lambda _: events.pop(0)()),
        mock.patch.object(sys.stdout, "isatty", lambda: True),
    ):
        result = planned.run("now", "--watch", at=at("03:10"))
    _, *pages = result.out.removeprefix("\x1b[?1049h\x1b[H").split("\x1b[H")
    assert (result.status, result.err) == (0, "")
    assert ["set-point" in page for page in pages] == [True, False, True]
    assert "damaged" in pages[1]
    assert "the site file has a mistake" in pages[2]
    assert result.out.endswith("\x1b[?1049l")


def test_the_log_tells_the_night_in_order_with_no_webhook(planned, monkeypatch):
    monkeypatch.setenv("SUDO_USER", "night")
    trip(planned, "02:00")
    planned.run("solve", "--date", "today", "--output", "cheap=0", "--note", "trip", at=at("02:05"))
    planned.json("outage", "end", "cheap", at=at("05:00"))
    entries = planned.json("log", "--since", "today", at=at("06:00"))
    assert [(one["time"][11:16], one["kind"], one["author"]) for one in entries] == [
        ("02:00", "outage", "night"),
        ("02:05", "reading", "night"),
        ("02:05", "revision", "night"),
        ("02:05", "alert", None),
        ("05:00", "outage", "night"),
        ("05:00", "revision", "night"),
        ("05:00", "alert", None),
    ]
    out = words(planned.run("log", at=at("06:00")))
    for told in (
        "Wed 2026-01-14 16:00 revision 2026-01-15 revision 1",
        "outage 1 added: cheap is out from 02:00 until further notice [night] note: oil [b]\\x1b",
        "cheap read 0 MW at 02:00 (operator)",
        "it allows for outage 1; SHORTFALL [night] note: trip",
        "outage 1 ended: cheap is out from 02:00 to 05:00",
        "revision 3 from 05:00: it allows for the end of outage 1",
        "has cleared",
    ):
        assert told in out
    assert len(planned.json("log", "--until", "yesterday", at=at("06:00"))) == 1


def test_a_revision_follows_an_outage_that_was_entered_during_its_solve(planned):
    trip(planned, "02:01")
    planned.json("solve", "--date", "today", at=at("02:00"), status=3)
    entries = planned.json("log", "--since", "today", at=at("03:00"))
    assert [one["kind"] for one in entries] == ["outage", "revision", "alert"]


def test_diff_leads_with_the_cause_and_tells_of_starts_and_stops(planned):
    planned.json("outage", "add", "cheap", "--start", "02:00", "--end", "06:00", at=at("01:00"))
    planned.json("solve", "--date", "today", at=at("01:00"))
    result = planned.run("diff", at=at("01:00"))
    assert words(result).startswith(
        "Cause: cheap is out from 02:00 to 06:00 (outage 1)."
        " Result: Less from cheap (6.0 MWh). More from dear (6.0 MWh). The cost rises by 620.00."
    )
    assert "cheap stop 02:00, start 06:00 -" in words(result)
    assert "dear - start 02:00, stop 06:00" in words(planned.run("diff", 2, 1, at=at("01:00")))
    assert "By step" not in result.out
    assert "By step" in planned.run("diff", "--full", at=at("01:00")).out


def test_diff_finds_each_kind_of_cause(desk):
    lake = {"name": "lake", "max_mwh": 100, "initial_mwh": 50, "inflow": 0, "value_per_mwh": 1}

    def diff(*flags, load=1, max_mw=4):
        hydro = unit(reservoir="lake", max_mw=max_mw)
        write(desk, [1] * 23 + [load], unit=[hydro], reservoir=[lake])
        desk.json("solve", "--date", "today", *flags, at=at("00:00"))
        return desk.run("diff", "--json", at=at("00:00")).out

    diff()
    assert '"No input changed."' in diff()
    assert "the forecast changed ('load' from 1 to 3 at 23:00)." in diff(load=3)
    found = desk.json("diff", at=at("00:00"))["reservoirs"]
    assert (found[0]["name"], found[0]["end_mwh"]) == ("lake", pytest.approx([26, 24]))
    assert "lake 26.0 to 24.0" in words(desk.run("diff", at=at("00:00")))
    assert "the site file changed (hydro max_mw)" in diff(max_mw=5)
    assert "chose the safest schedule" in diff("--pick", "safest")
    assert "at 06:00 lake read 60 MWh (planned 44)" in diff("--from", "06:00", "--soc", "lake=60")


def test_a_changed_handover_is_told_by_show_and_then_by_diff(desk):
    lake = {"name": "lake", "max_mwh": 200, "initial_mwh": 150, "inflow": 0, "value_per_mwh": 1}
    write(desk, [1] * 24, unit=[unit(reservoir="lake")], reservoir=[lake])
    for day in ("yesterday", "today"):
        desk.json("solve", "--date", day, "--whole-day", at=at("05:00"))
    assert "OUT OF DATE" not in desk.run("show", at=at("05:00")).out
    desk.json("solve", "--date", "yesterday", "--from", "23:00", "--soc", "lake=90", at=at("05:00"))
    assert "OUT OF DATE" in desk.run("show", at=at("05:00")).out
    desk.json("solve", "--date", "today", at=at("05:00"))
    assert "OUT OF DATE" not in desk.run("show", at=at("05:00")).out
    assert "at 05:00 lake is at 84 MWh (planned 121)" in words(desk.run("diff", at=at("05:00")))


def test_diff_names_a_floor_that_holds_again(desk):
    lake = {
        "name": "lake",
        "min_mwh": 5,
        "max_mwh": 99,
        "initial_mwh": 1,
        "inflow": 3,
        "final_mwh": 5,
    }
    write(desk, [1] * 24, unit=[unit(reservoir="lake")], reservoir=[lake])
    for hour in ("00:00", "07:00"):
        desk.json("solve", "--date", "today", at=at(hour))
    assert "lake began outside its bounds" in words(desk.run("diff", at=at("07:00")))


def test_publish_puts_consumed_files_back_and_solves_nothing(planned):
    files = {path: path.read_bytes() for path in (planned.folder / "out").iterdir()}
    for path in files:
        path.unlink()
    assert "Published revision 1" in planned.run("publish", at=at("03:00")).out
    assert {path: path.read_bytes() for path in (planned.folder / "out").iterdir()} == files
    assert "has no schedule" in planned.run("publish", "--date", "tomorrow", at=at("03:00")).err
    write(planned)
    assert planned.run("publish", at=at("03:00")).status == 2
