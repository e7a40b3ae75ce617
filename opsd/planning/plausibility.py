"""Inputs that can be solved, but look like a slip of unit or currency."""

import re
from collections.abc import Iterator, Mapping

from adapters.resolve import Resolved
from opsd.planning.prices import prices_per_kwh
from opsd.site.model import Site
from opsd.wording import plain
from solver.plant import Day

_IMPLAUSIBLE = 10
"""Times a rating."""


def likely_unit_errors(site: Site, day: Day, series: Mapping[str, Resolved]) -> Iterator[str]:
    """Warn of likely unit errors."""
    tables, way_out = site.tables, "check the series' unit and scale"
    for unit in tables.unit:
        if (most := max(day.available_mw[unit.name])) > _IMPLAUSIBLE * unit.max_mw > 0:
            yield (
                f"{unit.name} is forecast at up to {plain(most)} MW and capped at its"
                f" {plain(unit.max_mw)} MW; {way_out}"
            )
    rated = sum(unit.max_mw for unit in tables.unit) + max(day.available_mw["grid"])
    rated += sum(storage.discharge_mw for storage in tables.storage)
    if (peak := max(day.load_mw)) > _IMPLAUSIBLE * rated > 0:
        yield f"the load reaches {plain(peak)} MW on a site of {plain(rated)} MW; {way_out}"
    currency = tables.site.currency
    for name, found in series.items():
        stated = re.search(r"\b([A-Z]{3})/[kM]Wh", " ".join((found.origin, *found.detected)))
        unscaled = site.series[found.source].scale == 1
        if stated and unscaled and re.fullmatch("[A-Z]{3}", currency) and stated[1] != currency:
            yield (
                f"series {name!r} is in {stated[1]} and the site in {currency}; set the exchange"
                f" rate as the scale of [series.{found.source}]"
            )
    yield from prices_per_kwh(
        site, series, (len(day.load_mw) - day.look_ahead_steps) * day.step_hours
    )
