"""The front of a day with commitment: few mixed-integer solves, and the rest with it fixed."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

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
            proofs = pool.submit(_prove, other, archive.front, price, typical)
            for rung in price_ladder(typical, 1)[2:-2]:
                if not program.timer.expired():
                    archive.add(curves.rounded(rung))
            if settings.method == "atm":
                generations = evolve_commitments(
                    archive, curves, typical, settings, program.timer, progress, seeded=True
                )
            else:
                progress("solving the front exactly")
                prices = [typical * factor for factor in _EXACT_FACTORS]
                more = pool.submit(_solve_at, other, archive.front, prices[2::3])
                del prices[2::3]
                archive.add(_solve_at(program, archive.front, prices))
                archive.add(more.result())
            progress("proving the choice")
            cheapest, priced = proofs.result()
        except BaseException:
            other.timer.allow(0)
            raise
    program.timer.allow(0.93)
    archive.add([point(case, found.power, "exact") for found in (cheapest, priced) if found])
    _complete(archive, curves, typical, choice)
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
    program: Program, seeds: list[Point], price: float | None, typical: float
) -> tuple[Solution, Solution | None]:
    case, priced = program.case, None
    if price is not None:
        guide = least_money(seeds, price)
        effort = proof_effort(case, guide.cost, insist=True)
        priced = program.least(money(price), {}, [guide.power], effort)
    effort = rough_effort(_CHEAPEST_GAP * case.cost_scale(seeds[0].cost))
    guides = [seeds[0].power, *([priced.power] if priced else [])]
    return program.least(money(price_ladder(typical, 1)[0]), {}, guides, effort), priced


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


def _complete(archive: Archive, curves: Curves, typical: float, choice: Choice) -> None:
    """Follow the best commitments along their curves, and solve in the gaps that are left."""
    program, commitment, ladder = curves.program, archive.case.commitment, price_ladder(typical, 4)
    curves.resume()
    wanted = [
        (commitment.on(least_money(archive.front, price).power), near)
        for rung, price in enumerate(ladder)
        for near in ladder[max(rung - 1, 0) : rung + 2]
    ]
    curves.dispatch_all(wanted, "exact")
    archive.add(curves.found())
    archive.offer(curves.blends(archive.front), "blended")
    tracer = Tracer(program, Effort(0, keep_commitment=True))
    archive.add(tracer.fill(archive.front, _GAP_SOLVES))
    limit = cost_limit(archive.front[0].cost, choice)
    if archive.front[0].cost < limit < archive.front[-1].cost and not program.timer.expired():
        affordable = [member for member in archive.front if member.cost <= limit]
        archive.add([tracer.within_cost(limit, affordable[-1])])
