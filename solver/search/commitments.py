"""ATM-NSGA-II on commitments. The genes are who runs when, and a price of risk.

The rolling repair keeps the minimum times, a warm-started linear program dispatches each
individual, and ATM ranks those that miss the load or a security rule.
"""

from bisect import bisect
from collections import deque
from dataclasses import dataclass, replace
from itertools import pairwise
from random import Random

import numpy as np

from solver.case import Flags, Floats
from solver.exact.curves import Curves, price_ladder
from solver.front import Point, area_added, corners, hypervolume, thinned
from solver.search.archive import Archive
from solver.search.mutation import Mutation
from solver.search.splice import Splicer
from solver.search.survival import survivors
from solver.settings import Progress, Settings, Timer

_RUNGS_PER_DECADE = 4
_MUTANTS, _ON_THE_HULL, _IN_GAPS = 12, 7, 10
"""The offspring of one generation, by kind."""
_DONORS = 24
"""So many of the front, and as many of the latest mutants, are crossed."""
_WORTH_A_DISPATCH = 1e-4
"""The least area that a crossing must be foreseen to add."""
_SEEDED_PATIENCE, _UNSEEDED_PATIENCE = 3, 12
_LEAST_GAIN = 4e-3
"""The front has converged once its area grows by less than this within the patience."""


@dataclass(frozen=True)
class _Individual:
    on: Flags
    rung: int
    """Its price of risk, as a place on the ladder."""
    cost: float
    risk: float
    violation: float = 0.0


def evolve_commitments(
    archive: Archive,
    curves: Curves,
    typical_price: float,
    settings: Settings,
    timer: Timer,
    progress: Progress,
    *,
    seeded: bool,
) -> int:
    """Search on from the archive's front until it converges; gives the generations run."""
    search = _Search(archive, curves, typical_price, settings, timer)
    past: deque[list[Point]] = deque(maxlen=_SEEDED_PATIENCE if seeded else _UNSEEDED_PATIENCE)
    for generation in range(1, settings.generations + 1):
        progress(f"searching, generation {generation}")
        past.append(archive.front)
        search.breed()
        frame = [*past[0], *archive.front]
        gain = hypervolume(archive.front, frame) - hypervolume(past[0], frame)
        if (len(past) == past.maxlen and gain < _LEAST_GAIN) or timer.expired():
            break
    return generation


class _Search:
    def __init__(
        self, archive: Archive, curves: Curves, price: float, settings: Settings, timer: Timer
    ) -> None:
        self._archive, self._curves, self._timer = archive, curves, timer
        self._case, self._commitment = archive.case, archive.case.commitment
        self._size, self._random = settings.population, Random(settings.seed)
        self._mutated = Mutation(self._case, self._random)
        self._prices, seeds = price_ladder(price, _RUNGS_PER_DECADE), archive.front
        self._latest = curves.found()[-_DONORS:]
        rungs = self._rungs_at([seed.cost for seed in seeds])
        self._population = [
            _Individual(self._commitment.on(seed.power), rung, seed.cost, seed.risk)
            for seed, rung in zip(seeds, rungs, strict=True)
        ]

    def breed(self) -> None:
        """One generation: mutants try moves, and crossings gather those that gained."""
        self._latest = [*self._latest, *self._join(self._mutants())][-_DONORS:]
        if self._commitment:
            self._join(self._crossings())

    def _join(self, brood: list[_Individual]) -> list[Point]:
        """Dispatch offspring and let survival choose; gives the valid schedules."""
        together, found = list(self._population), []
        self._curves.dispatch_all(((one.on, self._prices[one.rung]) for one in brood), "bred")
        for child in brood:
            if not self._curves.is_known(child.on, self._prices[child.rung]):
                continue  # the time has run out
            if new := self._curves.at(child.on, self._prices[child.rung]):
                together.append(replace(child, cost=new.cost, risk=new.risk, violation=0.0))
                found.append(new)
            elif not self._timer.expired():
                together.append(replace(child, violation=self._curves.miss_of(child.on)))
        self._archive.add(found)
        values = np.array([(one.cost, one.risk, one.violation) for one in together])
        ranked = survivors(values[:, :2], values[:, 2], min(self._size, len(together)))
        self._population = [together[index] for index in ranked]
        return found

    def _mutants(self) -> list[_Individual]:
        """Of both ends, which no crossing can pass, and of the winners of tournaments."""
        valid = [one for one in self._population if not one.violation]
        parents = [
            replace(min(valid, key=lambda one: one.cost), rung=0),
            replace(min(valid, key=lambda one: one.risk), rung=len(self._prices) - 1),
        ] * 2
        while len(parents) < _MUTANTS:
            winner = self._population[min(self._random.choices(range(len(self._population)), k=3))]
            rung = winner.rung + self._random.choice((-2, -1, 0, 0, 1, 2))
            parents.append(replace(winner, rung=min(max(rung, 0), len(self._prices) - 1)))
        repaired = self._commitment.repaired(np.array([self._mutated(one.on) for one in parents]))
        return [replace(parent, on=on) for parent, on in zip(parents, repaired, strict=True)]

    def _crossings(self) -> list[_Individual]:
        front = self._archive.front
        donors = list(dict.fromkeys([*thinned(front, _DONORS), *self._latest]))
        splicer = Splicer(self._case, donors, self._random)
        on, figures = splicer.best_at(self._prices)
        brood = self._promising(on, figures, list(range(len(on))))[:_ON_THE_HULL]
        on, figures = splicer.in_gaps(front, _DONORS)
        brood += self._promising(on, figures, self._rungs_at(figures[:, 0].tolist()))[:_IN_GAPS]
        return list({child.on.tobytes(): child for child in reversed(brood)}.values())

    def _promising(self, on: Flags, figures: Floats, rungs: list[int]) -> list[_Individual]:
        """Those not tried before that are foreseen to add to the front, the best first."""
        added = area_added(self._archive.front, *figures.T)
        fresh: dict[bytes, _Individual] = {}
        on = self._commitment.repaired(on)
        for i in np.argsort(-added, kind="stable")[: (added > _WORTH_A_DISPATCH).sum()]:
            if not self._curves.is_known(on[i], self._prices[rungs[i]]):
                fresh.setdefault(on[i].tobytes(), _Individual(on[i], rungs[i], *figures[i]))
        return list(fresh.values())

    def _rungs_at(self, costs: list[float]) -> list[int]:
        """The front's slope at some costs."""
        hull = corners(self._archive.front)
        slopes = [(b.cost - a.cost) / (a.risk - b.risk) for a, b in pairwise(hull)] or [0.0]
        turns = [corner.cost for corner in hull[1:-1]]
        return [bisect(self._prices[:-1], slopes[bisect(turns, cost)]) for cost in costs]
