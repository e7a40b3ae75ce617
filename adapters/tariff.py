"""A time-of-use tariff: a value by the site's clock, the weekday and the month."""

import re
from collections.abc import Container
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator

from adapters.base import Adapter, Context, Samples, Window

DAY_MINUTES = 1440
SUNDAY = 7
WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
MONTHS = [
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
]
_GROUPS = {"weekday": "mon-fri", "weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}


class Period(BaseModel):
    """A value from one time of day up to another. Past midnight, it belongs to its first day."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, strict=True, defer_build=True
    )

    from_minute: int = Field(default=0, alias="from")
    to_minute: int = Field(default=DAY_MINUTES, alias="to")
    value: float
    days: frozenset[int] = frozenset(range(1, 8))
    """From 1 for Monday."""
    months: frozenset[int] = frozenset(range(1, 13))

    @field_validator("from_minute", "to_minute", mode="before")
    @classmethod
    def _minute_of_day(cls, given: object) -> int:
        text = given.isoformat() if isinstance(given, time) else given
        found = isinstance(text, str) and re.fullmatch(r"(\d\d?):([0-5]\d)(:00)?", text)
        if not found or (minute := int(found[1]) * 60 + int(found[2])) > DAY_MINUTES:
            raise ValueError('is no time of day; write "00:00" to "24:00"')
        return minute

    @field_validator("days", mode="before")
    @classmethod
    def _weekday_numbers(cls, given: object) -> frozenset[int]:
        # Numbers are refused: calendars disagree on whether Monday is 0 or 1.
        return _numbers(given, WEEKDAYS, 'weekdays by name, such as ["mon-fri", "sun"]')

    @field_validator("months", mode="before")
    @classmethod
    def _month_numbers(cls, given: object) -> frozenset[int]:
        numbered = {str(number): name for number, name in enumerate(MONTHS, 1)}
        named = [
            re.sub(r"\d+", lambda found: numbered.get(found[0], found[0]), str(item))
            for item in _as_list(given)
        ]
        return _numbers(named, MONTHS, 'months such as [6, 7, 8] or ["nov-mar"]')

    def covers(self, day: date, minute: int, holidays: Container[date] = ()) -> bool:
        """Whether the period is in force at that minute of that day's clock."""
        # With `from` equal to `to`, it runs for 24 hours.
        if self.from_minute < self.to_minute:
            return self.from_minute <= minute < self.to_minute and self._starts_on(day, holidays)
        if minute >= self.from_minute:
            return self._starts_on(day, holidays)
        return minute < self.to_minute and self._starts_on(day - timedelta(days=1), holidays)

    def _starts_on(self, day: date, holidays: Container[date]) -> bool:
        weekday = SUNDAY if day in holidays else day.isoweekday()
        return weekday in self.days and day.month in self.months


class TariffAdapter(Adapter):
    """The value of the first period that is in force, else `default`."""

    default: float
    periods: list[Period] = Field(default_factory=list)
    holidays: frozenset[date] = frozenset()
    """Dates that count as Sundays."""

    @field_validator("holidays", mode="before")
    @classmethod
    def _dates(cls, given: object) -> frozenset[date]:
        return frozenset(map(_date, _as_list(given)))

    def read(self, window: Window, context: Context) -> Samples:
        """See `Adapter.read`."""
        # Minute by minute, so that clock changes and edges inside a step need no special case.
        minutes = np.arange(window.start, window.end, 60, dtype=np.int64)
        in_force = [self._in_force(window.local(minute)) for minute in minutes.tolist()]
        winners = np.array([indices[0] if indices else -1 for indices in in_force])
        changes = np.flatnonzero(np.r_[True, np.diff(winners) != 0])
        values = np.array([*(period.value for period in self.periods), self.default])
        shadowed = {index for indices in in_force for index in indices} - set(winners.tolist())
        detected = [
            f"period {index + 1} is covered by earlier ones on {window.day}"
            for index in sorted(shadowed)
        ]
        if window.day in self.holidays:
            detected.append(f"{window.day} is a holiday, and counts as a Sunday")
        elif self.holidays and (last := max(self.holidays)).year < window.day.year:
            detected.append(f"the last holiday listed is {last}; add those of {window.day.year}")
        return Samples(
            minutes[changes],
            np.r_[minutes[changes[1:]], window.end],
            values[winners[changes]],
            "tariff",
            detected=tuple(detected),
        )

    def _in_force(self, clock: datetime) -> list[int]:
        day, minute = clock.date(), clock.hour * 60 + clock.minute
        periods = enumerate(self.periods)
        return [index for index, period in periods if period.covers(day, minute, self.holidays)]


def _date(given: object) -> date:
    if type(given) is date:
        return given
    if isinstance(given, str):
        with suppress(ValueError):
            return date.fromisoformat(given)
    raise ValueError(f"cannot hold {str(given)!r}; list whole dates, such as [2026-12-25]")


def _as_list(given: object) -> list[Any]:
    return list(given) if isinstance(given, list | frozenset) else [given]


def _numbers(given: object, names: list[str], wanted: str) -> frozenset[int]:
    """Places from 1 in `names`, for names, their first letters, and ranges that may wrap round."""
    numbers: set[int] = set()
    for item in _as_list(given):
        text = str(item).strip().lower()
        ends = [
            [place for place, name in enumerate(names) if len(end) >= 3 and name.startswith(end)]
            for end in re.split(r"\s*[-–]\s*", _GROUPS.get(text, text))
        ]
        if len(ends) > 2 or not all(ends):
            raise ValueError(f"cannot hold {item!r}; list {wanted}")
        first, last = ends[0][0], ends[-1][0]
        span = (last - first) % len(names) + 1
        numbers |= {(first + step) % len(names) + 1 for step in range(span)}
    if not numbers:
        raise ValueError(f"is empty; leave it out, or list {wanted}")
    return frozenset(numbers)
