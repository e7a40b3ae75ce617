"""What an adapter is asked, what it may use, and what it answers."""

from abc import abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import ClassVar, Protocol, Self, TypeVar
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, model_validator

Floats = NDArray[np.float64]
Instants = NDArray[np.int64]
"""Seconds since 1970-01-01 UTC."""

T = TypeVar("T")


@dataclass(frozen=True)
class Window:
    """Whole steps of one day at a site, from `start` up to `end` (epoch seconds)."""

    day: date
    zone: ZoneInfo
    start: int
    end: int
    step_s: int

    @property
    def edges(self) -> Instants:
        """The start of every step, then the end of the last."""
        return np.arange(self.start, self.end + 1, self.step_s, dtype=np.int64)

    def local(self, instant: float) -> datetime:
        """An instant on the site's clock."""
        return datetime.fromtimestamp(int(instant), self.zone)

    def whole_day(self) -> "Window":
        """The same day from midnight to midnight."""
        start, end = (
            int(datetime.combine(self.day + timedelta(days), time(), self.zone).timestamp())
            for days in (0, 1)
        )
        return Window(self.day, self.zone, start, end, self.step_s)

    def samples(self, values: Floats, origin: str) -> "Samples":
        """One value for each step."""
        return Samples(self.edges[:-1], self.edges[1:], values, origin)


@dataclass(frozen=True)
class Samples:
    """Means over intervals, at the source's own resolution.

    Intervals are in order and do not overlap; they may leave holes and reach past the window.
    A value that is missing is NaN.
    """

    starts: Instants
    ends: Instants
    values: Floats
    origin: str
    """Where the values came from, in a few words and with no secret: it is shown and stored."""
    as_of: float | None = None
    """When the source was written or fetched, in epoch seconds; None if it does not age."""
    detected: tuple[str, ...] = ()
    """What was worked out about the source, for `opsd check`."""
    warnings: tuple[str, ...] = ()
    gap_advice: str = ""
    """What may explain a hole in the window, and the key that mends it. Shown only at a hole."""


class Context(Protocol):
    """What one run offers to its adapters."""

    @property
    def folder(self) -> Path:
        """Where relative paths start."""

    @property
    def now(self) -> float:
        """When the forecast is made, in epoch seconds."""

    def series(self, name: str, window: Window) -> Floats:
        """Another series, one value a step, after its own scale and fallbacks."""

    def actuals(self, name: str, start: int, end: int) -> Samples:
        """The recorded actuals of a series between two instants."""

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute a thing once per run, however many series ask. A failure is kept as well."""


class Adapter(BaseModel):
    """A `[series.NAME]` table. A subclass declares its own keys as fields and defines `read`."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, strict=True, defer_build=True
    )

    remote: ClassVar[bool] = False
    """Whether its good answers are kept, to serve the days they cover when the source fails."""

    adapter: str
    scale: float = 1.0
    offset: float = 0.0
    fallback: str | None = None
    actual: str | None = None
    min: float | None = None
    max: float | None = None
    max_gap_minutes: float = Field(default=60, ge=0)
    days_ahead: int | None = Field(default=None, ge=1, le=366)
    """How many days a run knows, counting its own; None is no limit."""

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g}); swap them")
        return self

    def inputs(self) -> dict[str, str]:
        """The series that `read` asks the context for, by the key that names each."""
        return {}

    def recorded_inputs(self) -> dict[str, str]:
        """The series whose recorded actuals `read` asks for, by the key that names each."""
        return {}

    def due_at(self, day: date) -> datetime | None:
        """When the source publishes a day's values, if it keeps a timetable."""
        return None

    @abstractmethod
    def read(self, window: Window, context: Context) -> Samples:
        """The source's values for the window, before `scale` and `offset`.

        Raises:
            BadDataError: the source or a setting cannot be understood.
            UnavailableError: the source failed, or has nothing yet.
        """
