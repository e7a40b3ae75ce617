"""From a front to one schedule with a proven bound."""

from dataclasses import dataclass, replace
from itertools import pairwise
from math import sqrt

from solver.case import Floats
from solver.errors import RequestError
from solver.exact.curves import least_money
from solver.exact.effort import starts_matter
from solver.exact.polish import Polisher
from solver.exact.program import Program, Solution
from solver.front import Point, corners, efficient, objectives, point
from solver.priced import pick_at_price
from solver.settings import Choice
from solver.topsis import closeness, topsis

_STILL_BEST, _STILL_BEST_COMMITTED = 1e-5, 5e-4
"""A polished point keeps the choice against one that scores no more than this above it."""
_SAME_RISK = 1e-11


@dataclass(frozen=True)
class Chosen:
    """The front as it stands after polishing, the choice on it, and the bound on its cost."""

    front: list[Point]
    index: int
    cost_bound: float
    risk_price: float | None = None
    """The price of risk at which the choice is the best; None if an operator made it."""


def choose(
    program: Program,
    front: list[Point],
    choice: Choice,
    *,
    polish: bool,
    in_force: Floats | None = None,
    priced: Solution | None = None,
) -> Chosen:
    """Pick a point and bound its cost; with `polish`, make it optimal and calm too."""
    polisher, price = Polisher(program), choice.risk_price
    if not polish:
        index = _pick(front, choice)
        bound = polisher.cheapest_within(front[index].risk, front[index]).bound
        slope = _price_at(front, index, choice, None)
        return Chosen(front, index, min(bound, front[index].cost), slope)
    if price is not None:
        best, bound, capped = pick_at_price(program, front, choice, price, in_force, priced)
        # No schedule has less money than the bound, so none as safe costs less than this.
        chosen = placed(front, best, bound - price * best.risk, price)
        if capped:
            # A revision that kept the full price would buy the safety that the premium forbade.
            return replace(chosen, risk_price=min(price, _slope(chosen.front, chosen.index)))
        return chosen
    proofs: dict[Point, Solution] = {}
    margin = _STILL_BEST_COMMITTED if starts_matter(program.case) else _STILL_BEST
    # Polishing moves a point, and so can move the choice.
    while (picked := front[_settled_pick(front, choice, proofs, margin)]) not in proofs:
        calm, proof = _polished(program, polisher, picked, choice.max_risk)
        front = efficient([calm, *(member for member in front if member is not picked)])
        proofs[picked := calm] = proof
        if calm not in front or len(proofs) > len(front) + 1 or program.timer.expired():
            break
    chosen = placed(front, picked, proofs[picked].bound, None)
    slope = _price_at(chosen.front, chosen.index, choice, proofs[picked].risk_price)
    return Chosen(chosen.front, chosen.index, chosen.cost_bound, slope)


def placed(front: list[Point], pick: Point, bound: float, price: float | None) -> Chosen:
    """Put a pick on a front, in place of any twin that is better only by the solver's leeway."""
    cheaper = [p for p in front if p.cost < pick.cost and p.risk > pick.risk]
    safer = [p for p in front if p.cost > pick.cost and p.risk < pick.risk]
    for side, end in ((cheaper, -1), (safer, 0)):
        if side and len(efficient([pick, side[end]])) == 1:
            del side[end]
    return Chosen([*cheaper, pick, *safer], len(cheaper), min(bound, pick.cost), price)


def _polished(
    program: Program, polisher: Polisher, picked: Point, max_risk: float | None
) -> tuple[Point, Solution]:
    risk = picked.risk if max_risk is None else max(max_risk, picked.risk)
    best = polisher.cheapest_within(risk, picked)
    improved = point(program.case, best.power, "exact")
    # A point that the exact solve only confirms stays to the credit of whatever found it.
    confirmed = improved.cost > picked.cost - 1e-9 * abs(picked.cost)
    calm = polisher.minimise_ramping(
        picked if confirmed and max_risk is None else improved, best.pins
    )
    if calm.risk > risk * (1 + _SAME_RISK):
        # The solver's leeway has added risk, which at a steep end of the front is worth much.
        best = polisher.cheapest_within(calm.risk, calm)
    return calm, best


def _price_at(front: list[Point], index: int, choice: Choice, dual: float | None) -> float | None:
    """The front's slope at a point: the solver's own where it has one, else the convex hull's."""
    if choice.by_operator:
        return None
    price = choice.risk_price
    if price is None:
        return _slope(front, index) if dual is None else dual
    held_back = least_money(front, price) is not front[index] and choice.kept_risk_price is None
    return min(price, _slope(front, index)) if held_back else price


def _slope(front: list[Point], index: int) -> float:
    cost = front[index].cost
    slopes = [
        (b.cost - a.cost) / (a.risk - b.risk)
        for a, b in pairwise(corners(front))
        if a.cost <= cost <= b.cost
    ]
    if not slopes:
        return 0.0
    beyond = 0.5 if index == 0 else 2.0 if index == len(front) - 1 else 1.0
    return sqrt(slopes[0] * slopes[-1]) * beyond


def _settled_pick(
    front: list[Point], choice: Choice, polished: dict[Point, Solution], margin: float
) -> int:
    index = _pick(front, choice)
    if choice.by_operator:
        return index
    scores = closeness(objectives(front), choice)
    near = (i for i, score in enumerate(scores) if score >= scores[index] - margin)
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
    if choice.kept_risk_price is not None:
        return front.index(least_money(front, choice.kept_risk_price))
    return topsis(objectives(front), choice)
