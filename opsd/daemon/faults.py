"""Faults of the plant's wiring, each alerted once however often it comes and goes."""

import logging
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from opsd.outputs.alerts import alert
from opsd.site.model import Site
from opsd.store import samples
from opsd.store.database import open_database, writing
from opsd.timeline import local_date
from opsd.wording import listed

log = logging.getLogger("opsd")


class Symptom(NamedTuple):
    """What is wrong at one look. It counts as a fault once it has lasted `patience_s`."""

    cause: str
    patience_s: float


class Fault(NamedTuple):
    """What is wrong, and since when."""

    text: str
    since: float


class Faults:
    """The faults of one event, by name. Those that were alerted outlast a restart.

    A fault that returns within `clear_after_s` is the same one. Names that fail together for one
    cause, such as the registers of a device, share a message, which `describe` makes of the two.
    """

    def __init__(
        self,
        site: Site,
        event: str,
        clear_after_s: float,
        describe: Callable[[str, str], str] = lambda names, cause: cause,
    ) -> None:
        self.present: list[Fault] = []
        """Those that have lasted long enough to count. Other threads read it, so it is replaced."""
        self._site, self._event, self._clear_after_s = site, event, clear_after_s
        self._describe = describe
        self._changed: dict[str, tuple[bool, float]] = {}
        """Whether each name is wrong, and since when that is so."""
        self._causes: dict[str, str] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._causes

    def update(self, symptoms: Mapping[str, Symptom | None], now: float) -> None:
        """None is for what is in order. A name that is left out neither counts nor clears."""
        self._changed = {
            name: (symptom is not None, self._since(name, symptom is not None, now))
            for name, symptom in symptoms.items()
        }
        since = {name: instant for name, (_, instant) in self._changed.items()}
        before, self._causes = (
            self._causes,
            {
                name: symptom.cause
                for name, symptom in symptoms.items()
                if symptom and now - since[name] >= symptom.patience_s
            },
        )
        self.present = [
            Fault(text, min(since[name] for name in names))
            for text, names in self._by_cause(self._causes)
        ]
        for text, _ in self._by_cause(name for name in self._causes if name not in before):
            log.warning("%s", text)
        in_order = [name for name, symptom in symptoms.items() if symptom is None]
        if mended := [name for name in in_order if name in before]:
            log.info("%s: in order again", listed(mended))
        self._record({name for name in in_order if now - since[name] >= self._clear_after_s}, now)

    def _since(self, name: str, is_wrong: bool, now: float) -> float:
        was_wrong, since = self._changed.get(name, (is_wrong, now))
        return min(since, now) if was_wrong == is_wrong else now

    def _by_cause(self, names: Iterable[str]) -> list[tuple[str, list[str]]]:
        groups: dict[str, list[str]] = {}
        for name in names:
            groups.setdefault(self._causes[name], []).append(name)
        return [(self._describe(listed(group), cause), group) for cause, group in groups.items()]

    def _record(self, over: set[str], now: float) -> None:
        site, event = self._site, self._event
        with open_database(site.database) as db:
            alerted = samples.open_faults(db, event)
        news = [name for name in self._causes if name not in alerted]
        if not (news or over & alerted):
            return
        with open_database(site.database, create=True) as db, writing(db):
            for name in (*news, *(over & alerted)):
                samples.note_fault(db, event, name, is_open=name not in over)
            day = local_date(now, site.zone)
            for text, names in self._by_cause(news):
                alert(db, site, event, day, f"{names[0]} {now:.0f}", text, now, names=names)
