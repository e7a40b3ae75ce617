"""Making the chosen schedule the best of its risk, proving it, and calming it."""

from functools import cached_property, partial

from solver.case import NOTICEABLE, Floats
from solver.evaluate import curtailment, movement
from solver.exact.branching import Effort
from solver.exact.formulation import Figure
from solver.exact.program import Program, Solution
from solver.exact.relaxation import Caps, Pins
from solver.exact.seeds import is_slow_to_branch, proof_effort
from solver.front import Point, point

QUICK_CURTAILMENT = Effort(gap=0.02, nodes=30)
_CALM_GAP = 0.085
"""Of the movement found, which keeps it within 10 % of the least."""
_CALM_NODES = 50


class Polisher:
    """The exact solves that follow the choice."""

    def __init__(self, program: Program) -> None:
        self._program, self._case = program, program.case

    def cheapest_within(self, risk: float, guide: Point) -> Solution:
        """The cheapest schedule of at most this risk, which `guide` keeps, and its bound."""
        effort = proof_effort(self._case, guide.cost, insist=True)
        return self._program.least({"cost": 1}, {"risk": risk}, [guide.power], effort)

    def minimise_ramping(self, chosen: Point, pins: Pins | None) -> Point:
        """Among schedules no dearer and no riskier: the least curtailment, then movement."""
        caps: dict[Figure, float] = {"cost": chosen.cost, "risk": chosen.risk}
        rounding_only = is_slow_to_branch(self._case)
        effort = Effort(QUICK_CURTAILMENT.gap) if rounding_only else QUICK_CURTAILMENT
        power = self.least_curtailed(caps, chosen.power, effort, pins).power
        caps["curtailment"] = float(curtailment(self._case, power).sum())
        if moved := float(movement(power)):
            least = partial(self._calm_program.least, {"movement": 1}, caps, pins=pins)
            first = least([power], Effort(1e-3 * moved))
            power, gap = first.power, _CALM_GAP * first.value
            if first.value - first.bound > gap and not rounding_only:
                power = least([power], Effort(0.9 * gap, _CALM_NODES, insist_above=gap)).power
        return point(self._case, power, chosen.origin)

    def least_curtailed(
        self, caps: Caps, guide: Floats, effort: Effort, pins: Pins | None = None
    ) -> Solution:
        """The least curtailment under caps that `guide` keeps."""
        if curtailment(self._case, guide).sum() <= NOTICEABLE:
            return Solution(guide, 0.0, 0.0)
        return self._program.least({"curtailment": 1}, caps, [guide], effort, pins)

    @cached_property
    def _calm_program(self) -> Program:
        return Program(self._case, self._program.timer, self._program.minima)
