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
_ENDS = (
    highspy.HighsModelStatus.kOptimal,
    highspy.HighsModelStatus.kInfeasible,
    highspy.HighsModelStatus.kObjectiveBound,
)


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
        self._cap_rows: dict[Figure, tuple[int, float]] = {}
        self._holding, self._tightened = False, False
        self._objective, self.scale, self.offset = np.zeros(len(self.lower)), 1.0, 0.0

    def aim(self, goal: Weights) -> None:
        """Minimise this weighted sum of figures from now on."""
        vector, offset = self.formulation.vector, self.formulation.offset
        self._objective = np.sum([weight * vector[name] for name, weight in goal.items()], axis=0)
        self.offset = sum(weight * offset[name] for name, weight in goal.items())
        self.scale = _unit_of(self._objective) / 100
        self.highs.changeColsCost(len(self._columns), self._columns, self._objective / self.scale)

    def cap(self, caps: Caps, leeway: float = 0.0) -> None:
        """Keep these figures at or below these values, and leave the others free."""
        for name in caps:
            if name not in self._cap_rows:
                vector, row = self.formulation.vector[name], Matrix()
                unit = _unit_of(vector)
                row.rows(-np.inf, [(self._columns.astype(np.intp), vector / unit)], np.inf)
                self._cap_rows[name] = self.highs.getNumRow(), unit
                row.add_to(self.highs)
        for name, (index, unit) in self._cap_rows.items():
            cap = caps.get(name, np.inf) - self.formulation.offset[name]
            self.highs.changeRowBounds(index, -np.inf, cap / unit + leeway)

    def price_of(self, name: Figure) -> float:
        """After `solve`: what one unit less under a figure's cap would add to the goal."""
        index, unit = self._cap_rows[name]
        return max(-float(self.highs.getSolution().row_dual[index]) * self.scale / unit, 0.0)

    def limit(self, name: Figure, most: float) -> None:
        """Bound each of a figure's own columns, which is faster than a cap."""
        columns = np.flatnonzero(self.formulation.vector[name])
        self._bound(columns, self.lower[columns], np.full(len(columns), most))

    def commit(self, counts: Floats | None) -> bool:
        """Fix how many of each group run, or free that again; false if it is out of bounds."""
        on, start = self.formulation.on, self.formulation.start[:, 1:]
        columns, matrix = np.r_[on.ravel(), start.ravel()], self.formulation.matrix
        lower, upper = matrix.lower[columns], matrix.upper[columns]
        if counts is not None:
            fixed = np.r_[counts.ravel(), np.diff(counts).clip(0).ravel()]
            if (fixed < lower).any() or (fixed > upper).any():
                return False
            lower = upper = fixed
        self.release()
        self._bound(columns, lower, upper)
        return True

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

    def solve(self, to_beat: float = np.inf) -> Vertex | None:
        """The optimum, or None if the caps and the held sides leave no solution.

        It may be None too if it is above `to_beat`, which is far quicker to show.
        """
        self.highs.setOptionValue("objective_bound", (to_beat - self.offset) / self.scale)
        self.highs.run()
        if self.highs.getModelStatus() not in _ENDS:
            self.highs.clearSolver()  # a stale basis can be too ill-conditioned to finish from
            self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return self.vertex(np.array(self.highs.getSolution().col_value))

    def proven(self, optimum: Vertex) -> float:
        """After `solve`: its value, less what prices of the wrong sign could still gain.

        HiGHS accepts such prices within its tolerance (Neumaier and Shcherbina, 2004).
        """
        solution, program = self.highs.getSolution(), self.highs.getLp()
        farthest, gain = 2 * abs(optimum.x).max() + 1, 0.0
        for prices, values, lower, upper in (
            (solution.col_dual, optimum.x, program.col_lower_, program.col_upper_),
            (solution.row_dual, solution.row_value, program.row_lower_, program.row_upper_),
        ):
            room = abs(np.where(np.array(prices) > 0, lower, upper) - values)
            gain += abs(np.array(prices)) @ np.where(np.isfinite(room), room, farthest)
        return optimum.value - float(gain) * self.scale

    def vertex(self, x: Floats) -> Vertex:
        """A solution with its value under the present goal."""
        return Vertex(x, float(self._objective @ x + self.offset))


def _unit_of(vector: Floats) -> float:
    """What to divide by. HiGHS's tolerances are absolute: they would swallow a risk of 1e-8 per
    MWh, and so too the ordinary prices beside one of 1e10."""
    sizes = np.sort(abs(vector[vector != 0]))
    if not len(sizes):
        return 1.0
    return float(np.clip(100 * sizes[len(sizes) // 10], sizes[-1] / 1e9, sizes[-1]))
