"""Weather and river forecasts from Open-Meteo (open-meteo.com; data under CC BY 4.0)."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from adapters.base import Context, Floats, Instants, Samples, Window
from adapters.errors import UnavailableError
from adapters.http import Reply
from adapters.services import timeline
from adapters.services.base import ServiceAdapter, Url, query_request
from adapters.services.open_meteo_variables import is_direction, is_of_preceding_interval, is_sum
from adapters.services.timeline import DAY_S, HOUR_S, Stamp
from adapters.units import convert

BLOCK_SPACING_S = {"hourly": HOUR_S, "minutely_15": 900, "daily": DAY_S}
_SPEEDS = re.compile(r"wind_?(speed|gusts)_.*")
_SPEED_UNITS = ("m/s", "km/h", "mp/h", "mph", "kn")


class OpenMeteoAdapter(ServiceAdapter):
    """One variable at one place. Speeds come out in m/s, temperatures in °C, sums per hour."""

    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    variable: str
    tilt: float | None = Field(default=None, ge=0, le=90)
    azimuth: float | None = None
    interval_minutes: Literal[15, 60] = 60
    api_key: str | None = Field(default=None, repr=False)
    url: Url | None = Field(default=None, repr=False)
    cell_selection: Literal["land", "sea", "nearest"] | None = None
    """None leaves it to the service, which prefers land for weather."""

    @field_validator("variable")
    @classmethod
    def _is_one_name(cls, variable: str) -> str:
        if not re.fullmatch(r"[a-z][A-Za-z0-9_]{0,63}", variable):
            raise ValueError("must be one of Open-Meteo's names, such as wind_speed_120m")
        return variable

    @model_validator(mode="after")
    def _azimuth_is_a_bearing(self) -> Self:
        if self.azimuth is not None and not 0 <= self.azimuth <= 360:
            raise ValueError(
                f"azimuth ({self.azimuth:g}) is in compass degrees, 0 to 360:"
                " 90 is east, 180 south, 270 west"
            )
        return self

    @property
    def endpoint(self) -> str:
        """`url`, or the public endpoint that serves this variable with or without a key."""
        host, path = ("flood-api", "flood") if self._block == "daily" else ("api", "forecast")
        plan = "" if self.api_key is None else "customer-"
        return self.url or f"https://{plan}{host}.open-meteo.com/v1/{path}"

    def read(self, window: Window, context: Context) -> Samples:
        """See `Adapter.read`."""
        day = window.whole_day()
        secret_query = {} if self.api_key is None else {"apikey": self.api_key}
        query = self._query(day, context.now)
        request = query_request(self.endpoint, query, secret_query, context.folder)
        reply = self.fetch(request, context)
        place = self._place(reply)
        block = self._block_holding_variable(place, reply)
        instants, values = self._rows(place, block, reply)
        spacing_s = BLOCK_SPACING_S[block]
        values, warnings = timeline.screened(instants, values, spacing_s, window)
        values, unit = self._in_our_units(values, place, block, reply)
        stamp = self._stamp(block)
        if stamp == "instant":
            is_angle = is_direction(self.variable)
            between = timeline.between_directions if is_angle else timeline.between_instants
            samples = between(instants, values, spacing_s, self.max_gap_minutes, day)
        else:
            samples = Samples(*timeline.intervals(instants, stamp, spacing_s, UTC), values, "")
        detected = [timeline.describe(stamp, spacing_s), unit]
        if all(map(math.isfinite, cell := _cell(place))):
            detected.append(f"grid cell {cell[0]:g}, {cell[1]:g}")
        if self._is_tilted:
            detected.append(f"tilt {self.tilt or 0:g}°, facing compass {self._bearing:g}°")
        return replace(
            samples,
            origin=f"Open-Meteo.com {self.variable}",
            detected=tuple(detected),
            warnings=(*warnings, *samples.warnings, *self._plane_warnings()),
        )

    @property
    def _block(self) -> str:
        if self.variable.startswith("river_discharge"):
            return "daily"
        return "hourly" if self.interval_minutes == 60 else "minutely_15"

    @property
    def _is_tilted(self) -> bool:
        return self.variable.startswith("global_tilted_irradiance")

    @property
    def _bearing(self) -> float:
        towards_equator = 180.0 if self.latitude >= 0 else 0.0
        return towards_equator if self.azimuth is None else self.azimuth

    def _query(self, day: Window, now: float) -> dict[str, str]:
        # The next day is asked for too, so that the kept reply can serve it. An archive refuses
        # days to come, and is asked only for days that are over.
        last = day.end + (DAY_S + HOUR_S - 1 if day.end > now else HOUR_S)
        query = {
            "latitude": f"{self.latitude:.6f}".rstrip("0").rstrip("."),
            "longitude": f"{self.longitude:.6f}".rstrip("0").rstrip("."),
            self._block: self.variable,
            "timezone": "GMT",
            "timeformat": "unixtime",
            "wind_speed_unit": "ms",
            # The last step needs the label at its end, and a gap needs a value on either side.
            "start_date": f"{datetime.fromtimestamp(day.start - HOUR_S, UTC):%Y-%m-%d}",
            "end_date": f"{datetime.fromtimestamp(last, UTC):%Y-%m-%d}",
        }
        if self.cell_selection is not None:
            query["cell_selection"] = self.cell_selection
        if self._is_tilted or self.tilt is not None or self.azimuth is not None:
            # Open-Meteo counts from the south, whatever its OpenAPI file says.
            query |= {"tilt": f"{self.tilt or 0:g}", "azimuth": f"{self._bearing - 180:g}"}
        return query

    def _place(self, reply: Reply) -> dict[str, Any]:
        reason = None
        if reply.status != 200:
            with suppress(UnavailableError, TypeError, KeyError):
                reason = reply.json()["reason"]
        reply.require_success(reason)
        document = reply.json()
        places = document if isinstance(document, list) else [document]
        if not places or not all(isinstance(place, dict) for place in places):
            raise reply.failure(f"sent no forecast, but: {reply.excerpt()}")
        here = (self.latitude, self.longitude)
        place: dict[str, Any] = min(places, key=lambda place: math.dist(_cell(place), here))
        if place.get("error"):
            raise reply.failure(f"refused the query: {reply.quote(place.get('reason'))}")
        return place

    def _block_holding_variable(self, place: dict[str, Any], reply: Reply) -> str:
        for block in (self._block, "hourly", "minutely_15"):
            if isinstance(place.get(block), dict) and self.variable in place[block]:
                return block
        raise reply.failure(
            f"sent no {self.variable}; check variable, and that it covers the place"
        )

    def _rows(self, place: dict[str, Any], block: str, reply: Reply) -> tuple[Instants, Floats]:
        times, items = place[block].get("time"), place[block][self.variable]
        if not (isinstance(times, list) and isinstance(items, list) and len(times) == len(items)):
            raise reply.failure(f"sent times and values of {self.variable} that do not pair up")
        if not times:
            raise reply.failure(f"sent no values of {self.variable}")
        # Labels keep one offset throughout, even across a clock change.
        offset_s = timeline.read_number(place.get("utc_offset_seconds", 0), reply)
        if not abs(offset_s) < DAY_S:
            raise reply.failure("sent a utc_offset_seconds that is no offset")
        return timeline.read_rows(times, items, timezone(timedelta(seconds=offset_s)), reply)

    def _in_our_units(
        self, values: Floats, place: dict[str, Any], block: str, reply: Reply
    ) -> tuple[Floats, str]:
        units = place.get(f"{block}_units")
        unit = str(units.get(self.variable, "")) if isinstance(units, dict) else ""
        shown, hours = reply.quote(unit) or "no unit", BLOCK_SPACING_S[block] / HOUR_S
        if is_sum(self.variable):
            return values / hours, f"{shown} per hour"
        if _SPEEDS.fullmatch(self.variable) and unit not in _SPEED_UNITS:
            raise reply.failure(f"sent {self.variable} in an unknown unit: {shown}")
        ours = "m/s" if unit in _SPEED_UNITS else "°C" if unit == "°F" else unit
        if unit == ours:
            return values, f"in {shown}"
        converted = convert(values, unit, np.full(len(values), hours))
        return converted, f"{shown} converted to {ours}"

    def _stamp(self, block: str) -> Stamp:
        if block == "daily":
            return "start"
        return "end" if is_of_preceding_interval(self.variable) else "instant"

    def _plane_warnings(self) -> list[str]:
        if not self._is_tilted:
            is_given = self.tilt is not None or self.azimuth is not None
            return ["tilt and azimuth act only on global_tilted_irradiance"] if is_given else []
        if self.tilt is None:
            return ["no tilt is given, so the panels are taken to lie flat"]
        if self.tilt > 10 and self.latitude > 30 and self._bearing in (0, 360):
            return [f"azimuth = {self._bearing:g} faces north; south is 180"]
        return []


def _cell(place: dict[str, Any]) -> tuple[float, ...]:
    angles = place.get("latitude"), place.get("longitude")
    return tuple(a if isinstance(a, int | float) and abs(a) <= 360 else math.inf for a in angles)
