"""A small wired site, and its daemon's work on a clock that the test moves."""

from unittest import mock

from adapters.telemetry.polling import observe
from opsd.daemon.recorder import Recorder
from opsd.daemon.roller import Roller
from opsd.daemon.watch import Watch
from opsd.planning.telemetry import live_readings, other_readings
from opsd.site.meters import polled_series
from tests.desk import battery, instant, unit
from tests.opsd.daemon.support import QUICK, UNSENT, reasons

DAY = "2026-01-15"
LEVEL, OUTPUT, WIND, LOAD = range(4)
"""Registers, in kWh and kW."""
AS_PLANNED = {LEVEL: 5000, OUTPUT: 2000, WIND: 1000, LOAD: 3000}


def at(clock):
    return f"{DAY}T{clock}+01:00"


def wired(device, hydro=None, series=None, **tables):
    """A load of 3 MW: hydro gives 2, wind 1, and the battery idles at 5 of 10 MWh."""
    return {
        "solver": QUICK,
        "publish": UNSENT,
        "telemetry": {},
        "load": {"series": "load"},
        "grid": {"export_mw": 0},
        "choice": {"cost_weight": 1, "risk_weight": 0},
        "daemon": {"day_ahead_at": "23:59"},
        "unit": [
            unit(variable_cost_per_mwh=10, measured="output") | (hydro or {}),
            unit("wind", available=1, measured="wind"),
        ],
        "storage": [
            battery(max_mwh=10, initial_mwh=5, variable_cost_per_mwh=1, measured_mwh="level")
        ],
        "series": {
            "load": {"adapter": "tariff", "default": 3, "actual": "meter"},
            "level": device.series(LEVEL, unit="kWh"),
            "output": device.series(OUTPUT, unit="kW", type="int16"),
            "wind": device.series(WIND, unit="kW"),
            "meter": device.series(LOAD, unit="kW"),
        }
        | (series or {}),
    } | tables


class Shift:
    """The daemon's parts in one thread, with a real device."""

    def __init__(self, desk, start, **tables):
        self.desk, self.now = desk, instant(at(start))
        desk.write(**tables)
        self.restart()

    def restart(self):
        self.site = site = self.desk.site()
        self.recorder, self.watch = Recorder(site), Watch(site)
        self.roller = Roller(
            site, lambda _, job, *given: job(*given), lambda _: None, departures=self.watch.needs
        )

    def polls(self, count, every_s=30):
        """Gives the reasons of the revisions that were made meanwhile."""
        before, site, seen = len(reasons(self.desk)), self.site, self.recorder.seen
        with mock.patch("time.time", lambda: self.now):
            for _ in range(count):
                now = self.now
                for name, found in observe(
                    polled_series(site.series), site.path, site.zone
                ).items():
                    self.recorder.take(name, found, now)
                self.recorder.write(now)
                self.watch.look(
                    live_readings(site, seen, now), other_readings(site, seen, now), now
                )
                self.roller.tick(lambda: self.now)
                self.now += every_s
        return reasons(self.desk)[before:]

    def latest(self):
        """The last revision's start: its outputs and levels."""
        query = (
            "SELECT name, coalesce(initial_mw, initial_mwh) FROM sources"
            " WHERE revision_id = (SELECT max(id) FROM revisions)"
        )
        return dict(self.desk.query(query))
