"""Crossover by time windows: ways through a day that change between known schedules.

Steps far apart hardly affect each other, so what one schedule does well in the morning and
another in the evening can be joined, and the result foreseen without a dispatch.
"""

from collections.abc import Sequence
from random import Random

import numpy as np

from solver.case import Case, Flags, Floats, Indices
from solver.evaluate import step_cost, step_risk, storage_level
from solver.front import Point, area_added


class Splicer:
    """Joins parts of some schedules. It gives commitments, and their foreseen cost and risk."""

    def __init__(self, case: Case, donors: Sequence[Point], random: Random) -> None:
        commitment, power = case.commitment, np.array([donor.power for donor in donors])
        self._on, self._steps = commitment.on(power), np.arange(case.steps)
        self._cost, self._risk = step_cost(case, power), step_risk(case, power)
        stored = storage_level(case, power).sum(axis=1).T[:-1]
        lacking = stored[:, :, None] - stored[:, None]
        own_starts = commitment.start_costs(self._on).sum(axis=1).T[1:, :, None]
        self._join = _start_costs(case, self._on) - own_starts
        """By step after the first, donor from then on, and donor before: what a join adds."""
        # What stored energy is worth at a join is not known, so each generation guesses anew.
        worth = np.where(lacking > 0, random.uniform(0.8, 1.5), random.uniform(0, 0.8))
        self._join += lacking * worth * _price_of_energy(case)
        self._join[:, range(len(donors)), range(len(donors))] = 0

    def best_at(self, prices: Sequence[float]) -> tuple[Flags, Floats]:
        """For each price of risk the best way, with any number of joins: a shortest path."""
        money = self._cost + np.array(prices)[:, None, None] * self._risk
        total, came_from = money[..., 0], []
        for t, join in enumerate(self._join, 1):
            reached = total[:, None] + join
            came_from.append(reached.argmin(axis=-1))
            total = reached.min(axis=-1) + money[..., t]
        path = [total.argmin(axis=-1)]
        for earlier in reversed(came_from):
            path.append(earlier[range(len(prices)), path[-1]])
        return self._along(np.array(path[::-1]).T)

    def in_gaps(self, front: Sequence[Point], count: int) -> tuple[Flags, Floats]:
        """With one join, the way that adds most in each of `count` stretches of the front."""
        cost, risk = _with_one_join(self._cost) + self._join, _with_one_join(self._risk)
        added = area_added(front, cost, risk)
        step, later, earlier = at = np.nonzero(added)
        along = (cost[at] - front[0].cost) * (front[0].risk - front[-1].risk)
        along += (front[0].risk - risk[at]) * (front[-1].cost - front[0].cost)
        best_first = np.argsort(-added[at], kind="stable")
        edges = np.linspace(along.min(initial=0), along.max(initial=0), count, endpoint=False)
        best = best_first[np.unique(edges.searchsorted(along[best_first]), return_index=True)[1]]
        after = self._steps > step[best, None]
        return self._along(np.where(after, later[best, None], earlier[best, None]))

    def _along(self, paths: Indices) -> tuple[Flags, Floats]:
        steps = self._steps
        joins = self._join[steps[:-1], paths[:, 1:], paths[:, :-1]].sum(axis=-1)
        figures = self._cost[paths, steps].sum(-1) + joins, self._risk[paths, steps].sum(-1)
        return self._on[paths, :, steps].swapaxes(1, 2), np.column_stack(figures)


def _price_of_energy(case: Case) -> float:
    """What a MWh from the committable units costs on average."""
    rows = case.commitment.rows
    fuel = sum(one.price.mean() * one.per_mwh.mean() for one in case.fuels if one.row in rows)
    return float(case.feed_price[rows].mean() + fuel / len(rows))


def _with_one_join(by_step: Floats) -> Floats:
    so_far = by_step.cumsum(axis=-1).T
    return np.asarray((so_far[-1] - so_far[:-1])[:, :, None] + so_far[:-1, None])


def _start_costs(case: Case, on: Flags) -> Floats:
    """Of going on with each donor after each other; infinite against a minimum time."""
    commitment, steps = case.commitment, np.arange(case.steps)
    before, hours = commitment.history(on)
    least_h = np.where(before, commitment.min_up_h, commitment.min_down_h)
    owed_steps = (least_h - hours) / case.dt - 1e-6
    ends = np.where(on != np.roll(on, -1, axis=-1), steps + 1, np.inf)
    ends[..., -1] = np.inf
    lasts_steps = np.minimum.accumulate(ends[..., ::-1], axis=-1)[..., ::-1] - steps
    costs = np.empty((case.steps - 1, len(on), len(on)))
    for t in steps[1:]:
        now, then = on[..., t], before[..., t]
        lasts = lasts_steps[:, None, :, t]
        too_soon = np.where(now[:, None] == then, lasts, 0) < owed_steps[..., t]
        starts = (now * commitment.start_cost[:, 0]) @ ~then.T
        costs[t - 1] = np.where(too_soon.any(axis=-1), np.inf, starts)
    return costs
