"""Reservoir levels, the worth of water and rule curves."""

import numpy as np

from solver.case import Indices
from solver.exact.matrix import Term
from solver.exact.model import INF, Model


def define_reservoirs(model: Model) -> list[Indices]:
    """Gives each one's levels. What a level falls short of its inflow is spilled."""
    case, levels = model.case, []
    for lake in case.lakes:
        start = model.matrix.columns([lake.initial_mwh], lake.initial_mwh)
        level = model.matrix.columns(model.zeros + lake.floor_mwh, lake.max_mwh)
        drawn: Term = (model.feed[lake.rows], case.dt)
        change: list[Term] = [(level, 1), (np.r_[start, level[:-1]], -1), drawn]
        model.constrain("reservoir-level", -INF, change, lake.inflow_mwh)
        if lake.final_mwh > lake.floor_mwh:
            short = model.matrix.columns(0, INF)
            model.constrain(
                "reservoir-final_mwh", lake.final_mwh, [(level[-1], 1), (short, 1)], INF
            )
            model.count("storage_miss", (short, 1))
        model.count("cost", (level[-1], -lake.value_per_mwh))
        model.offset["cost"] += lake.value_per_mwh * lake.initial_mwh
        levels.append(level)
    return levels
