"""Read a series the way the application does."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from adapters import Window
from adapters.registry import adapter_class
from adapters.resolve import Resolver


def window(day="2026-01-15", zone="Europe/Berlin", step_minutes=60):
    day, zone = date.fromisoformat(day), ZoneInfo(zone)
    start, end = (
        int(datetime.combine(day + timedelta(days), time(), zone).timestamp()) for days in (0, 1)
    )
    return Window(day, zone, start, end, step_minutes * 60)


def resolver(folder, now=0.0, cache=None, **tables):
    """`tables` maps each series' name to the keys of its `[series.NAME]` table."""
    adapters = {
        name: adapter_class(keys["adapter"]).model_validate(keys) for name, keys in tables.items()
    }
    return Resolver(adapters, folder, now, cache)
