"""What planning for forecast error buys: settled weeks under several ways to plan.

    python -m benchmarks.settle SITE_FILE --since 2019-01-14

The site needs actuals, forecast_error_days and value_of_lost_load_per_mwh. Each week starts from
the site file's state. The site's own database is not opened.
"""

import argparse
import time
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from opsd.analysis.backtest import backtest
from opsd.site.model import Site
from opsd.site.read import read_site
from opsd.site.tables import SecurityTable

FIGURES = ("total", "unserved_mwh", "starts", "curtailed_mwh", "revisions")


class Policy(NamedTuple):
    """A way to plan."""

    learns: bool = False
    rolls: bool = False
    reserve_percent: tuple[float, float] | None = None
    """Of the load, and of wind and PV."""
    foresight: bool = False


POLICIES = {
    "foresight": Policy(foresight=True),
    "learnt errors, rolling": Policy(learns=True, rolls=True),
    "cheapest, a day ahead only": Policy(),
    "cheapest, rolling": Policy(rolls=True),
    "reserve of 10 % and 20 %, rolling": Policy(rolls=True, reserve_percent=(10, 20)),
    "reserve of 20 % and 30 %, a day ahead only": Policy(reserve_percent=(20, 30)),
    "learnt errors, a day ahead only": Policy(learns=True),
}


def under(site: Site, policy: Policy) -> Site:
    """The site, with the keys that make a policy."""
    tables = site.tables
    days = tables.risk.forecast_error_days if policy.learns else None
    every = (tables.daemon.intraday_every_minutes or 60) if policy.rolls else None
    changed: dict[str, object] = {
        "risk": tables.risk.model_copy(update={"forecast_error_days": days}),
        "daemon": tables.daemon.model_copy(update={"intraday_every_minutes": every}),
    }
    if policy.reserve_percent:
        keys = "reserve_load_percent", "reserve_wind_pv_percent"
        rule = dict(zip(keys, policy.reserve_percent, strict=True))
        changed["security"] = (tables.security or SecurityTable()).model_copy(update=rule)
    return replace(site, tables=tables.model_copy(update=changed))


def settled(site: Site, policy: Policy, since: date, days: int, folder: Path) -> dict[str, float]:
    """The figures of one span."""
    name = "-".join(map(str, (since, *policy[:2], *(policy.reserve_percent or ()), policy[3])))
    until, variant = since + timedelta(days - 1), under(site, policy)
    rolled = backtest(
        variant, folder / f"{name}.db", since, until, lambda day: None,
        settle=True, foresight=policy.foresight,
    )  # fmt: skip
    for day, error in rolled.failures.items():
        raise SystemExit(f"{day} failed: {error}")
    return {key: rolled.summary["settled"][key] for key in FIGURES}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path)
    parser.add_argument("--since", type=date.fromisoformat, required=True, help="the first day")
    parser.add_argument("--spans", type=int, default=8, help="how many spans")
    parser.add_argument("--days", type=int, default=7, help="the length of each")
    parser.add_argument("--every", type=int, default=45, help="days from one's start to the next's")
    parser.add_argument("--only", default="", help="only the policies whose names hold this")
    parser.add_argument("--keep", type=Path, help="a folder to record in, and to resume from")
    asked = parser.parse_args()
    site = read_site(asked.site)
    if not (site.tables.risk.forecast_error_days and site.tables.choice.value_of_lost_load_per_mwh):
        parser.error("the site needs forecast_error_days and value_of_lost_load_per_mwh")
    starts = [asked.since + timedelta(asked.every * count) for count in range(asked.spans)]
    print(f"{asked.days} days from each of {', '.join(map(str, starts))}")
    yardsticks: list[float] = []
    with TemporaryDirectory(prefix="opsd-settle-") as scratch:
        (folder := asked.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        for name, policy in POLICIES.items():
            if not (policy.foresight or asked.only in name):
                continue
            wall, cpu = time.perf_counter(), time.process_time()
            spans = [settled(site, policy, since, asked.days, folder) for since in starts]
            totals = [span["total"] for span in spans]
            yardsticks = yardsticks or totals
            sums = {key: sum(span[key] for span in spans) for key in FIGURES}
            above = (100 * (a / b - 1) for a, b in zip(totals, yardsticks, strict=True))
            print(
                f"{name}: {100 * (sum(totals) / sum(yardsticks) - 1):.2f} % above foresight"
                f" (by span: {', '.join(f'{percent:.1f}' for percent in above)})\n  "
                + ", ".join(f"{key} {value:,.1f}" for key, value in sums.items())
                + f"; {time.perf_counter() - wall:.0f} s, CPU {time.process_time() - cpu:.0f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
