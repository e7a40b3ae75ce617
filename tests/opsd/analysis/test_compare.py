import pytest
from pytest import approx

from opsd.analysis.compare import summed_front
from tests.desk import battery, unit
from tests.loopback import LoopbackServer
from tests.opsd.analysis.sites import DAY, solve, write_paper_site, write_served_site

ONE_DAY = ("compare", "--date", DAY, "--without")
THREE_DAYS = ("compare", "--since", DAY, "--until", "2026-01-17", "--without")


def rows(text):
    return [line.split() for line in text.splitlines()]


def test_a_day_with_and_without(desk):
    write_paper_site(desk)
    runs = desk.json(*ONE_DAY, "wind")
    # Without wind, six hours that earned 50 cost 100.
    assert [runs[case]["cost"] for case in ("with", "without")] == approx([1300, 2200])
    assert list(runs["without"]["schedule"]["power_mw"]) == ["pv", "grid"]
    assert set(runs["with"]) == set(desk.json("solve", "--date", DAY, "--dry-run"))
    assert runs["with"]["revision"] is None and not desk.database.exists()
    shown = desk.run(*ONE_DAY, "wind").out
    assert "900.00 less cost (40.9 %), the same risk" in shown
    assert "the one with it dominates" in shown
    assert ["wind", "curtailed", "MWh", "0.0", "12.0", "+12.0", "-"] in rows(shown)
    assert ["PV", "curtailed", "MWh", "4.0", "4.0", "+0.0", "+0.0", "%"] in rows(shown)


def test_both_fronts_share_one_chart(desk):
    units = [unit(failure_probability=0.1), unit("geothermal", max_mw=0.5)]
    desk.write(unit=units)
    chart = [line for line in desk.run(*ONE_DAY, "geothermal").out.splitlines() if "│" in line]
    assert all(glyph in "".join(chart) for glyph in "•xOX")


def test_both_start_from_the_state_on_record(desk):
    write_paper_site(desk, storage=[battery(final_mwh=1)])
    solve(desk, "2026-01-14")
    runs = desk.json(*ONE_DAY, "pv")
    assert [run["inputs"]["initial_mwh"]["battery"] for run in runs.values()] == approx([1, 1])
    assert desk.query("SELECT count(*) FROM revisions") == [(1,)]


def test_a_span_carries_each_plants_own_state(desk):
    # The battery's 1 MWh saves 100, and only once.
    desk.write(storage=[battery(initial_mwh=1, final_mwh=0)])
    spans = desk.json(*THREE_DAYS, "battery")
    assert [spans[case]["cost"] for case in ("with", "without")] == approx([7100, 7200])
    assert spans["with"]["front"] == [approx({"cost": 7100, "risk": 0})]
    assert ["cost", "7,200", "7,100", "-100", "-1.4", "%"] in rows(
        desk.run(*THREE_DAYS, "battery").out
    )
    assert [path.name for path in desk.folder.iterdir()] == ["opsd.toml"]


def test_summed_fronts_buy_the_cheapest_safety_first():
    # The first day sheds risk at 1 and then at 5; the second at 2, past a point above the line.
    first, second = [(10, 4), (12, 2), (22, 0)], [(100, 3), (105, 2), (106, 0)]
    assert summed_front([first, second, [(1, 1)]]) == [(111, 8), (113, 6), (119, 3), (129, 1)]


@pytest.mark.parametrize(
    ("source", "verdict"),
    [
        ({"max_mw": 0}, "the same with it and without"),
        ({"min_mw": 1, "variable_cost_per_mwh": 200}, "the one without it dominates"),
    ],
)
def test_a_unit_that_brings_nothing_is_not_said_to_dominate(desk, source, verdict):
    desk.write(unit=[unit("thermal", **source)])
    assert verdict in desk.run(*ONE_DAY, "thermal").out


@pytest.mark.parametrize("words", [ONE_DAY, THREE_DAYS])
def test_a_cheaper_plant_that_leaves_load_unserved_is_no_bargain(desk, words):
    desk.write(load={"series": 6}, unit=[unit("thermal", variable_cost_per_mwh=200)])
    shown = desk.run(*words, "thermal").out
    assert "not like for like" in " ".join(shown.split()) and "unserved MWh" in shown
    assert "dominates" not in shown


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((*ONE_DAY, "wnd"), "did you mean 'wind'"),
        ((*THREE_DAYS, "grid"), "known: wind, pv"),
        (("compare", "--since", DAY, "--without", "pv"), "both --since and --until"),
        ((*THREE_DAYS, "pv", "--date", DAY), "exclude each other"),
    ],
)
def test_bad_input_gets_one_message(desk, words, message):
    write_paper_site(desk)
    result = desk.run(*words)
    assert (result.status, result.out) == (2, "") and message in result.err


def test_both_runs_get_the_same_reply_of_a_service(desk):
    with LoopbackServer() as server:
        write_served_site(desk, server)
        assert desk.json(*ONE_DAY, "hydro")["without"]["cost"] == approx(2400)
    assert len(server.requests) == 1


def test_the_published_study_comes_out_as_the_manual_says(desk):
    desk.run("init", "--example", "tibet-winter")
    kept, dropped = desk.json(*ONE_DAY, "geothermal").values()
    assert kept["cost"] < dropped["cost"] and kept["risk"] < dropped["risk"]
    assert [run["front"][0]["cost"] for run in (kept, dropped)] == approx([80_229.44, 138_887.9])
    assert max(run["curtailment"]["curtailed_mwh"] for run in (kept, dropped)) < 1e-3
    assert "the one with it dominates" in desk.run(*ONE_DAY, "geothermal").out


@pytest.mark.parametrize(("words", "days"), [(ONE_DAY, 1), (THREE_DAYS, 3)])
def test_a_lake_that_only_fills_saves_no_money(desk, words, days):
    lake = {"name": "lake", "max_mwh": 99, "initial_mwh": 0, "inflow": 1, "value_per_mwh": 200}
    desk.write(unit=[unit(reservoir="lake")], reservoir=[lake])
    shown = desk.run(*words, "hydro").out
    assert "The money spent changes by +0; the rest is the worth" in " ".join(shown.split())
    assert ["worth", "of", "water", "used", "0", *[f"{-4800 * days:,}"] * 2, "-"] in rows(shown)


def test_a_cheaper_plant_that_misses_a_rule_is_no_bargain(desk):
    genset = unit("thermal", committable=True, min_mw=1, initial_mw=0, variable_cost_per_mwh=300)
    desk.write(unit=[genset], security={"min_units_on": 1})
    shown = desk.run(*ONE_DAY, "thermal").out
    assert "do not keep the same security rules" in shown and "dominates" not in shown
    assert ["starts", "0", "1", "+1", "-"] in rows(shown)


def test_with_a_look_ahead_the_picks_are_drawn_on_their_fronts(desk):
    desk.write(site={"look_ahead_hours": 12}, unit=[unit(max_mw=0.5)])
    shown = desk.run(*ONE_DAY, "hydro").out
    assert ["1,800", "3,600"] in rows(shown) and "Fronts, of the day and 12 h more" in shown
