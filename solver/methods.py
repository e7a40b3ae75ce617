"""The four ways to a front."""

from dataclasses import dataclass, replace

from solver.case import Case, Floats
from solver.commitment_front import search_alone, trace
from solver.errors import SolverError
from solver.exact.branching import is_slow_to_branch
from solver.exact.effort import starts_matter
from solver.exact.program import Program, Solution
from solver.exact.seeds import Tracer
from solver.front import Point, efficient, point, thinned
from solver.priced import committed_as
from solver.search.archive import Archive
from solver.search.walk import Walk
from solver.settings import Choice, Progress, Settings
from solver.topsis import cost_limit

_GAP_SOLVES, _SLOW_GAP_SOLVES = 40, 10
_AFFORDABLE_SHARE = 0.15
"""The share of the front's points that lie under `max_premium_percent`, at least."""


@dataclass(frozen=True)
class Found:
    """A front by rising cost, and what it took."""

    front: list[Point]
    generations: int = 0
    warnings: tuple[str, ...] = ()
    priced: Solution | None = None
    """The solve at the choice's price of risk, if it was made on the way."""


def find_front(
    program: Program,
    settings: Settings,
    choice: Choice,
    progress: Progress,
    in_force: Floats | None = None,
) -> Found:
    """The front, by the method that the settings name."""
    methods = {"atm": _atm, "atm-pure": _atm_pure, "published": _published, "exact": _exact}
    if settings.method in ("atm", "exact") and starts_matter(program.case):
        guides = committed_as(program, in_force, choice.risk_price or 0.0)
        traced = trace(program, settings, choice, progress, guides)
        found = Found(traced.front, traced.generations, priced=traced.priced)
    else:
        found = methods[settings.method](program, settings, choice, progress)
    front = _up_to_the_safest(program.case, found.front)
    affordable = thinned(_affordable(front, choice), _affordable_count(settings))
    return replace(found, front=thinned(front, settings.population, keep=set(affordable)))


def _up_to_the_safest(case: Case, front: list[Point]) -> list[Point]:
    """Without the points that pay for a fall in risk that is only rounding."""
    last = front[-1]
    end = next(i for i, one in enumerate(front) if one.risk <= last.risk + case.risk_resolution)
    return front[: end + 1] if case.is_noticeable(last.cost - front[end].cost, last.cost) else front


def _fits_merit_order(case: Case) -> bool:
    """Whether the day has only rules that the price genes' decoder knows."""
    day = case.day
    beyond = (starts_matter(case), case.lakes, case.security_rules, case.fuels, day.forecast_error)
    return not (any(beyond) or day.look_ahead_budget_mwh or (case.retained < 1).any())


def _atm(program: Program, settings: Settings, choice: Choice, progress: Progress) -> Found:
    progress("solving exact seeds")
    tracer = Tracer(program)
    walk = Walk(program.case, program.minima) if _fits_merit_order(program.case) else None
    archive = _archive(program, settings, _seeds(tracer, choice))
    _blend(archive, walk, settings, choice)
    if program.mixed:
        progress("solving in the gaps of the front")
        slow = is_slow_to_branch(program.case)
        archive.add(tracer.fill(archive.front, _SLOW_GAP_SOLVES if slow else _GAP_SOLVES))
    if walk is None or len(archive.front) == 1 or program.timer.expired():
        return Found(archive.front)
    from solver.search.evolve import evolve_prices

    generations = evolve_prices(archive, walk, settings, program.timer, progress)
    if program.mixed:
        _blend(archive, walk, settings, choice)
    return Found(archive.front, generations)


def _atm_pure(program: Program, settings: Settings, choice: Choice, progress: Progress) -> Found:
    if not _fits_merit_order(program.case):
        traced = search_alone(program, settings, progress)
        return Found(traced.front, traced.generations)
    from solver.search.evolve import evolve_prices

    archive, walk = _archive(program, settings, []), Walk(program.case, program.minima)
    generations = evolve_prices(archive, walk, settings, program.timer, progress)
    if not archive.front and program.case.commitment:
        traced = search_alone(program, settings, progress)
        return Found(traced.front, generations + traced.generations)
    if not archive.front:
        warning = (
            "the search alone found no valid schedule; this is the one that proved the least"
            " shortfall. The method atm finds the whole front"
        )
        return Found(
            [point(program.case, program.minima.feasible_schedule, "exact")],
            generations,
            (warning,),
        )
    _blend(archive, walk, settings, choice)
    return Found(archive.front, generations)


def _published(program: Program, settings: Settings, _: Choice, progress: Progress) -> Found:
    from solver.search.evolve import evolve_published

    archive = _archive(program, settings, [])
    generations = evolve_published(archive, settings, program.timer, progress)
    if not archive.front:
        raise SolverError(
            f"the published method found no valid schedule in {generations} generations;"
            " the method atm always finds one"
        )
    return Found(archive.front, generations)


def _exact(program: Program, settings: Settings, choice: Choice, progress: Progress) -> Found:
    progress("solving the front exactly")
    tracer = Tracer(program)
    front = _seeds(tracer, choice)
    affordable = tracer.fill(_affordable(front, choice), _affordable_count(settings), least_area=0)
    front = tracer.fill(front, settings.population, least_area=0)
    return Found(efficient([*front, *affordable]))


def _seeds(tracer: Tracer, choice: Choice) -> list[Point]:
    ends = tracer.ends()
    seeds, limit = tracer.corners(ends), cost_limit(ends[0].cost, choice)
    if ends[0].cost < limit < ends[-1].cost:
        seeds += tracer.corners(efficient([ends[0], tracer.within_cost(limit, ends[0])]))
    return efficient(seeds)


def _archive(program: Program, settings: Settings, seeds: list[Point]) -> Archive:
    return Archive(program.case, program.minima, 2 * settings.population, seeds)


def _blend(archive: Archive, walk: Walk | None, settings: Settings, choice: Choice) -> None:
    archive.blend(walk, archive.front, settings.population)
    archive.blend(walk, _affordable(archive.front, choice), _affordable_count(settings))


def _affordable(front: list[Point], choice: Choice) -> list[Point]:
    """The points under a cost limit; none where no limit cuts the front."""
    limit = cost_limit(front[0].cost, choice)
    return [member for member in front if member.cost <= limit] if limit < front[-1].cost else []


def _affordable_count(settings: Settings) -> int:
    return max(int(_AFFORDABLE_SHARE * settings.population), 2)
