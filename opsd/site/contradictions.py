"""Keys that are each valid, and cannot hold together."""

from collections.abc import Iterator
from itertools import pairwise

from opsd.site.tables import SiteFile, UnitTable
from opsd.wording import listed, suggestion

_COMMITMENT_KEYS = (
    *("quick_start", "min_up_h", "min_down_h", "start_notice_h", "start_cost"),
    *("cold_start_cost", "cold_after_h"),
)


def contradictions(tables: SiteFile) -> Iterator[str]:
    """One line a mistake."""
    reservoirs = [reservoir.name for reservoir in tables.reservoir]
    for unit in tables.unit:
        for mistake in (*_commitment(unit), *_fuel_curve(unit), *_reservoir(unit, reservoirs)):
            yield f"[[unit]] {unit.name!r}: {mistake}"
    if tables.risk.model != "reserve":
        way_out = 'set model = "reserve" in [risk], or remove it'
        if tables.choice.value_of_lost_load_per_mwh is not None:
            yield (
                "[choice]: value_of_lost_load_per_mwh prices a risk in MWh, and the exposure index"
                f" has no unit; {way_out}"
            )
        if tables.risk.forecast_error_days is not None:
            yield f"[risk]: forecast_error_days adds to the reserve risk only; {way_out}"


def _commitment(unit: UnitTable) -> Iterator[str]:
    if not unit.starts_and_stops:
        if keys := [key for key in _COMMITMENT_KEYS if getattr(unit, key)]:
            yield (
                f"it has {listed(keys)} and is not committable, so it never starts or stops; set"
                " committable = true and a min_mw above 0, or remove"
                f" {'them' if keys[1:] else 'that key'}"
            )
        return
    if unit.kind in ("wind", "pv"):
        yield f"a {unit.kind} unit is curtailed, and cannot be committable; remove that key"
    elif not (unit.min_mw or unit.zone_minimum_mw):
        yield "committable needs a min_mw above 0; set it to the least output while it runs"
    if (unit.cold_start_cost is None) != (unit.cold_after_h is None):
        yield "cold_start_cost and cold_after_h go together; give both, or neither"
    elif unit.cold_start_cost is not None and unit.cold_start_cost < unit.start_cost:
        yield (
            f"cold_start_cost ({unit.cold_start_cost:g}) is below start_cost"
            f" ({unit.start_cost:g}); give the whole cost of a cold start"
        )


def _fuel_curve(unit: UnitTable) -> Iterator[str]:
    outputs_mw = [mw for mw, _ in unit.fuel_curve]
    if not outputs_mw:
        return
    least_mw = unit.min_mw or unit.zone_minimum_mw
    if any(later <= earlier for earlier, later in pairwise(outputs_mw)):
        yield "fuel_curve must go by rising MW; write each point once, as [MW, fuel an hour]"
    elif outputs_mw[0] > least_mw + 1e-9 or outputs_mw[-1] < unit.max_mw - 1e-9:
        scaled = outputs_mw[0] >= unit.max_mw and outputs_mw[-1] >= 5 * unit.max_mw
        way_out = "write MW, not kW or % of load" if scaled else "add the missing end"
        yield (
            f"fuel_curve covers {outputs_mw[0]:g} to {outputs_mw[-1]:g} MW, and the unit runs from"
            f" {least_mw:g} to {unit.max_mw:g} MW; {way_out}, as [MW, fuel an hour]"
        )


def _reservoir(unit: UnitTable, reservoirs: list[str]) -> Iterator[str]:
    if unit.reservoir is None:
        return
    if unit.reservoir not in reservoirs:
        hint = suggestion(unit.reservoir, reservoirs)
        yield f"reservoir = {unit.reservoir!r} names no [[reservoir]]; {hint}"
    elif unit.kind in ("wind", "pv"):
        yield f"a {unit.kind} unit cannot draw on a reservoir; remove that key, or change its kind"
