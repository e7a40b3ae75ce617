"""Cuts on the capacity that runs: a part of a unit gives no reserve.

Each rule on reserve implies `excess + capacity running >= need` in every step. Rounding that
row (mixed-integer rounding; Marchand and Wolsey, 2001) gives rows that every valid schedule
keeps. HiGHS finds them too, but spends most of a solve on it.
"""

import highspy
import numpy as np

from solver.case import Floats
from solver.exact.matrix import Matrix
from solver.exact.model import INF, Model

_VIOLATED_MW = 1e-3
_MOST_SIZES = 6
_ROUNDS = 6


def add_capacity_cuts(highs: highspy.Highs, model: Model) -> None:
    """Solve the relaxation, add the cuts that it breaks, and repeat."""
    for _ in range(_ROUNDS):
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            break
        if (cuts := _broken(model, np.array(highs.getSolution().col_value))) is None:
            break
        cuts.add_to(highs)
    highs.clearSolver()


def _broken(model: Model, x: Floats) -> Matrix | None:
    """For each rule and step, the cut that a relaxed solution breaks most; None if it keeps all."""
    cuts, on, any_found = Matrix(), x[model.on], False
    sizes = model.case.upper_mw[model.leaders]
    divisors = np.unique(sizes.max(axis=1))[::-1][:_MOST_SIZES]
    divisor = divisors[divisors > 0][:, None]
    for cover in model.covers:
        needed = cover.need_mw / divisor
        part = (needed % 1)[:, None]
        share = (sizes * cover.counted[:, None]) / divisor[:, None]
        factors = divisor[:, None] * (part * np.floor(share) + np.minimum(share % 1, part))
        least = divisor * part[:, 0] * np.ceil(needed) * (needed > 0)
        factors = np.minimum(factors, least[:, None])
        short = least - (factors * on).sum(axis=1) - x[cover.excess].sum(axis=0)
        steps = np.flatnonzero(short.max(axis=0, initial=0) > _VIOLATED_MW)
        if len(steps):
            best, any_found = short[:, steps].argmax(axis=0), True
            terms = [(cover.excess[:, steps], 1), (model.on[:, steps], factors[best, :, steps].T)]
            cuts.rows(least[best, steps], terms, INF)
    return cuts if any_found else None
