"""The program under construction, which each family of rules adds to."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from solver.case import Case, Flags, Floats, Indices
from solver.evaluate import Miss
from solver.exact.matrix import Matrix, Term
from solver.limits.twins import Groups, counts_of

Figure = Miss | Literal["cost", "risk", "money", "curtailment", "waste", "movement", "distance"]
"""`money` is cost plus risk at a price; `distance` is from the schedule in force."""
INF = np.inf


@dataclass(frozen=True)
class Cover:
    """In each step, some columns plus the capacity of the counted groups that run reach a need."""

    excess: Indices
    counted: Flags
    need_mw: Floats


class Model:
    """Named constraints, and the figures as sums over columns.

    The first unit of each group of committable units stands for all of it: its columns hold the
    group's output and how many of the group run. The others' columns stay at zero.
    """

    def __init__(self, case: Case, groups: Groups) -> None:
        self.case, self.groups, self.matrix = case, groups, Matrix()
        self.constraints: dict[str, list[Indices]] = {}
        """The rows of each rule."""
        self.terms: defaultdict[Figure, list[Term]] = defaultdict(list)
        self.offset: defaultdict[Figure, float] = defaultdict(float)
        self.two_way, self.zeros = slice(case.units.stop, None), np.zeros(case.steps)
        commitment, self.floor_mw, self.ceiling_mw = (
            case.commitment,
            case.floor_mw.copy(),
            case.ceiling_mw.copy(),
        )
        self.leaders = commitment.rows[[group[0] for group in groups]]
        for limit in (self.floor_mw, self.ceiling_mw):
            whole = counts_of(groups, limit[commitment.rows])
            limit[commitment.rows], limit[self.leaders] = 0, whole
        self.feed = self.matrix.columns(np.maximum(self.floor_mw, 0), self.ceiling_mw)
        """What each source feeds, by step."""
        self.draw = self.matrix.columns(case.floor_mw[self.two_way], 0)
        """What each storage and the tie draw, as a negative number."""
        self.on = self.matrix.columns(
            counts_of(groups, commitment.must_on), counts_of(groups, commitment.may_on)
        )
        """How many of each group run."""
        self.unserved = self.excess("unserved", case.dt)
        self.covers: list[Cover] = []

    def constrain(self, name: str, lower: ArrayLike, terms: list[Term], upper: ArrayLike) -> None:
        """Add rows in the shape of their bounds."""
        self.constraints.setdefault(name, []).append(self.matrix.rows(lower, terms, upper))

    def count(self, figure: Figure, *terms: Term) -> None:
        """Add to a figure."""
        self.terms[figure] += terms

    def excess(self, figure: Figure, factor: ArrayLike) -> Indices:
        """A column for each step, which takes up what a rule is missed by and counts it."""
        columns = self.matrix.columns(self.zeros, INF)
        self.count(figure, (columns, factor))
        return columns

    def note_cover(self, excess: list[Indices], asked_mw: ArrayLike, without: list[int]) -> None:
        """Note that `excess` is what all sources but some lack of the load and this much more."""
        case = self.case
        others = np.delete(case.upper_mw, [*case.commitment.rows, *without], axis=0).sum(axis=0)
        need_mw = case.load_mw + np.asarray(asked_mw, float) - others
        counted = ~np.isin(self.leaders, without)
        self.covers.append(Cover(np.array([self.unserved, *excess]), counted, need_mw))

    def net(self, row: int, sign: float = 1) -> list[Term]:
        """A source's power."""
        draw = [(self.draw[row - self.two_way.start], sign)] if row >= self.two_way.start else []
        return [(self.feed[row], sign), *draw]

    def running(self, row: int, factor: ArrayLike) -> tuple[list[Term], Floats]:
        """A factor times whether a unit runs: as terms if it is committable, else as a constant."""
        if self.case.plant.units[row].committable:
            return [(columns, factor) for columns in self.on[self.leaders == row]], self.zeros
        return [], np.asarray(factor, float) * (self.case.upper_mw[row] > 0)

    def wind_pv(self, factor: float) -> Term:
        """The scheduled wind and PV."""
        return self.feed[self.case.units][self.case.follows_weather], factor
