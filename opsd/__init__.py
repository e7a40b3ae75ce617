"""Day-ahead dispatch for hybrid power systems."""

__version__ = "0.1.0"
