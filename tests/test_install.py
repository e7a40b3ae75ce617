"""opsd as users install it, run from outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.shared import ROOT


def run(*words, folder, env=None):
    done = subprocess.run(
        [sys.executable, *words], cwd=folder, env=env, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(folder):
    run("-m", "build", "--no-isolation", "--outdir", folder, ROOT, folder=folder)
    return next(folder.glob("*.whl"))


def git_url(_):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_has_its_examples_and_solves(tmp_path, source):
    target = tmp_path / "installed"
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    run("-m", "pip", "install", *offline, "--target", target, source(tmp_path), folder=tmp_path)
    there = {"folder": tmp_path, "env": os.environ | {"PYTHONPATH": str(target)}}
    where = "from opsd.site.examples import config_folder; print(config_folder())"
    assert run("-c", where, **there).startswith(str(target))
    script = target / "bin" / "opsd"
    assert "LOAD MET" in run(script, "demo", **there)
    run(script, "init", **there)
    assert "revision 1" in run(script, "solve", "--config", "opsd.toml", **there)
    assert "Type=notify" in run(script, "systemd-unit", "--config", "opsd.toml", **there)
