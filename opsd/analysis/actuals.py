"""Reading what was measured on a day, and recording it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from adapters import AdapterError, Window
from adapters.base import Floats
from adapters.resolve import Resolved, Resolver
from opsd.errors import OpsdError
from opsd.planning.forecasts import Memo, as_opsd_error, open_series
from opsd.site.meters import live_series
from opsd.site.model import Site
from opsd.store.actuals import has_actuals, replace_actuals
from opsd.store.database import open_database, writing
from opsd.store.revisions import find_plan
from opsd.store.summaries import refresh_day
from opsd.timeline import day_window, from_step
from opsd.wording import counted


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
    """The meters that lack any step of a day, and may still give it.

    What a live series has missed is lost, unless it has a file or a service as its fallback.
    """
    live = live_series(site.series)
    lost = {name for name, one in live.items() if one.fallback == site.series[name].fallback}
    with open_database(site.database) as db:
        return [
            meter
            for meter in meters(site)
            if meter.source not in lost and not has_actuals(db, *meter[:2], site.window(day))
        ]


def read_meters(
    site: Site,
    day: date,
    wanted: list[Meter],
    now: float,
    memo: Memo | None = None,
    since: float = 0,
) -> Readings:
    """Read in the steps of the day's schedule, so that the two can be compared.

    Steps that were over before `since` are left out. A live series gives NaN in those it missed.
    """
    with open_database(site.database) as db:
        plan = find_plan(db, day)
    window = day_window(day, site.zone, plan.latest.step_minutes) if plan else site.window(day)
    window = from_step(window, max(int(since - window.start) // window.step_s, 0))
    finished = max(int(min(now, window.end) - window.start) // window.step_s, 0)
    readings = Readings(replace(window, end=window.start + finished * window.step_s), {}, [], [])
    resolver, live = open_series(site, now, memo), live_series(site.series)
    for meter in wanted if finished else ():
        if not isinstance(meter.source, str):
            readings.values[meter] = np.full(finished, meter.source)
            continue
        try:
            read = _step_by_step if meter.source in live else Resolver.resolve
            resolved = read(resolver, meter.source, readings.window)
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


def _step_by_step(resolver: Resolver, name: str, window: Window) -> Resolved:
    """An hour without a connection must not cost the day its other hours."""
    starts = window.edges[:-1].tolist()
    values, found = np.full(len(starts), np.nan), None
    for step, start in enumerate(starts):
        with suppress(AdapterError):
            found = resolver.resolve(name, replace(window, start=start, end=start + window.step_s))
            values[step] = found.values[0]
    if found is None:
        return resolver.resolve(name, window)
    missed = counted(int(np.isnan(values).sum()), "step")
    warning = f"series {name!r}: {missed} of {window.day} had too few readings for a mean"
    return replace(found, values=values, warnings=(warning,) if np.isnan(values).any() else ())
