"""Checks that span tables: names, references and loops."""

from collections import Counter
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

from adapters import Adapter
from opsd.site.contradictions import contradictions
from opsd.site.meters import miswired
from opsd.site.model import series_uses
from opsd.site.tables import SiteFile
from opsd.wording import suggestion

MAX_SERIES_DEPTH = 50
_URL_SCHEMES = {"webhook_url": ("https://", "http://"), "mqtt_url": ("mqtts://", "mqtt://")}


def broken_links(tables: SiteFile, series: Mapping[str, Adapter]) -> Iterator[str]:
    """One line a mistake. `series` holds those that passed their own checks."""
    yield from _names(tables)
    yield from _pollutants(tables)
    yield from _references(tables, series)
    yield from _loops(series)
    yield from contradictions(tables)
    yield from miswired(tables, series)
    for unit in tables.unit:
        if mistake := unit.uncrossable_zone(tables.site.step_minutes):
            yield f"[[unit]] {unit.name!r}: {mistake}"
    for key, schemes in _URL_SCHEMES.items():
        url = getattr(tables.publish, key)
        if url is not None and not url.startswith((*schemes, "env:", "file:", "credential:")):
            yield (
                f"[publish]: {key} must start with {', '.join(schemes)}, env:, file: or credential:"
            )


def _names(tables: SiteFile) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for table in ("unit", "storage", "reservoir"):
        for entry in getattr(tables, table):
            seen[entry.name] += 1
            if entry.name == "grid":
                yield f"[[{table}]] 'grid': that name belongs to the tie; choose another name"
            elif seen[entry.name] == 2:
                yield f"[[{table}]] {entry.name!r}: the name is used twice; rename one of them"


def _pollutants(tables: SiteFile) -> Iterator[str]:
    emitters = [(f"[[unit]] {unit.name!r}", unit.emissions_g_per_kwh) for unit in tables.unit]
    emitters += [("[grid]", tables.grid.emissions_g_per_kwh)] if tables.grid else []
    for place, emissions in emitters:
        for name in emissions:
            if name not in tables.pollutant_cost_per_kg:
                yield (
                    f"{place}: emissions_g_per_kwh names {name!r}, which has no price; add it to"
                    f" [pollutant_cost_per_kg] ({suggestion(name, tables.pollutant_cost_per_kg)})"
                )


def _references(tables: SiteFile, series: Mapping[str, Adapter]) -> Iterator[str]:
    uses = list(series_uses(tables))
    recorded = {n for name, one in series.items() if one.actual for n in (name, one.actual)}
    for name, adapter in series.items():
        named = {"fallback": adapter.fallback, "actual": adapter.actual, **adapter.inputs()}
        named |= adapter.recorded_inputs()
        uses += [(f"[series.{name}]", key, to) for key, to in named.items() if to is not None]
        for key, other in adapter.recorded_inputs().items():
            if other in series and other not in recorded:
                yield (
                    f"[series.{name}]: {key} = {other!r} has no actuals to learn from;"
                    f" give [series.{other}] an `actual`"
                )
    for place, key, name in uses:
        if name not in tables.series:
            is_number = name.lstrip("-").replace(".", "", 1).isdigit()
            hint = "write a number without quotes" if is_number else suggestion(name, tables.series)
            yield f"{place}: {key} = {name!r} names no [series.NAME] table; {hint}"


def _loops(series: Mapping[str, Adapter]) -> Iterator[str]:
    needs = {
        name: [to for to in (one.fallback, *one.inputs().values()) if to and to in series]
        for name, one in series.items()
    }
    depth: dict[str, int] = {}
    try:
        for name in TopologicalSorter(needs).static_order():
            depth[name] = 1 + max((depth[other] for other in needs[name]), default=0)
            if depth[name] > MAX_SERIES_DEPTH:
                yield f"[series.{name}]: fallbacks and inputs nest over {MAX_SERIES_DEPTH} deep"
                return
    except CycleError as error:
        loop = error.args[1][::-1]
        yield (
            f"[series.{loop[0]}]: a loop of fallbacks or inputs, {' -> '.join(loop)};"
            " remove one fallback or input"
        )
