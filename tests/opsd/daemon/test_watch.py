"""The daemon beside a plant that follows its plan, leaves it, or cannot be read."""

import pytest

from adapters.telemetry.base import Observation
from opsd.daemon.watch import Watch
from opsd.planning.telemetry import live_readings
from tests.desk import instant
from tests.opsd.daemon.support import queued
from tests.plant.device import Device
from tests.plant.site import AS_PLANNED, DAY, LEVEL, LOAD, OUTPUT, WIND, Shift, at, wired


@pytest.fixture
def device():
    with Device(dict(AS_PLANNED)) as running:
        yield running


def begin(desk, device, hydro=None, **tables):
    shift = Shift(desk, "12:10", **wired(device, hydro, **tables))
    assert shift.polls(2) == ["catch-up"]
    return shift


def test_noise_wind_and_a_glitch_solve_nothing(desk, device):
    shift = begin(desk, device)
    device.holding |= {LEVEL: 5900, OUTPUT: 2900, WIND: 0}
    assert shift.polls(4) == []
    for _ in range(2):
        device.holding[OUTPUT] = 0
        assert shift.polls(2) == []
        device.holding[OUTPUT] = 2000
        assert shift.polls(1) == []
    assert queued(desk, "off_plan") == []


@pytest.mark.parametrize("hydro", [{}, {"committable": True, "min_mw": 1}])
def test_a_trip_is_solved_and_alerted_once_however_long_it_lasts(desk, device, hydro):
    shift = begin(desk, device, hydro)
    device.holding[OUTPUT] = 20
    assert shift.polls(3) == ["telemetry"]
    assert shift.latest()["hydro"] == (0 if hydro else 0.02)
    assert shift.polls(2) == []
    assert ["hydro reads" in fault.text for fault in shift.watch.faults] == [True]
    assert shift.polls(4, every_s=2000) == []
    shift.restart()
    assert shift.polls(4) == []
    (alert,) = queued(desk, "off_plan")
    assert "hydro reads" in alert["text"]
    assert "opsd outage add" in alert["text"]
    device.holding[OUTPUT] = 2000
    assert shift.polls(3, every_s=600) == []
    device.holding[OUTPUT] = 20
    assert shift.polls(3) == ["telemetry"]
    assert len(queued(desk, "off_plan")) == 2


def at_a_planned_start(desk, device):
    device.holding[OUTPUT] = 0
    load = desk.profile("load", [1] * 13 + [3] * 11)
    engine = {"committable": True, "min_mw": 2, "variable_cost_per_mwh": 90}
    shift = begin(desk, device, engine, series={"load": load}, storage=None)
    shift.now += 49 * 60
    return shift


def test_a_unit_has_time_to_start_and_one_that_does_not_is_noticed(desk, device):
    shift = at_a_planned_start(desk, device)
    assert shift.polls(5, every_s=60) == []
    assert shift.polls(2, every_s=60) == ["telemetry"]


def test_a_unit_that_trips_just_after_its_start_gets_no_more_time(desk, device):
    shift = at_a_planned_start(desk, device)
    device.holding[OUTPUT] = 2000
    assert shift.polls(1) == []
    device.holding[OUTPUT] = 0
    assert shift.polls(3) == ["telemetry"]


def test_a_unit_has_time_to_follow_a_revision_from_the_middle_of_a_step(desk, device):
    device.holding[OUTPUT] = 0
    shift = begin(desk, device)
    device.holding[OUTPUT] = 600  # a third of the way
    assert shift.polls(4, every_s=60) == []
    assert queued(desk, "off_plan") == []
    device.holding[OUTPUT] = 3500
    assert shift.polls(2, every_s=60) == ["telemetry"]
    (alert,) = queued(desk, "off_plan")
    assert "hydro reads 3.5 MW, and the schedule has 2; check whether it makes up" in alert["text"]


def test_a_device_that_fails_is_one_alert_for_all_its_registers(desk):
    with Device(dict(AS_PLANNED)) as device:
        shift = begin(desk, device)
    assert shift.polls(4, every_s=400) == []
    (alert,) = queued(desk, "bad_reading")
    assert alert["names"] == ["hydro", "wind", "battery", "series 'meter'"]
    assert [fault.text in alert["text"] for fault in shift.watch.faults] == [True]
    warnings = desk.json("solve", "--date", DAY, "--dry-run", at=at("12:40"))["warnings"]
    (warning,) = (text for text in warnings if "not used" in text)
    assert warning.startswith("the readings of hydro, wind, battery are not used")
    assert "which has an earlier reading of this step: it is stale" in warning


def test_after_downtime_a_topic_has_max_age_minutes_to_speak_again(desk):
    topic = {"adapter": "mqtt", "url": "mqtt://127.0.0.1", "topic": "soc"}
    desk.write(**wired(Device(), series={"level": topic}))
    site, noon = desk.site(), instant(at("12:00"))
    silence = Observation(None, None, "no message has come", pending=True)
    seen, watch = {"level": silence.after(Observation(5, noon - 3600))}, Watch(site)
    for waited_s, faults in ((0, 0), (590, 0), (600, 1)):
        watch.look(live_readings(site, seen, noon + waited_s)[-1:], [], noon + waited_s)
        assert len(watch.faults) == faults


def test_a_level_that_wavers_is_solved_once_and_hides_no_trip(desk, device):
    shift = begin(desk, device)
    device.holding[LEVEL] = 3000
    assert shift.polls(3) == ["telemetry"]
    assert shift.latest()["battery"] == 3
    for word in (500, 7000):
        device.holding[LEVEL] = word
        assert shift.polls(4) == []
    device.holding[OUTPUT] = 0
    assert shift.polls(3) == ["telemetry"]


def test_an_operators_reading_and_pick_stand(desk, device):
    shift = begin(desk, device)
    desk.json("solve", "--date", DAY, "--soc", "battery=8", at=at("12:11"))
    assert shift.polls(4) == []
    desk.json("solve", "--date", DAY, "--pick", "safest", at=at("12:13"))
    device.holding[OUTPUT] = 4000
    shift.now += 300
    assert shift.polls(5) == []
    assert "hydro reads 4 MW" in queued(desk, "operator_hold")[0]["text"]


def test_a_bad_reading_is_alerted_once_also_over_a_restart_and_a_flicker(desk, device):
    shift = begin(desk, device)
    device.holding |= {LEVEL: 0xFFFF, LOAD: 0xFFFF}
    shift.polls(3)
    assert len(shift.watch.faults) == 2
    shift.restart()
    for word in (0xFFFF, 5000, 60000):
        device.holding[LEVEL] = word
        assert shift.polls(3) == []
    assert [one["names"] for one in queued(desk, "bad_reading")] == [
        ["battery"],
        ["series 'meter'"],
    ]
    device.holding |= AS_PLANNED
    shift.polls(2, every_s=600)
    assert shift.watch.faults == []
    device.holding[LEVEL] = 0xFFFF
    shift.polls(3)
    assert len(queued(desk, "bad_reading")) == 3
