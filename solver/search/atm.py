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

from solver.case import Indices
from solver.search.survival import crowding_distance as crowding_distance
from solver.search.survival import survivors as survivors
from solver.search.survival import traded_off as traded_off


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
