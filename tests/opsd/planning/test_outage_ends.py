"""Outages with no end, short times, and `opsd outage end`."""

import pytest

from opsd.store.lock import sole_daemon
from tests.desk import unit
from tests.opsd.daemon.support import Ticks

TODAY, TOMORROW = "2026-01-15", "2026-01-16"
NOW, LATER = f"{TODAY}T17:10+01:00", f"{TODAY}T19:30+01:00"


@pytest.fixture
def ticks(desk):
    return Ticks(desk, unit=[unit()])


def add(desk, *words, at=NOW):
    return desk.json("outage", "add", "hydro", "--start", *words, at=at)


def hydro(desk, day):
    return desk.json("show", "--date", day)["schedule"]["power_mw"]["hydro"]


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("now", "+4h", ("15T17:10", "15T21:10")),
        ("now", "+1h30m", ("15T17:10", "15T18:40")),
        ("now", "6:00", ("15T17:10", "16T06:00")),
        ("now", "24:00", ("15T17:10", "16T00:00")),
        ("16:00", "18:00", ("15T16:00", "15T18:00")),
        ("16:00", "+2d", ("15T16:00", "17T17:10")),
        ("16:00", "now", ("15T16:00", "15T17:10")),
        ("+1h", "+90min", ("15T18:10", "15T18:40")),
        ("22:00", "+4h", ("15T22:00", "16T02:00")),
        ("2026-01-20T08:00", "12:00", ("20T08:00", "20T12:00")),
    ],
)
def test_short_times(desk, ticks, start, end, expected):
    added = add(desk, start, "--end", end)
    assert (added["start"][8:16], added["end"][8:16]) == expected


def test_a_clock_time_is_not_guessed_at_a_clock_change(desk, ticks):
    words = "outage", "add", "hydro", "--start", "now", "--end"
    assert "clocks skip" in desk.run(*words, "02:30", at="2026-03-28T22:00+01:00").err
    assert "comes twice" in desk.run(*words, "02:30", at="2026-10-24T22:00+02:00").err
    assert desk.json(*words, "06:00", at="2026-10-24T22:00+02:00")["end"].endswith("06:00:00+01:00")


def test_a_trip_lasts_until_it_is_ended_and_the_daemon_then_solves_both_days(desk, ticks):
    ticks.at(NOW)
    assert add(desk, "now")["end"] is None
    assert ticks.at(NOW) == ["outage", "outage"]
    assert not any(hydro(desk, TODAY) + hydro(desk, TOMORROW))
    for command in ("outage list", "status", "now", "log", "diff"):
        assert "2200" not in desk.run(*command.split(), at=NOW).out

    with sole_daemon(desk.database):
        days = desk.json("outage", "end", "hydro", at=LATER)["days"]
    assert [day["replaced_by"] for day in days] == ["daemon", "daemon"]
    assert ticks.at(LATER) == ["outage", "outage"]
    assert ticks.at(f"{TODAY}T21:00+01:00") == []
    assert hydro(desk, TODAY) == [0, 0, 0, 4, 4, 4, 4]
    assert hydro(desk, TOMORROW) == [4] * 24
    assert [one["end"] for one in desk.json("outage", "list")] == [f"{TODAY}T19:30:00+01:00"]


def test_with_no_daemon_the_command_solves_but_leaves_an_operators_choice(desk, ticks):
    add(desk, "now")
    ticks.at(NOW)
    desk.json("solve", "--pick", "cheapest", at=NOW)
    out = " ".join(desk.run("outage", "end", "hydro", "--at", "21:15", at=NOW).out.split())
    assert "Schedules can use it from 22:00" in out
    assert f"{TODAY} is solved again as revision 2" in out
    assert f"Replace it: opsd solve --date {TOMORROW}" in out
    assert hydro(desk, TODAY) == [0, 0, 0, 0, 0, 4, 4]


def test_the_return_from_a_trip_leaves_a_derate_in_force(desk, ticks):
    add(desk, "now", "--end", "+3d", "--mw", 2)
    add(desk, "now")
    out = desk.run("outage", "end", "hydro", at=LATER).out
    assert "Outage 2 ends" in out
    assert "Outage 1 stays: hydro is limited to 2 MW" in out
    assert desk.json("outage", "end", "hydro", "--id", 1, at=LATER)["ended"][0]["id"] == 1


@pytest.mark.parametrize(
    ("now", "start", "warning"),
    [
        ("00:10", "23:50", "in 24 h, and not yesterday's"),
        ("23:00", "02:00", "21 h ago, and not tomorrow's"),
        ("08:00", "22:00", None),
    ],
)
def test_a_start_that_may_be_meant_for_another_day_is_warned_of(desk, ticks, now, start, warning):
    err = desk.run("outage", "add", "hydro", "--start", start, at=f"{TODAY}T{now}+01:00").err
    assert warning in err if warning else not err


def test_every_new_end_stays_in_the_log_and_a_later_one_is_warned_of(desk, ticks):
    add(desk, "now", "--end", "22:00")
    result = desk.run("outage", "end", "hydro", "--at", "17:00", "--note", "a guess", at=LATER)
    assert f"outage 1 now lasts longer; it was to end at {TODAY} 22:00" in result.err
    assert not desk.run("outage", "end", "hydro", at=LATER).err
    assert [(one["text"], one["note"]) for one in desk.json("log", at=LATER)] == [
        ("outage 1 added: hydro is out from 17:10 to 22:00", ""),
        (f"outage 1 has a new end: hydro is out from 17:10 to {TOMORROW} 17:00", "a guess"),
        ("outage 1 ended: hydro is out from 17:10 to 19:30", ""),
    ]


def test_an_end_that_has_passed_today_is_tomorrows_and_can_be_corrected(desk, ticks):
    add(desk, "now")
    assert (
        f"--at {TODAY}T19:00" in desk.run("outage", "end", "hydro", "--at", "19:00", at=LATER).err
    )
    ended = desk.json("outage", "end", "hydro", "--at", f"{TODAY}T19:00", at=LATER)["ended"]
    assert ended[0]["end"] == f"{TODAY}T19:00:00+01:00"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["hidro"], "did you mean 'hydro'?"),
        (["grid"], "grid has no outage in force"),
        (["hydro", "--id", 7], "no outage 7 in force"),
        (["hydro", "--at", f"{TODAY}T08:00"], "opsd outage remove 1"),
        (["hydro", "--at", "25:00"], "is not a time"),
        (["hydro", "--at", "+4"], "is not a time"),
    ],
)
def test_a_mistake_gets_one_message_and_ends_nothing(desk, ticks, words, message):
    add(desk, "now")
    result = desk.run("outage", "end", *words, at=LATER)
    assert (result.status, result.out, len(result.err.splitlines())) == (2, "", 1)
    assert message in result.err
    assert desk.json("outage", "list")[0]["end"] is None
