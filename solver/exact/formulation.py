"""The model as a linear program, plus the either-or rules that a linear program cannot hold."""

from dataclasses import dataclass

import numpy as np

from solver.case import Case, Flags, Floats, Indices
from solver.exact.matrix import Matrix, Term
from solver.exact.model import INF as INF
from solver.exact.model import Figure as Figure
from solver.exact.model import Model
from solver.exact.rules.balance import define_balance
from solver.exact.rules.grid import define_grid
from solver.exact.rules.movement import define_movement
from solver.exact.rules.risk import define_risk
from solver.exact.rules.storage import define_storage, one_way_cuts
from solver.exact.rules.units import define_units


@dataclass(frozen=True)
class EitherOr:
    """Rules of the form `x[below] <= low` or `x[above] >= high`, one per entry.

    For a zone both columns are the unit's output. For a storage or the tie they are what it
    feeds and (as a negative number) what it draws, and both limits are zero.
    """

    source: Indices
    step: Indices
    group: Indices
    """The same for all steps of one zone, storage or tie."""
    below: Indices
    low: Floats
    above: Indices
    high: Floats

    def broken(self, x: Floats) -> Flags:
        """The rules that a solution breaks."""
        return np.minimum(x[self.below] - self.low, self.high - x[self.above]) > 1e-7

    def on_high_side(self, power: Floats) -> Flags:
        """The side of each rule that a schedule is on, or nearer to."""
        return power[self.source, self.step] > (self.low + self.high) / 2


class Formulation(Model):
    """Every family of rules on one case. `calm` adds movement."""

    def __init__(self, case: Case, *, calm: bool = False) -> None:
        super().__init__(case)
        define_balance(self)
        define_units(self)
        self._levels = define_storage(self)
        define_grid(self)
        define_risk(self, self._levels.level)
        self.either_or = self._define_either_or()
        if calm:
            define_movement(self)
        self.vector = {figure: self._dense(terms) for figure, terms in self.terms.items()}

    def power(self, x: Floats) -> Floats:
        """The schedule in a solution, with the solver's rounding taken off."""
        power = x[self.feed]
        power[self.two_way] += x[self.draw]
        return np.clip(power.round(10), self.case.floor_mw, self.case.ceiling_mw) + 0.0

    def _dense(self, terms: list[Term]) -> Floats:
        vector = np.zeros(len(self.matrix.lower))
        for columns, factor in terms:
            vector[columns] += np.asarray(factor, float)
        return vector

    def _define_either_or(self) -> EitherOr:
        case = self.case
        rules = []
        for row, low, high in case.zones:
            applies = (case.floor_mw[row] < high) & (case.ceiling_mw[row] > low)
            rules.append((row, applies, self.feed[row], low, self.feed[row], high))
        # Going both ways at once gains nothing without losses, or unless selling pays more.
        lossy = case.charge_efficiency * case.discharge_efficiency < 1
        needs_binary = [*lossy, case.draw_price[-1] > case.feed_price[-1]]
        for row, (draw, pays) in enumerate(
            zip(self.draw, needs_binary, strict=True), case.units.stop
        ):
            applies = pays & (case.floor_mw[row] < 0) & (case.ceiling_mw[row] > 0)
            rules.append((row, applies, self.feed[row], 0.0, draw, 0.0))
        parts = [
            [np.broadcast_to(value, case.steps)[applies] for value in (row, steps, group, *rest)]
            for steps in [np.arange(case.steps)]
            for group, (row, applies, *rest) in enumerate(rules)
        ]
        return EitherOr(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def one_way_cuts(self) -> Matrix:
        """Rows that every valid schedule keeps, and that limit going both ways at once."""
        return one_way_cuts(self, self._levels)
