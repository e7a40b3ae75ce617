"""The power of a geothermal plant from its fluid. Its sum over a day is the day's energy."""

from datetime import datetime, time, timedelta
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from adapters.base import Context, Floats, Samples, Window
from adapters.errors import BadDataError
from adapters.models.base import Input, ModelAdapter, Plausible

WATER_KJ_PER_KG_K = 4.19
FREEZING_K = 273.15


def heat_mw(
    flow_kg_per_s: Floats,
    wellhead_temperature_c: Floats,
    reinjection_temperature_c: Floats,
    heat_capacity_kj_per_kg_k: float,
) -> Floats:
    """The heat [MW] that the fluid gives up between the wellhead and reinjection.

    Times the efficiency and summed over a day, this is the day's energy of Kong et al. 2025
    (doi:10.19666/j.rlfed.202406132): mass · heat capacity · cooling · efficiency.
    """
    cooling_k = wellhead_temperature_c - reinjection_temperature_c
    return flow_kg_per_s * heat_capacity_kj_per_kg_k * cooling_k / 1000


def net_power_mw(heat_in_mw: Floats, efficiency: float, pump_mw: Floats) -> Floats:
    """The turbine's output less the pumps' power [MW], never below zero (Kong et al. 2025).

    Heat in = turbine output + losses, and `efficiency` is the turbine's share of it.
    """
    return np.maximum(efficiency * heat_in_mw - pump_mw, 0)


def carnot_limit(wellhead_temperature_c: float) -> float:
    """An efficiency that no engine between the wellhead and a sink at 0 °C can pass."""
    return 1 - FREEZING_K / (FREEZING_K + wellhead_temperature_c)


class GeothermalAdapter(ModelAdapter):
    """Net power in MW: a unit's `available`, or its `daily_energy_mwh`."""

    plausible: ClassVar[dict[str, Plausible]] = {
        "flow_kg_per_s": Plausible(0, 50_000, "kg/s"),
        "daily_fluid_t": Plausible(0, 5_000_000, "t"),
        "wellhead_temperature_c": Plausible(30, 400, "°C"),
        "reinjection_temperature_c": Plausible(0, 250, "°C"),
        "pump_mw": Plausible(0, 200, "MW"),
    }

    flow_kg_per_s: Input | None = None
    daily_fluid_t: Input | None = None
    wellhead_temperature_c: Input
    reinjection_temperature_c: Input
    efficiency: float = Field(gt=0, lt=1)
    heat_capacity_kj_per_kg_k: float = WATER_KJ_PER_KG_K
    pump_mw: Input = 0.0

    @model_validator(mode="after")
    def _settings_fit(self) -> Self:
        self.require_one_of("flow_kg_per_s", "daily_fluid_t")
        if not 1 <= self.heat_capacity_kj_per_kg_k <= 30:
            raise ValueError(
                f"heat_capacity_kj_per_kg_k ({self.heat_capacity_kj_per_kg_k:g}) is outside"
                f" 1 to 30; water has {WATER_KJ_PER_KG_K}"
            )
        hot_c, cold_c = self.wellhead_temperature_c, self.reinjection_temperature_c
        if isinstance(hot_c, float) and isinstance(cold_c, float):
            self._check_temperatures(np.array([hot_c]), np.array([cold_c]))
        return self

    def read(self, window: Window, context: Context) -> Samples:
        """See `Adapter.read`."""
        if self.daily_fluid_t is None:
            flow = self.input_values("flow_kg_per_s", window, context)
        else:
            flow = self.input_values("daily_fluid_t", window, context) * 1000 / _day_s(window)
        hot_c = self.input_values("wellhead_temperature_c", window, context)
        cold_c = self.input_values("reinjection_temperature_c", window, context)
        try:
            self._check_temperatures(hot_c, cold_c)
        except ValueError as error:
            raise BadDataError(str(error)) from None
        heat = heat_mw(flow, hot_c, cold_c, self.heat_capacity_kj_per_kg_k)
        power_mw = net_power_mw(
            heat, self.efficiency, self.input_values("pump_mw", window, context)
        )
        warnings = []
        if starved := np.count_nonzero((heat > 0) & (power_mw == 0)):
            warnings.append(
                f"the pumps take all that the turbine gives in {starved} of {len(heat)} steps;"
                " check that pump_mw is in MW"
            )
        detected = f"{power_mw.sum() * window.step_s / 3600:.6g} MWh in these steps"
        return self.modelled(power_mw, window, detected, warnings)

    def _check_temperatures(self, hot_c: Floats, cold_c: Floats) -> None:
        if (wrong := np.flatnonzero(hot_c <= cold_c)).size:
            raise ValueError(
                f"wellhead_temperature_c ({hot_c[wrong[0]]:g}) must be above"
                f" reinjection_temperature_c ({cold_c[wrong[0]]:g})"
            )
        if self.efficiency > (limit := carnot_limit(hot_c.max())):
            raise ValueError(
                f"efficiency ({self.efficiency:g}) is above Carnot's limit at {hot_c.max():g} °C"
                f" ({limit:.2f}); it is electricity per heat, such as 0.12"
            )


def _day_s(window: Window) -> float:
    # A day's fluid is the same in 23 or 25 hours.
    midnight = datetime.combine(window.day, time(), window.zone)
    return (midnight + timedelta(days=1)).timestamp() - midnight.timestamp()
