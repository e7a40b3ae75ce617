"""Which zone a file's times are in, and when its clocks change."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from adapters.errors import BadDataError
from adapters.file.names import folded, names_utc, words
from adapters.file.stamps import DAY_S, HOUR_S, NONE, Stamps
from adapters.file.table import Ints

# Europe's operators write CET for the civil time, summer included.
CIVIL = {
    "cet": "Europe/Brussels",
    "mez": "Europe/Berlin",
    "eet": "Europe/Helsinki",
    "wet": "Europe/Lisbon",
    "ept": "America/New_York",
    "cpt": "America/Chicago",
    "mpt": "America/Denver",
    "ppt": "America/Los_Angeles",
}
HOURS_AHEAD = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "cet": 1,
    "mez": 1,
    "eet": 2,
    "msk": 3,
    "west": 1,
    "bst": 1,
    "cest": 2,
    "mesz": 2,
    "eest": 3,
    "est": -5,
    "edt": -4,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "akst": -9,
    "akdt": -8,
    "hst": -10,
    "jst": 9,
    "kst": 9,
    "awst": 8,
    "acst": 9.5,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
}
SUMMER = {
    "cest": "Europe/Brussels",
    "eest": "Europe/Helsinki",
    "bst": "Europe/London",
    "edt": "America/New_York",
    "cdt": "America/Chicago",
    "mdt": "America/Denver",
    "pdt": "America/Los_Angeles",
    "akdt": "America/Anchorage",
    "aedt": "Australia/Sydney",
    "nzdt": "Pacific/Auckland",
}
SHARED_LABELS = ("cst", "ist")
FIXED = re.compile(r"(?:utc|gmt)? ?([-+])(\d\d?)(?::?([0-5]\d))?")
# "(UTC+01:00) Amsterdam, Berlin" is a civil zone, listed under its winter offset.
WINDOWS_NAME = re.compile(r"\((?:UTC|GMT) ?[-+]\d\d:\d\d\) [A-Z][a-z]")
FRENCH_OR_GERMAN_IS = re.compile(r" [ei]st (?!\|)")


@dataclass(frozen=True)
class Changes:
    """A zone's offsets around some days."""

    at: Ints
    offsets: Ints
    """The offset before each change, then the one after the last."""

    def offset_at(self, wall: Ints) -> Ints:
        """The offset of clock readings: the earlier one where they are repeated or skipped."""
        settled = self.at + np.maximum(self.offsets[:-1], self.offsets[1:])
        return self.offsets[np.searchsorted(settled, wall, side="right")]

    def each(self) -> list[tuple[int, int, int]]:
        """The instant of each change, with the offsets before and after it."""
        offsets = self.offsets.tolist()
        return list(zip(self.at.tolist(), offsets, offsets[1:], strict=False))


def parse_zone(text: str) -> tzinfo:
    """An IANA name or a fixed offset.

    Raises:
        ValueError: it is neither.
    """
    try:
        if fixed := FIXED.fullmatch(folded(text)):
            return _fixed(fixed)
        return UTC if folded(text) in ("utc", "z") else ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f'{text!r} is not a time zone; write one such as "Europe/Berlin", "UTC" or "+10:00"'
        ) from None


def written_offset(text: str, site: tzinfo) -> int:
    """The seconds in "+02:00", "UTC-5" or "EDT"; NONE for any other text."""
    if fixed := FIXED.fullmatch(folded(text)):
        return offset_of(_fixed(fixed), 0) if int(fixed[2]) <= 14 else NONE
    ahead = _offset_of(folded(text), site) if text else None
    return NONE if ahead is None else ahead


def is_zone(text: str) -> bool:
    """Whether a cell holds a zone and nothing else."""
    is_name = re.fullmatch(r"(?:Africa|America|Asia|Australia|Europe|Pacific)/[A-Z]\w+", text)
    is_offset = re.fullmatch(r"(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?", text)
    return bool(is_name or is_offset or (text.isupper() and _is_label(folded(text))))


def zone_named_in(text: str, site: tzinfo, file: str) -> tzinfo | None:
    """The zone that a time column's header, or a line about it, names.

    Raises:
        BadDataError: several zones go by that name, and none is the site's.
    """
    for name in re.findall(r"\b[A-Z][a-z]+/[A-Z][A-Za-z_]+", text):
        try:
            return parse_zone(name)
        except ValueError:
            continue
    text = FRENCH_OR_GERMAN_IS.sub(" ", text)
    labels = [word for word in words(text) if _is_label(word)]
    fixed = re.search(rf"(?=utc|gmt|\B[-+]\d\d:){FIXED.pattern}", folded(text.replace("_", " ")))
    if fixed and int(fixed[2]) <= 14 and not set(labels) & set(CIVIL):
        zone = _fixed(fixed)
        is_site = WINDOWS_NAME.search(text) and zone == standard_time(site)
        return site if is_site else zone
    if not labels:
        return UTC if names_utc(text) else None
    if named := _zone_of_labels(labels, site):
        return named
    raise _no_one_zone(file, labels[0])


def settle_zone(
    stamps: Stamps, given: tzinfo | None, header: str, site: tzinfo, name: str
) -> tuple[tzinfo | None, Ints]:
    """The zone of the cells that state no offset, if one is named, and the others' offsets."""
    offset = stamps.offset.copy()
    zone = given or zone_named_in(header, site, name)
    for label, rows in stamps.labels.items():
        if "/" in label or (label in CIVIL and not _has_summer_twin(label, stamps)):
            zone = given or _zone_of_labels(label.split("/"), site) or zone
        elif (ahead := _offset_of(label, zone or site)) is not None:
            if not given or len(stamps.labels) > 1 or label in ("z", "utc"):
                offset[rows] = ahead
        elif not given and label != "dst":  # ERCOT marks the repeated hour so
            raise _no_one_zone(name, label)
    return zone, np.where(stamps.clock == NONE, NONE, offset)


def changes_around(zone: tzinfo, days: Ints) -> Changes:
    """The changes of a zone's offset within a day or two of the given days."""
    probes = np.unique(np.add.outer(np.unique(days), np.arange(-1, 4))) * DAY_S
    offsets = np.array([offset_of(zone, probe) for probe in probes.tolist()], np.int64)
    changed = np.flatnonzero(np.diff(offsets))
    at = []
    for index in changed:
        before, after = int(probes[index]), int(probes[index + 1])
        while after - before > 1:
            middle = (before + after) // 2
            if offset_of(zone, middle) == offsets[index]:
                before = middle
            else:
                after = middle
        at.append(after)
    return Changes(np.array(at, np.int64), np.r_[offsets[:1], offsets[changed + 1]])


def offset_of(zone: tzinfo, instant: int) -> int:
    """Seconds ahead of UTC at an instant."""
    return int((datetime.fromtimestamp(instant, zone).utcoffset() or timedelta()).total_seconds())


def standard_time(zone: tzinfo) -> tzinfo:
    """A zone's offset in winter, kept all year."""
    return timezone(timedelta(seconds=min(_own_labels(zone).values())))


def zone_key(zone: tzinfo) -> str:
    """A zone as `timezone` takes it."""
    return re.sub("^UTC(?=.)", "", str(zone))


def _no_one_zone(file: str, label: str) -> BadDataError:
    return BadDataError(
        f"{file} marks its times {label.upper()!r}, which names no one zone;"
        ' set `timezone`, such as "America/Chicago" or "+08:00"'
    )


def _fixed(match: re.Match[str]) -> tzinfo:
    size = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return timezone(size if match[1] == "+" else -size)


def _is_label(word: str) -> bool:
    return (
        word in CIVIL
        or word in SHARED_LABELS
        or (word in HOURS_AHEAD and word not in ("west", "z"))
    )


def _has_summer_twin(label: str, stamps: Stamps) -> bool:
    return f"{label[:-1]}s{label[-1]}" in stamps.labels


def _own_labels(zone: tzinfo) -> dict[str, int]:
    seasons = [datetime(2025, month, 15, tzinfo=zone) for month in (1, 7)]
    return {
        (moment.tzname() or "").casefold(): offset_of(zone, int(moment.timestamp()))
        for moment in seasons
    }


def _offset_of(label: str, zone: tzinfo) -> int | None:
    known = {name: int(hours * HOUR_S) for name, hours in HOURS_AHEAD.items()}
    return (known | _own_labels(zone)).get(label)


def _zone_of_labels(labels: list[str], site: tzinfo) -> tzinfo | None:
    if not labels:
        return None
    label = labels[0]
    if label in CIVIL:
        return site if label in _own_labels(site) else ZoneInfo(CIVIL[label])
    if len(set(labels)) > 1 and (summer := next(filter(SUMMER.get, labels), None)):
        return site if summer in _own_labels(site) else ZoneInfo(SUMMER[summer])
    ahead = _offset_of(label, site)
    return None if ahead is None else timezone(timedelta(seconds=ahead))
