"""What a unit or a storage is worth: the same days with it and without it."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from opsd.backtest import backtest
from opsd.records import Revision
from opsd.request import Request
from opsd.site.model import Site
from opsd.workflow import solve_day


def compare_day(site: Site, name: str, request: Request) -> dict[str, Revision]:
    """Both runs start from the state and the outages on record."""
    sites = {"with": site, "without": site.without(name)}
    return {case: solve_day(variant, request).revision for case, variant in sites.items()}


def compare_span(
    site: Site, name: str, since: date, until: date, done: Callable[[date], None]
) -> dict[str, dict[str, Any]]:
    """Two backtests that are thrown away, each carrying its own state from day to day."""
    summaries = {}
    with TemporaryDirectory(prefix="opsd-compare-") as folder:
        for case, variant in {"with": site, "without": site.without(name)}.items():
            rolled = backtest(variant, Path(folder, f"{case}.db"), since, until, done)
            for day, error in rolled.failures.items():
                raise type(error)(f"{day} cannot be compared: {error}")
            summaries[case] = rolled.summary
    return summaries
