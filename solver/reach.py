"""Which outputs of a unit lie on a path that keeps its range, zones and ramps.

The stepwise minimum or maximum of two such paths is another, so there is a lowest and a
highest path. Every schedule lies between them, and a walk that stays between them never
runs into a dead end.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

Bands = list[tuple[float, float]]
"""Closed intervals, in order."""
ROUNDING_MW = 1e-9


@dataclass(frozen=True)
class Reach:
    """The lowest and highest path, and the starting output from which they exist."""

    initial_mw: float | None
    floor_mw: list[float]
    ceiling_mw: list[float]


def allowed_bands(low: float, high: float, zones: Sequence[Sequence[float]]) -> Bands:
    """The range less the insides of the zones."""
    bands = []
    for bottom, top in sorted(map(tuple, zones)):
        if low <= min(bottom, high):
            bands.append((low, min(bottom, high)))
        low = max(low, top)
    return [*bands, (low, high)] if low <= high else bands


def reach(
    allowed: Sequence[Bands], rise: Sequence[float], fall: Sequence[float], initial_mw: float | None
) -> Reach:
    """`rise[t]` and `fall[t]` limit the move into step t."""
    viable, onward = [], [(-inf, inf)]
    for bands, up, down in zip(allowed[::-1], rise[::-1], fall[::-1], strict=True):
        viable.append(_overlap(bands, onward))
        onward = _merged([(low - up, high + down) for low, high in viable[-1]])
    if initial_mw is not None:
        reading = initial_mw
        nearest = (min(max(reading, low), high) for low, high in onward)
        initial_mw = min(nearest, key=lambda value: abs(value - reading))
    floor, ceiling = [], []
    lowest, highest = (-inf, inf) if initial_mw is None else (initial_mw, initial_mw)
    for bands, up, down in zip(viable[::-1], rise, fall, strict=True):
        within = _overlap(bands, [(lowest - down, highest + up)])
        lowest, highest = within[0][0], within[-1][1]
        floor.append(lowest)
        ceiling.append(highest)
    return Reach(initial_mw, floor, ceiling)


def _overlap(bands: Bands, windows: Bands) -> Bands:
    return [
        (min(max(low, start), high), max(min(high, end), low))
        for low, high in bands
        for start, end in windows
        if start <= high + ROUNDING_MW and end >= low - ROUNDING_MW
    ]


def _merged(bands: Bands) -> Bands:
    merged = bands[:1]
    for low, high in bands[1:]:
        if low <= merged[-1][1]:
            merged[-1] = (merged[-1][0], high)
        else:
            merged.append((low, high))
    return merged
