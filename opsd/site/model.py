"""A site whose file has passed every check."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

from adapters import Adapter, Window
from opsd.errors import UsageError
from opsd.site.tables import PublishTable, SiteFile
from opsd.timeline import day_window
from opsd.wording import suggestion

MEASURED_KEYS = ("measured", "measured_mwh")


@dataclass(frozen=True)
class Site:
    """The file's tables, its series' adapters, and where it keeps its records."""

    path: Path
    tables: SiteFile
    series: Mapping[str, Adapter]
    database: Path

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.tables.site.timezone)

    @property
    def source_names(self) -> list[str]:
        """Units, storages and, unless this is an island, the grid."""
        tables = self.tables
        names = [unit.name for unit in tables.unit] + [storage.name for storage in tables.storage]
        return names + ["grid"] * (tables.grid is not None)

    def locate(self, path: str) -> Path:
        """A path from the file, which starts at the file's folder."""
        return located(self.path, path)

    def window(self, day: date) -> Window:
        """A whole day, in the site's steps."""
        return day_window(day, self.zone, self.tables.site.step_minutes)

    def look_ahead_steps(self, step_s: int) -> int:
        """How many steps of that length a run solves after the day's end."""
        return math.ceil(self.tables.site.look_ahead_hours * 3600 / step_s - 1e-9)

    def dispatch_series(self) -> list[str]:
        """The series that a solve asks for."""
        uses = series_uses(self.tables)
        return list(dict.fromkeys(name for _, key, name in uses if key not in MEASURED_KEYS))

    def with_dependencies(self, names: Iterable[str]) -> list[str]:
        """These series, and every fallback and input that they may read."""
        found: dict[str, None] = {}
        waiting = list(names)
        while waiting:
            if (name := waiting.pop(0)) not in found:
                found[name], adapter = None, self.series[name]
                waiting += filter(None, (adapter.fallback, *adapter.inputs().values()))
        return list(found)

    def without(self, name: str) -> "Site":
        """The same site less one unit or storage, and less a reservoir that only it draws on."""
        units = [unit for unit in self.tables.unit if unit.name != name]
        storages = [storage for storage in self.tables.storage if storage.name != name]
        if (units, storages) == (self.tables.unit, self.tables.storage):
            known = [source for source in self.source_names if source != "grid"]
            raise UsageError(f"no unit or storage is named {name!r}; {suggestion(name, known)}")
        idle = {unit.reservoir for unit in self.tables.unit} - {unit.reservoir for unit in units}
        reservoirs = [one for one in self.tables.reservoir if one.name not in idle]
        kept = {"unit": units, "storage": storages, "reservoir": reservoirs}
        return replace(self, tables=self.tables.model_copy(update=kept))

    def rehearsal(self, database: Path) -> "Site":
        """The same site with another database, which publishes nothing and reads no telemetry."""
        tables = self.tables.model_copy(update={"publish": PublishTable(), "telemetry": None})
        return replace(self, tables=tables, database=database)


def located(site_file: Path, path: str) -> Path:
    """A leading `~` that names no user is part of the name, as in Excel's `~$` files."""
    return site_file.parent / os.path.expanduser(path)  # noqa: PTH111 - Path's would raise


def series_uses(tables: SiteFile) -> Iterator[tuple[str, str, str]]:
    """The table, the key and the series' name, wherever the plant names a series."""
    places: list[tuple[str, object, tuple[str, ...]]] = [("[load]", tables.load, ("series",))]
    unit_keys = ("available", "daily_energy_mwh", "measured", "fuel_price")
    places += [(f"[[unit]] {unit.name!r}", unit, unit_keys) for unit in tables.unit]
    places += [(f"[[storage]] {one.name!r}", one, ("measured_mwh",)) for one in tables.storage]
    water_keys = ("inflow", "value_per_mwh", "final_mwh", "measured_mwh")
    places += [(f"[[reservoir]] {one.name!r}", one, water_keys) for one in tables.reservoir]
    if tables.security:
        places.append(("[security]", tables.security, ("reserve_mw",)))
    if tables.grid:
        places.append(
            ("[grid]", tables.grid, ("import_mw", "export_mw", "buy_price", "sell_price"))
        )
    for place, table, keys in places:
        for key in keys:
            if isinstance(name := getattr(table, key), str):
                yield place, key, name
