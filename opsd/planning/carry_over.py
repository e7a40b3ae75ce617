"""The state that the schedules in force hand on: within a day, and over midnight."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from opsd.records import Plan, Revision, Step
from opsd.state import State, advance

_SAME_STATE = 1e-4
"""MW, MWh or hours."""


def state_after(part: Revision, steps: int) -> State:
    """The state after the first steps of a revision; after none, the one that it started from."""
    units = [source for source in part.sources if source.kind not in ("storage", "grid")]
    state = State(
        {unit.name: unit.initial_mw for unit in units if unit.initial_mw is not None},
        _first_levels(part),
        {unit.name: unit.spent_mwh or 0.0 for unit in units},
        {unit.name: unit.initial_hours for unit in units if unit.initial_hours is not None},
    )
    for step in part.steps[:steps]:
        outputs = {unit.name: step.sources[unit.name].power_mw for unit in units}
        state = advance(state, part.step_minutes / 60, outputs, _levels(step))
    timed = {unit.name for unit in units if unit.committable}
    return replace(state, hours={name: h for name, h in state.hours.items() if name in timed})


def planned_state(plan: Plan, index: int) -> State:
    """The state that the revision in force in a step of the day expects at that step's start."""
    part = plan.part_at(index)
    return State() if part is None else state_after(part, index - part.first_step)


def set_points_when_read(plan: Plan | None, index: int, read_at: str) -> Mapping[str, float]:
    """Once a step has begun, the units follow its set-points, and not those of the step before."""
    instant = datetime.fromisoformat(read_at).timestamp()
    for step in plan.steps if plan else ():
        if step.index == index and step.instant < instant:
            return {name: own.power_mw for name, own in step.sources.items()}
    return {}


def handover(day_before: Plan | None) -> State:
    """The state that a day ends with. Its look-ahead hands nothing on."""
    if day_before is None:
        return State()
    return state_after(day_before.latest, len(day_before.latest.steps)).next_day()


def _held_for(state: State, hours: float) -> State:
    """In steps that have no schedule, each unit is taken to stay on, or off."""
    return replace(state, hours={name: own + hours for name, own in state.hours.items()})


def inherited_state(
    plan: Plan | None, index: int, day_before: Plan | None, step_hours: float
) -> State:
    """What the steps before this one hand on to it, before any reading of its own."""
    if plan is None or (part := plan.part_at(index - 1)) is None:
        return _held_for(handover(day_before), index * step_hours)
    state = state_after(part, index - part.first_step)
    errors = level_errors(plan, index - 1, day_before)
    return replace(state, soc_mwh={n: mwh + errors.get(n, 0.0) for n, mwh in state.soc_mwh.items()})


def follows(plan: Plan, day_before: Plan | None) -> bool:
    """Whether a day still starts from where the day before now ends."""
    first = plan.parts[0]
    handed = _held_for(handover(day_before), first.first_step * plan.step_hours)
    return same_state(first, *(one.overlaid(first.measured) for one in (first.inherited, handed)))


def same_state(part: Revision, a: State, b: State) -> bool:
    """Whether two states allow a revision's plant the same, its budgets aside."""

    def hours_that_matter(state: State) -> dict[str, float]:
        found = {}
        for unit in part.plant["units"]:
            name, on = unit["name"], state.is_on(unit["name"])
            keys = ("min_up_h",) if on else ("min_down_h", "cold_after_h")
            enough = max(unit.get(key) or 0.0 for key in keys)
            # A start is cold only after more than its hours.
            enough += part.step_minutes / 60 if not on and unit.get("cold_after_h") else 0.0
            found[name] = min(state.hours.get(name, enough), enough)
        return found

    return (
        are_close(a.output_mw, b.output_mw)
        and are_close(a.soc_mwh, b.soc_mwh)
        and are_close(hours_that_matter(a), hours_that_matter(b))
    )


def are_close(a: Mapping[str, float], b: Mapping[str, float]) -> bool:
    """Whether they have the same names, and the same values but for rounding."""
    return a.keys() == b.keys() and all(abs(a[name] - b[name]) <= _SAME_STATE for name in a)


def level_errors(plan: Plan, index: int, day_before: Plan | None) -> dict[str, float]:
    """How far levels lie above the plan after a step, because the day began from other ones.

    The plant is taken to have followed its set-points until a store was full or empty. An error
    ends with a reading of that level, or with a revision that has allowed for it.
    """
    if day_before is None or not _tells_what_happened(day_before):
        return {}
    handed = _levels(day_before.steps[-1])
    planned = _first_levels(plan.parts[0])
    errors = {name: handed[name] - mwh for name, mwh in planned.items() if name in handed}
    for part in plan.parts:
        if part.first_step > index:
            break
        first, bounds = _first_levels(part), level_bounds(part)
        errors = {
            name: error - (first[name] - planned[name])
            for name, error in errors.items()
            if abs(error) > _SAME_STATE and name in first and name not in part.measured.soc_mwh
        }
        for step in plan.steps_of(part)[: index + 1 - part.first_step]:
            planned = _levels(step)
            for name, error in errors.items():
                lowest, highest = (bound - planned[name] for bound in bounds[name])
                errors[name] = min(max(error, min(lowest, 0.0)), max(highest, 0.0))
    return {name: error for name, error in errors.items() if abs(error) > _SAME_STATE}


def _tells_what_happened(plan: Plan) -> bool:
    """A day that was solved when it was over, with no reading, says nothing about the plant."""
    end = plan.steps[-1].instant + 3600 * plan.step_hours
    made = datetime.fromisoformat(plan.latest.created_at).timestamp()
    return made < end or any(part.measured != State() for part in plan.parts)


def _first_levels(part: Revision) -> dict[str, float]:
    storages = {one.name: one.initial_mwh for one in part.sources if one.initial_mwh is not None}
    return storages | {reservoir.name: reservoir.initial_mwh for reservoir in part.reservoirs}


def _levels(step: Step) -> dict[str, float]:
    storages = {name: own.soc_mwh for name, own in step.sources.items() if own.soc_mwh is not None}
    return storages | {name: own.level_mwh for name, own in step.reservoirs.items()}


def level_bounds(part: Revision) -> dict[str, tuple[float, float]]:
    """Of each storage and reservoir, as the site file gave them."""
    stores = [*part.plant["storages"], *part.plant.get("reservoirs", ())]
    return {store["name"]: (store["min_mwh"], store["max_mwh"]) for store in stores}
