"""Water that units draw on."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Indices
from solver.plant import Day, Plant


@dataclass(frozen=True)
class Lake:
    """A reservoir over the run, in MWh of electricity."""

    name: str
    rows: Indices
    """Of its units."""
    dt: float
    initial_mwh: float
    floor_mwh: float
    max_mwh: float
    final_mwh: float
    value_per_mwh: float
    inflow_mwh: Floats

    def level(self, power: Floats) -> Floats:
        """The level at the end of each step."""
        unspilled = self._unspilled(power)
        return unspilled - self._spilled(unspilled)

    def spill(self, power: Floats) -> Floats:
        """What runs over in each step."""
        return np.diff(self._spilled(self._unspilled(power)), prepend=0)

    def _unspilled(self, power: Floats) -> Floats:
        gain = self.inflow_mwh - self.dt * power[..., self.rows, :].sum(axis=-2)
        return np.asarray(self.initial_mwh + gain.cumsum(axis=-1))

    def _spilled(self, unspilled: Floats) -> Floats:
        return np.maximum.accumulate(np.maximum(unspilled - self.max_mwh, 0), axis=-1)


def lakes_of(plant: Plant, day: Day) -> tuple[Lake, ...]:
    """The floor is `min_mwh` or the starting level, unless the day gives a lower one."""
    lakes = []
    for reservoir in plant.reservoirs:
        name, water = reservoir.name, day.reservoirs[reservoir.name]
        floor = min(reservoir.min_mwh, water.initial_mwh)
        lakes.append(
            Lake(
                name,
                np.flatnonzero([unit.reservoir == name for unit in plant.units]),
                day.step_hours,
                water.initial_mwh,
                floor if water.floor_mwh is None else min(floor, water.floor_mwh),
                reservoir.max_mwh,
                water.final_mwh or 0.0,
                water.value_per_mwh,
                np.array(water.inflow_mw, float) * day.step_hours,
            )
        )
    return tuple(lakes)
