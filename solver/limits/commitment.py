"""Units that start and stop. On and off are flags of shape (..., committable units, steps)."""

from dataclasses import dataclass
from math import inf

import numpy as np

from solver.arrays import RUNNING_MW, Flags, Floats, Indices
from solver.plant import Day, Plant, Unit

_INSTANT_H = 1e-9


@dataclass(frozen=True)
class Commitment:
    """The rules of the committable units. What is by unit is a column, to broadcast over steps."""

    rows: Indices
    dt: float
    known: Flags
    """Whether its state before the first step is known; if not, that step is free."""
    was_on: Flags
    hours: Floats
    min_up_h: Floats
    min_down_h: Floats
    cold_after_h: Floats
    start_cost: Floats
    cold_start_cost: Floats
    quick_start: Flags
    # By unit and step.
    must_on: Flags
    may_on: Flags
    available: Flags

    def __len__(self) -> int:
        return len(self.rows)

    def on(self, power: Floats) -> Flags:
        """Which of them run in a schedule."""
        return power[..., self.rows, :] > RUNNING_MW

    def history(self, on: Flags) -> tuple[Flags, Floats]:
        """For each step: whether the unit ran in the step before, and how long it had been so."""
        steps = np.arange(on.shape[-1])
        before = np.concatenate([np.where(self.known, self.was_on, on[..., :1]), on[..., :-1]], -1)
        switched = np.maximum.accumulate(np.where(on != before, steps, -1), axis=-1)
        last = np.concatenate([np.full((*on.shape[:-1], 1), -1), switched[..., :-1]], -1)
        return before, np.where(last < 0, self.hours + steps * self.dt, (steps - last) * self.dt)

    def may_stop(self, hours_on: Floats) -> Flags:
        return hours_on >= self.min_up_h - _INSTANT_H

    def may_start(self, hours_off: Floats) -> Flags:
        return hours_off >= self.min_down_h - _INSTANT_H

    def is_warm(self, hours_off: Floats) -> Flags:
        return hours_off <= self.cold_after_h + _INSTANT_H

    def start_costs(self, on: Flags) -> Floats:
        """What starting costs, in the step of each start."""
        before, hours = self.history(on)
        cost = np.where(self.is_warm(hours), self.start_cost, self.cold_start_cost)
        return np.asarray(cost * (on & ~before))

    def on_standby(self, on: Flags) -> Flags:
        """The quick-start units that are off and free to start."""
        before, hours = self.history(on)
        return np.asarray(self.quick_start & ~on & self.may_start(np.where(before, 0.0, hours)))

    def too_soon(self, on: Flags) -> Flags:
        """The starts and stops that come before their minimum time is over."""
        before, hours = self.history(on)
        stops = before & ~on & ~self.may_stop(hours)
        return np.asarray(stops | (on & ~before & ~self.may_start(hours)))

    def repaired(self, wanted: Flags) -> Flags:
        """The rolling repair: a short run gets longer, a short stop is left out."""
        wanted = (wanted | self.must_on) & self.may_on
        steps = np.arange(wanted.shape[-1])
        upcoming = np.where(wanted, steps, inf)[..., ::-1]
        next_run = np.minimum.accumulate(upcoming, axis=-1)[..., ::-1]
        worth_stopping = self.may_start(np.asarray((next_run - steps) * self.dt, float))
        on, hours = np.where(self.known, self.was_on, wanted[..., :1]), self.hours
        repaired = np.empty(wanted.shape, bool)
        for t in range(len(steps)):
            step = np.s_[..., t : t + 1]
            stays = ~(self.may_stop(hours) & worth_stopping[step]) & self.may_on[step]
            now = np.where(on, wanted[step] | stays, wanted[step] & self.may_start(hours))
            on, hours = now, np.where(now == on, hours, 0) + self.dt
            repaired[step] = now
        return repaired


def steps_in(hours: float, dt: float) -> int:
    """The whole steps that it takes to cover so many hours."""
    return int(max(np.ceil(max(hours, 0) / dt - _INSTANT_H), 0))


def hours_before(unit: Unit, day: Day) -> float:
    """How long a unit has been on or off when the run begins."""
    hours = day.initial_hours.get(unit.name)
    return inf if hours is None or day.initial_mw.get(unit.name) is None else hours


def commitment_of(
    plant: Plant, day: Day, floor_mw: Floats, ceiling_mw: Floats, upper_mw: Floats
) -> Commitment:
    """Gather the rules, from limits by source and step."""
    rows = np.array([row for row, unit in enumerate(plant.units) if unit.committable], np.intp)
    units = [plant.units[row] for row in rows]
    outputs = [day.initial_mw.get(unit.name) for unit in units]

    def numbers(values: list[float]) -> Floats:
        return np.array(values, float)[:, None]

    def flags(values: list[bool]) -> Flags:
        return np.array(values, bool)[:, None]

    return Commitment(
        rows=rows,
        dt=day.step_hours,
        known=flags([mw is not None for mw in outputs]),
        was_on=flags([(mw or 0) > RUNNING_MW for mw in outputs]),
        hours=numbers([hours_before(unit, day) for unit in units]),
        min_up_h=numbers([unit.min_up_h for unit in units]),
        min_down_h=numbers([unit.min_down_h for unit in units]),
        cold_after_h=numbers([inf if u.cold_after_h is None else u.cold_after_h for u in units]),
        start_cost=numbers([unit.start_cost for unit in units]),
        cold_start_cost=numbers([max(u.cold_start_cost or 0, u.start_cost) for u in units]),
        quick_start=flags([unit.quick_start for unit in units]),
        must_on=floor_mw[rows] > 0,
        may_on=ceiling_mw[rows] > 0,
        available=upper_mw[rows] > 0,
    )
