"""A span's figures under both risk models, and how well the `history` adapter forecasts it.

    python -m benchmarks.year SITE_FILE --since 2024-01-01 --until 2024-12-31

Everything is recorded in a scratch folder; the site's own database is not opened.
"""

import argparse
import time
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from adapters.history import HistoryAdapter
from opsd.analysis.actuals import meters, read_meters, record_readings
from opsd.analysis.backtest import backtest
from opsd.planning.forecasts import open_series
from opsd.site.model import Site
from opsd.site.read import read_site
from opsd.timeline import ONE_DAY, days_between, instant_at

LEARNING = timedelta(weeks=4)
WEEK = timedelta(weeks=1)
FORECASTS = ("history adapter", "same hour last week", "the site's forecast")


def figures(site: Site, model: str, since: date, until: date, folder: Path) -> dict[str, str]:
    """A backtest's summary under a risk model, as it is printed."""
    risk = site.tables.risk.model_copy(update={"model": model})
    variant = replace(site, tables=site.tables.model_copy(update={"risk": risk}))
    began = time.perf_counter()
    rolled = backtest(variant, folder / f"{model}.db", since, until, lambda day: None)
    seconds = time.perf_counter() - began
    summary, curtailed = rolled.summary, rolled.summary["curtailment"]
    for day, error in rolled.failures.items():
        raise SystemExit(f"{day} failed under {model}: {error}")
    return {
        "days": str(summary["days"]),
        "cost": f"{summary['cost']:,.0f}",
        "risk": f"{summary['risk']:,.2f}",
        "wind and PV on offer, MWh": f"{curtailed['available_mwh']:,.0f}",
        "curtailed, MWh": f"{curtailed['curtailed_mwh']:,.0f} ({100 * curtailed['rate']:.1f} %)",
        "  unavoidable": f"{curtailed['unavoidable']:,.0f}",
        "  for cost": f"{curtailed['for_cost']:,.0f}",
        "  for risk": f"{curtailed['for_risk']:,.0f}",
        "days with a shortfall": str(len(summary["shortfall_days"])),
        "worst gap": f"{summary['worst_gap']:.1e}",
        "seconds": f"{seconds:.0f}",
    }


def forecast_errors(live: Site, name: str, since: date, until: date, folder: Path) -> list[float]:
    """The mean absolute error of each of `FORECASTS` for a series, and then its mean actual.

    The first four weeks are only learnt from. Each forecast is made the day before, at the site's
    `day_ahead_at`, and from whole days only: the daemon records a day's actuals once it is over.
    """
    learner = HistoryAdapter(adapter="history", of=name)
    site = replace(live.rehearsal(folder / f"{name}.db"), series={**live.series, "": learner})
    (meter,) = (one for one in meters(site) if (one.kind, one.name) == ("series", name))
    memo, by_clock, rows, unrecorded = {}, {}, [], []
    for day in days_between(since, until):
        window = site.window(day)
        readings = read_meters(site, day, [meter], window.end, memo)
        for failure in readings.failures:
            raise SystemExit(f"{day}: {failure}")
        clock = [window.local(edge).replace(tzinfo=None) for edge in window.edges[:-1]]
        actual = readings.values[meter]
        if day >= since + LEARNING:
            made_at = instant_at(day - ONE_DAY, site.tables.daemon.day_ahead_at, site.zone)
            series = open_series(site, made_at, memo)
            learnt, own = (series.resolve(key, window).values for key in ("", name))
            last_week = [by_clock.get(moment - WEEK, np.nan) for moment in clock]
            rows.append([learnt - actual, last_week - actual, own - actual, actual])
        by_clock |= zip(clock, actual, strict=True)
        if unrecorded:
            record_readings(site, unrecorded.pop())
        unrecorded.append(readings)
    table = np.hstack(rows)
    return abs(table[:, np.isfinite(table).all(axis=0)]).mean(axis=1).tolist()


def print_table(rows: list[list[str]]) -> None:
    """The first column to the left, the others to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for label, *cells in rows:
        print(label.ljust(first), *map(str.rjust, cells, widths), sep="  ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("site_file", type=Path)
    parser.add_argument("--since", type=date.fromisoformat, default=date(2024, 1, 1))
    parser.add_argument("--until", type=date.fromisoformat, default=date(2024, 12, 31))
    options = parser.parse_args()
    site, span = read_site(options.site_file), (options.since, options.until)
    with TemporaryDirectory(prefix="opsd-year-") as scratch:
        runs = {m: figures(site, m, *span, Path(scratch)) for m in ("reserve", "exposure")}
        labels = next(iter(runs.values()))
        print_table([["", *runs], *([key, *(run[key] for run in runs.values())] for key in labels)])
        if (first := options.since + LEARNING) > options.until:
            return
        print(f"\nMean absolute error, {first} to {options.until}")
        rows = [["", *FORECASTS, "mean actual"]]
        for name in (name for name, adapter in site.series.items() if adapter.actual):
            errors = forecast_errors(site, name, *span, Path(scratch))
            rows.append([name, *(f"{value:.2f}" for value in errors)])
        print_table(rows)


if __name__ == "__main__":
    main()
