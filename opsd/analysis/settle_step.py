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
from solver.case import Case, Floats
from solver.dispatch import schedule_of
from solver.evaluate import imbalance, security_misses
from solver.plant import GRID, Day, Plant, Unit, Water
from solver.single import best_schedule

WINDOW_HOURS = 12
"""How far a step looks ahead, so that it does not empty a storage that is needed later."""
_DEAR = 100
"""How many times the dearest source's price a later shortage costs, while the present is short."""
T = TypeVar("T")


def settle_step(
    inputs: Inputs, state: State, in_force: Revision, index: int, limit_s: float
) -> tuple[dict[str, float], State]:
    """Each source's power in a step of the day, and the state after it.

    `inputs` start with that step, on its actuals, and go on with forecasts.
    """
    planned, plant = in_force.horizon[index - in_force.first_step :], inputs.plant
    price = in_force.risk_price or in_force.kept_risk_price or 0.0

    def solved(plant: Plant, day: Day) -> tuple[Case, Floats]:
        steps = planned[: len(day.load_mw)]
        guide = {name: [step.sources[name].power_mw for step in steps] for name in plant.names}
        slow = [unit for unit in plant.units if unit.committable and not unit.quick_start]
        fixed_on = {unit.name: _commitment(unit, day, guide[unit.name]) for unit in slow}
        day = replace(day, fixed_on=fixed_on, planned_grid_mw=guide[GRID])
        with solver_errors():
            return best_schedule(plant, day, price, time.monotonic, limit_s, guide)

    steps = min(ceil(WINDOW_HOURS / inputs.day.step_hours), len(planned))
    best = solved(*_window(plant, inputs.day, planned, steps))
    if any(_misses_now(*best)) and planned[1:]:
        # Load is not shed now for a shortage that is only forecast.
        again = solved(plant, _with_later_steps_relieved(plant, inputs.day, planned))
        best = min(best, again, key=lambda found: _misses_now(*found))
    schedule = schedule_of(*best)
    power_mw = {name: row[0] for name, row in schedule.power_mw.items()}
    levels = {name: row[0] for name, row in {**schedule.soc_mwh, **schedule.reservoir_mwh}.items()}
    outputs = {unit.name: power_mw[unit.name] for unit in plant.units}
    return power_mw, advance(state, inputs.day.step_hours, outputs, levels)


def _misses_now(case: Case, power: Floats) -> tuple[float, ...]:
    """The first step's unserved load, surplus and security miss, in the order of their weight."""
    gap_mw = imbalance(case, power)[0]
    missed_mw = sum(row[0] for row in security_misses(case, power).values())
    return tuple(round(max(float(mw), 0.0), 4) for mw in (gap_mw, -gap_mw, missed_mw))


def _with_later_steps_relieved(plant: Plant, day: Day, planned: Sequence[Step]) -> Day:
    """After the first step, a tie takes any imbalance at a price far above all others."""
    ample_mw = 2 * (max(map(abs, day.load_mw)) + sum(unit.max_mw for unit in plant.units))
    usual = fsum(abs(step.figures["cost"]) for step in planned) / len(planned) / day.step_hours
    costs = (unit.variable_cost_per_mwh for unit in plant.units)
    dear = _DEAR * max(1.0, usual / (ample_mw or 1), *costs, *map(abs, day.buy_price))

    def later(row: Sequence[float], value: float) -> list[float]:
        return [row[0], *[value] * (len(row) - 1)]

    return replace(
        day,
        buy_price=later(day.buy_price, dear),
        sell_price=later(day.sell_price, -dear),
        available_mw={**day.available_mw, GRID: later(day.available_mw[GRID], ample_mw)},
        intake_mw={**day.intake_mw, GRID: later(day.intake_mw[GRID], ample_mw)},
    )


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
