"""Making the chosen schedule the best of its risk, proving it, and calming it."""

from functools import cached_property

from solver.case import NOTICEABLE, Floats
from solver.evaluate import curtailment, movement
from solver.exact.formulation import Figure
from solver.exact.program import Program, Solution
from solver.exact.seeds import PROOF_NODES, proof_gap
from solver.front import Point, point

CURTAILMENT_GAP_MWH = 0.02
_CURTAILMENT_NODES = 2000
_CALM_GAP = 0.05
_CALM_NODES = 50


class Polisher:
    """The exact solves that follow the choice."""

    def __init__(self, program: Program) -> None:
        self._program, self._case = program, program.case

    def cheapest_within(self, risk: float, guide: Point) -> Solution:
        """The cheapest schedule of at most this risk, which `guide` keeps, and its bound."""
        gap = proof_gap(self._program, guide.cost)
        return self._program.least(
            {"cost": 1}, {"risk": risk}, [guide.power], gap=gap, nodes=PROOF_NODES
        )

    def calmed(self, chosen: Point) -> Point:
        """Among schedules no dearer and no riskier: the least curtailment, then movement."""
        caps: dict[Figure, float] = {"cost": chosen.cost, "risk": chosen.risk}
        power = self.least_curtailed(caps, chosen.power, nodes=_CALM_NODES).power
        caps["curtailment"] = float(curtailment(self._case, power).sum())
        if moved := float(movement(power)):
            first = self._calm_program.least({"movement": 1}, caps, [power], gap=1e-3 * moved)
            power, gap = first.power, _CALM_GAP * first.value
            if first.value - first.bound > gap:
                power = self._calm_program.least(
                    {"movement": 1}, caps, [power], gap=gap, nodes=_CALM_NODES
                ).power
        return point(self._case, power, chosen.origin)

    def least_curtailed(
        self, caps: dict[Figure, float], guide: Floats, nodes: int = _CURTAILMENT_NODES
    ) -> Solution:
        """The least curtailment under caps that `guide` keeps."""
        if curtailment(self._case, guide).sum() <= NOTICEABLE:
            return Solution(guide, 0.0, 0.0)
        return self._program.least(
            {"curtailment": 1}, caps, [guide], gap=CURTAILMENT_GAP_MWH, nodes=nodes
        )

    @cached_property
    def _calm_program(self) -> Program:
        return Program(self._case, self._program.timer, self._program.minima)
