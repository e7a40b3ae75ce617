"""Whether a planned day's forecasts have recovered, or moved enough to matter."""

from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

import numpy as np

from adapters import AdapterError, Window
from adapters.resolve import Resolver
from opsd.planning.due import Need, Outlook, day_ahead_due
from opsd.planning.forecasts import Memo, open_series, series_errors
from opsd.records import Plan
from opsd.site.model import Site
from opsd.timeline import ONE_DAY, day_window, from_step

POWER_SHARE = 0.02
"""Of the peak load: a power forecast that moves by more in any step matters."""
PRICE_SHARE = 0.05
"""Of the mean price: the same for prices."""


class ForecastCheck(NamedTuple):
    """A look at a day's forecasts, and the least time between two of them."""

    find_need: Callable[[Site, Plan, float, Memo | None], Need | None]
    every_s: float


def forecast_check(site: Site, seen: Outlook, now: float) -> ForecastCheck | None:
    """The check that a day calls for at this time, for the daemon and a backtest alike."""
    daemon, plan = site.tables.daemon, seen.plan
    if plan is None:
        return None
    if seen.under_way:
        every_minutes = daemon.intraday_every_minutes
        return ForecastCheck(moved, 60 * every_minutes) if every_minutes else None
    if any(series.degraded for series in plan.latest.series):
        return ForecastCheck(recovered, 60 * daemon.retry_minutes)
    made = datetime.fromisoformat(plan.latest.created_at).timestamp()
    # An early trial must not stand on old forecasts.
    if made < day_ahead_due(site, seen.day - ONE_DAY) <= now:
        return ForecastCheck(moved, 60 * daemon.retry_minutes)
    return None


def recovered(site: Site, plan: Plan, now: float, memo: Memo | None = None) -> Need | None:
    """A need if a series that fell back now comes from a better source."""
    resolver, window = open_series(site, now, memo), site.window(plan.latest.date)
    for used in plan.latest.series:
        if not used.degraded or used.name not in site.series:
            continue
        try:
            fresh = resolver.resolve(used.name, window)
        except AdapterError:
            continue
        chain = [used.name]
        while (fallback := site.series[chain[-1]].fallback) is not None:
            chain.append(fallback)
        if not fresh.degraded or used.source in chain[chain.index(fresh.source) + 1 :]:
            return Need("recovered", f"series {used.name!r} has recovered for {window.day}")
    return None


def moved(site: Site, plan: Plan, now: float, memo: Memo | None = None) -> Need | None:
    """A need if the forecasts for the rest of the day differ enough from those planned with."""
    steps, grid = plan.remaining(now), site.tables.grid
    if not steps:
        return None
    whole_day = day_window(plan.latest.date, site.zone, plan.latest.step_minutes)
    resolver, window = open_series(site, now, memo), from_step(whole_day, steps[0].index)
    prices = (grid.buy_price, grid.sell_price) if grid else ()
    degraded = {series.name for series in plan.latest.series if series.degraded}
    peak_mw, need = max(map(abs, plan.column("load_mw"))), None
    for name in site.dispatch_series():
        with series_errors():
            fresh = resolver.resolve(name, window)
            if name not in degraded and _falls_back(resolver, name, window):
                return None  # a plan made on the real forecast is better than one on a fallback
        planned = np.array([step.series.get(name, np.inf) for step in steps])
        enough = PRICE_SHARE * abs(fresh.values).mean() if name in prices else POWER_SHARE * peak_mw
        if abs(fresh.values - planned).max() > enough + 1e-9:
            reason = "intraday" if whole_day.start <= now else "refresh"
            need = need or Need(reason, f"the forecast {name!r} has changed for {window.day}")
    return need


def _falls_back(resolver: Resolver, name: str, window: Window) -> bool:
    """Whether a fallback stands in for a series, or for an input of its model."""
    fresh, inputs = resolver.resolve(name, window), resolver.adapters[name].inputs().values()
    return fresh.degraded and (
        fresh.source != name or any(_falls_back(resolver, one, window) for one in inputs)
    )
