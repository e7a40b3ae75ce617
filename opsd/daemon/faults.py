"""Faults of the plant's wiring, each alerted once however often it comes and goes."""

import logging
from typing import NamedTuple

from opsd.outputs.alerts import alert
from opsd.site.model import Site
from opsd.store import samples
from opsd.store.database import open_database, writing
from opsd.timeline import local_date

log = logging.getLogger("opsd")


class Fault(NamedTuple):
    """What is wrong, and since when."""

    text: str
    since: float


class Faults:
    """The faults of one event, by name. Those that were alerted outlast a restart.

    A fault that returns within `clear_after_s` is the same one.
    """

    def __init__(self, site: Site, event: str, clear_after_s: float) -> None:
        self.present: dict[str, Fault] = {}
        """Those that have lasted long enough to count. Other threads read it, so it is replaced."""
        self._site, self._event, self._clear_after_s = site, event, clear_after_s
        self._changed: dict[str, tuple[bool, float]] = {}
        self._alerted: set[str] | None = None

    def update(self, name: str, text: str | None, now: float, patience_s: float) -> None:
        """`text` says what is wrong now, if anything. It counts once it has lasted `patience_s`."""
        was_wrong, since = self._changed.get(name, (None, now))
        if was_wrong != (text is not None) or since > now:
            since = now
            self._changed[name] = text is not None, now
        if text is None:
            if self._drop(name):
                log.info("%s: in order again", name)
            if now - since >= self._clear_after_s and name in self._on_record():
                self._record(name, None, now)
        elif now - since >= patience_s:
            if name not in self.present:
                log.warning("%s", text)
            self.present = self.present | {name: Fault(text, since)}
            if name not in self._on_record():
                self._record(name, text, now)

    def suspend(self, name: str) -> None:
        """It cannot be told now, so it neither counts nor clears."""
        self._changed.pop(name, None)
        self._drop(name)

    def _drop(self, name: str) -> bool:
        before = self.present
        self.present = {other: fault for other, fault in before.items() if other != name}
        return name in before

    def _on_record(self) -> set[str]:
        if self._alerted is None:
            with open_database(self._site.database) as db:
                self._alerted = {n for event, n in samples.open_faults(db) if event == self._event}
        return self._alerted

    def _record(self, name: str, text: str | None, now: float) -> None:
        site = self._site
        with open_database(site.database, create=True) as db, writing(db):
            samples.note_fault(db, self._event, name, text is not None)
            if text is not None:
                day = local_date(now, site.zone)
                alert(db, site, self._event, day, f"{name} {now:.0f}", text, now, name=name)
        self._alerted = None
