"""One step of a settled day: the best dispatch that the schedule in force leaves open."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import ceil, fsum, inf
from typing import TypeVar

from opsd.planning.inputs import Inputs
from opsd.planning.solving import solver_errors
from opsd.records import Revision, Step
from opsd.state import ON_ABOVE_MW, State, advance
from solver.dispatch import schedule_of
from solver.plant import GRID, Day, Plant, Unit, Water
from solver.single import best_schedule

WINDOW_HOURS = 12
"""How far a step looks ahead, so that it does not empty a storage that is needed later."""
T = TypeVar("T")


def settle_step(
    inputs: Inputs, state: State, in_force: Revision, index: int, limit_s: float
) -> tuple[dict[str, float], State]:
    """Each source's power in a step of the day, and the state after it.

    `inputs` start with that step, on its actuals, and go on with forecasts.
    """
    planned = in_force.horizon[index - in_force.first_step :]
    steps = min(ceil(WINDOW_HOURS / inputs.day.step_hours), len(planned))
    plant, day = _window(inputs.plant, inputs.day, planned, steps)
    guide = {
        name: [step.sources[name].power_mw for step in planned[:steps]] for name in plant.names
    }
    slow = [unit for unit in plant.units if unit.committable and not unit.quick_start]
    fixed_on = {unit.name: _commitment(unit, day, guide[unit.name]) for unit in slow}
    day = replace(day, fixed_on=fixed_on, planned_grid_mw=guide[GRID])
    with solver_errors():
        price = in_force.risk_price or in_force.kept_risk_price or 0.0
        case, power = best_schedule(plant, day, price, time.monotonic, limit_s, guide)
    schedule = schedule_of(case, power)
    power_mw = {name: row[0] for name, row in schedule.power_mw.items()}
    levels = {name: row[0] for name, row in {**schedule.soc_mwh, **schedule.reservoir_mwh}.items()}
    outputs = {unit.name: power_mw[unit.name] for unit in plant.units}
    return power_mw, advance(state, day.step_hours, outputs, levels)


def _commitment(unit: Unit, day: Day, planned_mw: Sequence[float]) -> list[bool]:
    """On and off as planned, except where a trip has put the unit's minimum times out of step."""
    before, hours = day.initial_mw[unit.name], day.initial_hours.get(unit.name)
    was_on, hours = (
        None if before is None else before > ON_ABOVE_MW,
        inf if hours is None else hours,
    )
    pattern = []
    for mw, available_mw in zip(planned_mw, day.available_mw[unit.name], strict=True):
        is_held = hours < (unit.min_up_h if was_on else unit.min_down_h) - 1e-9
        on = available_mw >= unit.min_mw and bool(was_on if is_held else mw > ON_ABOVE_MW)
        hours = (hours if was_on in (None, on) else 0.0) + day.step_hours
        pattern.append(was_on := on)
    return pattern


def _window(plant: Plant, day: Day, planned: Sequence[Step], steps: int) -> tuple[Plant, Day]:
    """The first steps of a horizon, which leave for the later ones what the plan needs there."""
    if steps == len(day.load_mw):
        return plant, day
    last, day_steps = planned[steps - 1], len(day.load_mw) - day.look_ahead_steps

    def cut(rows: Mapping[str, Sequence[T]]) -> dict[str, Sequence[T]]:
        return {name: row[:steps] for name, row in rows.items()}

    def less(budgets: Mapping[str, float], later: Sequence[Step]) -> dict[str, float]:
        used = {name: fsum(step.sources[name].power_mw for step in later) for name in budgets}
        return {name: max(mwh - used[name] * day.step_hours, 0.0) for name, mwh in budgets.items()}

    def water(name: str, whole: Water, floor_mwh: float) -> Water:
        levels = [step.reservoirs[name].level_mwh for step in planned[steps - 1 :]]
        spare = min(levels) - floor_mwh
        if whole.final_mwh is not None:
            spare = min(spare, levels[-1] - whole.final_mwh)
        target = levels[0] - max(spare, 0.0)
        return replace(whole, inflow_mw=whole.inflow_mw[:steps], final_mwh=target)

    ahead = max(steps - day_steps, 0)
    storages = (
        replace(one, final_mwh=min(last.sources[one.name].soc_mwh or 0.0, one.max_mwh))
        for one in plant.storages
    )
    return replace(plant, storages=tuple(storages)), replace(
        day,
        load_mw=day.load_mw[:steps],
        buy_price=day.buy_price[:steps],
        sell_price=day.sell_price[:steps],
        available_mw=cut(day.available_mw),
        intake_mw=cut(day.intake_mw),
        fuel_price=cut(day.fuel_price),
        reserve_mw=day.reserve_mw[:steps],
        reservoirs={
            r.name: water(r.name, day.reservoirs[r.name], r.min_mwh) for r in plant.reservoirs
        },
        forecast_error=tuple(replace(one, mw=one.mw[:steps]) for one in day.forecast_error),
        energy_budget_mwh=less(day.energy_budget_mwh, planned[steps:day_steps]),
        look_ahead_steps=ahead,
        look_ahead_budget_mwh=less(day.look_ahead_budget_mwh, planned[steps:]) if ahead else {},
    )
