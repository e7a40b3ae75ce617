"""Where a day's limits contradict each other, physics wins, and a warning says what moved."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from solver.arrays import NOTICEABLE, Floats
from solver.limits.fuel import convexity_warning
from solver.limits.reservoirs import lakes_of
from solver.limits.units import UnitLimits, budget_spans
from solver.plant import GRID, Day, Plant, Storage, Unit, Water


def adjusted(plant: Plant, day: Day, limits: list[UnitLimits]) -> tuple[Day, list[str]]:
    """The day as it is used."""
    warnings: list[str] = []
    by_unit = list(zip(plant.units, limits, strict=True))
    for unit, limit in by_unit:
        warnings += _unit_warnings(unit, day.initial_mw.get(unit.name), limit)
    floor = np.array([limit.reach.floor_mw for limit in limits]).reshape(-1, len(day.load_mw))
    own, ahead = (
        _budgets(plant, budgets, floor[:, span] * day.step_hours, warnings, what)
        for (span, budgets), what in zip(
            budget_spans(day), ("budget", "look-ahead budget"), strict=True
        )
    )
    for storage in plant.storages:
        warnings += _storage_warnings(storage, day.initial_mwh[storage.name])
    two_way = (*(storage.name for storage in plant.storages), GRID)
    used = replace(
        day,
        available_mw={unit.name: limit.high_mw.tolist() for unit, limit in by_unit}
        | {name: np.maximum(day.available_mw[name], 0.0).tolist() for name in two_way},
        intake_mw={name: np.maximum(day.intake_mw[name], 0.0).tolist() for name in two_way},
        initial_mw={unit.name: limit.reach.initial_mw for unit, limit in by_unit},
        initial_hours={
            name: None if day.initial_mw.get(name) is None else day.initial_hours.get(name)
            for name in (unit.name for unit in plant.units if unit.committable)
        },
        energy_budget_mwh=own,
        look_ahead_budget_mwh=ahead,
        reservoirs=_with_floors(plant, day, floor, warnings),
    )
    return used, warnings


def _unit_warnings(unit: Unit, reading: float | None, limit: UnitLimits) -> list[str]:
    warnings, start = [], limit.reach.initial_mw
    if limit.ramp_widened:
        warnings.append(
            f"{unit.name} stops or starts: its ramp limit is widened to its {unit.min_mw:g} MW"
            " minimum for that step"
        )
    is_off = unit.committable and start == 0
    if (
        reading is not None
        and start is not None
        and abs(start - reading) > NOTICEABLE
        and not is_off
    ):
        why = "keep its limits" if limit.high_mw[0] else "ramp down to its outage"
        warnings.append(
            f"{unit.name} cannot {why} from {reading:g} MW; planned as from {start:g} MW"
        )
    if text := convexity_warning(unit):
        warnings.append(text)
    return warnings


def _budgets(
    plant: Plant, given: Mapping[str, float], floor_mwh: Floats, warnings: list[str], what: str
) -> dict[str, float]:
    budgets = {}
    for unit, least in zip(plant.units, floor_mwh.sum(axis=1).tolist(), strict=True):
        if (budget := given.get(unit.name)) is not None:
            budgets[unit.name] = max(budget, least)
            if least > budget + NOTICEABLE:
                warnings.append(
                    f"{unit.name}'s {what} rises from {budget:g} to {least:g} MWh,"
                    " the least that it can produce"
                )
    return budgets


def _storage_warnings(storage: Storage, level: float) -> list[str]:
    if storage.min_mwh - NOTICEABLE <= level <= storage.max_mwh + NOTICEABLE:
        return []
    text = (
        f"{storage.name} starts at {level:g} MWh, outside {storage.min_mwh:g} to"
        f" {storage.max_mwh:g} MWh; it is brought back as fast as it can be"
    )
    if 1.2 * storage.max_mwh < level <= 100:
        text += ". Was that level a percentage?"
    return [text]


def _with_floors(plant: Plant, day: Day, floor_mw: Floats, warnings: list[str]) -> dict[str, Water]:
    reservoirs = {}
    for lake in lakes_of(plant, day):
        lowest = float(lake.level(floor_mw).min())
        if lowest < lake.floor_mwh - NOTICEABLE:
            warnings.append(
                f"{lake.name} falls to {lowest:.6g} MWh, below its floor of {lake.floor_mwh:g} MWh,"
                " since its units cannot draw less; stop one with an outage if it must not"
            )
        floor = min(lake.floor_mwh, lowest)
        reservoirs[lake.name] = replace(day.reservoirs[lake.name], floor_mwh=floor)
    return reservoirs
