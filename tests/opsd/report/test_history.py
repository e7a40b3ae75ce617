import csv
import os
import subprocess
import sys

import pytest
from pytest import approx

from tests.opsd.analysis.sites import DAY, SPAN, pick, solve, write_paper_site
from tests.shared import ROOT

FIGURES = ("revision", "status", "cost", "risk", "curtailed_mwh", "unserved_mwh")


def test_a_row_a_day_with_both_ends_included(desk):
    write_paper_site(desk)
    solve(desk, "2026-01-14", "2026-01-15", "2026-01-16", "2026-01-17")
    rows = desk.json("history", "--since", "2026-01-15", "--until", "2026-01-16")
    assert [row["date"] for row in rows] == ["2026-01-15", "2026-01-16"]
    assert pick(rows[0], *FIGURES) == approx([1, "ok", 1300, 0, 16, 0])
    text = desk.run("history", "--since", "2026-01-15", "--until", "2026-01-16").out
    assert ["total", "2,600", "0.0", "32.0", "0.0"] in map(str.split, text.splitlines())


def test_csv_holds_what_json_does(desk):
    write_paper_site(desk)
    solve(desk, DAY)
    (row,) = csv.DictReader(desk.run("history", *SPAN, "--csv").out.splitlines())
    assert list(row) == list(desk.json("history", *SPAN)[0])
    assert [row["date"], float(row["cost"])] == [DAY, approx(1300)]


def test_a_shortfall_is_named_with_its_size(desk):
    desk.write(load={"series": "load"}, series={"load": desk.profile("load", [1] * 23 + [7])})
    desk.json("solve", "--date", DAY, status=3)
    (row,) = desk.json("history", *SPAN)
    assert pick(row, "status", "unserved_mwh", "cost") == approx(["shortfall", 2, 2800])
    assert f"1 day with a shortfall: {DAY}" in desk.run("history", *SPAN).out


def test_a_day_planned_only_from_the_evening_says_so(desk):
    write_paper_site(desk)
    desk.json("solve", "--date", DAY, "--from", "18:00")
    assert pick(desk.json("history", *SPAN)[0], "cost", "whole_day") == [approx(600), False]
    assert "part day" in desk.run("history", *SPAN).out
    assert "(1 in part)" in desk.run("curtailment", *SPAN).out


def test_the_default_is_thirty_days_on_the_sites_calendar(desk):
    write_paper_site(desk)
    solve(desk, "2026-01-14", "2026-01-15", "2026-02-13", "2026-02-14")
    now = "2026-02-12T23:30:00+00:00"  # already the 13th in Berlin
    assert [row["period"] for row in desk.json("curtailment", at=now)] == [DAY, "2026-02-13"]
    ahead = [row["date"] for row in desk.json("history", at=now)]
    assert ahead == [DAY, "2026-02-13", "2026-02-14"]
    assert "add --since 2026-01-14" in desk.run("curtailment", at=now).out


def test_an_empty_span_points_to_what_is_recorded(desk):
    write_paper_site(desk)
    solve(desk, DAY)
    shown = desk.run("curtailment", at="2026-06-01T12:00:00+02:00")
    assert shown.status == 0 and f"--since {DAY} --until {DAY}" in shown.out


@pytest.mark.parametrize("command", ["history", "curtailment", "accuracy"])
def test_no_database_is_an_empty_list_and_stays_unmade(desk, command):
    write_paper_site(desk)
    assert desk.json(command) == []
    assert len(desk.run(command, "--csv").out.splitlines()) == 1
    shown = desk.run(command)
    assert shown.status == 0 and "Nothing is recorded yet" in shown.out
    assert not desk.database.exists()


@pytest.mark.parametrize("command", ["history", "curtailment", "accuracy"])
@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["--since", "2026-02-01", "--until", "2026-01-01"], 2, "swap them"),
        (["--since", "last month"], 2, "YYYY-MM-DD"),
        (["--json", "--csv"], 2, "exclude each other"),
        (["--database", "none.db"], 2, "does not exist"),
        (["--database", "wind.csv"], 1, "not a database"),
    ],
)
def test_bad_input_gets_one_message(desk, command, words, status, message):
    write_paper_site(desk)
    result = desk.run(command, *words)
    assert (result.status, result.out) == (status, "")
    assert message in result.err and result.err.count("\n") == 1


def test_looking_back_imports_no_solver(desk):
    write_paper_site(desk)
    solve(desk, DAY)
    script = (
        "import sys; from opsd.cli import app\n"
        "for command in ('history', 'curtailment', 'accuracy'):\n"
        f"    app([command, *{SPAN}], standalone_mode=False)\n"
        "print(*sys.modules, file=sys.stderr)"
    )
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    assert done.stdout.count("1 day planned") == 3, done.stderr
    assert not set(done.stderr.split()) & {"solver", "highspy", "pymoo", "scipy", "pandas"}
