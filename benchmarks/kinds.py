"""Time, proven gap and hypervolume on every kind of day that the generator makes.

    python -m benchmarks.kinds [--method atm-pure] [--minutes 15] [--reserve] [KIND ...]

Each figure is the worst over the seeds. `bred` and `blended` count the search's points of the
final front, on average; the rest are exact seeds.
"""

import argparse
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.days import KINDS, generate
from benchmarks.measure import case_of, exact_front, hypervolume_share
from solver.dispatch import dispatch
from solver.settings import Choice, Settings


def summary(kind: str, minutes: int, seeds: int, settings: Settings, reserve: bool) -> str:
    runs, shares = [], []
    for seed in range(seeds):
        sample = generate(kind, seed, minutes)
        if reserve:
            sample.tables["risk"] = {"model": "reserve"}
        with TemporaryDirectory() as folder:
            case = case_of(sample, Path(folder))
        runs.append(dispatch(case.plant, case.day, settings, Choice(), time.monotonic))
        figures = [(member.cost, member.risk) for member in runs[-1].front]
        shares.append(hypervolume_share(figures, exact_front(case)))
    origins = Counter(member.origin for run in runs for member in run.front)
    return (
        f"{kind:<22}{max(run.seconds for run in runs):8.2f}{max(run.gap for run in runs):9.0e}"
        f"{min(shares):13.3f}{origins['bred'] / seeds:6.0f}{origins['blended'] / seeds:9.0f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kinds", nargs="*", default=KINDS, metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--method", default="atm")
    parser.add_argument("--minutes", type=int, default=60)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--reserve", action="store_true", help="use that model of risk")
    options = parser.parse_args()
    settings = Settings(options.method)
    print(f"{'':<22} seconds      gap  hypervolume  bred  blended")
    for kind in options.kinds:
        print(summary(kind, options.minutes, options.seeds, settings, options.reserve), flush=True)


if __name__ == "__main__":
    main()
