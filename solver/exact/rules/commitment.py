"""Starts and stops, in the tight three-binary form.

Minimum times are Rajan and Takriti's, ramps Damci-Kurt's, and the warm starts of a group are
matched to its stops. Knueven, Ostrowski and Watson (2020) compare these formulations,
doi:10.1287/ijoc.2019.0944.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solver.case import Floats, Indices
from solver.exact.matrix import Term
from solver.exact.model import INF, Model
from solver.limits.commitment import steps_in


@dataclass(frozen=True)
class Switches:
    """The starts of each group, and the quick-start power on standby as terms and a constant."""

    start: Indices
    standby: list[Term]
    standby_mw: Floats


def define_commitment(model: Model) -> Switches:
    """Every rule of the committable units."""
    starts, standby, standby_mw = [], [], model.zeros.copy()
    for number in range(len(model.groups)):
        group = _Group(model, number)
        starts.append(group.start)
        if group.unit.quick_start:
            high = model.case.upper_mw[group.row]
            standby += [(group.on, -high), _earlier(group.stop, range(group.down_steps), -high)]
            standby_mw += high * group.rested
    return Switches(np.array(starts, np.intp).reshape(model.on.shape), standby, standby_mw)


class _Group:
    def __init__(self, model: Model, number: int) -> None:
        case, members = model.case, model.groups[number]
        self._model, self._members, commitment = model, members, case.commitment
        self.row, self.on = int(model.leaders[number]), model.on[number]
        self.unit = case.plant.units[self.row]
        self.down_steps = steps_in(self.unit.min_down_h, case.dt)
        hours = commitment.hours + np.arange(case.steps) * case.dt
        was_off = commitment.known & ~commitment.was_on
        self._free = (was_off & commitment.may_start(hours))[members]
        self.rested = len(members) - (was_off[members] & ~self._free).sum(axis=0)
        """How many are not still held off by a stop before the run."""
        self._still_warm = self._free & commitment.is_warm(hours)[members]
        most = model.zeros + len(members)
        most[0] *= commitment.known[members[0], 0]
        self.start, self.stop = model.matrix.columns(0, most), model.matrix.columns(0, most)
        self._define_logic()
        self._define_minimum_times()
        self._define_range()
        self._define_ramps()
        self._define_start_cost()

    def _define_logic(self) -> None:
        model, commitment = self._model, self._model.case.commitment
        first = 0 if commitment.known[self._members[0], 0] else 1
        before = model.zeros.copy()
        before[0] = commitment.was_on[self._members].sum()
        earlier, counted = _earlier(self.on, range(1, 2), -1)
        own = ((self.on, 1), (self.start, -1), (self.stop, 1))
        terms: list[Term] = [(columns[first:], factor) for columns, factor in own]
        terms.append((earlier[:, first:], counted[:, first:]))
        model.constrain("commitment-logic", before[first:], terms, before[first:])

    def _define_minimum_times(self) -> None:
        model, commitment = self._model, self._model.case.commitment
        lags = range(max(steps_in(self.unit.min_up_h, model.case.dt), 1))
        columns, counted = _earlier(self.start, lags, 1)
        # An outage ends a run, however short.
        outages = np.cumsum(~commitment.available[self._members[0]])
        unbroken = _earlier(outages, lags, 1)[0] == outages
        held = commitment.must_on[self._members].sum(axis=0) * (len(self._members) > 1)
        started: Term = (columns, counted * unbroken)
        model.constrain("commitment-min_up_h", -INF, [started, (self.on, -1)], -held)
        stopped = _earlier(self.stop, range(max(self.down_steps, 1)), 1)
        model.constrain("commitment-min_down_h", -INF, [stopped, (self.on, 1)], self.rested)

    def _define_range(self) -> None:
        model, zeros = self._model, self._model.zeros
        output, high = model.feed[self.row], model.case.upper_mw[self.row]
        model.constrain(
            "commitment-min_mw", zeros, [(output, 1), (self.on, -self.unit.min_mw)], INF
        )
        start_mw, stop_mw = self._switching_mw()
        below: list[Term] = [(output, 1), (self.on, -high)]
        starting: Term = (self.start, np.maximum(high - start_mw, 0))
        model.constrain("commitment-max_mw", -INF, [*below, starting], zeros)
        if (high > stop_mw).any():
            stopping = (np.roll(self.stop, -1), np.r_[np.maximum(high - stop_mw, 0)[:-1], 0])
            model.constrain("commitment-stop_mw", -INF, [*below, stopping], zeros)

    def _define_ramps(self) -> None:
        """The first step's ramp is in its bounds already."""
        model, case, least = self._model, self._model.case, self.unit.min_mw
        output, zeros = model.feed[self.row], model.zeros[1:]
        on, start, stop = self.on[1:], self.start[1:], self.stop[1:]
        rise, fall = case.rise_mw[self.row, 0], case.fall_mw[self.row, 0]
        start_mw, stop_mw = self._switching_mw()
        if rise < self.unit.max_mw - least:
            up: list[Term] = [(output[1:], 1), (output[:-1], -1), (on, -rise), (stop, least)]
            model.constrain("commitment-ramp_up", -INF, [*up, (start, rise - start_mw)], zeros)
        if fall < self.unit.max_mw - least:
            down: list[Term] = [(output[1:], -1), (output[:-1], 1), (on, -fall), (stop, -stop_mw)]
            model.constrain("commitment-ramp_down", -INF, [*down, (start, fall + least)], zeros)

    def _switching_mw(self) -> tuple[float, float]:
        case, least = self._model.case, self.unit.min_mw
        return max(case.rise_mw[self.row, 0], least), max(case.fall_mw[self.row, 0], least)

    def _define_start_cost(self) -> None:
        """Every start pays as a cold one, and a warm one gets the difference back."""
        model, case, first = self._model, self._model.case, self._members[0]
        warm_cost = case.commitment.start_cost[first, 0]
        cold_cost = case.commitment.cold_start_cost[first, 0]
        if self.unit.cold_after_h is None or cold_cost == warm_cost:
            model.count("cost", (self.start, warm_cost))
            return
        warm_steps = min(int(self.unit.cold_after_h / case.dt + 1e-9), case.steps - 1)
        lags = range(max(self.down_steps, 1), warm_steps + 1)
        warm = model.excess("cost", warm_cost - cold_cost)
        model.count("cost", (self.start, cold_cost))
        model.constrain("commitment-warm", -INF, [(warm, 1), (self.start, -1)], model.zeros)
        if len(self._members) == 1:
            stopped = _earlier(self.stop, lags, -1)
            model.constrain("commitment-warm", -INF, [(warm, 1), stopped], self._still_warm[0])
            return
        # In a group, one stop must not warm two starts.
        restart = model.matrix.columns(np.zeros((len(lags), case.steps)), INF)
        at_first = model.matrix.columns(0, self._still_warm)
        model.constrain("commitment-restart", -INF, [(restart, 1), (self.stop, -1)], model.zeros)
        model.constrain("commitment-restart", -INF, [(at_first.T, 1)], np.ones(len(at_first)))
        then = np.arange(case.steps) - np.array(lags, int)[:, None]
        matched: Term = (np.take_along_axis(restart, then.clip(0), axis=1), -1.0 * (then >= 0))
        model.constrain("commitment-warm", -INF, [(warm, 1), matched, (at_first, -1)], model.zeros)


def _earlier(columns: Indices, lags: range, factor: ArrayLike) -> tuple[Indices, Floats]:
    """For each step, the sum of the columns so many steps before it."""
    then = np.arange(len(columns)) - np.array(lags[: len(columns)], int)[:, None]
    return columns[then.clip(0)], np.multiply(factor, 1.0 * (then >= 0))
