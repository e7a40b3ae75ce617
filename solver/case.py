"""A plant and a day as arrays, with contradicting limits settled in favour of physics."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from solver.arrays import NOTICEABLE as NOTICEABLE
from solver.arrays import Flags as Flags
from solver.arrays import Floats as Floats
from solver.arrays import Indices as Indices
from solver.errors import RequestError
from solver.limits.units import UnitLimits, response_mw, unit_limits
from solver.plant import GRID, Day, Grid, Plant, Storage, Unit

HOURS_PER_YEAR = 8760
MAX_SOURCES = 200
MAX_STEPS = 2100
MAX_SOURCE_STEPS = 50_000


@dataclass(frozen=True)
class Case:
    """A schedule is an array of power, a row per source (units, storages, grid) by steps."""

    plant: Plant
    day: Day
    """The day as used, after the adjustments that `warnings` names."""
    warnings: tuple[str, ...]
    dt: float
    load_mw: Floats
    # By source and step.
    lower_mw: Floats
    upper_mw: Floats
    floor_mw: Floats
    """The lower limit that follows once ramps and zones are counted; `ceiling_mw` likewise."""
    ceiling_mw: Floats
    feed_price: Floats
    draw_price: Floats
    # By unit and step.
    rise_mw: Floats
    fall_mw: Floats
    # By step: what is paid with every source at zero.
    idle_cost: Floats
    fixed_cost: float
    # By source.
    failure_probability: Floats
    exposure_per_mwh: Floats
    # By unit.
    budget_mwh: Floats
    follows_weather: Flags
    response_mw: Floats
    """The most headroom that a unit can offer."""
    zones: tuple[tuple[int, float, float], ...]
    """A unit's row, and the two edges of one of its zones."""
    # By storage.
    initial_mwh: Floats
    final_mwh: Floats
    min_mwh: Floats
    max_mwh: Floats
    empty_mwh: Floats
    """`min_mwh`, or the starting level if that is lower; `full_mwh` likewise."""
    full_mwh: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats

    @property
    def steps(self) -> int:
        return len(self.load_mw)

    @property
    def units(self) -> slice:
        """The units' rows."""
        return slice(0, len(self.plant.units))

    @property
    def storages(self) -> slice:
        """The storages' rows. The grid's is the last."""
        return slice(len(self.plant.units), len(self.lower_mw) - 1)

    def cost_scale(self, cost: float) -> float:
        """What a gap is a share of."""
        return max(abs(cost), self.fixed_cost, 1.0)


def prepare(plant: Plant, day: Day) -> Case:
    """Settle the day's limits and lay everything out as arrays.

    Raises:
        RequestError: the plant or the day is past the size limits, or holds a non-number.
    """
    _refuse_past_limits(plant, day)
    units, storages, steps, dt = plant.units, plant.storages, len(day.load_mw), day.step_hours
    limits = [unit_limits(unit, day) for unit in units]
    day, warnings = _settled(plant, day, limits)

    def by_step(rows: Iterable[object]) -> Floats:
        return np.array([np.broadcast_to(np.array(row), steps) for row in rows], float).reshape(
            -1, steps
        )

    def by_storage(key: str) -> Floats:
        return np.array([getattr(storage, key) for storage in storages], float)

    two_way = plant.names[len(units) :]
    feed = [day.available_mw[name] for name in two_way]
    draw = [-np.array(day.intake_mw[name]) for name in two_way]
    upper = by_step([*(limit.high_mw for limit in limits), *feed])
    spill_price = np.array([u.curtailment_cost_per_mwh * u.follows_weather for u in units], float)
    energy_price = [u.variable_cost_per_mwh + u.pollution_cost_per_mwh for u in units] - spill_price
    import_price = np.array(day.buy_price) + plant.grid.pollution_cost_per_mwh
    fixed_cost = fixed_cost_per_hour(plant) * dt * steps
    sources: list[Unit | Storage | Grid] = [*units, *storages, plant.grid]
    failure = np.array([source.failure_probability for source in sources], float)
    # The published index counts a lost wind or PV plant's own output on top of the lost supply.
    consequence = [1 + unit.follows_weather for unit in units] + [1] * len(two_way)
    initial_mwh = np.array([day.initial_mwh[storage.name] for storage in storages], float)
    return Case(
        plant=plant,
        day=day,
        warnings=tuple(warnings),
        dt=dt,
        load_mw=np.array(day.load_mw, float),
        lower_mw=by_step([*(limit.low_mw for limit in limits), *draw]),
        upper_mw=upper,
        floor_mw=by_step([*(limit.reach.floor_mw for limit in limits), *draw]),
        ceiling_mw=by_step([*(limit.reach.ceiling_mw for limit in limits), *feed]),
        feed_price=by_step([*energy_price, *by_storage("variable_cost_per_mwh"), import_price]),
        draw_price=by_step([*[0.0] * (len(sources) - 1), day.sell_price]),
        rise_mw=by_step(limit.rise_mw for limit in limits),
        fall_mw=by_step(limit.fall_mw for limit in limits),
        idle_cost=fixed_cost / steps + dt * spill_price @ upper[: len(units)],
        fixed_cost=fixed_cost,
        failure_probability=failure,
        exposure_per_mwh=failure * [source.risk_weight for source in sources] * consequence,
        budget_mwh=np.array([day.energy_budget_mwh.get(unit.name, inf) for unit in units], float),
        follows_weather=np.array([unit.follows_weather for unit in units], bool),
        response_mw=np.array([response_mw(unit, plant) for unit in units], float),
        zones=tuple(
            (row, low, high) for row, u in enumerate(units) for low, high in u.prohibited_zones_mw
        ),
        initial_mwh=initial_mwh,
        final_mwh=by_storage("final_mwh"),
        min_mwh=by_storage("min_mwh"),
        max_mwh=by_storage("max_mwh"),
        empty_mwh=np.minimum(by_storage("min_mwh"), initial_mwh),
        full_mwh=np.maximum(by_storage("max_mwh"), initial_mwh),
        charge_efficiency=by_storage("charge_efficiency"),
        discharge_efficiency=by_storage("discharge_efficiency"),
    )


def fixed_cost_per_hour(plant: Plant) -> float:
    """What the plant costs whatever it does."""
    yearly = sum(unit.fixed_cost_per_kw_year * unit.max_mw for unit in plant.units)
    yearly += sum(storage.fixed_cost_per_kwh_year * storage.max_mwh for storage in plant.storages)
    return 1000 * yearly / HOURS_PER_YEAR


def _settled(plant: Plant, day: Day, limits: list[UnitLimits]) -> tuple[Day, list[str]]:
    warnings, available, initial, budgets = [], {}, {}, {}
    for unit, limit in zip(plant.units, limits, strict=True):
        name, reading = unit.name, day.initial_mw.get(unit.name)
        available[name], initial[name] = limit.high_mw.tolist(), limit.reach.initial_mw
        if limit.ramp_widened:
            warnings.append(
                f"{name} stops or starts: its ramp limit is widened to its {unit.min_mw:g} MW"
                " minimum for that step"
            )
        start = limit.reach.initial_mw
        if reading is not None and start is not None and abs(start - reading) > NOTICEABLE:
            warnings.append(
                f"{name} cannot keep its limits from {reading:g} MW; planned as from {start:g} MW"
            )
        if (budget := day.energy_budget_mwh.get(name)) is not None:
            least = sum(limit.reach.floor_mw) * day.step_hours
            budgets[name] = max(budget, least)
            if least > budget + NOTICEABLE:
                warnings.append(
                    f"{name}'s budget rises from {budget:g} to {least:g} MWh,"
                    " the least that it can produce"
                )
    for storage in plant.storages:
        level = day.initial_mwh[storage.name]
        if not storage.min_mwh - NOTICEABLE <= level <= storage.max_mwh + NOTICEABLE:
            warnings.append(
                f"{storage.name} starts at {level:g} MWh, outside {storage.min_mwh:g} to"
                f" {storage.max_mwh:g} MWh; it is brought back as fast as it can be"
            )
            if 1.2 * storage.max_mwh < level <= 100:
                warnings[-1] += ". Was that level a percentage?"
    intake = {}
    for name in (*(storage.name for storage in plant.storages), GRID):
        available[name] = np.maximum(day.available_mw[name], 0.0).tolist()
        intake[name] = np.maximum(day.intake_mw[name], 0.0).tolist()
    settled = replace(
        day, available_mw=available, intake_mw=intake, initial_mw=initial, energy_budget_mwh=budgets
    )
    return settled, warnings


def _refuse_past_limits(plant: Plant, day: Day) -> None:
    sources, steps = len(plant.units) + len(plant.storages), len(day.load_mw)
    if sources > MAX_SOURCES or not 1 <= steps <= MAX_STEPS or sources * steps > MAX_SOURCE_STEPS:
        raise RequestError(
            f"{sources} units and storages over {steps} steps is past the limits ({MAX_SOURCES}"
            f" units and storages, {MAX_STEPS} steps, {MAX_SOURCE_STEPS:,} of the two multiplied);"
            " merge like units, or raise step_minutes"
        )
    rows = [day.load_mw, day.buy_price, day.sell_price]
    rows += [*day.available_mw.values(), *day.intake_mw.values()]
    if any(len(row) != steps or not np.isfinite(row).all() for row in rows):
        raise RequestError(f"every series of the day must hold {steps} finite numbers")
