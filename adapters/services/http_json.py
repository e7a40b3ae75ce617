"""A series from any service that answers a GET with JSON."""

import math
import re
from dataclasses import replace
from datetime import datetime, tzinfo
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field, field_validator, model_validator

from adapters.base import Context, Samples, Window
from adapters.errors import BadDataError
from adapters.http import Reply
from adapters.screening import running_total_warnings
from adapters.secrets import is_reference
from adapters.services import timeline
from adapters.services.base import ServiceAdapter
from adapters.services.templates import build_request, check_headers, check_url
from adapters.services.timeline import HOUR_S, Stamp
from adapters.units import convert, is_unit


class HttpJsonAdapter(ServiceAdapter):
    """Two parallel lists, of times and of values, picked from the reply by JMESPath."""

    url: str = Field(repr=False)
    times: str
    values: str
    stamp: Stamp = "start"
    timezone: str | None = None
    interval_minutes: int | None = Field(default=None, ge=1, le=1440)
    unit: str | None = None
    unit_from: str | None = None
    headers: dict[str, str] = Field(default_factory=dict, repr=False)
    missing: list[float] | None = None

    @field_validator("url")
    @classmethod
    def _url_is_usable(cls, url: str) -> str:
        if not is_reference(url):
            check_url(url)
        return url

    @field_validator("headers")
    @classmethod
    def _headers_are_usable(cls, headers: dict[str, str]) -> dict[str, str]:
        check_headers(headers)
        return headers

    @field_validator("times", "values", "unit_from")
    @classmethod
    def _is_jmespath(cls, expression: str | None) -> str | None:
        import jmespath

        try:
            if expression is not None:
                jmespath.compile(expression)
        except (ValueError, RecursionError):
            raise ValueError(
                "is not JMESPath; a list in each row is written data[*].price,"
                ' and a name with a dash needs "double quotes"'
            ) from None
        return expression

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str | None) -> str | None:
        if name is not None:
            _zone(name)
        return name

    @model_validator(mode="after")
    def _unit_is_known(self) -> Self:
        if self.unit is not None and self.unit_from is not None:
            raise ValueError("unit and unit_from are both given; keep one")
        if self.unit is not None and not is_unit(self.unit):
            raise ValueError(
                f"unit {self.unit!r} is not known; use one such as kW, MWh or EUR/kWh,"
                " or leave it out and set scale"
            )
        return self

    def read(self, window: Window, context: Context) -> Samples:
        """See `Adapter.read`."""
        day = window.whole_day()
        reply = self.fetch(build_request(self.url, self.headers, day, context.folder), context)
        reply.require_success()
        document = reply.json()
        zone = window.zone if self.timezone is None else _zone(self.timezone)
        instants, values = timeline.read_rows(*self._columns(document, reply), zone, reply)
        if self.interval_minutes is not None:
            usual_s = self.interval_minutes * 60
        elif len(instants) > 1:
            usual_s = timeline.usual_spacing_s(instants)
        else:
            raise reply.failure("sent a single row, of unknown length; set interval_minutes")
        starts, ends = timeline.intervals(instants, self.stamp, usual_s, zone)
        detected = [f"{len(instants)} rows", timeline.describe(self.stamp, usual_s)]
        values, warnings = timeline.screened(
            instants, values, usual_s, window, self.missing, "missing"
        )
        unit = self._unit(document, reply)
        warnings += running_total_warnings(values, starts, self.values, unit)
        if unit:
            values = convert(values, unit, np.asarray((ends - starts) / HOUR_S))
            detected.append(f"unit {reply.quote(unit)}")
        samples = Samples(starts, ends, values, "")
        if self.stamp == "instant":
            samples = timeline.between_instants(
                instants, values, usual_s, self.max_gap_minutes, day
            )
        return replace(
            samples,
            origin=reply.request.host,
            detected=tuple(detected),
            warnings=(*warnings, *samples.warnings),
        )

    def _columns(self, document: Any, reply: Reply) -> tuple[list[object], list[object]]:
        times, items = (self._list(key, document, reply) for key in ("times", "values"))
        if len(times) != len(items):
            # A projection such as data[*].price drops nulls, which would shift the rows.
            times, items = (
                self._list(key, _with_nan_for_null(document), reply) for key in ("times", "values")
            )
        if not times or not items:
            raise self._nothing_at("values" if times else "times", reply)
        if len(times) != len(items):
            raise reply.failure(
                f"sent {len(times)} times but {len(items)} values; if some rows lack the value,"
                " write values in the form map(&price, data), which keeps their place"
            )
        return times, items

    def _list(self, key: str, document: Any, reply: Reply) -> list[object]:
        found = self._search(key, document, reply)
        if not isinstance(found, list):
            raise self._nothing_at(key, reply)
        return found

    def _nothing_at(self, key: str, reply: Reply) -> Exception:
        return reply.failure(
            f"sent no list of {key} at {getattr(self, key)!r}; its reply is: {reply.excerpt()}"
        )

    def _search(self, key: str, document: Any, reply: Reply) -> object:
        import jmespath
        from jmespath.exceptions import ArityError, UnknownFunctionError

        expression = getattr(self, key)
        try:
            return jmespath.search(expression, document)
        except (ArityError, UnknownFunctionError):
            raise BadDataError(
                f"{key} = {expression!r} calls a function that JMESPath does not have in that form"
            ) from None
        except (ValueError, TypeError, OverflowError):  # their text quotes the reply
            raise self._nothing_at(key, reply) from None

    def _unit(self, document: Any, reply: Reply) -> str | None:
        if self.unit_from is None:
            return self.unit
        unit = self._search("unit_from", document, reply)
        if not (isinstance(unit, str) and is_unit(unit)):
            raise reply.failure(f"sent no known unit at {self.unit_from!r}: {reply.quote(unit)}")
        return unit


def _zone(name: str) -> tzinfo:
    try:
        if re.fullmatch(r"[+-]\d\d:\d\d", name):
            return datetime.strptime(name, "%z").tzinfo or ZoneInfo("UTC")
        return ZoneInfo(name)
    except (ValueError, KeyError, OSError):
        raise ValueError('is no zone; write "Europe/Berlin", "UTC" or "+10:00"') from None


def _with_nan_for_null(node: object) -> object:
    if isinstance(node, dict):
        return {key: _with_nan_for_null(child) for key, child in node.items()}
    if isinstance(node, list):
        return [_with_nan_for_null(child) for child in node]
    return math.nan if node is None else node
