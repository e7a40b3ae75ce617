"""From the site file, the series and the state to the solver's plant and day."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from adapters import Window
from adapters.resolve import Resolver
from opsd.errors import UsageError
from opsd.planning.forecast_error import correct_forecasts
from opsd.planning.horizon import Forecasts, read_forecasts
from opsd.planning.initial_conditions import InitialConditions, starting_state
from opsd.planning.plausibility import likely_unit_errors
from opsd.planning.start_notice import with_start_notice
from opsd.planning.stored import stored_day as stored_day
from opsd.planning.stored import stored_plant as stored_plant
from opsd.records import Outage, SeriesSource
from opsd.site.model import Site
from opsd.site.tables import DEFAULT_RISK_WEIGHTS, MAX_MW, ReservoirTable, Table
from opsd.state import State
from solver.plant import GRID, Day, Grid, Plant, Reservoir, Security, Storage, Unit, Water


@dataclass(frozen=True)
class Inputs:
    """A solve's plant and day, and what is recorded about where they came from."""

    plant: Plant
    day: Day
    day_budget_mwh: Mapping[str, float]
    spent_mwh: Mapping[str, float]
    series: list[SeriesSource]
    series_values: Mapping[str, list[float]]
    """As they were read, over the whole horizon."""
    warnings: list[str] = field(default_factory=list)
    corrected_values: Mapping[str, list[float]] = field(default_factory=dict)
    corrections: list[dict[str, Any]] = field(default_factory=list)


def plant_of(site: Site) -> Plant:
    """The site file's plant, with its defaults filled in and its emissions priced."""
    tables = site.tables

    def pollution(emissions: Mapping[str, float]) -> float:
        return float(sum(g * tables.pollutant_cost_per_kg[name] for name, g in emissions.items()))

    def shared(table: Table, record: type, **defaults: float) -> dict[str, Any]:
        keys = set(type(table).model_fields) & set(record.__annotations__)
        given = {key: value for key in keys if (value := getattr(table, key)) is not None}
        if isinstance(given.get("fuel_price"), str):
            del given["fuel_price"]  # a series belongs to the day
        return defaults | given

    units = [
        Unit(
            **shared(unit, Unit, risk_weight=DEFAULT_RISK_WEIGHTS[unit.kind]),
            pollution_cost_per_mwh=pollution(unit.emissions_g_per_kwh),
        )
        for unit in tables.unit
    ]
    storages = [
        Storage(**shared(storage, Storage, final_mwh=min(storage.initial_mwh, storage.max_mwh)))
        for storage in tables.storage
    ]
    grid = Grid()
    if tables.grid:
        grid = Grid(pollution(tables.grid.emissions_g_per_kwh), **shared(tables.grid, Grid))
    return Plant(
        tuple(units),
        tuple(storages),
        grid,
        tables.risk.model,
        tables.risk.response_minutes,
        tuple(Reservoir(**shared(reservoir, Reservoir)) for reservoir in tables.reservoir),
        Security(**shared(tables.security, Security)) if tables.security else None,
    ).as_modelled()


def gather(
    site: Site, conditions: InitialConditions, measured: State, resolver: Resolver
) -> Inputs:
    """The inputs of a solve, on the series as they are now."""
    forecasts = read_forecasts(site, conditions, resolver)
    corrected = correct_forecasts(site, conditions, forecasts, resolver)
    return inputs_from(site, conditions, measured, corrected)


def inputs_from(
    site: Site, conditions: InitialConditions, measured: State, forecasts: Forecasts
) -> Inputs:
    """The plant, and the day that these forecasts, the state and the outages make."""
    forecast, day_budgets = _forecast_day(site, conditions, forecasts)
    day, spent = started(site, forecast, conditions, measured, day_budgets)
    return Inputs(
        plant_of(site),
        day,
        day_budgets,
        spent,
        forecasts.sources,
        forecasts.values,
        [*forecasts.warnings, *likely_unit_errors(site, forecast, forecasts.resolved)],
        forecasts.corrected,
        forecasts.corrections,
    )


def started(
    site: Site,
    day: Day,
    conditions: InitialConditions,
    measured: State,
    day_budgets: Mapping[str, float],
) -> tuple[Day, dict[str, float]]:
    """A day under its starting state and outages, and what each unit has spent before it."""
    state, tables = starting_state(site, conditions, measured), site.tables
    share_gone = conditions.first_step / (len(conditions.whole_day.edges) - 1)
    spent = {name: energy * share_gone for name, energy in day_budgets.items()}
    spent |= state.spent_mwh
    day = replace(
        day,
        available_mw=_derated(day.available_mw, conditions.outages, conditions.window),
        intake_mw=_derated(day.intake_mw, conditions.outages, conditions.window),
        initial_mw={unit.name: state.output_mw.get(unit.name) for unit in tables.unit},
        initial_mwh={storage.name: state.soc_mwh[storage.name] for storage in tables.storage},
        energy_budget_mwh={name: energy - spent[name] for name, energy in day_budgets.items()},
        initial_hours={u.name: state.hours.get(u.name) for u in tables.unit if u.starts_and_stops},
        reservoirs={
            name: replace(water, initial_mwh=state.soc_mwh[name], floor_mwh=None)
            for name, water in day.reservoirs.items()
        },
    )
    return with_start_notice(plant_of(site), day, conditions), spent


def _forecast_day(
    site: Site, conditions: InitialConditions, forecasts: Forecasts
) -> tuple[Day, dict[str, float]]:
    """The horizon before any state or outage, and each unit's budget for the whole day."""
    tables, values, horizon = site.tables, forecasts.of, forecasts.horizon
    ahead_s = max(horizon.end - conditions.whole_day.end, 0)
    load = values(tables.load.series)
    if (peak := max(map(abs, load))) > MAX_MW:
        raise UsageError(f"[load]: {peak:g} MW is past {MAX_MW:g}; check unit and scale")
    available, intake, fuel_prices, budgets = {}, {}, {}, {}
    for unit in tables.unit:
        available[unit.name] = values(unit.max_mw if unit.available is None else unit.available)
        if isinstance(budget := unit.daily_energy_mwh, str):
            budgets[unit.name] = forecasts.budgets_mwh[budget]
        elif budget is not None:
            budgets[unit.name] = budget, budget * ahead_s / 86_400
        if isinstance(unit.fuel_price, str):
            fuel_prices[unit.name] = values(unit.fuel_price)
            _refuse_negative(f"[[unit]] {unit.name!r}: fuel_price", min(fuel_prices[unit.name]))
    for storage in tables.storage:
        available[storage.name] = values(storage.discharge_mw)
        intake[storage.name] = values(storage.charge_mw)
    grid_keys = ("import_mw", "export_mw", "buy_price", "sell_price")
    available[GRID], intake[GRID], buy, sell = (
        values(getattr(tables.grid, key, 0.0)) for key in grid_keys
    )
    reserve = values(tables.security.reserve_mw) if tables.security else []
    day = Day(
        horizon.step_s // 60,
        load,
        buy,
        sell,
        available,
        intake,
        initial_mw={},
        initial_mwh={},
        energy_budget_mwh={},
        fuel_price=fuel_prices,
        reserve_mw=[max(mw, 0.0) for mw in reserve] or (),
        reservoirs={one.name: _water(one, forecasts) for one in tables.reservoir},
        forecast_error=tuple(forecasts.error_levels),
        look_ahead_steps=ahead_s // horizon.step_s,
        look_ahead_budget_mwh={name: later for name, (_, later) in budgets.items() if ahead_s},
    )
    return day, {name: today for name, (today, _) in budgets.items()}


def _water(reservoir: ReservoirTable, forecasts: Forecasts) -> Water:
    """Its value and its target are read at the last step."""
    value = forecasts.of(reservoir.value_per_mwh or 0.0)[-1]
    _refuse_negative(f"[[reservoir]] {reservoir.name!r}: value_per_mwh", value)
    target = None if reservoir.final_mwh is None else forecasts.of(reservoir.final_mwh)[-1]
    return Water(reservoir.initial_mwh, forecasts.of(reservoir.inflow), value, target)


def _refuse_negative(key: str, price: float) -> None:
    if price < 0:
        raise UsageError(f"{key} is {price:g}, and must be 0 or more; correct its series")


def _derated(
    limits: Mapping[str, Any], outages: list[Outage], window: Window
) -> dict[str, list[float]]:
    derated = {name: list(row) for name, row in limits.items()}
    for outage in outages:
        row = derated.get(outage.name, [])
        for step, mw in enumerate(row):
            start = window.start + step * window.step_s
            if outage.touches(start, start + window.step_s):
                row[step] = min(mw, outage.mw)
    return derated
