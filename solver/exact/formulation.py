"""The model as a linear program, plus the either-or rules that a linear program cannot hold."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from solver.case import Case, Flags, Floats, Indices
from solver.exact.matrix import Matrix, Term
from solver.exact.model import INF as INF
from solver.exact.model import Figure as Figure
from solver.exact.model import Model
from solver.exact.rules.balance import define_balance
from solver.exact.rules.commitment import define_commitment
from solver.exact.rules.grid import define_grid
from solver.exact.rules.headroom import define_headroom
from solver.exact.rules.movement import define_distance, define_movement
from solver.exact.rules.reservoirs import define_reservoirs
from solver.exact.rules.risk import define_exposure, define_reserve_risk
from solver.exact.rules.security import define_reserve_rules, define_stability_rules
from solver.exact.rules.storage import define_storage, one_way_cuts
from solver.exact.rules.units import define_units
from solver.limits.twins import assigned, counts_of, interchangeable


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
    """Every family of rules on one case.

    `calm` adds movement, and the distance from a schedule `in_force`; it keeps twins apart.
    `peaks` adds the peaks of the shortfall.
    """

    def __init__(
        self, case: Case, *, calm: bool = False, in_force: Floats | None = None, peaks: bool = False
    ) -> None:
        singles = list(np.arange(len(case.commitment))[:, None])
        super().__init__(case, singles if calm else interchangeable(case))
        define_balance(self, peaks=peaks)
        define_units(self)
        switches = define_commitment(self)
        self._levels = define_storage(self)
        lake_levels = define_reservoirs(self)
        define_grid(self)
        by_reserve = case.plant.risk_model == "reserve"
        if by_reserve or {"reserve", "n_minus_1"} & set(case.security_rules):
            headroom = define_headroom(self, self._levels.level, lake_levels)
            define_reserve_rules(self, headroom)
        if by_reserve:
            define_reserve_risk(self, headroom, switches)
        else:
            define_exposure(self)
        define_stability_rules(self)
        self.either_or = self._define_either_or()
        if calm:
            define_movement(self)
        if in_force is not None:
            define_distance(self, in_force)
        self.start = switches.start
        self.vector = defaultdict(
            lambda: self._dense([]), {name: self._dense(own) for name, own in self.terms.items()}
        )

    def price_risk(self, price: float) -> None:
        """Define the figure `money`."""
        self.vector["money"] = self.vector["cost"] + price * self.vector["risk"]
        self.offset["money"] = self.offset["cost"]

    def counts(self, power: Floats) -> Floats:
        """How many of each group run in a schedule."""
        return counts_of(self.groups, self.case.commitment.on(power))

    def power(self, x: Floats) -> Floats:
        """The schedule in a solution, with the solver's rounding taken off."""
        case, power = self.case, x[self.feed]
        power[self.two_way] += x[self.draw]
        if self.groups:
            counts, rows = x[self.on].round(), case.commitment.rows
            on, shares = assigned(case, self.groups, counts), power[self.leaders] / counts.clip(1)
            for group, share in zip(self.groups, shares, strict=True):
                power[rows[group]] = np.maximum(share, case.switch_mw[rows[group]]) * on[group]
        return np.clip(power.round(10), case.floor_mw, case.ceiling_mw) + 0.0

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
