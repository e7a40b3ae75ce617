"""`demo`, `init`, `check`, `forecast` and `--version`."""

import pytest

from opsd import __version__
from opsd.site.examples import example_names
from tests.desk import battery, unit

DAY = ("--date", "2026-06-10")


def test_version(desk):
    assert desk.run("--version").out == f"opsd {__version__}\n"


def test_the_demo_leaves_nothing_behind(desk):
    assert "LOAD MET" in desk.run("demo").out
    assert not list(desk.folder.iterdir())


def test_no_command_falls_back_on_the_example(desk):
    result = desk.run("solve")
    assert result.status == 2
    assert "opsd init" in result.err


@pytest.mark.parametrize("name", sorted(set(example_names()) - {"live"}))
def test_an_offline_example_is_ready_to_check_and_solve(desk, name):
    assert desk.run("init", "--example", name).status == 0
    assert desk.run("check").status == 0
    run = desk.json("solve")
    cheapest, pick = run["front"][0]["cost"], run["front"][run["chosen"]]["cost"]
    assert run["gap"] < 1e-3 and pick - cheapest <= 0.2 * abs(cheapest)


def test_the_reference_day_costs_what_pypsa_finds(desk):
    desk.run("init")
    both = desk.json("compare", *DAY, "--without", "geothermal")
    assert both["with"]["front"][0]["cost"] == pytest.approx(80_229.44, abs=0.01)
    assert both["without"]["front"][0]["cost"] == pytest.approx(138_887.9, abs=0.1)


def test_init_overwrites_nothing_and_writes_all_or_nothing(desk):
    desk.config.write_text("mine")
    assert desk.run("init").status == 2
    assert [path.read_text() for path in desk.folder.iterdir()] == ["mine"]


def test_init_suggests_the_nearest_example(desk):
    assert "did you mean 'tibet-winter'?" in desk.run("init", "--example", "tibet").err


def test_check_shows_what_was_detected(desk):
    (desk.folder / "load.csv").write_text(
        "Zeit;Last [kW]\n" + "".join(f"{hour:02}:00;1500,5\n" for hour in range(24))
    )
    load = {"adapter": "file", "path": "load.csv", "column": "Last"}
    desk.write(load={"series": "load"}, series={"load": load})
    result = desk.run("check")
    assert result.status == 0
    assert all(word in result.out for word in ("semicolon", "daily profile", "1.50"))
    assert not desk.database.exists()


def test_check_lets_no_fallback_hide_a_broken_file(desk):
    broken = desk.profile("broken", [1] * 24) | {"fallback": "usual", "column": "none"}
    series = {"load": broken, "usual": desk.profile("usual", [1] * 24)}
    desk.write(load={"series": "load"}, series=series)
    result = desk.run("check")
    assert result.status == 2
    assert "1 of 2 series failed" in result.err


def test_forecast_gives_the_series_as_the_solver_gets_them(desk):
    load = desk.profile("load", [1, 0, "", 1] * 6) | {"scale": 2, "offset": 1}
    desk.write(load={"series": "load"}, series={"load": load})
    forecast = desk.json("forecast", *DAY)
    found = forecast["series"]["load"]
    assert (found["values"][:4], found["source"]) == ([3, 1, 2, 3], "load")
    assert found["warnings"]
    run = desk.json("solve", *DAY)
    assert (run["times"], run["inputs"]["load_mw"]) == (forecast["times"], found["values"])
    assert "23:00" in desk.run("forecast", *DAY, "--series", "load").out
    assert "did you mean 'load'?" in desk.run("forecast", "--series", "lod").err


def test_a_solve_opens_only_the_series_that_it_needs(desk):
    desk.write(series={"spare": {"adapter": "file", "path": "none.csv", "column": "a"}})
    assert desk.json("solve")["warnings"] == []


def test_check_passes_a_dated_file_that_is_still_to_come_only_with_a_fallback(desk):
    dated = {"adapter": "file", "path": "{date}.csv", "column": "value"}
    usual = desk.profile("usual", [1] * 24)
    for keys, status in (({}, 1), ({"fallback": "usual"}, 0)):
        desk.write(load={"series": "load"}, series={"load": dated | keys, "usual": usual})
        assert desk.run("check").status == status


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"load": {"series": 12_000}}, "the load reaches 12,000 MW on a site of 5 MW"),
        ({"unit": [unit("wind", available=3000)]}, "up to 3,000 MW and capped at its 4 MW"),
        ({"storage": [battery(initial_mwh=50)]}, "Was that level a percentage?"),
    ],
)
def test_check_and_the_head_of_the_report_warn_of_a_likely_slip(desk, tables, words):
    desk.write(**tables)
    for command in ("check", "solve"):
        assert words in " ".join(desk.run(command).out.partition("Dispatch")[0].split())


def test_a_price_in_another_currency_is_warned_of_until_it_is_scaled(desk):
    rows = "".join(f"{hour:02}:00,400\n" for hour in range(24))
    (desk.folder / "buy.csv").write_text(f"time,Price [PLN/MWh]\n{rows}")
    for scale, warnings in ((1, 1), (0.23, 0)):
        buy = {"adapter": "file", "path": "buy.csv", "column": "Price", "scale": scale}
        desk.write(site={"currency": "EUR"}, grid={"buy_price": "buy"}, series={"buy": buy})
        assert len(desk.json("solve")["warnings"]) == warnings


def test_a_long_gap_names_the_key_that_bridges_it(desk):
    desk.write(load={"series": "load"}, series={"load": desk.profile("load", [1, "", "", 1] * 6)})
    assert "a gap of 120 min is past max_gap_minutes = 60" in desk.run("solve").err


def test_config_before_the_command_is_shown_its_place(desk):
    result = desk.run("--config", "a.toml", "solve")
    assert (result.status, "opsd solve --config a.toml" in result.err) == (2, True)
