"""A checked dispatch as the revision that is kept of it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from adapters import Window
from opsd import __version__
from opsd.planning.initial_conditions import InitialConditions
from opsd.planning.inputs import Inputs
from opsd.planning.periods import missed_rule_warnings, shortfall_warning, split_at_day_end
from opsd.planning.request import Request
from opsd.records import (
    CAUSES,
    COST_PARTS,
    FrontPoint,
    ReservoirStart,
    ReservoirStep,
    Revision,
    Source,
    SourceStep,
    Step,
    total,
)
from opsd.site.model import Site
from opsd.timeline import iso
from opsd.wording import storable
from solver import evaluate, explain
from solver.case import Case, Floats
from solver.dispatch import Dispatch
from solver.settings import Choice, Settings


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
    case, power, whole_day = result.case, result.point.power, conditions.whole_day
    horizon = _steps(conditions.window, conditions.first_step, inputs, result)
    steps = horizon[: case.steps - case.day.look_ahead_steps]
    look_ahead = horizon[len(steps) :]
    short, short_ahead = split_at_day_end(
        _periods(explain.shortfalls(case, power), conditions.first_step), steps, look_ahead, case.dt
    )
    missed = _periods(explain.missed_rules(case, power), conditions.first_step)
    return Revision(
        date=request.day,
        number=None,
        site_name=site.tables.site.name,
        timezone=site.tables.site.timezone,
        currency=site.tables.site.currency,
        step_minutes=inputs.day.step_minutes,
        status="shortfall" if short else "ok",
        method=settings.method,
        seed=settings.seed,
        seconds=result.seconds,
        generations=result.generations,
        cost=total(steps, "cost") if look_ahead else result.point.cost,
        risk=total(steps, "risk") if look_ahead else result.point.risk,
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
        settings={
            "solver": asdict(settings),
            "choice": asdict(choice),
            "risk": site.tables.risk.model_dump(),
        },
        inherited=conditions.inherited,
        measured=request.measured,
        outage_ids=[outage.id for outage in conditions.outages],
        shortfalls=short,
        warnings=[
            *(shortfall_warning(period, whole_day) for period in (*short, *short_ahead)),
            *missed_rule_warnings(missed, whole_day),
            *conditions.warnings,
            *inputs.warnings,
            *result.warnings,
        ],
        sources=_sources(site, inputs, result),
        series=inputs.series,
        front=[FrontPoint(point.cost, point.risk, point.origin) for point in result.front],
        steps=steps,
        look_ahead=look_ahead,
        reservoirs=list(_reservoirs(result)),
        risk_price=result.risk_price,
        kept_risk_price=choice.kept_risk_price,
        error_probabilities=[float(level.probability) for level in case.day.forecast_error],
        corrections=inputs.corrections,
        missed_rules=missed,
        curtailment_rules=explain.curtailment_rules(case, power),
    )


def _periods(found: Sequence[Any], first_step: int) -> list[dict[str, Any]]:
    """The solver's periods, with their steps counted from the start of the day."""
    keys = ("first_step", "last_step")
    return [asdict(one) | {key: getattr(one, key) + first_step for key in keys} for one in found]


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
            committable=unit.starts_and_stops,
            initial_hours=day.initial_hours.get(unit.name),
            look_ahead_budget_mwh=day.look_ahead_budget_mwh.get(unit.name),
        )
        for unit in site.tables.unit
    ]
    storages = [Source(name, "storage", initial_mwh=mwh) for name, mwh in day.initial_mwh.items()]
    return [*units, *storages, Source("grid", "grid")]


def _reservoirs(result: Dispatch) -> Iterator[ReservoirStart]:
    for reservoir in result.case.plant.reservoirs:
        water = result.case.day.reservoirs[reservoir.name]
        assert water.floor_mwh is not None  # the solver has worked it out
        yield ReservoirStart(
            reservoir.name,
            water.initial_mwh,
            water.floor_mwh,
            water.final_mwh,
            water.value_per_mwh,
            reservoir.max_mwh,
        )


def _steps(window: Window, first_step: int, inputs: Inputs, result: Dispatch) -> list[Step]:
    """Every step of the horizon."""
    tables = (_figures(result), _source_steps(result), inputs.series_values)
    reservoirs, errors = _reservoir_steps(result), result.case.day.forecast_error

    def at(t: int, table: Any) -> dict[str, Any]:
        return {name: values[t] for name, values in table.items()}

    instants = (window.start + t * window.step_s for t in range(result.case.steps))
    return [
        Step(
            first_step + t,
            instant,
            iso(instant, window.zone),
            figures=at(t, tables[0]),
            sources=at(t, tables[1]),
            series=at(t, tables[2]),
            reservoirs=at(t, reservoirs),
            forecast_error_mw=tuple(float(level.mw[t]) for level in errors),
            corrected=at(t, inputs.corrected_values),
        )
        for t, instant in enumerate(instants)
    ]


def _figures(result: Dispatch) -> dict[str, list[float]]:
    case, day, schedule, power = result.case, result.case.day, result.schedule, result.point.power
    curtailed, parts = (
        evaluate.curtailment(case, power).sum(axis=0),
        explain.cost_parts(case, power),
    )
    # The causes are found for the run as a whole, and shared out as the curtailment falls.
    share, zeros = curtailed / (curtailed.sum() or 1.0), np.zeros(case.steps)
    figures = {
        "load_mw": day.load_mw,
        "buy_price": day.buy_price,
        "sell_price": day.sell_price,
        "unserved_mw": schedule.unserved_mw,
        "surplus_mw": schedule.surplus_mw,
        "cost": evaluate.step_cost(case, power),
        "risk": evaluate.step_risk(case, power),
        **{f"cost_{part}": parts.get(part, zeros) for part in COST_PARTS},
        "available_mwh": case.follows_weather @ case.upper_mw[case.units] * case.dt,
        "curtailed_mwh": curtailed,
        **{cause: share * getattr(result.causes, cause) for cause in CAUSES},
        "reserve_mw": day.reserve_mw or zeros,
        "reserve_asked_mw": _reserve_asked_mw(case, power),
        "reserve_held_mw": evaluate.reserve_held_mw(case, power),
    }
    # Adding to zeros also turns -0.0 into 0.0.
    return {name: (zeros + np.asarray(values)).tolist() for name, values in figures.items()}


def _reserve_asked_mw(case: Case, power: Floats) -> Floats:
    """The headroom that keeps the spinning reserve and N-1 both."""
    asked_mw = evaluate.reserve_asked_mw(case, power)
    if not case.security.n_minus_1:
        return asked_mw
    short_mw = evaluate.security_excess(case, "n_minus_1", power)
    return np.maximum(asked_mw, evaluate.reserve_held_mw(case, power) + short_mw)


def _source_steps(result: Dispatch) -> dict[str, list[SourceStep]]:
    case, day, schedule, power = result.case, result.case.day, result.schedule, result.point.power
    units, names = case.plant.units, case.plant.names
    by_unit = zip(units, evaluate.curtailment(case, power).tolist(), strict=True)
    curtailed = {unit.name: row for unit, row in by_unit if unit.follows_weather}
    starts = dict.fromkeys(names, [False] * case.steps)
    starts |= zip(names, evaluate.starts(case, power).tolist(), strict=False)
    columns: tuple[Any, ...] = (
        *(schedule.power_mw, day.available_mw, day.intake_mw, schedule.soc_mwh),
        *(curtailed, starts, day.fuel_price),
    )
    return {
        name: list(map(SourceStep, *(column.get(name, [None] * case.steps) for column in columns)))
        for name in names
    }


def _reservoir_steps(result: Dispatch) -> dict[str, list[ReservoirStep]]:
    case, levels = result.case, result.schedule.reservoir_mwh
    spills = evaluate.spill_mwh(case, result.point.power).tolist()
    return {
        name: list(map(ReservoirStep, levels[name], case.day.reservoirs[name].inflow_mw, spill))
        for name, spill in zip((one.name for one in case.plant.reservoirs), spills, strict=True)
    }
