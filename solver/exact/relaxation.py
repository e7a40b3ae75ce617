"""The linear relaxation, kept in one HiGHS instance so that each solve starts warm."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import highspy
import numpy as np

from solver.case import Flags, Floats, Indices
from solver.exact.formulation import Figure, Formulation
from solver.exact.matrix import Matrix, new_highs

Weights = Mapping[Figure, float]
Caps = Mapping[Figure, float]
_CLEAR_PRICE = 1e-5
"""A reduced cost well above HiGHS's tolerance."""


@dataclass(frozen=True)
class Pins:
    """The columns in which all optima of a linear program agree, and their values."""

    columns: Indices
    values: Floats


@dataclass(frozen=True)
class Vertex:
    """A solution of the relaxation, and its value under the goal."""

    x: Floats
    value: float


class Relaxation:
    """The program less its either-or rules, any of which can be held to one side."""

    def __init__(self, formulation: Formulation) -> None:
        self.formulation, self.highs = formulation, new_highs()
        self.rules = formulation.either_or
        formulation.matrix.add_to(self.highs)
        self.lower, self.upper = formulation.matrix.lower.copy(), formulation.matrix.upper.copy()
        self._columns = np.arange(len(self.lower), dtype=np.int32)
        self._ruled = np.union1d(self.rules.below, self.rules.above).astype(np.int32)
        self._cap_rows: dict[Figure, int] = {}
        self._holding, self._tightened = False, False
        self._objective, self.scale, self.offset = np.zeros(len(self.lower)), 1.0, 0.0

    def aim(self, goal: Weights) -> None:
        """Minimise this weighted sum of figures from now on."""
        vector, offset = self.formulation.vector, self.formulation.offset
        self._objective = np.sum([weight * vector[name] for name, weight in goal.items()], axis=0)
        self.offset = sum(weight * offset[name] for name, weight in goal.items())
        # HiGHS's tolerances are absolute, and would swallow a risk of 1e-8 per MWh.
        self.scale = _largest(self._objective) / 100
        self.highs.changeColsCost(len(self._columns), self._columns, self._objective / self.scale)

    def cap(self, caps: Caps, leeway: float = 0.0) -> None:
        """Keep these figures at or below these values, and leave the others free."""
        for name in caps:
            if name not in self._cap_rows:
                vector, row = self.formulation.vector[name], Matrix()
                row.rows(
                    -np.inf, [(self._columns.astype(np.intp), vector / _largest(vector))], np.inf
                )
                self._cap_rows[name] = self.highs.getNumRow()
                row.add_to(self.highs)
        for name, index in self._cap_rows.items():
            cap = caps.get(name, np.inf) - self.formulation.offset[name]
            limit = cap / _largest(self.formulation.vector[name]) + leeway
            self.highs.changeRowBounds(index, -np.inf, limit)

    def forbid(self, name: Figure, forbidden: bool = True) -> None:
        """Hold at zero a figure whose columns are its own, which is faster than a cap."""
        columns = np.flatnonzero(self.formulation.vector[name])
        upper = self.lower if forbidden else self.formulation.matrix.upper
        self._bound(columns, self.lower[columns], upper[columns])

    def tighten(self) -> bool:
        """Add the cuts that linear days do without; says whether they are new."""
        if self._tightened:
            return False
        self.formulation.one_way_cuts().add_to(self.highs)
        self._tightened = True
        return True

    def hold(self, rules: Indices, high: Flags) -> None:
        """Hold these rules to these sides, and release the rest."""
        if not (self._holding or len(rules)):
            return
        lower, upper, ruled = self.lower.copy(), self.upper.copy(), self._ruled
        np.maximum.at(lower, self.rules.above[rules[high]], self.rules.high[rules[high]])
        np.minimum.at(upper, self.rules.below[rules[~high]], self.rules.low[rules[~high]])
        self.highs.changeColsBounds(len(ruled), ruled, lower[ruled], upper[ruled])
        self._holding = bool(len(rules))

    def release(self) -> None:
        """Hold no rule."""
        self.hold(np.empty(0, np.intp), np.empty(0, bool))

    def pins(self, optimum: Vertex) -> Pins:
        """After `solve`: a column with a reduced cost leaves its bound in no other optimum."""
        columns = np.flatnonzero(abs(np.array(self.highs.getSolution().col_dual)) > _CLEAR_PRICE)
        return Pins(columns, optimum.x[columns])

    @contextmanager
    def pinned(self, pins: Pins | None) -> Iterator[None]:
        """Leave only the ties of an earlier optimum open, which makes the program far smaller."""
        if pins is None:
            yield
            return
        at, free = pins.columns, (self.lower[pins.columns], self.upper[pins.columns])
        self._bound(at, pins.values, pins.values)
        try:
            yield
        finally:
            self._bound(at, *free)

    def _bound(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self.lower[columns], self.upper[columns] = lower, upper
        self.highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def solve(self) -> Vertex | None:
        """The optimum, or None if the caps and the held sides leave no solution."""
        self.highs.run()
        status = self.highs.getModelStatus()
        if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible):
            self.highs.clearSolver()  # a stale basis can be too ill-conditioned to finish from
            self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return self.vertex(np.array(self.highs.getSolution().col_value))

    def vertex(self, x: Floats) -> Vertex:
        """A solution with its value under the present goal."""
        return Vertex(x, float(self._objective @ x + self.offset))


def _largest(vector: Floats) -> float:
    return float(abs(vector).max()) or 1.0
