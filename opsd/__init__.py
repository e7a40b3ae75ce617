"""Day-ahead dispatch for hybrid power systems."""

from opsd.compat import serve_old_paths

__version__ = "0.1.0"

serve_old_paths()
