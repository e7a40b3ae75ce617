"""Whether a planned day's forecasts have recovered, or moved enough to matter."""

from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

import numpy as np

from adapters import AdapterError
from adapters.base import Floats
from adapters.resolve import Resolved
from opsd.planning.actual_series import net_load_parts
from opsd.planning.due import Need, Outlook, day_ahead_due
from opsd.planning.forecast_error import correct_forecasts
from opsd.planning.forecasts import Memo, open_series, series_errors
from opsd.planning.horizon import Forecasts
from opsd.planning.initial_conditions import InitialConditions
from opsd.records import Plan, Step
from opsd.site.model import Site
from opsd.state import ON_ABOVE_MW, State
from opsd.timeline import ONE_DAY, day_window, local_date

POWER_SHARE = 0.02
"""Of the peak load: a power forecast that moves by more in any step matters."""
PRICE_SHARE = 0.05
"""Of the mean price: the same for prices."""
NET_LOAD_SHARE = 0.03
"""Of the peak load: the same for the net load, once the newest actuals have corrected it."""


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
    """Read the forecasts for the rest of the day and the newest actuals, and judge the drift."""
    if not (steps := plan.remaining(now)):
        return None
    whole_day = day_window(plan.latest.date, site.zone, plan.latest.step_minutes)
    conditions = InitialConditions(whole_day, steps[0].index, State(), [], [], plan)
    resolver, window = open_series(site, now, memo), conditions.window
    with series_errors():
        resolved = {name: resolver.resolve(name, window) for name in site.dispatch_series()}
    values = {name: one.values.tolist() for name, one in resolved.items()}
    forecasts = Forecasts(window, values, {}, [], resolved=resolved)
    return drifted(site, plan, correct_forecasts(site, conditions, forecasts, resolver), now)


def drifted(site: Site, plan: Plan, forecasts: Forecasts, now: float) -> Need | None:
    """A need if the rest of the day now looks different enough from what was planned for.

    The daemon and a settled backtest both decide here. `forecasts` start with the step under way.
    """
    steps, grid, day = plan.remaining(now), site.tables.grid, plan.latest.date
    degraded = {series.name for series in plan.latest.series if series.degraded}
    if any(_falls_back(site, n, one) for n, one in forecasts.resolved.items() if n not in degraded):
        return None  # a plan made on the real forecast is better than one on a fallback
    prices = (grid.buy_price, grid.sell_price) if grid else ()
    peak_mw = max(map(abs, plan.column("load_mw")))
    reason = "intraday" if local_date(now, site.zone) == day else "refresh"
    for name, values in forecasts.values.items():
        fresh = np.array(values[: len(steps)])
        planned = np.array([step.series.get(name, np.inf) for step in steps])
        enough = PRICE_SHARE * abs(fresh).mean() if name in prices else POWER_SHARE * peak_mw
        if abs(fresh - planned).max() > enough + 1e-9:
            return Need(reason, f"the forecast {name!r} has changed for {day}")
    # Without a fresh actual, nothing is known that the plan did not know.
    if any(correction["kind"] == "intraday" for correction in forecasts.corrections):
        change_mw = _net_load_change_mw(site, steps, forecasts)
        if abs(worst := change_mw[abs(change_mw).argmax()]) > NET_LOAD_SHARE * peak_mw + 1e-9:
            side = "above" if worst > 0 else "below"
            text = f"by the newest actuals, the net load is {abs(worst):.3g} MW {side} the plan"
            return Need(reason, f"{text} of {day}")
    return None


def _net_load_change_mw(site: Site, steps: list[Step], forecasts: Forecasts) -> Floats:
    """The load less wind and PV, against the plan's. What is curtailed anyway is no change."""
    load_mw, weather_mw, curtailed_mw = np.zeros((3, len(steps)))
    for part in net_load_parts(site):
        name = part.series
        planned = np.array([step.corrected.get(name, step.series[name]) for step in steps])
        change = part.usable(np.array(forecasts.of(name)[: len(steps)])) - part.usable(planned)
        load_mw += change * (not part.units)
        weather_mw += change * len(part.units)
    curtailed_mw += [step.figures["curtailed_mwh"] for step in steps]
    curtailed_mw /= forecasts.horizon.step_s / 3600
    taken_mw = np.where(
        curtailed_mw > ON_ABOVE_MW, np.minimum(weather_mw + curtailed_mw, 0), weather_mw
    )
    return np.asarray(load_mw - taken_mw)


def _falls_back(site: Site, name: str, found: Resolved) -> bool:
    """Whether a fallback stands in for a series, or for an input of its model."""
    if not found.degraded or found.source != name:
        return found.degraded
    own = set(site.series[name].inputs().values())
    return any(one.source not in own or _falls_back(site, one.source, one) for one in found.inputs)
