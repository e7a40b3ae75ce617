"""A column of a tidy CSV file whose first column holds ISO times, or clock times."""

import csv
from datetime import datetime
from pathlib import Path

import numpy as np

from adapters.base import Adapter, Context, Samples, Window
from adapters.errors import BadDataError


class FileAdapter(Adapter):
    """A series from a file."""

    path: str
    column: str

    def read(self, window: Window, context: Context) -> Samples:
        """See `Adapter.read`."""
        path = context.folder / self.path
        return context.once((path, self.column, window.day), lambda: self._read(path, window))

    def _read(self, path: Path, window: Window) -> Samples:
        origin = f"{path.name}, {self.column}"
        try:
            header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
            values = np.array([float(row[header.index(self.column)] or "nan") for row in rows])
            if len(rows[0][0]) <= len("00:00"):
                clocks = [row[0] for row in rows]
                steps = [f"{window.local(edge):%H:%M}" for edge in window.edges[:-1]]
                held = values[np.searchsorted(clocks, steps, side="right") - 1]
                return window.samples(held, f"{origin} (daily profile)")
            times = [datetime.fromisoformat(row[0]) for row in rows]
        except (OSError, ValueError, IndexError) as error:
            raise BadDataError(f"{path} cannot be read: {error}") from error
        aware = [time if time.tzinfo else time.replace(tzinfo=window.zone) for time in times]
        starts = np.array([time.timestamp() for time in aware], np.int64)
        return Samples(starts, starts + np.diff(starts).min(), values, origin, path.stat().st_mtime)
