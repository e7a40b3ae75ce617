"""Mutations of a commitment: several moves at once, each in a time window of its own."""

from random import Random

import numpy as np

from solver.case import Case, Flags, Floats

_LONGEST_MOVE_H = 6
_APART_H = 2
_MOVES_A_DAY = 8
"""How many are tried. Those that overlap an earlier one are left out."""


class Mutation:
    """The crossover later keeps the windows that gained, so one dispatch tries many moves."""

    def __init__(self, case: Case, random: Random) -> None:
        self._case, self._commitment, self._random = case, case.commitment, random
        self._longest = max(round(_LONGEST_MOVE_H / case.dt), 1)
        self._apart = round(_APART_H / case.dt)
        rows = case.commitment.rows
        self._high_mw, self._low_mw = case.upper_mw[rows], case.switch_mw[rows]
        others = np.delete(np.arange(len(case.upper_mw)), rows)
        self._least_mw = case.load_mw + case.reserve_mw - case.ceiling_mw[others].sum(axis=0)
        self._most_mw = case.load_mw - case.floor_mw[others].sum(axis=0)
        always = np.delete(case.holds_frequency[:, None] & (case.upper_mw[case.units] > 0), rows, 0)
        self._least_units = case.security.min_units_on - always.sum(axis=0)

    def __call__(self, parent: Flags) -> Flags:
        """A child, which may still need its minimum times repaired."""
        child, taken = parent.copy(), np.zeros(self._case.steps, bool)
        missed, moves = self._plain_miss(parent), (self._shift, self._swap, self._flip)
        tries = max(round(_MOVES_A_DAY * self._case.steps * self._case.dt / 24), 2)
        for move in self._random.choices(moves, (0.4, 0.3, 0.3), k=tries) if len(parent) else ():
            moved = child.copy()
            span = move(moved)
            if taken[span].any() or (moved == child).all():
                continue
            if (self._plain_miss(moved) <= missed).all():
                child = moved
                taken[max(span.start - self._apart, 0) : span.stop + self._apart] = True
        return child

    def _plain_miss(self, on: Flags) -> Floats:
        """What a commitment misses in each step whatever its dispatch."""
        short = np.maximum(self._least_mw - (on * self._high_mw).sum(axis=0), 0)
        over = np.maximum((on * self._low_mw).sum(axis=0) - self._most_mw, 0)
        return np.asarray(short + over + np.maximum(self._least_units - on.sum(axis=0), 0))

    def _shift(self, on: Flags) -> slice:
        """Move one start or stop."""
        units, steps = np.nonzero(on[:, 1:] != on[:, :-1])
        if not len(units):
            return self._flip(on)
        edge = self._random.randrange(len(units))
        unit, step = units[edge], steps[edge] + 1
        size = min(1 + int(self._random.expovariate(0.9 * self._case.dt)), self._longest)
        span = self._random.choice((slice(step, step + size), slice(max(step - size, 0), step)))
        on[unit, span] = on[unit, step - 1 if span.start == step else step]
        return span

    def _swap(self, on: Flags) -> slice:
        """Let one unit run in place of another."""
        step = self._random.randrange(self._case.steps)
        running, idle = np.flatnonzero(on[:, step]), np.flatnonzero(~on[:, step])
        if not (len(running) and len(idle)):
            return self._flip(on)
        pair = [self._random.choice(running.tolist()), self._random.choice(idle.tolist())]
        span = self._part_of(_stretch(on[pair[0]] & ~on[pair[1]], step), pair[1], on=True)
        on[pair, span] = on[pair[::-1], span]
        return span

    def _flip(self, on: Flags) -> slice:
        """Leave out a run or a pause, or put a new one in."""
        unit, step = self._random.randrange(len(on)), self._random.randrange(self._case.steps)
        span = self._part_of(_stretch(on[unit], step), unit, on=not on[unit, step])
        on[unit, span] = not on[unit, step]
        return span

    def _part_of(self, span: slice, unit: int, *, on: bool) -> slice:
        """All of a short stretch, or a part that is long enough for a run or a pause."""
        least_h = (self._commitment.min_up_h if on else self._commitment.min_down_h)[unit, 0]
        size = int(np.ceil(least_h / self._case.dt)) or 1
        size += int(self._random.expovariate(1.5 / self._longest))
        if size >= span.stop - span.start or self._random.random() < 0.15:
            return span
        first = self._random.randint(span.start - size // 2, span.stop - (size + 1) // 2)
        first = min(max(first, span.start), span.stop - size)
        return slice(first, first + size)


def _stretch(values: Flags, step: int) -> slice:
    """The steps around one in which a value stays the same."""
    others = np.flatnonzero(values != values[step])
    at = others.searchsorted(step)
    return slice(others[at - 1] + 1 if at else 0, others[at] if at < len(others) else len(values))
