"""Each commitment has a convex curve of cost against risk, which a price of risk walks along."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

import numpy as np

from solver.case import Flags, Floats
from solver.evaluate import Miss, miss_order
from solver.exact.program import Program
from solver.exact.relaxation import Weights
from solver.exact.rounding import rounded_commitments
from solver.front import Origin, Point, efficient, point

_TIE_BREAK = 1e-5
"""The weight of the other objective at each end of the front, against its typical one."""
_SHARES = np.linspace(0, 1, 6)[1:-1, None, None]


class Curves:
    """Warm-started dispatches of given commitments, remembered."""

    def __init__(self, program: Program) -> None:
        self.program, self.case = program, program.case
        self._known: defaultdict[bytes, dict[float, Point | None]] = defaultdict(dict)
        self._impossible: set[bytes] = set()
        self._posed: float | None = None

    def at(self, on: Flags, price: float, origin: Origin = "exact") -> Point | None:
        """The best dispatch at a price of risk; None if the commitment has no valid one."""
        key = on.tobytes()
        if key not in self._impossible and price not in self._known[key]:
            self._pose(price)
            if found := self.program.dispatched(on):
                power = self.program.formulation.power(found.x)
                self._known[key][price] = point(self.case, power, origin)
            else:
                self._impossible.add(key)
        return self._known[key].get(price)

    def found(self) -> list[Point]:
        """Every valid dispatch so far."""
        return [one for curve in self._known.values() for one in curve.values() if one]

    def is_known(self, on: Flags, price: float) -> bool:
        key = on.tobytes()
        return key in self._impossible or price in self._known.get(key, ())

    def rounded(self, price: float) -> list[Point]:
        """The valid roundings of the relaxation at a price."""
        self._pose(price)
        relaxed = self.program.relaxed()
        commitments = rounded_commitments(self.program.formulation, relaxed) if relaxed else []
        return [found for on in commitments if (found := self.at(on, price))]

    def ends(self, *, rounding: bool) -> tuple[list[Point], float]:
        """A cheap and a safe schedule, and the price of risk on the line between them."""
        commitment, feasible = self.case.commitment, self.program.minima.feasible_schedule
        first = point(self.case, feasible, "exact")
        typical = self.case.cost_scale(first.cost) / max(first.risk, 1e-9)
        found = [first]
        for price in (typical * _TIE_BREAK, typical / _TIE_BREAK):
            given = (commitment.on(feasible), commitment.repaired(commitment.may_on))
            found += [one for on in given if (one := self.at(on, price))]
            found += self.rounded(price) if rounding else []
        front = efficient(found)
        cheap, safe = front[0], front[-1]
        if cheap is safe:
            return front, typical
        return front, (safe.cost - cheap.cost) / (cheap.risk - safe.risk)

    def miss_of(self, on: Flags) -> float:
        """How much more than it need a commitment misses the load, a rule or a target."""
        found, least = self._lenient.dispatched(on), self.program.minima.values
        unavoidable = sum(least[name] for name in self._misses)
        return max(found.value - unavoidable, 1e-6) if found else float(self.case.upper_mw.sum())

    def blends(self, members: Iterable[Point]) -> Floats:
        """Mixtures of neighbours on the curves that these points lie on."""
        mixed = [np.empty((0, *self.case.floor_mw.shape))]
        for key in dict.fromkeys(self.case.commitment.on(one.power).tobytes() for one in members):
            curve = efficient(filter(None, self._known[key].values()))
            mixed += [a.power + _SHARES * (b.power - a.power) for a, b in pairwise(curve)]
        return np.concatenate(mixed)

    def resume(self) -> None:
        """Call after anything else has used the program."""
        self._posed = None

    def _pose(self, price: float) -> None:
        if price != self._posed:
            self.program.pose(money(price), {})
            self._posed = price

    @cached_property
    def _misses(self) -> list[Miss]:
        return [name for name in miss_order(self.case) if not name.startswith("peak")]

    @cached_property
    def _lenient(self) -> Program:
        program = self.program.fork()
        program.keep({})
        program.pose(dict.fromkeys(self._misses, 1.0), {})
        return program


def money(price: float) -> Weights:
    """Cost plus risk at a price."""
    return {"cost": 1, "risk": price}


def least_money(points: Iterable[Point], price: float) -> Point:
    """The best of some points at a price of risk."""
    return min(points, key=lambda member: member.cost + price * member.risk)


def price_ladder(typical: float, rungs_per_decade: int) -> list[float]:
    """Prices from one end of the front to the other, close together where it bends."""
    middle = 10.0 ** (np.arange(-2 * rungs_per_decade, 2 * rungs_per_decade + 1) / rungs_per_decade)
    return [typical * factor for factor in (_TIE_BREAK, *middle.tolist(), 1 / _TIE_BREAK)]
