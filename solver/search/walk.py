"""Rolling repair in one pass: the four stages inside each step, forward through the day.

Each step starts from a repaired step before it, so no stage undoes another, and the
imbalance is closed in merit order instead of a fixed one.
"""

from dataclasses import replace

import numpy as np

from solver.case import Case, Floats
from solver.evaluate import Minima, imbalance
from solver.limits.storage import power_for, storage_level, stored_mwh
from solver.limits.units import narrow_by_ramps, ramp_window


class Walk:
    """Follows target schedules as closely as the limits allow."""

    def __init__(self, case: Case, minima: Minima) -> None:
        self.case = case = _held_where_unbalanced(case, minima.feasible_schedule)
        self.served_mw = minima.feasible_schedule.sum(axis=0)
        """The load less the shortfall that cannot be avoided."""
        target = np.minimum(case.final_mwh, storage_level(case, minima.feasible_schedule)[:, -1])
        self.lowest_mwh = self._levels_to_end_at(target, case.ceiling_mw, minima.feasible_schedule)
        """The level below which a storage can no longer cover a peak or end on target."""
        self._highest_mwh = self._levels_to_end_at(
            case.max_mwh, case.floor_mw, minima.feasible_schedule
        )
        """The level above which it has no room left for what it must take in later."""
        floor = case.floor_mw[case.units]
        later = floor.sum(axis=1, keepdims=True) - floor.cumsum(axis=1)
        self._spendable_mw = case.budget_mwh[:, None] / case.dt - later
        self._limited = np.flatnonzero(np.isfinite(case.budget_mwh))
        off = [(row, 0.0, case.switch_mw[row, 0]) for row in case.commitment.rows.tolist()]
        self._zones = [*off, *case.zones]
        """Where starts cost nothing, the gap between off and a unit's minimum is one more zone."""

    def follow(self, wish: Floats, price: Floats) -> Floats:
        """The released name of `repair`."""
        return self.repair(wish, price)

    def repair(self, target_mw: Floats, price: Floats) -> Floats:
        """Schedules near the target. The cheapest source rises first, the dearest falls first."""
        case, (count, sources, _) = self.case, target_mw.shape
        units, storages = case.units, case.storages
        # Steps first, so that each step's slice is contiguous.
        power = np.ascontiguousarray(target_mw.transpose(2, 0, 1))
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
                lowest, highest = ramp_window(case, t, power[t - 1][:, units])
                np.maximum(low[:, units], lowest, out=low[:, units])
                np.minimum(high[:, units], highest, out=high[:, units])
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
        for row, bottom, top in self._zones:
            nearer_top = now[:, row] > (bottom + top) / 2
            above = (low[:, row] > bottom) | (nearer_top & (high[:, row] >= top))
            low[above, row] = np.maximum(low[above, row], top)
            high[~above, row] = np.minimum(high[~above, row], bottom)
            high[:, row] = np.maximum(high[:, row], low[:, row])
            now[:, row] = np.clip(now[:, row], low[:, row], high[:, row])

    def _levels_to_end_at(self, end_mwh: Floats, others_mw: Floats, feasible: Floats) -> Floats:
        """The levels that lead to `end_mwh` with the other sources at a limit in every step.

        Storages share by size what the others add there to a schedule that is known to work.
        """
        case, storages = self.case, self.case.storages
        added_mw = np.delete(others_mw - feasible, storages, axis=0).sum(axis=0)
        size = case.max_mwh - case.min_mwh + 1e-9
        power = feasible[storages] - added_mw * (size / size.sum())[:, None]
        gain = stored_mwh(case, np.clip(power, case.floor_mw[storages], case.ceiling_mw[storages]))
        levels, level = np.empty(gain.shape), end_mwh
        for t in reversed(range(case.steps)):
            levels[:, t] = np.clip(level, case.min_mwh, case.max_mwh)
            level = levels[:, t] - gain[:, t]
        return levels


def _held_where_unbalanced(case: Case, feasible: Floats) -> Case:
    """In a step of shortfall every source is at some limit, which a walk must see coming."""
    held = imbalance(case, feasible) != 0
    if not held.any():
        return case
    floor, ceiling = (np.where(held, feasible, mw) for mw in (case.floor_mw, case.ceiling_mw))
    narrow_by_ramps(case, floor[case.units], ceiling[case.units])
    return replace(case, floor_mw=floor, ceiling_mw=np.maximum(ceiling, floor))
