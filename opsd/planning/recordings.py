"""The past of a polled series: a mean for each step, from what the daemon has recorded."""

from collections.abc import Callable
from functools import partial

import numpy as np

from adapters import Adapter, Context, Samples, UnavailableError, Window
from adapters.base import Floats
from opsd.site.meters import polled_series
from opsd.site.model import Site
from opsd.site.tables import TelemetryTable
from opsd.store.actuals import actuals_from
from opsd.store.database import open_database
from opsd.store.samples import samples

LEAST_COVERAGE = 0.5
"""A step has a mean if readings cover this share of it."""
_DAY_S = 86400


class StandIn(Adapter):
    """Takes a polled series' place with values that are already in opsd's units."""

    source: Callable[[Window, Context], Samples]

    def read(self, window: Window, context: Context) -> Samples:
        """See `Adapter.read`."""
        return self.source(window, context)


def telemetry_settings(site: Site) -> TelemetryTable:
    """The site's, or else the defaults."""
    return site.tables.telemetry or TelemetryTable()


def with_recordings(site: Site) -> dict[str, Adapter]:
    """The site's series, in which each polled one reads its record and never the device."""
    return dict(site.series) | {
        name: StandIn(
            source=partial(_recorded, site, name, one.origin),
            **one.model_dump(include={"adapter", "fallback", "actual", "max_gap_minutes"}),
        )
        for name, one in polled_series(site.series).items()
    }


def step_means(instants: Floats, values: Floats, edges: Floats, hold_s: float) -> Floats:
    """Means over time, in which a sample holds until the next one, but at most for `hold_s`."""
    ends = np.minimum(np.append(instants[1:], np.inf), instants + hold_s)
    seconds = np.where(np.isnan(values), 0.0, ends - instants)

    def per_step(amounts: Floats) -> Floats:
        after = np.cumsum(amounts)
        knots = np.column_stack([instants, ends]).ravel()
        return np.diff(np.interp(edges, knots, np.column_stack([after - amounts, after]).ravel()))

    means = np.full(len(edges) - 1, np.nan)
    if len(instants):
        covered = per_step(seconds)
        enough = (covered > 0) & (covered >= LEAST_COVERAGE * np.diff(edges))
        np.divide(per_step(seconds * np.nan_to_num(values)), covered, out=means, where=enough)
    return means.round(9)


def _recorded(site: Site, name: str, origin: str, window: Window, context: Context) -> Samples:
    """The step under way has its mean so far."""
    hold_s = int(60 * telemetry_settings(site).max_age_minutes)
    # The site's own database, also in a backtest, which records in another.
    database = site.locate(site.tables.database.path)
    meters = [("series", other) for other, one in site.series.items() if one.actual == name]
    meters += [("unit", unit.name) for unit in site.tables.unit if unit.measured == name]
    meter = next(iter(meters), ("series", name))

    def of_day(first: int, last: int) -> tuple[Floats, Floats, Samples]:
        with open_database(database) as db:
            older = actuals_from(db, *meter, name, first, last)
            return *samples(db, name, first - hold_s, last), older

    span = window.start // _DAY_S * _DAY_S, -(-window.end // _DAY_S) * _DAY_S
    instants, values, older = context.once(("samples", name, span), lambda: of_day(*span))
    known_until = max(context.now, instants.max(initial=0))
    means = step_means(instants, values, np.minimum(window.edges, known_until), max(hold_s, 1))
    # Once samples are pruned, the actuals that were made of them are the record.
    starts = window.edges[:-1]
    kept = dict(zip(zip(older.starts, older.ends, strict=True), older.values, strict=True))
    for step in np.flatnonzero(starts < instants.min(initial=np.inf)):
        means[step] = kept.get((starts[step], starts[step] + window.step_s), means[step])
    if np.isnan(means).all():
        raise UnavailableError(
            f"nothing is recorded from {origin} for those steps of {window.day}; it has a past only"
            " where `opsd run` has polled it, and is no forecast"
        )
    return window.samples(means, origin)
