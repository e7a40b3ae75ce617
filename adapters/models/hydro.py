"""The power of a hydro plant from its flow and head."""

import math
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from adapters.base import Context, Floats, Samples, Window
from adapters.models.base import Input, ModelAdapter, Plausible

GRAVITY_M_PER_S2 = 9.81


def hydro_power_mw(
    flow_m3_per_s: Floats,
    head_m: Floats,
    efficiency: float,
    flow_limits_m3_per_s: tuple[float, float] = (0, math.inf),
    head_limits_m: tuple[float, float] = (0, math.inf),
) -> Floats:
    """Power [MW] of falling water, after Kong et al. 2025 (doi:10.19666/j.rlfed.202406132).

    `efficiency` is the turbine's times the generator's. Flow and head are capped at their upper
    limits; below either lower limit the plant cannot run.
    """
    (min_flow, max_flow), (min_head, max_head) = flow_limits_m3_per_s, head_limits_m
    flow_times_head = np.minimum(flow_m3_per_s, max_flow) * np.minimum(head_m, max_head)
    can_run = (flow_m3_per_s >= min_flow) & (head_m >= min_head)
    return np.where(can_run, GRAVITY_M_PER_S2 * efficiency * flow_times_head / 1000, 0.0)


class HydroAdapter(ModelAdapter):
    """The power that the water offers in MW: a unit's `available`, or its `daily_energy_mwh`."""

    plausible: ClassVar[dict[str, Plausible]] = {
        "flow_m3_per_s": Plausible(0, 400_000, "m³/s"),
        "head_m": Plausible(0, 2500, "m"),
    }

    flow_m3_per_s: Input
    head_m: Input
    turbine_efficiency: float = Field(gt=0, le=1)
    generator_efficiency: float = Field(gt=0, le=1)
    min_flow_m3_per_s: float = Field(default=0, ge=0)
    max_flow_m3_per_s: float | None = Field(default=None, gt=0)
    min_head_m: float = Field(default=0, ge=0)
    max_head_m: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        for key in self.plausible:
            least, most = self._limits(key)
            if least > most:
                raise ValueError(f"min_{key} ({least:g}) is above max_{key} ({most:g}); swap them")
        return self

    def read(self, window: Window, context: Context) -> Samples:
        """See `Adapter.read`."""
        flow = self.input_values("flow_m3_per_s", window, context)
        head = self.input_values("head_m", window, context)
        efficiency = self.turbine_efficiency * self.generator_efficiency
        power_mw = hydro_power_mw(
            flow, head, efficiency, self._limits("flow_m3_per_s"), self._limits("head_m")
        )
        warnings = [
            f"{key} is below min_{key} ({least:g}) in {low} of {len(values)} steps,"
            " in which the plant cannot run"
            for key, values in (("flow_m3_per_s", flow), ("head_m", head))
            if (low := np.count_nonzero(values < (least := self._limits(key)[0])))
        ]
        if efficiency < 0.5:
            warnings.append(f"turbine and generator are only {efficiency:.0%} efficient together")
        detected = f"{power_mw.sum() * window.step_s / 3600:.6g} MWh in these steps"
        return self.modelled(power_mw, window, detected, warnings)

    def _limits(self, key: str) -> tuple[float, float]:
        return getattr(self, f"min_{key}"), getattr(self, f"max_{key}") or math.inf
