"""The model's figures for schedules of shape (..., sources, steps), all at once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from solver.arrays import NOTICEABLE, Flags, Floats
from solver.case import Case
from solver.limits.storage import storage_level as storage_level
from solver.limits.storage import stored_mwh as stored_mwh
from solver.limits.units import energy_left_mwh, ramp_room

Miss = Literal[
    "shortfall",
    "unserved",
    "peak_surplus",
    "surplus",
    "peak_unserved",
    "security_miss",
    "storage_miss",
]
LOSS_WEIGHT = 1.1
"""Losses count for more than curtailment, so that burning wind in a storage never pays."""


@dataclass(frozen=True)
class Minima:
    """The least shortfall and misses, which every valid schedule keeps."""

    shortfall_mwh: float
    storage_miss_mwh: float
    witness: Floats
    """The released name of `feasible_schedule`."""
    others: Mapping[Miss, float] = field(default_factory=dict)

    @property
    def feasible_schedule(self) -> Floats:
        """A schedule that reaches every minimum."""
        return self.witness

    @property
    def values(self) -> dict[Miss, float]:
        return {
            "shortfall": self.shortfall_mwh,
            "storage_miss": self.storage_miss_mwh,
            **self.others,
        }


def miss_order(case: Case) -> tuple[Miss, ...]:
    """What is made least in turn, before cost and risk."""
    if case.plant.model_version < 2:
        return "shortfall", "storage_miss"
    return "unserved", "peak_surplus", "surplus", "peak_unserved", "security_miss", "storage_miss"


def miss(case: Case, name: Miss, power: Floats) -> Floats:
    """One of those figures."""
    whole: dict[Miss, Callable[[Case, Floats], Floats]] = {
        "shortfall": shortfall,
        "security_miss": security_miss,
        "storage_miss": storage_miss,
    }
    if name in whole:
        return whole[name](case, power)
    side = np.maximum(imbalance(case, power) * (-1 if name.endswith("surplus") else 1), 0)
    return np.asarray(side.max(axis=-1) if name.startswith("peak") else side.sum(axis=-1) * case.dt)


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
    total = outside * case.dt + np.maximum(case.final_mwh - level[..., -1], 0).sum(-1)
    for lake in case.lakes:
        total = total + np.maximum(lake.final_mwh - lake.level(power)[..., -1], 0)
    return np.asarray(total)


def running(case: Case, power: Floats) -> Flags:
    """Which units are on: any that is available, unless it is committable."""
    on = np.broadcast_to(case.upper_mw[case.units] > 0, power[..., case.units, :].shape).copy()
    on[..., case.commitment.rows, :] = case.commitment.on(power)
    return on


def starts(case: Case, power: Floats) -> Flags:
    """Which units start in each step."""
    started, on = np.zeros(power[..., case.units, :].shape, bool), case.commitment.on(power)
    started[..., case.commitment.rows, :] = on & ~case.commitment.history(on)[0]
    return started


def reservoir_level(case: Case, power: Floats) -> Floats:
    """Each reservoir's level at the end of each step of one schedule."""
    return np.array([lake.level(power) for lake in case.lakes]).reshape(-1, case.steps)


def spill_mwh(case: Case, power: Floats) -> Floats:
    """What runs over each reservoir in each step of one schedule."""
    return np.array([lake.spill(power) for lake in case.lakes]).reshape(-1, case.steps)


def operating_costs(case: Case, power: Floats) -> dict[str, Floats]:
    """By step, the costs that are no plain price of energy, where the day has them."""
    parts: dict[str, Floats] = {}
    if case.fuels or case.running_cost_per_h.any():
        on = running(case, power)
        parts["running"] = case.dt * case.running_cost_per_h @ on
        for fuel in case.fuels:
            burnt = case.dt * fuel.per_hour(power[..., fuel.row, :]) * on[..., fuel.row, :]
            parts["fuel"] = parts.get("fuel", 0) + burnt * fuel.price
    if case.commitment:
        parts["starts"] = case.commitment.start_costs(case.commitment.on(power)).sum(axis=-2)
    for lake in case.lakes:
        gained = np.diff(lake.level(power), prepend=lake.initial_mwh)
        parts["water"] = parts.get("water", 0) - lake.value_per_mwh * gained
    if len(planned := case.day.planned_grid_mw):
        price = case.plant.grid.imbalance_cost_per_mwh
        parts["imbalance"] = case.dt * price * abs(power[..., -1, :] - planned)
    return parts


def step_cost(case: Case, power: Floats) -> Floats:
    """The cost of each step."""
    price = np.where(power > 0, case.feed_price, case.draw_price)
    energy = case.idle_cost + case.dt * (price * power).sum(axis=-2)
    return np.asarray(sum(operating_costs(case, power).values(), energy))


def headroom(case: Case, power: Floats) -> Floats:
    """What each source could add within the response time."""
    room = case.upper_mw - power
    units, storages = room[..., case.units, :], room[..., case.storages, :]
    np.minimum(units, case.response_mw[:, None], out=units)
    if case.plant.model_version >= 2:
        np.minimum(units, energy_left_mwh(case, power[..., case.units, :]), out=units)
        for lake in case.lakes:
            water_mwh = lake.level(power)[..., None, :] - lake.floor_mwh
            units[..., lake.rows, :] = np.minimum(units[..., lake.rows, :], water_mwh)
        units[..., case.commitment.rows, :] *= case.commitment.on(power)
    usable_mwh = storage_level(case, power) - case.empty_mwh[:, None]
    np.minimum(storages, usable_mwh * case.discharge_efficiency[:, None], out=storages)
    return room


def step_risk(case: Case, power: Floats) -> Floats:
    """The risk of each step, under the plant's model."""
    if case.plant.risk_model == "exposure":
        return case.dt * case.exposure_per_mwh @ np.maximum(power, 0)
    room = headroom(case, power)
    risk = case.dt * case.failure_probability @ _uncovered(power, room)
    if case.day.forecast_error:
        commitment = case.commitment
        standby = commitment.on_standby(commitment.on(power)) * case.upper_mw[commitment.rows]
        cover = room.sum(-2) + curtailment(case, power).sum(-2) / case.dt + standby.sum(-2)
        for level in case.day.forecast_error:
            risk += case.dt * level.probability * np.maximum(np.asarray(level.mw) - cover, 0)
    return np.asarray(risk)


def _uncovered(power: Floats, room: Floats) -> Floats:
    """What the others could not make up if a source were lost."""
    return np.asarray(np.maximum(power + room - room.sum(axis=-2, keepdims=True), 0))


def wind_pv_mw(case: Case, power: Floats) -> Floats:
    """The wind and PV that is scheduled in each step."""
    return np.asarray(case.follows_weather @ power[..., case.units, :])


def reserve_asked_mw(case: Case, power: Floats) -> Floats:
    """The spinning reserve that the security rules ask for in each step."""
    return case.reserve_mw + wind_pv_mw(case, power) * case.security.reserve_wind_pv_percent / 100


def reserve_held_mw(case: Case, power: Floats) -> Floats:
    """All headroom in each step."""
    return np.asarray(np.maximum(headroom(case, power).sum(axis=-2), 0))


def security_excess(case: Case, rule: str, power: Floats) -> Floats:
    """By how many MW each step is past a security rule; negative where it has room."""
    rules = case.security
    if rule == "reserve":
        return reserve_asked_mw(case, power) - reserve_held_mw(case, power)
    if rule == "n_minus_1":
        room, weather = headroom(case, power), np.flatnonzero(case.follows_weather)
        return np.asarray(np.delete(power + room, weather, axis=-2).max(axis=-2) - room.sum(-2))
    if rule == "max_wind_pv_percent":
        return wind_pv_mw(case, power) - case.load_mw * (rules.max_wind_pv_percent or 0) / 100
    return np.asarray(rules.min_units_on - 1.0 * case.holds_frequency @ running(case, power))


def security_misses(case: Case, power: Floats) -> dict[str, Floats]:
    """By how many MW each step misses each of the site's security rules."""
    return {rule: np.maximum(security_excess(case, rule, power), 0) for rule in case.security_rules}


def security_miss(case: Case, power: Floats) -> Floats:
    """All of them together, over the run."""
    none = np.zeros(power[..., 0, :].shape)
    return np.asarray(sum(security_misses(case, power).values(), none).sum(axis=-1) * case.dt)


def curtailment(case: Case, power: Floats) -> Floats:
    """The energy that each unit curtails in each step."""
    unused = case.upper_mw[case.units] - power[..., case.units, :]
    return np.where(case.follows_weather[:, None], np.maximum(unused, 0) * case.dt, 0.0)


def loss_rates(case: Case) -> tuple[Floats, Floats]:
    """The waste of a step in which each storage feeds 1 MW, and of one in which it draws 1 MW."""
    weight = case.dt * LOSS_WEIGHT if case.plant.model_version >= 2 else 0.0
    return weight * (1 / case.discharge_efficiency - 1), weight * (1 - case.charge_efficiency)


def waste(case: Case, power: Floats) -> Floats:
    """Curtailment, and the storages' losses."""
    (feeding, drawing), output = loss_rates(case), power[..., case.storages, :]
    losses = feeding @ np.maximum(output, 0) + drawing @ np.maximum(-output, 0)
    return np.asarray(curtailment(case, power).sum(axis=(-2, -1)) + losses.sum(axis=-1))


def movement(power: Floats) -> Floats:
    """How far units and storages move from step to step, in MW."""
    return np.asarray(abs(np.diff(power[..., :-1, :], axis=-1)).sum(axis=(-2, -1)))


def starting_outputs(case: Case) -> dict[int, float]:
    """By row, the outputs from which the first step's move counts as movement too."""
    outputs = (case.day.initial_mw.get(unit.name) for unit in case.plant.units)
    counts = case.plant.model_version >= 2
    return {row: mw for row, mw in enumerate(outputs) if mw is not None and counts}


def violation(case: Case, minima: Minima, power: Floats) -> Floats:
    """The total by which a schedule breaks its limits; exactly 0 for a valid one."""
    units = power[..., case.units, :]
    # The floor and ceiling hold the ramp from the starting output.
    total = _outside(power, case.floor_mw, case.ceiling_mw)
    total += np.maximum(-np.minimum(*ramp_room(case, units)), 0).sum(axis=(-2, -1))
    for span, budget_mwh in case.budgets:
        total += np.maximum(units[..., span].sum(axis=-1) * case.dt - budget_mwh, 0).sum(axis=-1)
    total += _outside(storage_level(case, power), case.empty_mwh[:, None], case.full_mwh[:, None])
    for row, low, high in case.zones:
        depth = np.minimum(power[..., row, :] - low, high - power[..., row, :])
        total += np.maximum(depth, 0).sum(axis=-1)
    if commitment := case.commitment:
        total += np.maximum(np.minimum(units, case.switch_mw - units), 0).sum(axis=(-2, -1))
        too_soon = commitment.too_soon(commitment.on(power)) & commitment.available
        total += (too_soon * case.switch_mw[commitment.rows]).sum(axis=(-2, -1))
    for lake in case.lakes:
        total += np.maximum(lake.floor_mwh - lake.level(power), 0).sum(axis=-1)
    for name, least in minima.values.items():
        total += np.maximum(miss(case, name, power) - least, 0)
    return np.where(total > NOTICEABLE, total, 0.0)


def _outside(values: Floats, low: Floats, high: Floats) -> Floats:
    return np.asarray(np.maximum(np.maximum(low - values, values - high), 0).sum(axis=(-2, -1)))
