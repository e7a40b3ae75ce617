"""The front of a day with commitment: few mixed-integer solves, and the rest with it fixed."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import pairwise

from solver.exact.branching import Effort
from solver.exact.curves import Curves, least_money, money, price_ladder
from solver.exact.effort import proof_effort, rough_effort
from solver.exact.program import Program, Solution
from solver.exact.seeds import Tracer
from solver.front import Point, point
from solver.search.archive import Archive
from solver.search.commitments import evolve_commitments
from solver.settings import Choice, Progress, Settings
from solver.topsis import cost_limit

_CHEAPEST_GAP = 2e-3
_POINT_GAP = 2e-3
"""Of the front's range at that price."""
_GAP_SOLVES = 12
_EXACT_FACTORS = (1, 4, 1 / 4, 1e4, 16, 1 / 16, 2, 1 / 2, 8, 1 / 8, 64, 1 / 64)
"""Of the typical price of risk, the most telling first."""
_EXACT_ROUNDS, _EXACT_GAPS = 3, 4
_WIDE_GAP = 1e-3
"""Of the area that the front spans."""


@dataclass(frozen=True)
class Traced:
    """A front, the generations run, and the solve at the choice's price of risk if it has one."""

    front: list[Point]
    generations: int
    priced: Solution | None


def trace(
    program: Program, settings: Settings, choice: Choice, progress: Progress, guides: list[Point]
) -> Traced:
    """While this thread searches or solves, another proves the pick and the cheapest point.

    Neither sees the other's results before both have ended, so that a run repeats.
    """
    progress("rounding the relaxation")
    case, curves, price = program.case, Curves(program), choice.risk_price
    seeds, typical = curves.ends(rounding=True)
    seeds += guides + (curves.rounded(price) if price is not None else [])
    archive = Archive(case, program.minima, 2 * settings.population, seeds)
    only_point = len(archive.front) == 1 and not program.formulation.vector["risk"].any()
    if only_point:
        return Traced(archive.front, 0, None)
    other, generations = program.fork(program.timer.until(0.88)), 0
    with ThreadPoolExecutor(1) as pool:
        try:
            proofs = pool.submit(_prove, other, archive.front, price)
            for rung in price_ladder(typical, 1)[2:-2]:
                if not program.timer.expired():
                    archive.add(curves.rounded(rung))
            if settings.method == "atm":
                generations = evolve_commitments(
                    archive, curves, typical, settings, program.timer, progress, seeded=True
                )
            else:
                progress("solving the front exactly")
                _solve_exactly(archive, curves, typical, pool, other)
            progress("proving the choice")
            cheapest, priced = proofs.result()
        except BaseException:
            other.timer.allow(0)
            raise
    program.timer.allow(0.93)
    archive.add([point(case, found.power, "exact") for found in (cheapest, priced) if found])
    _follow_curves(archive, curves, typical)
    _fill_gaps(archive, program, choice)
    archive.blend(None, archive.front, settings.population)
    return Traced(archive.front, generations, priced)


def search_alone(program: Program, settings: Settings, progress: Progress) -> Traced:
    """The search with no relaxation and no branching."""
    curves = Curves(program)
    seeds, typical = curves.ends(rounding=False)
    archive = Archive(program.case, program.minima, 2 * settings.population, seeds)
    generations = evolve_commitments(
        archive, curves, typical, settings, program.timer, progress, seeded=False
    )
    archive.offer(curves.blends(archive.front), "blended")
    return Traced(archive.front, generations, None)


def _prove(
    program: Program, seeds: list[Point], price: float | None
) -> tuple[Solution | None, Solution | None]:
    case, priced = program.case, None
    if price is not None:
        guide = least_money(seeds, price)
        effort = proof_effort(case, guide.cost, insist=True)
        priced = program.least(money(price), {}, [guide.power], effort)
    if program.timer.expired():
        return None, priced
    gap = _CHEAPEST_GAP * case.cost_scale(seeds[0].cost)
    effort = replace(rough_effort(gap), insist_above=1.5 * gap)
    guides = [seeds[0].power, *([priced.power] if priced else [])]
    # With no weight on risk, presolve drops its rows. Following the curves breaks the tie.
    return program.least({"cost": 1}, {}, guides, effort), priced


def _solve_exactly(
    archive: Archive, curves: Curves, typical: float, pool: ThreadPoolExecutor, other: Program
) -> None:
    """Branch and cut at several prices, then at risk levels in the widest gaps between them."""
    program, prices = curves.program, [typical * factor for factor in _EXACT_FACTORS]
    more = pool.submit(_solve_at, other, archive.front, prices[2::3])
    del prices[2::3]
    archive.add(_solve_at(program, archive.front, prices))
    archive.add(more.result())
    tried: list[float] = []
    for _ in range(_EXACT_ROUNDS):
        _follow_curves(archive, curves, typical)
        risks = _in_widest_gaps(archive.front, tried)
        more = pool.submit(_solve_within, other, archive.front, risks[1::2])
        archive.add(_solve_within(program, archive.front, risks[::2]))
        archive.add(more.result())
        tried += risks


def _solve_at(program: Program, seeds: list[Point], prices: list[float]) -> list[Point]:
    found, cheap, safe = list(seeds), seeds[0], seeds[-1]
    for price in prices:
        if program.timer.expired():
            break
        spread = safe.cost - cheap.cost + price * (cheap.risk - safe.risk)
        effort = rough_effort(_POINT_GAP * spread)
        solved = program.least(money(price), {}, [least_money(found, price).power], effort)
        found.append(point(program.case, solved.power, "exact"))
    return found


def _in_widest_gaps(front: list[Point], tried: list[float]) -> list[float]:
    whole = (front[-1].cost - front[0].cost) * (front[0].risk - front[-1].risk)
    gaps = [
        ((b.cost - a.cost) * (a.risk - b.risk), (a.risk + b.risk) / 2)
        for a, b in pairwise(front)
        if not any(b.risk <= risk < a.risk for risk in tried)
    ]
    widest = sorted(gaps, reverse=True)[:_EXACT_GAPS]
    return [risk for area, risk in widest if area > _WIDE_GAP * whole]


def _solve_within(program: Program, front: list[Point], risks: list[float]) -> list[Point]:
    effort, found = rough_effort(2 * _POINT_GAP * (front[-1].cost - front[0].cost)), []
    for risk in risks:
        if not program.timer.expired():
            guide = next(member for member in front if member.risk <= risk)
            solved = program.least({"cost": 1}, {"risk": risk}, [guide.power], effort)
            found.append(point(program.case, solved.power, "exact"))
    return found


def _follow_curves(archive: Archive, curves: Curves, typical: float) -> None:
    """Dispatch the best commitment at each price at the prices beside it too, and blend."""
    commitment, ladder = archive.case.commitment, price_ladder(typical, 4)
    curves.resume()
    best = [commitment.on(least_money(archive.front, price).power) for price in ladder]
    wanted = [
        (on, near) for rung, on in enumerate(best) for near in ladder[max(rung - 1, 0) : rung + 2]
    ]
    wanted.append((commitment.on(archive.front[0].power), ladder[0]))
    curves.dispatch_all(wanted, "exact")
    archive.add(curves.found())
    archive.offer(curves.blends(archive.front), "blended")


def _fill_gaps(archive: Archive, program: Program, choice: Choice) -> None:
    """With the neighbours' commitments; and at the limit on the premium, if there is one."""
    tracer = Tracer(program, Effort(0, keep_commitment=True))
    archive.add(tracer.fill(archive.front, _GAP_SOLVES))
    limit = cost_limit(archive.front[0].cost, choice)
    if archive.front[0].cost < limit < archive.front[-1].cost and not program.timer.expired():
        affordable = [member for member in archive.front if member.cost <= limit]
        archive.add([tracer.within_cost(limit, affordable[-1])])
