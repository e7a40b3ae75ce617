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
    return case.initial_mwh[:, None] + np.cumsum(gains, axis=-1)


def lowest_levels(case: Case) -> Floats:
    """The levels from which each storage can just end on target."""
    quickest = stored_mwh(case, case.floor_mw[case.storages])
    still_to_gain = quickest.sum(axis=1, keepdims=True) - quickest.cumsum(axis=1)
    return np.asarray(np.maximum(case.final_mwh[:, None] - still_to_gain, case.min_mwh[:, None]))
