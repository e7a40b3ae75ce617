"""Playing a day's plan through the day that came, as a control room would."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from opsd.analysis.settle_data import DayData, known_in_step
from opsd.analysis.settle_step import settle_step
from opsd.errors import OpsdError
from opsd.planning.carry_over import handover
from opsd.planning.departures import departures
from opsd.planning.drift import drifted
from opsd.planning.forecasts import Memo
from opsd.planning.initial_conditions import InitialConditions, starting_state
from opsd.planning.inputs import Inputs, inputs_from
from opsd.planning.recording import revision_of
from opsd.planning.request import Request
from opsd.planning.solving import solve_inputs, solver_errors
from opsd.records import Plan, Revision
from opsd.site.model import Site
from opsd.state import ON_ABOVE_MW, State
from opsd.store.settled import Settled
from solver import explain
from solver.case import Case, Floats, prepare
from solver.dispatch import Dispatch, schedule_of
from solver.explain import Causes
from solver.front import point
from solver.plant import GRID
from solver.settings import Choice, Settings
from solver.verify import Schedule, breaches

REVISED = "intraday"
"""The reason of a revision from mid-day, as the daemon gives it."""


def settle_day(
    site: Site, request: Request, conditions: InitialConditions, data: DayData, memo: Memo
) -> tuple[list[Revision], Settled]:
    """The day-ahead plan with its revisions, and how the day went. Nothing is recorded."""
    inputs = inputs_from(site, conditions, State(), data.day_ahead)
    revisions = [solve_inputs(site, request, conditions, inputs).revision]
    plan, made_on = Plan(revisions[:1]), conditions
    state = starting_state(site, conditions, State())
    every_minutes = None if data.foresight else site.tables.daemon.intraday_every_minutes
    checked = -inf
    power_mw: list[Mapping[str, float]] = []
    for index, now in enumerate(conditions.whole_day.edges[:-1].tolist()):
        # Only the starts of the schedule in force are announced; an earlier one's are called off.
        here = replace(made_on, planned_starts=frozenset()).after(plan.latest, index)
        here = replace(here, inherited=state, before=plan)
        known = known_in_step(site, data, here, memo)
        # A slow unit is held to the plan anyway, and a quick one needs no notice.
        inputs = inputs_from(site, replace(here, mid_day=False), State(), known)
        if every_minutes and now - checked >= 60 * every_minutes:
            checked = now
            if drifted(site, plan, known, now) or _has_left(site, plan, state, inputs, now):
                again = replace(
                    request,
                    now=now,
                    reason=REVISED,
                    start=index,
                    whole_day=False,
                    whole_front=False,
                )
                noticed = inputs_from(site, here, State(), known)
                revisions.append(solve_inputs(site, again, here, noticed).revision)
                earlier = [part for part in plan.parts if part.first_step < index]
                plan, made_on = Plan([*earlier, revisions[-1]]), here
        limit_s = site.tables.solver.time_limit_s
        step_mw, state = settle_step(inputs, state, plan.latest, index, limit_s)
        power_mw.append(step_mw)
    outcome, notes = _outcome(site, request, conditions, data, plan, power_mw)
    value = site.tables.choice.value_of_lost_load_per_mwh
    end = handover(Plan([outcome]))
    return revisions, Settled(outcome, end, value, data.foresight, data.digest, notes=notes)


def _has_left(site: Site, plan: Plan, state: State, inputs: Inputs, now: float) -> bool:
    """What the daemon's meters would show: the levels, and units that cannot give their part."""
    planned, available = plan.remaining(now)[0].sources, inputs.day.available_mw
    short = {n: mw[0] for n, mw in available.items() if mw[0] < planned[n].power_mw - 1e-6}
    return any(departures(site, plan, State(short, state.soc_mwh), now).values())


def _outcome(
    site: Site,
    request: Request,
    conditions: InitialConditions,
    data: DayData,
    plan: Plan,
    steps_mw: Sequence[Mapping[str, float]],
) -> tuple[Revision, list[str]]:
    """The whole day on its actuals, checked against every limit, and what to say about it."""
    inputs = inputs_from(site, conditions, State(), data.actuals)
    power = np.array([[step[name] for step in steps_mw] for name in inputs.plant.names])
    day = replace(inputs.day, planned_grid_mw=[own.power_mw for own in plan.of_source(GRID)])
    with solver_errors():
        case, overdrawn = _as_drawn(prepare(inputs.plant, day), power)
    schedule = schedule_of(case, power)
    warnings = (
        *case.warnings,
        *overdrawn,
        *_checked(case, schedule, plan),
        *_off_plan(case, power, plan),
    )
    only = point(case, power, "exact")
    result = Dispatch(case, [only], 0, schedule, only.cost, Causes(0.0, 0.0, 0.0), 0, 0.0, warnings)
    ended = replace(request, now=conditions.whole_day.end, reason="settled")
    outcome = revision_of(site, ended, conditions, inputs, result, Settings(), Choice())
    imbalance = np.zeros(case.steps) + explain.cost_parts(case, power).get("imbalance", 0.0)
    steps = [
        replace(step, figures={**step.figures, "cost_imbalance": cost})
        for step, cost in zip(outcome.steps, imbalance.tolist(), strict=True)
    ]
    return replace(outcome, steps=steps), [*data.actuals.warnings, *warnings]


def _as_drawn(case: Case, power: Floats) -> tuple[Case, list[str]]:
    """Water that was used cannot be put back when less comes than was forecast."""
    day, warnings = case.day, []
    budgets, reservoirs = dict(day.energy_budget_mwh), dict(day.reservoirs)
    for name, used_mwh in zip(case.plant.names, power.sum(axis=1) * case.dt, strict=True):
        if used_mwh > budgets.get(name, inf) + 1e-5:
            warnings.append(
                f"{name} used {used_mwh:g} MWh before it was known that its budget would be"
                f" {budgets[name]:g} MWh"
            )
            budgets[name] = float(used_mwh)
    for lake in case.lakes:
        if (lowest := float(lake.level(power).min())) < lake.floor_mwh - 1e-5:
            warnings.append(
                f"{lake.name} fell to {lowest:g} MWh, since its units could draw no less"
            )
            reservoirs[lake.name] = replace(reservoirs[lake.name], floor_mwh=lowest)
    if warnings:
        case = prepare(case.plant, replace(day, energy_budget_mwh=budgets, reservoirs=reservoirs))
    return case, warnings


def _checked(case: Case, schedule: Schedule, plan: Plan) -> list[str]:
    """A warning for each unit that lost its power faster than it may ramp. All else is a fault."""
    plant, warnings = case.plant, []
    for row, unit in enumerate(case.plant.units):
        output, available = schedule.power_mw[unit.name], case.day.available_mw[unit.name]
        fall_mw = (unit.ramp_down_mw_per_h or inf) * case.dt
        before = [case.day.initial_mw[unit.name] or 0.0, *output]
        forced = [
            t
            for t, mw in enumerate(available)
            if before[t] - mw > max(fall_mw, unit.min_mw * (not mw)) + 1e-6
        ]
        if forced:
            warnings.append(
                f"{unit.name} fell faster than its ramp at {plan.steps[forced[0]].time[11:16]},"
                " because its available power dropped without warning"
            )
            units = list(plant.units)
            units[row] = replace(unit, ramp_down_mw_per_h=None)
            plant = replace(plant, units=tuple(units))
    for breach in breaches(plant, case.day, schedule):
        raise OpsdError(
            f"the settled day is {breach.excess:.4g} MW or MWh past the limit '{breach.limit}' at"
            f" {plan.steps[breach.step].time[11:16]}, so it was not recorded; please report this"
        )
    return warnings


def _off_plan(case: Case, power: Floats, plan: Plan) -> Iterator[str]:
    """After a trip, a unit's minimum times and ramps outrank the plan's starts and stops."""
    for row, unit in enumerate(case.plant.units):
        if unit.committable and not unit.quick_start:
            meant = np.array([own.power_mw for own in plan.of_source(unit.name)]) > ON_ABOVE_MW
            differs = (meant != (power[row] > ON_ABOVE_MW)) & (case.upper_mw[row] > 0)
            if differs.any():
                yield (
                    f"{unit.name} could not start or stop as planned at"
                    f" {plan.steps[int(differs.argmax())].time[11:16]}: its own limits forbade it"
                )
