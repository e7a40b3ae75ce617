"""From a relaxed solution to a valid schedule, by holding broken rules to one side."""

import numpy as np

from solver.case import Flags, Floats, Indices
from solver.exact.formulation import Formulation
from solver.exact.relaxation import Relaxation, Vertex
from solver.limits.twins import assigned, counts_of, twins

_GUIDED_ROUNDS = 6
_DIVE_SOLVES = 60
_TURNS = 12
_THRESHOLDS = (0.5, 0.25, 0.1, 1e-4)


def dive(relaxation: Relaxation, relaxed: Vertex) -> Vertex | None:
    """Round what is broken, solve again, and repeat; None at a dead end."""
    rules, vertex = relaxation.rules, relaxed
    held, high = np.empty(0, np.intp), np.empty(0, bool)
    batch, sides, turned = held, high, False
    for _ in range(_DIVE_SOLVES):
        if not len(batch):
            batch = np.flatnonzero(rules.broken(vertex.x))
            if not len(batch):
                return vertex
            sides, turned = _carried_rounding(relaxation, vertex.x, batch), False
        relaxation.hold(np.r_[held, batch], np.r_[high, sides])
        if found := relaxation.solve():
            vertex, held, high = found, np.r_[held, batch], np.r_[high, sides]
            batch = batch[:0]
        elif len(batch) > 1:
            batch, sides = batch[: len(batch) // 2], sides[: len(batch) // 2]
        elif turned:
            return None
        else:
            sides, turned = ~sides, True
    return None


def follow(relaxation: Relaxation, relaxed: Vertex, guide: Floats) -> Vertex | None:
    """Hold what is broken to the side that a valid schedule takes.

    This cannot fail if the guide keeps the caps, and gives a result at least as good as it.
    """
    rules, vertex = relaxation.rules, relaxed
    high, held = rules.on_high_side(guide), np.zeros(len(rules.step), bool)
    for round_ in range(_GUIDED_ROUNDS + 1):
        if not (broken := rules.broken(vertex.x)).any():
            break
        held |= broken | (round_ == _GUIDED_ROUNDS)
        relaxation.hold(np.flatnonzero(held), high[held])
        if (found := relaxation.solve()) is None:
            return None
        vertex = found
    return vertex


def turn_idle(relaxation: Relaxation, valid: Vertex) -> Vertex:
    """Let a storage or tie that stands idle go the other way, for as long as that gains."""
    rules = relaxation.rules
    every = np.arange(len(rules.step))
    high = rules.on_high_side(relaxation.formulation.power(valid.x))
    misses = 0
    for _ in range(_TURNS):
        idle = (valid.x[rules.below] <= rules.low + 1e-9) & (
            valid.x[rules.above] >= rules.high - 1e-9
        )
        if misses == 2 or not idle.any():
            break
        high = high ^ idle
        relaxation.hold(every, high)
        found = relaxation.solve()
        if found is None:
            break
        misses = 0 if found.value < valid.value - 1e-9 * abs(valid.value) else misses + 1
        valid = found
    return valid


def _carried_rounding(relaxation: Relaxation, x: Floats, broken: Indices) -> Flags:
    """Round along time and carry the remainder, so that energy stays about as it was."""
    rules = relaxation.rules
    below, above = rules.below[broken], rules.above[broken]
    over, under = x[below] - rules.low[broken], rules.high[broken] - x[above]
    shares = over / (over + under)
    high, group = np.zeros(len(broken), bool), rules.group[broken]
    for members in (group == number for number in np.unique(group)):
        high[members] = np.diff(np.floor(np.cumsum(shares[members]) + 0.5), prepend=0) > 0
    return high


def rounded_commitments(formulation: Formulation, relaxed: Vertex) -> list[Flags]:
    """A relaxed commitment rounded at several thresholds, with its minimum times repaired.

    Twins are rounded together, since the relaxation may split one unit's run between them.
    """
    case, shares = formulation.case, np.zeros(formulation.case.commitment.may_on.shape)
    shares[[group[0] for group in formulation.groups]] = relaxed.x[formulation.on]
    families = twins(case)
    total = counts_of(families, shares)
    counts = {one.tobytes(): one for one in (np.ceil(total - least) + 0.0 for least in _THRESHOLDS)}
    wanted = np.array([assigned(case, families, one) for one in counts.values()])
    return list(case.commitment.repaired(wanted))
