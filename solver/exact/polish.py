"""Making the chosen schedule the best of its risk, proving it, and breaking its ties."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from solver.case import NOTICEABLE, Floats
from solver.evaluate import movement, starting_outputs, waste
from solver.exact.branching import HOURLY_STEPS, Effort, is_slow_to_branch
from solver.exact.curves import money
from solver.exact.effort import proof_effort, starts_matter
from solver.exact.formulation import Figure, Formulation
from solver.exact.program import Program, Solution
from solver.exact.relaxation import Caps, Pins
from solver.front import Point, point
from solver.limits.twins import assigned, counts_of, twins

QUICK_CURTAILMENT = Effort(gap=0.02, nodes=30)
_CALM_GAP = 0.085
"""Of the movement found, which keeps it within 10 % of the least."""
_CALM_NODES = 50


class Polisher:
    """The exact solves that follow the choice. `in_force` is what a revision stays near."""

    def __init__(self, program: Program, in_force: Floats | None = None) -> None:
        self._program, self._case, self._in_force = program, program.case, in_force
        self._settled = starts_matter(program.case)
        """Whether the commitment stands while ties are broken."""

    def cheapest_within(self, risk: float, guide: Point) -> Solution:
        """The cheapest schedule of at most this risk, which `guide` keeps, and its bound."""
        effort = proof_effort(self._case, guide.cost, insist=True)
        return self._program.least({"cost": 1}, {"risk": risk}, [guide.power], effort)

    def at_price(self, price: float, guide: Point, caps: Caps) -> Solution:
        """The least cost plus risk at a price, and its bound."""
        effort = proof_effort(self._case, guide.cost, insist=True)
        return self._program.least(money(price), caps, [guide.power], effort)

    def nearest(self, chosen: Point, price: float, caps: Caps, pins: Pins | None) -> Point:
        """Among schedules as good at that price, the nearest to the schedule in force."""
        program = self._calm_program
        program.formulation.price_risk(price)
        caps = {**caps, "money": chosen.cost + price * chosen.risk}
        effort = Effort(1e-3, 0 if is_slow_to_branch(self._case) else _CALM_NODES)
        found = program.least({"distance": 1}, caps, [chosen.power], self._ties(effort), pins)
        return point(self._case, found.power, chosen.origin)

    def minimise_ramping(self, chosen: Point, pins: Pins | None) -> Point:
        """Among schedules no dearer and no riskier: the least waste, then the least movement."""
        caps: dict[Figure, float] = {"cost": chosen.cost, "risk": chosen.risk}
        program, rounding_only = self._program, is_slow_to_branch(self._case)
        if self._in_force is not None:
            reached = chosen.power[:, : self._in_force.shape[1]]
            program, caps["distance"] = self._calm_program, abs(reached - self._in_force).sum()
        effort = self._ties(Effort(QUICK_CURTAILMENT.gap) if rounding_only else QUICK_CURTAILMENT)
        power = _least_waste(program, caps, chosen.power, effort, pins).power
        caps["waste"] = float(waste(self._case, power))
        if moved := self._movement(power):
            least = partial(self._calm_program.least, {"movement": 1}, caps, pins=pins)
            first = least([power], self._ties(Effort(1e-3 * moved)))
            power, gap = first.power, _CALM_GAP * first.value
            if first.value - first.bound > gap and not (rounding_only or self._settled):
                # At short steps a thorough run can take twenty seconds.
                insist_above = gap if self._case.steps <= HOURLY_STEPS else np.inf
                power = least([power], Effort(0.9 * gap, _CALM_NODES, insist_above)).power
        return self.with_twins_in_place(point(self._case, power, chosen.origin), caps)

    def with_twins_in_place(self, chosen: Point, caps: Caps) -> Point:
        """Twins do not change places, and those that the schedule in force starts go first."""
        case, families = self._case, twins(self._case)
        if len(families) == len(case.commitment):
            return chosen
        on, preferred = case.commitment.on(chosen.power), None
        if self._in_force is not None:
            missing = ((0, 0), (0, case.steps - self._in_force.shape[1]))
            preferred = np.pad(case.commitment.on(self._in_force), missing, "edge")
        tidy = assigned(case, families, counts_of(families, on), preferred)
        if (tidy == on).all():
            return chosen
        program = self._calm_program
        kept: Caps = {name: most for name, most in caps.items() if name != "distance"}
        program.pose({"movement": 1, "distance": 1e3}, kept, leeway=1e-7)
        found = program.dispatched(tidy, [chosen.power])
        return point(case, program.formulation.power(found.x), chosen.origin) if found else chosen

    def least_waste(self, caps: Caps, guide: Floats, effort: Effort) -> Solution:
        """The least curtailment and losses, under caps that `guide` keeps."""
        return _least_waste(
            self._program, caps, guide, self._ties(effort) if caps else effort, None
        )

    def _ties(self, effort: Effort) -> Effort:
        return replace(effort, keep_commitment=self._settled)

    def _movement(self, power: Floats) -> float:
        first = (abs(power[row, 0] - mw) for row, mw in starting_outputs(self._case).items())
        return float(movement(power) + sum(first))

    @cached_property
    def _calm_program(self) -> Program:
        formulation = Formulation(self._case, calm=True, in_force=self._in_force)
        return Program(self._case, self._program.timer, self._program.minima, formulation)


def _least_waste(
    program: Program, caps: Caps, guide: Floats, effort: Effort, pins: Pins | None
) -> Solution:
    if waste(program.case, guide) <= NOTICEABLE:
        return Solution(guide, 0.0, 0.0)
    return program.least({"waste": 1}, caps, [guide], effort, pins)
