"""A schedule walked step by step in plain numbers, for `solver.verify` alone."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import inf

from solver.plant import GRID, Day, Grid, Plant, Reservoir, Storage, Unit

Margin = tuple[str, int, float]
"""A limit's name, a step, and by how much the limit is exceeded there."""
_ON_MW = 1e-4
_INSTANT_H = 1e-9


class Recount:
    """The margin of every limit, and the levels, headroom and cost that follow from the powers."""

    def __init__(self, plant: Plant, day: Day, power_mw: Mapping[str, Sequence[float]]) -> None:
        self._plant, self._day, self._power, self._hours = plant, day, power_mw, day.step_hours
        self._steps = range(len(day.load_mw))
        self.margins: list[Margin] = []
        self.levels: dict[str, list[float]] = {}
        self.headroom: dict[str, list[float]] = {name: [] for name in plant.names}
        self.cost = self.storage_miss = 0.0
        self._water_left: dict[str | None, list[float]] = {}
        self._wind_pv, self._backup, self._units_on = ([0.0 for _ in self._steps] for _ in range(3))
        for reservoir in plant.reservoirs:
            self._reservoir(reservoir)
        for unit in plant.units:
            self._unit(unit)
        for storage in plant.storages:
            self._storage(storage)
        self._grid()

    def risk(self) -> float:
        """Under the plant's model."""
        plant, total = self._plant, 0.0
        every: list[Unit | Storage | Grid] = [*plant.units, *plant.storages, plant.grid]
        sources = dict(zip(plant.names, every, strict=True))
        weather = {unit.name for unit in plant.units if unit.follows_weather}
        for step in self._steps:
            room = self._all_headroom(step)
            for name, source in sources.items():
                output = self._power[name][step]
                if plant.risk_model == "exposure":
                    lost = source.risk_weight * max(output, 0) * (2 if name in weather else 1)
                else:
                    lost = max(output + self.headroom[name][step] - room, 0)
                total += source.failure_probability * lost
            for level in self._day.forecast_error if plant.risk_model == "reserve" else ():
                total += level.probability * max(level.mw[step] - room - self._backup[step], 0)
        return total * self._hours

    def security_miss(self) -> float:
        """In MWh."""
        rules, day, total = self._plant.security, self._day, 0.0
        weather = {unit.name for unit in self._plant.units if unit.follows_weather}
        for step in self._steps:
            room, load, wind_pv = self._all_headroom(step), day.load_mw[step], self._wind_pv[step]
            asked = day.reserve_mw[step] if len(day.reserve_mw) else 0.0
            if rules:
                asked += rules.reserve_load_percent * load / 100
                asked += rules.reserve_wind_pv_percent * wind_pv / 100
                total += max(rules.min_units_on - self._units_on[step], 0)
            if rules and rules.n_minus_1:
                firm = (name for name in self._plant.names if name not in weather)
                total += max(
                    0, *(self._power[n][step] + self.headroom[n][step] - room for n in firm)
                )
            if rules and rules.max_wind_pv_percent is not None:
                total += max(wind_pv - load * rules.max_wind_pv_percent / 100, 0)
            total += max(asked - room, 0)
        return total * self._hours

    def _all_headroom(self, step: int) -> float:
        return sum(room[step] for room in self.headroom.values())

    def _limit(self, name: str, step: int, excess: float) -> None:
        if not excess <= 0:
            self.margins.append((name, step, excess))

    def _reservoir(self, reservoir: Reservoir) -> None:
        name, water = reservoir.name, self._day.reservoirs[reservoir.name]
        level, floor = water.initial_mwh, min(reservoir.min_mwh, water.initial_mwh)
        if water.floor_mwh is not None:
            floor = min(floor, water.floor_mwh)
        outputs = [self._power[unit.name] for unit in self._plant.units if unit.reservoir == name]
        self.levels[name] = []
        for step in self._steps:
            gain = water.inflow_mw[step] - sum(output[step] for output in outputs)
            level = min(level + gain * self._hours, reservoir.max_mwh)
            self._limit(f"{name} level", step, floor - level)
            self.levels[name].append(level)
        self._water_left[name] = [level - floor for level in self.levels[name]]
        self.storage_miss += max((water.final_mwh or 0) - level, 0)
        self.cost += water.value_per_mwh * (water.initial_mwh - level)

    def _unit(self, unit: Unit) -> None:
        name, day, hours = unit.name, self._day, self._hours
        highs = [min(max(mw, 0.0), unit.max_mw) for mw in day.available_mw[name]]
        highs = [high if high >= unit.min_mw else 0.0 for high in highs]
        running = self._commitment(unit, highs) if unit.committable else [mw > 0 for mw in highs]
        self._ramps(unit, running)
        left_mwh = day.energy_budget_mwh.get(name, inf)
        response = inf if unit.ramp_up_mw_per_h is None else unit.ramp_up_mw_per_h
        response = response * self._plant.response_minutes / 60 if response < inf else inf
        self.cost += unit.fixed_cost_per_kw_year * unit.max_mw * self._share_of_year()
        for step, (output, high, on) in enumerate(
            zip(self._power[name], highs, running, strict=True)
        ):
            self._limit(f"{name} range", step, max(output - high, unit.min_mw * on - output))
            for bottom, top in unit.prohibited_zones_mw:
                self._limit(f"{name} prohibited zone", step, min(output - bottom, top - output))
            if step == len(highs) - day.look_ahead_steps:
                left_mwh = day.look_ahead_budget_mwh.get(name, inf)
            left_mwh -= output * hours
            self._limit(f"{name} energy budget", step, -left_mwh)
            self.cost += hours * output * (unit.variable_cost_per_mwh + unit.pollution_cost_per_mwh)
            if on:
                price = day.fuel_price[name][step] if name in day.fuel_price else unit.fuel_price
                self.cost += hours * (unit.running_cost_per_h + price * _fuel(unit, output))
            room = min(high - output, response)
            if unit.follows_weather:
                room = 0.0
                self._wind_pv[step] += output
                self._backup[step] += high - output
                self.cost += hours * unit.curtailment_cost_per_mwh * (high - output)
            elif self._plant.model_version >= 2:
                water = self._water_left[unit.reservoir][step] if unit.reservoir else inf
                room = min(room, left_mwh, water) if on else 0.0
                self._units_on[step] += on and unit.min_mw > 0
            self.headroom[name].append(room)

    def _commitment(self, unit: Unit, highs: list[float]) -> list[bool]:
        name, day = unit.name, self._day
        running = [output > _ON_MW for output in self._power[name]]
        was_on, held_h = running[0], inf
        if (before := day.initial_mw.get(name)) is not None:
            given_h = day.initial_hours.get(name)
            was_on, held_h = before > _ON_MW, inf if given_h is None else given_h
        for step, on in enumerate(running):
            if on and not was_on:
                self._limit(f"{name} min_down_h", step, unit.min_down_h - held_h)
                cold = unit.cold_after_h is not None and held_h > unit.cold_after_h + _INSTANT_H
                self.cost += max(unit.start_cost, (unit.cold_start_cost or 0) * cold)
            elif was_on and not on and highs[step]:
                self._limit(f"{name} min_up_h", step, unit.min_up_h - held_h)
            if on != was_on:
                was_on, held_h = on, 0.0
            if unit.quick_start and not on and held_h >= unit.min_down_h - _INSTANT_H:
                self._backup[step] += highs[step]
            held_h += self._hours
        return running

    def _ramps(self, unit: Unit, running: list[bool]) -> None:
        before = self._day.initial_mw.get(unit.name)
        was_on = (before or 0) > _ON_MW if unit.committable else running[0]
        for step, (output, on) in enumerate(zip(self._power[unit.name], running, strict=True)):
            for way, ramp, sign, switches in (
                ("up", unit.ramp_up_mw_per_h, 1, on and not was_on),
                ("down", unit.ramp_down_mw_per_h, -1, was_on and not on),
            ):
                if before is not None and ramp is not None:
                    limit = max(ramp * self._hours, unit.min_mw * switches)
                    self._limit(f"{unit.name} ramp {way}", step, sign * (output - before) - limit)
            before, was_on = output, on

    def _storage(self, storage: Storage) -> None:
        name, day, hours = storage.name, self._day, self._hours
        level = day.initial_mwh[name]
        empty, full = min(storage.min_mwh, level), max(storage.max_mwh, level)
        kept = (1 - storage.self_discharge_percent_per_day / 100) ** (hours / 24)
        self.levels[name] = []
        self.cost += storage.fixed_cost_per_kwh_year * storage.max_mwh * self._share_of_year()
        for step, output in enumerate(self._power[name]):
            feed = min(storage.discharge_mw, day.available_mw[name][step])
            draw = min(storage.charge_mw, day.intake_mw[name][step])
            self._limit(f"{name} power", step, max(output - feed, -output - draw))
            level = empty + (level - empty) * kept
            if output > 0:
                level -= output * hours / storage.discharge_efficiency
                self.cost += output * hours * storage.variable_cost_per_mwh
            else:
                level -= output * hours * storage.charge_efficiency
            self._limit(f"{name} level", step, max(level - full, empty - level))
            self.levels[name].append(level)
            usable_mw = (level - empty) * storage.discharge_efficiency
            self.headroom[name].append(min(feed - output, usable_mw))
            self.storage_miss += hours * max(storage.min_mwh - level, level - storage.max_mwh, 0)
        self.storage_miss += max(storage.final_mwh - level, 0)

    def _grid(self) -> None:
        day, grid = self._day, self._plant.grid
        for step, tie in enumerate(self._power[GRID]):
            bought = day.buy_price[step] + grid.pollution_cost_per_mwh
            self.cost += self._hours * tie * (bought if tie > 0 else day.sell_price[step])
            if len(day.planned_grid_mw):
                off_plan_mw = abs(tie - day.planned_grid_mw[step])
                self.cost += self._hours * off_plan_mw * grid.imbalance_cost_per_mwh
            self.headroom[GRID].append(day.available_mw[GRID][step] - tie)

    def _share_of_year(self) -> float:
        """Times 1,000, since fixed costs are per kW or kWh."""
        return 1000 * len(self._steps) * self._hours / 8760


def _fuel(unit: Unit, output_mw: float) -> float:
    """The lowest chord of the curve above an output, which is the curve's lower convex hull."""
    if not unit.fuel_curve:
        return 0.0
    points = sorted(map(tuple, unit.fuel_curve))
    mw = min(max(output_mw, points[0][0]), points[-1][0])
    below, above = [p for p in points if p[0] <= mw], [p for p in points if p[0] >= mw]
    return min(
        a[1] + (b[1] - a[1]) * (mw - a[0]) / (b[0] - a[0]) if b[0] > a[0] else a[1]
        for a, b in product(below, above)
    )
