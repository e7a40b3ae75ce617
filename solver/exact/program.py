"""The least value of a figure over the valid schedules, with a bound that proves it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.case import Case, Flags, Floats
from solver.errors import SolverError
from solver.evaluate import Minima, Miss, miss, miss_order
from solver.exact.branching import ROUNDING_ONLY, Effort, branch
from solver.exact.formulation import Figure, Formulation
from solver.exact.relaxation import Caps, Pins, Relaxation, Vertex, Weights
from solver.exact.rounding import dive, follow, rounded_commitments, turn_idle
from solver.limits.twins import counts_of
from solver.settings import Timer

# A cap set at an earlier optimum can round to infeasible.
_LEEWAYS = (0.0, 1e-6, 1e-5, 1e-4, 1e-3)
# A later minimum can leap when an earlier one moves by a hair, so each is taken far.
_MINIMA = Effort(gap=1e-5, nodes=1000, insist_above=5e-3)
_RANK_WEIGHT = 5.0
_NOTHING = 1e-8
_RELEASED = ("shortfall", "storage_miss")
"""The figures that have fields of their own in `Minima`."""
_PEAKS: dict[Miss, Miss] = {"peak_unserved": "unserved", "peak_surplus": "surplus"}


@dataclass(frozen=True)
class Solution:
    """A valid schedule, its value under the goal, and the least that any could have."""

    power: Floats
    value: float
    bound: float
    pins: Pins | None = None
    """What all equally good schedules share, where the relaxation alone settled it."""
    risk_price: float | None = None
    """What a cap on risk costs at the margin, where the relaxation alone settled it."""


class Program:
    """Exact solves on one case. Every schedule it gives keeps the shortfall minima."""

    def __init__(
        self,
        case: Case,
        timer: Timer,
        minima: Minima | None = None,
        formulation: Formulation | None = None,
    ) -> None:
        """Without `minima` it finds them; with them it can also count movement."""
        self.case, self.timer = case, timer
        self.formulation = formulation or Formulation(case, calm=minima is not None)
        self.relaxation = Relaxation(self.formulation)
        self._kept: dict[Figure, float] = {}
        self.mixed = False
        """Whether a relaxed solution has been no valid schedule so far."""
        self.minima_proven = True
        self._finds_minima = False
        self.minima = minima or self._find_minima()
        self.keep(self.minima.values)

    def fork(self, timer: Timer | None = None) -> "Program":
        """The same program with a solver of its own, for another thread."""
        forked = Program(self.case, timer or self.timer, self.minima, self.formulation)
        forked.mixed = self.mixed
        return forked

    def admit(self, power: Floats) -> None:
        """Widen the minima to hold a schedule that meets them only within a tolerance."""
        reached = _minima_of(self.case, power).values
        wider = {name: max(least, reached[name]) for name, least in self.minima.values.items()}
        self.minima = _minima(wider, self.minima.feasible_schedule)
        self.keep(wider)

    def least(
        self,
        goal: Weights,
        caps: Caps,
        guides: Sequence[Floats],
        effort: Effort = ROUNDING_ONLY,
        pins: Pins | None = None,
    ) -> Solution:
        """Minimise a weighted sum of figures, with others capped.

        `guides` are valid schedules to borrow from; at least one must keep the caps. `pins`
        must come from a solution whose optimum the caps hold: they only save time.
        """
        for leeway in _LEEWAYS:
            self.pose(goal, caps, leeway)
            with self.relaxation.pinned(pins if leeway in _LEEWAYS[:2] else None):
                if found := self._attempt(guides, effort, "risk" in caps):
                    return found
        raise SolverError(
            f"HiGHS found no feasible solution while minimising {' and '.join(goal)};"
            " check the site's figures for an error of several orders of magnitude"
        )

    def pose(self, goal: Weights, caps: Caps, leeway: float = 0.0) -> None:
        """Set the goal and the caps for the solves that follow."""
        self.relaxation.release()
        self.relaxation.aim(goal)
        self.relaxation.cap({**self._kept, **caps}, leeway)

    def dispatched(self, on: Flags, guides: Sequence[Floats] = (), gap: float = 0) -> Vertex | None:
        """The best dispatch of a commitment under what was posed; None if it has none."""
        return self._dispatched(counts_of(self.formulation.groups, on), guides, gap)

    def relaxed(self) -> Vertex | None:
        """The optimum under what was posed, with units that may be partly on."""
        if self.formulation.groups:
            self.relaxation.commit(None)
        return self._relaxed()

    def _attempt(self, guides: Sequence[Floats], effort: Effort, capped: bool) -> Solution | None:
        relaxation, formulation = self.relaxation, self.formulation
        if effort.keep_commitment and formulation.groups:
            found = self._as_committed(guides, effort.gap)
            return Solution(formulation.power(found.x), found.value, -np.inf) if found else None
        if (relaxed := self.relaxed()) is None:
            return None
        bound = relaxation.proven(relaxed) if effort.nodes else relaxed.value
        broken, on = relaxation.rules.broken(relaxed.x), relaxed.x[formulation.on]
        price = relaxation.price_of("risk") if capped else None
        # Where the front is steep, a risk that only rounding tells apart is worth real money.
        unsure = (price or 0.0) * self.case.risk_resolution
        if not (effort.nodes and self.case.is_noticeable(unsure, relaxed.value)):
            unsure = 0.0
        if not formulation.groups and not broken.any():
            power = formulation.power(relaxed.x)
            return Solution(power, relaxed.value, bound - unsure, relaxation.pins(relaxed), price)
        self.mixed = True
        gap = max(effort.gap, 1e-9 * abs(bound), 1e-9)
        if formulation.groups:
            best = self._committed(relaxed, on, guides, bound + gap, gap)
        else:
            best = self._rounded(relaxed, guides, bound + gap)
        nodes = effort.nodes * 96 // max(self.case.steps, 24)
        for thorough, worth_it in ((False, gap), (True, max(effort.insist_above, gap))):
            if best and nodes and best.value > bound + worth_it:
                best, bound = self._branched(relaxed, best, bound, broken, gap, nodes, thorough)
        if best is None:
            return None
        return Solution(formulation.power(best.x), best.value, min(bound, best.value) - unsure)

    def _relaxed(self, to_beat: float = np.inf) -> Vertex | None:
        relaxation = self.relaxation
        relaxed = relaxation.solve(to_beat)
        if relaxed and relaxation.rules.broken(relaxed.x).any() and relaxation.tighten():
            return relaxation.solve(to_beat)
        return relaxed

    def _committed(
        self, relaxed: Vertex, on: Floats, guides: Sequence[Floats], enough: float, gap: float
    ) -> Vertex | None:
        """The best of the guides' commitments and of the relaxed one, rounded."""
        best = self._as_committed(guides, gap) if abs(on - on.round()).max() > 1e-6 else None
        if best and best.value <= enough:
            return best
        for rounded in rounded_commitments(self.formulation, relaxed):
            if best is None or (best.value > enough and not self._is_late()):
                counts = counts_of(self.formulation.groups, rounded)
                best = self._dispatched(counts, guides, gap, best)
        if abs(on - on.round()).max() <= 1e-6 and (best is None or best.value > enough):
            return _better(best, self._as_committed(guides, gap))
        return best

    def _is_late(self) -> bool:
        """Whether to take the first valid schedule. Serving the load is worth being late for."""
        return not self._finds_minima and self.timer.expired()

    def _as_committed(self, guides: Sequence[Floats], gap: float) -> Vertex | None:
        best, counts = None, [self.formulation.counts(guide) for guide in guides]
        for one in {one.tobytes(): one for one in counts}.values():
            alike = [g for g, own in zip(guides, counts, strict=True) if (own == one).all()]
            best = self._dispatched(one, alike, gap, best)
        return best

    def _dispatched(
        self, counts: Floats, guides: Sequence[Floats], gap: float, best: Vertex | None = None
    ) -> Vertex | None:
        """The dispatch of a commitment, or `best` if that is better."""
        to_beat = best.value if best else np.inf
        if not self.relaxation.commit(counts) or (relaxed := self._relaxed(to_beat)) is None:
            return best
        if not self.relaxation.rules.broken(relaxed.x).any() or relaxed.value >= to_beat:
            return _better(best, relaxed)
        enough = relaxed.value + max(gap, 1e-9 * abs(relaxed.value))
        return _better(best, self._rounded(relaxed, guides, enough))

    def _rounded(self, relaxed: Vertex, guides: Sequence[Floats], enough: float) -> Vertex | None:
        relaxation = self.relaxation
        best = None if guides and self.timer.expired() else dive(relaxation, relaxed)
        for guide in guides:
            if best is None or best.value > enough:
                best = _better(best, follow(relaxation, relaxed, guide))
        return turn_idle(relaxation, best) if best and best.value > enough else best

    def _branched(
        self,
        relaxed: Vertex,
        best: Vertex,
        bound: float,
        broken: Flags,
        gap: float,
        nodes: int,
        thorough: bool,
    ) -> tuple[Vertex, float]:
        relaxation, rules, formulation = self.relaxation, self.relaxation.rules, self.formulation
        integer = np.zeros_like(broken)
        while best.value > bound + gap and not self.timer.expired():
            # A rule held in one step tends to break in the next, so take the whole day's.
            integer |= np.isin(rules.group, rules.group[broken])
            relaxation.commit(None)
            found = branch(
                relaxation,
                np.flatnonzero(integer),
                best,
                gap=gap,
                nodes=nodes,
                seconds=self.timer.left_s,
                thorough=thorough,
            )
            bound = max(bound, found.bound)
            if not found.finished:
                self.timer.expired()
            if found.vertex is None:
                break
            # Solved again as a linear program, since integers are only nearly whole.
            guide = formulation.power(found.vertex.x)
            if formulation.groups:
                exact = self._as_committed([guide], gap / 10)
            else:
                exact = follow(relaxation, relaxed, guide)
            best = _better(best, exact) or best
            if not (broken := rules.broken(found.vertex.x) & ~integer).any():
                break
        return best, bound

    def keep(self, minima: dict[Miss, float]) -> None:
        """Hold these figures to their minima from now on, and free the others."""
        order = miss_order(self.case)
        self._kept = {
            name: least
            for name, least in minima.items()
            if name in order and least > 0 and name not in _PEAKS
        }
        most = {name: 0.0 if minima.get(name) == 0 else np.inf for name in order}
        for peak, name in _PEAKS.items():
            if peak in order:
                most[name] = min(most[name], minima.get(peak, np.inf))
                del most[peak]
        for name, limit in most.items():
            self.relaxation.limit(name, limit)

    def _find_minima(self) -> Minima:
        """On most days one solve shows that all are 0."""
        case, order = self.case, miss_order(self.case)
        self.keep(dict.fromkeys(order, 0.0))
        self.pose({"cost": 1}, {})
        if ordinary := self._attempt([], Effort(gap=np.inf), capped=False):
            return _minima(dict.fromkeys(order, 0.0), ordinary.power)
        # Units on their lowest paths and the rest idle: poor, but within every limit.
        feasible = np.maximum(case.floor_mw, 0)
        search = Program(
            case, self.timer, _minima_of(case, feasible), Formulation(case, peaks=True)
        )
        search._finds_minima = True
        values: dict[Miss, float] = {}
        search.keep(values)
        # Nearly the order itself, so that a run that has no time to branch still serves the load.
        weights: Weights = {name: _RANK_WEIGHT**rank for rank, name in enumerate(order[::-1])}
        feasible = search.least(weights, {}, [feasible]).power
        for name in order:
            least = float(miss(case, name, feasible))
            if least > _NOTHING:
                found = search.least({name: 1}, {}, [feasible], _MINIMA)
                self.minima_proven &= found.value - found.bound <= 2 * _MINIMA.insist_above
                feasible, least = found.power, found.value
            values[name] = least if least > _NOTHING else 0.0
            search.keep(values)
        self.mixed |= search.mixed
        return _minima(values, feasible)


def _minima(values: dict[Miss, float], feasible: Floats) -> Minima:
    others = {name: least for name, least in values.items() if name not in _RELEASED}
    shortfall = values.get("shortfall", values.get("unserved", 0) + values.get("surplus", 0))
    return Minima(shortfall, values["storage_miss"], feasible, others)


def _minima_of(case: Case, power: Floats) -> Minima:
    """The figures of one schedule, as if they were the least."""
    return _minima({name: float(miss(case, name, power)) for name in miss_order(case)}, power)


def _better(a: Vertex | None, b: Vertex | None) -> Vertex | None:
    return min(filter(None, (a, b)), key=lambda vertex: vertex.value, default=None)
