"""The periods in which load must be shed or output has nowhere to go, and how they are told."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from opsd.records import Plan
from opsd.timeline import clock_text, end_text, iso, local_date
from opsd.wording import plain

_GROWN, _SHRUNK = 1.1, 0.5
"""A known shortfall is news again when its energy or its peak has changed by such a factor."""
_SHOWN_APART = 1.005
"""Powers nearer to each other than this factor are told as one."""


class Shortfall(NamedTuple):
    """Steps in a row with unserved load, or with a surplus."""

    surplus: bool
    start: int
    end: int
    first_mw: float
    peak_mw: float
    energy_mwh: float

    def covers(self, other: "Shortfall") -> bool:
        """Whether the other is of the same kind, and lies within this one."""
        return self.surplus == other.surplus and self.start <= other.start and other.end <= self.end


def called_off(periods: list[Shortfall], told: list[Shortfall], now: float) -> list[Shortfall]:
    """The periods that were told of and are gone, or were under way and no longer are."""

    def stands(known: Shortfall) -> bool:
        until = now + 1 if known.start <= now else known.end
        return any(
            one.surplus == known.surplus and one.start < until and known.start < one.end
            for one in periods
        )

    return [known for known in told if known.end > now and not stands(known)]


def shortfalls_from(plans: Sequence[Plan], since: float) -> list[Shortfall]:
    """The periods from the step that holds `since` on, in days that follow each other."""
    found = []
    for surplus, figure in ((False, "unserved_mw"), (True, "surplus_mw")):
        spans = [
            (step.instant, step.instant + 60 * plan.latest.step_minutes, step.figures[figure])
            for plan in plans
            for step in plan.remaining(since)
        ]
        for is_short, group in groupby(spans, lambda span: span[2] > 0):
            if is_short:
                starts, ends, powers = zip(*(run := list(group)), strict=True)
                energy = sum(mw * (end - start) / 3600 for start, end, mw in run)
                found.append(
                    Shortfall(surplus, starts[0], ends[-1], powers[0], max(powers), energy)
                )
    return sorted(found, key=lambda period: period.start)


def is_news(periods: list[Shortfall], told: list[Shortfall], before: list[Shortfall]) -> bool:
    """Whether they differ enough from those of the last alert, or of the revision before.

    Sizes are held against the last alert, so that many small changes add up to a new one.
    """
    for period in periods:
        known = next((one for one in told if one.covers(period)), None)
        if known is None or not any(one.covers(period) for one in before):
            return True
        if max(period.peak_mw / known.peak_mw, period.energy_mwh / known.energy_mwh) > _GROWN:
            return True
    energy, told_energy = (sum(one.energy_mwh for one in group) for group in (periods, told))
    return energy < _SHRUNK * told_energy


def shortfall_text(period: Shortfall, now: float, zone: ZoneInfo) -> str:
    """Such as "shed 0.9 MW now, until 01:15"."""
    what = "over-generation of" if period.surplus else "shed"
    if period.start <= now < period.end:
        until = end_text(period.end, zone, local_date(now, zone))
        rises = period.peak_mw > _SHOWN_APART * period.first_mw
        later = f" (later up to {plain(period.peak_mw)} MW)" if rises else ""
        return f"{what} {plain(period.first_mw)} MW now, until {until}{later}"
    mean_mw = 3600 * period.energy_mwh / (period.end - period.start)
    most = "up to " if period.peak_mw > _SHOWN_APART * mean_mw else ""
    start = clock_text(period.start, zone, local_date(now, zone))
    until = end_text(period.end, zone, local_date(period.start, zone))
    return f"{what} {most}{plain(period.peak_mw)} MW from {start} until {until}"


def shortfall_document(period: Shortfall, now: float, zone: ZoneInfo) -> dict[str, Any]:
    """A period as JSON. `mw` is that of its first step."""
    return {
        "kind": "surplus" if period.surplus else "unserved",
        "from": iso(period.start, zone),
        "until": iso(period.end, zone),
        "under_way": period.start <= now < period.end,
        "mw": period.first_mw,
        "peak_mw": period.peak_mw,
        "energy_mwh": period.energy_mwh,
        "text": shortfall_text(period, now, zone),
    }
