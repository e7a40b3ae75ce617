"""The power of a wind farm from the wind's speed."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from adapters.base import Context, Floats, Samples, Window
from adapters.models.base import Input, ModelAdapter, Plausible

OPEN_LAND_SHEAR = 1 / 7
FASTEST_CUT_OUT_M_PER_S = 50
STANDARD_DENSITY_KG_PER_M3 = 1.225
"""Of the air for which a maker states a power curve."""


def air_density_kg_per_m3(altitude_m: float) -> float:
    """The density [kg/m³] of the standard atmosphere (ISO 2533) at a height above sea level."""
    return STANDARD_DENSITY_KG_PER_M3 * math.pow(1 - 2.25577e-5 * altitude_m, 4.25588)


def standard_air_speed(speed_m_per_s: Floats, density_kg_per_m3: Floats | float) -> Floats:
    """The speed [m/s] at which standard air carries the same power, after IEC 61400-12-1."""
    speed: Floats = speed_m_per_s * np.cbrt(density_kg_per_m3 / STANDARD_DENSITY_KG_PER_M3)
    return speed


def power_law_speed(
    speed_m_per_s: Floats, measured_height_m: float, hub_height_m: float, shear_exponent: float
) -> Floats:
    """The speed at the hub [m/s] by Hellman's power law, as `windpowerlib.wind_speed.hellman`."""
    return speed_m_per_s * math.pow(hub_height_m / measured_height_m, shear_exponent)


def log_law_speed(
    speed_m_per_s: Floats, measured_height_m: float, hub_height_m: float, roughness_length_m: float
) -> Floats:
    """The speed at the hub [m/s], as `windpowerlib.wind_speed.logarithmic_profile`."""
    hub, measured = (math.log(h / roughness_length_m) for h in (hub_height_m, measured_height_m))
    return speed_m_per_s * hub / measured


def cubic_through(rated_mw: float, cut_in_m_per_s: float, rated_m_per_s: float) -> list[float]:
    """The `[a, b, c, d]` of a power that grows with v³ from 0 at cut-in to rated at rated speed."""
    a = rated_mw / (rated_m_per_s**3 - cut_in_m_per_s**3)
    return [a, 0.0, 0.0, -a * cut_in_m_per_s**3]


def cubic_power_mw(
    speed_m_per_s: Floats,
    coefficients: Sequence[float],
    rated_mw: float,
    cut_in_m_per_s: float,
    rated_m_per_s: float,
    cut_out_m_per_s: float,
    density_kg_per_m3: Floats | float = STANDARD_DENSITY_KG_PER_M3,
) -> Floats:
    """Power [MW] from the speed at the hub, after Kong et al. 2025.

    It is 0 below cut-in and from cut-out on, and rated from rated speed on. In between it is
    `a·v³ + b·v² + c·v + d` [MW, with v in m/s], kept within 0 and rated, which a fit can leave.
    The source is doi:10.19666/j.rlfed.202406132. The curve is read at `standard_air_speed`,
    and cut-out at the speed itself.
    """
    on_curve = standard_air_speed(speed_m_per_s, density_kg_per_m3)
    rising_mw = np.clip(np.polyval(coefficients, on_curve), 0, rated_mw)
    is_turning = (on_curve >= cut_in_m_per_s) & (speed_m_per_s < cut_out_m_per_s)
    return np.where(is_turning, np.where(on_curve >= rated_m_per_s, rated_mw, rising_mw), 0.0)


def table_power_mw(
    speed_m_per_s: Floats,
    curve: Sequence[Sequence[float]],
    rated_mw: float,
    cut_out_m_per_s: float,
    density_kg_per_m3: Floats | float = STANDARD_DENSITY_KG_PER_M3,
) -> Floats:
    """Power [MW] along the straight lines of a maker's table of `[speed in m/s, power]`.

    The table's peak stands for `rated_mw`, so its power may be in any unit. Power is 0 below the
    first point and from cut-out on. Compare `windpowerlib.power_output.power_curve`.
    """
    speeds, powers = np.array(curve, np.float64).T
    on_curve = standard_air_speed(speed_m_per_s, density_kg_per_m3)
    share = np.interp(on_curve, speeds, powers, left=0) / powers.max()
    return np.where(speed_m_per_s < cut_out_m_per_s, rated_mw * share, 0.0)


class WindAdapter(ModelAdapter):
    """The available power of a wind farm in MW."""

    plausible: ClassVar[dict[str, Plausible]] = {
        "speed_m_per_s": Plausible(0, 90, "m/s"),
        "air_density_kg_per_m3": Plausible(0.5, 1.7, "kg/m³"),
    }

    rated_mw: float = Field(gt=0)
    speed_m_per_s: Input
    measured_height_m: float | None = Field(default=None, ge=1, le=500)
    hub_height_m: float | None = Field(default=None, ge=1, le=500)
    shear_exponent: float | None = Field(default=None, ge=0, le=1)
    roughness_length_m: float | None = Field(default=None, gt=0, le=5)
    cut_in_m_per_s: float | None = Field(default=None, ge=0)
    rated_m_per_s: float | None = Field(default=None, gt=0)
    cut_out_m_per_s: float | None = Field(default=None, gt=0)
    coefficients: list[float] | None = None
    curve: list[list[float]] | None = None
    altitude_m: float | None = Field(default=None, ge=-500, le=7000)
    air_density_kg_per_m3: Input | None = None

    @field_validator("curve")
    @classmethod
    def _is_a_table(cls, curve: list[list[float]] | None) -> list[list[float]] | None:
        if curve is None:
            return None
        if len(curve) < 2 or any(len(point) != 2 for point in curve):
            raise ValueError("must be two or more pairs of [speed in m/s, power]")
        if any(left[0] >= right[0] for left, right in pairwise(curve)):
            raise ValueError("must list its speeds in rising order, each once")
        if min(map(min, curve)) < 0 or not any(power for _, power in curve):
            raise ValueError("must hold no negative number, and some power")
        return curve

    @model_validator(mode="after")
    def _heights_fit(self) -> Self:
        if self.shear_exponent is not None and self.roughness_length_m is not None:
            raise ValueError("shear_exponent and roughness_length_m are both given; keep one")
        keys = ("measured_height_m", "hub_height_m", "shear_exponent", "roughness_length_m")
        if self.measured_height_m is None or self.hub_height_m is None:
            if any(getattr(self, key) is not None for key in keys):
                raise ValueError(
                    "to carry the speed to the hub, give both measured_height_m and hub_height_m"
                )
        elif (self.roughness_length_m or 0) >= min(self.measured_height_m, self.hub_height_m):
            raise ValueError("roughness_length_m must be below both heights; farmland has 0.1")
        return self

    @model_validator(mode="after")
    def _air_is_given_once(self) -> Self:
        if self.altitude_m is not None and self.air_density_kg_per_m3 is not None:
            raise ValueError("altitude_m and air_density_kg_per_m3 are both given; keep one")
        return self

    @model_validator(mode="after")
    def _curve_is_settled(self) -> Self:
        if self.curve is None:
            self._check_cubic()
        elif (self.cut_in_m_per_s, self.rated_m_per_s, self.coefficients) != (None, None, None):
            raise ValueError(
                "curve takes the place of cut_in_m_per_s, rated_m_per_s and coefficients;"
                " remove them"
            )
        elif self._cut_out <= max(self.curve, key=lambda point: point[1])[0]:
            raise ValueError(
                f"the turbine would cut out at {self._cut_out:g} m/s, before it runs at its peak;"
                " give a higher cut_out_m_per_s"
            )
        if self._cut_out > FASTEST_CUT_OUT_M_PER_S:
            raise ValueError(
                f"no turbine runs up to {self._cut_out:g} m/s; if the speeds are in km/h,"
                " divide them by 3.6"
            )
        return self

    def read(self, window: Window, context: Context) -> Samples:
        """See `Adapter.read`."""
        speed = self._at_hub(self.input_values("speed_m_per_s", window, context))
        density, warnings = self._density(window, context), []
        if self.curve is not None:
            power_mw = table_power_mw(speed, self.curve, self.rated_mw, self._cut_out, density)
        else:
            cubic = self.coefficients or cubic_through(self.rated_mw, *self._speeds[:2])
            power_mw = cubic_power_mw(speed, cubic, self.rated_mw, *self._speeds, density)
            if abs(self._cubic_at_rated_mw / self.rated_mw - 1) > 0.1:
                warnings.append(self._misfit)
        if stormy := np.count_nonzero(speed >= self._cut_out):
            warnings.append(
                f"the wind reaches cut-out ({self._cut_out:g} m/s) in {stormy} of {len(speed)}"
                " steps, which give no power; if there is no storm, check that it is in m/s"
            )
        detected = f"{speed.min():.1f} to {speed.max():.1f} m/s at the hub"
        if (density != STANDARD_DENSITY_KG_PER_M3).any():
            detected += f", in air of {density.mean():.3f} kg/m³"
        return self.modelled(power_mw, window, detected, warnings)

    def _density(self, window: Window, context: Context) -> Floats:
        if self.air_density_kg_per_m3 is not None:
            return self.input_values("air_density_kg_per_m3", window, context)
        return np.full(len(window.edges) - 1, air_density_kg_per_m3(self.altitude_m or 0))

    def _at_hub(self, speed: Floats) -> Floats:
        if self.measured_height_m is None or self.hub_height_m is None:
            return speed
        heights = self.measured_height_m, self.hub_height_m
        if self.roughness_length_m is not None:
            return log_law_speed(speed, *heights, self.roughness_length_m)
        shear = OPEN_LAND_SHEAR if self.shear_exponent is None else self.shear_exponent
        return power_law_speed(speed, *heights, shear)

    def _check_cubic(self) -> None:
        cut_in, rated, cut_out = self._speeds
        if not cut_in < rated < cut_out:
            raise ValueError(
                f"cut_in_m_per_s ({cut_in:g}), rated_m_per_s ({rated:g}) and"
                f" cut_out_m_per_s ({cut_out:g}) must rise in that order"
            )
        if self.coefficients is not None and len(self.coefficients) != 4:
            raise ValueError("coefficients must be [a, b, c, d] of a·v³ + b·v² + c·v + d")
        if not 0.5 <= self._cubic_at_rated_mw / self.rated_mw <= 2:
            raise ValueError(self._misfit)

    @property
    def _speeds(self) -> tuple[float, float, float]:
        cut_in, rated, cut_out = self.cut_in_m_per_s, self.rated_m_per_s, self.cut_out_m_per_s
        if cut_in is None or rated is None or cut_out is None:
            raise ValueError("give cut_in_m_per_s, rated_m_per_s and cut_out_m_per_s, or a curve")
        return cut_in, rated, cut_out

    @property
    def _cut_out(self) -> float:
        if self.curve is None:
            return self._speeds[2]
        return self.cut_out_m_per_s or self.curve[-1][0]

    @property
    def _cubic_at_rated_mw(self) -> float:
        if self.coefficients is None:
            return self.rated_mw
        return float(np.polyval(self.coefficients, self._speeds[1]))

    @property
    def _misfit(self) -> str:
        return (
            f"the coefficients give {self._cubic_at_rated_mw:.4g} MW at rated speed, but rated_mw"
            f" is {self.rated_mw:g}; they are for the whole farm in MW, with that of v³ first"
        )
