"""What each source could add at short notice, for the reserve risk and the security rules."""

from dataclasses import dataclass

import numpy as np

from solver.case import Indices
from solver.exact.matrix import Term
from solver.exact.model import INF, Model


@dataclass(frozen=True)
class Headroom:
    """By source and step; and one total a step, which keeps the rows linear in the sources."""

    room: Indices
    total: Indices

    def cover_for(self, model: Model, row: int) -> list[Term]:
        """The others' headroom less a source's power."""
        return [(self.total, 1), *model.net(row, -1), (self.room[row], -1)]


def define_headroom(model: Model, storage_level: Indices, lake_levels: list[Indices]) -> Headroom:
    """Each limit on headroom is a row, since more of it never harms."""
    case, zeros = model.case, model.zeros
    most = case.upper_mw - case.floor_mw
    most[case.units] = np.minimum(most[case.units], case.response_mw[:, None])
    most[case.commitment.rows] = 0
    most[model.leaders] = np.where(case.follows_weather[model.leaders, None], 0, INF)
    room = model.matrix.columns(0, most)
    for row in np.flatnonzero(most.any(axis=1)).tolist():
        if row in model.leaders:
            _define_while_running(model, row, room[row])
        else:
            power = [(room[row], 1), *model.net(row)]
            model.constrain("headroom-power", -INF, power, case.upper_mw[row])
    efficiency = case.discharge_efficiency[:, None] + zeros
    usable: list[Term] = [(room[case.storages], 1), (storage_level, -efficiency)]
    model.constrain("headroom-storage_level", -INF, usable, -case.empty_mwh[:, None] * efficiency)
    if case.plant.model_version >= 2:
        _define_energy_left(model, room)
    for lake, level in zip(case.lakes, lake_levels, strict=True):
        for row in lake.rows:
            water: list[Term] = [(room[row], 1), (level, -1)]
            model.constrain("headroom-reservoir", -INF, water, zeros - lake.floor_mwh)
    total = model.matrix.columns(zeros, INF)
    model.constrain("headroom-total", zeros, [(room, 1), (total, -1)], zeros)
    return Headroom(room, total)


def _define_while_running(model: Model, row: int, room: Indices) -> None:
    case, unit = model.case, model.case.plant.units[row]
    running, _ = model.running(row, -case.upper_mw[row])
    model.constrain("headroom-power", -INF, [(room, 1), *model.net(row), *running], model.zeros)
    if case.response_mw[row] < unit.max_mw - unit.min_mw:
        running, _ = model.running(row, -case.response_mw[row])
        model.constrain("headroom-response", -INF, [(room, 1), *running], model.zeros)


def _define_energy_left(model: Model, room: Indices) -> None:
    case = model.case
    for span, budget_mwh in case.budgets:
        for row in np.flatnonzero(np.isfinite(budget_mwh) & (case.response_mw > 0)):
            output, zeros = model.feed[row, span], model.zeros[span]
            start = model.matrix.columns([budget_mwh[row]], budget_mwh[row])
            left = model.matrix.columns(zeros, INF)
            spent: list[Term] = [(left, 1), (np.r_[start, left[:-1]], -1), (output, case.dt)]
            model.constrain("unit-energy_left", zeros, spent, zeros)
            model.constrain("headroom-budget", -INF, [(room[row, span], 1), (left, -1)], zeros)
