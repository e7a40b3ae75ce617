"""What Open-Meteo's variables mean in time. Any that is not listed here is an instant."""

import re

_SUMS = (
    "precipitation",
    "(freezing_)?rain",
    "showers",
    "snowfall(_water_equivalent)?",
    "hail",
    "(.*_)?runoff",
    "(.*_)?evapotranspiration",
    "sunshine_duration",
)
_OTHERS_OF_THE_PRECEDING_INTERVAL = (
    ".*_(radiation|irradiance)(_clear_sky)?",
    "wind_?gusts_10m",
    "temperature_2m_(max|min)",
    "(precipitation|(freezing_)?rain|snowfall|ice_pellets|thunderstorm)_probability",
)
_OF_ANOTHER_RUN = r"(_spread)?(_previous_day\d)?(_member\d+)?"


def is_sum(variable: str) -> bool:
    """Whether a value is the amount over the interval before its label."""
    return _is_among(_SUMS, variable)


def is_of_preceding_interval(variable: str) -> bool:
    """Whether a value is a sum, mean, extreme or chance over the interval before its label."""
    return _is_among(_SUMS + _OTHERS_OF_THE_PRECEDING_INTERVAL, variable)


def is_direction(variable: str) -> bool:
    """Whether it is the compass direction of wind, waves or a current."""
    return "direction" in variable and "_spread" not in variable


def _is_among(patterns: tuple[str, ...], variable: str) -> bool:
    return bool(re.fullmatch(f"({'|'.join(patterns)}){_OF_ANOTHER_RUN}", variable))
