"""One good schedule at a price of risk, with no front and no proof, as a settled step needs."""

from collections.abc import Mapping, Sequence

from solver.case import Case, Floats, prepare
from solver.dispatch import checked
from solver.exact.branching import Effort
from solver.exact.curves import money
from solver.exact.effort import proof_effort
from solver.exact.polish import Polisher
from solver.exact.program import Program
from solver.front import point
from solver.plant import Day, Plant
from solver.priced import committed_as, power_in_force
from solver.settings import Clock, InForce, Timer


def best_schedule(
    plant: Plant,
    day: Day,
    risk_price: float,
    clock: Clock,
    limit_s: float,
    guide: Mapping[str, Sequence[float]] | None = None,
) -> tuple[Case, Floats]:
    """The least shortfall and misses, then the least cost plus priced risk, then the least waste.

    Raises:
        SolverError: the day is past the limits, or the schedule failed its check.
    """
    case = prepare(plant, day)
    program = Program(case, Timer(clock, limit_s))
    planned = committed_as(program, power_in_force(case, InForce(guide or {})), risk_price)
    feasible = point(case, program.minima.feasible_schedule, "exact")
    effort = proof_effort(case, feasible.cost, insist=False)
    guides = [one.power for one in (*planned, feasible)]
    best = point(case, program.least(money(risk_price), {}, guides, effort).power, "exact")
    ties = Effort(0, keep_commitment=True)
    tidy = Polisher(program).least_waste({"cost": best.cost, "risk": best.risk}, best.power, ties)
    checked(case, program.minima, point(case, tidy.power, "exact"))
    return case, tidy.power
