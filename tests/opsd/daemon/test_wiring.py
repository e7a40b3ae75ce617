"""The daemon as a process, between a device, a device that hangs and a broker."""

import signal
import time

from tests.opsd.daemon.support import Daemon, Supervisor, midday_zone, queued, reasons, wait_for
from tests.plant.broker import Broker, Listener
from tests.plant.device import Device, hanging, register
from tests.plant.site import AS_PLANNED, OUTPUT, wired

PRELUDE = """
import adapters.telemetry.modbus as modbus, adapters.telemetry.broker as broker
import opsd.planning.departures as departures
modbus.TIMEOUT_S, broker.RETRY_S, departures.SETTLING_S = 0.5, (0.1,), 0
"""


def test_from_the_plant_to_the_broker(desk):
    secrets = {"WORD": "correct horse"}
    broker = Broker(desk.folder, ("opsd", secrets["WORD"]))
    login = {"username": "opsd", "password": "env:WORD", "ca_file": "broker.crt"}
    publish = {f"mqtt_{key}": value for key, value in (login | {"url": broker.url}).items()}
    with (
        Device(dict(AS_PLANNED)) as device,
        hanging() as dead,
        broker,
        Listener(broker, "opsd/#") as plant,
        Supervisor() as systemd,
    ):
        series = {"level": broker.series("soc", value="mwh", time="at", **login)}
        tables = wired(device, series=series | {"wind": register(dead, 0)}, site=midday_zone())
        tables["publish"] = tables["publish"] | publish
        desk.write(**tables | {"telemetry": {"poll_seconds": 0.2}})
        plant.publish("soc", {"mwh": 5.5, "at": time.time()}, retain=True)
        env = secrets | {"NOTIFY_SOCKET": systemd.address, "WATCHDOG_USEC": "300000"}
        with Daemon(desk, PRELUDE, env) as daemon:
            day = wait_for(lambda: plant.on("opsd/setpoint"))[0]["from"][:10]
            first = wait_for(lambda: plant.on(f"opsd/schedule/{day}"))[0]
            assert first["inputs"]["initial_mwh"] == {"battery": 5.5}
            assert [text for text in first["warnings"] if "reading of wind is not used" in text]

            # An operator has no password, and hears the topic through the daemon.
            plant.publish("soc", {"mwh": 5.25, "at": time.time()})
            wait_for(lambda: desk.json("readings")["battery"]["value"] == 5.25)
            wait_for(lambda: "reading of wind" in str(daemon.health()["notices"]))

            daemon.process.send_signal(signal.SIGHUP)
            wait_for(lambda: plant.on("opsd/online")[1:])  # it is all sent again
            pings = len(systemd.told("WATCHDOG"))
            device.holding[OUTPUT] = 0
            wait_for(lambda: plant.on("opsd/setpoint")[-1]["revision"] == 2)
            assert len(systemd.told("WATCHDOG")) > pings
            assert daemon.stop() == 0
        wait_for(lambda: plant.on("opsd/online") == [True, True, False])
        with Daemon(desk, PRELUDE, secrets) as again:
            wait_for(lambda: plant.on("opsd/online")[3:])
            again.process.kill()
            wait_for(lambda: plant.on("opsd/online")[3:] == [True, False])
        assert broker.retained()["opsd/setpoint"]["revision"] == 2
    assert reasons(desk) == ["catch-up", "telemetry"]
    assert [alert["names"] for alert in queued(desk, "bad_reading")] == [["wind"]]
    stored = b"".join(path.read_bytes() for path in desk.folder.glob("opsd.db*") if path.is_file())
    assert b"horse" not in stored + (daemon.out + daemon.err).encode()
    assert "Traceback" not in daemon.err
