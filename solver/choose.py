"""From a front to one schedule with a proven bound."""

from dataclasses import dataclass

from solver.errors import RequestError
from solver.exact.polish import Polisher
from solver.exact.program import Program
from solver.front import Point, efficient, objectives, point
from solver.settings import Choice
from solver.topsis import closeness, topsis

_STILL_BEST = 1e-5
"""A polished point keeps the choice against one that scores no more than this above it."""


@dataclass(frozen=True)
class Chosen:
    """The front as it stands after polishing, the choice on it, and the bound on its cost."""

    front: list[Point]
    index: int
    cost_bound: float


def choose(program: Program, front: list[Point], choice: Choice, *, polish: bool) -> Chosen:
    """Pick a point and bound its cost; with `polish`, make it optimal and calm too."""
    polisher = Polisher(program)
    if not polish:
        index = _pick(front, choice)
        bound = polisher.cheapest_within(front[index].risk, front[index]).bound
        return Chosen(front, index, min(bound, front[index].cost))
    bounds: dict[Point, float] = {}
    # Polishing moves a point, and so can move the choice.
    while front[index := _settled_pick(front, choice, bounds)] not in bounds:
        picked = front[index]
        risk = picked.risk if choice.max_risk is None else max(choice.max_risk, picked.risk)
        best = polisher.cheapest_within(risk, picked)
        improved = point(program.case, best.power, "exact")
        # A point that the exact solve only confirms stays to the credit of whatever found it.
        confirmed = improved.cost > picked.cost - 1e-9 * abs(picked.cost)
        kept = picked if confirmed and choice.max_risk is None else improved
        calm = polisher.minimise_ramping(kept, best.pins)
        front = efficient([calm, *(member for member in front if member is not picked)])
        bounds[calm] = best.bound
        if calm not in front or len(bounds) > len(front) + 1:
            return _despite_rounding(front, calm, best.bound)
    return Chosen(front, index, min(bounds[front[index]], front[index].cost))


def _despite_rounding(front: list[Point], calm: Point, bound: float) -> Chosen:
    """Keep a polished point that a twin, better only by the solver's leeway, would push out."""
    cheaper = [p for p in front if p.cost < calm.cost and p.risk > calm.risk]
    safer = [p for p in front if p.cost > calm.cost and p.risk < calm.risk]
    return Chosen([*cheaper, calm, *safer], len(cheaper), min(bound, calm.cost))


def _settled_pick(front: list[Point], choice: Choice, polished: dict[Point, float]) -> int:
    index = _pick(front, choice)
    if choice.by_operator:
        return index
    scores = closeness(objectives(front), choice)
    near = (i for i, score in enumerate(scores) if score >= scores[index] - _STILL_BEST)
    return next((i for i in near if front[i] in polished), index)


def _pick(front: list[Point], choice: Choice) -> int:
    if choice.max_risk is not None:
        limit = choice.max_risk * (1 + 1e-8) + 1e-9
        if front[-1].risk > limit:
            raise RequestError(
                f"no schedule was found with a risk of at most {choice.max_risk:g}: the safest"
                f" has {front[-1].risk:.8g}. Raise the limit, or pick the safest"
            )
        return next(index for index, member in enumerate(front) if member.risk <= limit)
    if choice.pick is not None:
        return 0 if choice.pick == "cheapest" else len(front) - 1
    return topsis(objectives(front), choice)
