"""The least value of a figure over the valid schedules, with a bound that proves it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.case import NOTICEABLE, Case, Flags, Floats
from solver.errors import SolverError
from solver.evaluate import Minima, shortfall, storage_miss
from solver.exact.branching import ROUNDING_ONLY, Effort, branch
from solver.exact.formulation import Figure, Formulation
from solver.exact.relaxation import Caps, Pins, Relaxation, Vertex, Weights
from solver.exact.rounding import dive, follow, turn_idle
from solver.settings import Timer

# A cap set at an earlier optimum can round to infeasible.
_LEEWAYS = (0.0, 1e-6, 1e-5, 1e-4, 1e-3)
_MINIMA = Effort(gap=1e-3, nodes=1000, insist_above=5e-3)


@dataclass(frozen=True)
class Solution:
    """A valid schedule, its value under the goal, and the least that any could have."""

    power: Floats
    value: float
    bound: float
    pins: Pins | None = None
    """What all equally good schedules share, where the relaxation alone settled it."""


class Program:
    """Exact solves on one case. Every schedule it gives keeps the shortfall minima."""

    def __init__(self, case: Case, timer: Timer, minima: Minima | None = None) -> None:
        """Without `minima` it finds them; with them it can also count movement."""
        self.case, self.timer = case, timer
        self._relaxation = Relaxation(Formulation(case, calm=minima is not None))
        self._kept: dict[Figure, float] = {}
        self.mixed = False
        """Whether a relaxed solution has broken an either-or rule so far."""
        self.minima_proven = True
        if minima is None:
            minima = self._find_minima()
        self._keep("shortfall", minima.shortfall_mwh)
        self._keep("storage_miss", minima.storage_miss_mwh)
        self.minima = minima

    def admit(self, power: Floats) -> None:
        """Widen the minima to hold a schedule that meets them only within a tolerance."""
        case, minima = self.case, self.minima
        self._keep("shortfall", max(minima.shortfall_mwh, float(shortfall(case, power))))
        self._keep("storage_miss", max(minima.storage_miss_mwh, float(storage_miss(case, power))))

    def least(
        self,
        goal: Weights,
        caps: Caps,
        guides: Sequence[Floats],
        effort: Effort = ROUNDING_ONLY,
        pins: Pins | None = None,
    ) -> Solution:
        """Minimise a weighted sum of figures, with others capped.

        `guides` are valid schedules to borrow from; at least one must keep the caps. `pins`
        must come from a solution whose optimum the caps hold: they only save time.
        """
        for leeway in _LEEWAYS:
            self._relaxation.release()
            with self._relaxation.pinned(pins if leeway in _LEEWAYS[:2] else None):
                if found := self._attempt(goal, caps, guides, effort, leeway):
                    return found
        raise SolverError(
            f"HiGHS found no feasible solution while minimising {' and '.join(goal)};"
            " check the site's figures for a slip of several orders of magnitude"
        )

    def _attempt(
        self, goal: Weights, caps: Caps, guides: Sequence[Floats], effort: Effort, leeway: float
    ) -> Solution | None:
        relaxation = self._relaxation
        relaxation.aim(goal)
        relaxation.cap({**self._kept, **caps}, leeway)
        relaxed = relaxation.solve()
        if relaxed and relaxation.rules.broken(relaxed.x).any() and relaxation.tighten():
            relaxed = relaxation.solve()
        if relaxed is None:
            return None
        bound, broken = relaxed.value, relaxation.rules.broken(relaxed.x)
        if not broken.any():
            power = relaxation.formulation.power(relaxed.x)
            return Solution(power, bound, bound, relaxation.pins(relaxed))
        self.mixed = True
        gap = max(effort.gap, 1e-9 * abs(bound), 1e-9)
        best = self._rounded(relaxed, guides, bound + gap)
        nodes = effort.nodes * 96 // max(self.case.steps, 24)
        for thorough, worth_it in ((False, gap), (True, max(effort.insist_above, gap))):
            if best and nodes and best.value > bound + worth_it:
                best, proven = self._branched(relaxed, best, broken, gap, nodes, thorough)
                bound = max(bound, proven)
        if best is None:
            return None
        return Solution(relaxation.formulation.power(best.x), best.value, min(bound, best.value))

    def _rounded(self, relaxed: Vertex, guides: Sequence[Floats], enough: float) -> Vertex | None:
        relaxation = self._relaxation
        best = None if guides and self.timer.expired() else dive(relaxation, relaxed)
        for guide in guides:
            if best is None or best.value > enough:
                best = _better(best, follow(relaxation, relaxed, guide))
        return turn_idle(relaxation, best) if best and best.value > enough else best

    def _branched(
        self, relaxed: Vertex, best: Vertex, broken: Flags, gap: float, nodes: int, thorough: bool
    ) -> tuple[Vertex, float]:
        relaxation, rules, bound = self._relaxation, self._relaxation.rules, relaxed.value
        integer = np.zeros_like(broken)
        while broken.any() and best.value > bound + gap and not self.timer.expired():
            # A rule held in one step tends to break in the next, so take the whole day's.
            integer |= np.isin(rules.group, rules.group[broken])
            found = branch(
                relaxation,
                np.flatnonzero(integer),
                best,
                gap=gap,
                nodes=nodes,
                seconds=self.timer.left_s,
                thorough=thorough,
            )
            bound = max(bound, found.bound)
            if found.vertex is None:
                break
            # Solved again as a linear program, since integers are only nearly whole.
            guide = relaxation.formulation.power(found.vertex.x)
            best = _better(best, follow(relaxation, relaxed, guide)) or best
            broken = rules.broken(found.vertex.x) & ~integer
            if not found.finished:
                self.timer.expired()
        return best, bound

    def _keep(self, figure: Figure, least: float) -> None:
        self._relaxation.forbid(figure, least == 0)
        if least > 0:
            self._kept[figure] = least

    def _find_minima(self) -> Minima:
        figures: tuple[Figure, ...] = ("shortfall", "storage_miss")
        for name in figures:
            self._relaxation.forbid(name)
        if ordinary := self._attempt({"cost": 1}, {}, [], ROUNDING_ONLY, 0.0):
            return Minima(0.0, 0.0, ordinary.power)
        for name in figures:
            self._relaxation.forbid(name, False)
        # Units on their lowest paths and the rest idle: poor, but within every limit.
        feasible, values = np.maximum(self.case.floor_mw, 0), []
        for name in figures:
            found = self.least({name: 1}, {}, [feasible], _MINIMA)
            self.minima_proven &= found.value - found.bound <= 10 * _MINIMA.gap
            feasible = found.power
            values.append(found.value if found.value > NOTICEABLE / 100 else 0.0)
            self._keep(name, values[-1])
        return Minima(values[0], values[1], feasible)


def _better(a: Vertex | None, b: Vertex | None) -> Vertex | None:
    return min(filter(None, (a, b)), key=lambda vertex: vertex.value, default=None)
