"""The plant's state as telemetry gives it now, and what of that a solve may start from."""

import time
from collections.abc import Mapping
from dataclasses import replace
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from adapters import Adapter, AdapterError, Window
from adapters.resolve import LARGEST_VALUE, Resolver
from adapters.telemetry.base import Observation, TelemetryAdapter
from adapters.telemetry.polling import PATIENCE_S, observe
from opsd.planning.initial_conditions import find_initial_conditions
from opsd.planning.readings import why_impossible
from opsd.planning.recordings import StandIn, telemetry_settings
from opsd.planning.request import Request
from opsd.site.meters import Gauge, gauges, live_series, polled_series
from opsd.site.model import Site
from opsd.site.tables import UnitTable
from opsd.state import OPERATOR, State
from opsd.store.database import open_database
from opsd.store.lock import running_daemon
from opsd.store.samples import Poll, last_polls
from opsd.timeline import local_date, step_under_way
from opsd.wording import duration

CLOCK_SKEW_S = 120
"""How far a device's clock may be ahead of ours."""
STANDSTILL_SHARE = 0.02
"""Of `max_mw`: what a meter may show while its unit stands still."""
MOST_DRAWN_SHARE = 0.25
"""Of `max_mw`: no unit draws more than this, so its meter has the wrong sign."""
_POLL_SLACK_S = 10
_NOT_POLLED = Observation(None, None, "the daemon has not polled it", pending=True)


class LiveReading(NamedTuple):
    """A unit's output in MW, or a level in MWh."""

    name: str
    quantity: str
    """`output_mw` or `soc_mwh`; empty for a series that is neither."""
    value: float | None
    time: float | None
    usable: bool
    problem: str
    """Why it is not usable. If it is usable: why it may be the last one."""
    pending: bool = False
    """Whether nothing is wrong so far, but that the device has not spoken yet."""

    @property
    def unit(self) -> str:
        return {"output_mw": "MW", "soc_mwh": "MWh"}.get(self.quantity, "")


def read_plant(
    site: Site, now: float, patience_s: float = PATIENCE_S, *, others: bool = False
) -> list[LiveReading]:
    """Each gauge's reading, and on request `other_readings`. It waits at most `patience_s`.

    A running daemon's word is taken for a device that fails, so that nobody waits for it, and
    for topics, which only the daemon has been listening to.
    """
    wanted = _polled_for(site, gauges(site.tables, site.series))
    if others:
        wanted = polled_series(site.series)
    if not wanted:
        return []
    polls = recorded_polls(site)
    recent_s = 2 * telemetry_settings(site).poll_seconds + _POLL_SLACK_S
    for name, poll in polls.items() if running_daemon(site.database) is not None else ():
        is_recent = name in wanted and abs(now - poll.polled) <= recent_s
        if is_recent and (_was_silent(poll) or not wanted[name].answers_when_asked):
            del wanted[name]
    seen = {name: poll.observation for name, poll in polls.items()}
    began = time.monotonic()
    for name, fresh in observe(wanted, site.path.parent, site.zone, patience_s).items():
        seen[name] = fresh.after(seen.get(name))
    now += time.monotonic() - began
    return live_readings(site, seen, now) + (other_readings(site, seen, now) if others else [])


def last_readings(site: Site, now: float) -> list[LiveReading]:
    """Each gauge's reading as the daemon last polled it. No device is asked."""
    return live_readings(site, {n: p.observation for n, p in recorded_polls(site).items()}, now)


def with_telemetry(site: Site, request: Request) -> Request:
    """A request that starts with the step under way gets the fresh readings.

    A warning names each reading that is not usable, unless an operator has given that value.
    """
    is_real = request.reason not in ("compare", "backtest")
    if not (
        site.tables.telemetry and is_real and local_date(request.now, site.zone) == request.day
    ):
        return request
    with open_database(site.database) as db:
        conditions = find_initial_conditions(db, site, request)
    if request.whole_day or step_under_way(conditions.window, request.now) != 0:
        return request
    stored = conditions.readings.get(conditions.first_step, ())
    given = {(one.quantity, one.name) for one in stored if one.origin == OPERATOR}
    readings = [
        one
        for one in read_plant(site, request.now)
        if (one.quantity, one.name) not in given
        and one.name not in getattr(request.measured, one.quantity)
    ]
    source = (
        "the schedule" if conditions.before or conditions.inherited != State() else "the site file"
    )
    earlier = {one.name: f"{source}, which has an earlier reading of this step" for one in stored}
    unusable: dict[str, list[str]] = {}
    for one in (one for one in readings if not one.usable):
        why = f"so the solve goes on from {earlier.get(one.name, source)}: {one.problem}"
        unusable.setdefault(why, []).append(one.name)
    warnings = [
        f"the readings of {', '.join(names)} are not used, {why}"
        if names[1:]
        else f"the reading of {names[0]} is not used, {why}"
        for why, names in unusable.items()
    ]
    return replace(
        request,
        telemetry=usable_state(site, readings).overlaid(request.telemetry),
        warnings=(*request.warnings, *warnings),
    )


def recorded_polls(site: Site) -> dict[str, Poll]:
    """The daemon's last poll of each series that the site file has not changed since."""
    with open_database(site.database) as db:
        polls = last_polls(db)
    return {
        name: polls[name]
        for name, adapter in polled_series(site.series).items()
        if name in polls and polls[name].definition == definition(adapter)
    }


def definition(adapter: TelemetryAdapter) -> str:
    """A digest of the keys that say what a series reads; no secret goes into it."""
    keys = adapter.model_dump_json(exclude={"url", "username", "password"})
    return sha256(keys.encode()).hexdigest()[:16]


def live_readings(site: Site, seen: Mapping[str, Observation], now: float) -> list[LiveReading]:
    """Each gauge's reading, from an observation of each polled series."""
    live, readings = live_series(site.series), []
    for gauge in gauges(site.tables, site.series):
        found, usable = _first_usable(site, live, gauge.series, seen, now, gauge)
        readings.append(_reading(gauge.name, gauge.quantity, found, usable))
    return readings


def other_readings(site: Site, seen: Mapping[str, Observation], now: float) -> list[LiveReading]:
    """Those of the polled series that no gauge uses, such as the load's `actual`."""
    used, readings = _polled_for(site, gauges(site.tables, site.series)), []
    for name in (name for name in polled_series(site.series) if name not in used):
        found, usable = judged(site, name, seen.get(name, _NOT_POLLED), now)
        readings.append(_reading(f"series {name!r}", "", found, usable))
    return readings


def judged(
    site: Site, series: str, found: Observation, now: float, gauge: Gauge | None = None
) -> tuple[Observation, bool]:
    """An observation in its gauge's unit, and whether it is usable. If not, it says why."""
    adapter, max_age_s = site.series[series], 60 * telemetry_settings(site).max_age_minutes
    if found.value is None:
        return found, False
    value, why = found.value, _outside_bounds(adapter, found.value)
    if gauge and getattr(adapter, "unit", None) == "%":
        value *= gauge.rating / 100
    why = why or (gauge and _why_no_reading(site, gauge, value))
    found = found._replace(value=value if abs(value) <= LARGEST_VALUE else None)
    if found.time is None:
        return found, False
    if (age_s := now - found.time) > max_age_s:
        cause = f"; {found.problem}" if found.problem else ""
        problem = (
            f"it is stale, {duration(age_s)} old (max_age_minutes = {max_age_s / 60:g}){cause}"
        )
    elif age_s < -CLOCK_SKEW_S:
        problem = f"its time is {duration(-age_s)} in the future; check the device's clock and zone"
    elif why:
        problem = f"it is impossible: {why}; check the unit and scale of [series.{series}]"
    else:
        return found, True
    # What grew old while nobody listened says nothing yet about a device that speaks rarely.
    return found._replace(problem=problem, pending=found.pending and age_s > max_age_s), False


def usable_state(site: Site, readings: list[LiveReading]) -> State:
    """The usable readings, with the meters' noise taken off the outputs."""
    values = {one.name: one.value for one in readings if one.usable and one.value is not None}
    units = {unit.name: unit for unit in site.tables.unit}
    return State(
        {name: without_noise(units[name], mw) for name, mw in values.items() if name in units},
        {name: mwh for name, mwh in values.items() if name not in units},
    )


def without_noise(unit: UnitTable, mw: float) -> float:
    """A unit that starts and stops is either off or at least at its minimum: the nearer counts."""
    if not unit.starts_and_stops:
        return max(mw, 0.0)
    least_mw = max(unit.min_mw, unit.zone_minimum_mw)
    off_below_mw = least_mw / 2 or STANDSTILL_SHARE * unit.max_mw
    return 0.0 if mw <= off_below_mw else max(mw, least_mw)


def _reading(name: str, quantity: str, found: Observation, usable: bool) -> LiveReading:
    return LiveReading(name, quantity, found.value, found.time, usable, *found[2:])


def _was_silent(poll: Poll) -> bool:
    """Whether it got no answer, so that any value is left from an earlier poll."""
    return bool(poll.observation.problem) and poll.polled - (poll.observation.time or 0) > 1


def _polled_for(site: Site, wanted: list[Gauge]) -> dict[str, TelemetryAdapter]:
    live, names = live_series(site.series), {gauge.series for gauge in wanted}
    waiting = list(names)
    while waiting:
        adapter = live[waiting.pop()]
        more = {*adapter.inputs().values(), *filter(None, [adapter.fallback])} - names
        names, waiting = names | more, [*waiting, *more]
    return {name: one for name, one in polled_series(site.series).items() if name in names}


def _first_usable(
    site: Site,
    live: Mapping[str, Adapter],
    name: str,
    seen: Mapping[str, Observation],
    now: float,
    gauge: Gauge | None = None,
) -> tuple[Observation, bool]:
    """A live series' present value, or else its fallback's."""
    adapter = live[name]
    if isinstance(adapter, TelemetryAdapter):
        found = seen.get(name, _NOT_POLLED)
    else:
        inputs = adapter.inputs().values()
        parts = {one: _first_usable(site, live, one, seen, now) for one in inputs}
        found = _combined(site, name, parts, now)
    found, usable = judged(site, name, found, now, gauge)
    if not usable and adapter.fallback:
        other, usable = _first_usable(site, live, adapter.fallback, seen, now, gauge)
        found = other if usable else found
    return found, usable


def _combined(
    site: Site, name: str, parts: Mapping[str, tuple[Observation, bool]], now: float
) -> Observation:
    """A sum or a model of present values, which is as old as the oldest of them."""
    for part, (found, usable) in parts.items():
        if not usable:
            return Observation(None, None, f"series {part!r}: {found.problem}", found.pending)

    def constant(value: float | None) -> Adapter:
        return StandIn(adapter="", source=lambda steps, _: steps.samples(np.array([value]), ""))

    adapters = {part: constant(found.value) for part, (found, _) in parts.items()}
    window = Window(local_date(now, site.zone), site.zone, int(now), int(now) + 60, 60)
    resolver = Resolver(adapters | {name: site.series[name]}, site.path.parent, now)
    try:
        value = float(resolver.own(name, window).values[0])
    except AdapterError as error:
        return Observation(None, None, str(error))
    oldest = min((found for found, _ in parts.values()), key=lambda found: found.time or 0)
    return oldest._replace(value=value)


def _outside_bounds(adapter: Adapter, value: float) -> str | None:
    if not abs(value) <= LARGEST_VALUE:
        return f"{value:g} is too large to be a measurement"
    if adapter.min is not None and value < adapter.min:
        return f"{value:g} is below min = {adapter.min:g}"
    if adapter.max is not None and value > adapter.max:
        return f"{value:g} is above max = {adapter.max:g}"
    return None


def _why_no_reading(site: Site, gauge: Gauge, value: float) -> str | None:
    if gauge.quantity == "output_mw" and value < -MOST_DRAWN_SHARE * gauge.rating:
        return f"{value:g} MW is far below 0"
    return why_impossible(site, gauge.quantity, gauge.name, value)
