"""A day's series as a solve would get them."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

from adapters import AdapterError, Window
from adapters.resolve import Resolved
from opsd.analysis.series_check import unused_series
from opsd.errors import UsageError
from opsd.planning.forecast_error import correct_forecasts
from opsd.planning.forecasts import open_series, series_errors
from opsd.planning.horizon import read_forecasts
from opsd.planning.initial_conditions import InitialConditions
from opsd.planning.look_ahead import LookAhead, read_ahead, stand_in_warnings
from opsd.site.model import Site
from opsd.state import State
from opsd.timeline import iso
from opsd.wording import plain, suggestion

_PROVENANCE = ("source", "warnings", "origin", "as_of", "degraded")


@dataclass
class ForecastView:
    """The series as they are read, and what a solve adds to them."""

    window: Window
    series: dict[str, Resolved]
    look_ahead_steps: int
    ahead: dict[str, LookAhead]
    corrected: dict[str, list[float]] = field(default_factory=dict)
    """The day's values, with the bias removed."""
    notes: list[str] = field(default_factory=list)
    unused_failures: list[str] = field(default_factory=list)

    @property
    def times(self) -> list[str]:
        return [iso(instant, self.window.zone) for instant in self.window.edges[:-1]]

    def document(self) -> dict[str, Any]:
        """What `forecast --json` prints."""
        found = {
            name: {"values": one.values.tolist(), "corrected": self.corrected.get(name)}
            | {key: getattr(one, key) for key in _PROVENANCE}
            for name, one in self.series.items()
        }
        window = self.window
        instants = (window.end + t * window.step_s for t in range(self.look_ahead_steps))
        later = {
            "times": [iso(instant, window.zone) for instant in instants],
            "series": {name: {"values": one.values} for name, one in self.ahead.items()},
        }
        return {
            "times": self.times,
            "series": found,
            "look_ahead": later if self.look_ahead_steps else None,
            "warnings": self.notes,
        }


def view_forecasts(site: Site, day: date, now: float, names: list[str]) -> ForecastView:
    """Only the series that are named are opened, uncorrected; with no names, all that can be."""
    for name in names:
        if name not in site.series:
            raise UsageError(f"{site.path} has no [series.{name}]; {suggestion(name, site.series)}")
    window, resolver, needed = site.window(day), open_series(site, now), site.dispatch_series()
    steps = site.look_ahead_steps(window.step_s)
    with series_errors():
        series = {name: resolver.resolve(name, window) for name in names or needed}
        solved_on = [name for name in series if steps and name in needed]
        ahead = {name: read_ahead(resolver, name, window, steps, {}) for name in solved_on}
    view = ForecastView(window, series, steps, ahead)
    view.notes += [text for one in ahead.values() for text in one.warnings]
    view.notes += stand_in_warnings(ahead, window)
    if names:
        return view
    if site.tables.risk.forecast_error_days:
        conditions = InitialConditions(window, 0, State(), [], [], None, steps)
        forecasts = read_forecasts(site, conditions, resolver)
        learnt = correct_forecasts(site, conditions, forecasts, resolver)
        view.corrected = {name: row[: len(view.times)] for name, row in learnt.corrected.items()}
        view.notes += learnt.warnings[len(forecasts.warnings) :]
        view.notes += [
            f"a solve {'raises' if one['mean_mw'] > 0 else 'lowers'} {one['series']!r} by"
            f" {plain(abs(one['mean_mw']))} MW on average, to remove its bias"
            for one in learnt.corrections
            if one["kind"] == "bias"
        ]
    for name in unused_series(site):
        try:
            series[name] = resolver.resolve(name, window)
        except AdapterError as error:
            view.unused_failures.append(f"{error} (no solve needs this series)")
    return view
