"""Asking many devices at once, each on a thread of its own, so that none holds up another."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from zoneinfo import ZoneInfo

from adapters.telemetry.base import Link, Observation, TelemetryAdapter

PATIENCE_S = 3.0
"""How long a first look waits for an answer."""
_GRACE_S = 0.2

Sink = Callable[[str, Observation], None]


class Polling:
    """Hands each observation to `sink`: of one round, or of a round every `every_s`."""

    def __init__(
        self,
        series: Mapping[str, TelemetryAdapter],
        folder: Path,
        zone: ZoneInfo,
        sink: Sink,
        every_s: float | None = None,
        patience_s: float = PATIENCE_S,
    ) -> None:
        self._sink, self._every_s, self._patience_s = sink, every_s, patience_s
        self._folder, self._zone, self._stopped = folder, zone, threading.Event()
        groups: defaultdict[Hashable, dict[str, TelemetryAdapter]] = defaultdict(dict)
        for name, adapter in series.items():
            groups[adapter.endpoint][name] = adapter
        self._threads = [
            threading.Thread(target=self._poll, args=(group,), name="poll", daemon=True)
            for group in groups.values()
        ]
        for thread in self._threads:
            thread.start()

    def wait(self, timeout_s: float) -> None:
        """Until every link has ended, or for that long."""
        deadline = time.monotonic() + timeout_s
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def stop(self) -> None:
        """Start no new round."""
        self._stopped.set()

    def _poll(self, group: dict[str, TelemetryAdapter]) -> None:
        link: Link | None = None
        patience_s = self._patience_s
        while True:
            began = time.monotonic()
            try:
                link = link or next(iter(group.values())).link(group, self._folder, self._zone)
                for name, observation in link.poll(patience_s):
                    self._sink(name, observation)
            except Exception as error:  # it must not end the polling, and may quote a secret
                for name, adapter in group.items():
                    problem = f"reading {adapter.origin} raised {type(error).__name__}; report it"
                    self._sink(name, Observation(None, None, problem))
            patience_s, every_s = 0, self._every_s
            if every_s is None or self._stopped.wait(began + every_s - time.monotonic()):
                break
        if link:
            link.close()


def observe(
    series: Mapping[str, TelemetryAdapter],
    folder: Path,
    zone: ZoneInfo,
    patience_s: float = PATIENCE_S,
) -> dict[str, Observation]:
    """One observation of each series, within about `patience_s` however many devices hang."""
    found = {
        name: Observation(None, None, f"{adapter.origin} gave no answer in {patience_s:g} s")
        for name, adapter in series.items()
    }
    Polling(series, folder, zone, found.__setitem__, None, patience_s).wait(patience_s + _GRACE_S)
    return dict(found)
