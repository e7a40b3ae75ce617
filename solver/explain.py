"""Why a schedule is as it is: its cost by part, its curtailment by cause, its shortfalls."""

from dataclasses import dataclass

import numpy as np

from solver.case import NOTICEABLE, Case, Floats
from solver.evaluate import curtailment, imbalance, storage_level
from solver.exact.branching import Effort
from solver.exact.polish import QUICK_CURTAILMENT, Polisher
from solver.exact.program import Program
from solver.front import Point

_AT_LIMIT = 1e-4
_UNAVOIDABLE = Effort(gap=0.02, nodes=1000)
_UNPROVEN_SHARE = 0.01
"""Of the unavoidable curtailment: less than this may stay unproven without a warning."""


@dataclass(frozen=True)
class Causes:
    """Curtailed energy by cause, in MWh. The three add up to it."""

    unavoidable: float = 0.0
    for_cost: float = 0.0
    for_risk: float = 0.0
    unproven_mwh: float = 0.0
    """How much of `unavoidable` a longer search might still show to be avoidable."""


@dataclass(frozen=True)
class Shortfall:
    """Consecutive steps with unserved load, or with surplus, and the limits that bind at worst."""

    surplus: bool
    first_step: int
    last_step: int
    energy_mwh: float
    peak_mw: float
    limits: tuple[str, ...]


def curtailment_causes(program: Program, chosen: Point, cheapest: Point) -> Causes:
    """Split the chosen schedule's curtailment."""
    total = float(curtailment(program.case, chosen.power).sum())
    if total <= NOTICEABLE:
        return Causes(unavoidable=total)
    polisher = Polisher(program)
    # Of equally cheap schedules the one that curtails least: what breaks a tie is not cost.
    at_least_cost = polisher.least_curtailed(
        {"cost": cheapest.cost}, cheapest.power, QUICK_CURTAILMENT
    )
    guide = at_least_cost.power if at_least_cost.value < total else chosen.power
    least = polisher.least_curtailed({}, guide, _UNAVOIDABLE)
    unavoidable = min(max(least.value, 0.0), total)
    for_cost = min(max(at_least_cost.value - unavoidable, 0.0), total - unavoidable)
    open_mwh = unavoidable - max(least.bound, 0.0)
    unproven = (
        open_mwh if open_mwh > max(2 * _UNAVOIDABLE.gap, _UNPROVEN_SHARE * unavoidable) else 0.0
    )
    return Causes(unavoidable, for_cost, max(total - unavoidable - for_cost, 0.0), unproven)


def cost_parts(case: Case, power: Floats) -> dict[str, Floats]:
    """Each step's cost by part. Sales are negative."""
    plant, fed_mwh = case.plant, np.maximum(power, 0) * case.dt
    running = [unit.variable_cost_per_mwh for unit in plant.units]
    running += [storage.variable_cost_per_mwh for storage in plant.storages]
    pollution = [unit.pollution_cost_per_mwh for unit in plant.units]
    pollution += [0.0] * len(plant.storages) + [plant.grid.pollution_cost_per_mwh]
    spill_price = np.array([unit.curtailment_cost_per_mwh for unit in plant.units], float)
    return {
        "fixed": np.full(case.steps, case.fixed_cost / case.steps),
        "variable": np.array([*running, 0.0]) @ fed_mwh,
        "purchases": fed_mwh[-1] * case.day.buy_price,
        "sales": np.minimum(power[-1], 0) * case.dt * case.day.sell_price,
        "environment": np.array(pollution) @ fed_mwh,
        "curtailment": spill_price @ curtailment(case, power),
    }


def shortfalls(case: Case, power: Floats) -> list[Shortfall]:
    """Every stretch of unserved load or surplus."""
    gap, level = imbalance(case, power), storage_level(case, power)
    found = []
    for steps in np.split(np.arange(case.steps), np.flatnonzero(np.diff(np.sign(gap))) + 1):
        if not gap[steps[0]]:
            continue
        surplus, size = bool(gap[steps[0]] < 0), abs(gap[steps])
        peak = int(steps[size.round(6).argmax()])
        found.append(
            Shortfall(
                surplus,
                int(steps[0]),
                int(steps[-1]),
                float(size.sum() * case.dt),
                float(size.max()),
                tuple(" ".join(words) for words in _binding(case, power, level, peak, surplus)),
            )
        )
    return found


def missed_targets(case: Case, power: Floats) -> list[str]:
    """A warning for each storage that ends below its target."""
    ends = storage_level(case, power)[:, -1]
    return [
        f"{storage.name} ends at {level:.6g} MWh and misses its target of"
        f" {storage.final_mwh:g} MWh by {storage.final_mwh - level:.4g} MWh"
        for storage, level in zip(case.plant.storages, ends.round(6) + 0.0, strict=True)
        if level < storage.final_mwh - _AT_LIMIT
    ]


def _binding(
    case: Case, power: Floats, level: Floats, step: int, surplus: bool
) -> list[tuple[str, str]]:
    """For each source, what keeps it from helping in this step."""
    limit = (case.lower_mw if surplus else case.upper_mw)[:, step]
    at_limit = abs(power[:, step] - limit) < _AT_LIMIT
    found = []
    for row, unit in enumerate(case.plant.units):
        if at_limit[row]:
            text = "at its minimum" if surplus else "at its maximum"
            if not surplus and limit[row] < unit.max_mw:
                text = "at its available power"
            if limit[row] or not (surplus or unit.follows_weather):
                found.append(
                    (unit.name, f"{text} ({limit[row]:.6g} MW)" if limit[row] else "is out")
                )
        elif not surplus and power[row].sum() * case.dt > case.budget_mwh[row] - _AT_LIMIT:
            found.append(
                (unit.name, f"has spent its energy budget ({case.budget_mwh[row]:.6g} MWh)")
            )
        else:
            edges = [zone[surplus] for zone in unit.prohibited_zones_mw]
            at_zone = any(abs(power[row, step] - edge) < _AT_LIMIT for edge in edges)
            found.append((unit.name, "at a prohibited zone" if at_zone else "at its ramp limit"))
    for index, storage in enumerate(case.plant.storages):
        row, end = case.units.stop + index, (case.full_mwh if surplus else case.empty_mwh)[index]
        if at_limit[row]:
            text = f"at its {'charge' if surplus else 'discharge'} limit ({abs(limit[row]):.6g} MW)"
        elif power[row, step] * (1 if surplus else -1) > _AT_LIMIT:
            does = "discharges" if surplus else "charges"
            text = f"{does} {abs(power[row, step]):.6g} MW on purpose, to help more in other steps"
        elif abs(level[index, step] - end) < _AT_LIMIT:
            text = "is full" if surplus else "is empty"
        else:
            text = f"has no {'room' if surplus else 'energy'} to spare from other steps"
        found.append((storage.name, text))
    if case.upper_mw[-1].any() or case.lower_mw[-1].any():
        found.append(
            ("grid", f"at its {'export' if surplus else 'import'} limit ({abs(limit[-1]):.6g} MW)")
        )
    return found
