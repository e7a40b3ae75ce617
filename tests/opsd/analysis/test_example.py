import re

import numpy as np
from pytest import approx

from benchmarks.windy_coast import EXAMPLE, FIRST, LAST, draw_weather
from opsd.records import CAUSES
from tests.shared import ROOT


def test_a_first_run_shows_curtailment_of_every_cause(desk):
    assert desk.run("init", "--example", "windy-coast").status == 0
    summary = desk.json("backtest", "--since", FIRST, "--until", LAST, "--database", "april.db")
    assert summary["days"] == 28 and summary["shortfall_days"] == summary["fallback_days"] == []
    assert summary["worst_gap"] <= 1e-3
    assert all(summary["curtailment"][cause] > 100 for cause in CAUSES)
    shown = desk.run("curtailment", "--database", "april.db").out
    assert "28 days planned\n" in shown and "Metered" in shown
    errors = desk.json("accuracy", "--database", "april.db")
    assert [(row["series"], row["days"]) for row in errors] == [
        (name, 28) for name in ("load", "pv", "wind")
    ]
    page = (ROOT / "docs" / "history.md").read_text(encoding="utf-8")
    commands = re.findall(r"^opsd ((?!init|backtest).*)", page, re.MULTILINE)
    results = {line: desk.run(*line.split(), at="2026-05-01T12:00:00+01:00") for line in commands}
    assert results and {line: r.err for line, r in results.items() if r.status} == {}


def test_it_checks_and_solves_on_any_date(desk):
    desk.run("init", "--example", "windy-coast")
    for now in ("2026-04-10T12:00:00+01:00", "2031-10-25T12:00:00+01:00"):
        assert desk.run("check", at=now).status == 0
        run = desk.json("solve", at=now)
        assert run["status"] == "ok" and "synthetic" in run["site"]
    assert len(run["times"]) == 25 and run["series"]["wind"]["source"] == "wind_profile"


def test_the_data_is_what_its_seed_gives():
    for name, drawn in zip(("forecasts", "actuals"), draw_weather(), strict=True):
        path = EXAMPLE / f"synthetic-{name}.csv"
        shipped = np.genfromtxt(path, delimiter=",", names=True)
        for column, values in drawn.items():
            assert shipped[column] == approx(values, abs=0.051)
