"""The best valid schedules seen so far, and the blends that fill the space between them."""

from collections.abc import Sequence

import numpy as np

from solver.case import Case, Floats
from solver.evaluate import Minima, step_cost, step_risk, violation
from solver.front import Origin, Point, corners, efficient, objectives, scaled, thinned
from solver.search.walk import Walk


class Archive:
    """A front that takes in whatever is valid and not dominated."""

    def __init__(self, case: Case, minima: Minima, capacity: int, seeds: Sequence[Point]) -> None:
        self.case, self.minima, self._capacity = case, minima, capacity
        self.front = efficient(seeds)

    def offer(self, power: Floats, origin: Origin) -> tuple[Floats, Floats]:
        """Evaluate schedules and keep the good ones; gives objectives and violation."""
        cost = step_cost(self.case, power).sum(axis=-1)
        risk = step_risk(self.case, power).sum(axis=-1)
        broken = violation(self.case, self.minima, power)
        # A quick first sieve: the least risk already known at each newcomer's cost.
        known = objectives(self.front)
        to_beat = np.r_[np.inf, known[:, 1]][np.searchsorted(known[:, 0], cost, side="right")]
        new = [
            Point(power[i].copy(), float(cost[i]), float(risk[i]), origin)
            for i in np.flatnonzero((broken == 0) & (risk < to_beat))
        ]
        self.add(new)
        return np.column_stack([cost, risk]), broken

    def add(self, points: Sequence[Point]) -> None:
        """Take in points that are known to be valid."""
        if points:
            front = efficient([*self.front, *points])
            seeds = {member for member in front if member.origin == "exact"}
            self.front = thinned(front, self._capacity, keep=seeds)

    def blend(self, walk: Walk | None, between: Sequence[Point], count: int) -> None:
        """Offer about `count` mixtures of neighbouring corners, repaired by any `walk`.

        On a linear day every such mixture is valid and lies on the line between the two.
        """
        hull = corners(between)
        if len(hull) < 2:
            return
        # Spacing by the root of a span's area covers the most area with a given count.
        lengths = np.sqrt(abs(np.diff(scaled(hull), axis=0).prod(axis=1)))
        marks = np.r_[0, lengths.cumsum()]
        at = np.interp(np.linspace(0, marks[-1], count)[1:-1], marks, np.arange(len(hull)))
        left = np.minimum(at.astype(int), len(hull) - 2)
        powers, share = np.array([member.power for member in hull]), (at - left)[:, None, None]
        mixed = powers[left] + share * (powers[left + 1] - powers[left])
        if walk and (invalid := violation(self.case, self.minima, mixed) > 0).any():
            cost_step, risk_step = np.diff(objectives(hull), axis=0)[left[invalid]].T
            risk_price = (-cost_step / risk_step)[:, None] * self.case.exposure_per_mwh
            mixed[invalid] = walk.repair(
                mixed[invalid], self.case.feed_price + risk_price[..., None]
            )
        self.offer(mixed, "blended")
