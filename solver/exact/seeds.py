"""Exact points of the front: its ends, its corners, and points in the gaps that remain."""

import heapq
from itertools import count, pairwise

import numpy as np

from solver.case import Floats
from solver.exact.program import Program
from solver.front import Point, efficient, point, scaled

PROOF_GAP = 5e-5
"""The relative gap at which branching stops."""
ZONED_PROOF_GAP = 5e-4
"""The same with prohibited zones, where the last digits take many seconds."""
PROOF_NODES = 300

_CORNERS = 40
_FLAT = 2e-4
"""A span is straight enough once its corner gains less than this share of its area."""
_SEED_GAP = 4e-3
"""How far, as a share of the front's range, a seed may lie from the true front."""
_SEED_NODES = 30
_SEED_BRANCHINGS = 400
"""Divided by the number of steps: how many seeds may be branched on."""
_SMALL_GAP_AREA = 3e-4


def proof_gap(program: Program, cost: float) -> float:
    """The absolute gap that proves a cost well enough."""
    case = program.case
    return (ZONED_PROOF_GAP if case.zones else PROOF_GAP) * case.cost_scale(cost)


class Tracer:
    """Finds exact points, and spends a fixed allowance of branching on them."""

    def __init__(self, program: Program) -> None:
        self._program, self._case = program, program.case
        self._branchings_left = _SEED_BRANCHINGS // max(program.case.steps, 24)

    def ends(self) -> list[Point]:
        """The cheapest and the safest efficient schedule; one point if they are the same."""
        program, witness = self._program, self._program.minima.witness
        cheap = self._point(program.least({"cost": 1}, {}, [witness]).power)
        safe = self._point(program.least({"risk": 1}, {}, [witness]).power)
        if program.mixed:
            gap = proof_gap(program, cheap.cost)
            found = program.least({"cost": 1}, {}, [cheap.power], gap=gap, nodes=PROOF_NODES)
            cheap = self._point(found.power)
        cheap = self._point(program.least({"risk": 1}, {"cost": cheap.cost}, [cheap.power]).power)
        if program.mixed:
            gap = _SEED_GAP * max(cheap.risk - safe.risk, 0) / 4
            found = program.least({"risk": 1}, {}, [safe.power], gap=gap, nodes=_SEED_NODES)
            safe = self._point(found.power)
        if cheap.risk <= safe.risk:
            return [cheap]
        safe = self._point(program.least({"cost": 1}, {"risk": safe.risk}, [safe.power]).power)
        if program.mixed:
            gap = _SEED_GAP * max(safe.cost - cheap.cost, 0)
            found = program.least(
                {"cost": 1}, {"risk": safe.risk}, [safe.power], gap=gap, nodes=_SEED_NODES
            )
            safe = self._point(found.power)
        return efficient([cheap, safe])

    def corners(self, ends: list[Point]) -> list[Point]:
        """Corners between two points, by the weighted sum across the largest span first."""
        if len(ends) < 2:
            return ends
        found, (first, last), order = list(ends), ends, count()
        whole = (last.cost - first.cost) * (first.risk - last.risk)
        spans = [(-whole, next(order), first, last)]
        for _ in range(_CORNERS):
            if not spans or self._program.timer.expired():
                break
            _, _, a, b = heapq.heappop(spans)
            price = (b.cost - a.cost) / (a.risk - b.risk)
            c = self._least_at(
                price, a, b, last.cost - first.cost + price * (first.risk - last.risk)
            )
            found.append(c)
            # Twice the area between the old chord and the two new ones.
            gained = (a.cost - c.cost + price * (a.risk - c.risk)) * (a.risk - b.risk)
            if gained > _FLAT * whole and a.cost < c.cost < b.cost and a.risk > c.risk > b.risk:
                for left, right in ((a, c), (c, b)):
                    area = (right.cost - left.cost) * (left.risk - right.risk)
                    heapq.heappush(spans, (-area, next(order), left, right))
        return efficient(found)

    def within_cost(self, limit: float, cheapest: Point) -> Point:
        """The safest schedule that costs no more than `limit`."""
        inside = limit - 1e-6 * (limit - cheapest.cost)
        return self._point(
            self._program.least({"risk": 1}, {"cost": inside}, [cheapest.power]).power
        )

    def fill(
        self, front: list[Point], solves: int, least_area: float = _SMALL_GAP_AREA
    ) -> list[Point]:
        """Solve at risk levels across the gaps, which weighted sums cannot reach into."""
        if len(front) < 2:
            return front
        areas = abs(np.diff(scaled(front), axis=0).prod(axis=1))
        # Cutting a gap in n leaves 1/n of its area uncovered; go by the next cut's gain.
        parts = np.ones(len(areas), int)
        for _ in range(solves):
            widest = (areas / (parts * (parts + 1))).argmax()
            parts[widest] += areas[widest] / parts[widest] ** 2 > least_area
        found = list(front)
        for (a, b), pieces in zip(pairwise(front), parts, strict=True):
            for risk in np.linspace(a.risk, b.risk, pieces + 1)[1:-1]:
                if not self._program.timer.expired():
                    solved = self._program.least({"cost": 1}, {"risk": risk}, [b.power, a.power])
                    found.append(self._point(solved.power))
        return efficient(found)

    def _least_at(self, price: float, a: Point, b: Point, spread: float) -> Point:
        program, gap = self._program, _SEED_GAP * spread / 2
        found = program.least({"cost": 1, "risk": price}, {}, [a.power, b.power], gap=gap / 10)
        if found.value - found.bound > gap and self._branchings_left:
            self._branchings_left -= 1
            found = program.least(
                {"cost": 1, "risk": price}, {}, [found.power], gap=gap, nodes=_SEED_NODES
            )
        return self._point(found.power)

    def _point(self, power: Floats) -> Point:
        return point(self._case, power, "exact")
