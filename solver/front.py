"""Fronts of valid schedules: keeping, measuring and thinning them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solver.case import Case, Floats
from solver.evaluate import step_cost, step_risk

Origin = Literal["exact", "blended", "bred"]
"""An exact solve; or the search, by mixing two neighbours or by crossover and mutation."""

_SAME = 1e-9
_REFERENCE = 1.1


@dataclass(frozen=True, eq=False)
class Point:
    """A valid schedule with its objectives."""

    power: Floats
    cost: float
    risk: float
    origin: Origin


def point(case: Case, power: Floats, origin: Origin) -> Point:
    """Evaluate one schedule."""
    cost, risk = step_cost(case, power).sum(), step_risk(case, power).sum()
    return Point(power, float(cost), float(risk), origin)


def objectives(points: Sequence[Point]) -> Floats:
    """A row of cost and risk for each point."""
    return np.array([(member.cost, member.risk) for member in points], float).reshape(-1, 2)


def efficient(points: Iterable[Point]) -> list[Point]:
    """The points that no other dominates, by rising cost.

    Points that differ by rounding alone are one, and the one given first stands for it.
    """
    given = list(points)
    if not given:
        return []
    same_cost, same_risk = _SAME * np.maximum(abs(objectives(given)).max(axis=0), (1, 1e-3))
    front: list[int] = []
    for index in sorted(range(len(given)), key=lambda i: (given[i].cost, given[i].risk)):
        new = given[index]
        while front and new.cost <= given[front[-1]].cost + same_cost:
            last = given[front[-1]]
            equal = abs(new.risk - last.risk) <= same_risk
            if not (index < front[-1] if equal else new.risk < last.risk):
                break
            front.pop()
        if not front or new.risk < given[front[-1]].risk - same_risk:
            front.append(index)
    return [given[index] for index in front]


def scaled(front: Sequence[Point]) -> Floats:
    """The objectives with the front's own range as the unit square."""
    values = objectives(front)
    spread = np.ptp(values, axis=0)
    return np.asarray((values - values.min(axis=0)) / np.where(spread > 0, spread, 1))


def hypervolume(front: Sequence[Point], frame: Sequence[Point]) -> float:
    """The area that a front dominates, where `frame` spans the unit square."""
    ends = objectives(frame)
    spread = np.ptp(ends, axis=0)
    values = (objectives(front) - ends.min(axis=0)) / np.where(spread > 0, spread, 1)
    cost, risk = np.minimum(values, _REFERENCE).T
    return float(np.diff(cost, append=_REFERENCE) @ (_REFERENCE - risk))


def area_added(front: Sequence[Point], cost: Floats, risk: Floats) -> Floats:
    """What each of these points would add to the area that a front dominates, as a share."""
    ends = objectives(front)
    least, spread = ends.min(axis=0), np.ptp(ends, axis=0)
    spread[spread == 0] = 1
    costs, risks = ((ends - least) / spread).T
    edges, tops = np.r_[-_REFERENCE, costs, _REFERENCE], np.r_[_REFERENCE, risks]
    cost = np.clip((cost - least[0]) / spread[0], -_REFERENCE, _REFERENCE)
    risk = (risk - least[1]) / spread[1]
    until = np.maximum(edges[np.searchsorted(-tops, -risk)], cost)
    under = np.r_[0, (np.diff(edges) * tops).cumsum()]
    covered = np.interp(until, edges, under) - np.interp(cost, edges, under)
    return np.asarray(np.maximum(covered - risk * (until - cost), 0))


def thinned(front: Sequence[Point], size: int, keep: Collection[Point] = ()) -> list[Point]:
    """Drop the points that add least area until `size` remain; never an end or one in `keep`."""
    members, (cost, risk) = list(front), objectives(front).T.tolist()

    def area(i: int) -> float:
        if i in (0, len(members) - 1) or members[i] in keep:
            return np.inf
        return float((cost[i + 1] - cost[i]) * (risk[i - 1] - risk[i]))

    areas = [area(i) for i in range(len(members))]
    while len(members) > size and (least := min(areas)) < np.inf:
        drop = areas.index(least)
        del members[drop], cost[drop], risk[drop], areas[drop]
        areas[drop - 1], areas[drop] = area(drop - 1), area(drop)
    return members


def corners(front: Sequence[Point]) -> list[Point]:
    """The points on the front's lower convex hull."""
    hull: list[Point] = []
    for c in front:
        while len(hull) > 1:
            a, b = hull[-2:]
            if (b.cost - a.cost) * (a.risk - c.risk) < (c.cost - a.cost) * (a.risk - b.risk):
                break
            hull.pop()
        hull.append(c)
    return hull
