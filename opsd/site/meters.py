"""Which series are live, and what in the plant each of them measures."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from adapters import Adapter
from adapters.telemetry.base import TelemetryAdapter
from adapters.units import is_energy
from opsd.site.tables import ReservoirTable, SiteFile, StorageTable


class Gauge(NamedTuple):
    """A unit's output or a store's level, and the series that gives it."""

    name: str
    quantity: str
    """`output_mw` or `soc_mwh`."""
    series: str
    rating: float


def polled_series(series: Mapping[str, Adapter]) -> dict[str, TelemetryAdapter]:
    """Those that come straight from a device."""
    return {name: one for name, one in series.items() if isinstance(one, TelemetryAdapter)}


def live_series(series: Mapping[str, Adapter]) -> dict[str, Adapter]:
    """The polled ones and those made of them alone, each without a fallback that is not live."""
    live: dict[str, Adapter] = {**polled_series(series)}
    while live and (
        made := {
            name: one
            for name, one in series.items()
            if name not in live and one.inputs() and set(one.inputs().values()) <= set(live)
        }
    ):
        live |= made
    return {
        name: one if one.fallback in live else one.model_copy(update={"fallback": None})
        for name, one in live.items()
    }


def gauges(tables: SiteFile, series: Mapping[str, Adapter]) -> list[Gauge]:
    """What telemetry reads. A `measured` from a file or a service gives actuals, and no reading."""
    live = live_series(series)
    return [gauge for gauge in _measured(tables) if gauge.series in live]


def miswired(tables: SiteFile, series: Mapping[str, Adapter]) -> Iterator[str]:
    """Mistakes: a power where a level is needed, or the other way round, or a share of nothing."""
    units = {name: one.unit for name, one in polled_series(series).items() if one.unit}
    levels = [gauge for gauge in _measured(tables) if gauge.quantity == "soc_mwh"]
    for name, _, level, _ in levels:
        for source, is_term in _sources(series, [level]):
            unit = units.get(source, "")
            if is_energy(f"{unit}h"):
                yield (
                    f"[series.{source}]: unit = {unit!r} is a power, but it is the measured_mwh of"
                    f" {name!r}; a level is in kWh, MWh or %"
                )
            elif unit == "%" and is_term:
                yield (
                    f"[series.{source}]: percentages cannot be added up to the level of {name!r};"
                    " take unit out, and set scale to the MWh of one count"
                )
    powers = [gauge.series for gauge in _measured(tables) if gauge.quantity == "output_mw"]
    powers += [one.actual for one in series.values() if one.actual]
    for source in dict.fromkeys(name for name, _ in _sources(series, powers)):
        if is_energy(unit := units.get(source, "")):
            yield (
                f"[series.{source}]: unit = {unit!r} is an energy, but a `measured` or an `actual`"
                " needs the present power; read the register or topic that has kW or MW"
            )
        elif unit == "%":
            yield (
                f"[series.{source}]: unit = '%' is only for a level; for a `measured` or an"
                " `actual`, take unit out, and set scale to the MW of one count"
            )


def unread(tables: SiteFile, series: Mapping[str, Adapter]) -> Iterator[str]:
    """Warnings of keys that look as if they gave readings, and give none."""
    live = live_series(series)
    if live and tables.telemetry is None:
        yield "no modbus or mqtt series is polled or used without a [telemetry] table; add one"
    if (keys := tables.telemetry) and keys.poll_seconds >= 60 * keys.max_age_minutes:
        yield (
            f"[telemetry]: with poll_seconds = {keys.poll_seconds:g} and max_age_minutes ="
            f" {keys.max_age_minutes:g}, each reading is stale before the next; poll more often"
        )
    for store in _stores(tables):
        if store.measured_mwh is not None and store.measured_mwh not in live:
            yield (
                f"measured_mwh of {store.name!r} gives no reading, since it is not live; name a"
                " modbus or mqtt series, or a sum of them"
            )


def _sources(series: Mapping[str, Adapter], names: list[str]) -> list[tuple[str, bool]]:
    """All that give the same quantity as these, each with whether it is a term of a sum."""
    found: dict[tuple[str, bool], None] = {}
    waiting = [(name, False) for name in reversed(names)]
    while waiting:
        name, is_term = entry = waiting.pop()
        if entry not in found and (one := series.get(name)):
            found[entry] = None
            waiting += [(term, True) for term in one.inputs().values() if one.adapter == "sum"]
            waiting += [(one.fallback, is_term)] if one.fallback else []
    return list(found)


def _stores(tables: SiteFile) -> list[StorageTable | ReservoirTable]:
    return [*tables.storage, *tables.reservoir]


def _measured(tables: SiteFile) -> Iterator[Gauge]:
    for unit in tables.unit:
        if isinstance(unit.measured, str):
            yield Gauge(unit.name, "output_mw", unit.measured, unit.max_mw)
    for store in _stores(tables):
        if isinstance(store.measured_mwh, str):
            yield Gauge(store.name, "soc_mwh", store.measured_mwh, store.max_mwh)
