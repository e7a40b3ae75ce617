"""Putting an earlier revision back in force."""

import time
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial

from adapters import AdapterError, Window
from opsd.errors import OpsdError
from opsd.planning.forecasts import open_series
from opsd.planning.horizon import Forecasts, stored_forecasts
from opsd.planning.initial_conditions import InitialConditions, step_time
from opsd.planning.inputs import inputs_from, plant_of
from opsd.planning.look_ahead import read_ahead
from opsd.planning.request import Request
from opsd.planning.solving import Solved, revision_of, solver_errors
from opsd.planning.start_notice import steps_to_wait, why_waiting
from opsd.planning.workflow import Outcome, solve_day
from opsd.records import Plan, Revision, Step
from opsd.site.model import Site
from opsd.state import State
from opsd.store.database import open_database
from opsd.store.revisions import latest_number, require_plan
from opsd.timeline import day_window, step_under_way
from opsd.wording import plain
from solver.audit import audit
from solver.errors import InvalidScheduleError
from solver.settings import Choice, Settings
from solver.verify import MINIMA_NAMES


def activate(site: Site, request: Request, number: int) -> Outcome:
    """Record a revision's remaining steps as a new one, if they still fit."""
    with open_database(site.database) as db:
        parts = [old := require_plan(db, request.day, number).latest]
        for later in range(number + 1, latest_number(db, request.day) + 1):
            if not _is_next_part(part := require_plan(db, request.day, later).latest, parts[-1]):
                break
            parts.append(part)
    window = day_window(request.day, site.zone, old.step_minutes)
    under_way = step_under_way(window, request.now)
    start = old.first_step or None if under_way is None else max(under_way, old.first_step)
    note = request.note or f"revision {number} again"
    again = replace(request, reason="activate", start=start, note=note)
    return solve_day(site, again, partial(_judge, Plan(parts)))


def _is_next_part(part: Revision, previous: Revision) -> bool:
    """Whether one solve made both, split at a reading."""
    made = [(one.created_at, one.author, one.reason, one.note) for one in (part, previous)]
    return made[0] == made[1] and part.first_step > previous.first_step and part.measured != State()


def _judge(plan: Plan, site: Site, request: Request, conditions: InitialConditions) -> Solved:
    """The old set-points on the old forecasts, by the site file, state and outages of today."""
    old = plan.part_at(conditions.first_step) or plan.latest
    refusal = f"revision {old.number} of {old.date} no longer fits"
    way_out = f"solve the day again with `opsd solve --date {old.date}`"
    conditions = replace(conditions, look_ahead_steps=len(old.look_ahead))
    plant, steps = plant_of(site), old.horizon[conditions.first_step - old.first_step :]
    if [step.instant for step in steps] != conditions.horizon.edges[:-1].tolist():
        raise OpsdError(f"{refusal}: the day's steps have changed; {way_out}")
    if sorted(plant.names) != sorted(source.name for source in old.sources):
        raise OpsdError(f"{refusal}: the site's units or storages have changed; {way_out}")
    forecasts = stored_forecasts(site, old, conditions)
    forecasts = _with_present_limits(site, forecasts, conditions.window, request.now)
    inputs = inputs_from(site, conditions, request.measured, forecasts)
    power = {name: [step.sources[name].power_mw for step in steps] for name in plant.names}
    with solver_errors():
        try:
            limit_s = site.tables.solver.time_limit_s
            judged, _ = audit(inputs.plant, inputs.day, power, time.monotonic, limit_s)
        except InvalidScheduleError as error:
            waits = steps_to_wait(inputs.plant, inputs.day.initial_mw, conditions)
            why = _broken_limit(error, steps, old.date)
            for name, wait in waits.items():
                if error.limit == f"{name} range" and error.step < wait:
                    why = why_waiting([name], wait, conditions)
            read = f"readings of {step_time(steps[0], old.date)}"
            state = "state" if request.measured == State() else read
            raise OpsdError(
                f"{refusal} the site file, the {state} and the outages: {why}; {way_out}"
            ) from None
    settings = Settings(**old.settings["solver"])
    choice = replace(Choice(**old.settings["choice"]), kept_risk_price=None)
    return Solved(revision_of(site, request, conditions, inputs, judged, settings, choice))


def _broken_limit(error: InvalidScheduleError, steps: list[Step], day: date) -> str:
    limit, excess = error.limit, plain(error.excess)
    if limit in MINIMA_NAMES.values():  # these hold for the whole run, and have no step
        unit = "MW" if "peak" in limit else "MWh"
        return f"it misses the {limit} by {excess} {unit}, which can now be avoided"
    unit = "h" if limit.endswith("_h") else "MWh" if limit.endswith(("level", "budget")) else "MW"
    return f"at {step_time(steps[error.step], day)} it is {excess} {unit} past the limit '{limit}'"


def _with_present_limits(site: Site, stored: Forecasts, window: Window, now: float) -> Forecasts:
    """A series that sets a limit or a rule is read again, if it still can be; weather is not."""
    tables, resolver, values = site.tables, open_series(site, now), dict(stored.values)
    limits = [unit.available for unit in tables.unit if unit.kind not in ("wind", "pv")]
    limits += [tables.grid.import_mw, tables.grid.export_mw] if tables.grid else []
    limits += [tables.security.reserve_mw] if tables.security else []
    limits += [reservoir.final_mwh for reservoir in tables.reservoir]
    ahead = (stored.horizon.end - window.end) // window.step_s
    for name in (limit for limit in limits if isinstance(limit, str)):
        with suppress(AdapterError):
            if not (fresh := resolver.resolve(name, window)).degraded:
                later = read_ahead(resolver, name, window, ahead, {}).values if ahead else []
                values[name] = [*fresh.values.tolist(), *later]
    return replace(stored, values=values)
