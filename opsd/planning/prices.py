"""Which series are prices, and which price looks as if it were per kWh."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from adapters.base import Floats
from adapters.resolve import Resolved
from adapters.tariff import TariffAdapter
from opsd.site.model import Site, series_uses
from opsd.wording import plain

_PRICE_KEYS = ("buy_price", "sell_price", "fuel_price")
_HOURS_JUDGED = 12
"""A market's prices can lie near zero for a few hours."""
_STATED_UNIT = re.compile(r"(/|per )[kM]Wh", re.I)


@dataclass(frozen=True)
class _Price:
    """The size of a price per MWh, whatever its sign."""

    name: str
    mean: float
    peak: float
    way_out: str | None = "write it 1000 times as large"
    """None for a price whose unit is certain."""


def price_series(site: Site) -> list[str]:
    """The series that the site uses as a price of energy or fuel."""
    return [name for _, key, name in series_uses(site.tables) if key in _PRICE_KEYS]


def prices_per_kwh(site: Site, series: Mapping[str, Resolved], hours: float) -> Iterator[str]:
    """Warn of each price that is about a thousandth of the others. `series` span `hours`."""
    grid = site.tables.grid
    buy, sell = (
        list(_prices(site, f"[grid] {key}", getattr(grid, key, 0.0), series, hours))
        for key in ("buy_price", "sell_price")
    )
    # Other kinds, and a unit whose fuel is priced apart, may cost next to nothing.
    fuelled = [
        _price(f"the variable_cost_per_mwh of {unit.name}", unit.variable_cost_per_mwh)
        for unit in site.tables.unit
        if unit.kind == "thermal" and not unit.fuel_curve
    ]
    prices = {price.name: price for price in (*buy, *sell, *fuelled) if price.peak}.values()
    for price in prices:
        others = [other for other in prices if other is not price]
        dearer = [other for other in others if other.mean >= max(50 * price.peak, 10)]
        if not (dearer and price.way_out):
            continue
        nearest = min(dearer, key=lambda other: other.mean)
        # In a currency of small units no size is suspect, but power is never bought that cheaply.
        is_alone = price in buy and dearer == others and 200 <= nearest.mean / price.mean <= 3000
        if price.mean < 1 or (is_alone and price.mean < 50):
            yield (
                f"{price.name} is about {price.mean:.3g}, and {nearest.name} {plain(nearest.mean)};"
                f" prices are per MWh, so if it is per kWh, {price.way_out}"
            )


def _prices(
    site: Site, key: str, given: float | str, series: Mapping[str, Resolved], hours: float
) -> Iterator[_Price]:
    if not isinstance(given, str):
        yield _price(key, given)
    elif given in series:
        yield from _parts(site, series[given], hours)


def _parts(site: Site, found: Resolved, hours: float) -> Iterator[_Price]:
    """Each price that someone chose a unit for: the terms of a sum, and a tariff's rates."""
    adapter, name = site.series[found.source], f"series {found.source!r}"
    if adapter.adapter == "sum" and adapter.scale == 1:
        for part in found.inputs:
            yield from _parts(site, part, hours)
    elif isinstance(adapter, TariffAdapter):
        for rate in dict.fromkeys([adapter.default, *(one.value for one in adapter.periods)]):
            yield _price(f"the rate {rate:g} of {name}", rate * adapter.scale + adapter.offset)
    else:
        is_stated = _STATED_UNIT.search(" ".join((found.origin, *found.detected)))
        is_sure = (is_stated and adapter.scale == 1) or hours < _HOURS_JUDGED
        way_out = f"give it scale = {1000 * adapter.scale:g}"
        yield _price(name, found.values, None if is_sure else way_out)


def _price(name: str, values: float | Floats, way_out: str | None = _Price.way_out) -> _Price:
    return _Price(name, float(np.abs(values).mean()), float(np.abs(values).max()), way_out)
