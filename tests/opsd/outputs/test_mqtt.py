"""Set-points on a real broker."""

from contextlib import ExitStack, contextmanager

import pytest

from opsd.outputs.mqtt import SetPointPublisher, broker_of
from opsd.store.lock import sole_daemon
from tests.desk import instant
from tests.opsd.daemon.support import QUICK, wait_for
from tests.plant.broker import Broker, Listener
from tests.plant.site import DAY, at

SCHEDULE = f"opsd/schedule/{DAY}"


@pytest.fixture
def broker(desk, monkeypatch):
    """Not started yet. The day is planned, with a load of 1 MW and a tenth for each hour."""
    monkeypatch.setattr("adapters.telemetry.broker.RETRY_S", (0.05,))
    broker, load = Broker(desk.folder), desk.profile("load", [1 + h / 10 for h in range(24)])
    publish = {"mqtt_url": broker.url}
    desk.write(solver=QUICK, load={"series": "load"}, series={"load": load}, publish=publish)
    result = desk.run("solve", "--date", DAY, "--whole-day", at=at("00:00"))
    assert result.status == 0
    assert "recorded, but not published on MQTT" in result.err
    return broker


@contextmanager
def publishing(desk, clock):
    site = desk.site()
    publisher = SetPointPublisher(site, broker_of(site), lambda: instant(clock[0]))
    try:
        publisher.refresh()
        yield publisher
    finally:
        publisher.close()


def test_a_late_broker_gets_the_present_set_point_and_none_that_expired(desk, broker):
    clock = [at("10:30")]
    with publishing(desk, clock) as publisher:
        wait_for(lambda: "connection refused" in publisher.problem)
        for hour in (12, 14):  # the second time, the broker has restarted
            clock[0] = at(f"{hour}:00")
            with broker, Listener(broker, "opsd/#") as plant:
                wait_for(lambda: plant.on("opsd/online"))
                wait_for(lambda: plant.on("opsd/setpoint"))
                set_point = {
                    "from": at(f"{hour}:00:00"),
                    "until": at(f"{hour + 1}:00:00"),
                    "revision": 1,
                    "power_mw": {"grid": pytest.approx(1 + hour / 10)},
                }
                assert all(heard == set_point for heard in plant.on("opsd/setpoint"))
                schedule = desk.json("show", "--date", DAY)
                expected = {"opsd/online": True, "opsd/setpoint": set_point, SCHEDULE: schedule}
                assert broker.retained() == expected
            wait_for(lambda: publisher.problem)


def test_steps_revisions_the_days_end_and_a_clean_stop(desk, broker):
    def set_point_is(start, revision):
        wanted = {"from": at(start), "revision": revision}.items()
        wait_for(lambda: any(one.items() >= wanted for one in plant.on("opsd/setpoint")))

    clock = [at("10:59:59")]
    with broker, Listener(broker, "opsd/#") as plant:
        broker.publish("opsd/schedule/2025-12-31", {}, retain=True)
        with publishing(desk, clock) as publisher:
            set_point_is("10:00:00", 1)
            wait_for(lambda: None in plant.on("opsd/schedule/2025-12-31"))  # it goes out last
            clock[0] = at("11:00")
            set_point_is("11:00:00", 1)
            desk.write(solver=QUICK, load={"series": 2})
            desk.json("solve", "--date", DAY, "--from", "12:00", at=clock[0])
            publisher.refresh()
            wait_for(lambda: plant.on(SCHEDULE)[-1]["revision"] == 2)
            assert broker.retained()["opsd/setpoint"]["revision"] == 1
            clock[0] = at("12:00")
            set_point_is("12:00:00", 2)
            broker.publish("opsd/setpoint", {"from": "another client"}, retain=True)
            publisher.publish_again()
            wait_for(lambda: broker.retained()["opsd/setpoint"].get("revision") == 2)
            clock[0] = "2026-01-16T00:00+01:00"  # which has no schedule
            wait_for(lambda: plant.on("opsd/setpoint")[-1] is None)
        left = broker.retained()
    assert (set(left), left["opsd/online"]) == ({SCHEDULE, "opsd/online"}, False)


@pytest.mark.parametrize("daemon_runs", [False, True])
def test_publish_puts_back_what_another_client_has_removed(desk, broker, daemon_runs):
    with broker, ExitStack() as daemon:
        if daemon_runs:
            daemon.enter_context(sole_daemon(desk.database))
            daemon.enter_context(publishing(desk, [at("10:30")]))
            wait_for(lambda: "opsd/online" in broker.retained())
        for topic in (SCHEDULE, "opsd/setpoint"):
            broker.publish(topic, "", retain=True)
        assert set(broker.retained()) <= {"opsd/online"}
        assert "Published revision 1 on MQTT" in desk.run("publish", at=at("10:30")).out
        wait_for(lambda: {SCHEDULE, "opsd/setpoint"} <= set(broker.retained()))
        assert broker.retained()["opsd/setpoint"]["from"] == at("10:00:00")


def test_a_solve_by_hand_publishes_and_a_later_daemon_takes_it_away_once_expired(desk, broker):
    assert "no connection to the MQTT broker" in desk.run("check").out
    with broker:
        assert "accepts the connection" in desk.run("check").out
        assert broker.retained() == {}
        assert desk.run("solve", "--date", DAY, at=at("10:30")).err == ""
        left = broker.retained()
        assert set(left) == {SCHEDULE, "opsd/setpoint"}
        assert (left["opsd/setpoint"]["revision"], left[SCHEDULE]["revision"]) == (2, 2)
        with publishing(desk, ["2026-01-16T08:00+01:00"]):
            wait_for(lambda: set(broker.retained()) == {SCHEDULE, "opsd/online"})
