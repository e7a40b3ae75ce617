"""A recorded revision as the solver's records again, over its whole horizon."""

from collections.abc import Sequence
from typing import Any

from opsd.records import Revision, Step
from solver.plant import Day, ErrorLevel, Grid, Plant, Reservoir, Security, Storage, Unit, Water
from solver.verify import Schedule


def stored_plant(revision: Revision) -> Plant:
    """The plant as a revision used it, under the rules of its own model version."""
    plant = revision.plant
    parts: dict[str, Any] = {
        "units": tuple(Unit(**unit) for unit in plant["units"]),
        "storages": tuple(Storage(**storage) for storage in plant["storages"]),
        "grid": Grid(**plant["grid"]),
        "reservoirs": tuple(Reservoir(**one) for one in plant.get("reservoirs", ())),
        "security": Security(**plant["security"]) if plant.get("security") else None,
        "model_version": revision.model_version,
    }
    return Plant(**plant | parts)


def stored_day(revision: Revision) -> Day:
    """The day, with any look-ahead, as a revision used it."""
    steps, sources = revision.horizon, revision.sources
    rows = {source.name: [step.sources[source.name] for step in steps] for source in sources}
    two_way = [source.name for source in sources if source.kind in ("storage", "grid")]

    def given(key: str) -> dict[str, float]:
        return {s.name: value for s in sources if (value := getattr(s, key)) is not None}

    return Day(
        revision.step_minutes,
        _column(steps, "load_mw"),
        _column(steps, "buy_price"),
        _column(steps, "sell_price"),
        {name: [own.available_mw for own in row] for name, row in rows.items()},
        {name: [own.intake_mw or 0.0 for own in rows[name]] for name in two_way},
        {s.name: s.initial_mw for s in sources if s.name not in two_way},
        given("initial_mwh"),
        given("energy_budget_mwh"),
        initial_hours={s.name: s.initial_hours for s in sources if s.committable},
        fuel_price={
            name: [own.fuel_price or 0.0 for own in row]
            for name, row in rows.items()
            if row[0].fuel_price is not None
        },
        reserve_mw=_column(steps, "reserve_mw") if revision.plant.get("security") else (),
        reservoirs={
            one.name: Water(
                one.initial_mwh,
                [step.reservoirs[one.name].inflow_mw for step in steps],
                one.value_per_mwh,
                one.final_mwh,
                one.floor_mwh,
            )
            for one in revision.reservoirs
        },
        forecast_error=stored_error_levels(revision, steps),
        look_ahead_steps=len(revision.look_ahead),
        look_ahead_budget_mwh=given("look_ahead_budget_mwh"),
    )


def stored_error_levels(revision: Revision, steps: Sequence[Step]) -> tuple[ErrorLevel, ...]:
    """The levels of forecast error in some of a revision's steps."""
    return tuple(
        ErrorLevel(probability, [step.forecast_error_mw[level] for step in steps])
        for level, probability in enumerate(revision.error_probabilities)
    )


def stored_schedule(revision: Revision) -> Schedule:
    """The schedule, with the levels that the revision states."""
    steps = revision.horizon
    rows = {s.name: [step.sources[s.name] for step in steps] for s in revision.sources}
    storages = [source.name for source in revision.sources if source.kind == "storage"]
    return Schedule(
        {name: [own.power_mw for own in row] for name, row in rows.items()},
        {name: [s.soc_mwh for s in rows[name] if s.soc_mwh is not None] for name in storages},
        _column(steps, "unserved_mw"),
        _column(steps, "surplus_mw"),
        {r.name: [s.reservoirs[r.name].level_mwh for s in steps] for r in revision.reservoirs},
    )


def _column(steps: Sequence[Step], figure: str) -> list[float]:
    return [step.figures[figure] for step in steps]
