"""How forecasts err, learnt from past forecasts and actuals. Pure arithmetic, in MW.

An error is the actual less the forecast. Past values lie on an even grid of steps, oldest first,
with NaN where one is missing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adapters.base import Floats, Instants

LEVEL_PROBABILITIES = (0.2, 0.15, 0.09, 0.04, 1 / 60, 1 / 300)
"""Slices of the upper half of the errors, ever thinner towards the tail."""
FADE_HOURS = 18
"""An error says nothing about a time further away than this."""
USUAL_FADE_PER_H = 0.8
"""What is left of an error after an hour, until there is a record to learn it from."""
_LEVEL_HALF_LIFE_DAYS, _SHAPE_HALF_LIFE_DAYS = 3, 14
"""Of a past day's weight in the recent bias. Its shape by hour has fewer values to learn from."""
_DAYS_LATE = 2
"""A day is planned the day before, so the newest whole day on record is the one before that."""
_MOST_GROWTH = 2.0
"""An error grows with its forecast, but one at dawn says little about the size of noon's."""
_NOTHING_MW = 1e-9


@dataclass(frozen=True)
class Curve:
    """A straight line in the forecast's level, with a value of its own for a forecast of zero."""

    at_zero: float = 0.0
    intercept: float = 0.0
    slope: float = 0.0
    low: float = 0.0
    high: float = 0.0
    """The line is followed from `low` to `high`, and is flat outside them."""

    def __call__(self, level: Floats) -> Floats:
        line = self.intercept + self.slope * np.clip(level, self.low, self.high)
        return np.where(abs(level) > _NOTHING_MW, line, self.at_zero)


@dataclass(frozen=True)
class SeriesErrors:
    """How one forecast errs."""

    bias_by_level: Curve
    bias_by_hour: Floats
    """For each hour of the clock, in multiples of the error's size."""
    size_by_root: Curve
    """The mean absolute error, by the square root of the forecast."""
    fade: Floats
    """The share of an error that is left after 0, 1, 2... steps."""
    spread: Floats
    """The share of the error's size that a correction leaves, after as many steps."""
    past_unbiased_mw: Floats
    """The record's forecasts, each corrected by the recent bias as it was known at the time."""

    def size_mw(self, forecast: Floats) -> Floats:
        return np.maximum(self.size_by_root(np.sqrt(abs(forecast))), 0.0)

    def bias_mw(self, forecast: Floats, hours: Instants) -> Floats:
        """What to add to a forecast that runs high or low on average."""
        return self.bias_by_level(forecast) + self.bias_by_hour[hours] * self.size_mw(forecast)

    def carried_mw(
        self, error_mw: float, forecast_then: float, forecast: Floats, leads: Instants
    ) -> Floats:
        """What is left of an error in steps that lie `leads` steps after it."""
        sizes = self.size_mw(np.array(forecast_then)), self.size_mw(forecast)
        return error_mw * _by_lead(self.fade, leads, 0.0) * _growth(*sizes)

    def spread_at(self, leads: Instants) -> Floats:
        return _by_lead(self.spread, leads, 1.0)


def usual_errors(step_hours: float) -> SeriesErrors:
    """For a forecast with no record: no bias, and an error that fades at the usual rate."""
    fade = USUAL_FADE_PER_H ** (step_hours * np.arange(round(FADE_HOURS / step_hours) + 1))
    # A forecast of zero, as PV's at night, is taken at its word.
    size, spread = Curve(intercept=1.0), np.sqrt(1 - fade**2)
    return SeriesErrors(Curve(), np.zeros(24), size, fade, spread, np.zeros(0))


def fit_series(
    forecast: Floats, actual: Floats, hours: Instants, step_hours: float
) -> SeriesErrors:
    """Learn one forecast's bias, the size of its errors, and how they fade."""
    error = actual - forecast
    by_level = _fit_curve(forecast, error)
    error = error - by_level(forecast)
    root = np.sqrt(abs(forecast))
    size = np.maximum(_fit_curve(root, abs(error), rising=True)(root), 0.0)
    by_hour, as_then_known = _fit_recent_bias(error, size, hours)
    error = error - as_then_known * size
    # The bias by hour keeps the scale that it was measured in.
    first_size, size_by_root = size, _fit_curve(root, abs(error), rising=True)
    size = np.maximum(size_by_root(root), 0.0)
    by_hour = by_hour * _ratio(np.nansum(first_size), np.nansum(size), 0.0)
    fade, spread = _fit_fade(error, size, step_hours)
    return SeriesErrors(by_level, by_hour, size_by_root, fade, spread, actual - error)


def fit_tail(errors_mw: Sequence[Floats], sizes_mw: Sequence[Floats]) -> Floats:
    """The mean of each slice of the net load's error, in multiples of `combined_size`.

    A slice's mean, unlike its quantile, keeps the expected excess right.
    """
    error, size = np.sum(errors_mw, axis=0), combined_size(sizes_mw)
    usable = np.isfinite(error) & (size > _NOTHING_MW)
    if not usable.any():
        return np.zeros(len(LEVEL_PROBABILITIES))
    worst_first = np.sort(np.maximum(error[usable] / size[usable], 0.0))[::-1]
    shares = np.linspace(0, 1, len(worst_first) + 1)
    area = np.concatenate([[0.0], worst_first.cumsum()]) / len(worst_first)
    widths = np.array(LEVEL_PROBABILITIES[::-1])
    edges = np.concatenate([[0.0], widths.cumsum()])
    return np.asarray(np.diff(np.interp(edges, shares, area)) / widths)[::-1]


def combined_size(sizes_mw: Sequence[Floats]) -> Floats:
    """The size of a sum of errors. Whatever they have in common shows in the tail instead."""
    return np.asarray(np.sqrt(np.square(sizes_mw).sum(axis=0)))


def _fit_curve(level: Floats, value: Floats, rising: bool = False) -> Curve:
    known = np.isfinite(value)
    zero = known & (abs(level) <= _NOTHING_MW)
    x, y = level[known & ~zero], value[known & ~zero]
    at_zero = float(value[zero].mean()) if zero.any() else 0.0
    if not len(x):
        return Curve(at_zero, at_zero)
    slope = 0.0 if np.ptp(x) <= _NOTHING_MW else float(np.cov(x, y, bias=True)[0, 1] / x.var())
    slope = max(slope, 0.0) if rising else slope
    intercept = float(y.mean() - slope * x.mean())
    if rising and intercept < 0:
        intercept, slope = 0.0, float(y.mean() / x.mean())
    reach = float(np.ptp(x)) / 2
    low, high = float(x.min()) - reach, float(x.max()) + reach
    if not zero.any():
        at_zero = intercept + slope * min(max(0.0, low), high)
    return Curve(at_zero, intercept, slope, low, high)


def _fit_recent_bias(error: Floats, size: Floats, hours: Instants) -> tuple[Floats, Floats]:
    """The bias of the last days, in multiples of the size: now by hour, and in each past step.

    It is a level, and a shape over the day. Each counts as far as it has foretold past errors.
    """
    known = np.isfinite(error) & (size > _NOTHING_MW)
    days = np.cumsum(np.diff(hours, prepend=0) < 0)
    sums, weights = np.zeros((2, days[-1] + 1, 24))
    np.add.at(sums, (days[known], hours[known]), (error * size)[known])
    np.add.at(weights, (days[known], hours[known]), size[known] ** 2)
    age = np.arange(len(sums) + _DAYS_LATE)[:, None] - _DAYS_LATE - np.arange(len(sums))

    def running_mean(half_life_days: float, over: Floats) -> Floats:
        """For each day and hour, as known when that day was planned. `over` pools the hours."""
        memory = (age >= 0) * 0.5 ** (abs(age) / half_life_days)
        return _ratio(memory @ sums @ over, memory @ weights @ over, 0.0)

    all_hours = np.ones((24, 24))
    level = running_mean(_LEVEL_HALF_LIFE_DAYS, all_hours)
    shape = running_mean(_SHAPE_HALF_LIFE_DAYS, np.eye(24))
    shape -= running_mean(_SHAPE_HALF_LIFE_DAYS, all_hours)
    bias = np.zeros_like(level)
    for part in (level, shape):
        foretold, left = (
            (part[days, hours] * size)[known],
            (error - bias[days, hours] * size)[known],
        )
        bias += part * np.clip(_ratio(foretold @ left, foretold @ foretold, 0.0), 0, 1)
    return bias[-1], bias[days, hours]


def _fit_fade(error: Floats, size: Floats, step_hours: float) -> tuple[Floats, Floats]:
    fade, spread = [1.0], [0.0]
    for lead in range(1, round(FADE_HOURS / step_hours) + 1):
        carried, later = error[:-lead] * _growth(size[:-lead], size[lead:]), error[lead:]
        known = np.isfinite(carried) & np.isfinite(later)
        carried, later = carried[known], later[known]
        usual = USUAL_FADE_PER_H ** (lead * step_hours)
        fade.append(float(np.clip(_ratio(carried @ later, carried @ carried, usual), 0, fade[-1])))
        left = later - fade[-1] * carried
        spread.append(float(np.clip(np.sqrt(_ratio(left @ left, later @ later, 1)), spread[-1], 1)))
    return np.array(fade), np.array(spread)


def _growth(size_then: Floats, size: Floats) -> Floats:
    return np.minimum(_ratio(size, size_then, 1.0), _MOST_GROWTH)


def _by_lead(values: Floats, leads: Instants, beyond: float) -> Floats:
    return np.append(values, beyond)[np.minimum(leads, len(values))]


def _ratio(part: Floats | float, whole: Floats | float, otherwise: float) -> Floats:
    usable = np.asarray(whole) > _NOTHING_MW
    return np.where(usable, part / np.where(usable, whole, 1.0), otherwise)
