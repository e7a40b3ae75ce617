"""The keys of a `file` series, and the way from them to its values."""

import re
from dataclasses import dataclass, replace
from datetime import date, time, timedelta, tzinfo
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from adapters.base import Adapter, Context, Samples, Window
from adapters.ended import require_not_ended
from adapters.errors import BadDataError, MissingTimesError, UnavailableError
from adapters.file.clock_hints import ZoneHint, require_own_year, with_convention, zone_hints
from adapters.file.cut import Cut, cut
from adapters.file.entries import Where, find_entries, value_column
from adapters.file.header import HeaderOnlyError
from adapters.file.messages import advice_on_where
from adapters.file.opening import open_table
from adapters.file.readings import Stamp, TimeKeys, read_times
from adapters.file.series import Series, ValueKeys, build_series
from adapters.file.source import DATE_FIELD, filled_in, load, path_on
from adapters.file.stamps import DateOrder
from adapters.file.timeline import build_timeline
from adapters.file.totals import rates
from adapters.file.zones import offset_of, parse_zone
from adapters.units import KNOWN, is_unit

ONE_DAY = timedelta(days=1)

_Address = tuple[Path, str | None]
"""The file and the column that serve a day."""
_Label = str | int | float | bool | date


@dataclass(frozen=True)
class _Parsed:
    series: Series
    origin: str
    modified: float
    detected: tuple[str, ...]
    advice: str
    zone_hints: list[ZoneHint]


class FileAdapter(Adapter):
    """A column of a CSV, TSV, xlsx or xls file. docs/files.md describes each key."""

    path: str = Field(min_length=1)
    column: str | None = Field(default=None, min_length=1)
    time_columns: list[str] | None = Field(default=None, min_length=1, max_length=5)
    timezone: str | None = None
    stamp: Stamp | None = None
    date_order: DateOrder | None = None
    decimal: Literal[".", ","] | None = None
    unit: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    where: dict[str, _Label | list[_Label]] = Field(default_factory=dict)
    issued_column: str | None = Field(default=None, min_length=1)
    cumulative: bool = False
    missing: list[str | float] | None = Field(default=None, max_length=1_000)
    blank_is_zero: bool = False

    @field_validator("path")
    @classmethod
    def _path_is_usable(cls, path: str) -> str:
        if "\0" in path:
            raise ValueError("a path cannot hold a NUL character")
        if re.match(r"(?i)(?:https?|s?ftp)://", path):
            raise ValueError("this is an address; download the file and give its path")
        if re.search(r"\{(?:date\W|[^{}]*%)", DATE_FIELD.sub("", path)):
            raise ValueError(f"{path!r} has a field not written like {{date}} or {{date:%Y%m%d}}")
        return path

    @field_validator("timezone")
    @classmethod
    def _zone_is_known(cls, zone: str | None) -> str | None:
        if zone is not None:
            parse_zone(zone)
        return zone

    @field_validator("unit")
    @classmethod
    def _unit_is_known(cls, unit: str | None) -> str | None:
        if unit is not None and not is_unit(unit):
            raise ValueError(f"{unit!r} is not a known unit; they are {KNOWN}")
        return unit

    @field_validator("encoding")
    @classmethod
    def _encoding_is_known(cls, encoding: str | None) -> str | None:
        try:
            b"text".decode(encoding or "utf-8", "replace")
        except (LookupError, ValueError):
            raise ValueError(
                f"{encoding!r} is not an encoding; write one such as utf-8, cp1252 or gbk"
            ) from None
        return encoding

    @field_validator("where", mode="before")
    @classmethod
    def _labels_are_plain(cls, where: object) -> object:
        for name, wanted in where.items() if isinstance(where, dict) else ():
            labels = wanted if isinstance(wanted, list) else [wanted]
            if not labels or not all(isinstance(label, _Label) for label in labels):
                raise ValueError(f'give {name!r} a value, or a list such as ["Day", "Night"]')
        return where

    @model_validator(mode="after")
    def _blanks_fit_the_values(self) -> Self:
        if self.cumulative and self.blank_is_zero:
            raise ValueError(
                "a running total of zero would be a reset; remove blank_is_zero, since"
                " cumulative already gives zero where the total stands still"
            )
        return self

    def read(self, window: Window, context: Context) -> Samples:
        """See `Adapter.read`."""
        parsed = self._parsed(window.day, window.zone, context)
        timeline, values = parsed.series.timeline, self._cut(parsed, window, context.now)
        origin, modified, zone = parsed.origin, None, timeline.zone
        if timeline.is_profile:
            origin = f"{origin} (daily profile)"
        else:
            name = Path(self.path).name
            if not ((values.starts < window.end) & (values.ends > window.start)).any():
                require_own_year(name, timeline, parsed.detected, window.day)
            is_one_file = not DATE_FIELD.search(f"{self.path} {self.column}")
            if is_one_file and len(values.ends) and not values.advice:
                require_not_ended(name, int(values.ends[-1]), window)
            values, modified = self._with_neighbours(parsed, values, window, context)
        if self.cumulative:
            values = rates(values, window, self.max_gap_minutes * 60)
        # A file in another zone's time may begin at any hour, and yet with the site's day.
        opens_a_day = timeline.is_profile or window.local(timeline.starts[0]).time() == time()
        of_stamp = None if opens_a_day or self.cumulative else timeline.stamp_warning
        if of_stamp and len(values.starts) and window.start < values.starts[0] < window.end:
            raise UnavailableError(f"the start of {window.day} has no value. {of_stamp}")
        of_zone = [text for each in parsed.zone_hints for text in each.warnings(window, zone)]
        return Samples(
            values.starts,
            values.ends,
            values.values,
            origin,
            modified,
            parsed.detected,
            (*filter(None, [of_stamp]), *of_zone[:1], *values.warnings),
            gap_advice=values.advice or parsed.advice,
        )

    def _cut(self, parsed: _Parsed, window: Window, now: float) -> Cut:
        issues = parsed.series.issues
        if issues is None or not parsed.modified <= now < issues.earliest:
            return cut(parsed.series, window, now, self.cumulative)
        # The file was there before the run, so its times of issue cannot be the true ones.
        values = cut(parsed.series, window, max(issues.earliest, window.start), self.cumulative)
        warning = (
            f"every time of issue in {parsed.origin} is still to come; used the newest before"
            f" {window.day}. Check `issued_column` and this computer's clock"
        )
        return replace(values, warnings=(warning, *values.warnings))

    def _with_neighbours(
        self, parsed: _Parsed, values: Cut, window: Window, context: Context
    ) -> tuple[Cut, float]:
        """The values with what the files of the days around add, and the oldest file's age."""
        timeline, modified = parsed.series.timeline, parsed.modified
        for day, edge, is_short in (
            (window.day - ONE_DAY, window.start, timeline.starts[0] > window.start),
            (window.day + ONE_DAY, window.end, timeline.ends[-1] < window.end),
        ):
            if not (is_short or self.cumulative) or self._named(day) == self._named(window.day):
                continue
            try:
                neighbour = self._parsed(day, window.zone, context)
            except UnavailableError:
                # Only a file of another zone's days is short for want of its neighbour.
                if is_short and offset_of(timeline.zone, edge) != offset_of(window.zone, edge):
                    raise
                continue
            values = values.joined(self._cut(neighbour, window, context.now))
            modified = min(modified, neighbour.modified) if is_short else modified
        return values, modified

    def _named(self, day: date) -> tuple[str, str | None]:
        """The path and the column, with their dates filled in."""
        return filled_in(self.path, day), self.column and filled_in(self.column, day)

    def _parsed(self, day: date, site_zone: tzinfo, context: Context) -> _Parsed:
        named = self._named(day)
        address = path_on(self.path, day, context.folder), named[1]
        neighbours = [self._named(day + step) for step in (ONE_DAY, -ONE_DAY)]
        keys = TimeKeys(
            site_zone,
            tuple(self.time_columns or ()),
            parse_zone(self.timezone) if self.timezone else None,
            self.stamp,
            self.date_order,
            None if named in neighbours else day,
        )
        where = tuple(
            (name, tuple(map(str, wanted if isinstance(wanted, list) else [wanted])))
            for name, wanted in self.where.items()
        )
        missing = None if self.missing is None else tuple(self.missing)
        reading = ValueKeys(self.decimal, self.unit, missing, self.blank_is_zero, self.cumulative)
        settings = (self.path, self.encoding, self.sheet, where, self.issued_column, reading)
        return context.once(
            ("file series", address, keys, settings),
            lambda: self._parse(address, keys, reading, where, context),
        )

    def _parse(
        self, address: _Address, keys: TimeKeys, reading: ValueKeys, where: Where, context: Context
    ) -> _Parsed:
        path, name = address
        is_dated = bool(DATE_FIELD.search(self.path))
        source = context.once(("file", path, is_dated), lambda: load(path, is_dated))
        labels = [labels for _, labels in where]
        names = [name, self.issued_column, *keys.columns, *self.where]
        wanted = [*filter(None, names), *(each[0] for each in labels if len(each) == 1)]
        try:
            header = open_table(source, name, wanted, self.encoding, self.sheet, context)
        except HeaderOnlyError as error:
            if is_dated:
                raise MissingTimesError(f"{path} has no rows of data yet") from error
            raise
        if name and name != self.column and not header.matching(name):
            raise MissingTimesError(
                f"{header.place()}: the column {name!r} is not there yet;"
                f" the last is {header.name(len(header.layers) - 1)!r}"
            )
        column = None if name is None else value_column(header, name)
        selection = (header, keys.columns, where, self.issued_column, column is None)
        entries = context.once(("file entries", selection), lambda: find_entries(*selection))
        if column is None and not entries.steps:
            column = entries.only_value_column()
            name = header.name(column)
        if column in entries.times.values():
            raise BadDataError(
                f"{header.place()}: {name!r} holds the file's times;"
                " name a column of values in `column`, or the times in `time_columns`"
            )
        keys, convention = with_convention(keys, entries, name or "")
        timeline = context.once(
            ("file times", selection, keys),
            lambda: build_timeline(entries, read_times(entries, keys)),
        )
        series = build_series(entries, timeline, column, reading, keys)
        origin = ", ".join(filter(None, [path.name, name, *map(" or ".join, labels)]))
        detected = (*entries.detected(), *convention, *timeline.detected, *series.detected)
        advice = advice_on_where(entries, timeline)
        hints = [] if self.timezone else zone_hints(entries, timeline, series.written)
        return _Parsed(series, origin, source.modified, detected, advice, hints)
