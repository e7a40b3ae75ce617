"""`opsd run` as a process: what systemd hears, signals, and the journal."""

import os
import signal
import time
from pathlib import Path

import pytest

from opsd.daemon.notify import notify, watchdog_s
from tests.desk import unit
from tests.loopback import Answer, LoopbackServer, Raw
from tests.opsd.daemon.support import (
    QUICK,
    Daemon,
    Supervisor,
    hourly,
    midday_zone,
    reasons,
    service,
    wait_for,
    write_lock,
)

HANGING = Raw(b"HTTP/1.0 200 OK\r\n\r\n", drip=b" ")


def write(desk, **tables):
    desk.write(**{"site": midday_zone(), "solver": QUICK} | tables)


def load_from(server):
    return {"load": {"series": "load"}, "series": {"load": service(server.url, timeout_s=120)}}


def watched_by(supervisor):
    return {"NOTIFY_SOCKET": supervisor.address, "WATCHDOG_USEC": "300000"}


def test_a_day_under_systemd(desk):
    ready_when_asked = []

    def forecast(request):
        ready_when_asked.append(wait_for(lambda: systemd.told("READY")))
        return Answer(hourly(request))

    with Supervisor() as systemd, LoopbackServer(forecast) as source, LoopbackServer() as hook:
        outputs = {"directory": "out", "metrics_file": "opsd.prom", "webhook_url": "env:HOOK"}
        write(desk, **load_from(source), unit=[unit()], publish=outputs)
        metrics = desk.folder / "opsd.prom"
        with Daemon(desk, env=watched_by(systemd) | {"HOOK": hook.url}) as daemon:
            daemon.settles()
            assert systemd.messages[0]["READY"] == "1"
            assert ready_when_asked == [["1"]]
            wait_for(lambda: systemd.told("STATUS")[-1].startswith("healthy; "))
            assert any(text.startswith("solving ") for text in systemd.told("STATUS"))
            wait_for(lambda: metrics.exists() and "\nopsd_healthy 1\n" in metrics.read_text())
            assert desk.json("status")["daemon"]["pid"] == daemon.process.pid

            second = desk.process("run")
            assert second.status == 1
            assert f"(pid {daemon.process.pid}) is already running" in second.err

            desk.json("outage", "add", "hydro", "--start", "now", "--end", "2199-01-01")
            wait_for(lambda: reasons(desk) == ["catch-up", "outage"])
            daemon.settles()

            # An operator's revision is announced by the daemon, which alone has the secret.
            desk.json("solve")
            wait_for(lambda: len(hook.requests) == 3)
            assert desk.run("backup", "copy.db").status == 0
            assert daemon.stop() == 0
    assert systemd.told("STOPPING") == ["1"]
    assert [request.json()["reason"] for request in hook.requests] == reasons(desk)
    assert len(list((desk.folder / "out").iterdir())) == 4
    assert "\nopsd_daemon_running 0\n" in metrics.read_text()
    assert desk.json("status", status=1)["running"] is False
    assert daemon.out.count("\nDispatch ") == 2
    assert daemon.out.isascii()
    assert "\x1b" not in daemon.out
    assert max(map(len, daemon.out.splitlines())) <= 80
    assert "error" not in daemon.err


def test_sighup_takes_a_good_site_file_and_keeps_the_old_one_for_a_wrong_one(desk):
    write(desk)
    desk.json("solve", "--date", "today")
    good = desk.config.read_text()
    with Supervisor() as systemd, Daemon(desk, env=watched_by(systemd)) as daemon:
        daemon.settles()
        for text, complaint in (
            (good + "lod = 1\n", "did you mean 'load'"),
            (good + 'database = {path = "other.db"}\n', "takes a restart"),
            (good + 'database = {path = "~nobody-at-all/x.db"}\n', "the reload failed"),
        ):
            desk.config.write_text(text)
            reloads = len(systemd.told("READY"))
            daemon.process.send_signal(signal.SIGHUP)
            wait_for(lambda before=reloads: len(systemd.told("READY")) > before)
            daemon.says(complaint)
        desk.config.write_text(good)
        wait_for(lambda: "the old site file stays" in str(daemon.health()["problems"]))

        write(desk, load={"series": 2}, daemon={"day_ahead_at": "00:00"})
        daemon.process.send_signal(signal.SIGHUP)
        daemon.settles()
        daemon.process.send_signal(signal.SIGINT)
        assert daemon.process.wait() == 0
    assert desk.json("show", "--date", "tomorrow")["inputs"]["load_mw"] == [2] * 24
    assert len(systemd.told("RELOADING")) == len(systemd.told("MONOTONIC_USEC")) == 4
    assert len(systemd.told("READY")) == 5


def test_a_long_run_keeps_the_watchdog_fed_and_sigterm_ends_it(desk):
    with Supervisor() as systemd, LoopbackServer(HANGING) as source:
        write(desk, **load_from(source))
        with Daemon(desk, "service.HANG_S = 0.2", watched_by(systemd)) as daemon:
            wait_for(lambda: source.requests)
            pings = len(systemd.told("WATCHDOG"))
            wait_for(lambda: len(systemd.told("WATCHDOG")) > pings + 6)
            (worker,) = daemon.workers()
            assert daemon.stop() == 0
    assert not Path(f"/proc/{worker}").exists()
    assert desk.query("SELECT * FROM runs") == []


def test_a_hung_daemon_starves_the_watchdog_and_still_stops_cleanly(desk):
    def falls_silent():
        pings = len(systemd.told("WATCHDOG"))
        time.sleep(0.6)
        return len(systemd.told("WATCHDOG")) == pings

    write(desk)
    desk.json("solve", "--date", "today")
    write(desk, publish={"directory": "out"})
    prelude = "service.HANG_S, service._STOP_WAIT_S = 0.5, 0.1"
    with (
        write_lock(desk),
        Supervisor() as systemd,
        Daemon(desk, prelude, watched_by(systemd)) as daemon,
    ):
        wait_for(lambda: systemd.told("READY"))
        wait_for(falls_silent)
        assert daemon.stop() == 0


def test_a_source_that_hangs_fails_the_run_at_its_deadline(desk):
    with LoopbackServer(HANGING) as source:
        write(desk, **load_from(source), daemon={"run_deadline_s": 1})
        with Daemon(desk) as daemon:
            (failure,) = wait_for(lambda: daemon.health()["failures"])
            assert "passed its deadline of 1 s" in failure["message"]
            assert daemon.workers() == []
            assert daemon.stop() == 0


def test_the_journal_gets_a_level_on_every_line_and_none_from_a_name(desk):
    write(desk, site=midday_zone() | {"name": "<0>site"})
    journal = (
        "import os; os.dup2(2, 1); found = os.fstat(2)\n"
        "os.environ['JOURNAL_STREAM'] = f'{found.st_dev}:{found.st_ino}'"
    )
    with Daemon(desk, journal) as daemon:
        daemon.says("LOAD MET")
    assert {line[:3] for line in daemon.err.splitlines()} == {"<6>"}
    assert "\n<6><0>site" in daemon.err


def test_a_report_that_nobody_reads_harms_neither_the_plan_nor_the_exit(desk):
    write(desk, publish={"directory": "out"})
    unread = "import os; reader, writer = os.pipe(); os.dup2(writer, 1); os.close(reader)"
    with Daemon(desk, unread, {"JOURNAL_STREAM": "1:1"}) as daemon:
        daemon.says("Z error: the report could not be written")
        daemon.settles()
        assert daemon.stop() == 0
    assert "Traceback" not in daemon.err


def test_a_wrong_site_file_stops_the_start(desk):
    write(desk, daemon={"day_ahead_at": "25:00"})
    result = desk.process("run")
    assert (result.status, len(result.err.splitlines())) == (2, 1)
    assert "day_ahead_at" in result.err


@pytest.mark.parametrize("abstract", [False, True])
def test_a_status_stays_one_field_whatever_it_holds(monkeypatch, abstract):
    with Supervisor(abstract) as systemd:
        monkeypatch.setenv("NOTIFY_SOCKET", systemd.address)
        notify(STATUS="a\nSTOPPING=1")
    assert systemd.messages == [{"STATUS": "a\\nSTOPPING=1"}]


def test_the_watchdog_of_another_process_is_not_ours(monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", "60000000")
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid()))
    assert watchdog_s() == 60
    monkeypatch.setenv("WATCHDOG_PID", str(os.getppid()))
    assert watchdog_s() is None
