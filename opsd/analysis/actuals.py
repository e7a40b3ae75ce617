"""Reading what was measured on a day, and recording it."""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from adapters import AdapterError, Window
from adapters.base import Floats
from opsd.errors import OpsdError
from opsd.planning.forecasts import Memo, as_opsd_error, open_series
from opsd.site.model import Site
from opsd.store.actuals import has_actuals, replace_actuals
from opsd.store.database import open_database, writing
from opsd.store.revisions import find_plan
from opsd.store.summaries import refresh_day
from opsd.timeline import day_window


class Meter(NamedTuple):
    """A series' `actual`, or a unit's `measured`."""

    kind: str
    name: str
    source: str | float


@dataclass(frozen=True)
class Readings:
    """What could be read for the finished steps of a day, and why the rest could not."""

    window: Window
    values: dict[Meter, Floats]
    failures: list[OpsdError]
    warnings: list[str]


def meters(site: Site) -> list[Meter]:
    """Everything that the site measures."""
    found = [Meter("series", name, one.actual) for name, one in site.series.items() if one.actual]
    units = site.tables.unit
    return found + [Meter("unit", u.name, u.measured) for u in units if u.measured is not None]


def unrecorded(site: Site, day: date) -> list[Meter]:
    """The meters that lack any step of a day."""
    with open_database(site.database) as db:
        return [m for m in meters(site) if not has_actuals(db, m.kind, m.name, site.window(day))]


def read_meters(
    site: Site, day: date, wanted: list[Meter], now: float, memo: Memo | None = None
) -> Readings:
    """Read in the steps of the day's schedule, so that the two can be compared."""
    with open_database(site.database) as db:
        plan = find_plan(db, day)
    window = day_window(day, site.zone, plan.latest.step_minutes) if plan else site.window(day)
    finished = max(int(min(now, window.end) - window.start) // window.step_s, 0)
    readings = Readings(replace(window, end=window.start + finished * window.step_s), {}, [], [])
    resolver = open_series(site, now, memo)
    for meter in wanted if finished else ():
        if not isinstance(meter.source, str):
            readings.values[meter] = np.full(finished, meter.source)
            continue
        try:
            resolved = resolver.resolve(meter.source, readings.window)
        except AdapterError as error:
            readings.failures.append(as_opsd_error(error))
        else:
            readings.values[meter] = resolved.values
            readings.warnings.extend(resolved.warnings)
    return readings


def record_readings(site: Site, readings: Readings) -> None:
    """Store them, and bring the day's metered curtailment up to date."""
    if not readings.values:
        return
    with open_database(site.database, create=True) as db, writing(db):
        for meter, values in readings.values.items():
            replace_actuals(db, meter.kind, meter.name, str(meter.source), readings.window, values)
        refresh_day(db, readings.window.day)
