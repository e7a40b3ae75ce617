"""Headroom, and the two risk models."""

import numpy as np

from solver.case import Indices
from solver.exact.matrix import Term
from solver.exact.model import INF, Model


def define_risk(model: Model, level: Indices) -> None:
    """Exposure, or the expected energy not served."""
    case, zeros = model.case, model.zeros
    if case.plant.risk_model == "exposure":
        model.count("risk", (model.feed, case.dt * case.exposure_per_mwh[:, None]))
        return
    room = _define_headroom(model, level)
    # One total per step keeps the rows linear in the number of sources.
    total = model.matrix.columns(zeros, INF)
    model.constrain("headroom-total", zeros, [(room, 1), (total, -1)], zeros)
    for row in np.flatnonzero(case.failure_probability).tolist():
        lost = model.matrix.columns(zeros, INF)
        own = [*model.net(row, -1), (room[row], -1)]
        model.constrain("risk-failure", zeros, [(lost, 1), (total, 1), *own], INF)
        model.count("risk", (lost, case.dt * case.failure_probability[row]))
    model.count("risk", (total, 0))


def _define_headroom(model: Model, level: Indices) -> Indices:
    case = model.case
    most = case.upper_mw - case.floor_mw
    most[case.units] = np.minimum(most[case.units], case.response_mw[:, None])
    room = model.matrix.columns(0, most)
    for row in np.flatnonzero(most.any(axis=1)).tolist():
        model.constrain(
            "headroom-power", -INF, [(room[row], 1), *model.net(row)], case.upper_mw[row]
        )
    efficiency = case.discharge_efficiency[:, None] + model.zeros
    usable: list[Term] = [(room[case.storages], 1), (level, -efficiency)]
    model.constrain("headroom-storage_level", -INF, usable, -case.empty_mwh[:, None] * efficiency)
    return room
