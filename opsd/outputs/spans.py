"""The part of a schedule's JSON that goes step by step: the same for a day and for its horizon."""

from typing import Any

from opsd.records import COST_PARTS, CURTAILMENT, Plan, Revision, Step


def span_document(plan: Plan) -> dict[str, Any]:
    """The times, inputs, schedule and totals of the steps in force."""
    storages = [source.name for source in plan.sources if source.kind == "storage"]

    def by_reservoir(key: str) -> dict[str, list[float | None]]:
        return {one.name: _of_reservoir(plan, one.name, key) for one in plan.reservoirs}

    return {
        "status": plan.status,
        "times": [step.time for step in plan.steps],
        "inputs": _inputs(plan),
        "schedule": {
            "power_mw": {
                source.name: [own.power_mw for own in plan.of_source(source.name)]
                for source in plan.sources
            },
            "soc_mwh": {name: [own.soc_mwh for own in plan.of_source(name)] for name in storages},
            "unserved_mw": plan.column("unserved_mw"),
            "surplus_mw": plan.column("surplus_mw"),
            "reservoir_mwh": by_reservoir("level_mwh"),
        },
        "cost": plan.total("cost"),
        "risk": plan.total("risk"),
        "curtailment": {name: plan.total(name) for name in CURTAILMENT},
        "cost_parts": {part: plan.total(f"cost_{part}") for part in COST_PARTS},
        "starts": plan.starts,
        "spill_mwh": by_reservoir("spill_mwh"),
        "reserve": _reserve(plan),
    }


def _inputs(plan: Plan) -> dict[str, Any]:
    by_source = {source.name: plan.of_source(source.name) for source in plan.sources}
    storages = [source for source in plan.sources if source.kind == "storage"]
    units = [source for source in plan.sources if source.kind not in ("storage", "grid")]
    has_rules = any(part.plant.get("security") for part in plan.parts)
    return {
        **{name: plan.column(name) for name in ("load_mw", "buy_price", "sell_price")},
        "available_mw": {name: [s.available_mw for s in own] for name, own in by_source.items()},
        "intake_mw": {
            name: [step.intake_mw or 0.0 for step in by_source[name]]
            for name in (*(storage.name for storage in storages), "grid")
        },
        "initial_mw": {unit.name: unit.initial_mw for unit in units},
        "initial_mwh": {storage.name: storage.initial_mwh for storage in storages},
        "energy_budget_mwh": {
            unit.name: unit.energy_budget_mwh
            for unit in units
            if unit.energy_budget_mwh is not None
        },
        "model_version": plan.latest.model_version,
        "initial_hours": {unit.name: unit.initial_hours for unit in units if unit.committable},
        "fuel_price": {
            name: [_fuel_price(part, step, name) for part, step in _steps_with_parts(plan)]
            for name, own in by_source.items()
            if any(step.fuel_price is not None for step in own)
        },
        "reserve_mw": plan.column("reserve_mw") if has_rules else [],
        "reservoirs": {one.name: _water(plan, one.name) for one in plan.reservoirs},
        "forecast_error": _forecast_error(plan),
    }


def _steps_with_parts(plan: Plan) -> list[tuple[Revision, Step]]:
    return [(part, step) for part in plan.parts for step in plan.steps_of(part)]


def _fuel_price(part: Revision, step: Step, name: str) -> float:
    """The series, or the number that a part had in its place."""
    if name in step.sources and (price := step.sources[name].fuel_price) is not None:
        return price
    return next((u.get("fuel_price", 1.0) for u in part.plant["units"] if u["name"] == name), 0.0)


def _of_reservoir(plan: Plan, name: str, key: str) -> list[float | None]:
    return [None if own is None else getattr(own, key) for own in plan.of_reservoir(name)]


def _water(plan: Plan, name: str) -> dict[str, Any]:
    """The first part's start, the lowest floor, and the last part's target and value."""
    runs = [one for part in plan.parts for one in part.reservoirs if one.name == name]
    return {
        "initial_mwh": runs[0].initial_mwh,
        "floor_mwh": min(run.floor_mwh for run in runs),
        "final_mwh": runs[-1].final_mwh,
        "value_per_mwh": runs[-1].value_per_mwh,
        "inflow_mw": _of_reservoir(plan, name, "inflow_mw"),
    }


def _forecast_error(plan: Plan) -> list[dict[str, Any]]:
    """Every level of any part. In the steps of a part that lacks it, a level is 0 MW."""
    levels: dict[tuple[int, float], list[float]] = {}
    for t, (part, step) in enumerate(_steps_with_parts(plan)):
        for level, mw in zip(
            enumerate(part.error_probabilities), step.forecast_error_mw, strict=True
        ):
            if level not in levels:
                levels[level] = [0.0] * len(plan.steps)
            levels[level][t] = mw
    return [{"probability": probability, "mw": mw} for (_, probability), mw in levels.items()]


def _reserve(plan: Plan) -> dict[str, list[float]] | None:
    """None where a part is of model version 1, which did not record it."""
    if any(part.model_version < 2 for part in plan.parts):
        return None
    return {key: plan.column(f"reserve_{key}") for key in ("asked_mw", "held_mw")}
