"""Days with units that start and stop: known optima, gaps, PyPSA, and fronts in a short time.

    python -m benchmarks.commitment KAZARLIS_SITE ISLAND_SITE [PART ...]

The first site is the ten-unit benchmark of Kazarlis et al. (1996). The second is an island with a
year of series for 2019. Each is solved in a copy, from its site file's state.
"""

import argparse
import json
import shutil
import time
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import date, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.days import as_toml
from benchmarks.measure import measure, read_case
from opsd.store.database import open_database
from opsd.store.revisions import require_plan
from solver.dispatch import Dispatch, dispatch
from solver.front import efficient, hypervolume
from solver.settings import Settings

Tables = dict[str, Any]
DAYS = [date(2019, 1, 10) + timedelta(30 * month) for month in range(12)]
BEST_KNOWN = {1: 563_937.7, 2: 1_123_297.4, 4: 2_242_575.5, 10: 5_597_770.3}
"""Of the ten-unit benchmark, by copies of its units and load."""
MANY_POINTS = 30


class Copy:
    """A site's folder, in which its file can be changed."""

    def __init__(self, site_file: Path, folder: Path) -> None:
        shutil.copytree(site_file.parent, folder, copy_function=shutil.copyfile)
        folder.chmod(0o700)
        self._text, self.path = site_file.read_text(encoding="utf-8"), folder / "changed.toml"

    def write(self, *changes: Callable[[Tables], object]) -> Path:
        tables = tomllib.loads(self._text)
        for change in changes:
            change(tables)
        self.path.write_text(as_toml(tables), encoding="utf-8")
        self.path.with_name("opsd.db").unlink(missing_ok=True)
        return self.path


def multiply(tables: Tables, copies: int) -> None:
    units = tables["unit"]
    tables["unit"] = [u | {"name": f"{u['name']}.{n}"} for u in units for n in range(copies)]
    tables["series"][tables["load"]["series"]]["scale"] = copies


def vary(tables: Tables, seed: int) -> None:
    """Other costs, ramps, minimum times and security rules."""
    random = np.random.default_rng(seed)
    for unit in (unit for unit in tables["unit"] if unit.get("committable")):
        for key in ("variable_cost_per_mwh", "running_cost_per_h", "start_cost"):
            unit[key] = round(unit.get(key, 0) * random.uniform(0.7, 1.4))
        unit["min_up_h"], unit["min_down_h"] = random.integers(1, 6, 2).tolist()
        if random.random() < 0.5:
            ramp = round(unit["max_mw"] * random.uniform(0.4, 1), 1)
            unit["ramp_up_mw_per_h"] = unit["ramp_down_mw_per_h"] = ramp
    rules = [
        {"reserve_load_percent": 10, "reserve_wind_pv_percent": 20},
        {"n_minus_1": True},
        {"min_units_on": 3},
        {"reserve_mw": 6, "max_wind_pv_percent": 60},
    ]
    tables["security"] = tables.get("security", {}) | rules[seed % len(rules)]


def quarter_hours(tables: Tables) -> None:
    tables["site"]["step_minutes"] = 15


def without_security(tables: Tables) -> None:
    del tables["security"]


def solved(site_file: Path, day: date, **settings: Any) -> Dispatch:
    case, choice = read_case(site_file, day)
    return dispatch(case.plant, case.day, Settings(**settings), choice, time.monotonic)


def spread(name: str, runs: list[Dispatch]) -> str:
    seconds = [run.seconds for run in runs]
    return (
        f"{name:<24}{len(runs):>3} days  median {median(seconds):5.1f} s  longest"
        f" {max(seconds):5.1f} s  worst gap {max(run.gap for run in runs):.1e}"
    )


def known_optima(site: Copy) -> Iterator[str]:
    for copies, best in BEST_KNOWN.items():
        run = solved(site.write(lambda tables, copies=copies: multiply(tables, copies)), DAYS[0])
        yield (
            f"{10 * copies:>3} units  {run.point.cost:12,.1f}  {run.point.cost / best - 1:8.4%}"
            f" above the best known  proven within {run.gap:.4%}  {run.seconds:5.1f} s"
        )


def gaps(site: Copy) -> Iterator[str]:
    yield spread("as given", [solved(site.write(), day) for day in DAYS])
    varied = (
        solved(site.write(lambda tables, seed=seed: vary(tables, seed)), day)
        for seed, day in enumerate(DAYS)
    )
    yield spread("seeded variants", list(varied))


def short_steps(site: Copy) -> Iterator[str]:
    yield spread("15-minute steps", [solved(site.write(quarter_hours), day) for day in DAYS[::2]])


def beside_pypsa(site: Copy) -> Iterator[str]:
    ratios = []
    for day in DAYS:
        case, _ = read_case(path := site.write(without_security), day)
        problem = path.with_name("case.json")
        problem.write_text(json.dumps({"plant": asdict(case.plant), "day": asdict(case.day)}))
        ours = measure("-m", "opsd", "solve", "--config", path, "--date", day)
        peer = measure(Path(__file__).parent / "peers" / "pypsa_commitment.py", problem)
        with open_database(path.with_name("opsd.db")) as db:
            cheapest = require_plan(db, day).latest.front[0][0]
        theirs = float(peer.output.splitlines()[-1])
        ratios.append(peer.seconds / ours.seconds)
        yield (
            f"{day}  opsd {ours.seconds:5.2f} s {ours.peak_mb:4.0f} MB  PyPSA {peer.seconds:5.2f} s"
            f" {peer.peak_mb:4.0f} MB  our cheapest {(cheapest - theirs) / abs(theirs):+.3%}"
        )
    yield f"times as fast: median {median(ratios):.1f}, least {min(ratios):.1f}"


def short_limit(site: Copy) -> Iterator[str]:
    yield "share of the joint front   atm, 4 s  exact, 4 s  exact, 40 s"
    for day in DAYS:
        runs = (("atm", 4), ("exact", 4), ("exact", 40))
        fronts = [solved(site.write(), day, method=m, time_limit_s=s).front for m, s in runs]
        joint = efficient(member for front in fronts for member in front)
        if len(joint) >= MANY_POINTS:
            shares = (hypervolume(front, joint) / hypervolume(joint, joint) for front in fronts)
            yield f"{day}{len(joint):>6} points" + "".join(f"{share:12.3f}" for share in shares)


PARTS = {
    "optima": known_optima,
    "gaps": gaps,
    "pypsa": beside_pypsa,
    "fronts": short_limit,
    "quarters": short_steps,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kazarlis", type=Path)
    parser.add_argument("island", type=Path)
    parser.add_argument("parts", nargs="*", default=PARTS, metavar="PART", help=", ".join(PARTS))
    options = parser.parse_args()
    for name in options.parts:
        with TemporaryDirectory() as folder:
            site_file = options.kazarlis if name == "optima" else options.island
            for line in PARTS[name](Copy(site_file, Path(folder) / "site")):
                print(line, flush=True)
        print()


if __name__ == "__main__":
    main()
