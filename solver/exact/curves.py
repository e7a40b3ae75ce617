"""Each commitment has a convex curve of cost against risk, which a price of risk walks along."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import pairwise, takewhile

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
Priced = tuple[Flags, float]
"""A commitment, and a price of risk."""


class _Dispatcher:
    """A program that stays at one price of risk for as long as it can."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.posed: float | None = None

    def pose(self, price: float) -> None:
        if price != self.posed:
            self._program.pose(money(price), {})
            self.posed = price

    def power(self, on: Flags, price: float) -> Floats | None:
        self.pose(price)
        found = self._program.dispatched(on)
        return self._program.formulation.power(found.x) if found else None

    def powers(self, wanted: Sequence[Priced]) -> list[Floats | None]:
        """As many as there is time for."""
        in_time = takewhile(lambda _: not self._program.timer.expired(), wanted)
        return [self.power(on, price) for on, price in in_time]


class Curves:
    """Warm-started dispatches of given commitments, remembered."""

    def __init__(self, program: Program) -> None:
        self.program, self.case, self._own = program, program.case, _Dispatcher(program)
        self._known: defaultdict[bytes, dict[float, Point]] = defaultdict(dict)
        self._impossible: set[bytes] = set()

    def at(self, on: Flags, price: float) -> Point | None:
        """The best dispatch at a price of risk; None if the commitment has no valid one."""
        if not self.is_known(on, price):
            self._remember(on, price, self._own.power(on, price), "exact")
        return self._known[on.tobytes()].get(price)

    def dispatch_all(self, wanted: Iterable[Priced], origin: Origin) -> None:
        """Make these known, on two cores, as far as the time allows.

        Each solver always gets the same half, so that a run repeats.
        """
        new = {(price, on.tobytes()): (on, price) for on, price in wanted}.values()
        ordered = sorted((one for one in new if not self.is_known(*one)), key=lambda one: one[1])
        halves = ordered[: len(ordered) // 2], ordered[len(ordered) // 2 :]
        with ThreadPoolExecutor(1) as pool:
            beside = pool.submit(self._beside.powers, halves[1])
            powers = self._own.powers(halves[0]), beside.result()
        for half, found in zip(halves, powers, strict=True):
            for (on, price), power in zip(half, found, strict=False):
                self._remember(on, price, power, origin)

    def found(self) -> list[Point]:
        """Every valid dispatch so far."""
        return [one for curve in self._known.values() for one in curve.values()]

    def is_known(self, on: Flags, price: float) -> bool:
        key = on.tobytes()
        return key in self._impossible or price in self._known.get(key, ())

    def rounded(self, price: float) -> list[Point]:
        """The valid roundings of the relaxation at a price."""
        self._own.pose(price)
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
            if len(found) > 1 and self.program.timer.expired():
                break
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
            curve = efficient(self._known[key].values())
            mixed += [a.power + _SHARES * (b.power - a.power) for a, b in pairwise(curve)]
        return np.concatenate(mixed)

    def resume(self) -> None:
        """Call after anything else has used the program."""
        self._own.posed = None

    def _remember(self, on: Flags, price: float, power: Floats | None, origin: Origin) -> None:
        if power is None:
            self._impossible.add(on.tobytes())
        else:
            self._known[on.tobytes()][price] = point(self.case, power, origin)

    @cached_property
    def _beside(self) -> _Dispatcher:
        return _Dispatcher(self.program.fork())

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
