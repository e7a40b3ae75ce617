"""Identical committable units: only how many run matters, so the choice among them is a rule."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from solver.arrays import Flags, Floats, Indices

if TYPE_CHECKING:
    from solver.case import Case

Groups = list[Indices]
"""Positions among the committable units."""


def twins(case: Case) -> Groups:
    """The committable units, with those that differ only in name and state together."""
    units = (case.plant.units[row] for row in case.commitment.rows)
    return _grouped(
        (repr(replace(unit, name="")), tuple(case.day.fuel_price.get(unit.name, ())))
        for unit in units
    )


def interchangeable(case: Case) -> Groups:
    """The twins that one integer can count with no loss (Knueven, Ostrowski and Watson, 2018)."""
    commitment = case.commitment
    family = {member: number for number, group in enumerate(twins(case)) for member in group}
    return _grouped(
        (family[member], case.upper_mw[row].tobytes(), bool(commitment.known[member, 0]))
        if _shares_freely(case, row)
        else member
        for member, row in enumerate(commitment.rows.tolist())
    )


def counts_of(groups: Groups, on: Flags | Floats) -> Floats:
    """How many of each group run."""
    return np.array([on[group].sum(axis=0) for group in groups], float).reshape(-1, on.shape[-1])


def assigned(case: Case, groups: Groups, counts: Floats, preferred: Flags | None = None) -> Flags:
    """Units for these counts. A unit starts or stops only when its group's count changes."""
    on = np.zeros(case.commitment.may_on.shape, bool)
    for group, count in zip(groups, counts.round().astype(int), strict=True):
        if len(group) == 1:
            on[group] = count > 0
        else:
            on[group] = _assigned(case, group, count.tolist(), preferred)
    return on


def _assigned(case: Case, group: Indices, counts: list[int], preferred: Flags | None) -> Flags:
    commitment, on = case.commitment, np.zeros((len(group), len(counts)), bool)
    was_on, hours = commitment.was_on.copy(), commitment.hours.copy()
    for t, count in enumerate(counts):
        state, held = was_on[group, 0], hours[group, 0]
        may, must = commitment.may_on[group, t], commitment.must_on[group, t]
        locked = np.where(was_on, ~commitment.may_stop(hours), ~commitment.may_start(hours))
        warm = ~state & commitment.is_warm(hours)[group, 0]
        liked = state if preferred is None else preferred[group, t]
        # The last key leads. Among warm units, the one that is about to cool starts first.
        rank = np.where(locked[group, 0], 3 * ~state, 2 - state)
        order = np.lexsort((np.where(warm, -held, 0), ~liked, ~warm, rank, ~must, ~may))
        on[order[:count], t] = may[order[:count]]
        switched = (on[:, t] != state) & (t > 0 or commitment.known[group, 0])
        hours[group, 0] = np.where(switched, 0, held) + case.dt
        was_on[group, 0] = on[:, t]
    return on


def _shares_freely(case: Case, row: int) -> bool:
    """Whether nothing ties a unit's output to its own past, and its risk does not bend."""
    unit, day = case.plant.units[row], case.day
    most = max(unit.max_mw, day.initial_mw.get(unit.name) or 0)
    fails = case.plant.risk_model == "reserve" and unit.failure_probability
    return not (
        min(case.rise_mw[row, 0], case.fall_mw[row, 0]) < most
        or any(np.isfinite(budget_mwh[row]) for _, budget_mwh in case.budgets)
        or unit.reservoir
        or unit.prohibited_zones_mw
        or unit.follows_weather
        or unit.name in day.fixed_on
        or fails
        or case.security.n_minus_1
    )


def _grouped(keys: Iterable[Hashable]) -> Groups:
    groups: dict[Hashable, list[int]] = {}
    for member, key in enumerate(keys):
        groups.setdefault(key, []).append(member)
    return [np.array(members, np.intp) for members in groups.values()]
