"""Crashes, crowds, locks, full disks and damage, each with real processes."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from opsd.store.database import open_database
from tests.loopback import Answer, LoopbackServer, Raw
from tests.opsd.daemon.support import (
    PATIENCE_S,
    QUICK,
    UNSENT,
    Daemon,
    hourly,
    midday_zone,
    reasons,
    service,
    wait_for,
    write_lock,
)
from tests.shared import ROOT

DAY = "2126-01-15"


def run_in(desk, *command):
    env = os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}
    options = {"capture_output": True, "text": True, "timeout": 5 * PATIENCE_S}
    return subprocess.run(command, cwd=desk.folder, env=env, **options)


def test_kill_9_at_any_statement_leaves_a_whole_revision_or_none(desk):
    desk.write(solver=QUICK, publish=UNSENT)
    done = run_in(desk, sys.executable, "-m", "tests.opsd.store.kill_points")
    *killed, whole = map(json.loads, done.stdout.splitlines())
    assert whole == [0, "ok", [1, 24, 24, 1, 1, 1]], done.stderr
    assert len(killed) > 20
    assert all(found == [-9, "ok", [0] * 6] or found[1:] == whole[1:] for found in killed)


def test_a_daemon_that_was_killed_in_a_run_is_replaced_at_once_and_runs_it_again(desk):
    with LoopbackServer(Raw(drip=b""), lambda request: Answer(hourly(request))) as source:
        series = {"load": service(source.url, timeout_s=120)}
        desk.write(site=midday_zone(), solver=QUICK, load={"series": "load"}, series=series)
        with Daemon(desk) as killed:
            wait_for(lambda: source.requests)
            (orphan,) = killed.workers()
            killed.process.kill()
            killed.process.wait()
            try:
                assert killed.health()["running"] is False
                with Daemon(desk) as daemon:
                    daemon.settles()
            finally:
                os.kill(orphan, signal.SIGKILL)
    assert reasons(desk) == ["catch-up"]


def test_four_solves_at_once_on_a_new_database_all_succeed(desk):
    desk.write(solver=QUICK, publish={"directory": "out"})
    solves = [desk.start("solve", "--date", DAY, "--json") for _ in range(4)]
    outputs = [solve.communicate(timeout=PATIENCE_S) for solve in solves]
    assert [solve.returncode for solve in solves] == [0] * 4, outputs
    assert sorted(json.loads(out)["revision"] for out, _ in outputs) == [1, 2, 3, 4]
    assert desk.query("SELECT count(*) FROM steps") == [(4 * 24,)]
    assert json.loads((desk.folder / "out" / f"{DAY}.json").read_text())["revision"] == 4


def test_while_the_database_is_locked_for_10_s_reads_work_and_writes_wait(desk):
    desk.write(site=midday_zone(), solver=QUICK)
    desk.json("solve", "--date", DAY)
    with ExitStack() as stack:
        with write_lock(desk):
            locked_at = time.monotonic()
            daemon = stack.enter_context(Daemon(desk))
            solve = stack.enter_context(desk.start("solve", "--date", DAY, "--json"))
            assert desk.json("show", "--date", DAY)["revision"] == 1
            daemon.says("solving it")
            time.sleep(max(locked_at + 10 - time.monotonic(), 0))
            assert solve.poll() is None
            assert desk.json("status", status=1)["running"] is True
        assert json.loads(solve.communicate(timeout=PATIENCE_S)[0])["revision"] == 2
        daemon.settles()
    assert sorted(reasons(desk)) == ["catch-up", "manual", "manual"]
    assert "error" not in daemon.err


ON_A_SMALL_DISK = """
mount -t tmpfs -o size=1m small disk && cp opsd.db disk/ || exit 77
cat /dev/zero > disk/filler 2> /dev/null
truncate -s -40K disk/filler
"$0" -m opsd solve --date 2126-01-15 --json; echo "status $?" >&2
rm disk/filler
"$0" -m opsd solve --date 2126-01-15 --json
"""


def test_a_full_disk_fails_a_solve_with_a_message_and_loses_nothing(desk):
    namespace = "unshare", "--map-root-user", "--mount"
    if not shutil.which("unshare") or run_in(desk, *namespace, "true").returncode:
        pytest.skip("a small disk takes a mount namespace, which this system does not allow")
    desk.write(solver=QUICK)
    desk.json("solve", "--date", DAY)
    desk.write(solver=QUICK, database={"path": "disk/opsd.db"})
    (desk.folder / "disk").mkdir()
    done = run_in(desk, *namespace, "sh", "-c", ON_A_SMALL_DISK, sys.executable)
    if done.returncode == 77:
        pytest.skip("this system allows no tmpfs in a mount namespace")
    message, status = done.stderr.splitlines()
    assert "disk is full; nothing was lost; free some disk space" in message
    assert status == "status 1"
    assert json.loads(done.stdout)["revision"] == 2


def test_a_daemon_that_cannot_write_says_so_and_goes_on_once_it_can(desk):
    """A limit on the size of its files stands in for the disk: it can be lifted from outside."""
    desk.write(site=midday_zone(), solver=QUICK)
    desk.json("solve", "--date", DAY)
    _, most = resource.getrlimit(resource.RLIMIT_FSIZE)
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, {most}))"
    # Held open, so that the index of the WAL is there already and reading needs no room.
    with open_database(desk.database), Daemon(desk, limit) as daemon:
        wait_for(lambda: "free space" in str(daemon.health()["problems"]))
        assert reasons(desk) == ["manual"]
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (most, most))
        daemon.process.send_signal(signal.SIGHUP)
        daemon.settles()
    assert reasons(desk) == ["manual", "catch-up"]


def test_damage_deep_in_the_database_stops_the_daemons_start_and_a_backup(desk):
    desk.write(solver=QUICK)
    desk.json("solve", "--date", DAY)
    [(page,)] = desk.query("SELECT rootpage FROM sqlite_master WHERE name = 'front'")
    with desk.database.open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(b"\xff" * 4096)
    before = desk.database.read_bytes()
    for result in (desk.process("run"), desk.run("backup", "copy.db")):
        assert (result.status, len(result.err.splitlines())) == (1, 1)
        assert f"the database {desk.database}" in result.err
        assert "it is damaged" in result.err
    assert desk.database.read_bytes() == before
    assert not (desk.folder / "copy.db").exists()


def test_a_daemon_outlives_damage_to_its_database_and_writes_nothing_over_it(desk):
    desk.write(site=midday_zone(), solver=QUICK, publish={"metrics_file": "opsd.prom"})
    desk.json("solve", "--date", "today")
    metrics = desk.folder / "opsd.prom"
    with Daemon(desk) as daemon:
        daemon.settles()
        wait_for(lambda: "\nopsd_healthy 1\n" in metrics.read_text())
        with desk.database.open("r+b") as file:
            file.write(b"rubbish\n" * 1000)
        damaged = desk.database.read_bytes()
        daemon.says("it is damaged")
        wait_for(lambda: "\nopsd_healthy 0\n" in metrics.read_text())
        assert daemon.stop() == 0
    assert desk.database.read_bytes() == damaged
