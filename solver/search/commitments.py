"""ATM-NSGA-II on commitments. The genes are who runs when, and a price of risk.

The rolling repair keeps the minimum times, a warm-started linear program dispatches each
individual, and ATM ranks those that miss the load or a security rule.
"""

from bisect import bisect
from collections import deque
from dataclasses import dataclass

import numpy as np

from solver.case import Flags
from solver.exact.curves import Curves, price_ladder
from solver.front import Point, hypervolume, objectives
from solver.search.archive import Archive
from solver.search.survival import survivors
from solver.settings import Progress, Settings, Timer

_RUNGS_PER_DECADE = 4
_BROOD = 24
_SEEDED_PATIENCE, _UNSEEDED_PATIENCE = 4, 25
_LEAST_GAIN = 1.5e-3
"""The front has converged once its area grows by less than this within the patience."""
_TRIES = 5
_LONGEST_MOVE_H = 6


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
    search = _Search(archive, curves, typical_price, settings)
    past: deque[list[Point]] = deque(maxlen=_SEEDED_PATIENCE if seeded else _UNSEEDED_PATIENCE)
    for generation in range(1, settings.generations + 1):
        progress(f"searching, generation {generation}")
        past.append(archive.front)
        search.breed(timer)
        frame = [*past[0], *archive.front]
        gain = hypervolume(archive.front, frame) - hypervolume(past[0], frame)
        if (len(past) == past.maxlen and gain < _LEAST_GAIN) or timer.expired():
            break
    return generation


class _Search:
    def __init__(
        self, archive: Archive, curves: Curves, typical_price: float, settings: Settings
    ) -> None:
        self._archive, self._curves, self._size = archive, curves, settings.population
        self._commitment = commitment = archive.case.commitment
        self._prices = price_ladder(typical_price, _RUNGS_PER_DECADE)
        self._random = np.random.default_rng(settings.seed)
        self._longest = max(round(_LONGEST_MOVE_H / commitment.dt), 1)
        seeds = archive.front
        cost_step, risk_step = np.diff(objectives(seeds), axis=0).T
        rungs = [bisect(self._prices[:-1], price) for price in (0, *(-cost_step / risk_step))]
        self._population = [
            _Individual(commitment.on(seed.power), rung, seed.cost, seed.risk)
            for seed, rung in zip(seeds, rungs, strict=True)
        ]

    def breed(self, timer: Timer) -> None:
        """One generation."""
        offspring, found = [], []
        for on, rung, parent in self._brood():
            if timer.expired():
                break
            if new := self._curves.at(on, self._prices[rung], "bred"):
                offspring.append(_Individual(on, rung, new.cost, new.risk))
                found.append(new)
            else:
                miss = self._curves.miss_of(on)
                offspring.append(_Individual(on, rung, parent.cost, parent.risk, miss))
        self._archive.add(found)
        together = [*self._population, *offspring]
        values = np.array([(one.cost, one.risk, one.violation) for one in together])
        ranked = survivors(values[:, :2], values[:, 2], min(self._size, len(together)))
        self._population = [together[index] for index in ranked]

    def _brood(self) -> list[tuple[Flags, int, _Individual]]:
        """Offspring not tried before, by price, so that each solve starts near the last."""
        parents = [self._parent() for _ in range(_TRIES * _BROOD)]
        wanted, rungs = zip(*map(self._varied, parents), strict=True)
        repaired = self._commitment.repaired(np.array(wanted))
        fresh = {
            (on.tobytes(), rung): (on, rung, parent)
            for on, rung, parent in zip(repaired, rungs, parents, strict=True)
            if not self._curves.is_known(on, self._prices[rung])
        }
        return sorted(list(fresh.values())[:_BROOD], key=lambda child: child[1])

    def _parent(self) -> _Individual:
        """A tournament in a population that survival has put in order."""
        return self._population[int(self._random.integers(len(self._population), size=3).min())]

    def _varied(self, parent: _Individual) -> tuple[Flags, int]:
        random, on = self._random, parent.on.copy()
        if not len(on):
            return on, int(random.integers(len(self._prices)))
        move = random.choice(5, p=(0.15, 0.35, 0.15, 0.15, 0.2))
        rung = parent.rung + (random.choice((-2, -1, 1, 2)) if move == 0 else 0)
        if move == 1:
            self._shift(on)
        elif move == 2:
            self._swap(on)
        elif move == 3:
            self._flip(on)
        elif move == 4:
            self._cross(on, parent)
        return on, int(np.clip(rung, 0, len(self._prices) - 1))

    def _shift(self, on: Flags) -> None:
        """Move one start or stop."""
        edges = np.argwhere(on != self._commitment.history(on)[0])
        if not len(edges):
            return self._flip(on)
        unit, step = edges[self._random.integers(len(edges))]
        steps = min(self._random.geometric(0.6 * self._commitment.dt), self._longest)
        if self._random.random() < 0.5:
            on[unit, step : step + steps] = not on[unit, step]
        else:
            on[unit, max(step - steps, 0) : step] = on[unit, step]
        return None

    def _swap(self, on: Flags) -> None:
        """Let two units change places over a span in which they differ."""
        pair = self._random.integers(len(on), size=2)
        span = self._run_around(on[pair[0]] * 2 + on[pair[1]])
        on[pair, span] = on[pair[::-1], span]

    def _flip(self, on: Flags) -> None:
        """Leave out a run or a pause, or put a new one in."""
        unit = self._random.integers(len(on))
        span = self._run_around(on[unit])
        if self._random.random() < 0.5:
            first = self._random.integers(span.start, span.stop)
            span = slice(first, first + self._random.integers(1, self._longest + 1))
        on[unit, span] = not on[unit, span.start]

    def _cross(self, on: Flags, parent: _Individual) -> None:
        """Take a window of time from a neighbour on the front."""
        others = [self._parent() for _ in range(4)]
        mate = min(others, key=lambda other: abs(other.rung - parent.rung) + 9 * (other is parent))
        span = self._run_around((mate.on != on).any(axis=0), only=True)
        on[:, span] = mate.on[:, span]

    def _run_around(self, values: np.ndarray, *, only: bool = False) -> slice:
        """A random stretch of equal values; with `only`, of true ones if there are any."""
        edges = np.r_[0, np.flatnonzero(np.diff(values)) + 1, len(values)]
        runs = (
            np.flatnonzero(values[edges[:-1]]) if only and values.any() else range(len(edges) - 1)
        )
        run = runs[self._random.integers(len(runs))]
        return slice(edges[run], edges[run + 1])
