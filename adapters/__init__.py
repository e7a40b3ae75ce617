"""The outside world in, a time series out. These names are all that a plugin needs."""

from adapters.base import Adapter, Context, Samples, Window
from adapters.errors import AdapterError, BadDataError, UnavailableError

__all__ = [
    "Adapter",
    "AdapterError",
    "BadDataError",
    "Context",
    "Samples",
    "UnavailableError",
    "Window",
]
