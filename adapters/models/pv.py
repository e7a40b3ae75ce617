"""The power of a PV plant from irradiance and temperature."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from adapters.base import Context, Floats, Samples, Window
from adapters.models.base import Input, ModelAdapter, Plausible


def cell_temperature_c(
    irradiance_w_per_m2: Floats, air_temperature_c: Floats, noct_c: float
) -> Floats:
    """The cells' temperature [°C], which rises above the air's in proportion to irradiance.

    `noct_c` is the data sheet's nominal operating cell temperature: that at 800 W/m² in air of
    20 °C. This is Ross's model, as in `pvlib.temperature.ross`.
    """
    return air_temperature_c + (noct_c - 20) / 800 * irradiance_w_per_m2


def pv_power_mw(
    irradiance_w_per_m2: Floats,
    cell_temperature_c: Floats,
    rated_mw: float,
    temperature_coefficient_per_k: float,
) -> Floats:
    """Power [MW] from the irradiance on the panels' plane; never below zero.

    `rated_mw` is the power at 1000 W/m² and 25 °C. The model is that of Kong et al. 2025
    (doi:10.19666/j.rlfed.202406132), and the same as `pvlib.pvsystem.pvwatts_dc`.
    """
    derating = 1 + temperature_coefficient_per_k * (cell_temperature_c - 25)
    return rated_mw * np.maximum(irradiance_w_per_m2, 0) / 1000 * np.maximum(derating, 0)


class PvAdapter(ModelAdapter):
    """The available power of a PV plant in MW."""

    plausible: ClassVar[dict[str, Plausible]] = {
        "irradiance_w_per_m2": Plausible(-50, 1800, "W/m²"),  # sensors read below 0 at night
        "air_temperature_c": Plausible(-90, 60, "°C"),
        "cell_temperature_c": Plausible(-90, 110, "°C"),
    }

    rated_mw: float = Field(gt=0)
    irradiance_w_per_m2: Input
    air_temperature_c: Input | None = None
    cell_temperature_c: Input | None = None
    temperature_coefficient_per_k: float = -0.004
    noct_c: float = Field(default=45, ge=20, le=80)

    @model_validator(mode="after")
    def _settings_fit(self) -> Self:
        self.require_one_of("air_temperature_c", "cell_temperature_c")
        if not -0.01 <= self.temperature_coefficient_per_k <= 0:
            raise ValueError(
                f"temperature_coefficient_per_k ({self.temperature_coefficient_per_k:g}) is"
                " outside -0.01 to 0; a data sheet's -0.4 %/K is written -0.004"
            )
        return self

    def read(self, window: Window, context: Context) -> Samples:
        """See `Adapter.read`."""
        irradiance = self.input_values("irradiance_w_per_m2", window, context)
        if self.cell_temperature_c is None:
            air_c = self.input_values("air_temperature_c", window, context)
            cell_c = cell_temperature_c(irradiance, air_c, self.noct_c)
        else:
            cell_c = self.input_values("cell_temperature_c", window, context)
        power_mw = pv_power_mw(
            irradiance, cell_c, self.rated_mw, self.temperature_coefficient_per_k
        )
        warnings = []
        lit_hours = np.count_nonzero(irradiance > 0) * window.step_s / 3600
        if lit_hours >= 6 and irradiance.max() < 2:
            warnings.append(
                f"the irradiance peaks at {irradiance.max():g} W/m²;"
                " if it is in kW/m², give its series scale = 1000"
            )
        detected = f"cells at {cell_c.min():.0f} to {cell_c.max():.0f} °C"
        return self.modelled(power_mw, window, detected, warnings)
