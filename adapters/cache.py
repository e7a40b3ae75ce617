"""The last good answer of each remote series to each day's request, a small file apiece."""

import hashlib
import json
import os
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from adapters.base import Adapter, Samples, Window

KEPT_DAYS = 14
_APPLIED_LATER = set(Adapter.model_fields) - {"adapter"}


@dataclass(frozen=True)
class ReplyCache:
    """A folder of answers. It is a convenience, so trouble with it never fails a series."""

    folder: Path

    def save(self, name: str, adapter: Adapter, window: Window, samples: Samples) -> None:
        """Keep an answer, and drop those that have grown old."""
        document = {
            "starts": np.asarray(samples.starts).tolist(),
            "ends": np.asarray(samples.ends).tolist(),
            "values": np.asarray(samples.values).tolist(),
            "origin": samples.origin,
            "as_of": samples.as_of,
            "warnings": samples.warnings,
        }
        path = self._path(name, adapter, window.day)
        draft = path.with_suffix(f".{os.getpid()}.tmp")
        with suppress(OSError):
            self.folder.mkdir(exist_ok=True)
            draft.write_text(json.dumps(document), encoding="utf-8")
            draft.chmod(self.folder.parent.stat().st_mode & 0o666)  # the daemon must read it too
            draft.replace(path)
            for old in self.folder.iterdir():
                if old.stat().st_mtime < time.time() - KEPT_DAYS * 86400:
                    old.unlink()
        with suppress(OSError):
            # Whoever may write beside the folder may write in it, whatever the maker's umask.
            self.folder.chmod(self.folder.parent.stat().st_mode & 0o7777)

    def load(self, name: str, adapter: Adapter, window: Window) -> Samples | None:
        """The answer kept for these settings and this day, if there is one."""
        return self._read(self._path(name, adapter, window.day), with_warnings=True)

    def load_other_days(self, name: str, adapter: Adapter, window: Window) -> list[Samples]:
        """The answers kept for the days around, which may reach into this one."""
        days = [window.day + timedelta(days) for days in range(-KEPT_DAYS, 2) if days]
        # An answer's warnings are about the day that was asked for.
        kept = [self._read(self._path(name, adapter, day), with_warnings=False) for day in days]
        return [samples for samples in kept if samples is not None]

    def _read(self, path: Path, with_warnings: bool) -> Samples | None:
        try:
            document = json.loads(path.read_bytes())
            return Samples(
                np.array(document["starts"], np.int64),
                np.array(document["ends"], np.int64),
                np.array(document["values"], np.float64),
                document["origin"],
                None if document["as_of"] is None else float(document["as_of"]),
                warnings=tuple(document.get("warnings", ())) if with_warnings else (),
            )
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def _path(self, name: str, adapter: Adapter, day: date) -> Path:
        settings = repr((name, adapter.model_dump(exclude=_APPLIED_LATER)))
        return self.folder / f"{day}-{hashlib.sha256(settings.encode()).hexdigest()[:16]}"
