"""The model as a linear program, plus the either-or rules that a linear program cannot hold.

Rules and figures carry the names that they have in `solver.evaluate`.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solver.case import Case, Flags, Floats, Indices
from solver.exact.matrix import Matrix, Term

Figure = Literal["cost", "risk", "shortfall", "storage_miss", "curtailment", "movement"]
INF = np.inf


@dataclass(frozen=True)
class EitherOr:
    """Rules of the form `x[below] <= low` or `x[above] >= high`, one per entry.

    For a zone both columns are the unit's output. For a storage or the tie they are what it
    feeds and (as a negative number) what it draws, and both limits are zero.
    """

    source: Indices
    step: Indices
    group: Indices
    """The same for all steps of one zone, storage or tie."""
    below: Indices
    low: Floats
    above: Indices
    high: Floats

    def broken(self, x: Floats) -> Flags:
        """The rules that a solution breaks."""
        return np.minimum(x[self.below] - self.low, self.high - x[self.above]) > 1e-7

    def on_high_side(self, power: Floats) -> Flags:
        """The side of each rule that a schedule is on, or nearer to."""
        return power[self.source, self.step] > (self.low + self.high) / 2


class Formulation:
    """Columns, rows and figures of one case. `calm` adds movement, which doubles the rows."""

    def __init__(self, case: Case, *, calm: bool = False) -> None:
        self.case, self.matrix = case, Matrix()
        self._terms: defaultdict[Figure, list[Term]] = defaultdict(list)
        self._two_way = slice(case.units.stop, None)
        floor, ceiling = case.floor_mw, case.ceiling_mw
        self.feed = self.matrix.columns(np.maximum(floor, 0), ceiling)
        self.draw = self.matrix.columns(floor[self._two_way], 0)
        self._define_balance()
        self._define_ramps()
        self._define_energy_budget()
        self._define_storage_level()
        self._define_storage_miss()
        self._define_cost_and_curtailment()
        self._define_risk()
        self.either_or = self._define_either_or()
        if calm:
            self._define_movement()
        available_mwh = case.upper_mw[case.units][case.follows_weather].sum() * case.dt
        self.offset: defaultdict[Figure, float] = defaultdict(float)
        self.offset.update({"cost": case.idle_cost.sum(), "curtailment": available_mwh})
        self.vector = {figure: self._dense(terms) for figure, terms in self._terms.items()}

    def power(self, x: Floats) -> Floats:
        """The schedule in a solution, with the solver's rounding taken off."""
        power = x[self.feed]
        power[self._two_way] += x[self.draw]
        return np.clip(power.round(10), self.case.floor_mw, self.case.ceiling_mw) + 0.0

    def _dense(self, terms: list[Term]) -> Floats:
        vector = np.zeros(len(self.matrix.lower))
        for columns, factor in terms:
            vector[columns] += np.asarray(factor, float)
        return vector

    def _define_balance(self) -> None:
        case, zeros = self.case, np.zeros(self.case.steps)
        unserved, surplus = self.matrix.columns(zeros, INF), self.matrix.columns(zeros, INF)
        supply: list[Term] = [(self.feed, 1), (self.draw, 1), (unserved, 1), (surplus, -1)]
        self.matrix.rows(case.load_mw, supply, case.load_mw)
        self._terms["shortfall"] += [(unserved, case.dt), (surplus, case.dt)]

    def _define_ramps(self) -> None:
        case, output = self.case, self.feed[self.case.units]
        floor, ceiling = case.floor_mw[case.units], case.ceiling_mw[case.units]
        rise, fall = case.rise_mw[:, 1:], case.fall_mw[:, 1:]
        binds = (ceiling[:, 1:] - floor[:, :-1] > rise) | (ceiling[:, :-1] - floor[:, 1:] > fall)
        move: list[Term] = [(output[:, 1:][binds], 1), (output[:, :-1][binds], -1)]
        self.matrix.rows(-fall[binds], move, rise[binds])

    def _define_energy_budget(self) -> None:
        case, limited = self.case, np.isfinite(self.case.budget_mwh)
        output = self.feed[case.units][limited]
        self.matrix.rows(-INF, [(output.T, case.dt)], case.budget_mwh[limited])

    def _define_storage_level(self) -> None:
        case, zeros = self.case, np.zeros(self.draw[:-1].shape)
        start = self.matrix.columns(case.initial_mwh, case.initial_mwh)
        self._level = self.matrix.columns(case.empty_mwh[:, None] + zeros, case.full_mwh[:, None])
        self._level_before = np.column_stack([start, self._level[:, :-1]])
        self._taken = (self.feed[case.storages], case.dt / case.discharge_efficiency[:, None])
        self._given = (self.draw[:-1], case.dt * case.charge_efficiency[:, None])
        change: list[Term] = [(self._level, 1), (self._level_before, -1)]
        self.matrix.rows(zeros, [*change, self._taken, self._given], zeros)

    def _define_storage_miss(self) -> None:
        case = self.case
        at_end = self.matrix.columns(np.zeros(len(case.final_mwh)), INF)
        self.matrix.rows(case.final_mwh, [(self._level[:, -1], 1), (at_end, 1)], INF)
        astray = (case.empty_mwh < case.min_mwh) | (case.full_mwh > case.max_mwh)
        level = self._level[astray]
        zeros = np.zeros(level.shape)
        outside = self.matrix.columns(zeros, INF)
        self.matrix.rows(case.min_mwh[astray, None] + zeros, [(level, 1), (outside, 1)], INF)
        self.matrix.rows(-INF, [(level, 1), (outside, -1)], case.max_mwh[astray, None] + zeros)
        self._terms["storage_miss"] += [(at_end, 1), (outside, case.dt)]

    def _define_cost_and_curtailment(self) -> None:
        case = self.case
        self._terms["cost"] += [
            (self.feed, case.dt * case.feed_price),
            (self.draw, case.dt * case.draw_price[self._two_way]),
        ]
        self._terms["curtailment"].append((self.feed[case.units][case.follows_weather], -case.dt))

    def _define_risk(self) -> None:
        case = self.case
        if case.plant.risk_model == "exposure":
            self._terms["risk"].append((self.feed, case.dt * case.exposure_per_mwh[:, None]))
            return
        room, zeros = self._define_headroom(), np.zeros(case.steps)
        # One total per step keeps the rows linear in the number of sources.
        total = self.matrix.columns(zeros, INF)
        self.matrix.rows(zeros, [(room, 1), (total, -1)], zeros)
        for row in np.flatnonzero(case.failure_probability).tolist():
            lost = self.matrix.columns(zeros, INF)
            own = [*self._net(row, -1), (room[row], -1)]
            self.matrix.rows(zeros, [(lost, 1), (total, 1), *own], INF)
            self._terms["risk"].append((lost, case.dt * case.failure_probability[row]))
        self._terms["risk"].append((total, 0))

    def _define_headroom(self) -> Indices:
        case = self.case
        most = case.upper_mw - case.floor_mw
        most[case.units] = np.minimum(most[case.units], case.response_mw[:, None])
        room = self.matrix.columns(0, most)
        for row in np.flatnonzero(most.any(axis=1)).tolist():
            self.matrix.rows(-INF, [(room[row], 1), *self._net(row, 1)], case.upper_mw[row])
        efficiency = case.discharge_efficiency[:, None] + np.zeros(case.steps)
        usable: list[Term] = [(room[case.storages], 1), (self._level, -efficiency)]
        self.matrix.rows(-INF, usable, -case.empty_mwh[:, None] * efficiency)
        return room

    def _define_movement(self) -> None:
        zeros = np.zeros(self.case.steps - 1)
        for row in range(len(self.feed) - 1):
            up, down = self.matrix.columns(zeros, INF), self.matrix.columns(zeros, INF)
            later = [(columns[1:], sign) for columns, sign in self._net(row, 1)]
            earlier = [(columns[:-1], sign) for columns, sign in self._net(row, -1)]
            self.matrix.rows(zeros, [*later, *earlier, (up, -1), (down, 1)], zeros)
            self._terms["movement"] += [(up, 1), (down, 1)]
        self._terms["movement"].append((self.feed, 0))

    def _net(self, row: int, sign: int) -> list[Term]:
        draw = [(self.draw[row - self._two_way.start], sign)] if row >= self._two_way.start else []
        return [(self.feed[row], sign), *draw]

    def _define_either_or(self) -> EitherOr:
        case = self.case
        rules = []
        for row, low, high in case.zones:
            applies = (case.floor_mw[row] < high) & (case.ceiling_mw[row] > low)
            rules.append((row, applies, self.feed[row], low, self.feed[row], high))
        # Going both ways at once gains nothing without losses, or unless selling pays more.
        lossy = case.charge_efficiency * case.discharge_efficiency < 1
        tempting = [*lossy, case.draw_price[-1] > case.feed_price[-1]]
        for row, (draw, pays) in enumerate(zip(self.draw, tempting, strict=True), case.units.stop):
            applies = pays & (case.floor_mw[row] < 0) & (case.ceiling_mw[row] > 0)
            rules.append((row, applies, self.feed[row], 0.0, draw, 0.0))
        parts = [
            [np.broadcast_to(value, case.steps)[applies] for value in (row, steps, group, *rest)]
            for steps in [np.arange(case.steps)]
            for group, (row, applies, *rest) in enumerate(rules)
        ]
        return EitherOr(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def one_way_cuts(self) -> Matrix:
        """Rows that every valid schedule keeps, and that limit going both ways at once."""
        case, cuts = self.case, Matrix()
        feed_mw, draw_mw = case.ceiling_mw[self._two_way], -case.floor_mw[self._two_way]
        both = (feed_mw > 0) & (draw_mw > 0)
        ratio = feed_mw[both] / draw_mw[both]
        shares: list[Term] = [(self.feed[self._two_way][both], 1), (self.draw[both], -ratio)]
        cuts.rows(-INF, shares, feed_mw[both])
        zeros = np.zeros(self._level.shape)
        before: Term = (self._level_before, -1)
        cuts.rows(-INF, [before, self._taken], zeros - case.empty_mwh[:, None])
        cuts.rows(zeros - case.full_mwh[:, None], [before, self._given], INF)
        return cuts
