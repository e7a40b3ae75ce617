"""Why a schedule is as it is: its cost by part, its curtailment by cause, its shortfalls."""

from dataclasses import dataclass

import numpy as np

from solver.case import NOTICEABLE, Case, Floats, Indices
from solver.evaluate import (
    curtailment,
    imbalance,
    operating_costs,
    security_excess,
    security_misses,
    storage_level,
    waste,
)
from solver.exact.branching import Effort
from solver.exact.polish import QUICK_CURTAILMENT, Polisher
from solver.exact.program import Program
from solver.front import Point
from solver.limits.units import energy_left_mwh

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


@dataclass(frozen=True)
class MissedRule:
    """Consecutive steps that miss a security rule."""

    rule: str
    first_step: int
    last_step: int
    peak_mw: float


def curtailment_causes(program: Program, chosen: Point, cheapest: Point) -> Causes:
    """Split the chosen schedule's curtailment."""
    case = program.case
    total = float(curtailment(case, chosen.power).sum())
    if total <= NOTICEABLE:
        return Causes(unavoidable=total)
    polisher = Polisher(program)
    # Of equally cheap schedules the one that curtails least: what breaks a tie is not cost.
    at_least_cost = polisher.least_waste({"cost": cheapest.cost}, cheapest.power, QUICK_CURTAILMENT)
    guide = min(at_least_cost.power, chosen.power, key=lambda power: float(waste(case, power)))
    least = polisher.least_waste({}, guide, _UNAVOIDABLE)
    unavoidable = min(float(curtailment(case, least.power).sum()), total)
    beyond = float(curtailment(case, at_least_cost.power).sum()) - unavoidable
    for_cost = min(max(beyond, 0.0), total - unavoidable)
    open_mwh = min(least.value - max(least.bound, 0.0), unavoidable)
    noticeable = open_mwh > max(2 * _UNAVOIDABLE.gap, _UNPROVEN_SHARE * unavoidable)
    unproven = open_mwh if noticeable else 0.0
    return Causes(unavoidable, for_cost, max(total - unavoidable - for_cost, 0.0), unproven)


def cost_parts(case: Case, power: Floats) -> dict[str, Floats]:
    """Each step's cost by part, less the parts that the plant cannot have. Sales are negative."""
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
        **operating_costs(case, power),
    }


def missed_rules(case: Case, power: Floats) -> list[MissedRule]:
    """Every stretch in which a security rule is missed."""
    return [
        MissedRule(rule, int(steps[0]), int(steps[-1]), float(missed_mw[steps].max()))
        for rule, missed_mw in security_misses(case, power).items()
        for steps in _stretches(np.where(missed_mw > _AT_LIMIT, 1.0, 0.0))
    ]


def curtailment_rules(case: Case, power: Floats) -> list[str]:
    """The rules that leave no more room for wind and PV where they are curtailed."""
    curtailing, rules = curtailment(case, power).sum(axis=0) > _AT_LIMIT, case.security
    units = "1 unit" if rules.min_units_on == 1 else f"{rules.min_units_on} units"
    share = rules.max_wind_pv_percent or 0
    words = {
        "reserve": "spinning reserve must be held",
        "n_minus_1": "the loss of any one source must be covered",
        "max_wind_pv_percent": f"wind and PV may give {share:g} % of the load",
        "min_units_on": f"{units} must stay on",
    }
    binding = {
        rule: security_excess(case, rule, power) > -_AT_LIMIT for rule in case.security_rules
    }
    # Where their share is at its limit, stopping a unit would make no room.
    capped = binding.get("max_wind_pv_percent", np.zeros(case.steps, bool))
    return [
        words[rule]
        for rule, binds in binding.items()
        if (curtailing & binds & (~capped | (rule == "max_wind_pv_percent"))).any()
    ]


def cut_runs(case: Case, power: Floats) -> list[str]:
    """A warning for each unit that stops before its minimum time because it is unavailable."""
    cut = case.commitment.too_soon(case.commitment.on(power)).any(axis=1)
    return [
        f"{unit.name} becomes unavailable before its min_up_h of {unit.min_up_h:g} h is over;"
        " that minimum gives way"
        for unit in (case.plant.units[row] for row in case.commitment.rows[cut])
    ]


def _stretches(signs: Floats) -> list[Indices]:
    """The runs of steps with the same sign, other than 0."""
    runs = np.split(np.arange(len(signs)), np.flatnonzero(np.diff(signs)) + 1)
    return [steps for steps in runs if signs[steps[0]]]


def shortfalls(case: Case, power: Floats) -> list[Shortfall]:
    """Every stretch of unserved load or surplus."""
    gap, level = imbalance(case, power), storage_level(case, power)
    found = []
    for steps in _stretches(np.sign(gap)):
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
    """A warning for each storage or reservoir that ends below its target."""
    levels = storage_level(case, power)[:, -1]
    ends = [
        (s.name, s.final_mwh, level) for s, level in zip(case.plant.storages, levels, strict=True)
    ]
    lakes = [lake for lake in case.lakes if lake.final_mwh]
    ends += [(lake.name, lake.final_mwh, lake.level(power)[-1]) for lake in lakes]
    return [
        f"{name} ends at {round(level, 6) + 0.0:.6g} MWh and misses its target of"
        f" {target:g} MWh by {target - level:.4g} MWh"
        for name, target, level in ends
        if level < target - _AT_LIMIT
    ]


def _held_by_commitment(
    case: Case, power: Floats, row: int, step: int, surplus: bool
) -> str | None:
    """What keeps a committable unit from starting, or from stopping."""
    unit, commitment, output = case.plant.units[row], case.commitment, power[row, step]
    if not unit.committable or not case.upper_mw[row, step]:
        return None
    member, hours = commitment.rows == row, commitment.history(commitment.on(power))[1]
    if surplus and abs(output - unit.min_mw) < _AT_LIMIT:
        held = "" if commitment.may_stop(hours)[member, step] else ", and within its min_up_h"
        return f"at its minimum ({unit.min_mw:.6g} MW){held}"
    if (
        surplus
        or output > _AT_LIMIT
        or energy_left_mwh(case, power[case.units])[row, -1] < unit.min_mw
    ):
        return None
    return "is off" if commitment.may_start(hours)[member, step] else "is off for its min_down_h"


def _binding(
    case: Case, power: Floats, level: Floats, step: int, surplus: bool
) -> list[tuple[str, str]]:
    """For each source, what keeps it from helping in this step."""
    limit = (case.lower_mw if surplus else case.upper_mw)[:, step]
    at_limit = abs(power[:, step] - limit) < _AT_LIMIT
    span, budget_mwh = case.budgets[step >= case.steps - case.day.look_ahead_steps]
    found = []
    for row, unit in enumerate(case.plant.units):
        dry = [
            one
            for one in case.lakes
            if row in one.rows and one.level(power)[step:].min() < one.floor_mwh + _AT_LIMIT
        ]
        if held := _held_by_commitment(case, power, row, step, surplus):
            found.append((unit.name, held))
        elif at_limit[row] and unit.committable and surplus:
            continue
        elif at_limit[row]:
            text = "at its minimum" if surplus else "at its maximum"
            if not surplus and limit[row] < unit.max_mw:
                text = "at its available power"
            if limit[row] or not (surplus or unit.follows_weather):
                text = f"{text} ({limit[row]:.6g} MW)" if limit[row] else "is not available"
                found.append((unit.name, text))
        elif not surplus and power[row, span].sum() * case.dt > budget_mwh[row] - _AT_LIMIT:
            later = power[row, span][step - span.start + 1 :].sum() > _AT_LIMIT
            text = "keeps for later hours the rest of" if later else "has spent"
            found.append((unit.name, f"{text} its energy budget ({budget_mwh[row]:.6g} MWh)"))
        elif not surplus and dry:
            found.append((unit.name, f"has no water to spare in {dry[0].name}"))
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
            state = "full" if surplus else "empty"
            text = f"runs {state}" if abs(power[row, step]) > _AT_LIMIT else f"is {state}"
        else:
            text = f"has no {'room' if surplus else 'energy'} to spare from other steps"
        found.append((storage.name, text))
    if case.upper_mw[-1].any() or case.lower_mw[-1].any():
        found.append(
            ("grid", f"at its {'export' if surplus else 'import'} limit ({abs(limit[-1]):.6g} MW)")
        )
    return found
