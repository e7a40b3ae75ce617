"""Sources that publish a day only after the day-ahead run has asked for it."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime

from opsd.site.model import Site
from opsd.timeline import ONE_DAY


def published_too_late(site: Site, day: date, names: Iterable[str]) -> Iterator[str]:
    """A note for each of these series that is not due when the service plans `day`."""
    run = datetime.combine(day - ONE_DAY, site.tables.daemon.day_ahead_at, site.zone)
    for name in names:
        due = site.series[name].due_at(day)
        if due is None or due <= run:
            continue
        local = due.astimezone(site.zone)
        place = str(due.tzinfo).rpartition("/")[2]
        here = "" if local.time() == due.time() else f" ({local:%H:%M} at the site)"
        yield (
            f"series {name!r} is not due until {due:%H:%M} {place} time{here}, after the day-ahead"
            f" run at {run:%H:%M}; set [daemon] day_ahead_at later, or let a fallback serve"
            " until then"
        )
