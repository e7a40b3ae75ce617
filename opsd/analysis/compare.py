"""What a unit or a storage is worth: the same days with it and without it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import partial
from itertools import accumulate, pairwise
from math import fsum
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from opsd.analysis.backtest import backtest
from opsd.planning.forecasts import Memo
from opsd.planning.request import Request
from opsd.planning.solving import compute
from opsd.planning.workflow import solve_day
from opsd.records import Plan, Revision
from opsd.site.model import Site
from opsd.store.database import open_database
from opsd.store.revisions import require_plan
from opsd.timeline import days_between

Point = tuple[float, float]
"""A cost and a risk."""


def compare_day(
    site: Site, name: str, day: date, now: float, progress: Callable[[str], None] | None = None
) -> dict[str, Revision]:
    """Both runs start from the state and the outages on record, and share one set of forecasts."""
    request = Request(day, now, "compare", whole_day=True, dry_run=True)
    memo: Memo = {}
    solve = partial(compute, progress=progress, memo=memo)
    sites = {"with": site, "without": site.without(name)}
    return {case: solve_day(variant, request, solve).revision for case, variant in sites.items()}


def compare_span(
    site: Site, name: str, since: date, until: date, done: Callable[[date], None]
) -> dict[str, dict[str, Any]]:
    """Two backtests that are thrown away, each carrying its own state from day to day."""
    summaries: dict[str, dict[str, Any]] = {}
    with TemporaryDirectory(prefix="opsd-compare-") as folder:
        for case, variant in {"with": site, "without": site.without(name)}.items():
            database = Path(folder, f"{case}.db")
            rolled = backtest(variant, database, since, until, done)
            for day, error in rolled.failures.items():
                raise type(error)(f"{day} cannot be compared: {error}")
            fronts, sums = [], defaultdict[str, float](int)
            with open_database(database) as db:
                for day in days_between(since, until):
                    plan = require_plan(db, day)
                    fronts.append(day_front(plan.latest))
                    for key, value in compared_figures(plan.latest).items():
                        sums[key] += value
            points = [{"cost": cost, "risk": risk} for cost, risk in summed_front(fronts)]
            summaries[case] = rolled.summary | sums | {"front": points}
            summaries[case]["front_is_estimated"] = bool(site.tables.site.look_ahead_hours)
    return summaries


def compared_figures(revision: Revision) -> dict[str, float]:
    """What a comparison adds to a backtest's summary. They add up over days."""
    plan, value = Plan([revision]), revision.settings["choice"].get("value_of_lost_load_per_mwh")
    missing = sum(
        any(one["first_step"] <= step.index <= one["last_step"] for one in revision.missed_rules)
        for step in revision.steps
    )
    figures = {
        "fixed_cost": plan.total("cost_fixed"),
        "water_cost": plan.total("cost_water"),
        "starts": plan.starts,
        "missed_rule_hours": missing * plan.step_hours,
    }
    if value:
        figures["total"] = revision.cost + value * (revision.risk + plan.energy_mwh("unserved_mw"))
    return figures


def day_front(revision: Revision) -> list[Point]:
    """A revision's front, brought to the size of its day if it covers a look-ahead as well.

    The chosen point is exact. The other points' schedules are not kept, so they are scaled with it.
    """
    if not revision.look_ahead:
        return [(point.cost, point.risk) for point in revision.front]
    chosen, share = revision.front[revision.chosen], len(revision.steps) / len(revision.horizon)
    risk_share = revision.risk / chosen.risk if chosen.risk else share
    return [
        (revision.cost + share * (point.cost - chosen.cost), risk_share * point.risk)
        for point in revision.front
    ]


def summed_front(fronts: Iterable[Sequence[Point]]) -> list[Point]:
    """The front of several days together: risk is bought first on the day where it is cheapest.

    Each day's front is by rising cost. The days are taken as independent of each other.
    """
    hulls = [_convex_part(front) for front in fronts]
    start = fsum(hull[0][0] for hull in hulls), fsum(hull[0][1] for hull in hulls)
    moves = [(b[0] - a[0], b[1] - a[1]) for hull in hulls for a, b in pairwise(hull)]
    moves.sort(key=lambda move: move[0] / -move[1])
    return list(accumulate(moves, lambda a, b: (a[0] + b[0], max(a[1] + b[1], 0.0)), initial=start))


def _convex_part(front: Sequence[Point]) -> list[Point]:
    """The points at which each further unit of safety costs more than the one before."""

    def price(a: Point, b: Point) -> float:
        return (b[0] - a[0]) / (a[1] - b[1])

    hull = [front[0]]
    for point in front[1:]:
        if point[1] < hull[-1][1]:
            # The margin merges points that lie on one line but for rounding.
            while hull[1:] and price(*hull[-2:]) >= price(hull[-1], point) * (1 - 1e-6):
                hull.pop()
            hull.append(point)
    return hull
