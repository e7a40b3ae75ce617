"""The forecasts of one run, over the day's steps and any look-ahead."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from math import fsum
from typing import Any

from adapters import Window
from adapters.resolve import Resolved, Resolver
from opsd.errors import OpsdError
from opsd.planning.forecasts import series_errors
from opsd.planning.initial_conditions import InitialConditions
from opsd.planning.look_ahead import LookAhead, read_ahead, stand_in_warnings
from opsd.planning.stored import stored_error_levels
from opsd.records import Revision, SeriesSource
from opsd.site.model import Site
from opsd.timeline import local_date
from opsd.wording import listed
from solver.plant import ErrorLevel


@dataclass(frozen=True)
class Forecasts:
    """Each series that a solve needs, by name, with a value for every step of `horizon`."""

    horizon: Window
    values: Mapping[str, list[float]]
    """As they were read."""
    budgets_mwh: Mapping[str, tuple[float, float]]
    """For a series that gives a budget: its energy over the whole day, and for the look-ahead."""
    sources: list[SeriesSource]
    warnings: list[str] = field(default_factory=list)
    resolved: Mapping[str, Resolved] = field(default_factory=dict)
    corrected: Mapping[str, list[float]] = field(default_factory=dict)
    """Values that the solver gets in place of those read."""
    corrections: list[dict[str, Any]] = field(default_factory=list)
    error_levels: Sequence[ErrorLevel] = ()

    def of(self, series: float | str) -> list[float]:
        """A key of the site file, which is a number or a series' name, as the solver gets it."""
        if isinstance(series, str):
            return list(self.corrected.get(series, self.values[series]))
        return [series] * (len(self.horizon.edges) - 1)


def read_forecasts(site: Site, conditions: InitialConditions, resolver: Resolver) -> Forecasts:
    """Read what the steps to solve need, and no more."""
    window, step_h = conditions.window, conditions.window.step_s / 3600
    steps, steps_ahead = len(window.edges) - 1, site.look_ahead_steps(window.step_s)
    budgeted = {unit.daily_energy_mwh for unit in site.tables.unit}
    earlier_steps = conditions.before.steps if conditions.before else []
    resolved, values, budgets = {}, {}, {}
    ahead: dict[str, LookAhead] = {}
    for name in site.dispatch_series():
        today = conditions.whole_day if name in budgeted else window
        with series_errors():
            resolved[name] = resolver.resolve(name, today)
        ahead[name] = LookAhead([], [])
        days = _days_ahead(window, steps_ahead) if name in budgeted else []
        if steps_ahead:
            recorded = {s.instant: s.series[name] for s in earlier_steps if name in s.series}
            wanted = sum(map(len, days)) or steps_ahead
            ahead[name] = read_ahead(resolver, name, today, wanted, recorded)
        later = ahead[name].values
        values[name] = resolved[name].values[-steps:].tolist() + later[:steps_ahead]
        if name in budgeted:
            # Each later day gives the share of its budget that the look-ahead covers.
            pro_rata = fsum(
                fsum(later[t] for t in day) * sum(t < steps_ahead for t in day) / len(day)
                for day in days
            )
            budgets[name] = float(resolved[name].values.sum() * step_h), pro_rata * step_h
    warnings = [text for one in resolved.values() for text in one.warnings]
    warnings += [text for one in ahead.values() for text in one.warnings]
    return Forecasts(
        replace(window, end=window.end + steps_ahead * window.step_s),
        values,
        budgets,
        [SeriesSource(n, r.source, r.origin, r.as_of, r.degraded) for n, r in resolved.items()],
        [*dict.fromkeys(warnings), *stand_in_warnings(ahead, window)],
        resolved,
    )


def stored_forecasts(site: Site, old: Revision, conditions: InitialConditions) -> Forecasts:
    """What a revision was solved on, from a later step on, under the site file's present names."""
    window, steps = conditions.window, old.horizon[conditions.first_step - old.first_step :]
    names, sources = site.dispatch_series(), {source.name: source for source in old.sources}
    budgets = {
        unit.daily_energy_mwh: (source.day_budget_mwh, source.look_ahead_budget_mwh or 0.0)
        for unit in site.tables.unit
        if isinstance(unit.daily_energy_mwh, str)
        and (source := sources.get(unit.name))
        and source.day_budget_mwh is not None
    }
    budgeted = {unit.daily_energy_mwh for unit in site.tables.unit}
    if unknown := [
        repr(name)
        for name in names
        if name not in steps[0].series or (name in budgeted and name not in budgets)
    ]:
        raise OpsdError(
            f"revision {old.number} of {old.date} no longer fits: it was solved without the series"
            f" {listed(unknown)}; solve the day again with `opsd solve --date {old.date}`"
        )
    return Forecasts(
        replace(window, end=window.end + len(old.look_ahead) * window.step_s),
        {name: [step.series[name] for step in steps] for name in names},
        budgets,
        [source for source in old.series if source.name in names],
        corrected={n: [s.corrected[n] for s in steps] for n in names if n in steps[0].corrected},
        corrections=old.corrections,
        error_levels=stored_error_levels(old, steps) if site.tables.risk.model == "reserve" else (),
    )


def _days_ahead(today: Window, steps_ahead: int) -> list[list[int]]:
    """Each whole day that the look-ahead reaches into, as steps counted from today's end."""
    enough = range(steps_ahead + 2 * 86_400 // today.step_s)
    dated = groupby(enough, lambda t: local_date(today.end + t * today.step_s, today.zone))
    days = [list(steps) for _, steps in dated]
    return [day for day in days if day[0] < steps_ahead]
