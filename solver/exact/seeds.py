"""Exact points of the front: its ends, its corners, and points in the gaps that remain."""

import heapq
from dataclasses import replace
from itertools import count, pairwise

import numpy as np

from solver.case import Floats
from solver.exact.branching import ROUNDING_ONLY, Effort
from solver.exact.branching import is_slow_to_branch as is_slow_to_branch
from solver.exact.effort import proof_effort as proof_effort
from solver.exact.formulation import Figure
from solver.exact.program import Program
from solver.exact.relaxation import Caps, Pins, Weights
from solver.front import Point, efficient, point, scaled

_NO_RISK = 1e-12
_CORNERS = 40
_FLAT = 2e-4
"""A span is straight enough once its corner gains less than this share of its area."""
_SEED_GAP = 4e-3
"""How far, as a share of the front's range, a seed may lie from the true front."""
_SLOW_SEED_FACTOR = 4
_SEED_NODES = 30
_SEED_BRANCHINGS = 400
"""Divided by the number of steps: how many seeds may be branched on."""
_SMALL_GAP_AREA = 3e-4


def _room_below(a: Point, b: Point, price_at_a: float, price_at_b: float) -> float:
    """The area between a chord and the tangents at its ends, where a linear day's front lies."""
    cost, risk = b.cost - a.cost, a.risk - b.risk
    low, high = price_at_a * risk / cost, cost / (price_at_b * risk)
    return cost * risk * (1 - low) * (1 - high) / max(1 - low * high, 1e-12) / 2


class Tracer:
    """Finds exact points, and spends a fixed allowance of branching on them."""

    def __init__(self, program: Program, filling: Effort = ROUNDING_ONLY) -> None:
        self._program, self._case, self._filling = program, program.case, filling
        self._branchings_left = _SEED_BRANCHINGS // max(program.case.steps, 24)
        self._slow = is_slow_to_branch(program.case)
        """Whether points that are not the pick are found more roughly."""

    def ends(self) -> list[Point]:
        """The cheapest and the safest efficient schedule; one point if they are the same."""
        program, feasible = self._program, self._program.minima.feasible_schedule
        cheapest = program.least({"cost": 1}, {}, [feasible])
        cheap = self._point(cheapest.power)
        if cheapest.pins is None:
            effort = proof_effort(self._case, cheap.cost, insist=False)
            cheap = self._least("cost", {}, cheap, effort)
        cheap = self._least("risk", {"cost": cheap.cost}, cheap, pins=cheapest.pins)
        if cheap.risk <= _NO_RISK:
            return [cheap]
        safest = program.least({"risk": 1}, {}, [feasible])
        safe = self._point(safest.power)
        if safest.pins is None:
            safe = self._least("risk", {}, safe, self._effort((cheap.risk - safe.risk) / 4))
        if cheap.risk <= safe.risk:
            return [cheap]
        safe = self._least("cost", {"risk": safe.risk}, safe, pins=safest.pins)
        if program.mixed:
            safe = self._least(
                "cost", {"risk": safe.risk}, safe, self._effort(safe.cost - cheap.cost)
            )
        return efficient([cheap, safe])

    def corners(self, ends: list[Point]) -> list[Point]:
        """Corners between two points, by the weighted sum across the largest span first."""
        if len(ends) < 2:
            return ends
        found, (first, last), order = list(ends), ends, count()
        whole = (last.cost - first.cost) * (first.risk - last.risk)
        spans = [(-whole, next(order), first, last)]
        prices = {first: 0.0, last: np.inf}
        for _ in range(_CORNERS):
            if not spans or self._program.timer.expired():
                break
            _, _, a, b = heapq.heappop(spans)
            price = (b.cost - a.cost) / (a.risk - b.risk)
            c = self._least_at(
                price, a, b, last.cost - first.cost + price * (first.risk - last.risk)
            )
            found.append(c)
            prices[c] = price
            # Twice the area between the old chord and the two new ones.
            gained = (a.cost - c.cost + price * (a.risk - c.risk)) * (a.risk - b.risk)
            if gained > _FLAT * whole and a.cost < c.cost < b.cost and a.risk > c.risk > b.risk:
                for left, right in ((a, c), (c, b)):
                    room = _room_below(left, right, prices[left], prices[right])
                    if room > _FLAT * whole or self._program.mixed:
                        area = (right.cost - left.cost) * (left.risk - right.risk)
                        heapq.heappush(spans, (-area, next(order), left, right))
        return efficient(found)

    def within_cost(self, limit: float, cheapest: Point) -> Point:
        """The safest schedule that costs no more than `limit`."""
        inside = limit - 1e-6 * (limit - cheapest.cost)
        return self._least("risk", {"cost": inside}, cheapest, self._filling)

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
        found, effort = list(front), self._filling
        if self._slow:
            effort = replace(effort, gap=_SEED_GAP * (front[-1].cost - front[0].cost))
        for (a, b), pieces in zip(pairwise(front), parts, strict=True):
            for risk in np.linspace(a.risk, b.risk, pieces + 1)[1:-1]:
                if not self._program.timer.expired():
                    guides = [b.power, a.power]
                    solved = self._program.least({"cost": 1}, {"risk": risk}, guides, effort)
                    found.append(self._point(solved.power))
        return efficient(found)

    def _effort(self, spread: float) -> Effort:
        gap = _SEED_GAP * max(spread, 0) * (_SLOW_SEED_FACTOR if self._slow else 1)
        return Effort(gap, _SEED_NODES, insist_above=4 * gap)

    def _least(
        self,
        figure: Figure,
        caps: Caps,
        guide: Point,
        effort: Effort = ROUNDING_ONLY,
        pins: Pins | None = None,
    ) -> Point:
        found = self._program.least({figure: 1}, caps, [guide.power], effort, pins)
        return self._point(found.power)

    def _least_at(self, price: float, a: Point, b: Point, spread: float) -> Point:
        goal: Weights = {"cost": 1, "risk": price}
        effort = self._effort(spread / 2)
        rounding = Effort(effort.gap if self._slow else effort.gap / 10)
        found = self._program.least(goal, {}, [a.power, b.power], rounding)
        if found.value - found.bound > effort.gap and self._branchings_left:
            self._branchings_left -= 1
            found = self._program.least(goal, {}, [found.power], effort)
        return self._point(found.power)

    def _point(self, power: Floats) -> Point:
        return point(self._case, power, "exact")
