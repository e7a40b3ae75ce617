"""Keys that are valid and have no effect, which is seldom what their writer meant."""

from collections.abc import Iterator

from opsd.site.model import MEASURED_KEYS, Site, series_uses
from opsd.site.tables import (
    DEFAULT_RISK_WEIGHTS,
    GridTable,
    SiteFile,
    StorageTable,
    Table,
    UnitTable,
)
from opsd.wording import listed

MIN_DAYS_TO_LEARN = 14
_LONGEST_DAY_H = 25
_Finding = tuple[bool, tuple[str, ...], str]
"""Whether it applies, the keys that then have no effect, and why."""


def ineffective_keys(site: Site) -> list[str]:
    """Warn of keys that have no effect. Tables of one kind with the same key share a line."""
    tables = site.tables
    findings: list[tuple[str, str, Table, Iterator[_Finding]]] = [
        *(("[[unit]]", one.name, one, _unit(one, tables)) for one in tables.unit),
        *(("[[storage]]", one.name, one, _storage(one, tables)) for one in tables.storage),
        *(("[[reservoir]]", one.name, one, _level_meter(tables)) for one in tables.reservoir),
        ("[risk]", "", tables.risk, _risk(site)),
        ("[choice]", "", tables.choice, _choice(tables)),
        ("[solver]", "", tables.solver, _solver(tables)),
        ("[publish]", "", tables.publish, _publish(tables)),
    ]
    if tables.grid:
        findings.append(("[grid]", "", tables.grid, _failure(tables.grid, tables)))
    if tables.security:
        findings.append(("[security]", "", tables.security, _security(tables)))
    names: dict[tuple[str, str], list[str]] = {}
    for place, name, table, found in findings:
        for applies, keys, why in found:
            if given := [key for key in keys if applies and _is_set(table, key)]:
                text = f"{listed(given)} {'have' if given[1:] else 'has'} no effect, since {why}"
                names.setdefault((place, text), []).extend([repr(name)] if name else [])
    lines = [f"{place} {listed(own)}".strip() + f": {text}" for (place, text), own in names.items()]
    return [*lines, *_zones(tables), *_tables(site)]


def unbounded_premium(site: Site) -> str | None:
    """A warning if nothing limits what the choice may pay for less risk."""
    choice = site.tables.choice
    bounds = (choice.max_premium_percent, choice.value_of_lost_load_per_mwh)
    if bounds != (None, None) or not choice.risk_weight:
        return None
    in_money = " or value_of_lost_load_per_mwh" if site.tables.risk.model == "reserve" else ""
    return (
        "[choice] sets no bound on the premium, so the chosen schedule may cost far more than the"
        f" cheapest; set max_premium_percent (10, for example){in_money}"
    )


def _is_set(table: Table, key: str) -> bool:
    """Writing out a zero, or the default, asks for nothing."""
    value = getattr(table, key)
    return bool(value) and value != type(table).model_fields[key].default


def _unit(unit: UnitTable, tables: SiteFile) -> Iterator[_Finding]:
    yield from _failure(unit, tables)
    weather = unit.kind in ("wind", "pv")
    yield not weather, ("curtailment_cost_per_mwh",), "only wind and PV count as curtailed"
    yield not unit.fuel_curve, ("fuel_price",), "there is no fuel_curve"
    # An hour more, since the energy left also limits the headroom.
    budget, most_mwh = unit.daily_energy_mwh, unit.max_mw * (_LONGEST_DAY_H + 1)
    ample = isinstance(budget, float) and budget > most_mwh
    yield ample, ("daily_energy_mwh",), "it is more than max_mw can produce in a day"
    if not unit.starts_and_stops:
        yield True, ("initial_hours",), "it is not committable"
    elif unit.initial_mw is None:
        yield True, ("initial_hours",), "without initial_mw it is not known to be on or off"
    elif not (unit.min_up_h or unit.min_down_h or unit.cold_after_h is not None):
        yield True, ("initial_hours",), "it has no minimum time and no cold start"
    always_cold = unit.cold_after_h is not None and unit.cold_after_h < unit.min_down_h
    yield always_cold, ("start_cost",), "cold_after_h is below min_down_h and every start is cold"


def _storage(storage: StorageTable, tables: SiteFile) -> Iterator[_Finding]:
    yield from _failure(storage, tables)
    yield from _level_meter(tables)


def _level_meter(tables: SiteFile) -> Iterator[_Finding]:
    yield tables.telemetry is None, ("measured_mwh",), "there is no [telemetry] table"


def _failure(source: UnitTable | StorageTable | GridTable, tables: SiteFile) -> Iterator[_Finding]:
    weight = source.risk_weight
    if isinstance(source, UnitTable) and weight is None:
        weight = DEFAULT_RISK_WEIGHTS[source.kind]
    if tables.risk.model == "reserve":
        yield True, ("risk_weight",), "the reserve risk has no weights"
    else:
        yield not source.failure_probability, ("risk_weight",), "failure_probability is 0"
        yield not weight, ("failure_probability",), "its risk_weight in the exposure index is 0"


def _security(tables: SiteFile) -> Iterator[_Finding]:
    weather = any(unit.kind in ("wind", "pv") for unit in tables.unit)
    yield not weather, ("reserve_wind_pv_percent", "max_wind_pv_percent"), "there is no wind or PV"


def _risk(site: Site) -> Iterator[_Finding]:
    tables, rules = site.tables, site.tables.security
    keys = ("reserve_mw", "reserve_load_percent", "reserve_wind_pv_percent", "n_minus_1")
    if tables.risk.model == "exposure" and not any(getattr(rules, key, 0) for key in keys):
        yield True, ("response_minutes",), "neither the exposure index nor a rule uses headroom"
    elif all(unit.ramp_up_mw_per_h is None for unit in tables.unit):
        yield True, ("response_minutes",), "no unit has a ramp_up_mw_per_h"
    forecasts = [
        tables.load.series,
        *(u.available for u in tables.unit if u.kind in ("wind", "pv")),
    ]
    if not any(isinstance(name, str) and site.series[name].actual for name in forecasts):
        yield True, ("forecast_error_days",), "no series of load, wind or PV has an `actual`"
    elif (tables.risk.forecast_error_days or 0) < MIN_DAYS_TO_LEARN:
        yield True, ("forecast_error_days",), f"learning needs {MIN_DAYS_TO_LEARN} days or more"


def _choice(tables: SiteFile) -> Iterator[_Finding]:
    choice, keys = tables.choice, ("normalization", "max_premium_percent")
    yield not choice.risk_weight, keys, "with risk_weight = 0 the cheapest schedule is chosen"
    in_money = choice.value_of_lost_load_per_mwh is not None
    yield in_money, ("normalization",), "value_of_lost_load_per_mwh measures both in money"


def _solver(tables: SiteFile) -> Iterator[_Finding]:
    yield tables.solver.method == "exact", ("seed", "generations"), "`exact` runs no search"


def _publish(tables: SiteFile) -> Iterator[_Finding]:
    publish = tables.publish
    keys = ("mqtt_prefix", "mqtt_username", "mqtt_password", "mqtt_ca_file")
    if publish.mqtt_url is None:
        yield True, keys, "there is no mqtt_url"
    else:
        yield publish.mqtt_username is None, ("mqtt_password",), "there is no mqtt_username"
        yield publish.mqtt_url.startswith("mqtt://"), ("mqtt_ca_file",), "only mqtts:// uses TLS"


def _zones(tables: SiteFile) -> Iterator[str]:
    for unit in tables.unit:
        for low, high in unit.prohibited_zones_mw:
            if low >= unit.max_mw or high <= unit.min_mw:
                stops = low == 0 and not unit.committable
                yield (
                    f"[[unit]] {unit.name!r}: prohibited_zones_mw [{low:g}, {high:g}] has no"
                    f" effect, since the unit runs from {unit.min_mw:g} to {unit.max_mw:g} MW"
                    + ("; to let the unit stop, set committable = true" if stops else "")
                )


def _tables(site: Site) -> Iterator[str]:
    """What has no effect because nothing elsewhere in the file refers to it."""
    tables = site.tables
    for reservoir in tables.reservoir:
        if all(unit.reservoir != reservoir.name for unit in tables.unit):
            yield (
                f"[[reservoir]] {reservoir.name!r} has no effect on the schedule, since no unit"
                " names it as its reservoir"
            )
    emitters: list[UnitTable | GridTable] = [*tables.unit, *([tables.grid] if tables.grid else [])]
    emitted = {name for source in emitters for name in source.emissions_g_per_kwh}
    if unused := [name for name in tables.pollutant_cost_per_kg if name not in emitted]:
        yield (
            f"[pollutant_cost_per_kg]: the price of {listed(unused)} has no effect, since no"
            " emissions_g_per_kwh names it"
        )
    metered = any(key in MEASURED_KEYS for _, key, _ in series_uses(tables))
    if tables.telemetry and not (metered or any(one.actual for one in site.series.values())):
        yield "[telemetry] has no effect, since nothing has `measured`, `measured_mwh` or `actual`"
    limited = [repr(name) for name, one in site.series.items() if one.days_ahead]
    if limited and not tables.site.look_ahead_hours:
        yield f"series {listed(limited)}: days_ahead has no effect, since look_ahead_hours is 0"
