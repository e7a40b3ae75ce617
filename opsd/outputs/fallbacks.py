"""Why a revision uses fallbacks, told once for each cause."""

from collections.abc import Iterator
from typing import NamedTuple

from adapters.ended import EndedFile, ended_file
from opsd.records import Revision, SeriesSource
from opsd.site.model import Site
from opsd.wording import listed


class Fallback(NamedTuple):
    """One series that failed, or all those of a file that has ended."""

    series: list[SeriesSource]
    cause: str
    ended: EndedFile | None

    @property
    def names(self) -> str:
        return listed(repr(one.name) for one in self.series)


def fallbacks(site: Site, revision: Revision) -> list[Fallback]:
    """In the order of the revision's series."""
    found: dict[EndedFile | str, Fallback] = {}
    for series in revision.series:
        if series.degraded:
            ended = ended_file(cause := _cause(site, revision, series.name))
            found.setdefault(ended or series.name, Fallback([], cause, ended)).series.append(series)
    return list(found.values())


def _cause(site: Site, revision: Revision, name: str) -> str:
    """The warning that says why a series, or an input of its model, was replaced."""
    starts = tuple(f"series {one!r}: " for one in _with_inputs(site, name))
    warning = next((w for w in revision.warnings if w.startswith(starts) and "; used " in w), "")
    return warning.rpartition("; used ")[0].removeprefix(starts[0])


def _with_inputs(site: Site, name: str) -> Iterator[str]:
    seen, waiting = set(), [name]
    while waiting:
        if (one := waiting.pop()) not in seen:
            seen.add(one)
            yield one
            waiting += site.series[one].inputs().values() if one in site.series else ()
