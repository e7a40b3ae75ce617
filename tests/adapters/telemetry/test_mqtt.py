import json
import time
from zoneinfo import ZoneInfo

import pytest
from pydantic import ValidationError

from adapters.telemetry.mqtt import MqttAdapter
from adapters.telemetry.polling import Polling, observe
from tests.desk import instant
from tests.opsd.daemon.support import wait_for
from tests.plant.broker import Broker, Listener
from tests.plant.device import hanging

ZONE = ZoneInfo("Europe/Berlin")
NOW = instant("2026-10-25T02:30:05+01:00")
STAMPED = {"value": "soc.kwh", "time": "at", "unit": "kWh"}
TOPIC = {"adapter": "mqtt", "url": "mqtt://127.0.0.1", "topic": "t"}


def stamped(at, kwh=1500):
    return json.dumps({"soc": {"kwh": kwh}, "at": at})


@pytest.mark.parametrize(
    ("payload", "keys", "value", "age_s"),
    [
        (" 1.5\n", {}, 1.5, 0),
        ("+01.5", {}, 1.5, 0),
        (stamped(NOW - 60), STAMPED, 1.5, 60),
        (stamped(1000 * (NOW - 60), "1500"), STAMPED, 1.5, 60),
        (stamped("2026-10-25T01:30:00Z"), STAMPED, 1.5, 5),
        (stamped("2026-10-25 02:30:00"), STAMPED, 1.5, 5),  # the site's clock, the second time
    ],
)
def test_payloads(payload, keys, value, age_s):
    found = MqttAdapter(**TOPIC, **keys).decode(payload.encode(), NOW, ZONE)
    assert found == (value, NOW - age_s, "", False)


@pytest.mark.parametrize(
    ("payload", "keys", "words"),
    [
        *((text, {}, "has no number") for text in ("", "NaN", "1e999", "true", "off", "9" * 400)),
        ('{"a": 1}', {}, "for JSON, set value"),
        ("[" * 100_000, STAMPED, "is not JSON"),
        (" " * 300_000, {}, "larger than 256,000 bytes"),
        (stamped(NOW, None), STAMPED, "has no number at 'soc.kwh'"),
        *((stamped(at), STAMPED, "no ISO time") for at in (None, "noon", 1e300, "9999-01-01")),
    ],
    ids=lambda value: str(value)[:20],
)
def test_payloads_that_hold_no_reading(payload, keys, words):
    found = MqttAdapter(**TOPIC, **keys).decode(payload.encode(), NOW, ZONE)
    assert found.value is None
    assert words in found.problem


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"url": "http://broker"}, "must be mqtt://HOST"),
        ({"url": "mqtt://broker:port"}, "must be mqtt://HOST"),
        ({"topic": "plant/#"}, "with no . or #"),
        ({"value": "a["}, "not JMESPath"),
        ({"time": "at"}, "without value"),
        ({"password": "x"}, "without username"),
    ],
)
def test_mistakes(keys, words):
    with pytest.raises(ValidationError, match=words):
        MqttAdapter(**TOPIC | keys)


def test_a_broker_that_comes_late_or_restarts_is_picked_up_with_its_topics(tmp_path, monkeypatch):
    monkeypatch.setattr("adapters.telemetry.broker.RETRY_S", (0.05,))
    broker, seen = Broker(tmp_path), {}
    series = {"plain": broker.series("a"), "stamped": broker.series("b", **STAMPED)}
    adapters = {name: MqttAdapter(**keys) for name, keys in series.items()}
    polling = Polling(adapters, tmp_path, ZONE, seen.__setitem__, 0.02)
    try:
        wait_for(lambda: len(seen) == 2)
        assert "connection refused" in seen["plain"].problem
        for value in (1, 2):
            with broker, Listener(broker) as plant:
                wait_for(lambda: "no connection" not in seen["plain"].problem)
                wait_for(lambda v=value: plant.publish("a", v) or seen["plain"].value == v)
                assert seen["plain"].time > 0
            wait_for(lambda: "no connection" in seen["plain"].problem)
            assert seen["plain"].value == value
    finally:
        polling.stop()


def test_tls_a_password_and_retained_messages(tmp_path, monkeypatch):
    def look(patience_s=30, topic="stamped", **changes):
        keys = STAMPED if topic == "stamped" else {}
        keys = keys | {"username": "opsd", "password": "env:WORD", "ca_file": "broker.crt"}
        series = {"x": MqttAdapter(**broker.series(topic, **keys | changes))}
        return observe(series, tmp_path, ZONE, patience_s)["x"]

    monkeypatch.setenv("WORD", "correct horse")
    with Broker(tmp_path, ("opsd", "correct horse")) as broker:
        broker.publish("stamped", stamped(then := int(time.time()) - 90), retain=True)
        broker.publish("plain", "4", retain=True)
        assert look() == (1.5, then, "", False)
        of_unknown_age = look(1, "plain")
        assert (of_unknown_age.value, of_unknown_age.time) == (4, None)
        assert "retained" in of_unknown_age.problem
        refused = look(password="wrong horse").problem
        assert "check username and password" in refused
        assert "horse" not in refused
        assert "certificate is not trusted" in look(ca_file=None).problem
        assert "NOTHING is not set" in look(password="env:NOTHING").problem
        assert "no readable certificate" in look(ca_file="nothing.crt").problem


def test_a_broker_that_hangs_is_not_waited_for(tmp_path):
    with hanging() as port:
        series = {"x": MqttAdapter(**TOPIC | {"url": f"mqtt://me:secret@127.0.0.1:{port}"})}
        found = observe(series, tmp_path, ZONE, 0.2)["x"]
    assert found.value is None
    assert "answer" in found.problem
    assert "secret" not in found.problem
