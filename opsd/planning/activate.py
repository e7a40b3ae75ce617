"""Putting an earlier revision back in force."""

import time
from dataclasses import replace

from opsd.errors import OpsdError
from opsd.planning.initial_conditions import InitialConditions
from opsd.planning.inputs import Inputs, plant_of, started, stored_day
from opsd.planning.request import Request
from opsd.planning.solving import Solved, revision_of, solver_errors
from opsd.planning.workflow import Outcome, solve_day
from opsd.records import Revision
from opsd.site.model import Site
from opsd.store.database import open_database
from opsd.store.revisions import require_plan
from opsd.timeline import day_window, step_under_way
from solver.audit import audit
from solver.errors import InvalidScheduleError
from solver.settings import Choice, Settings


def activate(site: Site, request: Request, number: int) -> Outcome:
    """Record a revision's remaining steps as a new one, if they still fit."""
    with open_database(site.database) as db:
        old = require_plan(db, request.day, number).latest
    window = day_window(request.day, site.zone, old.step_minutes)
    first_step = max(step_under_way(window, request.now) or 0, old.first_step)
    note = request.note or f"revision {number} again"
    again = replace(request, reason="activate", start=first_step or None, note=note)
    again = replace(again, whole_day=first_step == 0)
    return solve_day(
        site, again, lambda site, request, conditions: _refit(old, site, request, conditions)
    )


def _refit(old: Revision, site: Site, request: Request, conditions: InitialConditions) -> Solved:
    refusal = f"revision {old.number} of {old.date} no longer fits"
    way_out = f"solve the day again with `opsd solve --date {old.date}`"
    plant, steps = plant_of(site), old.steps[conditions.first_step - old.first_step :]
    if [step.instant for step in steps] != conditions.window.edges[:-1].tolist():
        raise OpsdError(f"{refusal}: the day's steps have changed; {way_out}")
    if sorted(plant.names) != sorted(source.name for source in old.sources):
        raise OpsdError(f"{refusal}: the site's units or storages have changed; {way_out}")
    budgets = {s.name: s.day_budget_mwh for s in old.sources if s.day_budget_mwh is not None}
    rest = stored_day(replace(old, steps=steps))
    day, spent = started(site, rest, conditions, request.measured, budgets)
    power = {name: [step.sources[name].power_mw for step in steps] for name in plant.names}
    with solver_errors():
        try:
            judged, _ = audit(plant, day, power, time.monotonic, site.tables.solver.time_limit_s)
        except InvalidScheduleError as error:
            raise OpsdError(
                f"{refusal} the state and the outages: at {steps[error.step].time[11:16]} it is"
                f" {error.excess:.4g} MW or MWh past the limit '{error.limit}'; {way_out}"
            ) from None
    values = {series.name: [step.series[series.name] for step in steps] for series in old.series}
    inputs = Inputs(plant, day, budgets, spent, old.series, values)
    settings, choice = Settings(**old.settings["solver"]), Choice(**old.settings["choice"])
    return Solved(revision_of(site, request, conditions, inputs, judged, settings, choice))
