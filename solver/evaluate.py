"""The model's figures for schedules of shape (..., sources, steps), all at once."""

from dataclasses import dataclass

import numpy as np

from solver.case import NOTICEABLE, Case, Floats
from solver.limits.storage import storage_level as storage_level
from solver.limits.storage import stored_mwh as stored_mwh
from solver.limits.units import ramp_room


@dataclass(frozen=True)
class Minima:
    """The least shortfall and storage miss, which every valid schedule keeps."""

    shortfall_mwh: float
    storage_miss_mwh: float
    witness: Floats
    """The released name of `feasible_schedule`."""

    @property
    def feasible_schedule(self) -> Floats:
        """A schedule that reaches every minimum."""
        return self.witness


def imbalance(case: Case, power: Floats) -> Floats:
    """Unserved load (positive) or surplus (negative) in each step."""
    gap = case.load_mw - power.sum(axis=-2)
    return np.where(abs(gap) > NOTICEABLE, gap, 0.0)


def shortfall(case: Case, power: Floats) -> Floats:
    """Unserved and surplus energy together."""
    return np.asarray(abs(imbalance(case, power)).sum(axis=-1) * case.dt)


def storage_miss(case: Case, power: Floats) -> Floats:
    """How far levels end below their targets, and stray outside their own bounds."""
    level = storage_level(case, power)
    outside = _outside(level, case.min_mwh[:, None], case.max_mwh[:, None])
    return np.asarray(outside * case.dt + np.maximum(case.final_mwh - level[..., -1], 0).sum(-1))


def step_cost(case: Case, power: Floats) -> Floats:
    """The cost of each step."""
    price = np.where(power > 0, case.feed_price, case.draw_price)
    return np.asarray(case.idle_cost + case.dt * (price * power).sum(axis=-2))


def headroom(case: Case, power: Floats) -> Floats:
    """What each source could add within the response time."""
    room = case.upper_mw - power
    units, storages = room[..., case.units, :], room[..., case.storages, :]
    np.minimum(units, case.response_mw[:, None], out=units)
    usable_mwh = storage_level(case, power) - case.empty_mwh[:, None]
    np.minimum(storages, usable_mwh * case.discharge_efficiency[:, None], out=storages)
    return room


def step_risk(case: Case, power: Floats) -> Floats:
    """The risk of each step, under the plant's model."""
    if case.plant.risk_model == "exposure":
        return case.dt * case.exposure_per_mwh @ np.maximum(power, 0)
    room = headroom(case, power)
    lost = power + room - room.sum(axis=-2, keepdims=True)
    return np.asarray(case.dt * case.failure_probability @ np.maximum(lost, 0))


def curtailment(case: Case, power: Floats) -> Floats:
    """The energy that each unit curtails in each step."""
    unused = case.upper_mw[case.units] - power[..., case.units, :]
    return np.where(case.follows_weather[:, None], np.maximum(unused, 0) * case.dt, 0.0)


def movement(power: Floats) -> Floats:
    """How far units and storages move from step to step, in MW."""
    return np.asarray(abs(np.diff(power[..., :-1, :], axis=-1)).sum(axis=(-2, -1)))


def violation(case: Case, minima: Minima, power: Floats) -> Floats:
    """The total by which a schedule breaks its limits; exactly 0 for a valid one."""
    units = power[..., case.units, :]
    # The floor and ceiling hold the ramp from the starting output.
    total = _outside(power, case.floor_mw, case.ceiling_mw)
    total += np.maximum(-np.minimum(*ramp_room(case, units)), 0).sum(axis=(-2, -1))
    total += np.maximum(units.sum(axis=-1) * case.dt - case.budget_mwh, 0).sum(axis=-1)
    total += _outside(storage_level(case, power), case.empty_mwh[:, None], case.full_mwh[:, None])
    for row, low, high in case.zones:
        depth = np.minimum(power[..., row, :] - low, high - power[..., row, :])
        total += np.maximum(depth, 0).sum(axis=-1)
    total += np.maximum(shortfall(case, power) - minima.shortfall_mwh, 0)
    total += np.maximum(storage_miss(case, power) - minima.storage_miss_mwh, 0)
    return np.where(total > NOTICEABLE, total, 0.0)


def _outside(values: Floats, low: Floats, high: Floats) -> Floats:
    return np.asarray(np.maximum(np.maximum(low - values, values - high), 0).sum(axis=(-2, -1)))
