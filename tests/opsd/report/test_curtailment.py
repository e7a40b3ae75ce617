import csv

import pytest
from pytest import approx

from opsd.records import CAUSES
from tests.desk import unit
from tests.opsd.analysis.sites import DAY, SPAN, pick, solve, write_paper_site

GROUPINGS = ("day", "week", "month", "hour", "unit")
FIGURES = ("available_mwh", "curtailed_mwh", *CAUSES)


def grouped(desk, by, *words, keys=FIGURES):
    rows = desk.json("curtailment", *SPAN, "--by", by, *words)
    return {row["period"]: approx(pick(row, *keys), abs=1e-3) for row in rows}


def test_a_days_causes_go_to_its_units_and_hours_as_they_curtail(desk):
    write_paper_site(desk)
    solve(desk, DAY)
    assert grouped(desk, "day") == {DAY: [30, 16, 14, 2, 0]}
    assert grouped(desk, "unit") == {"wind": [24, 12, 10.5, 1.5, 0], "pv": [6, 4, 3.5, 0.5, 0]}
    hours = grouped(desk, "hour")
    assert list(hours) == list(range(24))
    assert [hours[5], hours[6], hours[12]] == [
        [4, 2, 1.75, 0.25, 0],
        [0] * 5,
        [3, 2, 1.75, 0.25, 0],
    ]


def test_what_a_safer_schedule_adds_is_for_risk(desk):
    write_paper_site(desk, wind={"failure_probability": 0.1})
    desk.json("solve", "--date", DAY, "--pick", "safest")
    assert grouped(desk, "day") == {DAY: [30, 28, 14, 2, 12]}
    assert "max_premium_percent" not in desk.run("curtailment", *SPAN).out
    write_paper_site(desk, wind_mw=2, wind={"failure_probability": 0.1})
    desk.json("solve", "--date", DAY, "--pick", "safest")
    assert grouped(desk, "day") == {DAY: [18, 16, 2, 2, 12]}
    assert "max_premium_percent" in desk.run("curtailment", *SPAN).out


def test_only_the_steps_in_force_count(desk):
    write_paper_site(desk)
    solve(desk, DAY)
    write_paper_site(desk, wind_mw=3)
    desk.json("solve", "--date", DAY, "--dry-run")
    assert grouped(desk, "day") == {DAY: [30, 16, 14, 2, 0]}
    # Three hours of the first (6 MWh, 14 : 2), and the second's 3 + 4 MWh (5 : 2).
    desk.json("solve", "--date", DAY, "--from", "03:00")
    assert grouped(desk, "day") == {DAY: [27, 13, 10.25, 2.75, 0]}
    assert grouped(desk, "unit", keys=["curtailed_mwh"]) == {"wind": [9], "pv": [4]}
    assert pick(desk.json("history", *SPAN)[0], "revision", "cost") == approx([2, 1300])
    desk.json("solve", "--date", DAY, "--whole-day")
    assert grouped(desk, "day") == {DAY: [24, 10, 8, 2, 0]}
    desk.json("activate", "--date", DAY, "--revision", 1, at="2026-01-14T18:00:00+01:00")
    assert grouped(desk, "day") == {DAY: [30, 16, 14, 2, 0]}


def test_a_rate_is_the_ratio_of_sums(desk):
    for day, wind_mw in ((DAY, 9), ("2026-01-16", 0)):
        write_paper_site(desk, wind_mw)
        solve(desk, day)
    assert grouped(desk, "day", keys=["rate"]) == {DAY: [46 / 60], "2026-01-16": [4 / 6]}
    assert grouped(desk, "month", keys=["rate", "days"]) == {"2026-01": [50 / 66, 2]}
    assert grouped(desk, "hour", keys=["rate"])[8] == [0]


def test_the_causes_add_up_in_every_grouping(desk):
    write_paper_site(desk, wind={"failure_probability": 0.1})
    for day, choice in (("2026-01-31", "cheapest"), ("2026-02-02", "safest")):
        desk.json("solve", "--date", day, "--pick", choice)
    desk.json("solve", "--date", "2026-01-31", "--from", "04:00", "--pick", "safest")
    for by in GROUPINGS:
        rows = desk.json("curtailment", *SPAN, "--by", by)
        assert [sum(pick(r, *CAUSES)) for r in rows] == approx([r["curtailed_mwh"] for r in rows])
        # 8 MWh (7 : 1) before 04:00, then 12 (6 : 2 : 4), and the safest day's 28 (14 : 2 : 12).
        sums = [sum(row[key] for row in rows) for key in FIGURES]
        assert sums == approx([60, 48, 27, 5, 16], abs=1e-3), by


def test_one_unit_in_every_grouping(desk):
    write_paper_site(desk)
    solve(desk, DAY)
    for by in GROUPINGS:
        rows = desk.json("curtailment", *SPAN, "--by", by, "--unit", "pv")
        assert [sum(row[key] for row in rows) for key in FIGURES] == approx([6, 4, 3.5, 0.5, 0])
    refused = desk.run("curtailment", *SPAN, "--unit", "Wind")
    assert refused.status == 2 and "did you mean 'wind'" in refused.err


def test_weeks_are_iso_weeks_across_the_new_year(desk):
    write_paper_site(desk)
    solve(desk, "2025-12-28", "2025-12-29", "2026-01-04", "2027-01-03", "2027-01-04")
    span = ("--since", "2025-12-01", "--until", "2027-02-01")
    weeks = {row["period"]: row["days"] for row in desk.json("curtailment", *span, "--by", "week")}
    assert weeks == {"2025-W52": 1, "2026-W01": 2, "2026-W53": 1, "2027-W01": 1}
    assert "2026-W01   2/7" in desk.run("curtailment", *span, "--by", "week").out


@pytest.mark.parametrize("step_minutes", [60, 15])
def test_days_of_23_and_25_hours(desk, step_minutes):
    wind = [unit("wind", available=4)]
    desk.write(site={"step_minutes": step_minutes}, unit=wind, grid={"export_mw": 1})
    solve(desk, "2026-03-29")
    assert 2 not in grouped(desk, "hour")
    solve(desk, "2026-10-25")
    assert grouped(desk, "day", keys=["curtailed_mwh"]) == {"2026-03-29": [46], "2026-10-25": [50]}
    hours = grouped(desk, "hour", keys=["curtailed_mwh", "days"])
    assert [hours[1], hours[2], hours[3]] == [[4, 2], [4, 1], [4, 2]]


def test_a_missing_day_is_never_a_zero(desk):
    write_paper_site(desk)
    solve(desk, "2026-01-14", "2026-01-16")
    span = ("--since", "2026-01-14", "--until", "2026-01-19")
    for words in (["history"], ["curtailment", "--by", "day"]):
        assert len(desk.json(*words, *span)) == 2
        assert DAY not in desk.run(*words, *span, "--csv").out
        lines = desk.run(*words, *span).out.splitlines()
        assert lines[0].endswith("2 days planned, 4 missing")
        assert {f"{DAY}  missing", "2026-01-17 to 2026-01-19  missing (3 days)"} <= set(lines)
    overview = desk.run("curtailment", *span).out
    assert f"missing, and in no figure: {DAY}, 2026-01-17 to 2026-01-19" in overview
    assert "│██? ██? ? ?" in overview
    solve(desk, "2026-03-01")
    lines = desk.run("curtailment", *SPAN).out.splitlines()
    january, february, march = (line.split() for line in lines if line.startswith("2026-"))
    assert january == ["2026-01", "██?", "██?", *"?" * 14, "32.0"]
    assert february == ["2026-02", *"?" * 28, "missing"] and march == ["2026-03", "██", "16.0"]


def test_a_site_without_wind_or_pv(desk):
    desk.write()
    solve(desk, DAY)
    assert grouped(desk, "day", keys=["rate"]) == {DAY: [0]} and grouped(desk, "unit") == {}
    for by in ([], ["--by", "hour"]):
        assert "have no wind or PV" in desk.run("curtailment", *SPAN, *by).out


def test_a_units_name_stays_text(desk):
    name = "=[red]'; DROP TABLE days; --\x1b[2J 风电"
    write_paper_site(desk, wind={"name": name})
    solve(desk, DAY)
    assert grouped(desk, "day", "--unit", name) == {DAY: [24, 12, 10.5, 1.5, 0]}
    table = desk.run("curtailment", *SPAN, "--by", "unit", "--csv").out
    assert next(csv.DictReader(table.splitlines()))["period"].startswith("'=[red]")
    shown = desk.run("curtailment", *SPAN).out
    assert "[red]'; DROP TABLE days; --\\x1b[2J 风电" in shown and "\x1b" not in shown + table
