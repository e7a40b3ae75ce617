"""A site's series, with the adapters' errors as the application's."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from adapters import AdapterError, BadDataError, Samples
from adapters.cache import ReplyCache
from adapters.resolve import Resolver
from opsd.errors import OpsdError, UsageError
from opsd.planning.prices import price_series
from opsd.planning.recordings import with_recordings
from opsd.site.model import Site
from opsd.store.actuals import read_actuals

Memo = dict[Hashable, Any]


def open_series(site: Site, now: float, memo: Memo | None = None) -> Resolver:
    """The series of one run made at `now`. Runs over past days may share a `memo`."""

    def recorded(name: str, start: int, end: int) -> Samples:
        # Actuals are kept under the forecast's name, but may be asked for by their own.
        owners = (other for other, adapter in site.series.items() if adapter.actual == name)
        owner = name if site.series[name].actual else next(owners, name)
        return read_actuals(site.database, owner, start, min(end, int(now)))

    cache = ReplyCache(Path(f"{site.database}.cache"))
    return Resolver(
        with_recordings(site),
        site.path.parent,
        now,
        cache,
        recorded,
        {} if memo is None else memo,
        prices=price_series(site),
    )


def as_opsd_error(error: AdapterError) -> OpsdError:
    """What must be corrected is a usage error; what may pass is a plain failure."""
    return (UsageError if isinstance(error, BadDataError) else OpsdError)(str(error))


@contextmanager
def series_errors() -> Iterator[None]:
    """Raise an adapter's error as the application's."""
    try:
        yield
    except AdapterError as error:
        raise as_opsd_error(error) from error
