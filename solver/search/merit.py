"""Every step filled in merit order as if there were no ramps, for a whole population."""

import numpy as np

from solver.case import Case, Floats, Indices


class MeritStack:
    """Its blocks are the units above their floors, giving up export, import, and unserved load.

    What it is given and gives is (individuals, sources, steps); inside, arrays are
    (individuals, steps, blocks). Storages are not dispatched: `demand_mw` is net of them.
    """

    def __init__(
        self, case: Case, risk_price: Floats, demand_mw: Floats, floor: Floats, ceiling: Floats
    ) -> None:
        self._case, self._floor, units = case, floor, case.units
        self._need = (demand_mw - floor[:, units].sum(axis=1) - floor[:, -1])[..., None]
        price = case.feed_price + risk_price
        export_price = np.minimum(export_value(case, risk_price), price[:, -1])
        last_resort = np.full(demand_mw.shape, 4 * max(abs(price).max(), abs(export_price).max()))
        self._price = np.dstack(
            [price[:, units].swapaxes(1, 2), export_price, price[:, -1], last_resort + 1]
        )
        span, idle = ceiling - floor, np.clip(0, floor[:, -1], ceiling[:, -1])
        tie = idle - floor[:, -1], ceiling[:, -1] - idle
        self._span = np.dstack([span[:, units].swapaxes(1, 2), *tie, abs(self._need) + 1])
        self._width = self._span.copy()
        offsets = np.arange(demand_mw.size).reshape(self._need.shape) * self._price.shape[-1]
        self._order = self._price.argsort(kind="stable") + offsets

    def ration(self, rows: Indices, budgets_mwh: Floats) -> Floats:
        """Narrow budgeted units to the steps where they displace most; give their shadow prices."""
        case = self._case
        spare = np.maximum(budgets_mwh / case.dt - self._floor[:, rows].sum(axis=-1), 0)
        evenly = spare / np.maximum(self._span[..., rows].sum(axis=1), 1e-9)
        self._width[..., rows] *= np.minimum(evenly, 1)[:, None]
        shadow, ranked_price = np.zeros(spare.shape), self._price.take(self._order)
        individuals = np.arange(len(spare))[:, None]
        for column in [*range(len(rows))] * min(len(rows), 2):
            row = rows[column]
            self._width[..., row] = 0
            width = self._width.take(self._order)
            top = width.cumsum(axis=-1)
            reach = self._need - self._span[..., row, None]
            displaced = np.maximum(np.minimum(top, self._need) - np.maximum(top - width, reach), 0)
            gain = (ranked_price - self._price[..., row, None]).reshape(len(spare), -1)
            amount = np.where(gain >= 0, displaced.reshape(gain.shape), 0)
            shadow[:, column] = _marginal_gain(gain, amount, spare[:, column], individuals)
            clear, tied = gain > shadow[:, [column]], gain == shadow[:, [column]]
            left = spare[:, column] - (amount * clear).sum(axis=1)
            share = np.clip(left / np.maximum((amount * tied).sum(axis=1), 1e-9), 0, 1)
            taken = amount * (clear + tied * share[:, None])
            self._width[..., row] = taken.reshape(displaced.shape).sum(axis=-1)
        return shadow

    def dispatch(self) -> tuple[Floats, Floats]:
        """The units' power, and the grid's."""
        case, width = self._case, self._width.take(self._order)
        used = np.empty(width.size)
        used[self._order] = np.clip(self._need - (width.cumsum(axis=-1) - width), 0, width)
        by_block = used.reshape(width.shape).swapaxes(1, 2)
        units = self._floor[:, case.units] + by_block[:, case.units]
        return units, self._floor[:, -1] + by_block[:, -3] + by_block[:, -2]


def export_value(case: Case, risk_price: Floats) -> Floats:
    """What a MWh exported is worth. Under the reserve model it is also headroom on the tie."""
    frees_headroom = case.plant.risk_model == "reserve"
    return np.asarray(case.draw_price[-1] + risk_price[:, -1] * frees_headroom)


def _marginal_gain(gain: Floats, amount: Floats, budget: Floats, rows: Indices) -> Floats:
    """The gain of the block in which a budget, spent on the best blocks first, runs out."""
    best_first = np.argsort(-gain, axis=1)
    over = amount[rows, best_first].cumsum(axis=1) > budget[:, None]
    last = best_first[rows, over.argmax(axis=1, keepdims=True)]
    return np.where(over[:, -1], gain[rows, last][:, 0], 0.0)
