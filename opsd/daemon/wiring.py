"""The daemon's links to the plant: telemetry in, and set-points out."""

import time

from adapters.telemetry.polling import Polling
from opsd.daemon.faults import Fault, Faults, Symptom
from opsd.daemon.recorder import Recorder
from opsd.daemon.watch import Watch
from opsd.outputs.mqtt import SetPointPublisher, broker_of
from opsd.planning.telemetry import live_readings, other_readings
from opsd.site.meters import polled_series
from opsd.site.model import Site

BROKER_PATIENCE_S = 30
"""A broker that is back within this time has only restarted."""
BROKER_CLEAR_S = 600


class TelemetryIn:
    """Polls on threads of its own. `tick` records what they have brought, and judges it."""

    def __init__(self, site: Site) -> None:
        self.watch, self._recorder = Watch(site), Recorder(site)
        self._site, self._polling = site, None
        if site.tables.telemetry and (series := polled_series(site.series)):
            self._polling = Polling(
                series,
                site.path.parent,
                site.zone,
                lambda name, observation: self._recorder.take(name, observation, time.time()),
                site.tables.telemetry.poll_seconds,
            )

    def tick(self) -> None:
        """It waits for no device."""
        if self._polling:
            self._recorder.write(time.time())
            site, seen, now = self._site, self._recorder.seen, time.time()
            self.watch.look(live_readings(site, seen, now), other_readings(site, seen, now), now)

    def close(self) -> None:
        """Poll no more."""
        if self._polling:
            self._polling.stop()


class SetPointsOut:
    """Publishes on a thread of its own. `tick` hands it the new revisions."""

    def __init__(self, site: Site) -> None:
        broker = broker_of(site)
        self.settings = self.settings_of(site)
        self._publisher = broker and SetPointPublisher(site, broker, time.time)
        self._faults = Faults(site, "broker_down", BROKER_CLEAR_S)

    @staticmethod
    def settings_of(site: Site) -> object:
        """While these stay the same, a reload keeps the connection, and `online` stays true."""
        return site.tables.publish, site.tables.site

    @property
    def faults(self) -> list[Fault]:
        """What is wrong now."""
        return self._faults.present

    def tick(self) -> None:
        """It does not wait for the broker."""
        if self._publisher:
            self._publisher.refresh()
            problem = self._publisher.problem
            symptom = Symptom(f"set-points are not published: {problem}", BROKER_PATIENCE_S)
            self._faults.update({"MQTT": symptom if problem else None}, time.time())

    def publish_again(self) -> None:
        """Send all that the broker should hold."""
        if self._publisher:
            self._publisher.publish_again()

    def close(self) -> None:
        """Go offline, in a few seconds at most."""
        if self._publisher:
            self._publisher.close()
