"""Which alerts are raised, and what becomes of a message that is refused."""

import pytest

from opsd.daemon.health import health
from opsd.outputs.alerts import alert, alert_failed_reload, deliver
from opsd.store.database import open_database, writing
from opsd.timeline import local_date
from tests.desk import battery, instant
from tests.loopback import Answer, LoopbackServer
from tests.opsd.daemon.support import QUICK, UNSENT, Ticks, hours, queued

TODAY, TOMORROW = "2026-01-15", "2026-01-16"
NOW = f"{TODAY}T10:00+01:00"


def alerts(desk, at=NOW):
    return [one for one in desk.json("log", "--since", TODAY, at=at) if one["kind"] == "alert"]


def solve(desk, short_mw, day=TOMORROW, at=NOW):
    """The grid gives 5 MW, and the load is above that by so much in each hour named."""
    load = [5 + short_mw[hour] if hour in short_mw else 1 for hour in range(24)]
    desk.write(solver=QUICK, load={"series": "load"}, series={"load": desk.profile("load", load)})
    before = len(alerts(desk, at))
    desk.json("solve", "--date", day, at=at, status=3 if short_mw else 0)
    return [one["event"] for one in alerts(desk, at)[before:]]


@pytest.mark.parametrize(
    ("then", "events"),
    [
        ({18: 2, 19: 2}, []),
        ({18: 2, 19: 1.5}, []),
        ({3: 2, 4: 2}, ["shortfall"]),
        ({17: 2, 18: 2}, ["shortfall"]),
        ({3: 0.01, 18: 1, 19: 2}, ["shortfall"]),
        ({18: 3, 19: 1}, ["shortfall"]),
        ({18: 0.5}, ["shortfall"]),
        ({}, ["shortfall_cleared"]),
    ],
)
def test_a_shortfall_is_news_when_a_period_is_new_or_it_clears(desk, then, events):
    assert solve(desk, {18: 2, 19: 2}) == ["shortfall"]
    assert solve(desk, then) == events
    assert desk.query("SELECT count(*) FROM outbox") == [(0,)]


@pytest.mark.parametrize("then", [{18: 3}, {11: 0.2, 18: 3}])
def test_shedding_that_is_called_off_is_news_though_a_larger_period_stays(desk, then):
    solve(desk, {10: 0.2, 11: 0.2, 18: 3}, TODAY)
    assert solve(desk, then, TODAY) == ["shortfall"]
    assert "replaces the earlier word (shed 0.2 MW now, until 12:00)" in alerts(desk)[-1]["text"]
    assert solve(desk, then, TODAY) == []


def test_small_rises_add_up_to_an_alert(desk):
    told = [solve(desk, {18: mw}) for mw in (1, 1.06, 1.12)]
    assert told == [["shortfall"], [], ["shortfall"]]


def test_a_shortfall_that_runs_its_course_is_no_news(desk):
    short = {10: 1, 11: 1}
    solve(desk, short, TODAY)
    assert "shed 1 MW now, until 12:00" in alerts(desk)[0]["text"]
    assert solve(desk, short, TODAY, f"{TODAY}T11:10+01:00") == []
    assert solve(desk, {}, TODAY, f"{TODAY}T12:10+01:00") == []


def test_a_file_that_has_ended_is_one_alert_for_all_series_and_days(desk):
    ended = desk.rows("forecast", hours("2026-01-09", [1] * 24)) | {"fallback": "spare"}
    series = {"load": ended, "price": ended, "spare": desk.profile("spare", [1] * 24)}
    ticks = Ticks(desk, load={"series": "load"}, grid={"buy_price": "price"}, series=series)
    ticks.at(NOW, f"{TODAY}T16:00+01:00", f"{TOMORROW}T16:00+01:00")
    (message,) = queued(desk, "fallback")
    assert "forecast.csv ends on 9 January 2026" in message["text"]
    assert "'load', 'price'" in message["text"]
    assert "ends on 9 January" in health(desk.site(), instant(NOW))["notices"][-1]

    out = desk.run("check", at=NOW).out
    assert (out.count("ENDED"), out.count("not yet")) == (2, 0)
    assert "not yet" in desk.run("check", at="2026-01-09T10:00+01:00").out


def test_any_other_fallback_names_its_cause(desk):
    spare = desk.profile("spare", [1] * 24)
    series = {"load": spare | {"path": "gone.csv", "fallback": "spare"}, "spare": spare}
    Ticks(desk, load={"series": "load"}, series=series).at(NOW)
    assert "gone.csv" in queued(desk, "fallback")[0]["text"]


def test_each_failed_reload_is_an_alert(desk):
    desk.write(publish=UNSENT)
    for seconds in (0, 0.5):
        alert_failed_reload(desk.site(), "2 mistakes:\n  one\n  two", instant(NOW) + seconds)
    assert [one["text"] for one in alerts(desk)] == ["2 mistakes: one two"] * 2
    assert len(queued(desk, "reload_failed")) == 2


def queue(desk, url, *texts):
    desk.write(publish={"webhook_url": url})
    site, now = desk.site(), instant(NOW)
    with open_database(site.database, create=True) as db, writing(db):
        for number, text in enumerate(texts):
            alert(db, site, "stale_plan", local_date(now, site.zone), str(number), text, now)
    return site, now


@pytest.mark.parametrize(("status", "within_s"), [(400, 1), (500, 10), (403, 10), (503, 400)])
def test_messages_that_are_always_refused_are_set_aside(desk, status, within_s):
    taken = []

    def receive(request):
        if "poison" in request.json()["text"]:
            return Answer(status=status)
        taken.append(request.json())
        return Answer()

    with LoopbackServer(receive) as hook:
        site, now = queue(desk, hook.url, "poison", "shed load")
        for seconds in range(0, within_s, 2):
            deliver(site, now + seconds)
    assert [(one["id"], one["event"]) for one in taken] == [
        (2, "stale_plan"),
        (3, "message_refused"),
    ]
    words = "webhook message 1 (stale_plan for 2026-01-15) is set aside"
    for later_s, place in ((within_s, "problems"), (7200, "notices")):
        report = health(site, now + later_s)
        assert any(text.startswith(words) for text in report[place])
        assert report["outbox_pending"] == 0


def test_a_receiver_that_refuses_everything_for_a_while_loses_nothing(desk):
    with LoopbackServer(Answer(status=404)) as hook:
        site, now = queue(desk, hook.url, "a", "b", "c")
        for seconds in range(0, 200, 10):
            deliver(site, now + seconds)
        refused = len(hook.requests)
        hook.play(Answer())
        assert deliver(site, now + 300) is None
    assert [request.json()["id"] for request in hook.requests[refused:]] == [1, 2, 3]


def test_a_refusal_of_the_news_of_a_refusal_is_the_end_of_it(desk):
    with LoopbackServer(Answer(status=400)) as hook:
        site, now = queue(desk, hook.url, "a")
        for seconds in range(0, 100, 10):
            deliver(site, now + seconds)
    assert [request.json()["id"] for request in hook.requests] == [1, 1, 1, 2, 2, 2]


def test_a_solve_in_two_parts_has_one_shortfall_alert(desk):
    load = {"load": desk.profile("load", [1] * 11 + [7] + [1] * 6 + [7] + [1] * 5)}
    tables = {"solver": QUICK, "storage": [battery()]}
    desk.write(**tables)
    desk.json("solve", "--date", TODAY, at=NOW)
    desk.json("solve", "--date", TODAY, "--from", "15:00", "--soc", "battery=1", at=NOW)
    desk.write(**tables, load={"series": "load"}, series=load)
    assert desk.json("solve", "--date", TODAY, at=NOW, status=3)["revision"] == 4
    (told,) = alerts(desk)
    assert "shed 1 MW from 11:00 until 12:00, shed 1 MW from 18:00 until 19:00" in told["text"]
