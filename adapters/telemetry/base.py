"""What the adapters of live values have in common."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, Protocol, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import field_validator

from adapters.base import Adapter, Context, Samples, Window
from adapters.errors import UnavailableError
from adapters.screening import placeholders
from adapters.units import convert, is_unit


class Observation(NamedTuple):
    """What a device said, or why it said nothing."""

    value: float | None
    """After `unit`, `scale` and `offset`."""
    time: float | None
    """When it was so, in epoch seconds; None if there was no answer, or one of unknown age."""
    problem: str = ""
    pending: bool = False
    """Whether all is connected, and the device has only not spoken yet."""

    def after(self, earlier: "Observation | None") -> "Observation":
        """Silence leaves the last answer standing, to grow old. Any new answer replaces it."""
        if self.time is not None or earlier is None or earlier.time is None:
            return self
        if earlier.value is None:
            return self._replace(problem=earlier.problem, pending=False) if self.pending else self
        return self._replace(value=earlier.value, time=earlier.time)


class Link(Protocol):
    """The way to one device or broker, for all the series that share it."""

    def poll(self, patience_s: float) -> Iterator[tuple[str, Observation]]:
        """Each series by name. A failure is an observation too, so this raises nothing."""

    def close(self) -> None:
        """Let go of the connection, without waiting."""


class TelemetryAdapter(Adapter):
    """A series that has a value now, and no past but what was recorded from it."""

    unit: str | None = None

    @field_validator("unit")
    @classmethod
    def _unit_is_known(cls, unit: str | None) -> str | None:
        if unit is not None and not is_unit(unit):
            raise ValueError("is not known; use one such as kW, MWh or %, or set scale instead")
        return unit

    @property
    @abstractmethod
    def origin(self) -> str:
        """Where the value comes from, in a few words and with no secret."""

    @property
    @abstractmethod
    def endpoint(self) -> Hashable:
        """Series with equal endpoints share a link."""

    @property
    def answers_when_asked(self) -> bool:
        """If not, the device speaks when it likes, and only a lasting link hears it for sure."""
        return True

    @abstractmethod
    def link(self, series: Mapping[str, Self], folder: Path, zone: ZoneInfo) -> Link:
        """The link for these series, which have this one's endpoint."""

    def observed(self, raw: float, time: float | None) -> Observation:
        """A device's number in opsd's units. An energy stays one: it is a level."""
        # Not 9999, which a plant's own power may pass through.
        if not 0 <= raw < 1e20 and placeholders(np.array([raw]))[0]:
            return Observation(None, time, f"{self.origin} gives {raw:g}, a mark for no value")
        if self.unit is not None:
            raw = float(convert(np.array([raw]), self.unit, np.ones(1))[0])
        # Rounded, or 800,000 W would be 0.7999999999999999 MW.
        return Observation(float(f"{raw * self.scale + self.offset:.12g}"), time)

    def read(self, window: Window, context: Context) -> Samples:
        """See `Adapter.read`."""
        raise UnavailableError(f"{self.origin} gives only its present value")
