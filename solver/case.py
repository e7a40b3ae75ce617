"""A plant and a day as arrays, with contradicting limits settled in favour of physics."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from solver.arrays import NOTICEABLE as NOTICEABLE
from solver.arrays import Flags as Flags
from solver.arrays import Floats as Floats
from solver.arrays import Indices as Indices
from solver.errors import RequestError
from solver.limits.adjustments import adjusted
from solver.limits.commitment import Commitment, commitment_of
from solver.limits.fuel import Fuel, fuel_of
from solver.limits.reservoirs import Lake, lakes_of
from solver.limits.units import UnitLimits, budget_spans, held_to, response_mw, unit_limits
from solver.plant import Day, Grid, Plant, Security, Storage, Unit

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

    @cached_property
    def commitment(self) -> Commitment:
        """The units that start and stop; false if there are none."""
        return commitment_of(self.plant, self.day, self.floor_mw, self.ceiling_mw, self.upper_mw)

    @cached_property
    def switch_mw(self) -> Floats:
        """By unit: the output that it may start into and stop from, whatever its ramp."""
        return self.by_unit("min_mw") * self.by_unit("committable")

    @cached_property
    def running_cost_per_h(self) -> Floats:
        """By unit."""
        return self.by_unit("running_cost_per_h")[:, 0]

    @cached_property
    def holds_frequency(self) -> Flags:
        """By unit: whether it counts towards `min_units_on`."""
        return np.asarray((self.by_unit("min_mw")[:, 0] > 0) & ~self.follows_weather)

    @cached_property
    def fuels(self) -> list[Fuel]:
        units = enumerate(self.plant.units)
        return [fuel_of(row, unit, self.day) for row, unit in units if unit.fuel_curve]

    @cached_property
    def budgets(self) -> list[tuple[slice, Floats]]:
        """The day's steps and any look-ahead's, each with a budget by unit."""
        spans = budget_spans(self.day)[: 2 if self.day.look_ahead_steps else 1]
        units = self.plant.units
        return [(span, np.array([own.get(u.name, inf) for u in units])) for span, own in spans]

    @cached_property
    def lakes(self) -> tuple[Lake, ...]:
        return lakes_of(self.plant, self.day)

    @cached_property
    def retained(self) -> Floats:
        """By storage: the share of its usable energy that outlasts a step."""
        lost = np.array([one.self_discharge_percent_per_day for one in self.plant.storages], float)
        return np.asarray((1 - lost / 100) ** (self.dt / 24))

    @cached_property
    def security(self) -> Security:
        return self.plant.security or Security()

    @cached_property
    def reserve_mw(self) -> Floats:
        """By step: the spinning reserve that is asked for whatever the schedule."""
        flat = np.array(self.day.reserve_mw if len(self.day.reserve_mw) else 0, float)
        return np.asarray(flat + self.load_mw * self.security.reserve_load_percent / 100)

    @cached_property
    def security_rules(self) -> list[str]:
        """Those that ask for anything."""
        rules = self.security
        asked = {
            "reserve": self.reserve_mw.max() > 0 or rules.reserve_wind_pv_percent,
            "n_minus_1": rules.n_minus_1,
            "max_wind_pv_percent": rules.max_wind_pv_percent is not None,
            "min_units_on": rules.min_units_on,
        }
        return [name for name, active in asked.items() if active]

    @property
    def risk_per_mwh(self) -> Floats:
        """By source: what a MWh from it adds to the risk if no reserve covers it."""
        by_reserve = self.plant.risk_model == "reserve"
        return self.failure_probability if by_reserve else self.exposure_per_mwh

    @cached_property
    def risk_resolution(self) -> float:
        """The risk of 10 Wh from the riskiest source. A solver's tolerance can buy that much."""
        return 1e-5 * float(self.risk_per_mwh.max())

    def by_unit(self, key: str) -> Floats:
        """A field of every unit, as a column."""
        return np.array([getattr(unit, key) for unit in self.plant.units], float)[:, None]

    def cost_scale(self, cost: float) -> float:
        """What a gap is a share of."""
        return max(abs(cost), self.fixed_cost, 1.0)

    def is_noticeable(self, money: float, cost: float) -> bool:
        """Whether an amount is more than rounding beside a cost."""
        return money > max(1e-5 * self.cost_scale(cost), 0.01)


def prepare(plant: Plant, day: Day) -> Case:
    """Settle the day's limits and lay everything out as arrays.

    Raises:
        RequestError: the plant or the day is past the size limits, or holds a non-number.
    """
    _refuse_past_limits(plant, day)
    plant = plant.as_modelled()
    units, storages, steps, dt = plant.units, plant.storages, len(day.load_mw), day.step_hours
    limits = [unit_limits(unit, day) for unit in units]
    if day.fixed_on and units:
        limits = _with_fixed_commitment(plant, day, limits)
    day, warnings = adjusted(plant, day, limits)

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


def _with_fixed_commitment(plant: Plant, day: Day, limits: list[UnitLimits]) -> list[UnitLimits]:
    """Starts and stops that are decided stand, as far as outages and minimum times allow."""
    paths = [(one.reach.floor_mw, one.reach.ceiling_mw, one.high_mw) for one in limits]
    commitment = commitment_of(plant, day, *np.array(paths, float).swapaxes(0, 1))
    units, limits = [plant.units[row] for row in commitment.rows], list(limits)
    wanted = [day.fixed_on.get(unit.name, [False] * len(day.load_mw)) for unit in units]
    repaired = commitment.repaired(np.array(wanted, bool).reshape(commitment.may_on.shape))
    for row, unit, on in zip(commitment.rows, units, repaired, strict=True):
        if unit.name in day.fixed_on:
            limits[row] = held_to(limits[row], unit, on)
    return limits


def _refuse_past_limits(plant: Plant, day: Day) -> None:
    sources, steps = len(plant.units) + len(plant.storages), len(day.load_mw)
    if sources > MAX_SOURCES or not 1 <= steps <= MAX_STEPS or sources * steps > MAX_SOURCE_STEPS:
        raise RequestError(
            f"{sources} units and storages over {steps} steps is past the limits ({MAX_SOURCES}"
            f" units and storages, {MAX_STEPS} steps, {MAX_SOURCE_STEPS:,} of the two multiplied);"
            " merge like units, or raise step_minutes"
        )
    rows = [day.load_mw, day.buy_price, day.sell_price]
    rows += [*day.available_mw.values(), *day.intake_mw.values(), *day.fuel_price.values()]
    rows += [water.inflow_mw for water in day.reservoirs.values()]
    rows += [level.mw for level in day.forecast_error]
    rows += [row for row in (day.reserve_mw, day.planned_grid_mw) if len(row)]
    if any(len(row) != steps or not np.isfinite(row).all() for row in rows):
        raise RequestError(f"every series of the day must hold {steps} finite numbers")
    prices = {f"{name}'s fuel_price": min(row) for name, row in day.fuel_price.items()}
    prices |= {f"{name}'s value_per_mwh": w.value_per_mwh for name, w in day.reservoirs.items()}
    for name, price in prices.items():
        if not price >= 0:
            raise RequestError(f"{name} is {price:g}, and must be 0 or more; check its series")
