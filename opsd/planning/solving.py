"""One solve, from initial conditions to a revision that is ready to record. It writes nothing."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any

from opsd import __version__
from opsd.errors import OpsdError, UsageError
from opsd.planning.forecasts import Memo, open_series
from opsd.planning.initial_conditions import InitialConditions
from opsd.planning.inputs import Inputs, gather
from opsd.planning.request import Request
from opsd.records import CAUSES, STEP_FIGURES, FrontPoint, Revision, Source, SourceStep, Step
from opsd.site.model import Site
from opsd.timeline import iso
from opsd.wording import plain, storable
from solver import evaluate
from solver.dispatch import Dispatch, dispatch, schedule_of
from solver.errors import RequestError, SolverError
from solver.explain import cost_parts, shortfalls
from solver.settings import Choice, Settings


@dataclass(frozen=True)
class Solved:
    """A revision and, if they were asked for, the schedules of its whole front."""

    revision: Revision
    front_schedules: list[dict[str, Any]] | None = None


def compute(
    site: Site,
    request: Request,
    conditions: InitialConditions,
    progress: Callable[[str], None] | None = None,
    memo: Memo | None = None,
) -> Solved:
    """Read the series and dispatch them."""
    if progress:
        progress("reading forecasts")
    inputs = gather(site, conditions, request.measured, open_series(site, request.now, memo))
    overrides: dict[str, Any] = {"method": request.method, "seed": request.seed}
    given = {key: value for key, value in overrides.items() if value is not None}
    settings = Settings(**site.tables.solver.model_dump() | given)
    picks: dict[str, Any] = {"pick": request.pick, "max_risk": request.max_risk}
    choice = Choice(**site.tables.choice.model_dump(exclude_none=True) | picks)
    with solver_errors():
        result = dispatch(inputs.plant, inputs.day, settings, choice, time.monotonic, progress)
    revision = revision_of(site, request, conditions, inputs, result, settings, choice)
    if not request.with_front:
        return Solved(revision)
    return Solved(revision, [vars(schedule_of(result.case, p.power)) for p in result.front])


@contextmanager
def solver_errors() -> Iterator[None]:
    """Raise the solver's error as the application's."""
    try:
        yield
    except RequestError as error:
        raise UsageError(str(error)) from error
    except SolverError as error:
        raise OpsdError(f"{error}. Nothing was recorded") from error


def revision_of(
    site: Site,
    request: Request,
    conditions: InitialConditions,
    inputs: Inputs,
    result: Dispatch,
    settings: Settings,
    choice: Choice,
) -> Revision:
    """Everything that is kept of a checked dispatch."""
    periods = [
        asdict(found)
        | {key: getattr(found, key) + conditions.first_step for key in ("first_step", "last_step")}
        for found in shortfalls(result.case, result.point.power)
    ]
    steps = _steps(conditions, inputs, result)
    return Revision(
        date=request.day,
        number=None,
        site_name=site.tables.site.name,
        timezone=site.tables.site.timezone,
        currency=site.tables.site.currency,
        step_minutes=inputs.day.step_minutes,
        status="shortfall" if periods else "ok",
        method=settings.method,
        seed=settings.seed,
        seconds=result.seconds,
        generations=result.generations,
        cost=result.point.cost,
        risk=result.point.risk,
        cost_bound=result.cost_bound,
        gap=result.gap,
        chosen=result.chosen,
        picked_by="operator" if choice.by_operator or request.reason == "activate" else "topsis",
        reason=request.reason,
        note=storable(request.note),
        author=storable(request.author),
        created_at=iso(request.now),
        version=__version__,
        plant=asdict(inputs.plant),
        settings={"solver": asdict(settings), "choice": asdict(choice)},
        inherited=conditions.inherited,
        measured=request.measured,
        outage_ids=[outage.id for outage in conditions.outages],
        shortfalls=periods,
        warnings=[
            *(_shortfall_text(period, conditions) for period in periods),
            *conditions.warnings,
            *inputs.warnings,
            *result.warnings,
        ],
        sources=_sources(site, inputs, result),
        series=inputs.series,
        front=[FrontPoint(point.cost, point.risk, point.origin) for point in result.front],
        steps=steps,
    )


def _shortfall_text(period: dict[str, Any], conditions: InitialConditions) -> str:
    day = conditions.whole_day
    start, end = (day.local(day.edges[i]) for i in (period["first_step"], period["last_step"] + 1))
    what = "of surplus" if period["surplus"] else "unserved"
    until = "24:00" if end.date() > day.day else f"{end:%H:%M}"
    return (
        f"{plain(period['energy_mwh'])} MWh {what} from {start:%H:%M} to {until}, up to"
        f" {plain(period['peak_mw'])} MW: {', '.join(period['limits']) or 'the site is empty'}"
    )


def _sources(site: Site, inputs: Inputs, result: Dispatch) -> list[Source]:
    day = result.case.day
    units = [
        Source(
            unit.name,
            unit.kind,
            initial_mw=day.initial_mw[unit.name],
            energy_budget_mwh=day.energy_budget_mwh.get(unit.name),
            day_budget_mwh=inputs.day_budget_mwh.get(unit.name),
            spent_mwh=inputs.spent_mwh.get(unit.name),
            available_series=unit.available if isinstance(unit.available, str) else None,
            max_mw=unit.max_mw,
        )
        for unit in site.tables.unit
    ]
    storages = [Source(name, "storage", initial_mwh=mwh) for name, mwh in day.initial_mwh.items()]
    return [*units, *storages, Source("grid", "grid")]


def _steps(conditions: InitialConditions, inputs: Inputs, result: Dispatch) -> list[Step]:
    case, schedule, power = result.case, result.schedule, result.point.power
    day, by_unit = case.day, evaluate.curtailment(case, power)
    curtailed = by_unit.sum(axis=0)
    # The causes are found for the run as a whole, and shared out as the curtailment falls.
    share = curtailed / (curtailed.sum() or 1.0)
    figures = {
        **dict.fromkeys(STEP_FIGURES, [0.0] * case.steps),
        "load_mw": day.load_mw,
        "buy_price": day.buy_price,
        "sell_price": day.sell_price,
        "unserved_mw": schedule.unserved_mw,
        "surplus_mw": schedule.surplus_mw,
        "cost": evaluate.step_cost(case, power).tolist(),
        "risk": evaluate.step_risk(case, power).tolist(),
        **{f"cost_{part}": (cost + 0.0).tolist() for part, cost in cost_parts(case, power).items()},
        "available_mwh": (case.follows_weather @ case.upper_mw[case.units] * case.dt).tolist(),
        "curtailed_mwh": curtailed.tolist(),
        **{cause: (share * getattr(result.causes, cause)).tolist() for cause in CAUSES},
    }
    spilled = {
        unit.name: row
        for unit, row in zip(case.plant.units, by_unit.tolist(), strict=True)
        if unit.follows_weather
    }
    columns = (schedule.power_mw, day.available_mw, day.intake_mw, schedule.soc_mwh, spilled)
    sources = {
        name: list(
            map(
                SourceStep,
                *(c.get(name, [None] * case.steps) for c in columns),
            )
        )
        for name in case.plant.names
    }
    return [
        Step(
            conditions.first_step + t,
            instant,
            iso(instant, conditions.window.zone),
            {name: values[t] for name, values in figures.items()},
            {name: values[t] for name, values in sources.items()},
            {name: values[t] for name, values in inputs.series_values.items()},
        )
        for t, instant in enumerate(conditions.window.edges[:-1].tolist())
    ]
