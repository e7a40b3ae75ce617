"""An outage in words."""

from datetime import date
from zoneinfo import ZoneInfo

from opsd.records import Outage
from opsd.timeline import NO_END, clock_text, end_text


def extent(mw: float) -> str:
    """What remains of a source."""
    return f"limited to {mw:g} MW" if mw else "out"


def outage_text(outage: Outage, zone: ZoneInfo, day: date | None = None) -> str:
    """Such as "hydro is out from 02:10 to 06:00". Times on `day` have no date."""
    start = f"{outage.name} is {extent(outage.mw)} from {clock_text(outage.start, zone, day)}"
    if outage.end == NO_END:
        return f"{start} until further notice"
    return f"{start} to {end_text(outage.end, zone, day)}"
