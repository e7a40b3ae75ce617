"""From the site file, the series and the state to the solver's plant and day."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from adapters import Window
from adapters.base import Floats
from adapters.resolve import Resolved, Resolver
from opsd.errors import UsageError
from opsd.planning.forecasts import series_errors
from opsd.planning.initial_conditions import InitialConditions
from opsd.planning.plausibility import likely_unit_errors
from opsd.records import Outage, Revision, SeriesSource, State
from opsd.site.model import Site
from opsd.site.tables import DEFAULT_RISK_WEIGHTS, MAX_MW, Table
from opsd.wording import suggestion
from solver.plant import GRID, Day, Grid, Plant, Storage, Unit


@dataclass(frozen=True)
class Inputs:
    """A solve's plant and day, and what is recorded about where they came from."""

    plant: Plant
    day: Day
    day_budget_mwh: Mapping[str, float]
    spent_mwh: Mapping[str, float]
    series: list[SeriesSource]
    series_values: Mapping[str, list[float]]
    warnings: list[str] = field(default_factory=list)


def plant_of(site: Site) -> Plant:
    """The site file's plant, with its defaults filled in and its emissions priced."""
    tables = site.tables

    def pollution(emissions: Mapping[str, float]) -> float:
        return float(sum(g * tables.pollutant_cost_per_kg[name] for name, g in emissions.items()))

    def shared(table: Table, record: type, **defaults: float) -> dict[str, Any]:
        keys = set(type(table).model_fields) & set(record.__annotations__)
        return defaults | {k: value for k in keys if (value := getattr(table, k)) is not None}

    units = [
        Unit(
            **shared(unit, Unit, risk_weight=DEFAULT_RISK_WEIGHTS[unit.kind]),
            pollution_cost_per_mwh=pollution(unit.emissions_g_per_kwh),
        )
        for unit in tables.unit
    ]
    storages = [
        Storage(**shared(storage, Storage, final_mwh=storage.initial_mwh))
        for storage in tables.storage
    ]
    grid = Grid()
    if tables.grid:
        grid = Grid(pollution(tables.grid.emissions_g_per_kwh), **shared(tables.grid, Grid))
    return Plant(
        tuple(units), tuple(storages), grid, tables.risk.model, tables.risk.response_minutes
    )


def check_readings(site: Site, measured: State) -> None:
    """Refuse a reading of a source that cannot have one."""
    units, storages = site.tables.unit, site.tables.storage
    for flag, readings, what, known in (
        ("--soc", measured.soc_mwh, "storage", [storage.name for storage in storages]),
        ("--output", measured.output_mw, "unit", [unit.name for unit in units]),
        (
            "--spent",
            measured.spent_mwh,
            "unit with a daily_energy_mwh",
            [unit.name for unit in units if unit.daily_energy_mwh is not None],
        ),
    ):
        for name, value in readings.items():
            if name not in known:
                raise UsageError(f"{flag}: no {what} is named {name!r}; {suggestion(name, known)}")
            least = -MAX_MW if flag == "--output" else 0
            if not least <= value <= MAX_MW:
                raise UsageError(f"{flag} {name}={value:g} must be from {least:g} to {MAX_MW:g}")


def gather(
    site: Site, conditions: InitialConditions, measured: State, resolver: Resolver
) -> Inputs:
    """Read what the steps to solve need, and no more."""
    tables, window, whole_day = site.tables, conditions.window, conditions.whole_day
    steps, hours = len(window.edges) - 1, window.step_s / 3600
    used: dict[str, Resolved] = {}

    def values(series: float | str, over: Window = window) -> Floats:
        if not isinstance(series, str):
            return np.full(len(over.edges) - 1, series)
        with series_errors():
            resolved = resolver.resolve(series, over)
        used.setdefault(series, resolved)
        return resolved.values

    load = values(tables.load.series)
    if abs(load).max() > MAX_MW:
        raise UsageError(f"[load]: {abs(load).max():g} MW is past {MAX_MW:g}; check unit and scale")
    available, intake, day_budgets = {}, {}, {}
    for unit in tables.unit:
        available[unit.name] = values(unit.max_mw if unit.available is None else unit.available)
        if isinstance(budget := unit.daily_energy_mwh, str):
            day_budgets[unit.name] = float(values(budget, whole_day).sum() * hours)
        elif budget is not None:
            day_budgets[unit.name] = budget
    for storage in tables.storage:
        available[storage.name] = values(storage.discharge_mw)
        intake[storage.name] = values(storage.charge_mw)
    grid_keys = ("import_mw", "export_mw", "buy_price", "sell_price")
    available[GRID], intake[GRID], buy, sell = (
        values(getattr(tables.grid, key, 0.0)) for key in grid_keys
    )
    forecast = Day(
        window.step_s // 60,
        load.tolist(),
        buy.tolist(),
        sell.tolist(),
        {name: row.tolist() for name, row in available.items()},
        {name: row.tolist() for name, row in intake.items()},
        {},
        {},
        {},
    )
    day, spent = started(site, forecast, conditions, measured, day_budgets)
    return Inputs(
        plant_of(site),
        day,
        day_budgets,
        spent,
        [SeriesSource(n, r.source, r.origin, r.as_of, r.degraded) for n, r in used.items()],
        {name: resolved.values[-steps:].tolist() for name, resolved in used.items()},
        [
            *dict.fromkeys(text for r in used.values() for text in r.warnings),
            *likely_unit_errors(site, forecast, used),
        ],
    )


def started(
    site: Site,
    day: Day,
    conditions: InitialConditions,
    measured: State,
    day_budgets: Mapping[str, float],
) -> tuple[Day, dict[str, float]]:
    """A day under its starting state and outages, and what each unit has spent before it."""
    state, tables = conditions.inherited.overlaid(measured), site.tables
    share_gone = conditions.first_step / (len(conditions.whole_day.edges) - 1)
    spent = {name: energy * share_gone for name, energy in day_budgets.items()}
    spent |= state.spent_mwh
    return replace(
        day,
        available_mw=_derated(day.available_mw, conditions.outages, conditions.window),
        intake_mw=_derated(day.intake_mw, conditions.outages, conditions.window),
        initial_mw={u.name: state.output_mw.get(u.name, u.initial_mw) for u in tables.unit},
        initial_mwh={s.name: state.soc_mwh.get(s.name, s.initial_mwh) for s in tables.storage},
        energy_budget_mwh={name: energy - spent[name] for name, energy in day_budgets.items()},
    ), spent


def stored_plant(revision: Revision) -> Plant:
    """The plant as a revision used it."""
    plant = revision.plant
    parts: dict[str, Any] = {
        "units": tuple(Unit(**unit) for unit in plant["units"]),
        "storages": tuple(Storage(**storage) for storage in plant["storages"]),
        "grid": Grid(**plant["grid"]),
    }
    return Plant(**plant | parts)


def stored_day(revision: Revision) -> Day:
    """The day, with any look-ahead, as a revision used it."""
    steps, sources = revision.horizon, revision.sources
    two_way = [source.name for source in sources if source.kind in ("storage", "grid")]
    return Day(
        revision.step_minutes,
        [step.figures["load_mw"] for step in steps],
        [step.figures["buy_price"] for step in steps],
        [step.figures["sell_price"] for step in steps],
        {s.name: [step.sources[s.name].available_mw for step in steps] for s in sources},
        {name: [step.sources[name].intake_mw or 0.0 for step in steps] for name in two_way},
        {s.name: s.initial_mw for s in sources if s.name not in two_way},
        {s.name: s.initial_mwh for s in sources if s.initial_mwh is not None},
        {s.name: s.energy_budget_mwh for s in sources if s.energy_budget_mwh is not None},
    )


def _derated(
    limits: Mapping[str, Any], outages: list[Outage], window: Window
) -> dict[str, list[float]]:
    derated = {name: list(row) for name, row in limits.items()}
    for outage in outages:
        row = derated.get(outage.name, [])
        for step, start in enumerate(window.edges[: len(row)].tolist()):
            if outage.touches(start, start + window.step_s):
                row[step] = min(row[step], outage.mw)
    return derated
