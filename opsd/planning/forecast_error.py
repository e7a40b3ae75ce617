"""Correcting a run's forecasts, and stating how wrong they may still be."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from adapters import AdapterError, Window
from adapters.base import Floats
from adapters.resolve import Resolver
from opsd.planning.actual_series import NetLoadPart, actuals_of, net_load_parts, on_actuals
from opsd.planning.forecast_error_fit import (
    LEVEL_PROBABILITIES,
    SeriesErrors,
    combined_size,
    fit_series,
    fit_tail,
    usual_errors,
)
from opsd.planning.forecast_error_record import clock_hours, days_to_learn_from, error_record
from opsd.planning.forecasts import open_series
from opsd.planning.horizon import Forecasts
from opsd.planning.initial_conditions import InitialConditions
from opsd.records import Outage
from opsd.site.ineffective import MIN_DAYS_TO_LEARN
from opsd.site.meters import live_series
from opsd.site.model import Site
from opsd.timeline import iso, local_date
from opsd.wording import counted, listed
from solver.plant import ErrorLevel

PUBLISHING_DELAY_S = 3600
"""How late an actual may come, after the end of its step, and still be fresh."""


@dataclass(frozen=True)
class Learnt:
    """How the forecasts of a site have erred."""

    errors: Mapping[str, SeriesErrors] = field(default_factory=dict)
    days: Mapping[str, int] = field(default_factory=dict)
    tail: Floats | None = None
    """The levels of the net load's error, in multiples of its size."""
    warnings: tuple[str, ...] = ()


class _Newest(NamedTuple):
    """The newest measured step of a series."""

    step: Window
    forecast_mw: float
    actual_mw: float


def correct_forecasts(
    site: Site, conditions: InitialConditions, forecasts: Forecasts, resolver: Resolver
) -> Forecasts:
    """Remove each forecast's bias, move it towards its newest actual, and add the error levels."""
    parts = [part for part in net_load_parts(site) if actuals_of(site, part.series)]
    if not parts:
        return forecasts
    horizon, day_steps = forecasts.horizon, len(conditions.window.edges) - 1
    learnt, hours = learn(site, parts, conditions.whole_day, resolver), clock_hours(horizon)
    corrected: dict[str, list[float]] = {}
    corrections: list[dict[str, Any]] = []
    sizes_mw = []

    def note(name: str, kind: str, change_mw: Floats, **more: object) -> None:
        mean_mw, first_mw = float(change_mw[:day_steps].mean()), float(change_mw[0])
        figures = {"mean_mw": mean_mw, "first_mw": first_mw, "days": learnt.days.get(name, 0)}
        corrections.append({"series": name, "kind": kind, **figures, **more})

    for part in parts:
        name, read = part.series, part.usable(np.array(forecasts.values[part.series]))
        errors = learnt.errors.get(name) or usual_errors(horizon.step_s / 3600)
        values, size_mw = read, errors.size_mw(read)
        # A fallback has no share in the forecast's bias, but it errs at least as much.
        has_bias = name in learnt.errors and forecasts.resolved[name].source == name
        if has_bias:
            values = part.usable(read + errors.bias_mw(read, hours))
            note(name, "bias", values - read)
        if newest := _newest(site, conditions, part, forecasts, resolver):
            then = np.array([newest.forecast_mw])
            unbiased = part.usable(then + has_bias * errors.bias_mw(then, clock_hours(newest.step)))
            leads = (horizon.edges[:-1] - newest.step.start) // horizon.step_s
            error_mw = newest.actual_mw - float(unbiased[0])
            moved = part.usable(values + errors.carried_mw(error_mw, then[0], read, leads))
            moved[leads == 0] = newest.actual_mw
            measured = {"error_mw": newest.actual_mw - newest.forecast_mw}
            note(name, "intraday", moved - values, **measured, at=iso(newest.step.start, site.zone))
            values, size_mw = moved, size_mw * errors.spread_at(leads)
        if values is not read:
            corrected[name] = values.tolist()
        if name in learnt.errors:
            sizes_mw.append(size_mw * _exposed(part, values, conditions.outages, horizon))
    levels = [] if learnt.tail is None else np.outer(learnt.tail, combined_size(sizes_mw)).tolist()
    return replace(
        forecasts,
        corrected=corrected,
        corrections=corrections,
        error_levels=tuple(map(ErrorLevel, LEVEL_PROBABILITIES, levels)),
        warnings=[*forecasts.warnings, *learnt.warnings],
    )


def learn(site: Site, parts: list[NetLoadPart], day: Window, resolver: Resolver) -> Learnt:
    """What a run may know. Runs that share a memo learn it once for a day."""
    if site.tables.risk.forecast_error_days is None:
        return Learnt()
    first, last = days_to_learn_from(site, day.day, resolver.now)
    key, memo = (site.database, first, last, day.step_s, parts), resolver.memo
    if memo.get("learnt errors", (None,))[0] != key:
        names = [part.series for part in parts]
        record = error_record(site, names, first, last, day.step_s, memo)
        errors, residuals, sizes = {}, [], []
        for part in (one for one in parts if record.days[one.series] >= MIN_DAYS_TO_LEARN):
            forecast = part.usable(record.forecasts[part.series])
            actual = part.usable(record.actuals[part.series])
            errors[part.series] = fit = fit_series(
                forecast, actual, record.hours, day.step_s / 3600
            )
            residuals.append(part.weight * (actual - part.usable(fit.past_unbiased_mw)))
            sizes.append(part.weight * fit.size_mw(forecast))
        tail = fit_tail(residuals, sizes) if errors else None
        days = {name: record.days[name] for name in errors}
        memo["learnt errors"] = key, Learnt(errors, days, tail, (*_unlearnt(site, record.days),))
    found: Learnt = memo["learnt errors"][1]
    return found


def _unlearnt(site: Site, days: Mapping[str, int]) -> Iterator[str]:
    left_out = "so no bias is removed and the risk has no forecast error"
    if few := {name: count for name, count in days.items() if count < MIN_DAYS_TO_LEARN}:
        yield (
            f"forecast_error_days: forecasts and actuals of {listed(list(map(repr, few)))} are on"
            f" record for {counted(max(few.values()), 'day')}, and learning needs"
            f" {MIN_DAYS_TO_LEARN}, {left_out} there yet"
        )
    if none := [repr(part.series) for part in net_load_parts(site) if part.series not in days]:
        yield f"forecast_error_days: there is no `actual` for {listed(none)}, {left_out} there"


def _newest(
    site: Site,
    conditions: InitialConditions,
    part: NetLoadPart,
    forecasts: Forecasts,
    resolver: Resolver,
) -> _Newest | None:
    """None unless the day is under way, and the series has a fresh value."""
    name, day, window, now = part.series, conditions.whole_day, conditions.window, resolver.now

    def found(step: Window, forecast_mw: float, actual_mw: float) -> _Newest:
        return _Newest(step, *part.usable(np.array([forecast_mw, actual_mw])).tolist())

    if name in conditions.present:
        first = replace(window, end=window.start + window.step_s)
        return found(first, forecasts.values[name][0], conditions.present[name])
    if not day.start <= now < window.start + window.step_s:
        return None
    measured = open_series(on_actuals(site, resolver.memo), now, resolver.memo)
    planned = {s.instant: s.series for s in conditions.before.steps} if conditions.before else {}
    # Only a live meter knows the step under way. A file that has it would be telling the future.
    is_live = set(actuals_of(site, name)) <= set(live_series(site.series))
    under_way = int(now) - (int(now) - day.start) % day.step_s
    late_s = [day.step_s, day.step_s + PUBLISHING_DELAY_S]
    for age_s in [0, *late_s] if is_live else late_s:
        start = under_way - age_s
        step = replace(day, day=local_date(start, day.zone), start=start, end=start + day.step_s)
        with suppress(AdapterError):
            actual_mw = measured.resolve(name, step).values[0]
            with suppress(AdapterError):
                fresh = resolver.resolve(name, step)
                if fresh.source == forecasts.resolved[name].source:
                    return found(step, fresh.values[0], actual_mw)
            if name in planned.get(start, {}):
                return found(step, planned[start][name], actual_mw)
    return None


def _exposed(part: NetLoadPart, values: Floats, outages: list[Outage], horizon: Window) -> Floats:
    """How many times the series' error reaches the net load. An outage takes its share away."""
    shares = np.ones((max(len(part.units), 1), len(values)))
    starts = horizon.edges[:-1]
    for share, unit in zip(shares, part.units, strict=False):
        for outage in (one for one in outages if one.name == unit.name):
            touched = (outage.start < starts + horizon.step_s) & (starts < outage.end)
            left = outage.mw / np.maximum(values, 1e-9)
            share[touched] = np.minimum(share, left)[touched]
    return np.asarray(shares.sum(axis=0))
