"""`[publish]`: the files and the webhook."""

import json
import os
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import pytest

from opsd.daemon.health import health
from opsd.outputs.alerts import LONGEST_TEXT, deliver
from opsd.outputs.publish import replace_file
from tests.desk import instant
from tests.loopback import Answer, LoopbackServer, Raw, refusing_url
from tests.opsd.daemon.support import (
    QUICK,
    UNSENT,
    Daemon,
    Ticks,
    hourly,
    midday_zone,
    queued,
    service,
)

TODAY, TOMORROW = "2026-01-15", "2026-01-16"
NOW = f"{TODAY}T10:00+01:00"


def write(desk, load=1, **publish):
    series = {"load": desk.profile("load", [1] * 18 + [load] + [1] * 5)}
    desk.write(solver=QUICK, publish=publish, load={"series": "load"}, series=series)


def files(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def shown(desk, day):
    return {f"{day}.{k}": desk.run("show", "--date", day, f"--{k}").out for k in ("csv", "json")}


@contextmanager
def umask(mask):
    before = os.umask(mask)
    try:
        yield
    finally:
        os.umask(before)


def test_the_files_hold_the_schedule_in_force_whoever_solved_it(desk):
    out = desk.folder / "out"
    Ticks(desk, publish={"directory": "out"}).at(NOW)
    assert files(out) == shown(desk, TODAY)

    desk.json("solve", "--dry-run", at=NOW)
    desk.json("solve", "--date", TODAY, "--from", "12:00", at=NOW)
    assert files(out) == shown(desk, TODAY)
    assert len(json.loads(files(out)[f"{TODAY}.json"])["segments"]) == 2

    desk.json("activate", "--date", TODAY, "--revision", 1, at=NOW)
    assert json.loads(files(out)[f"{TODAY}.json"])["revision"] == 3


def test_a_reader_never_meets_a_part_of_a_file(tmp_path):
    path, texts, done = tmp_path / "day.csv", ["a" * 200_000, "b" * 100_000], Event()

    def read_on():
        seen = {path.read_text()}
        while not done.is_set():
            seen.add(path.read_text())
        return seen

    replace_file(path, texts[0])
    with ThreadPoolExecutor() as threads:
        reading = threads.submit(read_on)
        try:
            for text in texts * 8:
                replace_file(path, text)
        finally:
            done.set()
    assert reading.result() <= set(texts)
    assert list(tmp_path.iterdir()) == [path]


def test_files_and_folders_are_open_to_their_readers_whatever_the_umask(desk):
    write(desk, directory="scada/in")
    desk.folder.chmod(0o770)
    with umask(0o077):
        desk.json("solve", at=NOW)
    made = ["scada", "scada/in", f"scada/in/{TOMORROW}.csv"]
    assert [stat.S_IMODE((desk.folder / p).stat().st_mode) for p in made] == [0o775, 0o775, 0o644]


def test_a_reply_that_an_operator_cached_is_open_to_the_daemon(desk):
    desk.folder.chmod(0o770)
    with LoopbackServer(lambda request: Answer(hourly(request))) as source, umask(0o077):
        desk.write(solver=QUICK, load={"series": "load"}, series={"load": service(source.url)})
        desk.json("solve", at=NOW)
    cache = desk.folder / "opsd.db.cache"
    modes = [stat.S_IMODE(path.stat().st_mode) for path in (cache, *cache.iterdir())]
    assert modes == [0o770, 0o660]


def test_the_draft_of_a_killed_process_is_cleared_away(desk):
    write(desk, directory="out")
    (desk.folder / "out").mkdir()
    (desk.folder / "out" / f".{TOMORROW}.csv.1.tmp").touch()
    desk.json("solve", at=NOW)
    assert files(desk.folder / "out") == shown(desk, TOMORROW)


def test_what_an_operator_could_not_publish_the_daemon_does(desk):
    ticks, out = Ticks(desk, publish={"directory": "out"}), desk.folder / "out"
    out.touch()
    result = desk.run("solve", "--date", TODAY, at=NOW)
    assert result.status == 1
    assert f"cannot publish {TODAY} in {out}" in result.err
    assert "LOAD MET" in result.out
    out.unlink()
    assert ticks.at(NOW) == []
    assert files(out) == shown(desk, TODAY)


def test_a_new_folder_that_cannot_be_written_is_alerted_and_tried_until_it_can(desk):
    Ticks(desk, publish={"directory": "old"}).at(NOW)
    ticks, out = Ticks(desk, publish=UNSENT | {"directory": "out"}), desk.folder / "out"
    out.touch()
    ticks.at(NOW, f"{TODAY}T10:01+01:00", f"{TODAY}T10:20+01:00")
    report = health(desk.site(), instant(NOW))
    assert f"the schedule of {TODAY} is not published in {out}" in report["problems"]
    assert "check the folder" in report["failures"][0]["message"]
    assert len(queued(desk, "publish_failed")) == 1

    out.unlink()
    ticks.at(f"{TODAY}T10:21+01:00")
    assert files(out) == shown(desk, TODAY)
    assert health(desk.site(), instant(NOW))["failures"] == []


def test_without_a_daemon_the_command_sends_the_messages_and_writes_the_metrics(desk):
    with LoopbackServer() as hook:
        write(desk, load=6, webhook_url=hook.url, metrics_file="opsd.prom")
        desk.json("solve", at=NOW, status=3)
    schedule, shortfall = (request.json() for request in hook.requests)
    assert schedule == {
        "id": 1,
        "at": f"{TODAY}T09:00:00+00:00",
        "event": "schedule",
        "site": "Test site",
        "date": TOMORROW,
        "text": f"Test site: {TOMORROW} has a new schedule, revision 1 (manual)",
        "revision": 1,
        "start": f"{TOMORROW}T00:00:00+01:00",
        "status": "shortfall",
        "cost": pytest.approx(2800),
        "risk": 0,
        "gap": pytest.approx(0, abs=1e-4),
        "reason": "manual",
    }
    assert (shortfall["event"], shortfall["unserved_mwh"]) == ("shortfall", pytest.approx(1))
    assert "from 18:00 to 19:00" in shortfall["text"]
    assert 'opsd_schedule_revision{day="tomorrow"} 1' in (desk.folder / "opsd.prom").read_text()


def test_a_shortfall_is_news_again_only_at_another_size_or_after_it_was_mended(desk):
    for load in (6, 6.01, 9, 1, 6):
        write(desk, load, **UNSENT)
        desk.run("solve", at=NOW)
    assert [message["revision"] for message in queued(desk, "shortfall")] == [1, 3, 5]


def test_a_message_stays_short(desk):
    series = {"load": desk.profile("load", [1, 6] * 48)}
    tables = {"site": {"step_minutes": 15}, "load": {"series": "load"}, "series": series}
    desk.write(solver=QUICK, publish=UNSENT, **tables)
    desk.json("solve", at=NOW, status=3)
    assert len(queued(desk, "shortfall")[0]["text"]) == LONGEST_TEXT


def test_a_receivers_downtime_loses_nothing_and_is_not_hammered(desk):
    with LoopbackServer(Answer(status=503)) as hook:
        Ticks(desk, publish={"webhook_url": hook.url}).at(f"{TODAY}T17:00+01:00")
        site, start = desk.site(), instant(NOW)
        for seconds in range(0, 300, 2):
            deliver(site, start + seconds)
        assert [request.json()["id"] for request in hook.requests] == [1] * 9

        hook.play(Answer(status=204))
        for seconds in (-3600, -3500):  # the clock has been set back, too
            assert deliver(site, start + seconds) is None
    assert [request.json()["id"] for request in hook.requests[9:]] == [1, 2]


def test_two_senders_send_a_message_once(desk):
    def meanwhile(_):
        deliver(desk.site(), instant(NOW) + 1)
        return Answer()

    with LoopbackServer(meanwhile, Answer()) as hook:
        Ticks(desk, publish={"webhook_url": hook.url}).at(NOW)
        deliver(desk.site(), instant(NOW))
    assert len(hook.requests) == 1


def test_a_receiver_that_never_answers_is_given_up_on(desk, monkeypatch):
    monkeypatch.setattr("opsd.outputs.alerts.TIMEOUT_S", 0.1)
    with LoopbackServer(Raw(drip=b"")) as hook:
        write(desk, webhook_url=hook.url)
        result = desk.run("solve")
    assert result.status == 0
    assert "the receiver sent no whole reply within 0.1 s; the message waits" in result.err


@pytest.mark.parametrize("trouble", ["refused", "echoed", "redirected", "no address"])
def test_no_part_of_the_address_is_shown_or_stored(desk, trouble):
    def echo(request):
        status = 302 if trouble == "redirected" else 500
        return Answer(request.target, status, {"Location": request.target})

    with refusing_url() as refusing, LoopbackServer(echo) as hook:
        url = {"refused": refusing, "no address": "127.0.0.1"}.get(trouble, hook.url)
        (desk.folder / "hook").write_text(f"{url}/s3cr3t?key=s3cr3t\n")
        write(desk, webhook_url="file:hook", metrics_file="out/opsd.prom", directory="out")
        commands = ["solve"], ["status"], ["status", "--json"], ["systemd-unit"]
        results = [desk.run(*words) for words in commands]
    assert "the webhook failed" in results[0].err
    assert "the webhook failed" in results[2].out
    everything = f"{results} {files(desk.folder / 'out')} {desk.database.read_bytes()}"
    assert "s3cr3t" not in everything
    assert "127.0.0.1" not in everything


def test_the_daemon_logs_a_receivers_downtime_once_and_sends_what_waited(desk):
    with LoopbackServer(Answer(status=500), Answer(status=500), Answer()) as hook:
        desk.write(site=midday_zone(), solver=QUICK, publish=UNSENT)
        desk.json("solve", "--date", "today")
        desk.write(site=midday_zone(), publish={"webhook_url": f"{hook.url}/s3cr3t"})
        with Daemon(
            desk, "import opsd.outputs.alerts; opsd.outputs.alerts._LONGEST_PAUSE_S = 0"
        ) as daemon:
            daemon.says("the webhook takes messages again")
    assert daemon.err.count("the receiver answered 500") == 1
    assert "s3cr3t" not in daemon.err
    assert desk.query("SELECT count(*) FROM outbox WHERE delivered_at IS NULL") == [(0,)]
