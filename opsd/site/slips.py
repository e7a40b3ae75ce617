"""Values that are valid, and more likely a slip than meant."""

from collections.abc import Iterator
from itertools import pairwise

from opsd.site.tables import MOST_OF_RATING, SiteFile, UnitTable

_PERCENT_KEYS = ("reserve_load_percent", "reserve_wind_pv_percent", "max_wind_pv_percent")


def likely_slips(tables: SiteFile) -> Iterator[str]:
    """Warn of values that are likely mistakes, each with its likely cause."""
    for unit in tables.unit:
        yield from (f"[[unit]] {unit.name!r}: {slip}" for slip in _unit(unit))
    yield from (f"[security]: {slip}" for slip in _security(tables))


def _unit(unit: UnitTable) -> Iterator[str]:
    if any(later < earlier for (_, earlier), (_, later) in pairwise(unit.fuel_curve)):
        yield (
            "fuel_curve burns less at a higher output; it takes fuel an hour, so multiply a"
            " datasheet's g/kWh by the MW"
        )
    if (unit.initial_mw or 0) > MOST_OF_RATING * unit.max_mw > 0:
        yield (
            f"initial_mw ({unit.initial_mw:g}) is far above max_mw ({unit.max_mw:g}); is it in kW,"
            " or a percentage?"
        )
    if unit.zone_minimum_mw > unit.max_mw:
        yield f"prohibited_zones_mw covers all up to max_mw ({unit.max_mw:g}), so it never runs"


def _security(tables: SiteFile) -> Iterator[str]:
    if (rules := tables.security) is None:
        return
    for key in _PERCENT_KEYS:
        if 0 < (value := getattr(rules, key) or 0) < 1:
            yield f"{key} = {value:g} is under 1 %; for {100 * value:g} % write {100 * value:g}"
    able = sum(
        unit.kind not in ("wind", "pv") and bool(unit.min_mw or unit.zone_minimum_mw)
        for unit in tables.unit
    )
    if rules.min_units_on > able:
        yield (
            f"min_units_on = {rules.min_units_on} can never be kept: only hydro, geothermal and"
            f" thermal units with a min_mw above 0 count, and the site has {able}"
        )
