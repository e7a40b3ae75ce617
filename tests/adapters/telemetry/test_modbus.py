from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from pydantic import ValidationError

from adapters.telemetry.modbus import ModbusAdapter
from adapters.telemetry.polling import Polling, observe
from tests.opsd.daemon.support import wait_for
from tests.plant.device import Device, free_port, hanging, register

PLACE = Path(), ZoneInfo("UTC")


def read(patience_s=30, **tables):
    series = {name: ModbusAdapter(**keys) for name, keys in tables.items()}
    return observe(series, *PLACE, patience_s)


@pytest.fixture(scope="module")
def device():
    with Device() as running:
        yield running


@pytest.mark.parametrize(
    ("words", "keys", "value"),
    [
        ([40000], {}, 40000),
        ([0x8000], {}, 32768),
        ([0xFFFF], {"type": "int16"}, -1),
        ([1, 2], {"type": "uint32"}, 65538),
        ([2, 1], {"type": "uint32", "word_order": "little"}, 65538),
        ([0xFFFF, 0xFFFE], {"type": "int32"}, -2),
        ([0x4144, 0xCCCD], {"type": "float32"}, 12.3),
        ([0xCCCD, 0x4144], {"type": "float32", "word_order": "little"}, 12.3),
        ([25000], {"unit": "kW", "scale": 0.1, "offset": 1}, 3.5),
        ([1500], {"unit": "kWh"}, 1.5),
        ([0xFFFF], {}, None),
        ([0x8000], {"type": "int16"}, None),
        ([0xFFFF, 0xFFFF], {"type": "uint32"}, None),
        ([0, 0x8000], {"type": "int32", "word_order": "little"}, None),
        ([0x7FC0, 0], {"type": "float32"}, None),
        ([0x7F80, 0], {"type": "float32"}, None),
        ([0x10000 - 9999], {"type": "int16"}, None),
    ],
)
def test_each_type_and_its_mark_for_no_value(device, words, keys, value):
    device.holding = dict(enumerate(words, 10))
    found = read(x=device.series(10, **keys))["x"]
    assert found.value == pytest.approx(value, abs=1e-12)
    assert ("mark for no value" in found.problem) == (value is None)


def test_it_only_reads_and_a_refused_register_spoils_no_other(device):
    device.holding, device.input = {0: 7}, {0: 8}
    found = read(bad=device.series(5000), a=device.series(0), b=device.series(0, table="input"))
    assert [one.value for one in found.values()] == [None, 7, 8]
    assert "no such register" in found["bad"].problem
    assert set(device.asked) == {3, 4}


def test_a_device_that_hangs_or_is_away_holds_up_no_other(device):
    device.holding = {0: 7}
    with hanging() as port:
        found = read(
            0.5, hangs=register(port, 0), away=register(free_port(), 0), x=device.series(0)
        )
    assert found["x"].value == 7
    assert "gave no answer in 0.5 s" in found["hangs"].problem
    assert "connection refused" in found["away"].problem


def test_polling_picks_a_device_up_again_after_it_hung(monkeypatch):
    monkeypatch.setattr("adapters.telemetry.modbus.TIMEOUT_S", 0.1)
    seen = []
    with hanging() as port:
        series = {"x": ModbusAdapter(**register(port, 0))}
        polling = Polling(series, *PLACE, lambda _, found: seen.append(found), 0.02)
        assert "no valid answer" in wait_for(lambda: seen)[0].problem
    with Device({0: 7}, port):
        wait_for(lambda: seen[-1].value == 7)
        polling.stop()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"host": "plc:502"}, "port has a key of its own"),
        ({"address": 65535, "type": "float32"}, "takes two registers"),
        ({"unit": "horses"}, "is not known"),
    ],
)
def test_mistakes(keys, words):
    with pytest.raises(ValidationError, match=words):
        ModbusAdapter(**register(502, 0) | keys)
