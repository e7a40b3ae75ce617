"""Price genes, and the merit-order decoder that turns them into schedules.

Genes lie in 0..1: a price of risk (log scale), the share of each energy budget to plan
with, and each storage's power by hour.
"""

import numpy as np

from solver.case import Floats
from solver.evaluate import headroom
from solver.search.merit import MeritStack, export_value
from solver.search.repair import within_levels
from solver.search.walk import Walk

_BUDGET_SHARE = (0.85, 1.03)
_STORAGE_GENE = np.array([0.0, 0.1, 0.42, 0.58, 0.9, 1.0])
_STORAGE_SHARE = np.array([-1.0, -1.0, 0.0, 0.0, 1.0, 1.0])
"""Full charge, idle and full discharge each have a stretch of the gene, as optima lie there."""
_RESERVE_REACH = 0.3 * 0.5 ** np.arange(6)
"""How far each pass may move a source, as a share of the widest range."""


class Decoder:
    """Decodes a whole population at once."""

    def __init__(self, walk: Walk) -> None:
        self._case = case = walk.case
        self._walk = walk
        self._limited = np.flatnonzero(np.isfinite(case.budget_mwh))
        self._hour = (np.arange(case.steps) * case.dt + 1e-9).astype(int)
        self._by_reserve = case.plant.risk_model == "reserve"
        storages = len(case.initial_mwh)
        self._storage_shape = (storages, self._hour[-1] + 1)
        sizes = [1, len(self._limited), storages * (self._hour[-1] + 1)]
        self._splits = np.cumsum(sizes)[:-1]
        self.gene_count = int(sum(sizes))
        self._log_prices = self._risk_price_range()

    def decode(self, genes: Floats) -> Floats:
        """Schedules that keep every limit, unless a step cannot be balanced."""
        case = self._case
        risk_gene, budget_genes, storage_genes = np.split(genes, self._splits, axis=1)
        weight = np.exp(np.interp(risk_gene, (0, 1), self._log_prices))[..., None]
        budgets = np.interp(budget_genes, (0, 1), _BUDGET_SHARE) * case.budget_mwh[self._limited]
        target_mw = np.zeros((len(genes), *case.floor_mw.shape))
        target_mw[:, case.storages] = self._storage_power(storage_genes)
        rate = np.zeros(target_mw.shape) + case.exposure_per_mwh[:, None] * (not self._by_reserve)
        shadow = self._stacked(target_mw, weight * rate, budgets)
        # Reserve risk depends on the dispatch itself, so close in on it in ever smaller moves.
        widest = (case.ceiling_mw - case.floor_mw).max() + 1e-9
        for reach_mw in _RESERVE_REACH * widest if self._by_reserve else ():
            rate = self._marginal_reserve_risk(target_mw, reach_mw)
            shadow = self._stacked(target_mw, weight * rate, budgets, reach_mw)
        price = case.feed_price + weight * rate
        price[:, self._limited] += shadow[..., None]
        price[:, -1] = np.where(
            target_mw[:, -1] < 0, export_value(case, weight * rate), price[:, -1]
        )
        return self._walk.repair(target_mw, price)

    def encode(self, power: Floats, risk_price: float) -> Floats:
        """Genes that decode to something near a given schedule."""
        case = self._case
        genes = np.full(self.gene_count, 0.5)
        risk_gene, budget_genes, storage_genes = np.split(genes, self._splits)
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
        risk_gene, _, storage_genes = np.split(genes, self._splits, axis=1)
        risk_gene[:, 0] = np.linspace(0, 1, size)
        storage_genes[random.random(storage_genes.shape) < random.random((size, 1)) + 0.3] = 0.5
        if self._by_reserve:  # a charged storage is reserve, so let some charge first
            hour = np.tile(np.arange(self._storage_shape[1]), self._storage_shape[0])
            storage_genes[hour < random.integers(-4, 5, (size, 1))] = 0.0
        return genes

    def _stacked(
        self, target_mw: Floats, risk_price: Floats, budgets_mwh: Floats, reach_mw: float = np.inf
    ) -> Floats:
        """Dispatch units and grid in `target_mw`, within reach of it; gives the shadow prices."""
        case = self._case
        floor = np.maximum(target_mw - reach_mw, case.floor_mw)
        ceiling = np.minimum(target_mw + reach_mw, case.ceiling_mw)
        demand = self._walk.served_mw - target_mw[:, case.storages].sum(axis=1)
        stack = MeritStack(case, risk_price, demand, floor, ceiling)
        shadow = stack.ration(self._limited, budgets_mwh)
        target_mw[:, case.units], target_mw[:, -1] = stack.dispatch()
        return shadow

    def _marginal_reserve_risk(self, power: Floats, blur_mw: float) -> Floats:
        """What one more MWh of each source adds to the risk, with its kinks rounded off."""
        case, room = self._case, headroom(self._case, power)
        lost = power + room - room.sum(axis=1, keepdims=True)
        own = case.failure_probability[:, None] * np.clip(0.5 + lost / blur_mw, 0, 1)
        spends_headroom = np.ones(power.shape)
        spare = (case.upper_mw - power)[:, case.units] - case.response_mw[:, None]
        offers = (case.response_mw > 0)[:, None]
        spends_headroom[:, case.units] = np.clip(0.5 - spare / blur_mw, 0, 1) * offers
        return np.asarray(own + spends_headroom * (own.sum(axis=1, keepdims=True) - own))

    def _storage_power(self, genes: Floats) -> Floats:
        case = self._case
        hourly = np.interp(genes, _STORAGE_GENE, _STORAGE_SHARE)
        share = hourly.reshape(len(genes), *self._storage_shape)[..., self._hour]
        limit = np.where(share > 0, case.ceiling_mw[case.storages], -case.floor_mw[case.storages])
        return within_levels(case, share * limit, self._walk.lowest_mwh)

    def _risk_price_range(self) -> Floats:
        """From where risk only breaks ties to where cost only does."""
        case = self._case
        rates = case.risk_per_mwh
        steps = np.diff(np.unique(np.r_[0, rates]))
        if not len(steps):
            return np.array([0.0, 1.0])
        spread = np.ptp(np.r_[case.feed_price.ravel(), case.draw_price[-1], 0]) or 1.0
        finest = max(steps.min(), rates.max() / 1000)
        return np.log([spread / rates.max() / 2000, spread / finest * 5])
