"""The examples in the docs, so that tests run what users read."""

import re
import tomllib

from tests.shared import ROOT


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def code_blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def documented_series(name):
    """Every `[series.NAME]` table on a page."""
    documents = map(tomllib.loads, code_blocks(name, "toml"))
    return {key: table for each in documents for key, table in each.get("series", {}).items()}
