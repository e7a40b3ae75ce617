"""The adaptive trade-off model (ATM) of Wang, Cai, Zhou and Zeng (2008), on plain arrays.

Importing pymoo's sorting and crowding would take as long as a whole search on commitments.
"""

import numpy as np

from solver.case import Flags, Floats, Indices


def survivors(objectives: Floats, violation: Floats, count: int) -> Indices:
    """The `count` individuals that survive, the best first."""
    feasible = violation <= 0
    if not feasible.any():
        return _least_violating_halves(objectives, violation, count)
    if not feasible.all():
        objectives = traded_off(objectives, violation)
    return _by_rank_and_crowding(objectives, count)


def traded_off(objectives: Floats, violation: Floats) -> Floats:
    """The sums that a partly feasible population is sorted on."""
    feasible = violation <= 0
    share = feasible.mean()
    best, worst = objectives[feasible].min(axis=0), objectives[feasible].max(axis=0)
    raised = np.maximum(objectives, share * best + (1 - share) * worst)
    penalty = np.zeros(len(violation))
    penalty[~feasible] = _unit_range(violation[~feasible])
    return _unit_range(np.where(feasible[:, None], objectives, raised)) + penalty[:, None]


def crowding_distance(objectives: Floats) -> Floats:
    """NSGA-II's crowding distance within one front. A repeat of an earlier row gets 0."""
    distinct, first = np.unique(objectives, axis=0, return_index=True)
    distance = np.zeros(len(objectives))
    for values in _unit_range(distinct).T:
        order = np.argsort(values, kind="stable")
        padded = np.r_[-np.inf, values[order], np.inf]
        distance[first[order]] += padded[2:] - padded[:-2]
    return distance


def _least_violating_halves(objectives: Floats, violation: Floats, count: int) -> Indices:
    extended, left = np.column_stack([objectives, violation]), np.arange(len(violation))
    taken: list[int] = []
    while len(taken) < count:
        front = left[_undominated(extended[left])]
        half = front[np.argsort(violation[front], kind="stable")][: (len(front) + 1) // 2]
        taken += half.tolist()
        left = np.setdiff1d(left, half, assume_unique=True)
    return np.array(taken[:count], np.intp)


def _by_rank_and_crowding(objectives: Floats, count: int) -> Indices:
    fronts, left = [], np.arange(len(objectives))
    while len(left) and len(objectives) - len(left) < count:
        first = _undominated(objectives[left])
        fronts.append(left[first])
        left = left[~first]
    spread = [f[np.argsort(-crowding_distance(objectives[f]), kind="stable")] for f in fronts]
    return np.asarray(np.concatenate(spread)[:count])


def _undominated(objectives: Floats) -> Flags:
    no_worse = np.ones((len(objectives),) * 2, bool)
    for values in objectives.T:
        no_worse &= values[:, None] <= values
    return np.asarray(~(no_worse & ~no_worse.T).any(axis=0))


def _unit_range(values: Floats) -> Floats:
    spread = np.ptp(values, axis=0)
    return np.asarray((values - values.min(axis=0)) / np.where(spread > 0, spread, 1))
