"""From an adapter's name to its class, importing only the one asked for."""

from importlib import import_module

from adapters.base import Adapter
from adapters.errors import BadDataError

ENTRY_POINT_GROUP = "opsd.adapters"
BUILT_IN = {
    "file": "adapters.file:FileAdapter",
    "entsoe": "adapters.services.entsoe:EntsoeAdapter",
    "open-meteo": "adapters.services.open_meteo:OpenMeteoAdapter",
    "http-json": "adapters.services.http_json:HttpJsonAdapter",
    "tariff": "adapters.tariff:TariffAdapter",
    "sum": "adapters.sum:SumAdapter",
    "pv": "adapters.models.pv:PvAdapter",
    "wind": "adapters.models.wind:WindAdapter",
    "hydro": "adapters.models.hydro:HydroAdapter",
    "geothermal": "adapters.models.geothermal:GeothermalAdapter",
    "history": "adapters.history:HistoryAdapter",
    "modbus": "adapters.telemetry.modbus:ModbusAdapter",
    "mqtt": "adapters.telemetry.mqtt:MqttAdapter",
}


def _plugins() -> dict[str, str]:
    from importlib.metadata import entry_points

    return {point.name: point.value for point in entry_points(group=ENTRY_POINT_GROUP)}


def adapter_names() -> list[str]:
    """Every adapter that is built in or installed."""
    return list(BUILT_IN | _plugins())


def is_known(name: str) -> bool:
    """Whether an adapter of that name exists."""
    return name in BUILT_IN or name in _plugins()


def adapter_class(name: str) -> type[Adapter]:
    """The class of a known adapter. A plugin cannot replace a built-in one."""
    target = BUILT_IN.get(name) or _plugins()[name]
    module, _, attribute = target.partition(":")
    try:
        found = getattr(import_module(module), attribute)
    except Exception as error:  # a plugin's import can raise anything
        raise BadDataError(
            f"the adapter {name!r} ({target}) does not load: {error}; reinstall its package"
        ) from error
    if not (isinstance(found, type) and issubclass(found, Adapter)):
        raise BadDataError(f"the adapter {name!r} ({target}) must subclass adapters.Adapter")
    return found
