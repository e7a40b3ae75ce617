"""A series past the day's end. Where it is not known, its values of 24 hours earlier stand in."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby

from adapters import Adapter, AdapterError, Window
from adapters.resolve import Resolver
from opsd.timeline import local_date
from opsd.wording import listed

_DAY_S = 86_400


@dataclass(frozen=True)
class LookAhead:
    """A value for each step asked for."""

    values: list[float]
    warnings: list[str]
    unknown_from: int | None = None
    """The instant from which earlier values stand in."""
    why: str = ""


def read_ahead(
    resolver: Resolver, name: str, today: Window, steps: int, recorded: Mapping[int, float]
) -> LookAhead:
    """The steps after `today`, from the series that served it, so that midnight brings no jump.

    It never fails a run. `recorded` has today's values by instant, as earlier revisions read
    them, in case the series has dropped the steps that are over.
    """
    own = resolver.resolve(name, today)
    known = dict(zip(today.edges.tolist(), own.values.tolist(), strict=False))
    instants = range(today.end, today.end + steps * today.step_s, today.step_s)
    adapters = [resolver.adapters[name], *_with_inputs(resolver, own.source)]
    days_known = min((one.days_ahead for one in adapters if one.days_ahead), default=None)
    remote, why = any(one.remote for one in adapters), ""
    warnings: list[str] = []
    for window in _by_day(today, list(instants)):
        if days_known is not None and (window.day - today.day).days >= days_known:
            why = f"not known that far (days_ahead = {days_known})"
            break
        # A service is asked for whole days, or its kept reply for that day would be cut short.
        asked = _to_day_end(window) if remote else window
        try:
            found = resolver.ahead(own.source, asked)
        except AdapterError as error:
            why = str(error).removeprefix(f"series {name!r}: ")
            known |= {} if remote else _first_values(resolver, own.source, window)
            break
        known |= zip(window.edges[:-1].tolist(), found.values.tolist(), strict=False)
        warnings += found.warnings
    missing = [instant for instant in instants if instant not in known]
    over = [instant - _DAY_S for instant in missing if instant - _DAY_S < today.start]
    known |= {instant: recorded[instant] for instant in over if instant in recorded}
    for window in _by_day(today, over):
        with suppress(AdapterError):
            earlier = resolver.resolve(name, window).values.tolist()
            known |= zip(window.edges[:-1].tolist(), earlier, strict=True)
    if any(instant not in known for instant in over):
        why += "; where those are missing too, the last value is held"
    for instant in missing:
        known[instant] = known.get(instant - _DAY_S, known[instant - today.step_s])
    return LookAhead([known[at] for at in instants], warnings, min(missing, default=None), why)


def stand_in_warnings(found: Mapping[str, LookAhead], today: Window) -> Iterator[str]:
    """One line for all the series that end at the same time, for the same reason."""
    groups: dict[tuple[int, str], list[str]] = {}
    for name, one in found.items():
        if one.unknown_from is not None:
            groups.setdefault((one.unknown_from, one.why), []).append(repr(name))
    for (instant, why), names in groups.items():
        yield (
            f"from {today.local(instant):%Y-%m-%d %H:%M} the look-ahead uses the values of 24 hours"
            f" earlier for {listed(names)}: {why}"
        )


def _by_day(like: Window, instants: list[int]) -> Iterator[Window]:
    """Consecutive steps as windows that each start within one day, as adapters expect."""
    for day, group in groupby(instants, lambda instant: local_date(instant, like.zone)):
        starts = list(group)
        yield replace(like, day=day, start=starts[0], end=starts[-1] + like.step_s)


def _to_day_end(window: Window) -> Window:
    return next(
        _by_day(window, list(range(window.start, window.start + 2 * _DAY_S, window.step_s)))
    )


def _with_inputs(resolver: Resolver, name: str) -> list[Adapter]:
    found, waiting = {}, [name]
    while waiting:
        if (one := waiting.pop()) not in found:
            found[one] = resolver.adapters[one]
            waiting += found[one].inputs().values()
    return list(found.values())


def _first_values(resolver: Resolver, name: str, window: Window) -> dict[int, float]:
    """As many of a window's first steps as the series has, found by bisection."""
    starts, values = window.edges[:-1].tolist(), []
    good, bad, steps = 0, len(starts), 1  # most often it has none
    while good + 1 < bad:
        try:
            values = resolver.ahead(name, replace(window, end=starts[steps])).values.tolist()
            good = steps
        except AdapterError:
            bad = steps
        steps = (good + bad) // 2
    return dict(zip(starts, values, strict=False))
