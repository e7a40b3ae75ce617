"""How a storage's power moves its level."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from solver.arrays import Floats

if TYPE_CHECKING:
    from solver.case import Case


def level_rates(case: Case) -> tuple[Floats, Floats]:
    """The MWh that a step of 1 MW takes from each level, and that one of charging adds."""
    return case.dt / case.discharge_efficiency[:, None], case.dt * case.charge_efficiency[:, None]


def stored_mwh(case: Case, storage_mw: Floats) -> Floats:
    """What each storage gains in each step."""
    return -storage_mw * np.where(storage_mw > 0, *level_rates(case))


def power_for(case: Case, gain_mwh: Floats) -> Floats:
    """The power that changes levels by this much in a step; storages are the last axis."""
    discharging, charging = level_rates(case)
    return -gain_mwh / np.where(gain_mwh > 0, charging[:, 0], discharging[:, 0])


def storage_level(case: Case, power: Floats) -> Floats:
    """Each storage's level at the end of each step."""
    gains = stored_mwh(case, power[..., case.storages, :])
    if (case.retained == 1).all():
        return case.initial_mwh[:, None] + np.cumsum(gains, axis=-1)
    level = case.initial_mwh
    for t in range(case.steps):
        level = gains[..., t] = after_self_discharge(case, level) + gains[..., t]
    return gains


def after_self_discharge(case: Case, level_mwh: Floats) -> Floats:
    """What is left of levels after one step; storages are the last axis."""
    return level_mwh - (level_mwh - case.empty_mwh) * (1 - case.retained)


def lowest_levels(case: Case) -> Floats:
    """The levels from which each storage can just end on target."""
    quickest = stored_mwh(case, case.floor_mw[case.storages])
    lowest, level = np.empty(quickest.shape), case.final_mwh
    for t in reversed(range(case.steps)):
        lowest[:, t] = level
        usable = (level - quickest[:, t] - case.empty_mwh) / np.maximum(case.retained, 1e-3)
        level = case.empty_mwh + np.clip(usable, 0, case.full_mwh - case.empty_mwh)
    return np.maximum(lowest, case.min_mwh[:, None])
