"""Running ATM-NSGA-II on a case, in either encoding, into an archive."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pymoo.config import Config
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination

from solver.case import Floats
from solver.front import Point, corners, hypervolume, objectives, thinned
from solver.search.archive import Archive
from solver.search.atm import ATMNSGA2
from solver.search.decoder import Decoder
from solver.search.repair import rolling_repair
from solver.search.walk import Walk
from solver.settings import Progress, Settings, Timer

# pymoo would print a hint to standard output where its compiled parts are missing.
Config.warnings["not_compiled"] = False

_SEEDED_PATIENCE, _UNSEEDED_PATIENCE = 2, 60
_LEAST_GAIN = 3e-4
"""The front has converged once its area grows by less than this within the patience."""


class _Dispatch(Problem):  # type: ignore[misc]
    def __init__(
        self, archive: Archive, decode: Callable[[Floats], Floats], lower: Floats, upper: Floats
    ) -> None:
        super().__init__(n_var=len(lower), n_obj=2, n_ieq_constr=1, xl=lower, xu=upper)
        self._archive, self._decode = archive, decode

    def _evaluate(self, genes: Floats, out: dict[str, Floats], *_: Any, **__: Any) -> None:
        out["F"], out["G"] = self._archive.offer(self._decode(genes), "bred")


class _RollingRepair(Repair):  # type: ignore[misc]
    def __init__(self, archive: Archive) -> None:
        super().__init__()
        self._case, self._minima = archive.case, archive.minima

    def _do(self, problem: Any, genes: Floats, **_: Any) -> Floats:
        power = genes.reshape(len(genes), *self._case.floor_mw.shape)
        repaired = rolling_repair(self._case, self._minima, power)
        return np.clip(repaired.reshape(genes.shape), problem.xl, problem.xu)


def evolve_prices(
    archive: Archive, walk: Walk, settings: Settings, timer: Timer, progress: Progress
) -> int:
    """Search on price genes until the front converges; gives the generations run.

    Whatever the archive holds already seeds the first population.
    """
    decoder, size = Decoder(walk), settings.population
    seeds = _as_individuals(thinned(corners(archive.front), size // 2), decoder)
    # Seeds leave little to find, so a seeded search looks with a smaller brood.
    brood = max(size // 4, 2) if len(seeds) else size
    fresh = decoder.first_population(brood, np.random.default_rng(settings.seed))
    algorithm = ATMNSGA2(
        size,
        sampling=Population.merge(seeds, Population.new(X=fresh)),
        n_offsprings=brood,
        mutation_per_gene=max(0.02, min(0.5, 1 / decoder.gene_count)),
    )
    genes = np.zeros(decoder.gene_count)
    problem = _Dispatch(archive, decoder.decode, genes, genes + 1)
    past: deque[list[Point]] = deque(maxlen=_SEEDED_PATIENCE if len(seeds) else _UNSEEDED_PATIENCE)
    generation = 0
    for generation in _generations(algorithm, problem, settings, timer, progress):  # noqa: B007
        if len(past) == past.maxlen and past[0] and _converged(past[0], archive.front):
            break
        past.append(archive.front)
    return generation


def evolve_published(archive: Archive, settings: Settings, timer: Timer, progress: Progress) -> int:
    """The paper's search: a gene per source and step, for every generation."""
    case = archive.case
    problem = _Dispatch(
        archive,
        lambda genes: genes.reshape(len(genes), *case.floor_mw.shape),
        case.lower_mw.ravel(),
        case.upper_mw.ravel(),
    )
    algorithm = ATMNSGA2(settings.population, repair=_RollingRepair(archive))
    return max(_generations(algorithm, problem, settings, timer, progress))


def _generations(
    algorithm: ATMNSGA2, problem: _Dispatch, settings: Settings, timer: Timer, progress: Progress
) -> Iterator[int]:
    algorithm.setup(problem, seed=settings.seed, termination=NoTermination())
    for generation in range(1, settings.generations + 1):
        progress(f"searching, generation {generation}")
        algorithm.next()
        yield generation
        if timer.expired():
            return


def _converged(earlier: list[Point], now: list[Point]) -> bool:
    frame = [*earlier, *now]
    return hypervolume(now, frame) - hypervolume(earlier, frame) < _LEAST_GAIN


def _as_individuals(seeds: list[Point], decoder: Decoder) -> Any:
    """Seeds compete with their own objectives, and breed with genes that resemble them."""
    if not seeds:
        return Population.empty()
    values = objectives(seeds)
    cost_step, risk_step = np.diff(values, axis=0).T
    prices = np.r_[0, -cost_step / risk_step]
    genes = [decoder.encode(seed.power, price) for seed, price in zip(seeds, prices, strict=True)]
    individuals = Population.new(X=np.array(genes), F=values, G=np.zeros((len(seeds), 1)))
    for individual in individuals:
        individual.evaluated.update(("F", "G", "H"))
    return individuals
