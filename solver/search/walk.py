"""Rolling repair in one pass: the four stages inside each step, forward through the day.

Each step starts from a repaired step before it, so no stage undoes another, and the
imbalance is closed in merit order instead of a fixed one.
"""

from dataclasses import replace

import numpy as np

from solver.case import Case, Floats
from solver.evaluate import Minima, imbalance, storage_level, stored_mwh
from solver.search.repair import power_for


class Walk:
    """Follows wished-for schedules as closely as the limits allow."""

    def __init__(self, case: Case, minima: Minima) -> None:
        self.case = case = _held_where_unbalanced(case, minima.witness)
        self.served_mw = minima.witness.sum(axis=0)
        """The load less the shortfall that cannot be avoided."""
        target = np.minimum(case.final_mwh, storage_level(case, minima.witness)[:, -1])
        self.lowest_mwh = self._levels_to_end_at(target, case.ceiling_mw, minima.witness)
        """The level below which a storage can no longer cover a peak or end on target."""
        self._highest_mwh = self._levels_to_end_at(case.max_mwh, case.floor_mw, minima.witness)
        """The level above which it has no room left for what it must take in later."""
        floor = case.floor_mw[case.units]
        later = floor.sum(axis=1, keepdims=True) - floor.cumsum(axis=1)
        self._spendable_mw = case.budget_mwh[:, None] / case.dt - later
        self._limited = np.flatnonzero(np.isfinite(case.budget_mwh))

    def follow(self, wish: Floats, price: Floats) -> Floats:
        """Schedules near `wish`. The cheapest by `price` rises first, the dearest falls first."""
        case, (count, sources, _) = self.case, wish.shape
        units, storages = case.units, case.storages
        # Steps first, so that each step's slice is contiguous.
        power = np.ascontiguousarray(wish.transpose(2, 0, 1))
        raising, lowering = price.transpose(2, 0, 1).copy(), -price.transpose(2, 0, 1)
        raising[..., storages] = lowering[..., storages] = np.inf
        offsets = np.arange(count)[:, None] * sources
        rise_order, fall_order = (
            key.argsort(kind="stable") + offsets for key in (raising, lowering)
        )
        level = np.tile(case.initial_mwh, (count, 1))
        spent = np.zeros((count, len(self._limited)))
        low, high = np.empty((2, count, sources))
        for t, now in enumerate(power):
            low[:], high[:] = case.floor_mw[:, t], case.ceiling_mw[:, t]
            if t:
                before = power[t - 1][:, units]
                np.maximum(low[:, units], before - case.fall_mw[:, t], out=low[:, units])
                np.minimum(high[:, units], before + case.rise_mw[:, t], out=high[:, units])
            self._keep_budget(t, spent, low, high)
            self._keep_storage_level(t, level, low[:, storages], high[:, storages])
            np.minimum(np.maximum(now, low), high, out=now)
            self._leave_zones(now, low, high)
            gap = (self.served_mw[t] - now.sum(axis=1))[:, None]
            if abs(gap).max() > 1e-9:
                order = np.where(gap > 0, rise_order[t], fall_order[t])
                room = np.where(gap > 0, high - now, now - low).take(order)
                ahead = room.cumsum(axis=1) - room
                now.reshape(-1)[order] += np.sign(gap) * np.clip(abs(gap) - ahead, 0, room)
            spent += now[:, self._limited]
            level += stored_mwh(case, now[:, storages, None])[..., 0]
        return np.ascontiguousarray(power.transpose(1, 2, 0))

    def _keep_budget(self, t: int, spent: Floats, low: Floats, high: Floats) -> None:
        case, rows = self.case, self._limited
        if not len(rows):
            return
        floor = case.floor_mw[rows, t]
        spare = np.maximum(self._spendable_mw[rows, t] - spent - floor, 0)
        if t + 1 < case.steps:
            # Coming down from e above the floor, by f a step, takes n more steps and
            # (n + 1) * (e - f * n / 2) in all.
            fall = np.clip(case.fall_mw[rows, t + 1], 1e-9, 1e9)
            tail = np.minimum((np.sqrt(1 + 8 * spare / fall) - 1) // 2, case.steps - 1 - t)
            spare = spare / (tail + 1) + fall * tail / 2
        high[:, rows] = np.maximum(np.minimum(high[:, rows], floor + spare), low[:, rows])

    def _keep_storage_level(self, t: int, level: Floats, low: Floats, high: Floats) -> None:
        case = self.case
        to_full = power_for(case, self._highest_mwh[:, t] - level)
        to_lowest = power_for(case, self.lowest_mwh[:, t] - level)
        np.minimum(np.maximum(to_full, low), high, out=low)
        np.minimum(np.maximum(to_lowest, low), high, out=high)

    def _leave_zones(self, now: Floats, low: Floats, high: Floats) -> None:
        """Move to the nearer edge that is in reach, and stay on that side for this step."""
        for row, bottom, top in self.case.zones:
            nearer_top = now[:, row] > (bottom + top) / 2
            above = (low[:, row] > bottom) | (nearer_top & (high[:, row] >= top))
            low[above, row] = np.maximum(low[above, row], top)
            high[~above, row] = np.minimum(high[~above, row], bottom)
            high[:, row] = np.maximum(high[:, row], low[:, row])
            now[:, row] = np.clip(now[:, row], low[:, row], high[:, row])

    def _levels_to_end_at(self, end_mwh: Floats, others_mw: Floats, witness: Floats) -> Floats:
        """The levels that lead to `end_mwh` with the other sources at a limit in every step.

        Storages share by size what the others add there to a schedule that is known to work.
        """
        case, storages = self.case, self.case.storages
        added_mw = np.delete(others_mw - witness, storages, axis=0).sum(axis=0)
        size = case.max_mwh - case.min_mwh + 1e-9
        power = witness[storages] - added_mw * (size / size.sum())[:, None]
        gain = stored_mwh(case, np.clip(power, case.floor_mw[storages], case.ceiling_mw[storages]))
        levels, level = np.empty(gain.shape), end_mwh
        for t in reversed(range(case.steps)):
            levels[:, t] = np.clip(level, case.min_mwh, case.max_mwh)
            level = levels[:, t] - gain[:, t]
        return levels


def _held_where_unbalanced(case: Case, witness: Floats) -> Case:
    """In a step of shortfall every source is at some limit, which a walk must see coming."""
    held = imbalance(case, witness) != 0
    if not held.any():
        return case
    floor, ceiling = (np.where(held, witness, mw) for mw in (case.floor_mw, case.ceiling_mw))
    low, high, rise, fall = floor[case.units], ceiling[case.units], case.rise_mw, case.fall_mw
    for t in range(1, case.steps):
        low[:, t] = np.maximum(low[:, t], low[:, t - 1] - fall[:, t])
        high[:, t] = np.minimum(high[:, t], high[:, t - 1] + rise[:, t])
    for t in reversed(range(1, case.steps)):
        low[:, t - 1] = np.maximum(low[:, t - 1], low[:, t] - rise[:, t])
        high[:, t - 1] = np.minimum(high[:, t - 1], high[:, t] + fall[:, t])
    return replace(case, floor_mw=floor, ceiling_mw=np.maximum(ceiling, floor))
