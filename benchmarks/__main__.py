"""opsd's four methods beside stock NSGA-II and PyPSA, each as a whole process.

    python -m benchmarks

The day is the published plant's reference day. `opsd solve` is timed with its report and its
record. Runs take turns, so that a busy machine slows all alike, and the median is shown.
"""

import argparse
import json
import sys
import time
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.days import generate
from benchmarks.measure import Measured, case_of, exact_front, hypervolume_share, measure
from opsd.records import Revision
from opsd.store.database import open_database
from opsd.store.revisions import require_plan
from solver.audit import audit
from solver.case import Case
from solver.front import objectives, point
from solver.settings import Choice
from solver.topsis import topsis

METHODS = ("atm", "exact", "atm-pure", "published")
PEERS = {"stock NSGA-II": "stock_nsga2.py", "PyPSA": "pypsa_cheapest.py"}
Figures = list[tuple[float, float]]


def solve(folder: Path, method: str = "atm") -> tuple[Measured, Revision | None]:
    """One `opsd solve` into a new database, and what it recorded."""
    day = generate("plain", 0).day
    (folder / "opsd.db").unlink(missing_ok=True)
    words = ("solve", "--config", folder / "opsd.toml", "--date", day, "--method", method)
    run = measure("-m", "opsd", *words)
    with open_database(folder / "opsd.db") as db:
        return run, require_plan(db, day).latest if run.ok else None


def run_method(folder: Path, method: str) -> tuple[Measured, Figures, float]:
    run, found = solve(folder, method)
    return (run, [member[:2] for member in found.front], found.gap) if found else (run, [], np.nan)


def run_peer(folder: Path, script: str, case: Case) -> tuple[Measured, Figures, float]:
    """A peer's schedules are costed, chosen among and checked by opsd, outside its time."""
    run = measure(Path(__file__).parent / "peers" / script, folder / "case.json")
    if not run.ok:
        sys.exit(f"{script} failed; run it by hand to see why")
    front = [point(case, np.array(p), "bred") for p in json.loads(run.output.splitlines()[-1])]
    if not front:
        return run, [], np.nan
    power = front[topsis(objectives(front), Choice())].power.tolist()
    named = dict(zip(case.plant.names, power, strict=True))
    judged, _ = audit(case.plant, case.day, named, time.monotonic, 60)
    return run, [(member.cost, member.risk) for member in front], judged.gap


def side_by_side(folder: Path, minutes: int, runs: int) -> None:
    case = case_of(generate("plain", 0, minutes), folder)
    (folder / "case.json").write_text(
        json.dumps({"plant": asdict(case.plant), "day": asdict(case.day)})
    )
    peers = {name: file for name, file in PEERS.items() if name != "PyPSA" or find_spec("pypsa")}
    solve(folder)  # leaves the bytecode compiled, as an install does
    rounds = [
        {method: run_method(folder, method) for method in METHODS}
        | {name: run_peer(folder, script, case) for name, script in peers.items()}
        for _ in range(runs)
    ]
    exact, ours = exact_front(case), median(one["atm"][0].seconds for one in rounds)
    print(f"\n{case.steps} steps        seconds  x atm   MB    gap %  hypervolume    cheapest")
    for name, (_, front, gap) in rounds[-1].items():
        seconds = median(one[name][0].seconds for one in rounds)
        peak_mb = max(one[name][0].peak_mb for one in rounds)
        quality = "  no valid schedule"
        if front:
            share = f"{hypervolume_share(front, exact):.3f}" if len(front) > 1 else "one point"
            quality = f"{100 * gap:9.4f}{share:>13}{min(front)[0]:12,.2f}"
        print(f"{name:<15}{seconds:8.2f}{seconds / ours:7.1f}{peak_mb:5.0f}{quality}", flush=True)
    if "PyPSA" not in peers:
        print("PyPSA is not installed; `make bench` installs it.")


def scale(folder: Path, runs: int) -> None:
    print("\n96 steps        solver's seconds   times   MB")
    for seed in range(3):
        own = []
        for copies in (1, 10):
            sample = generate("plain", seed, 15, copies)
            sample.write(folder)
            solves = [solve(folder) for _ in range(runs)]
            own.append(median(found.seconds for _, found in solves if found))
            size = f"{len(sample.tables['unit'])} + {len(sample.tables['storage'])} sources"
            peak_mb = max(run.peak_mb for run, _ in solves)
            print(f"{size:<24}{own[-1]:8.2f}{own[-1] / own[0]:8.1f}{peak_mb:5.0f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="of each program")
    runs = parser.parse_args().runs
    with TemporaryDirectory() as folder:
        for minutes in (60, 15):
            side_by_side(Path(folder), minutes, runs)
        scale(Path(folder), runs)


if __name__ == "__main__":
    main()
