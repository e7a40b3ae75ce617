"""Readings from the plant, in `opsd readings` and in a solve by hand."""

import subprocess
import sys

import pytest

from adapters.telemetry.base import Observation
from opsd.planning.telemetry import live_readings, read_plant
from opsd.store.lock import sole_daemon
from tests.desk import instant
from tests.plant.device import Device, hanging
from tests.plant.site import AS_PLANNED, DAY, LEVEL, OUTPUT, Shift, at, wired
from tests.shared import ROOT

NOON = at("12:10")
ENGINE = {"committable": True, "min_mw": 1}


@pytest.fixture
def device(desk):
    with Device(dict(AS_PLANNED)) as running:
        desk.write(**wired(running))
        yield running


def solve(desk, *flags, day=DAY):
    return desk.json("solve", "--date", day, *flags, at=NOON)


def test_readings(desk, device):
    device.holding[OUTPUT] = 0x8000
    found = desk.json("readings", at=NOON)
    assert list(found) == ["hydro", "wind", "battery"]
    assert found["battery"].items() >= {"value": 5, "time": at("12:10:00"), "usable": True}.items()
    assert (found["hydro"]["value"], found["hydro"]["usable"]) == (None, False)
    for command in ("readings", "check"):
        result = desk.run(command, at=NOON)
        assert result.status == 0
        assert all(words in result.out for words in ("NOT USABLE", "0x8000", "series 'meter'"))
    assert not desk.database.exists()


def test_a_solve_from_now_starts_from_the_readings_and_a_flag_outranks_them(desk, device):
    device.holding |= {LEVEL: 7500, OUTPUT: 1234}
    inputs = solve(desk, "--from", "now")["inputs"]
    assert (inputs["initial_mwh"]["battery"], inputs["initial_mw"]["hydro"]) == (7.5, 1.234)
    for flags in (["--soc", "battery=2"], []):  # the flag stands for its step
        inputs = solve(desk, *flags)["inputs"]
        assert (inputs["initial_mwh"]["battery"], inputs["initial_mw"]["hydro"]) == (2, 1.234)


def test_an_output_is_compared_with_the_set_point_of_the_step_under_way(desk, device):
    desk.write(**wired(device, series={"load": desk.profile("load", [3] * 12 + [4] * 12)}))
    solve(desk, "--whole-day")
    device.holding |= {LEVEL: 4000, OUTPUT: 3000}
    told = "telemetry at 12:00: hydro 3 MW (planned 3); wind 1 MW (planned 1); battery 4 MWh"
    assert told in str(solve(desk)["warnings"])
    cause = "Cause: at 12:00 battery read 4 MWh (planned 5).\n"
    assert desk.run("diff", at=NOON).out.startswith(cause)


def test_no_other_solve_asks_the_plant(desk, device):
    solve(desk)
    solve(desk, "--from", "15:00")
    solve(desk, "--whole-day")
    solve(desk, day="tomorrow")
    desk.write(**wired(device, telemetry=None))
    solve(desk, "--from", "now")
    assert device.asked == []
    assert "without a [telemetry] table" in desk.run("readings").err


@pytest.mark.parametrize(("word", "why"), [(12600, "impossible"), (0xFFFF, "no value")])
def test_a_bad_reading_is_named_and_the_schedule_stands_in(desk, device, word, why):
    solve(desk, "--soc", "battery=5")
    device.holding[LEVEL] = word
    run = solve(desk)
    assert run["inputs"]["initial_mwh"]["battery"] == pytest.approx(5)
    assert [text for text in run["warnings"] if "reading of battery" in text and why in text]
    assert "not used" not in str(solve(desk, "--soc", "battery=4")["warnings"])


@pytest.mark.parametrize(("kw", "mw"), [(20, 0), (-30, 0), (980, 1), (1500, 1.5)])
def test_an_engines_meter_is_noisy(desk, device, kw, mw):
    desk.write(**wired(device, ENGINE))
    device.holding[OUTPUT] = kw % 0x10000
    assert solve(desk, "--from", "now", "--dry-run")["inputs"]["initial_mw"]["hydro"] == mw


@pytest.mark.parametrize(
    ("value", "age_s", "why"),
    [
        (2, 599, ""),
        (2, -60, ""),
        (2, 601, "stale"),
        (2, -3600, "in the future"),
        (-2, 0, "far below 0"),
        (5.1, 0, "1.25 times max_mw"),
        (4.6, 0, "above max = 4.5"),
    ],
)
def test_what_is_usable(desk, value, age_s, why):
    bounds = {"max": 4.5} if "max =" in why else {}
    desk.write(**wired(Device(), series={"output": Device().series(0, **bounds)}))
    hydro = live_readings(desk.site(), {"output": Observation(value, 1e9 - age_s)}, 1e9)[0]
    assert (hydro.value, hydro.usable) == (value, not why)
    assert why in hydro.problem


def test_a_percentage_a_sum_and_a_fallback(desk, device):
    series = {
        "level": device.series(10, unit="%", scale=0.1),
        "output": {"adapter": "sum", "of": ["left", "right"]},
        "left": device.series(11, unit="kW"),
        "right": device.series(12, unit="kW", fallback="spare"),
        "spare": device.series(13, unit="kW", fallback="load"),
    }
    desk.write(**wired(device, series=series))
    device.holding |= {10: 625, 11: 1000, 12: 0xFFFF, 13: 500}
    found = desk.json("readings")
    assert (found["battery"]["value"], found["hydro"]["value"]) == (6.25, 1.5)
    device.holding[13] = 0xFFFF  # a forecast is no reading
    assert desk.json("readings")["hydro"]["usable"] is False


def test_a_power_is_no_level_and_an_energy_no_output(desk):
    series = {"level": Device().series(0, unit="kW"), "output": Device().series(0, unit="kWh")}
    desk.write(**wired(Device(), series=series))
    result = desk.run("check")
    assert result.status == 2
    assert "'kW' is a power" in result.err
    assert "'kWh' is an energy" in result.err


@pytest.mark.parametrize(
    ("name", "keys", "unit", "words"),
    [
        ("output", {"fallback": "part"}, "%", "is only for a level"),
        ("meter", {"adapter": "sum", "of": ["part"]}, "kWh", "is an energy"),
        ("level", {"adapter": "sum", "of": ["part"]}, "%", "cannot be added up"),
        ("level", {"fallback": "part"}, "kW", "is a power"),
    ],
)
def test_the_unit_of_a_term_and_of_a_fallback_must_fit_too(desk, name, keys, unit, words):
    device = Device()
    series = {name: keys if "adapter" in keys else device.series(0, **keys)}
    desk.write(**wired(device, series=series | {"part": device.series(9, unit=unit)}))
    result = desk.run("readings")
    assert (result.status, "[series.part]" in result.err, words in result.err) == (2, True, True)


def test_polls_that_are_too_far_apart_are_warned_of(desk, device):
    desk.write(**wired(device, telemetry={"poll_seconds": 600}))
    assert "stale before the next" in desk.run("readings").err


def test_a_device_that_fails_the_daemon_is_not_waited_for(desk):
    with Device(dict(AS_PLANNED)) as device:
        shift = Shift(desk, "12:00", **wired(device))
        shift.polls(1)
    shift.polls(1)
    with hanging(device.port), sole_daemon(desk.database):
        level = read_plant(shift.site, instant(at("12:01")))[-1]
    assert (level.value, level.usable) == (5, True)
    assert "connection refused" in level.problem  # the daemon's words, not those of a new attempt
    assert "stale" in desk.json("readings", at=at("12:11"))["battery"]["problem"]


def test_each_library_is_imported_only_by_a_site_that_uses_it(desk, device):
    code = (
        "import sys, opsd.daemon.service, opsd.cli.telemetry\n"
        "from opsd.cli import app\n"
        "for config in ('plain.toml', 'opsd.toml'):\n"
        "    app(['check', '--config', config], standalone_mode=False)\n"
        "    print({name for name in ('paho', 'pymodbus') if name in sys.modules}, file=sys.stderr)"
    )
    desk.write(telemetry={})
    desk.config.rename("plain.toml")
    desk.write(**wired(device))
    command = [sys.executable, "-c", f"import sys; sys.path.insert(0, {str(ROOT)!r})\n{code}"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert result.stderr.splitlines() == ["set()", "{'pymodbus'}"]
