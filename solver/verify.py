"""The last check before a schedule is trusted: every limit, step by step.

It reads the plain records and shares no arithmetic with the search or the exact program, so
that a fault in either cannot hide here. Comparisons are written so that NaN fails them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf

from solver.plant import GRID, Day, Plant, Storage, Unit

TOLERANCE = 5e-5
"""MW or MWh."""
_Margin = tuple[str, int, float]
"""A limit's name, a step, and by how much the limit is exceeded there."""


@dataclass(frozen=True)
class Schedule:
    """A schedule as it is stored and shown. Levels are those at each step's end."""

    power_mw: Mapping[str, Sequence[float]]
    soc_mwh: Mapping[str, Sequence[float]]
    unserved_mw: Sequence[float]
    surplus_mw: Sequence[float]
    reservoir_mwh: Mapping[str, Sequence[float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Breach:
    """The first step, counted from 0, in which a limit is broken."""

    limit: str
    step: int
    excess: float


def breaches(plant: Plant, day: Day, schedule: Schedule) -> list[Breach]:
    """The limits that a schedule breaks; none if it is valid."""
    found: dict[str, Breach] = {}
    for limit, step, excess in _margins(plant, day, schedule):
        if not excess <= TOLERANCE:
            found.setdefault(limit, Breach(limit, step, excess))
    return list(found.values())


def _margins(plant: Plant, day: Day, schedule: Schedule) -> Iterator[_Margin]:
    steps = len(day.load_mw)
    rows = [schedule.power_mw.get(name, ()) for name in plant.names]
    levels = [schedule.soc_mwh.get(storage.name, ()) for storage in plant.storages]
    others = [*levels, schedule.unserved_mw, schedule.surplus_mw]
    if len(schedule.power_mw) != len(rows) or any(len(row) != steps for row in rows + others):
        yield "one value for each source and step", 0, inf
        return
    for step, load in enumerate(day.load_mw):
        unserved, surplus = schedule.unserved_mw[step], schedule.surplus_mw[step]
        yield "balance", step, abs(sum(row[step] for row in rows) + unserved - surplus - load)
        yield "sign of the shortfall", step, -min(unserved, surplus)
        tie = schedule.power_mw[GRID][step]
        yield "grid import limit", step, tie - day.available_mw[GRID][step]
        yield "grid export limit", step, -tie - day.intake_mw[GRID][step]
    for unit in plant.units:
        yield from _unit_margins(unit, day, schedule.power_mw[unit.name])
    for storage, level in zip(plant.storages, levels, strict=True):
        yield from _storage_margins(storage, day, schedule.power_mw[storage.name], level)


def _unit_margins(unit: Unit, day: Day, power: Sequence[float]) -> Iterator[_Margin]:
    name, hours = unit.name, day.step_minutes / 60
    before, low_before, energy = day.initial_mw.get(name), None, 0.0
    for step, output in enumerate(power):
        available = min(max(day.available_mw[name][step], 0.0), unit.max_mw)
        low, high = (unit.min_mw, available) if available >= unit.min_mw else (0.0, 0.0)
        yield f"{name} range", step, max(output - high, low - output)
        for bottom, top in unit.prohibited_zones_mw:
            yield f"{name} prohibited zone", step, min(output - bottom, top - output)
        forced = 0.0 if low_before is None else low - low_before
        if before is not None and unit.ramp_up_mw_per_h is not None:
            limit = max(unit.ramp_up_mw_per_h * hours, forced)
            yield f"{name} ramp up", step, output - before - limit
        if before is not None and unit.ramp_down_mw_per_h is not None:
            limit = max(unit.ramp_down_mw_per_h * hours, -forced)
            yield f"{name} ramp down", step, before - output - limit
        energy += output * hours
        yield f"{name} energy budget", step, energy - day.energy_budget_mwh.get(name, inf)
        before, low_before = output, low


def _storage_margins(
    storage: Storage, day: Day, power: Sequence[float], stated: Sequence[float]
) -> Iterator[_Margin]:
    name, hours = storage.name, day.step_minutes / 60
    level = day.initial_mwh[name]
    empty, full = min(storage.min_mwh, level), max(storage.max_mwh, level)
    for step, output in enumerate(power):
        feed = min(storage.discharge_mw, day.available_mw[name][step])
        draw = min(storage.charge_mw, day.intake_mw[name][step])
        yield f"{name} power", step, max(output - feed, -output - draw)
        if output > 0:
            level -= output * hours / storage.discharge_efficiency
        else:
            level -= output * hours * storage.charge_efficiency
        yield f"{name} level", step, max(level - full, empty - level)
        yield f"{name} stated level", step, abs(level - stated[step])
