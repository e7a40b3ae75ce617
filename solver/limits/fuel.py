"""A datasheet's fuel curve, as the convex curve that is dispatched on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.plant import Day, Unit

_NOTICEABLE_SHARE = 0.02


@dataclass(frozen=True)
class Fuel:
    """While the unit runs, it burns the greatest of `at_zero + per_mwh * p` an hour."""

    row: int
    at_zero: Floats
    per_mwh: Floats
    price: Floats

    def per_hour(self, output_mw: Floats) -> Floats:
        return np.asarray((self.at_zero + self.per_mwh * output_mw[..., None]).max(axis=-1))


def fuel_of(row: int, unit: Unit, day: Day) -> Fuel:
    """For a unit with a fuel curve."""
    mw, fuel = _lower_hull(unit.fuel_curve).T
    slopes = np.diff(fuel) / np.diff(mw) if len(mw) > 1 else np.zeros(1)
    price = np.zeros(len(day.load_mw)) + day.fuel_price.get(unit.name, unit.fuel_price)
    return Fuel(row, fuel[: len(slopes)] - slopes * mw[: len(slopes)], slopes, price)


def convexity_warning(unit: Unit) -> str | None:
    """Say so if the curve that is used lies well below a point of the datasheet."""
    if not unit.fuel_curve:
        return None
    mw, fuel = np.array(unit.fuel_curve, float).T
    below = 1 - np.interp(mw, *_lower_hull(unit.fuel_curve).T) / np.where(fuel > 0, fuel, np.nan)
    worst = int(np.nan_to_num(below).argmax())
    if not below[worst] > _NOTICEABLE_SHARE:
        return None
    return (
        f"{unit.name}'s fuel_curve is not convex: at {mw[worst]:g} MW it is planned with"
        f" {100 * below[worst]:.3g} % less fuel than the curve gives; check that point"
    )


def _lower_hull(points: Sequence[Sequence[float]]) -> Floats:
    hull: list[tuple[float, ...]] = []
    for c in sorted(map(tuple, points)):
        while len(hull) > 1:
            a, b = hull[-2:]
            if (b[1] - a[1]) * (c[0] - b[0]) < (c[1] - b[1]) * (b[0] - a[0]):
                break
            hull.pop()
        if not hull or c[0] > hull[-1][0]:
            hull.append(c)
    return np.array(hull, float)
