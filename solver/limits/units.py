"""A unit's range, ramps and response."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from solver.arrays import Floats
from solver.plant import Day, Plant, Unit
from solver.reach import Reach, allowed_bands, reach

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
    move = np.diff(low, prepend=low[0])
    up, down = (
        inf if ramp is None else ramp * day.step_hours
        for ramp in (unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h)
    )
    rise, fall = np.maximum(up, move), np.maximum(down, -move)
    ranges = zip(low.tolist(), high.tolist(), strict=True)
    allowed = [allowed_bands(*ends, unit.prohibited_zones_mw) for ends in ranges]
    paths = reach(allowed, rise.tolist(), fall.tolist(), day.initial_mw.get(unit.name))
    return UnitLimits(low, high, rise, fall, paths, bool(rise.max() > up or fall.max() > down))


def response_mw(unit: Unit, plant: Plant) -> float:
    """The most headroom that a unit can offer."""
    if unit.follows_weather:
        return 0.0
    ramp = unit.ramp_up_mw_per_h
    return inf if ramp is None else ramp * plant.response_minutes / 60


def ramp_window(case: Case, step: int, before_mw: Floats) -> tuple[Floats, Floats]:
    """The least and the most that the units can give in a step, from the step before."""
    return before_mw - case.fall_mw[:, step], before_mw + case.rise_mw[:, step]


def ramp_room(case: Case, output_mw: Floats) -> tuple[Floats, Floats]:
    """How much more each move could rise, and fall; negative where it breaks its ramp."""
    move = np.diff(output_mw, axis=-1)
    return case.rise_mw[:, 1:] - move, case.fall_mw[:, 1:] + move


def narrow_by_ramps(case: Case, low_mw: Floats, high_mw: Floats) -> None:
    """Narrow each step's range, in place, to what the ranges of the other steps can reach."""
    for t in range(1, case.steps):
        low_mw[:, t] = np.maximum(low_mw[:, t], low_mw[:, t - 1] - case.fall_mw[:, t])
        high_mw[:, t] = np.minimum(high_mw[:, t], high_mw[:, t - 1] + case.rise_mw[:, t])
    for t in reversed(range(1, case.steps)):
        low_mw[:, t - 1] = np.maximum(low_mw[:, t - 1], low_mw[:, t] - case.rise_mw[:, t])
        high_mw[:, t - 1] = np.minimum(high_mw[:, t - 1], high_mw[:, t] + case.fall_mw[:, t])
