"""The series that make up the net load, and the site as it would be with perfect forecasts."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from adapters import Adapter, Context, Samples, Window
from adapters.base import Floats
from opsd.planning.forecasts import Memo, open_series
from opsd.planning.recordings import StandIn
from opsd.site.model import Site
from opsd.site.tables import UnitTable


class NetLoadPart(NamedTuple):
    """The load's series, or that of some wind and PV units."""

    series: str
    units: tuple[UnitTable, ...] = ()

    @property
    def weight(self) -> float:
        """What one more MW of the series adds to the net load."""
        return -len(self.units) or 1

    def usable(self, values: Floats) -> Floats:
        """A meter may dip below zero, and a forecast may pass the rating; the units cannot."""
        ceiling = max((unit.max_mw for unit in self.units), default=inf)
        return np.clip(values, 0.0 if self.units else -inf, ceiling)


def net_load_parts(site: Site) -> list[NetLoadPart]:
    """The load first. A key that is a plain number has no forecast, and so no part."""
    by_series: defaultdict[str, list[UnitTable]] = defaultdict(list)
    for unit in site.tables.unit:
        if unit.kind in ("wind", "pv") and isinstance(unit.available, str):
            by_series[unit.available].append(unit)
    load = site.tables.load.series
    parts = [NetLoadPart(name, tuple(units)) for name, units in by_series.items() if name != load]
    return [NetLoadPart(load), *parts] if isinstance(load, str) else parts


def actuals_of(site: Site, name: str) -> list[str]:
    """The series that measure one: its own `actual`, or else those of its model's inputs."""
    adapters = (site.series[one] for one in _made_of(site, name, stop_at_actual=True))
    return [adapter.actual for adapter in adapters if adapter.actual]


def adapters_of(site: Site, name: str) -> list[Adapter]:
    """A series' adapter, and those of all its inputs."""
    return [site.series[one] for one in _made_of(site, name, stop_at_actual=False)]


def on_actuals(site: Site, memo: Memo) -> Site:
    """The site with each series' `actual` in its place, known for any day, and nothing to learn."""
    series: dict[str, Adapter] = {}
    for name, adapter in site.series.items():
        if adapter.actual is None:
            series[name] = adapter.model_copy(update={"days_ahead": None})
        else:
            source = partial(_read_actual, site, adapter.actual, memo)
            series[name] = StandIn(adapter="actual", source=source)
    risk = site.tables.risk.model_copy(update={"forecast_error_days": None})
    return replace(site, series=series, tables=site.tables.model_copy(update={"risk": risk}))


def _read_actual(site: Site, name: str, memo: Memo, window: Window, context: Context) -> Samples:
    found = open_series(site, max(context.now, window.end), memo).resolve(name, window)
    return replace(window.samples(found.values, found.origin), warnings=found.warnings)


def _made_of(site: Site, name: str, stop_at_actual: bool) -> Iterator[str]:
    seen, waiting = {name}, [name]
    while waiting:
        yield (one := waiting.pop())
        if not (stop_at_actual and site.series[one].actual):
            waiting += (more := sorted(set(site.series[one].inputs().values()) - seen))
            seen.update(more)
