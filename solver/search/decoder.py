"""Price genes, and the merit-order decoder that turns them into schedules.

Genes lie in 0..1: a price of risk (log scale), the share of each energy budget to plan
with, each storage's power by hour, and under the reserve model what each source's output
and headroom are taken to be worth.
"""

import numpy as np

from solver.case import Case, Floats, Indices
from solver.search.repair import within_levels
from solver.search.walk import Walk

_BUDGET_SHARE = (0.85, 1.03)
_STORAGE_GENE = np.array([0.0, 0.1, 0.42, 0.58, 0.9, 1.0])
_STORAGE_SHARE = np.array([-1.0, -1.0, 0.0, 0.0, 1.0, 1.0])
"""Full charge, idle and full discharge each have a stretch of the gene, as optima lie there."""


class Decoder:
    """Decodes a whole population at once."""

    def __init__(self, case: Case, walk: Walk) -> None:
        self._case, self._walk = case, walk
        self._limited = np.flatnonzero(np.isfinite(case.budget_mwh))
        self._hour = (np.arange(case.steps) * case.dt + 1e-9).astype(int)
        self._by_reserve = case.plant.risk_model == "reserve"
        sources, storages = len(case.floor_mw), len(case.initial_mwh)
        self._storage_shape = (storages, self._hour[-1] + 1)
        sizes = [1, len(self._limited), storages * (self._hour[-1] + 1), sources * self._by_reserve]
        self._splits = np.cumsum(sizes)[:-1]
        self.gene_count = int(sum(sizes))
        self._log_prices = self._risk_price_range()

    def decode(self, genes: Floats) -> Floats:
        """Schedules that keep every limit, unless a step cannot be balanced."""
        case = self._case
        risk_gene, budget_genes, storage_genes, source_genes = np.split(genes, self._splits, axis=1)
        rate = (
            source_genes * case.failure_probability.max()
            if self._by_reserve
            else case.exposure_per_mwh
        )
        risk_price = np.exp(np.interp(risk_gene, (0, 1), self._log_prices))
        price = case.feed_price + (risk_price * rate)[..., None]
        wish = np.zeros(price.shape)
        wish[:, case.storages] = self._storage_power(storage_genes)
        stack = _MeritStack(case, price, self._walk.served_mw - wish.sum(axis=1))
        shares = np.interp(budget_genes, (0, 1), _BUDGET_SHARE)
        shadow = stack.ration(self._limited, shares * case.budget_mwh[self._limited])
        wish[:, case.units], wish[:, -1] = stack.dispatch()
        price[:, self._limited] += shadow[..., None]
        price[:, -1] = np.where(wish[:, -1] < 0, case.draw_price[-1], price[:, -1])
        return self._walk.follow(wish, price)

    def encode(self, power: Floats, risk_price: float) -> Floats:
        """Genes that decode to something near a given schedule."""
        case = self._case
        genes = np.full(self.gene_count, 0.5)
        risk_gene, budget_genes, storage_genes, _ = np.split(genes, self._splits)
        risk_gene[:] = np.interp(np.log(max(risk_price, 1e-300)), self._log_prices, (0, 1))
        budget_genes[:] = np.interp(1, _BUDGET_SHARE, (0, 1))
        output = power[case.storages]
        limit = np.where(output > 0, case.ceiling_mw[case.storages], -case.floor_mw[case.storages])
        steps = np.bincount(self._hour)
        share = np.add.reduceat(output / np.maximum(limit, 1e-9), steps.cumsum() - steps, axis=1)
        storage_genes[:] = np.interp(share / steps, _STORAGE_SHARE, _STORAGE_GENE).ravel()
        return genes

    def first_population(self, size: int, random: np.random.Generator) -> Floats:
        """Prices of risk across their range; storages mostly idle, which is mostly valid."""
        genes = random.random((size, self.gene_count))
        risk_gene, _, storage_genes, _ = np.split(genes, self._splits, axis=1)
        risk_gene[:, 0] = np.linspace(0, 1, size)
        storage_genes[random.random(storage_genes.shape) < random.random((size, 1)) + 0.3] = 0.5
        return genes

    def _storage_power(self, genes: Floats) -> Floats:
        case = self._case
        hourly = np.interp(genes, _STORAGE_GENE, _STORAGE_SHARE)
        share = hourly.reshape(len(genes), *self._storage_shape)[..., self._hour]
        limit = np.where(share > 0, case.ceiling_mw[case.storages], -case.floor_mw[case.storages])
        return within_levels(case, share * limit, self._walk.lowest_mwh)

    def _risk_price_range(self) -> Floats:
        """From where risk only breaks ties to where cost only does."""
        case = self._case
        rates = case.failure_probability if self._by_reserve else case.exposure_per_mwh
        steps = np.diff(np.unique(np.r_[0, rates]))
        if not len(steps):
            return np.array([0.0, 1.0])
        spread = np.ptp(np.r_[case.feed_price.ravel(), case.draw_price[-1], 0]) or 1.0
        finest = max(steps.min(), rates.max() / 1000)
        return np.log([spread / rates.max() / 2000, spread / finest * 5])


class _MeritStack:
    """Every step filled in merit order as if there were no ramps.

    Its blocks are the units above their floors, giving up export, import, and unserved load.
    Arrays are (individuals, steps, blocks).
    """

    def __init__(self, case: Case, price: Floats, demand_mw: Floats) -> None:
        self._case, units, count = case, case.units, len(price)
        self._need = (demand_mw - case.floor_mw[units].sum(axis=0) - case.floor_mw[-1])[..., None]
        last_resort = np.full(
            price[:, 0].shape, 4 * abs(price).max() + abs(case.draw_price).max() + 1
        )
        export_price = np.minimum(case.draw_price[-1], price[:, -1])
        self._price = np.dstack(
            [price[:, units].swapaxes(1, 2), export_price, price[:, -1], last_resort]
        )
        plenty = np.full(case.steps, abs(self._need).max() + 1)
        span = case.ceiling_mw[units] - case.floor_mw[units]
        self._span = np.vstack([span, -case.floor_mw[-1], case.ceiling_mw[-1], plenty]).T
        self._width = np.tile(self._span, (count, 1, 1))
        blocks = self._price.shape[-1]
        offsets = np.arange(count * case.steps).reshape(count, -1, 1) * blocks
        self._order = self._price.argsort(kind="stable") + offsets

    def ration(self, rows: Indices, budgets_mwh: Floats) -> Floats:
        """Narrow budgeted units to the steps where they displace most; give their shadow prices."""
        case = self._case
        spare = np.maximum(budgets_mwh / case.dt - case.floor_mw[rows].sum(axis=1), 0)
        evenly = spare / np.maximum(self._span[:, rows].sum(axis=0), 1e-9)
        self._width[..., rows] *= np.minimum(evenly, 1)[:, None]
        shadow, ranked_price = np.zeros(spare.shape), self._price.take(self._order)
        individuals = np.arange(len(spare))[:, None]
        for column in [*range(len(rows))] * min(len(rows), 2):
            row = rows[column]
            self._width[..., row] = 0
            width = self._width.take(self._order)
            top = width.cumsum(axis=-1)
            reach = self._need - self._span[:, row, None]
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
        units = case.floor_mw[case.units] + by_block[:, case.units]
        return units, case.floor_mw[-1] + by_block[:, -3] + by_block[:, -2]


def _marginal_gain(gain: Floats, amount: Floats, budget: Floats, rows: Indices) -> Floats:
    """The gain of the block in which a budget, spent on the best blocks first, runs out."""
    best_first = np.argsort(-gain, axis=1)
    over = amount[rows, best_first].cumsum(axis=1) > budget[:, None]
    last = best_first[rows, over.argmax(axis=1, keepdims=True)]
    return np.where(over[:, -1], gain[rows, last][:, 0], 0.0)
