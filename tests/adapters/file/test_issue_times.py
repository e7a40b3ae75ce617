"""Several forecasts for one time. Each forecast's values are its number."""

import os
from datetime import datetime

import pytest

from adapters import BadDataError, UnavailableError
from tests.adapters.file.samples import advised, moments
from tests.adapters.support import resolver, window

ISSUES = {"2026-01-14 07:00": 2, "2026-01-13 07:00": 1, "2026-01-14 19:00": 3}
KEYS = {"adapter": "file", "path": "a.csv", "column": "load", "issued_column": "made"}


def instant(text):
    return datetime.fromisoformat(f"{text}+01:00").timestamp()


@pytest.fixture
def run(tmp_path):
    """All runs of a test share one memo, as a backtest's do."""
    memo = {}

    def run(now, issues=ISSUES, day="2026-01-15", times=None, change=str, written=2e9, **keys):
        rows = [f"{t},{made},{n}" for made, n in issues.items() for t in times or moments()]
        (tmp_path / "a.csv").write_text(change("\n".join(["time,made,load", *rows, ""])))
        os.utime(tmp_path / "a.csv", (written, written))
        series = resolver(tmp_path, instant(now), x=KEYS | keys)
        series.memo = memo
        return series.resolve("x", window(day))

    return run


def test_each_run_takes_the_newest_that_it_could_know(run):
    nows = ["2026-01-14 20:00", "2026-01-13 16:00", "2026-01-14 07:00", "2026-01-14 18:59"]
    assert [set(run(now).values) for now in nows] == [{3}, {1}, {2}, {2}]
    with pytest.raises(UnavailableError, match="leaves out what was issued after 2026-01-12 16:00"):
        run("2026-01-12 16:00")


def test_the_refusal_names_the_key(run):
    with pytest.raises(BadDataError, match="give different values") as refusal:
        run("2026-01-14 16:00", issued_column=None, time_columns=["time"])
    assert advised(refusal.value) == {"issued_column": "made"}


def test_an_older_forecast_fills_in_what_the_newest_lacks(run):
    resolved = run("2026-01-14 16:00", change=lambda text: text.replace(",2\n", ",\n", 3))
    assert list(resolved.values) == [1] * 3 + [2] * 21


def test_only_a_fault_in_the_forecast_that_is_used_stops_the_run(run):
    def spoil(text):
        return text.replace(",1\n", ",?!\n", 1) + "2026-01-15 05:00:00,2026-01-14 19:00,4\n"

    assert set(run("2026-01-14 16:00", change=spoil).values) == {2}
    for now, cause in (("2026-01-13 16:00", "not a number"), ("2026-01-14 20:00", "different")):
        with pytest.raises(BadDataError, match=cause):
            run(now, change=spoil)


def test_a_time_of_issue_has_its_own_offset(run):
    issues = {"2026-01-14T14:30Z": 1, "2026-01-14T15:30Z": 2}
    assert set(run("2026-01-14 16:00", issues).values) == {1}


def test_an_unreadable_time_of_issue_is_refused(run):
    with pytest.raises(BadDataError, match="line 74: 'later' is not a time of issue"):
        run("2026-01-14 16:00", ISSUES | {"later": 4})


def test_each_forecast_has_its_own_repeated_hour(run):
    times = [f"2026-10-25 {hour:02}:00" for hour in (0, 1, 2, *range(2, 24))]
    resolved = run("2026-10-24 16:00", day="2026-10-25", times=times)
    assert (list(resolved.values), resolved.warnings) == ([3] * 25, ())


def test_a_file_older_than_all_its_issues_is_used_with_a_warning(run):
    resolved = run("2026-01-02 16:00", written=instant("2026-01-01 12:00"))
    assert set(resolved.values) == {3}
    assert "every time of issue" in resolved.warnings[0]
