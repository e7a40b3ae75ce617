"""`opsd outage`."""

import pytest

from opsd.store.lock import sole_daemon
from tests.desk import battery, unit

TODAY, TOMORROW = "2026-01-15", "2026-01-16"
NOW = f"{TODAY}T12:10+01:00"


@pytest.fixture(autouse=True)
def site(desk):
    desk.write(unit=[unit()], storage=[battery()], solver={"method": "exact", "population": 4})


def add(name, start, end, *more):
    return "outage", "add", name, "--start", start, "--end", end, *more


def test_add_list_and_remove(desk):
    words = add("hydro", f"{TOMORROW}T08:00", f"{TOMORROW}T11:00Z", "--mw", 1.5, "--note", "seal")
    assert desk.run(*words, at=NOW).out.splitlines() == [
        f"Outage 1: hydro is limited to 1.5 MW from {TOMORROW} 08:00 to {TOMORROW} 12:00.",
        "It breaks no schedule on record.",
    ]
    span = {"start": f"{TOMORROW}T08:00:00+01:00", "end": f"{TOMORROW}T12:00:00+01:00"}
    assert desk.json("outage", "list") == [
        {"id": 1, "name": "hydro", **span, "mw": 1.5, "note": "seal"}
    ]
    row = desk.run("outage", "list", at=NOW).out.splitlines()[1]
    assert row.split() == ["1", "hydro", TOMORROW, "08:00", TOMORROW, "12:00", "1.5", "ahead"]

    assert desk.run("outage", "remove", 1).status == 0
    assert desk.json("outage", "list") == []
    assert desk.run("outage", "remove", 1).status == 2
    assert desk.json(*words)["id"] == 2


def test_the_lowest_wins_both_ways_in_every_step_that_is_touched(desk):
    for name, start, end, mw in (
        ("hydro", "01:30", "04:00", 2),
        ("hydro", "02:00", "02:01", 1),
        ("grid", "01:00", "02:00", 3),
        ("battery", "00:00", "01:00", 0),
    ):
        desk.json(*add(name, f"{TOMORROW}T{start}", f"{TOMORROW}T{end}", "--mw", mw), at=NOW)
    inputs = desk.json("solve", at=NOW)["inputs"]
    assert inputs["available_mw"]["hydro"][:5] == [4, 2, 1, 2, 4]
    for way in ("available_mw", "intake_mw"):
        assert inputs[way]["grid"][:3] == [5, 3, 5]
        assert inputs[way]["battery"][:2] == [0, 1]


def test_add_says_which_schedules_it_breaks_and_who_replaces_them(desk):
    for day in ("2026-01-14", TODAY, "2026-01-17"):
        desk.json("solve", "--date", day, at="2026-01-10T00:00Z")
    desk.json("solve", "--pick", "cheapest", at=NOW)
    words = add("hydro", "2026-01-14T06:00", "2026-01-18")
    with sole_daemon(desk.database):
        broken = desk.json(*words, at=NOW)["breaks"]
    assert [(one["time"][5:16], one["replaced_by"]) for one in broken] == [
        ("01-14T06:00", None),
        ("01-15T12:00", "daemon"),
        ("01-16T00:00", "operator"),
        ("01-17T00:00", "operator"),
    ]
    without_daemon = " ".join(desk.run(*words, at=NOW).out.split())
    assert f"4 MW at 12:00. Replace it: opsd solve --date {TODAY}" in without_daemon


def test_add_says_that_an_idle_unit_held_the_reserve(desk):
    units = [unit(), unit("thermal", variable_cost_per_mwh=9)]
    desk.write(unit=units, grid=None, security={"reserve_mw": 5}, solver={"method": "exact"})
    desk.json("solve", at=NOW)
    out = desk.run(*add("thermal", f"{TOMORROW}T08:00", "12:00"), at=NOW).out
    assert "which counts on its reserve at 08:00. Replace it:" in " ".join(out.split())


def test_many_days_that_are_over_are_counted_and_not_listed(desk):
    for day in range(1, 6):
        desk.json("solve", "--date", f"2026-01-0{day}", at="2025-12-01T00:00Z")
    out = desk.run(*add("hydro", "2025-01-15", TOMORROW), at=NOW).out
    assert "It breaks 2 earlier days as well." in out
    assert out.count("It breaks the schedule") == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (add("hidro", "now", TOMORROW), "did you mean 'hydro'?"),
        (add("hydro", "8 am", TOMORROW), "write it like 2026-01-15T08:00"),
        (add("hydro", TOMORROW, TOMORROW), "must be after --start"),
        (add("hydro", "now", "9999-01-01"), "check the year"),
        (add("hydro", "now", "2026-03-29T02:30"), "the clocks skip"),
        (add("hydro", "now", "2026-10-25T02:30"), "comes twice"),
        (add("hydro", "now", TOMORROW, "--mw", "-1"), "must be from 0"),
        (add("hydro", "now", TOMORROW, "--mw", "nan"), "must be from 0"),
        (("outage", "remove", 10**30), "see `opsd outage list`"),
    ],
)
def test_a_mistake_gets_one_message_and_records_nothing(desk, words, message):
    result = desk.run(*words, at=NOW)
    assert (result.status, result.out, len(result.err.splitlines())) == (2, "", 1)
    assert message in result.err
    assert not desk.database.exists()


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        (add("hydro", "2025-01-16", "2025-01-17"), "is over already"),
        (add("hydro", "now", TOMORROW, "--mw", 2000), "hydro has only 4 MW"),
    ],
)
def test_an_outage_that_changes_nothing_is_warned_of(desk, words, warning):
    result = desk.run(*words, at=NOW)
    assert result.status == 0
    assert warning in result.err
    assert "`opsd outage remove 1`" in result.err


def test_the_list_tells_the_repeated_hour_apart_and_keeps_a_note_as_text(desk):
    span = "2026-10-25T02:30+02:00", "2026-10-25T02:30+01:00"
    desk.json(*add("grid", *span, "--note", "[b]\x1b[2J\udcff " + "word " * 30), at=NOW)
    out = desk.run("outage", "list", at=NOW).out
    assert "2026-10-25 02:30+02:00  2026-10-25 02:30+01:00" in out
    assert "1: [b]\\x1b[2J? word" in out
    assert max(map(len, out.splitlines())) <= 80
