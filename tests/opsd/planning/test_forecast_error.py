"""Learning how forecasts err, correcting them, and revising when the day has drifted."""

from datetime import date, timedelta

import numpy as np
from pytest import approx

from opsd.planning.due import day_ahead_due
from opsd.planning.forecast_error import correct_forecasts
from opsd.planning.forecast_error_fit import LEVEL_PROBABILITIES, fit_series, fit_tail
from opsd.planning.forecasts import open_series
from opsd.planning.horizon import read_forecasts
from opsd.planning.initial_conditions import InitialConditions
from opsd.site.read import read_site
from opsd.state import State
from opsd.timeline import ONE_DAY, days_between
from tests.desk import unit
from tests.opsd.analysis.sites import dated
from tests.opsd.daemon.support import QUICK, Ticks, reasons
from tests.shared import SHARED, needs_shared

DAY = "2026-02-10"
EVE = "2026-02-09T16:00+01:00"


def lasting_noise(steps, kept, seed=1):
    values = np.random.default_rng(seed).normal(size=steps)
    for t in range(1, steps):
        values[t] = kept * values[t - 1] + np.sqrt(1 - kept**2) * values[t]
    return values


def load_tables(desk, came, days_before, forecast_mw=2):
    """`came` has a row for each day, from so many days before `DAY`."""
    first = (date.fromisoformat(DAY) - timedelta(days_before)).isoformat()
    forecast = desk.rows("load", dated(first, *[[forecast_mw] * 24] * (days_before + 2)))
    series = {"load": forecast | {"actual": "came"}, "came": desk.rows("came", dated(first, *came))}
    return {"load": {"series": "load"}, "series": series, "unit": [unit()], "solver": QUICK}


def write_learning_site(desk, came, days_before):
    risk = {"model": "reserve", "forecast_error_days": 30}
    desk.write(**load_tables(desk, came, days_before), risk=risk)


def test_the_fit_finds_the_bias_the_size_and_the_fading():
    steps = 24 * 200
    forecast = np.random.default_rng(2).uniform(1, 25, steps // 24).repeat(24)
    actual = 0.9 * forecast + 0.2 * np.sqrt(forecast) * lasting_noise(steps, 0.7)
    fit = fit_series(forecast, actual, np.arange(steps) % 24, 1.0)
    levels = np.array([4.0, 16.0])
    assert fit.bias_by_level(levels) == approx([-0.4, -1.6], abs=0.1)
    assert fit.size_mw(levels) == approx(0.8 * 0.2 * np.sqrt(levels), rel=0.1)
    assert fit.fade[:4] == approx(0.7 ** np.arange(4), abs=0.06)


def test_the_levels_keep_the_expected_excess_well_into_the_tail():
    errors = np.random.default_rng(3).laplace(size=20_000)
    levels = fit_tail([errors], [np.ones(len(errors))])
    for margin, tolerance in ((0, 0.01), (2, 0.1), (4, 0.3)):
        expected = LEVEL_PROBABILITIES @ np.maximum(levels - margin, 0)
        assert expected == approx(np.maximum(errors - margin, 0).mean(), rel=tolerance)


def test_an_archive_gives_the_bias_and_the_levels_at_once(desk):
    came = 2.5 + 0.1 * lasting_noise(24 * 20, 0.5)
    write_learning_site(desk, came.reshape(-1, 24).tolist(), 20)
    inputs = desk.json("solve", "--date", DAY, at=EVE)["inputs"]
    assert inputs["load_mw"] == approx([2.5] * 24, abs=0.05)
    last = inputs["forecast_error"][-1]
    assert last["probability"] == approx(1 / 300) and 0.2 < last["mw"][0] < 0.45


def test_it_learns_from_its_own_record_when_the_files_keep_no_past(desk):
    write_learning_site(desk, [[2.5] * 24] * 16, 16)
    first = date.fromisoformat(DAY) - timedelta(16)
    for day in days_between(first, first + timedelta(14)):
        desk.json("solve", "--date", str(day), at=f"{day - ONE_DAY}T16:00+01:00")
    assert desk.run("actuals", "--since", str(first), "--until", str(day), at=EVE).status == 0
    desk.rows("load", dated(DAY, [2] * 24))
    desk.rows("came", dated("2026-02-09", [2.5] * 16))
    assert desk.json("solve", "--date", DAY, at=EVE)["inputs"]["load_mw"] == approx([2.5] * 24)
    shown = desk.run("show", "--date", DAY).out
    assert "Bias correction, learnt from 15 days: load +0.50 MW" in shown


def test_nothing_is_learnt_from_what_was_not_yet_measured(desk):
    found = []
    for later_mw in (2.5, 4):
        write_learning_site(
            desk, [[2.5] * 24] * 19 + [[2.5] * 16 + [later_mw] * 8, [later_mw] * 24], 20
        )
        found.append(desk.json("solve", "--date", DAY, "--dry-run", at=EVE)["inputs"])
    assert found[0] == found[1] and found[0]["load_mw"] == approx([2.5] * 24)


def test_a_short_record_gives_a_warning_and_no_correction(desk):
    write_learning_site(desk, [[2.5] * 24] * 10, 10)
    run = desk.json("solve", "--date", DAY, at=EVE)
    assert run["inputs"]["load_mw"] == [2] * 24 and not run["inputs"]["forecast_error"]
    assert any("on record for 9 days" in warning for warning in run["warnings"])


def test_a_revision_moves_towards_the_newest_actual_and_its_levels_grow(desk):
    past = (2 + 0.2 * lasting_noise(24 * 20, 0.85)).reshape(-1, 24).tolist()
    write_learning_site(desk, [*past, [3] * 10 + [9] * 14], 20)
    planned = desk.json("solve", "--date", DAY, at=EVE)["inputs"]
    revised = desk.json("solve", "--date", DAY, at=f"{DAY}T10:05+01:00")["inputs"]
    added = np.array(revised["load_mw"]) - planned["load_mw"][10:]
    assert 0.7 < added[0] < 1.1 and added[0] > added[3] > added[-1] and added[-1] < 0.3
    tail, whole = (one["forecast_error"][-1]["mw"] for one in (revised, planned))
    assert tail[0] < 0.7 * whole[10] and tail[-1] == approx(whole[-1], rel=0.1)


def test_the_daemon_revises_when_the_day_has_drifted_and_not_otherwise(desk):
    came = [[2] * 24, [2.02] * 9 + [3] * 15]
    ticks = Ticks(desk, **load_tables(desk, came, 1), daemon={"intraday_every_minutes": 60})
    for hour in ("07", "08", "09"):
        ticks.at(f"{DAY}T{hour}:01+01:00")
    assert "intraday" not in reasons(desk)
    ticks.at(f"{DAY}T10:01+01:00")
    assert reasons(desk).count("intraday") == 1
    assert desk.json("show", "--date", DAY)["inputs"]["load_mw"][-14] == approx(2.8)


def test_accuracy_holds_the_stated_error_against_the_real_one(desk):
    calm, wild = ([2 - swing, 2 + swing] * 12 for swing in (0.1, 0.4))
    days = [calm, calm[::-1]] * 15 + [wild, wild[::-1]] * 7
    write_learning_site(desk, days, 30)
    desk.rows("load", dated("2026-01-11", *[[2] * 24] * 44))
    past = ("--database", "past.db")
    desk.json("backtest", "--since", DAY, "--until", "2026-02-23", *past)
    first = desk.json("accuracy", "--risk", "--until", DAY, *past)[0]
    assert [first["beyond_mw"], first["steps_beyond"]] == [0, 12]
    assert [first["expected_mwh"], first["real_mwh"]] == approx([1.2, 4.8], rel=0.15)
    assert "UNDERSTATED" in desk.run("accuracy", *past).out
    assert "too few to judge" in desk.run("accuracy", "--until", DAY, *past).out


@needs_shared
def test_the_stated_error_is_honest_over_four_real_months(desk):
    site = read_site(SHARED / "cases" / "island-year" / "site.toml").rehearsal(desk.folder / "x.db")
    margins_mw, (expected, real), memo = np.array([[0], [4]]), np.zeros((2, 2)), {}
    for day in days_between(date(2019, 9, 1), date(2019, 12, 30)):
        window = site.window(day)
        conditions, steps = (
            InitialConditions(window, 0, State(), [], [], None),
            len(window.edges) - 1,
        )
        eve = open_series(site, day_ahead_due(site, day - ONE_DAY), memo)
        plan = correct_forecasts(site, conditions, read_forecasts(site, conditions, eve), eve)
        after, excess_mw = open_series(site, window.end, memo), np.zeros(steps)
        for name, sign in (("load", 1), ("wind", -1), ("pv", -1)):
            came = np.maximum(after.resolve(f"{name}_actual", window).values, 0)
            excess_mw += sign * (came - plan.of(name)[:steps])
        real += np.maximum(excess_mw - margins_mw, 0).sum(axis=1)
        for level in plan.error_levels:
            expected += level.probability * np.maximum(level.mw[:steps] - margins_mw, 0).sum(axis=1)
    whole, beyond = expected / real
    assert 0.75 < whole < 1.33 and 0.5 < beyond < 2
