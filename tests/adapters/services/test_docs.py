import re

import pytest

from adapters import Adapter
from adapters.registry import adapter_class
from adapters.services.entsoe_zones import ZONES
from tests.adapters.services.pages import documented_series, page

PAGES = {
    "services.md": ["entsoe", "open-meteo", "http-json", "tariff", "sum"],
    "power-models.md": ["pv", "wind", "hydro", "geothermal"],
}


@pytest.mark.parametrize(
    ("name", "adapter"), [(name, adapter) for name in PAGES for adapter in PAGES[name]]
)
def test_every_key_is_documented_and_every_example_is_valid(name, adapter):
    section = page(name).split(f"\n## `{adapter}`\n")[1].split("\n## ")[0]
    first_column = " ".join(re.findall(r"^\|([^|]+)", section, re.M))
    keys = set(adapter_class(adapter).model_fields) - {*Adapter.model_fields, "timeout_s"}
    assert keys <= set(re.findall(r"`(\w+)`", first_column))
    examples = [table for table in documented_series(name).values() if table["adapter"] == adapter]
    assert [adapter_class(adapter).model_validate(table) for table in examples]


def test_the_listed_zones_are_the_known_ones():
    listed = page("services.md").split("Short names:")[1].split(".")[0]
    assert listed.replace(",", " ").split() == list(ZONES)
