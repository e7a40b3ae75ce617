"""The examples that `demo` and `init` offer."""

import re
import tomllib

import numpy as np
import pytest

from benchmarks.island_example import EXAMPLE, draw_weather
from opsd.site.examples import config_folder, example_names
from tests.shared import ROOT


@pytest.mark.parametrize("name", example_names())
def test_every_example_bounds_the_premium_and_says_so(name):
    text = (config_folder() / "examples" / name / "opsd.toml").read_text()
    assert tomllib.loads(text)["choice"]["max_premium_percent"] <= 20
    assert re.search(r"^# .*cheapest.*\n(#.*\n)*\[choice\]", text, re.MULTILINE)


def test_the_demo_picks_near_the_cheapest_and_without_its_key_as_published(desk):
    def premium():
        run = desk.json("solve", "--dry-run")
        return run["cost"] / run["front"][0]["cost"] - 1

    desk.run("init")
    assert 0 < premium() <= 0.1
    desk.config.write_text(desk.config.read_text().replace("max_premium_percent = 10\n", ""))
    assert premium() > 0.8
    assert "set max_premium_percent under [choice]" in desk.run("solve").out


def test_the_island_data_is_what_its_seed_gives():
    for name, drawn in zip(("forecasts", "actuals"), draw_weather(), strict=True):
        shipped = np.genfromtxt(EXAMPLE / f"synthetic-{name}.csv", delimiter=",", names=True)
        for column, values in drawn.items():
            assert shipped[column] == pytest.approx(values, abs=0.0051)


def test_the_island_page_quotes_the_example():
    site = tomllib.loads((EXAMPLE / "opsd.toml").read_text())
    page = (ROOT / "docs" / "island.md").read_text(encoding="utf-8")
    quoted = tomllib.loads("".join(re.findall(r"^```toml\n(.*?)^```", page, re.M | re.S)))
    assert len(quoted) == 5
    for name, table in quoted.items():
        own, shown = (site[name][0], table[0]) if isinstance(table, list) else (site[name], table)
        assert shown.items() <= own.items()
