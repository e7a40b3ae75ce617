"""What a settled day is played on: its actuals, and the forecasts as they stood in each step."""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from functools import cached_property

from opsd.errors import UsageError
from opsd.planning.actual_series import actuals_of, net_load_parts, on_actuals
from opsd.planning.forecast_error import correct_forecasts
from opsd.planning.forecasts import Memo, open_series, series_errors
from opsd.planning.horizon import Forecasts, read_forecasts
from opsd.planning.initial_conditions import InitialConditions
from opsd.site.model import Site
from opsd.timeline import from_step
from opsd.wording import listed


@dataclass(frozen=True)
class DayData:
    """Everything starts with the day's first step."""

    day_ahead: Forecasts
    """Corrected, for the day-ahead plan."""
    by_step: list[Forecasts]
    """As read at the start of each step."""
    actuals: Forecasts
    """The day alone. A series that nothing measures is its own actual, as it stood in each step."""
    measured: list[str]
    """The series that have actuals."""
    foresight: bool
    """Whether the actuals stand in the forecasts' place."""

    @cached_property
    def digest(self) -> str:
        """It changes when any value does."""
        plan = self.day_ahead
        learnt = [plan.corrected, [asdict(level) for level in plan.error_levels]]
        found = hashlib.sha256(json.dumps(learnt).encode())
        for one in (plan, self.actuals, *self.by_step):
            found.update(json.dumps([one.values, one.budgets_mwh]).encode())
        return found.hexdigest()[:16]


def require_actuals(site: Site) -> None:
    """Refuse to settle on a forecast as if it had come true."""
    parts = net_load_parts(site)
    if missing := [repr(part.series) for part in parts if not actuals_of(site, part.series)]:
        raise UsageError(
            f"settling needs the actuals of load, wind and PV, and {site.path} has none for the"
            f" series {listed(missing, len(missing))}; in each [series.NAME], let `actual` name the"
            " series of its measured values"
        )


def read_day(
    site: Site, conditions: InitialConditions, made_at: float, memo: Memo, foresight: bool
) -> DayData:
    """Whole days are read each time, so that a service is asked once for a day."""
    day, measured_site = conditions.whole_day, on_actuals(site, memo)
    measured = [name for name in site.dispatch_series() if actuals_of(site, name)]
    at_end = open_series(site, day.end, memo)
    with series_errors():
        meters = {n: [at_end.resolve(one, day) for one in actuals_of(site, n)] for n in measured}
        found = {n: open_series(measured_site, day.end, memo).resolve(n, day) for n in measured}
    if foresight:
        site, made_at = measured_site, day.end
    resolver = open_series(site, made_at, memo)
    read = read_forecasts(site, conditions, resolver)
    day_ahead, by_step = correct_forecasts(site, conditions, read, resolver), []
    for now in day.edges[:-1].tolist():
        if not foresight:
            fresh = read_forecasts(site, conditions, open_series(site, now, memo))
            read = read if fresh.values == read.values else fresh
        by_step.append(read)
    values = {name: [one.values[name][t] for t, one in enumerate(by_step)] for name in read.values}
    values |= {name: one.values.tolist() for name, one in found.items()}
    budgets = {name: (sum(values[name]) * day.step_s / 3600, 0.0) for name in read.budgets_mwh}
    warnings = list(dict.fromkeys(text for one in found.values() for text in one.warnings))
    sources = [
        one._replace(origin=found[name].origin, degraded=any(m.degraded for m in meters[name]))
        if (name := one.name) in found
        else one
        for one in read.sources
    ]
    actuals = Forecasts(day, values, budgets, sources, warnings)
    return DayData(day_ahead, by_step, actuals, measured, foresight)


def known_in_step(
    site: Site, data: DayData, conditions: InitialConditions, memo: Memo
) -> Forecasts:
    """From a step on: its own actuals, and after it the forecasts as they then correct them."""
    t, actuals = conditions.first_step, data.actuals.values
    read, step_h = data.by_step[t], conditions.window.step_s / 3600
    steps = len(data.by_step)
    budgets = {
        name: (
            (sum(actuals[name][: t + 1]) + sum(read.values[name][t + 1 : steps])) * step_h,
            later,
        )
        for name, (_, later) in read.budgets_mwh.items()
    }
    values = {name: row[t:] for name, row in read.values.items()}
    rest = replace(read, horizon=from_step(read.horizon, t), values=values, budgets_mwh=budgets)
    if data.foresight:
        return rest
    present = {name: actuals[name][t] for name in data.measured}
    resolver = open_series(site, conditions.window.start, memo)
    known = correct_forecasts(site, replace(conditions, present=present), rest, resolver)
    others = {name: [mw, *values[name][1:]] for name, mw in present.items()}
    return replace(known, corrected=others | dict(known.corrected))
