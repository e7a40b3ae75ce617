"""Trying every series of a site, each on its own."""

from dataclasses import dataclass
from datetime import date

from adapters import AdapterError, UnavailableError
from adapters.ended import ended_file
from adapters.errors import MissingTimesError
from adapters.resolve import Resolved, Resolver
from opsd.analysis.actuals import meters
from opsd.errors import OpsdError, UsageError
from opsd.planning.forecasts import as_opsd_error
from opsd.planning.initial_conditions import InitialConditions
from opsd.planning.inputs import gather
from opsd.records import State
from opsd.site.ineffective import ineffective_keys, unbounded_premium
from opsd.site.meters import live_series
from opsd.site.model import MEASURED_KEYS, Site, series_uses
from opsd.site.slips import likely_slips
from opsd.timeline import ONE_DAY, local_date
from opsd.wording import listed
from solver.case import prepare
from solver.errors import RequestError


@dataclass(frozen=True)
class Trial:
    """A series on a day: its values, or why it has none."""

    name: str
    adapter: str
    day: date
    resolved: Resolved | None = None
    error: OpsdError | None = None
    may_be_late: bool = False
    """It lacks measurements, as a new site does; or only this day, which a fallback covers."""
    stand_in: str | None = None
    """What a solve would use instead."""
    has_ended: bool = False
    """Its file's last value is from before today, so waiting will not help."""


def check_series(site: Site, day: date, resolver: Resolver) -> list[Trial]:
    """No fallback hides a failure here, but the one that would serve is named."""
    now, trials = resolver.now, []
    forecasts = set(site.with_dependencies(site.dispatch_series()))
    measured = set(site.with_dependencies(_measuring(site))) - forecasts
    on_devices = set(live_series(site.series)) - forecasts  # `check` asks the device instead
    for name, adapter in site.series.items():
        if name in on_devices:
            continue
        tried = min(day, local_date(now, site.zone) - ONE_DAY) if name in measured else day
        window = site.window(tried)
        try:
            trials.append(Trial(name, adapter.adapter, tried, resolver.own(name, window)))
        except AdapterError as error:
            try:
                stand_in = resolver.resolve(name, window).origin
            except AdapterError:
                stand_in = None
            needed = name in site.dispatch_series() and stand_in is None
            learns = bool(adapter.recorded_inputs()) and not needed
            late = isinstance(error, UnavailableError) and (name in measured or learns)
            late |= isinstance(error, MissingTimesError) and stand_in is not None
            file = ended_file(str(error))
            # A meter's file is allowed to be a day late.
            due = local_date(now, site.zone) - ONE_DAY * (2 if name in measured else 0)
            ended = file is not None and file.last_day < due
            failure = as_opsd_error(error)
            trials.append(Trial(name, adapter.adapter, tried, None, failure, late, stand_in, ended))
    return trials


def check_day(site: Site, day: date, resolver: Resolver) -> list[str]:
    """What a solve from the site file's state would warn of, beyond the series' own warnings."""
    window = site.window(day)
    ahead = site.look_ahead_steps(window.step_s)
    conditions = InitialConditions(window, 0, State(), [], [], None, ahead)
    inputs = gather(site, conditions, State(), resolver)
    told = {text for s in inputs.series for text in resolver.resolve(s.name, window).warnings}
    try:
        adjustments = prepare(inputs.plant, inputs.day).warnings
    except RequestError as error:
        raise UsageError(f"{site.path}: {error}") from None
    return [text for text in (*inputs.warnings, *adjustments) if text not in told]


def check_keys(site: Site) -> list[str]:
    """What the site file alone gives cause to warn of."""
    warnings = [*likely_slips(site.tables), *ineffective_keys(site)]
    if unused := [repr(name) for name in unused_series(site)]:
        warnings.append(f"series {listed(unused)}: no effect on a schedule, since no key uses it")
    return [*warnings, *filter(None, [unbounded_premium(site)])]


def unused_series(site: Site) -> list[str]:
    """The series that nothing refers to."""
    used = site.with_dependencies([*site.dispatch_series(), *_measuring(site)])
    return [name for name in site.series if name not in used]


def _measuring(site: Site) -> list[str]:
    named = [name for _, key, name in series_uses(site.tables) if key in MEASURED_KEYS]
    return [*named, *(meter.source for meter in meters(site) if isinstance(meter.source, str))]
