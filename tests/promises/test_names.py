"""Programs, command lines and site files that were written for the release keep working."""

import importlib.util
import json
import re
from pathlib import Path

import pytest

from tests.promises import surface

RELEASED = Path(__file__).parent / "released"
SECTIONS = re.findall(r"^(\S+)\n((?:  .*\n)*)", (RELEASED / "names.txt").read_text(), re.M)
NAMES = {module: re.findall(r"  ([\w.]+)(.*)", lines) for module, lines in SECTIONS}


def faults(module, name, old):
    owner_name, _, member = name.rpartition(".")
    owner = getattr(module, owner_name, None) if owner_name else module
    if owner is None:
        return []  # the class itself is reported
    if not hasattr(owner, member):
        return [] if owner_name and not old and member in surface.fields(owner) else ["is gone"]
    return (
        list(surface.broken_calls(old, surface.parameters(getattr(owner, member)))) if old else []
    )


@pytest.mark.parametrize("path", NAMES)
def test_each_name_imports_from_its_old_path_and_takes_its_old_arguments(path):
    module = importlib.import_module(path)
    assert [
        f"{name}: {why}" for name, old in NAMES[path] for why in faults(module, name, old)
    ] == []


def test_an_internal_name_that_has_only_moved_keeps_its_old_path():
    def package(path):
        return path.split(".")[:2]

    def is_served(path, name):
        return importlib.util.find_spec(path) and hasattr(importlib.import_module(path), name)

    today = surface.internal_names()
    assert [
        f"{path}:{name} is now in {home}"
        for path, names in json.loads((RELEASED / "internal_names.json").read_text()).items()
        for home in today
        for name in names
        if name in today[home] and package(home) == package(path) and not is_served(path, name)
    ] == []


def test_a_name_that_has_left_its_module_is_the_same_thing_and_a_wrong_one_is_still_an_error():
    from opsd.cli import operate, outage

    assert (operate.outage, operate.add_outage) == (outage.commands, outage.add_outage)
    assert not hasattr(operate, "end_outage")


@pytest.mark.parametrize(
    ("new", "compatible"),
    [
        ("(a, b=..., *, c=...)", True),
        ("(a=..., b=..., c=..., d=..., *rest, e=...)", True),
        ("(a, d=..., b=..., *, c=...)", False),
        ("(x, b=..., *, c=...)", False),
        ("(a, /, b=..., *, c=...)", False),
        ("(a, *, b=..., c=...)", False),
        ("(a, b, *, c=...)", False),
        ("(a, b=...)", False),
        ("(a, b=..., *, c=..., d)", False),
    ],
)
def test_a_change_of_parameters_is_judged_rightly(new, compatible):
    assert compatible == (not list(surface.broken_calls("(a, b=..., *, c=...)", new)))


@pytest.mark.parametrize("describe", [surface.commands, surface.site_keys])
def test_no_flag_or_key_is_gone_or_newly_required(describe):
    today = describe()
    for place, old in json.loads((RELEASED / f"{describe.__name__}.json").read_text()).items():
        assert {word.rstrip("!") for word in old} <= {w.rstrip("!") for w in today[place]}, place
        assert {word for word in today[place] if word.endswith("!")} <= set(old), place
