"""A short mark of the settings that bear on a schedule, which stays the same across releases."""

import hashlib
import json
from itertools import takewhile
from typing import Any

from opsd.site.model import Site
from opsd.site.tables import Table

_UNRELATED = ("database", "publish", "daemon", "telemetry")
_FIRST_LATER_KEY = {
    "SiteFile": "reservoir",
    "SiteTable": "look_ahead_hours",
    "UnitTable": "committable",
    "StorageTable": "self_discharge_percent_per_day",
    "GridTable": "imbalance_cost_per_mwh",
    "RiskTable": "forecast_error_days",
    "ChoiceTable": "value_of_lost_load_per_mwh",
}
"""From this key on, a table's keys came after the first release. They count only where they
differ from their defaults, so that a backtest begun with that release can go on."""


def fingerprint(site: Site) -> str:
    """Eight hexadecimal digits."""
    tables = {name: table for name, table in _dump(site.tables).items() if name not in _UNRELATED}
    del tables["site"]["name"]
    text = json.dumps([tables, site.tables.daemon.day_ahead_at], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def _dump(value: Any) -> Any:
    if isinstance(value, list):
        return [_dump(item) for item in value]
    if not isinstance(value, Table):
        return value
    fields, later = type(value).model_fields, _FIRST_LATER_KEY.get(type(value).__name__)
    released = set(takewhile(lambda key: key != later, fields))
    return {
        key: _dump(getattr(value, key))
        for key, field in fields.items()
        if key in released or getattr(value, key) != field.default
    }
