"""A unit's range, ramps, budgets and response."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from solver.arrays import RUNNING_MW, Flags, Floats
from solver.limits.commitment import hours_before, steps_in
from solver.plant import Day, Plant, Unit
from solver.reach import ROUNDING_MW, Reach, allowed_bands, reach

if TYPE_CHECKING:
    from solver.case import Case


@dataclass(frozen=True)
class UnitLimits:
    """By step. `rise_mw[t]` and `fall_mw[t]` limit the move into step t."""

    low_mw: Floats
    high_mw: Floats
    rise_mw: Floats
    fall_mw: Floats
    reach: Reach
    ramp_widened: bool


def unit_limits(unit: Unit, day: Day) -> UnitLimits:
    """A ramp widens where the unit must leave for an outage, or come back."""
    high = np.clip(np.array(day.available_mw[unit.name], float), 0, unit.max_mw)
    high[high < unit.min_mw] = 0
    low = np.minimum(unit.min_mw, high)
    up, down = (
        inf if ramp is None else ramp * day.step_hours
        for ramp in (unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h)
    )
    if unit.committable:
        none = np.zeros(len(high))
        paths = _switched_paths(unit, day, high, up, down)
        return UnitLimits(none, high, none + up, none + down, paths, False)
    move = np.diff(low, prepend=low[0])
    rise, fall = np.maximum(up, move), np.maximum(down, -move)
    ranges = zip(low.tolist(), high.tolist(), strict=True)
    allowed = [allowed_bands(*ends, unit.prohibited_zones_mw) for ends in ranges]
    paths = reach(allowed, rise.tolist(), fall.tolist(), day.initial_mw.get(unit.name))
    return UnitLimits(low, high, rise, fall, paths, bool(rise.max() > up or fall.max() > down))


def _switched_paths(unit: Unit, day: Day, high: Floats, up: float, down: float) -> Reach:
    """The floor is above 0 where a committable unit must run, and the ceiling where it may."""
    reading, floor, ceiling = day.initial_mw.get(unit.name), np.zeros(len(high)), high.copy()
    start_mw, stop_mw = max(unit.min_mw, up), max(unit.min_mw, down)
    if reading is not None and reading <= RUNNING_MW:
        reading, ceiling[0] = 0.0, min(ceiling[0], start_mw)
        ceiling[: steps_in(unit.min_down_h - hours_before(unit, day), day.step_hours)] = 0
    elif reading is not None and not high[0]:
        reading = min(reading, stop_mw)
    elif reading is not None:
        tops = high[: np.r_[high > 0, False].argmin()].tolist()
        if len(tops) < len(high):  # it must be low enough to stop for the outage
            tops[-1] = min(tops[-1], stop_mw)
        allowed = [allowed_bands(unit.min_mw, top, unit.prohibited_zones_mw) for top in tops]
        running = reach(allowed, [up] * len(tops), [down] * len(tops), reading)
        held = steps_in(unit.min_up_h - hours_before(unit, day), day.step_hours)
        if held or reading > stop_mw or running.initial_mw == reading:
            before = reading = running.initial_mw or 0.0
            ceiling[0] = running.ceiling_mw[0]
            for step, lowest in enumerate(running.floor_mw):
                if step >= held and before <= stop_mw + ROUNDING_MW:
                    break
                before = floor[step] = lowest
        else:  # too far below its minimum to reach it, and free to stop
            ceiling[: max(steps_in(unit.min_down_h, day.step_hours), 1)] = 0
    return Reach(reading, floor.tolist(), ceiling.tolist())


def held_to(limits: UnitLimits, unit: Unit, on: Flags) -> UnitLimits:
    """A committable unit's limits once its starts and stops are decided."""
    floor = np.maximum(limits.reach.floor_mw, unit.min_mw) * on
    ceiling = limits.reach.ceiling_mw * on
    return replace(limits, reach=Reach(limits.reach.initial_mw, floor.tolist(), ceiling.tolist()))


def budget_spans(day: Day) -> list[tuple[slice, Mapping[str, float]]]:
    """The day's own steps and the look-ahead's, each with its budgets."""
    own = len(day.load_mw) - day.look_ahead_steps
    return [(slice(0, own), day.energy_budget_mwh), (slice(own, None), day.look_ahead_budget_mwh)]


def energy_left_mwh(case: Case, output_mw: Floats) -> Floats:
    """What each unit's budget still holds at the end of each step."""
    left = np.empty(output_mw.shape)
    for span, budget_mwh in case.budgets:
        left[..., span] = budget_mwh[:, None] - case.dt * output_mw[..., span].cumsum(axis=-1)
    return left


def response_mw(unit: Unit, plant: Plant) -> float:
    """The most headroom that a unit can offer."""
    if unit.follows_weather:
        return 0.0
    ramp = unit.ramp_up_mw_per_h
    return inf if ramp is None else ramp * plant.response_minutes / 60


def ramp_window(case: Case, step: int, before_mw: Floats) -> tuple[Floats, Floats]:
    """The least and the most that running units can give in a step, from the step before."""
    switch_mw = case.switch_mw[:, 0]
    rise = np.maximum(case.rise_mw[:, step], switch_mw * (before_mw <= RUNNING_MW))
    return before_mw - case.fall_mw[:, step], before_mw + rise


def ramp_room(case: Case, output_mw: Floats) -> tuple[Floats, Floats]:
    """How much more each move could rise, and fall; negative where it breaks its ramp."""
    move, rise, fall = np.diff(output_mw, axis=-1), case.rise_mw[:, 1:], case.fall_mw[:, 1:]
    if case.commitment:
        switch_mw = case.switch_mw * (output_mw <= RUNNING_MW)
        rise, fall = np.maximum(rise, switch_mw[..., :-1]), np.maximum(fall, switch_mw[..., 1:])
    return rise - move, fall + move


def narrow_by_ramps(case: Case, low_mw: Floats, high_mw: Floats) -> None:
    """Narrow each step's range, in place, to what the ranges of the other steps can reach."""
    for t in range(1, case.steps):
        low_mw[:, t] = np.maximum(low_mw[:, t], low_mw[:, t - 1] - case.fall_mw[:, t])
        high_mw[:, t] = np.minimum(high_mw[:, t], high_mw[:, t - 1] + case.rise_mw[:, t])
    for t in reversed(range(1, case.steps)):
        low_mw[:, t - 1] = np.maximum(low_mw[:, t - 1], low_mw[:, t] - case.rise_mw[:, t])
        high_mw[:, t - 1] = np.minimum(high_mw[:, t - 1], high_mw[:, t] + case.fall_mw[:, t])
