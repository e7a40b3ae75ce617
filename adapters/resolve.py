"""A series by name: its adapter, the keys common to all, the cache and the fallbacks."""

from collections.abc import Callable, Collection, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from adapters.base import Adapter, Floats, Samples, Window
from adapters.cache import ReplyCache
from adapters.errors import AdapterError, BadDataError, MissingTimesError, UnavailableError
from adapters.registry import BUILT_IN
from adapters.resample import to_steps
from adapters.screening import has_zero, is_day_of_zeros, without_placeholders

T = TypeVar("T")
ActualsReader = Callable[[str, int, int], Samples]
LARGEST_VALUE = 1e12


@dataclass(frozen=True)
class Resolved:
    """A series as the solver gets it, with its provenance."""

    values: Floats
    source: str
    """The series whose adapter gave the values: the one asked for, or a fallback."""
    origin: str
    as_of: float | None
    degraded: bool
    """Whether a cached answer or a fallback stood in, here or in an input."""
    detected: tuple[str, ...]
    warnings: tuple[str, ...]
    inputs: tuple["Resolved", ...] = ()
    """The series that it was computed from."""
    is_unpublished: bool = False
    """Whether it holds a day of zero prices, for which nothing could stand in."""


@dataclass
class Resolver:
    """The series of one run. Each is opened when first asked for, and only once."""

    adapters: Mapping[str, Adapter]
    folder: Path
    now: float
    cache: ReplyCache | None = None
    read_actuals: ActualsReader | None = None
    memo: dict[Hashable, Any] = field(default_factory=dict)
    """Parsed files and replies. Runs over data that cannot change may share one."""
    _results: dict[Hashable, Any] = field(default_factory=dict)
    _inputs_read: list[list[Resolved]] = field(default_factory=list)
    prices: Collection[str] = ()
    """The series that are used as prices, for which a day of zeros means "not published"."""

    def resolve(self, name: str, window: Window) -> Resolved:
        """The series itself, else its last good answer for those steps, else its fallback."""
        return _remembered(self._results, (name, window), lambda: self._first_good(name, window))

    def own(self, name: str, window: Window) -> Resolved:
        """The series from its own adapter, with nothing standing in."""
        return _remembered(self._results, ("own", name, window), lambda: self._read(name, window))

    def ahead(self, name: str, window: Window) -> Resolved:
        """The series on a later day, as far as it is known: its own answer, or else a kept one."""
        try:
            found = self.own(name, window)
        except AdapterError:
            if cached := self._cached(name, window):
                return replace(cached, degraded=True)
            raise
        if found.is_unpublished:
            raise MissingTimesError(f"series {name!r}: its prices for {window.day} are all zero")
        return found

    def series(self, name: str, window: Window) -> Floats:
        """See `Context.series`."""
        resolved = self.resolve(name, window)
        if self._inputs_read:
            self._inputs_read[-1].append(resolved)
        return resolved.values.copy()

    def actuals(self, name: str, start: int, end: int) -> Samples:
        """See `Context.actuals`."""
        if self.read_actuals is None:
            raise UnavailableError("no actuals are recorded; run `opsd actuals` first")
        return self.read_actuals(name, start, end)

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """See `Context.once`."""
        return _remembered(self.memo, key, compute)

    def _first_good(self, name: str, window: Window) -> Resolved:
        adapter = self.adapters[name]
        try:
            return self.own(name, window)
        except AdapterError as error:
            failure = error
        if cached := self._cached(name, window):
            return _standing_in(cached, f"{failure}; used its last good reply")
        if adapter.fallback is None:
            raise failure
        try:
            fallback = self.resolve(adapter.fallback, window)
        except AdapterError as error:
            raise type(failure)(f"{failure}; its fallback failed too: {error}") from error
        return _standing_in(fallback, f"{failure}; used the fallback {adapter.fallback!r}")

    def _cached(self, name: str, window: Window) -> Resolved | None:
        adapter = self.adapters[name]
        if not (self.cache and adapter.remote):
            return None
        kept = list(filter(None, [self.cache.load(name, adapter, window)]))
        # Steps that are over are asked for as actuals, and an earlier day's answer only foretold.
        if window.end > self.now:
            kept += self.cache.load_other_days(name, adapter, window)
        for samples in sorted(kept, key=lambda samples: -(samples.as_of or 0)):
            if name in self._price_sources and is_day_of_zeros(samples, window.whole_day()):
                continue
            with suppress(AdapterError):
                cached = replace(samples, origin=f"cached {samples.origin}")
                return _finish(name, adapter, window, cached, self.now)
        return None

    @cached_property
    def _price_sources(self) -> set[str]:
        """The prices, with whatever stands in for them, measures them or is added up to them."""
        found, waiting = set(), list(self.prices)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                adapter = self.adapters[name]
                parts = adapter.inputs().values() if adapter.adapter == "sum" else ()
                waiting += filter(None, (adapter.fallback, adapter.actual, *parts))
        return found

    def _is_day_of_zero_prices(self, name: str, window: Window, samples: Samples) -> bool:
        # What does not age, as a tariff or a daily profile, is zero because someone wrote it so.
        adapter, day = self.adapters[name], window.whole_day()
        is_written = samples.as_of is None and adapter.adapter in BUILT_IN
        if name not in self._price_sources or is_written or not has_zero(samples, window):
            return False
        with suppress(AdapterError):  # a few hours at zero are real
            return is_day_of_zeros(samples if window == day else adapter.read(day, self), day)
        return False

    def _fail_or_warn_of_zero_prices(self, name: str, window: Window, samples: Samples) -> Samples:
        """Fail if anything can stand in."""
        cause = (
            f"{samples.origin} gives nothing but zero prices on {window.day},"
            " as feeds do before prices are published"
        )
        if self.adapters[name].fallback is not None or self._cached(name, window):
            raise MissingTimesError(cause)
        warning = f"{cause}; they were used, since the series has no fallback"
        return replace(samples, warnings=(*samples.warnings, warning))

    def _read(self, name: str, window: Window) -> Resolved:
        adapter = self.adapters[name]
        inputs: list[Resolved] = []
        self._inputs_read.append(inputs)
        try:
            samples = adapter.read(window, self)
            if adapter.remote and adapter.adapter not in BUILT_IN:  # ours do so before converting
                samples = without_placeholders(samples, window)
            if adapter.remote and samples.as_of is None:
                samples = replace(samples, as_of=self.now)
            if is_blank := self._is_day_of_zero_prices(name, window, samples):
                samples = self._fail_or_warn_of_zero_prices(name, window, samples)
            resolved = _finish(name, adapter, window, samples, self.now)
        except AdapterError as error:
            raise type(error)(f"series {name!r}: {error}") from error
        except Exception as error:
            # A plugin's bug must not get past the fallback. Its text may hold a secret.
            raise UnavailableError(
                f"series {name!r}: the adapter {adapter.adapter!r} raised"
                f" {type(error).__name__}; report it to the adapter's authors"
            ) from error
        finally:
            self._inputs_read.pop()
        if adapter.remote and self.cache and not is_blank:
            self.cache.save(name, adapter, window, samples)
        ages = [part.as_of for part in (resolved, *inputs) if part.as_of is not None]
        warnings = [warning for part in (*inputs, resolved) for warning in part.warnings]
        return replace(
            resolved,
            as_of=min(ages, default=None),
            degraded=any(part.degraded for part in inputs),
            warnings=tuple(dict.fromkeys(warnings)),
            inputs=tuple(inputs),
            is_unpublished=is_blank or any(part.is_unpublished for part in inputs),
        )


def _finish(name: str, adapter: Adapter, window: Window, samples: Samples, now: float) -> Resolved:
    scaled = np.asarray(samples.values, np.float64) * adapter.scale + adapter.offset
    try:
        values, warnings = to_steps(
            replace(samples, values=scaled), window, adapter.max_gap_minutes, now
        )
    except MissingTimesError as error:
        # A warning may hold the cause of the gap.
        raise MissingTimesError("; ".join((str(error), *samples.warnings))) from error
    starts = np.asarray(samples.starts)
    # Before averaging, which would hide a spike.
    used = (np.asarray(samples.ends) > window.start) & (starts < window.end)
    least = -np.inf if adapter.min is None else adapter.min
    most = np.inf if adapter.max is None else adapter.max
    for outside, kind, limit in (
        (abs(scaled) > LARGEST_VALUE, BadDataError, "too large to be a measurement"),
        (scaled < least, UnavailableError, f"below min = {least:g}"),
        (scaled > most, UnavailableError, f"above max = {most:g}"),
    ):
        if (wrong := np.flatnonzero(used & outside)).size:
            raise kind(
                f"{samples.origin} gives {scaled[wrong[0]]:g} at"
                f" {window.local(starts[wrong[0]]):%Y-%m-%d %H:%M}, {limit};"
                " check the source, its unit and the scale"
            )
    named = tuple(f"series {name!r}: {text}" for text in (*samples.warnings, *warnings))
    return Resolved(values, name, samples.origin, samples.as_of, False, samples.detected, named)


def _standing_in(resolved: Resolved, why: str) -> Resolved:
    return replace(resolved, degraded=True, warnings=(why, *resolved.warnings))


def _remembered(memo: dict[Hashable, Any], key: Hashable, compute: Callable[[], T]) -> T:
    if key not in memo:
        try:
            memo[key] = compute()
        except AdapterError as error:
            memo[key] = error
    if isinstance(memo[key], AdapterError):
        raise memo[key]
    return cast(T, memo[key])
