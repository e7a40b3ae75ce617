"""Past forecasts beside their actuals: from the database, or else from the series themselves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from adapters import AdapterError, Samples, Window
from adapters.base import Floats, Instants
from adapters.resample import to_steps
from opsd.errors import UsageError
from opsd.planning.actual_series import actuals_of, adapters_of, on_actuals
from opsd.planning.due import day_ahead_due
from opsd.planning.forecasts import Memo, open_series
from opsd.site.model import Site
from opsd.store.database import open_database, reading
from opsd.store.past_forecasts import actuals_by_day, day_ahead_forecasts
from opsd.timeline import ONE_DAY, day_window, days_between, local_date

_Pair = tuple[Floats, Floats]
"""A day's forecast and its actual."""


@dataclass(frozen=True)
class ErrorRecord:
    """Consecutive steps, oldest first. Both values are NaN on a day that lacks either."""

    hours: Instants
    """The hour of the site's clock in each step."""
    forecasts: Mapping[str, Floats]
    actuals: Mapping[str, Floats]
    days: Mapping[str, int]
    """How many days each series has."""


def days_to_learn_from(site: Site, day: date, now: float) -> tuple[date, date]:
    """The days that were over when the day-ahead plan fell due, or at `now` if that is earlier.

    So all revisions of a day learn the same, and solving it again changes nothing.
    """
    last = min(day - ONE_DAY, local_date(now, site.zone)) - ONE_DAY
    return last - ONE_DAY * ((site.tables.risk.forecast_error_days or 1) - 1), last


def error_record(
    site: Site, names: Sequence[str], first: date, last: date, step_s: int, memo: Memo
) -> ErrorRecord:
    """A backtest shares its `memo`, and so reads each day once."""
    windows = [w for day in days_between(first, last) if (w := _window(site, day, step_s))]
    key = ("past days", site.database, step_s, *names)
    earlier: dict[date, dict[str, _Pair]] = memo.get(key, {})
    new = _read_days(site, names, [one for one in windows if one.day not in earlier], memo)
    memo[key] = pairs = {one.day: earlier.get(one.day) or new.get(one.day, {}) for one in windows}

    def joined(name: str, side: int) -> Floats:
        days = (
            pairs[w.day][name][side] if name in pairs[w.day] else np.full(len(w.edges) - 1, np.nan)
            for w in windows
        )
        return np.concatenate([np.zeros(0), *days])

    return ErrorRecord(
        np.concatenate([np.zeros(0, np.int64), *map(clock_hours, windows)]),
        {name: joined(name, 0) for name in names},
        {name: joined(name, 1) for name in names},
        {name: sum(name in day for day in pairs.values()) for name in names},
    )


def clock_hours(window: Window) -> Instants:
    """The hour of the site's clock at the start of each step."""
    return np.array([window.local(edge).hour for edge in window.edges[:-1].tolist()], np.int64)


def _window(site: Site, day: date, step_s: int) -> Window | None:
    try:
        window = day_window(day, site.zone, step_s // 60)
    except UsageError:
        return None
    return window if window.step_s == step_s else None


def _read_days(
    site: Site, names: Sequence[str], windows: Sequence[Window], memo: Memo
) -> dict[date, dict[str, _Pair]]:
    if not windows:
        return {}
    with open_database(site.database) as db, reading(db):
        recorded = {
            name: (day_ahead_forecasts(db, name, windows), actuals_by_day(db, name, windows))
            for name in names
        }
    # A service is not asked for the past: that would take a request a day, in every run.
    local = {name: _is_local(site, [name]) for name in names}
    local_actual = {name: _is_local(site, actuals_of(site, name)) for name in names}
    measured = on_actuals(site, memo)
    days: dict[date, dict[str, _Pair]] = {}
    for window in windows:
        days[window.day], made = {}, day_ahead_due(site, window.day - ONE_DAY)
        for name, (forecasts, actuals) in recorded.items():
            forecast = _in_steps(forecasts.get(window.day), window)
            if forecast is None and local[name]:
                forecast = _read(site, name, window, made, memo)
            if forecast is None:
                continue
            actual = _in_steps(actuals.get(window.day), window)
            if actual is None and local_actual[name]:
                actual = _read(measured, name, window, window.end, memo)
            if actual is not None:
                days[window.day][name] = forecast, actual
    return days


def _is_local(site: Site, names: Sequence[str]) -> bool:
    return not any(adapter.remote for name in names for adapter in adapters_of(site, name))


def _in_steps(samples: Samples | None, window: Window) -> Floats | None:
    if samples is None:
        return None
    if np.array_equal(samples.starts, window.edges[:-1]):
        return samples.values
    try:
        return to_steps(samples, window, 0)[0]
    except AdapterError:
        return None


def _read(site: Site, name: str, window: Window, now: float, memo: Memo) -> Floats | None:
    """A fallback's errors are not those of the forecast."""
    try:
        found = open_series(site, now, memo).own(name, window)
    except AdapterError:
        return None
    return None if found.degraded else found.values
