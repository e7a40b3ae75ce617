"""The keys of a `file` series, and the way from them to its values."""

import re
from dataclasses import dataclass
from datetime import date, time, timedelta, tzinfo
from itertools import chain
from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from adapters.base import Adapter, Context, Samples, Window
from adapters.errors import BadDataError, MissingTimesError, UnavailableError
from adapters.file.cut import cut
from adapters.file.entries import find_entries, value_column
from adapters.file.header import HeaderOnlyError
from adapters.file.opening import open_table
from adapters.file.readings import Stamp, TimeKeys, read_times
from adapters.file.series import Series, build_series
from adapters.file.source import DATE_FIELD, filled_in, load, path_on
from adapters.file.stamps import DateOrder
from adapters.file.timeline import build_timeline
from adapters.file.zones import offset_of, parse_zone
from adapters.units import KNOWN, is_unit

ONE_DAY = timedelta(days=1)

_Address = tuple[Path, str | None]
"""The file and the column that serve a day."""
_Where = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class _Parsed:
    series: Series
    origin: str
    modified: float
    detected: tuple[str, ...]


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
    where: dict[str, str | int | float | bool | date] = Field(default_factory=dict)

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

    def read(self, window: Window, context: Context) -> Samples:
        """See `Adapter.read`."""
        parsed = self._parsed(window.day, window.zone, context)
        timeline, values = parsed.series.timeline, cut(parsed.series, window)
        if timeline.is_profile:
            origin = f"{parsed.origin} (daily profile)"
            return Samples(values.starts, values.ends, values.values, origin, None, parsed.detected)
        modified = parsed.modified
        for day, edge, is_short in (
            (window.day - ONE_DAY, window.start, timeline.starts[0] > window.start),
            (window.day + ONE_DAY, window.end, timeline.ends[-1] < window.end),
        ):
            if not is_short or self._address(day, context) == self._address(window.day, context):
                continue
            try:
                neighbour = self._parsed(day, window.zone, context)
            except UnavailableError:
                # Only a file of another zone's days is short for want of its neighbour.
                if offset_of(timeline.zone, edge) != offset_of(window.zone, edge):
                    raise
                continue
            values = values.joined(cut(neighbour.series, window))
            modified = min(modified, neighbour.modified)
        # A file in another zone's time may begin at any hour, and yet with the site's day.
        opens_a_day = window.local(timeline.starts[0]).time() == time()
        doubts = (timeline.doubt,) if timeline.doubt and not opens_a_day else ()
        if doubts and len(values.starts) and window.start < values.starts[0] < window.end:
            raise UnavailableError(f"the start of {window.day} has no value. {timeline.doubt}")
        return Samples(
            values.starts,
            values.ends,
            values.values,
            parsed.origin,
            modified,
            parsed.detected,
            doubts,
        )

    def _address(self, day: date, context: Context) -> _Address:
        column = self.column and filled_in(self.column, day)
        return path_on(self.path, day, context.folder), column

    def _parsed(self, day: date, site_zone: tzinfo, context: Context) -> _Parsed:
        address = self._address(day, context)
        neighbours = [self._address(day + step, context) for step in (ONE_DAY, -ONE_DAY)]
        keys = TimeKeys(
            site_zone,
            tuple(self.time_columns or ()),
            parse_zone(self.timezone) if self.timezone else None,
            self.stamp,
            self.date_order,
            None if address in neighbours else day,
        )
        where = tuple((name, str(value)) for name, value in self.where.items())
        settings = (self.path, self.decimal, self.unit, self.encoding, self.sheet, where)
        return context.once(
            ("file series", address, keys, settings),
            lambda: self._parse(address, keys, where, context),
        )

    def _parse(self, address: _Address, keys: TimeKeys, where: _Where, context: Context) -> _Parsed:
        path, name = address
        is_dated = bool(DATE_FIELD.search(self.path))
        source = context.once(("file", path, is_dated), lambda: load(path, is_dated))
        wanted = [*filter(None, [name]), *keys.columns, *chain(*where)]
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
        selection = (header, keys.columns, where, column is None)
        entries = context.once(("file entries", selection), lambda: find_entries(*selection))
        if column is None and not entries.steps:
            column = entries.only_value_column()
            name = header.name(column)
        if column in entries.times.values():
            raise BadDataError(
                f"{header.place()}: {name!r} holds the file's times;"
                " name a column of values in `column`, or the times in `time_columns`"
            )
        timeline = context.once(
            ("file times", selection, keys),
            lambda: build_timeline(entries, read_times(entries, keys)),
        )
        series = build_series(entries, timeline, column, self.decimal, self.unit)
        origin = ", ".join(filter(None, [path.name, name, *(value for _, value in where)]))
        detected = (*entries.detected(), *timeline.detected, *series.detected)
        return _Parsed(series, origin, source.modified, detected)
