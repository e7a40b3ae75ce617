"""The program under construction, which each family of rules adds to."""

from collections import defaultdict
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from solver.case import Case, Indices
from solver.exact.matrix import Matrix, Term

Figure = Literal["cost", "risk", "shortfall", "storage_miss", "curtailment", "movement"]
INF = np.inf


class Model:
    """Named constraints, and the figures as sums over columns."""

    def __init__(self, case: Case) -> None:
        self.case, self.matrix = case, Matrix()
        self.constraints: dict[str, list[Indices]] = {}
        """The rows of each rule."""
        self.terms: defaultdict[Figure, list[Term]] = defaultdict(list)
        self.offset: defaultdict[Figure, float] = defaultdict(float)
        self.two_way = slice(case.units.stop, None)
        self.feed = self.matrix.columns(np.maximum(case.floor_mw, 0), case.ceiling_mw)
        """What each source feeds, by step."""
        self.draw = self.matrix.columns(case.floor_mw[self.two_way], 0)
        """What each storage and the tie draw, as a negative number."""
        self.zeros = np.zeros(case.steps)

    def constrain(self, name: str, lower: ArrayLike, terms: list[Term], upper: ArrayLike) -> None:
        """Add rows in the shape of their bounds."""
        self.constraints.setdefault(name, []).append(self.matrix.rows(lower, terms, upper))

    def count(self, figure: Figure, *terms: Term) -> None:
        """Add to a figure."""
        self.terms[figure] += terms

    def net(self, row: int, sign: float = 1) -> list[Term]:
        """A source's power."""
        draw = [(self.draw[row - self.two_way.start], sign)] if row >= self.two_way.start else []
        return [(self.feed[row], sign), *draw]
