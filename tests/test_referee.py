"""Real output before the independent referee, which runs as a process of its own."""

import json
import shutil
import subprocess
import sys

import pytest

from benchmarks.days import KINDS, LINEAR, generate
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared


def judged(desk, day, *flags, quick=False):
    result = desk.run("solve", "--date", day, "--json", "--with-front", *flags)
    assert result.status in (0, 3), result.err
    (desk.folder / "run.json").write_text(result.out)
    referee = [sys.executable, SHARED / "tools" / "referee.py", *["--quick"] * quick]
    done = subprocess.run([*referee, desk.config, "run.json"], capture_output=True, check=False)
    verdict = json.loads(done.stdout)
    assert verdict["faults"] == []
    return verdict


def use_case(desk, name):
    shutil.copytree(SHARED / "cases" / name, desk.folder, dirs_exist_ok=True)
    desk.folder.chmod(0o700)
    desk.config.write_bytes((desk.folder / "site.toml").read_bytes())


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_day(desk, kind):
    sample = generate(kind, seed=1)
    sample.write(desk.folder)
    # Tracing a mixed-integer front takes the referee longer than the suite may.
    verdict = judged(desk, sample.day, quick=kind not in LINEAR)
    assert verdict["gap"] <= (1e-4 if kind in LINEAR else 1e-3)
    if kind in LINEAR:
        assert verdict["hypervolume_share"] >= 0.99
        assert verdict["movement_mw"] <= 1.1 * verdict["least_movement_among_equals_mw"]


@pytest.mark.parametrize(
    ("kind", "share"), [("plain", 0.98), ("water-short", 0.95), ("shortfall", 0.98)]
)
def test_the_search_alone(desk, kind, share):
    sample = generate(kind, seed=1)
    sample.write(desk.folder)
    assert judged(desk, sample.day, "--method", "atm-pure")["hypervolume_share"] >= share


def test_the_reference_day(desk):
    use_case(desk, "tibet-winter")
    assert judged(desk, "2026-01-15")["gap"] <= 1e-4


def test_real_days(desk):
    use_case(desk, "real-year")
    for day in ("2024-03-30", "2024-03-31", "2024-05-12", "2024-10-27", "2024-12-12"):
        assert judged(desk, day, quick=True)["gap"] <= 1e-4
