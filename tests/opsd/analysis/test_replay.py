import pytest
from pytest import approx

from solver.errors import SolverError
from tests.desk import battery
from tests.opsd.analysis.sites import DAY, solve, write_paper_site

REPLAY = ("replay", "--date", DAY)


@pytest.fixture
def solved(desk):
    write_paper_site(desk)
    solve(desk, DAY)
    return desk


def faults(desk, *words):
    document = desk.json(*REPLAY, *words, status=1)
    assert document["valid"] is False
    return " ".join(fault for part in document["revisions"] for fault in part["faults"])


def import_instead_of_pv(desk):
    """Valid and honestly costed, but 100 dearer than it need be."""
    change = "UPDATE source_steps SET power_mw = ? WHERE step = 12 AND name = ?"
    desk.query(change, 0, "pv")
    desk.query(change, 1, "grid")
    desk.query(
        "UPDATE steps SET cost = 100, curtailed_mwh = 3, for_cost = for_cost + 1 WHERE step = 12"
    )
    desk.query("UPDATE revisions SET cost = 1400")


def test_it_needs_only_the_database_and_changes_nothing(desk):
    write_paper_site(desk, wind={"failure_probability": 0.1}, storage=[battery()])
    run = desk.json("solve", "--date", DAY)
    for path in (desk.config, *desk.folder.glob("*.csv")):
        path.unlink()
    before = desk.database.read_bytes()
    (part,) = desk.json(*REPLAY, "--database", desk.database)["revisions"]
    assert part["faults"] == [] and part["same_schedule"]
    assert [part["cost_again"], part["risk_again"]] == approx([run["cost"], run["risk"]])
    assert "VALID" in desk.run(*REPLAY, "--database", desk.database).out
    assert desk.database.read_bytes() == before


def test_the_site_file_as_it_is_now_plays_no_part(solved):
    write_paper_site(solved, wind_mw=0, load={"series": 3})
    (part,) = solved.json(*REPLAY)["revisions"]
    assert [part["best_cost"], part["cost_again"]] == approx([1300, 1300])


def test_every_revision_in_force_is_replayed_unless_one_is_named(solved):
    solved.json("solve", "--date", DAY, "--from", "12:00")
    parts = solved.json(*REPLAY)["revisions"]
    assert [(part["revision"], part["best_cost"]) for part in parts] == [
        (1, approx(1300)),
        (2, approx(1000)),
    ]
    solved.query("UPDATE revisions SET cost = 1 WHERE revision = 1")
    assert "states a cost of 1," in faults(solved)
    assert solved.json(*REPLAY, "--revision", 2)["valid"]


def test_outages_readings_shortfalls_and_the_repeated_hour_replay(desk):
    write_paper_site(desk, storage=[battery(max_mwh=2, min_mwh=0.5, initial_mwh=1)])
    day, outage = "2026-10-25", ("--start", "2026-10-25T18:00", "--end", "2026-10-25T22:00")
    desk.run("outage", "add", "grid", *outage, at="2026-10-24T12:00:00+02:00")
    desk.json("solve", "--date", day, "--from", "01:00", "--soc", "battery=0.2", status=3)
    assert desk.json("replay", "--date", day)["valid"]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ("UPDATE source_steps SET power_mw = 3 WHERE name = 'wind' AND step = 2", "balance by 1"),
        ("UPDATE source_steps SET available_mw = 1 WHERE name = 'wind' AND step = 2", "at 02:00"),
        ("UPDATE revisions SET cost = 1200", "cost of 1,200, and has one of 1,300"),
        ("UPDATE steps SET cost = 0 WHERE step = 20", "cost of 1,200, and has one of 1,300"),
        ("UPDATE revisions SET risk = 2", "risk of 2,"),
        ("UPDATE steps SET unavoidable = 0", "curtailment of 2"),
        ("UPDATE revisions SET cost_bound = 1350", "false cost_bound of 1,350.00"),
        ("DELETE FROM steps WHERE step = 23", "every step"),
        ("DELETE FROM steps WHERE step = 7", "every step"),
    ],
)
def test_a_changed_record_fails(solved, change, fault):
    solved.query(change)
    assert fault in faults(solved)


def test_a_false_gap_fails_and_a_true_one_holds(solved):
    import_instead_of_pv(solved)
    assert "a schedule of no more risk costs 1,300.00" in faults(solved)
    shown = solved.run(*REPLAY)
    assert shown.status == 1 and "FAILED" in shown.out
    solved.query("UPDATE revisions SET gap = 100.0 / 1400")
    (part,) = solved.json(*REPLAY)["revisions"]
    assert part["faults"] == [] and not part["same_schedule"]


@pytest.mark.parametrize(
    "change",
    [
        "DELETE FROM source_steps WHERE name = 'pv'",
        "DELETE FROM steps",
        "UPDATE source_steps SET power_mw = 'much'",
        "UPDATE revisions SET plant = '{}'",
        "UPDATE revisions SET plant = 'lost'",
    ],
)
def test_a_damaged_record_gets_one_message(solved, change):
    solved.query(change)
    result = solved.run(*REPLAY)
    assert result.status == 1 and "damaged" in result.err and "restore a backup" in result.err


def test_a_search_that_finds_nothing_is_no_fault_of_the_stored_schedule(solved, monkeypatch):
    def find_nothing(*arguments):
        raise SolverError("nothing valid was found")

    monkeypatch.setattr("opsd.analysis.replay.dispatch", find_nothing)
    shown = solved.run(*REPLAY)
    assert shown.status == 0 and "gave no schedule: nothing valid was found" in shown.out


def test_an_unknown_day_or_revision(solved):
    result = solved.run("replay", "--date", "2026-01-16")
    assert result.status == 1 and "has no schedule" in result.err
    result = solved.run(*REPLAY, "--revision", 2)
    assert result.status == 2 and "from 1 to 1" in result.err


def test_with_a_look_ahead_every_row_is_the_horizons(desk):
    desk.write(site={"look_ahead_hours": 12})
    solve(desk, DAY)
    shown = " ".join(desk.run(*REPLAY).out.split())
    assert shown.count("3,600") == 4 and "Up to 24:00 the stored schedule costs 2,400" in shown
