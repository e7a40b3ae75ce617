"""The periods of an ENTSO-E market document, and one curve from several of them."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import numpy as np

from adapters.base import Floats, Instants
from adapters.http import Reply
from adapters.services.timeline import read_instant, read_number

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


@dataclass(frozen=True)
class Period:
    """A `Period` element, with what its `TimeSeries` says about it. What is not said is ""."""

    start: int
    end: int
    resolution_s: int
    points: dict[int, float]
    """Values by position, which counts from 1."""
    omits_repeats: bool
    """Curve type A03: a point holds until the next one, or to the period's end."""
    contract: str
    auction: str
    production_type: str
    currency: str
    unit: str

    def values_at(self, instants: Instants) -> Floats:
        """The value in force at each instant, or NaN."""
        positions = np.array([0, *sorted(self.points)])
        values = np.array([math.nan, *(self.points[place] for place in sorted(self.points))])
        inside = (instants >= self.start) & (instants < self.end)
        wanted = np.where(inside, (instants - self.start) // self.resolution_s + 1, 0)
        latest = np.searchsorted(positions, wanted, side="right") - 1
        return np.where(self.omits_repeats | (positions[latest] == wanted), values[latest], np.nan)


def refusal(root: "Element") -> str | None:
    """The reason that an acknowledgement gives. Any other document is no refusal."""
    if not root.tag.endswith("Acknowledgement_MarketDocument"):
        return None
    return _text(root, "Reason/text") or "no reason given"


def read_periods(root: "Element", value_tag: str, reply: Reply) -> list[Period]:
    """Every period of a document whose points hold their values in `value_tag`."""
    if not root.tag.endswith("_MarketDocument"):
        raise reply.failure(f"sent no market document, but: {reply.excerpt()}")
    return [
        _period(series, period, value_tag, reply)
        for series in root.iterfind("{*}TimeSeries")
        for period in series.iterfind("{*}Period")
    ]


def common_edges(periods: Sequence[Period], start: int, end: int) -> Instants:
    """The edges of the longest slots that fit all periods, from `start` or before to `end`."""
    anchor = periods[0].start
    slot_s = math.gcd(*(math.gcd(p.resolution_s, p.start - anchor) for p in periods))
    return np.arange(start - (start - anchor) % slot_s, end + slot_s, slot_s, dtype=np.int64)


def merge(
    periods: Sequence[Period], starts: Instants, rank: Callable[[Period], int], reply: Reply
) -> Floats:
    """One value for each slot, from the period of lowest rank that has one."""
    merged, ranks = np.full(len(starts), np.nan), np.full(len(starts), np.inf)
    for period in sorted(periods, key=rank):
        values = period.values_at(starts)
        known = np.isfinite(values)
        if (clash := known & (ranks == rank(period)) & (values != merged)).any():
            slot = clash.argmax()
            raise reply.failure(
                f"sent two values for {datetime.fromtimestamp(starts[slot], UTC):%Y-%m-%d %H:%M}"
                f" UTC, {merged[slot]:g} and {values[slot]:g}, and nothing tells them apart"
            )
        new = known & np.isnan(merged)
        merged[new], ranks[new] = values[new], rank(period)
    return merged


def _period(series: "Element", period: "Element", value_tag: str, reply: Reply) -> Period:
    start, end = (
        read_instant(_text(period, f"timeInterval/{edge}"), UTC, reply) for edge in ("start", "end")
    )
    resolution = _text(period, "resolution")
    if not (found := re.fullmatch(r"PT([1-9]\d{0,3})([MH])", resolution)):
        raise reply.failure(f"sent the resolution '{reply.quote(resolution)}', which is not read")
    resolution_s = int(found[1]) * (60 if found[2] == "M" else 3600)
    slots, rest = divmod(end - start, resolution_s)
    if slots < 1 or rest or start % 60:
        raise reply.failure(f"sent a period that is no whole number of {resolution} slots")
    points: dict[int, float] = {}
    for point in period.iterfind("{*}Point"):
        place = _text(point, "position")
        if not re.fullmatch(r"\d{1,9}", place) or not 1 <= int(place) <= slots:
            raise reply.failure(f"sent position '{reply.quote(place)}' in a period of {slots}")
        if int(place) in points:
            raise reply.failure(f"sent position {int(place)} twice in a period")
        if point.find(f"{{*}}{value_tag}") is None:
            raise reply.failure(f"sent a point without {value_tag}")
        points[int(place)] = read_number(_text(point, value_tag), reply)
    return Period(
        start,
        end,
        resolution_s,
        points,
        omits_repeats=_text(series, "curveType") == "A03",
        contract=_text(series, "contract_MarketAgreement.type"),
        auction=_text(series, "classificationSequence_AttributeInstanceComponent.position"),
        production_type=_text(series, "MktPSRType/psrType"),
        currency=_text(series, "currency_Unit.name"),
        unit=_text(series, "price_Measure_Unit.name")
        or _text(series, "quantity_Measure_Unit.name"),
    )


def _text(element: "Element", path: str) -> str:
    # By local names: the namespace changes with the schema's version.
    return (element.findtext("{*}" + path.replace("/", "/{*}")) or "").strip()
