import json
import os
import subprocess
import sys

import pytest

from adapters import BadDataError
from adapters.registry import adapter_class, adapter_names, is_known
from adapters.tariff import TariffAdapter
from tests.adapters.services.pages import code_blocks, documented_series
from tests.adapters.support import window
from tests.shared import ROOT

READ_TWO_DAYS = """
import json, pathlib, sys
from tests.adapters.support import resolver, window

run = resolver(pathlib.Path(), **json.loads(sys.argv[1]))
days = [run.resolve("load", window(day, step_minutes=30)) for day in ("2026-01-15", "2026-01-16")]
print(json.dumps([[day.origin, day.values[:4].tolist(), day.warnings] for day in days]))
"""


def test_the_plugin_in_the_docs_installs_and_serves_a_series(tmp_path):
    source, target = tmp_path / "source", tmp_path / "target"
    source.mkdir()
    (source / "opsd_meter.py").write_text(code_blocks("plugins.md", "python")[0])
    (source / "pyproject.toml").write_text(code_blocks("plugins.md", "toml")[0])
    options = "--no-index --no-deps --no-build-isolation --no-cache-dir --disable-pip-version-check"
    install = [sys.executable, "-m", "pip", "install", *options.split(), "--target", target, source]
    installed = subprocess.run(install, capture_output=True, text=True)
    assert installed.returncode == 0, installed.stderr

    (tmp_path / "readings").mkdir()
    (tmp_path / "readings" / "2026-01-15.txt").write_text(f"{window().start}" + " 500 1500" * 12)
    tables = {
        "load": documented_series("plugins.md")["load"] | {"fallback": "flat"},
        "flat": {"adapter": "tariff", "default": 7},
    }
    done = subprocess.run(
        [sys.executable, "-c", READ_TWO_DAYS, json.dumps(tables)],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(target), str(ROOT)])},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    warning = "series 'load': 2026-01-16.txt is not there yet; used the fallback 'flat'"
    assert json.loads(done.stdout) == [
        ["2026-01-15.txt", [1, 1, 3, 3], []],
        ["tariff", [7, 7, 7, 7], [warning]],
    ]


@pytest.fixture
def faulty_plugins(tmp_path, monkeypatch):
    info = tmp_path / "faulty-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: faulty\nVersion: 1.0\n")
    points = "gone = no_such_module:Adapter\nodd = json:loads\ntariff = json:loads\n"
    (info / "entry_points.txt").write_text(f"[opsd.adapters]\n{points}")
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.parametrize(("name", "message"), [("gone", "does not load"), ("odd", "must subclass")])
def test_a_faulty_plugin_is_named(faulty_plugins, name, message):
    assert is_known(name)
    assert name in adapter_names()
    with pytest.raises(BadDataError, match=f"{name!r}.*{message}"):
        adapter_class(name)


def test_a_plugin_cannot_replace_a_built_in_adapter(faulty_plugins):
    assert adapter_class("tariff") is TariffAdapter
