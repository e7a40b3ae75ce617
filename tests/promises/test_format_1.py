"""A database of format 1, written by the release itself (see record.py), opens whole."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.promises.conftest import FORMAT_1

ANSWERS = json.loads((FORMAT_1 / "answers.json").read_text())
REPLAYS = [command for command in ANSWERS if command.startswith("replay")]
NOW = "2026-03-28T20:00+01:00"


def assert_kept(old, new, place="answer"):
    """Every old field has its old value. New fields may stand beside them."""
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), place
        for key in old:
            assert_kept(old[key], new[key], f"{place}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_kept(*pair, f"{place}[{index}]")
    else:
        assert new == (pytest.approx(old, rel=1e-9, abs=1e-9) if type(old) is float else old), place


def solve(desk, *words):
    """The plant cannot always meet its load, so a shortfall is no failure here."""
    result = desk.run("solve", *words, "--json", at=NOW)
    assert result.status in (0, 3), result.err
    return json.loads(result.out)


@pytest.mark.parametrize("command", [command for command in ANSWERS if command not in REPLAYS])
def test_each_command_answers_as_it_did(old_desk, command):
    assert_kept(ANSWERS[command], old_desk.json(*command.split(), at=NOW))


@pytest.mark.parametrize("command", REPLAYS)
def test_old_revisions_are_replayed_by_their_own_rules(old_desk, command):
    answer = old_desk.json(*command.split(), at=NOW)
    assert answer["valid"]
    for old, new in zip(ANSWERS[command]["revisions"], answer["revisions"], strict=True):
        assert old.keys() <= new.keys()
        assert (new["revision"], new["faults"]) == (old["revision"], [])
        assert new["best_cost"] == pytest.approx(old["best_cost"], rel=1e-4)


def test_a_new_revision_goes_on_from_the_old_ones_and_no_row_is_lost(old_desk):
    shutil.copy(old_desk.database, "before.db")
    old = ANSWERS["show --date 2026-03-28"]
    run = solve(old_desk, "--date", "2026-03-28", "--from", "21:00")
    assert run["revision"] == old["revision"] + 1
    inputs, schedule = run["inputs"], old["schedule"]
    assert inputs["initial_mwh"]["battery"] == pytest.approx(schedule["soc_mwh"]["battery"][20])
    # The reading at 09:00 said that 40 of the 110 MWh were spent.
    left_mwh = 110 - 40 - sum(schedule["power_mw"]["hydro"][9:21])
    assert inputs["energy_budget_mwh"]["hydro"] == pytest.approx(left_mwh, abs=1e-4)
    assert inputs["available_mw"]["engine"] == [0, 6, 6]
    day = old_desk.json("show", "--date", "2026-03-28")
    assert day["schedule"]["power_mw"]["hydro"][:21] == schedule["power_mw"]["hydro"][:21]
    assert [part["revision"] for part in day["segments"]] == [1, 2, 3, 4]

    with closing(sqlite3.connect("before.db")) as before:
        for table in ("steps", "source_steps", "front", "actuals", "outages", "runs"):
            rows = before.execute(f"SELECT * FROM {table}")
            columns = ", ".join(column[0] for column in rows.description)
            assert set() < set(rows) <= set(old_desk.query(f"SELECT {columns} FROM {table}")), table


def test_the_next_day_starts_from_the_last_old_one(old_desk):
    last = ANSWERS["show --date 2026-03-29"]["schedule"]
    inputs = solve(old_desk, "--date", "2026-03-30")["inputs"]
    assert inputs["initial_mwh"]["battery"] == pytest.approx(last["soc_mwh"]["battery"][-1])
    assert inputs["initial_mw"]["hydro"] == pytest.approx(last["power_mw"]["hydro"][-1])


def test_a_backtest_keeps_its_old_days_and_adds_the_next(old_desk):
    span = ("--since", "2026-02-02", "--until", "2026-02-04")
    assert old_desk.json("backtest", *span, "--database", "backtest.db", at=NOW)["days"] == 3
    with closing(sqlite3.connect("backtest.db")) as db:
        solved = db.execute("SELECT date, revision FROM revisions ORDER BY id").fetchall()
    assert solved == [("2026-02-02", 1), ("2026-02-03", 1), ("2026-02-04", 1)]
