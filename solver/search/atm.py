"""NSGA-II with the adaptive trade-off model (ATM), for any constrained pymoo problem.

ATM: Wang, Cai, Zhou and Zeng (2008). Its use in NSGA-II: Kong, Zhang, Meng et al. (2025),
doi:10.19666/j.rlfed.202406132.
"""

from typing import Any

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.survival import Survival
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting, find_non_dominated

from solver.case import Floats, Indices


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
    # pymoo's own imports scipy, which takes longer than a whole dispatch.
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
        front = left[find_non_dominated(extended[left])]
        half = front[np.argsort(violation[front], kind="stable")][: (len(front) + 1) // 2]
        taken += half.tolist()
        left = np.setdiff1d(left, half, assume_unique=True)
    return np.array(taken[:count], np.intp)


def _by_rank_and_crowding(objectives: Floats, count: int) -> Indices:
    fronts = NonDominatedSorting().do(objectives, n_stop_if_ranked=count)
    spread = [f[np.argsort(-crowding_distance(objectives[f]), kind="stable")] for f in fronts]
    return np.asarray(np.concatenate(spread)[:count])


def _unit_range(values: Floats) -> Floats:
    spread = np.ptp(values, axis=0)
    return np.asarray((values - values.min(axis=0)) / np.where(spread > 0, spread, 1))


class ATMSurvival(Survival):  # type: ignore[misc]
    """ATM as a pymoo survival. It returns the survivors in order, the best first."""

    def __init__(self) -> None:
        super().__init__(filter_infeasible=False)

    def _do(self, problem: Any, pop: Any, *_: Any, n_survive: int, **__: Any) -> Any:
        objectives, violation = pop.get("F", "CV")
        return pop[survivors(objectives.astype(float), violation[:, 0], n_survive)]


def _earlier_wins(pop: Any, pairs: Indices, **_: Any) -> Indices:
    """A binary tournament in a population that survival has put in order."""
    return np.asarray(pairs.min(axis=1, keepdims=True))


class ATMNSGA2(GeneticAlgorithm):  # type: ignore[misc]
    """ATM-NSGA-II with the published operators; pass it to `pymoo.optimize.minimize`."""

    def __init__(
        self,
        pop_size: int = 100,
        *,
        sampling: Any = None,
        repair: Any = None,
        n_offsprings: int | None = None,
        mutation_per_gene: float = 0.02,
    ) -> None:
        super().__init__(
            pop_size=pop_size,
            n_offsprings=n_offsprings,
            sampling=FloatRandomSampling() if sampling is None else sampling,
            selection=TournamentSelection(func_comp=_earlier_wins),
            crossover=SBX(prob=0.9, eta=20),
            mutation=PM(prob=1.0, prob_var=mutation_per_gene, eta=20),
            survival=ATMSurvival(),
            repair=repair,
            eliminate_duplicates=False,
            advance_after_initial_infill=True,
        )
