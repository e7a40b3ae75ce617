"""What a file lets on about its clock without stating it: followed if certain, else warned of."""

import re
from collections.abc import Callable, Container
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, timedelta, timezone, tzinfo
from pathlib import PurePath
from zoneinfo import ZoneInfo

import numpy as np

from adapters.base import Floats, Window
from adapters.errors import BadDataError, MissingTimesError
from adapters.file.entries import Entries
from adapters.file.names import role_of, tells_of_issue
from adapters.file.readings import Stamp, TimeKeys
from adapters.file.stamps import DAY_S, HOUR_S
from adapters.file.table import quoted
from adapters.file.timeline import Timeline
from adapters.file.titles import lines_of
from adapters.file.zones import offset_of, parse_zone, standard_time, zone_key, zone_named_in
from adapters.services.open_meteo_variables import is_of_preceding_interval


@dataclass(frozen=True)
class _Convention:
    """A format that fixes its clock. A `hours` group in its `sign` is the offset from UTC."""

    name: str
    sign: str
    """Found in a title or a header's row, with its cells joined by spaces."""
    zone: tzinfo | None = None
    stamp: Stamp | None = None
    is_stamped: Callable[[str], bool] = lambda _: True
    """Whether the stamp holds for a column, by the first word of its name."""
    is_within: bool = False
    """Whether a time lies somewhere inside its interval, as 10:10 does in the hour from 10:00."""
    is_typical: bool = False
    """Whether it may be a typical year, whose months are taken from several past years."""


_HOURS = r"(?P<hours>[-+]?(?:1[0-4]|\d)(?:[.,]\d+)?)"
CONVENTIONS = (
    _Convention("EPW", rf"^LOCATION .* \S*\d\S* {_HOURS} \S*\d\S*$", is_typical=True),
    _Convention("TMY3", rf"^\d{{6}} .* [A-Z]{{2}} {_HOURS}(?: \S+){{2,3}}$", is_typical=True),
    _Convention(
        "PVGIS",
        r"^Radiation database\W+PVGIS|^time\b.*\bG[bdr]?\([ihn]\)",
        UTC,
        is_within=True,
        is_typical=True,
    ),
    _Convention(
        "AEMO", r"\bSETTLEMENTDATE .*\b(?:RRP|REGIONID|DUID)\b", parse_zone("+10:00"), "end"
    ),
    _Convention("DWD", r"^STATIONS_ID MESS_DATUM ", UTC),
    _Convention("NDBC", r"^#?YY(?:YY)? MM DD hh .*\bWSPD\b", UTC),
    _Convention("TOA5", r"^TOA(?:5|CI1) |^TIMESTAMP RECORD ", stamp="end"),
    _Convention("SMA", r"^Version CSV\d\W+Tool ", stamp="end"),
    _Convention("Open-Meteo", r" utc_offset_seconds ", None, "end", is_of_preceding_interval),
    _Convention(
        "times in mid-interval",
        r"(?i)(?:cent(?:er|re)|middle) of (?:the |each )?(?:\w+ )?(?:interval|period|step)",
        is_within=True,
    ),
)
# Loggers, flux towers and simulations are mostly left on winter time.
STANDARD_TIME = re.compile(
    r"(?i:local standard|standard time|winter ?(?:time|zeit)|normalzeit|zeitbezug\W+MEZ$"
    r"|(?:no|without) (?:dst"
    r"|daylight)|pvsyst|symphonie)|\bLST\b|^TOA(?:5|CI1)\b|^RECORD(?: RN)?$|\bTIMESTAMP_START\b"
)
# The last one in a line: "Site Timezone,-5,Data Timezone,0".
LABELLED_HOURS = re.compile(
    rf"(?i).*((?:time ?zone|(?:time|utc|gmt) offset)(?: \(\w+\))?[ :=]+{_HOURS})(?![\w:])"
)
REGIONS = {
    "pacific": "America/Los_Angeles",
    "mountain": "America/Denver",
    "central": "America/Chicago",
    "eastern": "America/New_York",
    "central european": "Europe/Brussels",
    "eastern european": "Europe/Helsinki",
}
REGION_TIME = re.compile(rf"(?i)\b({'|'.join(REGIONS)}) (standard |daylight |prevailing )?time\b")
UNIVERSAL_TIME = re.compile(
    r"\bUT\b|\(TU\)|(?i:(?:time|date)\W*[(\[_]z\b)|(?i:universal time|greenwich|zulu)"
)
ZONE_WORD = re.compile(
    r"(?i:(?:(?<![a-z])|(?<=tz))(?:utc|gmt)(?![a-z])(?: ?[-+][\d:]+)?)"
    r"|\b(?:[A-Z]{2,3}T\b/?|MES?Z\b/?)+|\b(?:America|Asia|Australia|Europe|Africa)/\w+"
)
# Not followed, since it may as well be a forecast's lead time.
BARE_OFFSET = re.compile(r"[-+](?:0\d|1[0-3]):[0-5]\d")
OTHER_CLOCK = re.compile(r"(?i)solar time|time ?zone|zeitzone")
WEATHER = re.compile(r"(?i)radia|\b[gd][hn]i\b|wind|temp|precip|^station|\b(?:[uv]10+|t2m|ssrd)\b")
LATITUDE = re.compile(r"(?i)latitude|\blat\b")
LOCAL_TIME = re.compile(r"(?i)local(?![ _](?:standard|solar))|ortszeit|lokal")


@dataclass(frozen=True)
class ZoneHint:
    """A sign that the times are not in the zone in which they were read."""

    sign: str
    likely: tzinfo | None

    def warnings(self, window: Window, used: tzinfo) -> tuple[str, ...]:
        """None on a day when it would make no difference."""
        edges = (window.start, window.end - 1)
        if self.likely and all(
            offset_of(self.likely, edge) == offset_of(used, edge) for edge in edges
        ):
            return ()
        other = f'timezone = "{zone_key(self.likely)}"' if self.likely else "`timezone`"
        return (
            f"{self.sign}, but its times were read as {used};"
            f' set {other}, or timezone = "{zone_key(used)}" if that was right',
        )


def with_convention(
    keys: TimeKeys, entries: Entries, column: str
) -> tuple[TimeKeys, tuple[str, ...]]:
    """The keys, with what a known format fixes where they are silent; and the format's name."""
    header = entries.header
    lines = lines_of([*header.titles, *map(header.table.row_texts, header.layer_rows)])
    for convention in CONVENTIONS:
        if match := next(filter(None, (re.search(convention.sign, line) for line in lines)), None):
            zone = convention.zone
            if hours := match.groupdict().get("hours"):
                zone = _hours_ahead(hours)
            stamp = convention.stamp if convention.is_stamped(column.split(" ")[0]) else None
            keys = replace(
                keys,
                zone=keys.zone or zone,
                stamp=keys.stamp or stamp,
                is_within=convention.is_within and not keys.stamp,
            )
            return keys, (_as_detected(convention),)
    return keys, ()


def require_own_year(name: str, timeline: Timeline, detected: Container[str], day: date) -> None:
    """Fail if a weather year has this day under another year, which newer data would not mend."""
    if not any(each.is_typical and _as_detected(each) in detected for each in CONVENTIONS):
        return
    days = (timeline.starts + offset_of(timeline.zone, timeline.starts[0])) // DAY_S
    dates = np.unique(days).astype("datetime64[D]").tolist()
    same = [each for each in dates if (each.month, each.day) == (day.month, day.day)]
    if len(same) == 1 and same != [day]:
        raise MissingTimesError(
            f"{name} is a weather year, which serves only the dates that it states; ask for"
            f" {same[0]}, or write {day.year} as the year of its rows"
        )


def _as_detected(convention: _Convention) -> str:
    return f"convention: {convention.name}"


def _hours_ahead(hours: str) -> tzinfo:
    return timezone(timedelta(hours=float(hours.replace(",", "."))))


def zone_hints(entries: Entries, timeline: Timeline, written: Floats) -> list[ZoneHint]:
    """The first sign in the file's words, and any in its values, that the zone is wrong."""
    if timeline.has_offsets:
        return []
    hints = [_hint_in_words(entries, timeline), _hint_in_values(entries, timeline, written)]
    return list(filter(None, hints))


def _hint_in_words(entries: Entries, timeline: Timeline) -> ZoneHint | None:
    header, file = entries.header, entries.header.table.name
    times = [header.name(column) for column in entries.times.values()]
    notes = [line for line in lines_of(header.notes) if not _dates_the_file(line)]
    if timeline.is_zone_named:
        # "CET" is civil time, and "CET, no DST" is not.
        winter, said = standard_time(timeline.zone), filter(STANDARD_TIME.search, times + notes)
        return next((ZoneHint(f"{file} says {quoted(text)}", winter) for text in said), None)
    # A name with times under it is another time column, which says nothing of this one.
    first_row = header.table.row_texts(entries.rows[0])
    names = [
        header.name(column)
        for column, cell in enumerate(first_row[: len(header.layers)])
        if column != entries.issued and not re.search(r"\d[-/:]\d.*\d|\d{8}", cell)
    ]
    if any(map(LOCAL_TIME.search, times)):
        notes, names = [], []
    for text in (*times, *notes, *names, PurePath(file).name):
        if likely := _likely_zone(text, timeline.zone):
            zone, words = likely
            return ZoneHint(f"{file} says {quoted(words)}, which suggests {zone}", zone)
    if offset := next(filter(BARE_OFFSET.fullmatch, first_row), None):
        return ZoneHint(f"{file} has a column that holds {quoted(offset)}", parse_zone(offset))
    if any(map(LOCAL_TIME.search, notes)):
        return None
    if unread := [*filter(OTHER_CLOCK.search, notes), *(n for n in names if role_of(n) == "zone")]:
        return ZoneHint(f"{file} has {quoted(unread[0])}, which names no known zone", None)
    if any(map(WEATHER.search, names)) and any(map(LATITUDE.search, notes + names)):
        return ZoneHint(f"{file} holds a place's weather, which is often in UTC", UTC)
    return None


def _dates_the_file(line: str) -> bool:
    """The zone of "Exported 2026-01-14 16:00 UTC" need not be that of the rows."""
    return tells_of_issue(line) and bool(re.search(r"\d:\d\d", line))


def _likely_zone(text: str, site: tzinfo) -> tuple[tzinfo, str] | None:
    """The zone that some words suggest, and the text from those words on."""
    zone: tzinfo | None
    if match := LABELLED_HOURS.match(text):
        return _hours_ahead(match["hours"]), match[1]
    if match := REGION_TIME.search(text):
        zone = ZoneInfo(REGIONS[match[1].lower()])
        zone = standard_time(zone) if "standard" in match[0].lower() else zone
    elif match := STANDARD_TIME.search(text):
        zone = standard_time(site)
    elif match := UNIVERSAL_TIME.search(text):
        zone = UTC
    else:
        for match in ZONE_WORD.finditer(text):
            with suppress(BadDataError):  # CST is several zones
                if zone := zone_named_in(match[0], site, ""):
                    break
        else:
            return None
    return zone, text if match.end() < 50 else text[match.start() :]


def _hint_in_values(entries: Entries, timeline: Timeline, written: Floats) -> ZoneHint | None:
    """Values in the hour that the clocks skip show that the file keeps one offset all year.

    Some operators only pad that hour, with zeros or with a copy of the hour before or after it.
    """
    skipped = timeline.skipped
    filled = np.flatnonzero(np.isfinite(written[skipped.entries]))
    if not len(filled):
        return None
    entry, at = int(skipped.entries[filled[0]]), skipped.starts[filled[0]]
    is_near = abs(timeline.starts[timeline.slots] - at) <= HOUR_S
    near = written[timeline.entries[is_near]]
    if (written[entry] in near) != (written[entry] == 0):
        return None
    place = entries.header.table.place(entries.row(entry))
    time = quoted(entries.time_text(entry))
    sign = f"{place} has a value for {time}, which summer time skips"
    return ZoneHint(sign, standard_time(timeline.zone))
