"""Time each review command, as a whole process, over ten years of 15-minute days.

    python -m benchmarks.review

Four weeks of the `windy-coast` example are solved, and then stored again under every date with
their actuals, by the code that stores any schedule.
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
from dataclasses import replace
from datetime import date
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.windy_coast import FIRST, LAST
from opsd.analysis.actuals import read_meters, unrecorded
from opsd.analysis.backtest import backtest
from opsd.site.examples import copy_example
from opsd.site.read import read_site
from opsd.store.actuals import replace_actuals
from opsd.store.database import open_database, writing
from opsd.store.revisions import add_revision, require_plan
from opsd.store.summaries import refresh_day
from opsd.timeline import ONE_DAY, days_between, iso

UNTIL = date(2025, 12, 31)
COMMANDS = [
    "history",
    "history --json",
    "history --csv",
    "curtailment",
    "curtailment --unit wind",
    *(f"curtailment --by {by}" for by in ("day", "week", "month", "hour", "unit")),
    "curtailment --json",
    "curtailment --csv",
    "accuracy",
]


def build(folder: Path, since: date, solved_days: int) -> None:
    """A site in the folder, whose live database has every day from `since` to `UNTIL`."""
    copy_example("windy-coast", folder)
    config = folder / "opsd.toml"
    config.write_text(config.read_text().replace("step_minutes = 60", "step_minutes = 15"))
    site, last = read_site(config), min(FIRST + ONE_DAY * (solved_days - 1), LAST)
    backtest(site, folder / "april.db", FIRST, last, lambda day: None)
    with open_database(folder / "april.db") as db:
        models = [require_plan(db, day).latest for day in days_between(FIRST, last)]
    wanted = unrecorded(site, FIRST)
    readings = [read_meters(site, one.date, wanted, site.window(LAST).end) for one in models]
    with open_database(site.database, create=True) as db, writing(db):
        for day, (model, measured) in zip(
            days_between(since, UNTIL), cycle(zip(models, readings, strict=True))
        ):
            window = site.window(day)
            starts = window.edges[:-1].tolist()
            steps = [
                replace(step, index=index, instant=start, time=iso(start, site.zone))
                for (index, start), step in zip(enumerate(starts), cycle(model.steps))
            ]
            add_revision(db, replace(model, date=day, steps=steps))
            for meter, values in measured.values.items():
                fitted = np.resize(values, len(steps))
                replace_actuals(db, meter.kind, meter.name, str(meter.source), window, fitted)
            refresh_day(db, day)


def time_command(folder: Path, words: list[str], runs: int) -> float:
    """The median of whole processes, after one that leaves the bytecode compiled as pip would."""
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    env |= {"PYTHONPYCACHEPREFIX": str(folder / "bytecode"), "FORCE_COLOR": "1", "COLUMNS": "80"}
    command = [sys.executable, "-m", "opsd", *words, "--config", str(folder / "opsd.toml")]
    seconds = []
    for _ in range(runs + 1):
        began = time.perf_counter()
        subprocess.run(command, env=env, stdout=subprocess.DEVNULL, check=True)
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds[1:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--years", type=int, default=10)
    parser.add_argument("--runs", type=int, default=5, help="of each command")
    parser.add_argument("--folder", type=Path, help="build the site here, or use the one there")
    options = parser.parse_args()
    since = date(UNTIL.year - options.years + 1, 1, 1)
    with TemporaryDirectory(prefix="opsd-review-") as scratch:
        folder = options.folder or Path(scratch)
        if not (folder / "opsd.db").exists():
            print(f"storing {since} to {UNTIL}", file=sys.stderr)
            build(folder, since, solved_days=28)
        print(f"{since} to {UNTIL}, {(folder / 'opsd.db').stat().st_size / 1e6:,.0f} MB; seconds")
        print(f"{'':<26}{'30 days':>9}{'all days':>10}")
        for command in COMMANDS:
            month, whole = (
                time_command(folder, f"{command} {span} --until {UNTIL}".split(), options.runs)
                for span in ("", f"--since {since}")
            )
            print(f"{command:<26}{month:>9.2f}{whole:>10.2f}")


if __name__ == "__main__":
    main()
