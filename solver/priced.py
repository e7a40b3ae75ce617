"""The choice at a known price of risk: in money, or as kept by a revision from mid-day."""

import numpy as np

from solver.case import Case, Floats
from solver.evaluate import imbalance, violation
from solver.exact.branching import Effort
from solver.exact.curves import least_money, money
from solver.exact.effort import proof_effort
from solver.exact.polish import Polisher
from solver.exact.program import Program, Solution
from solver.exact.relaxation import Caps
from solver.front import Point, point
from solver.settings import Choice, InForce
from solver.topsis import cost_limit
from solver.verify import TOLERANCE


def power_in_force(case: Case, in_force: InForce | None) -> Floats | None:
    """As an array. A source that it does not have gave nothing."""
    steps = min(map(len, in_force.power_mw.values()), default=0) if in_force else 0
    if in_force is None or not steps:
        return None
    rows = [in_force.power_mw.get(name, [0.0] * steps)[:steps] for name in case.plant.names]
    return np.array(rows, float)[:, : case.steps]


def still_valid(program: Program, in_force: Floats | None) -> Point | None:
    """The schedule in force, if it reaches the last step and keeps every limit and minimum."""
    case = program.case
    if in_force is None or in_force.shape[1] < case.steps:
        return None
    least = program.minima.feasible_schedule
    balanced = imbalance(case, least).any() or not imbalance(case, in_force).any()
    if balanced and violation(case, program.minima, in_force) <= TOLERANCE:
        return point(case, in_force, "exact")
    return None


def committed_as(program: Program, in_force: Floats | None, price: float) -> list[Point]:
    """The starts and stops in force, dispatched anew, if they still allow a valid schedule."""
    case, commitment = program.case, program.case.commitment
    if in_force is None or not commitment:
        return []
    missing = ((0, 0), (0, case.steps - in_force.shape[1]))
    program.pose(money(price), {})
    found = program.dispatched(
        commitment.repaired(np.pad(commitment.on(in_force), missing, "edge"))
    )
    return [point(case, program.formulation.power(found.x), "exact")] if found else []


def pick_at_price(
    program: Program,
    front: list[Point],
    choice: Choice,
    price: float,
    in_force: Floats | None,
    solved: Solution | None,
) -> tuple[Point, float, bool]:
    """The schedule of least cost plus priced risk, a bound on that sum, and whether
    `max_premium_percent` held it back.

    `solved` is that solve, if it has been made already, with no bound on the premium.
    """
    case = program.case
    caps: Caps = {}
    polisher = Polisher(program, in_force if choice.kept_risk_price is not None else None)
    as_planned = committed_as(program, in_force, price)
    solved = solved or polisher.at_price(price, least_money(front + as_planned, price), caps)
    best = least_money([point(case, solved.power, "exact"), *front], price)
    # A kept price has been held to the premium once already, over the whole day.
    if choice.kept_risk_price is None and best.cost > (limit := cost_limit(front[0].cost, choice)):
        caps = {"cost": limit}
        front, as_planned = ([p for p in some if p.cost <= limit] for some in (front, as_planned))
        solved = polisher.at_price(price, least_money(front + as_planned, price), caps)
        best = point(case, solved.power, "exact")
    elif solved.pins is not None:
        best = point(case, solved.power, "exact")
    # Starts and stops that are as good as the proof can tell are not changed under the operator.
    enough = solved.bound + proof_effort(case, best.cost, insist=True).gap
    best = next((one for one in as_planned if one.cost + price * one.risk <= enough), best)
    if not price:
        effort = Effort(0, keep_commitment=True)
        safest = program.least({"risk": 1}, {"cost": best.cost}, [best.power], effort, solved.pins)
        best = point(case, safest.power, best.origin)
    if choice.kept_risk_price is not None and in_force is not None:
        best = polisher.nearest(best, price, caps, solved.pins)
    return polisher.minimise_ramping(best, solved.pins), solved.bound, bool(caps)
