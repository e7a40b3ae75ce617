"""Storage levels, their bounds and their targets."""

from dataclasses import dataclass

import numpy as np

from solver.case import Indices
from solver.evaluate import loss_rates
from solver.exact.matrix import Matrix, Term
from solver.exact.model import INF, Model
from solver.limits.storage import level_rates


@dataclass(frozen=True)
class Levels:
    """The level at each step's end, and the terms that lead to it."""

    level: Indices
    before: Term
    taken: Term
    given: Term


def define_storage(model: Model) -> Levels:
    """The level follows the power."""
    case, zeros = model.case, np.zeros(model.draw[:-1].shape)
    start = model.matrix.columns(case.initial_mwh, case.initial_mwh)
    level = model.matrix.columns(case.empty_mwh[:, None] + zeros, case.full_mwh[:, None])
    discharging, charging = level_rates(case)
    levels = Levels(
        level,
        (np.column_stack([start, level[:, :-1]]), -case.retained[:, None]),
        (model.feed[case.storages], discharging),
        (model.draw[:-1], charging),
    )
    change: list[Term] = [(level, 1), levels.before, levels.taken, levels.given]
    kept_mwh = zeros + (case.empty_mwh * (1 - case.retained))[:, None]
    model.constrain("storage-level", kept_mwh, change, kept_mwh)
    feeding, drawing = loss_rates(case)
    model.count("waste", (levels.taken[0], feeding[:, None]), (levels.given[0], -drawing[:, None]))
    _define_storage_miss(model, level)
    return levels


def _define_storage_miss(model: Model, level: Indices) -> None:
    case = model.case
    at_end = model.matrix.columns(np.zeros(len(case.final_mwh)), INF)
    model.constrain("storage-final_mwh", case.final_mwh, [(level[:, -1], 1), (at_end, 1)], INF)
    astray = (case.empty_mwh < case.min_mwh) | (case.full_mwh > case.max_mwh)
    level = level[astray]
    zeros = np.zeros(level.shape)
    outside = model.matrix.columns(zeros, INF)
    low, high = case.min_mwh[astray, None] + zeros, case.max_mwh[astray, None] + zeros
    model.constrain("storage-min_mwh", low, [(level, 1), (outside, 1)], INF)
    model.constrain("storage-max_mwh", -INF, [(level, 1), (outside, -1)], high)
    model.count("storage_miss", (at_end, 1), (outside, case.dt))


def one_way_cuts(model: Model, levels: Levels) -> Matrix:
    """Rows that every valid schedule keeps, and that limit going both ways at once."""
    case, cuts = model.case, Matrix()
    feed_mw, draw_mw = case.ceiling_mw[model.two_way], -case.floor_mw[model.two_way]
    both = (feed_mw > 0) & (draw_mw > 0)
    ratio = feed_mw[both] / draw_mw[both]
    shares: list[Term] = [(model.feed[model.two_way][both], 1), (model.draw[both], -ratio)]
    cuts.rows(-INF, shares, feed_mw[both])
    empty = np.zeros(levels.level.shape) + (case.empty_mwh * case.retained)[:, None]
    cuts.rows(-INF, [levels.before, levels.taken], -empty)
    cuts.rows(
        -empty - (case.full_mwh - case.empty_mwh)[:, None], [levels.before, levels.given], INF
    )
    return cuts
