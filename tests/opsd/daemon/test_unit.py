"""`opsd systemd-unit`."""

import grp
import os
import pwd
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from opsd.daemon.access import obstacles

needs_systemd = pytest.mark.skipif(
    not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed"
)
ODD = 'a b%n $HOME "q" \\ ;é[1]'


def settings(result, key):
    assert result.status == 0, result.err
    return re.findall(rf"^{key}=(.*)$", result.out, re.MULTILINE)


def in_odd_folder(desk):
    outputs = {"directory": "out", "webhook_url": "credential:hook"}
    desk.write(publish=outputs, database={"path": "/var/lib/opsd/opsd.db"})
    (desk.folder / ODD).mkdir()
    return desk.run("systemd-unit", "--config", desk.config.rename(desk.folder / ODD / "opsd.toml"))


@needs_systemd
def test_systemd_finds_no_fault_in_it_and_scores_it_3_or_lower(desk):
    path = desk.folder / "opsd.service"
    path.write_text(in_odd_folder(desk).out)
    verified, scored = (
        subprocess.run(["systemd-analyze", *words, path], capture_output=True, text=True)
        for words in (["verify"], ["security", "--offline=true"])
    )
    assert verified.returncode == 0
    assert "opsd.service" not in verified.stdout + verified.stderr
    assert float(re.search(r"exposure level for opsd.service: (\S+)", scored.stdout)[1]) <= 3.0


def test_each_setting_gets_a_path_in_the_spelling_that_it_takes(desk):
    result, folder = in_odd_folder(desk), desk.folder
    quoted = rf"{folder}/a b%%n $HOME \"q\" \\ ;é[1]"
    (command,) = settings(result, "ExecStart")
    assert command.startswith(str(Path(sys.executable).parent))
    assert command.endswith(f' run --config "{quoted.replace("$", "$$")}/opsd.toml"')
    assert settings(result, "ReadWritePaths") == ["-/var/lib/opsd", f'"-{quoted}/out"']
    assert settings(result, "LoadCredential") == [
        rf'hook:{folder}/a b%%n $HOME "q" \ ;é[1]/credentials/hook'
    ]
    assert settings(result, "EnvironmentFile") == [
        rf'-{folder}/a b%%n $HOME "q" \\ ;é\[1\]/opsd.env'
    ]
    assert settings(result, "StateDirectory") == ["opsd"]


def test_the_state_folder_is_claimed_only_by_a_site_that_uses_it(desk):
    desk.write()
    assert settings(desk.run("systemd-unit"), "StateDirectory") == []


@pytest.mark.parametrize(
    ("tables", "home", "private_tmp"),
    [
        ({}, "yes", "yes"),
        ({"publish": {"directory": "/home/scada/in"}}, "read-only", "yes"),
        ({"publish": {"webhook_url": "file:/home/ops/hook"}}, "read-only", "yes"),
        ({"publish": {"metrics_file": "/var/tmp/metrics/opsd.prom"}}, "yes", "no"),
        (
            {"series": {"x": {"adapter": "file", "path": "/home/ops/x.csv", "column": "x"}}},
            "read-only",
            "yes",
        ),
    ],
)
def test_homes_and_tmp_are_hidden_unless_the_site_uses_them(
    desk, monkeypatch, tables, home, private_tmp
):
    # Wherever the checkout and the test's folder lie must not count.
    monkeypatch.setattr("opsd.daemon.unit._HOMES", ("/home/scada", "/home/ops"))
    monkeypatch.setattr("opsd.daemon.unit._TEMPORARY", ("/var/tmp/metrics",))
    desk.write(**tables)
    result = desk.run("systemd-unit")
    assert settings(result, "ProtectHome") + settings(result, "PrivateTmp") == [home, private_tmp]


def test_credentials_are_loaded_and_no_part_of_a_secret_is_taken_for_one(desk):
    source = {"adapter": "http-json", "times": "t", "values": "v"}
    source["url"] = "https://prices.invalid/?key={credential:key}"
    source["headers"] = {"Authorization": "Bearer credential:token"}
    hook = "https://my-credential:hunter2@hook.invalid/"
    desk.write(series={"price": source}, publish={"webhook_url": hook})
    result = desk.run("systemd-unit")
    assert [line.partition(":")[0] for line in settings(result, "LoadCredential")] == [
        "key",
        "token",
    ]
    assert "hunter2" not in result.out + result.err
    assert f"will not start without {desk.folder}/credentials/key" in result.err


def test_what_would_become_a_setting_of_its_own_is_refused(desk, monkeypatch):
    desk.write()
    (desk.folder / "a\nUser=root").mkdir()
    shutil.copy(desk.config, "a\nUser=root")
    for words in (["--user", "x\nUser=root"], ["--config", "a\nUser=root/opsd.toml"]):
        result = desk.run("systemd-unit", *words)
        assert (result.status, result.out, len(result.err.splitlines())) == (2, "", 1)
    monkeypatch.setattr("sys.executable", "/opt/o'psd/bin/python")
    assert "install opsd in another folder" in desk.run("systemd-unit").err


def test_it_warns_of_a_missing_account_and_of_a_folder_that_the_service_cannot_make(desk):
    outputs = {"directory": "for scada", "metrics_file": "for scada/metrics/opsd.prom"}
    desk.write(publish=outputs, database={"path": "/var/lib/opsd/opsd.db"})
    result = desk.run("systemd-unit", "--user", "nobody-at-all")
    assert result.status == 0
    assert "adduser --system --group nobody-at-all" in result.err
    assert re.findall("-m 2775 (.*)`", result.err) == [f"'{desk.folder}/for scada'"]


def test_it_warns_of_a_folder_that_shuts_the_account_out(desk):
    stranger = next(one for one in pwd.getpwall() if one.pw_uid not in (0, os.getuid()))
    desk.write()
    desk.folder.chmod(0o700)
    found = obstacles(desk.site(), stranger.pw_name, grp.getgrgid(stranger.pw_gid).gr_name)
    assert next(found).startswith(f"{stranger.pw_name} cannot ")
    me = pwd.getpwuid(os.getuid())
    assert list(obstacles(desk.site(), me.pw_name, grp.getgrgid(me.pw_gid).gr_name)) == []
