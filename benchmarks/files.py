"""Time the `file` adapter on a year of 5-minute rows, beside pandas.read_csv with date parsing.

Run as `python -m benchmarks.files`. pandas comes with the `dev` extra. It is told each file's
separator, marks and date format; the adapter detects them.
"""

import argparse
import platform
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from adapters.base import Floats, Window
from adapters.file import FileAdapter
from adapters.resolve import Resolver

ZONE = ZoneInfo("Europe/Berlin")
STEP_S = 300
YEAR = 2025
DAY = date(YEAR, 10, 26)
"""The clocks go back on it, so both readers must place the repeated hour to agree."""
COLUMNS = ("load", "wind", "pv", "price")


@dataclass(frozen=True)
class Dialect:
    """One way of writing the same table."""

    name: str
    time_format: str
    separator: str = ","
    decimal: str = "."
    thousands: str = ""


DIALECTS = (
    Dialect("ISO with offsets", "%Y-%m-%dT%H:%M:%S%z"),
    Dialect("ISO, local time", "%Y-%m-%d %H:%M"),
    Dialect("German, 1.234,56", "%d.%m.%Y %H:%M", ";", ",", "."),
    Dialect("US, AM/PM", "%m/%d/%Y %I:%M %p"),
)


def midnight(day: date) -> int:
    """The start of a day in epoch seconds."""
    return int(datetime(day.year, day.month, day.day, tzinfo=ZONE).timestamp())


def write_year(path: Path, dialect: Dialect) -> None:
    """Write seeded values for every step of the year."""
    instants = range(midnight(date(YEAR, 1, 1)), midnight(date(YEAR + 1, 1, 1)), STEP_S)
    values = np.random.default_rng(1).uniform(0, 5_000, (len(instants), len(COLUMNS)))
    marks = str.maketrans({".": dialect.decimal, ",": dialect.thousands})
    rows = [("time", *COLUMNS)] + [
        (
            datetime.fromtimestamp(instant, ZONE).strftime(dialect.time_format),
            *(f"{value:,.2f}".translate(marks) for value in row),
        )
        for instant, row in zip(instants, values.tolist(), strict=True)
    ]
    path.write_text("".join(dialect.separator.join(row) + "\n" for row in rows), "utf-8")


def read_with_opsd(path: Path, columns: tuple[str, ...], window: Window) -> Floats:
    """The window's values of some columns, in a run of their own."""
    series = {name: FileAdapter(adapter="file", path=path.name, column=name) for name in columns}
    run = Resolver(series, path.parent, now=0.0)
    return np.column_stack([run.resolve(name, window).values for name in columns])


def read_with_pandas(path: Path, dialect: Dialect, window: Window) -> Floats:
    """The window's values of every column."""
    table = pd.read_csv(
        path,
        sep=dialect.separator,
        decimal=dialect.decimal,
        thousands=dialect.thousands or None,
        dtype={"time": str},
    )
    has_offsets = "%z" in dialect.time_format
    times = pd.to_datetime(table.pop("time"), format=dialect.time_format, utc=has_offsets)
    if not has_offsets:
        times = times.dt.tz_localize(ZONE.key, ambiguous="infer")
    within = (times >= window.local(window.start)) & (times < window.local(window.end))
    return np.asarray(table[within], np.float64)


def timed(read: Callable[[], Floats], repeats: int) -> tuple[float, Floats]:
    """The median of the seconds that a reading takes, and its values."""
    seconds = []
    for _ in range(repeats):
        started = perf_counter()
        values = read()
        seconds.append(perf_counter() - started)
    return median(seconds), values


def main() -> None:
    """Print a Markdown table; fail if the two readers disagree."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="readings of each file [5]")
    repeats = max(1, parser.parse_args().repeats)
    window = Window(DAY, ZONE, midnight(DAY), midnight(DAY.replace(day=DAY.day + 1)), STEP_S)
    print(f"Python {platform.python_version()}, pandas {pd.__version__}, median of {repeats}\n")
    print(f"| file | opsd, 1 series | opsd, {len(COLUMNS)} series | pandas, all columns |")
    print("|---|---|---|---|")
    with TemporaryDirectory() as folder:
        path = Path(folder) / "year.csv"
        for dialect in DIALECTS:
            write_year(path, dialect)
            one_s, _ = timed(partial(read_with_opsd, path, COLUMNS[:1], window), repeats)
            all_s, ours = timed(partial(read_with_opsd, path, COLUMNS, window), repeats)
            peer_s, theirs = timed(partial(read_with_pandas, path, dialect, window), repeats)
            np.testing.assert_allclose(ours, theirs, err_msg=dialect.name)
            print(f"| {dialect.name} | {one_s:.2f} s | {all_s:.2f} s | {peer_s:.2f} s |")


if __name__ == "__main__":
    main()
