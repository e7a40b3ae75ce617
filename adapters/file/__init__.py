"""The `file` adapter: bytes → table → header → times → values."""

from adapters.file.adapter import FileAdapter

__all__ = ["FileAdapter"]
