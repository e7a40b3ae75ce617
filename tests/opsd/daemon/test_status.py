"""`opsd status` and the metrics, beside a daemon's lock and heartbeat."""

import re
from unittest import mock

import pytest

from opsd.daemon.metrics import write_metrics
from opsd.store.lock import sole_daemon
from tests.desk import instant, unit
from tests.opsd.daemon.support import Ticks, hours

TODAY, TOMORROW = "2026-01-15", "2026-01-16"
NOW = f"{TODAY}T17:00+01:00"


@pytest.fixture
def heartbeat(desk):
    with mock.patch("time.time", lambda: instant(NOW)), sole_daemon(desk.database) as beating:
        beating.beat("waiting", [])
        yield beating


def problems(desk, at=NOW):
    result = desk.json("status", at=at, status=1)
    assert result["healthy"] is False
    return result["problems"]


def test_before_anything_ran_it_says_what_to_do_and_makes_no_file(desk):
    desk.write()
    assert problems(desk, f"{TODAY}T10:00+01:00") == [
        "the daemon is not running; start it: systemctl start opsd",
        f"{TODAY} has no schedule; run `opsd solve --date {TODAY}`",
    ]
    assert [path.name for path in desk.folder.iterdir()] == ["opsd.toml"]


def test_one_who_may_not_look_is_not_told_that_the_daemon_is_down(desk, heartbeat):
    desk.write()
    with mock.patch("os.access", return_value=False):  # root may look anywhere
        out = desk.run("status", at=NOW).out
    assert "daemon    unknown" in out
    assert "not running" not in out


def test_a_healthy_site_on_one_screen(desk, heartbeat):
    Ticks(desk, site={"currency": "EUR"}).at(NOW)
    result = desk.run("status", at=NOW)
    assert result.status == 0
    assert re.sub(r"pid \d+", "pid N", result.out).splitlines() == [
        "HEALTHY  Test site  2026-01-15 17:00 Europe/Berlin",
        "",
        "daemon    running since 2026-01-15 17:00, pid N; waiting",
        "today     2026-01-15 from 17:00  load met, revision 1 by daemon",
        "          cost 700.00 EUR, risk 0, curtailed 0.0 MWh",
        "tomorrow  2026-01-16  load met, revision 1 by daemon",
        "          cost 2,400 EUR, risk 0, curtailed 0.0 MWh",
        "next      day-ahead run at 2026-01-16 16:00, in 23 h",
        "last run  2026-01-15 17:00  day-ahead for 2026-01-16: revision 1",
    ]


def test_a_failed_run_is_shown_with_its_cause_until_the_day_is_planned(desk, heartbeat):
    series = {"load": desk.rows("load", hours(TODAY, [1] * 24))}
    Ticks(desk, load={"series": "load"}, series=series).at(f"{TODAY}T16:00+01:00", NOW)
    assert problems(desk) == [
        f"{TOMORROW} has no schedule; the daemon failed to solve it, and keeps trying"
    ]
    words = " ".join(desk.run("status", at=NOW).out.split())
    assert f"failed day-ahead for {TOMORROW}, 2 attempts, last at {TODAY} 17:00: series" in words
    assert "overdue by 60 min" in words

    desk.rows("load", hours(TOMORROW, [1] * 24))
    desk.json("solve", at=NOW)
    assert desk.json("status", at=NOW)["failures"] == []


def test_a_broken_outage_is_a_problem_until_the_schedule_is_replaced(desk, heartbeat):
    ticks = Ticks(desk, unit=[unit()])
    ticks.at(NOW)
    desk.run("outage", "add", "hydro", "--start", "now", "--end", f"{TODAY}T19:00", at=NOW)
    assert problems(desk) == [
        f"the schedule of {TODAY} breaks outage 1 of hydro at 17:00; a solve is running"
    ]
    assert f"{TODAY} from 17:00  OUT OF DATE, revision 1" in desk.run("status", at=NOW).out
    ticks.at(NOW)
    result = desk.run("status", at=NOW)
    assert result.status == 0
    assert f"outage 1  hydro out, {TODAY} 17:00 to {TODAY} 19:00" in result.out


def test_a_shortfall_and_a_fallback_are_notices(desk, heartbeat):
    spare = desk.profile("spare", [1] * 18 + [6] + [1] * 5)
    series = {"load": spare | {"path": "gone.csv", "fallback": "spare"}, "spare": spare}
    Ticks(desk, load={"series": "load"}, series=series).at(NOW)
    notices = desk.json("status", at=NOW)["notices"]
    assert notices[0] == f"{TODAY} has 1 MWh unserved still to come"
    assert notices[1].startswith(f"{TODAY} uses a fallback for series 'load'")
    assert "SHORTFALL" in desk.run("status", at=NOW).out


def test_a_silent_daemon_and_its_own_troubles_are_problems(desk, heartbeat):
    Ticks(desk, publish=None).at(NOW)
    heartbeat.beat("waiting", ["a long story " * 20])
    heartbeat.beat("waiting", ["the disk is full"])
    assert problems(desk, f"{TODAY}T17:05+01:00") == [
        "the disk is full",
        "the daemon has been silent for 5 min; restart it",
    ]


def test_a_webhook_that_is_down_becomes_a_problem_after_an_hour(desk, heartbeat):
    Ticks(desk).at(f"{TODAY}T16:30+01:00")
    assert desk.json("status", at=NOW)["notices"] == ["2 webhook messages not delivered for 30 min"]
    desk.query("UPDATE outbox SET created_at = '2026-01-15T14:00:00+00:00'")
    assert problems(desk) == ["2 webhook messages not delivered for 2 h"]


def test_users_text_stays_text_on_the_screen_and_out_of_the_metrics(desk, heartbeat):
    name = '[red]a"}\\ 1'
    tables = {"site": {"name": name}, "unit": [unit(name=name)]}
    Ticks(desk, **tables, publish={"metrics_file": "m/opsd.prom"}).at(NOW)
    desk.query("UPDATE revisions SET author = ?", "\x1b[2J")
    out = desk.run("status", at=NOW).out
    assert name in out
    assert "\x1b" not in out

    write_metrics(desk.site(), instant(NOW))
    lines = (desk.folder / "m/opsd.prom").read_text().splitlines()
    samples = dict(line.split(" ") for line in lines if not line.startswith("#"))
    assert all(re.fullmatch(r'opsd_[a-z_]+(\{day="(today|tomorrow)"\})?', key) for key in samples)
    assert {f"# TYPE {key.partition('{')[0]} gauge" for key in samples} <= set(lines)
    values = {key: float(value) for key, value in samples.items()}
    assert values["opsd_healthy"] == values['opsd_schedule_revision{day="today"}'] == 1
    assert values['opsd_schedule_cost{day="tomorrow"}'] == pytest.approx(-24 * 3 * 50)
    assert values["opsd_updated_timestamp_seconds"] == instant(NOW)


def test_a_surplus_is_called_over_generation(desk, heartbeat):
    Ticks(desk, unit=[unit(min_mw=3)], storage=None, grid=None, load={"series": 1}).at(NOW)
    for command in ("status", "log"):
        out = desk.run(command, at=NOW).out
        assert "OVER-GENERATION" in out
        assert "SHORTFALL" not in out
