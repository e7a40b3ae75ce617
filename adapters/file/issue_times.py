"""Of several forecasts for one time, which one a run may use."""

from dataclasses import dataclass

import numpy as np

from adapters.errors import BadDataError
from adapters.file.entries import Entries
from adapters.file.readings import TimeKeys
from adapters.file.stamps import DAY_S, NONE, DateHints, read_stamps
from adapters.file.table import Flags, Ints, quoted
from adapters.file.timeline import Timeline
from adapters.file.zones import changes_around, settle_zone, zone_named_in

NEVER = -NONE


@dataclass(frozen=True)
class Issues:
    """When each entry is the newest forecast for its time, in epoch seconds."""

    issued: Ints
    """NONE if that cannot be read."""
    superseded: Ints
    version: Ints
    """Shared by the entries of one time and one issue; it rises with the time."""
    earliest: int

    def in_force(self, entries: Ints, now: float) -> Flags:
        """Which of these entries a run at `now` goes by."""
        return (self.issued[entries] <= now) & (now < self.superseded[entries])


def read_issues(
    entries: Entries, timeline: Timeline, keys: TimeKeys, is_filled: Flags
) -> Issues | None:
    """None without `issued_column`. Only an entry that `is_filled` supersedes another."""
    if entries.issued is None:
        return None
    issued = np.repeat(_instants(entries, entries.issued, timeline, keys), len(entries.steps) or 1)
    moments, rank = np.unique(issued, return_inverse=True)
    version = np.zeros(len(issued), np.int64)
    version[timeline.entries] = timeline.slots * len(moments) + rank[timeline.entries]
    filled = np.unique(version[timeline.entries[is_filled[timeline.entries]]])
    following = np.r_[filled, NEVER][np.searchsorted(filled, version, side="right")]
    is_same_time = (following // len(moments) == version // len(moments)) & (issued != NONE)
    superseded = np.where(is_same_time, moments[following % len(moments)], NEVER)
    return Issues(issued, superseded, version, int(moments[moments != NONE][0]))


def _instants(entries: Entries, column: int, timeline: Timeline, keys: TimeKeys) -> Ints:
    """A time with no zone of its own is on the clock of the file's other times."""
    header, table = entries.header, entries.header.table
    name, texts = header.name(column), table.texts(column, entries.rows)
    hints = DateHints(keys.date_order or timeline.date_order, name, keys.day)
    stamps = read_stamps(texts, hints, lambda at: table.place(entries.rows[at]))
    known = stamps.day != NONE
    if not known.any():
        raise BadDataError(
            f"{table.place(entries.rows[0])}: {quoted(texts[0])} in {quoted(name)} is not a date,"
            " nor is any below it; `issued_column` names the date and time of each forecast"
        )
    named = zone_named_in(name, keys.site_zone, header.place())
    zone, offset = settle_zone(stamps, named or keys.zone, "", keys.site_zone, header.place())
    wall = np.where(known, stamps.day, 0) * DAY_S + np.maximum(stamps.clock, 0)
    local = changes_around(zone or timeline.zone, stamps.day[known]).offset_at(wall)
    return np.where(known, wall - np.where(offset == NONE, local, offset), NONE)
