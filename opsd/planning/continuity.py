"""Solving the rest of a day again: the price of risk that it keeps, and what it stays near."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from itertools import pairwise
from math import isclose
from typing import Any

from opsd.planning.carry_over import are_close, planned_state, same_state
from opsd.planning.initial_conditions import InitialConditions, starting_state
from opsd.planning.inputs import Inputs
from opsd.planning.request import Request
from opsd.planning.start_notice import with_start_notice
from opsd.planning.stored import stored_day, stored_plant
from opsd.records import Plan, Revision
from opsd.site.model import Site
from solver.case import prepare
from solver.settings import Choice, InForce

_FROM_THE_STATE = ("initial_mw", "initial_mwh", "initial_hours", "energy_budget_mwh", "floor_mwh")


def continuation(
    site: Site, request: Request, conditions: InitialConditions, inputs: Inputs
) -> tuple[float | None, InForce | None]:
    """The price of risk to keep, and the schedule in force. A whole day is chosen afresh."""
    if not conditions.mid_day:
        return None, None
    by_operator = request.pick is not None or request.max_risk is not None
    pick, price = conditions.last_pick, None
    if pick is not None and not by_operator and _same_preferences(site, pick):
        price = _slope(pick) if pick.risk_price is None else pick.risk_price
    if (plan := _unbroken(conditions.before, conditions.first_step)) is None:
        return price, None
    steps = [s for s in (*plan.steps, *plan.latest.look_ahead) if s.index >= conditions.first_step]
    power = {
        name: [s.sources[name].power_mw if name in s.sources else 0.0 for s in steps]
        for name in inputs.plant.names
    }
    power = {name: row[: len(inputs.day.load_mw)] for name, row in power.items()}
    unchanged = not by_operator and _is_unchanged(site, request, conditions, inputs, plan)
    return price, InForce(power, unchanged)


def _unbroken(plan: Plan | None, index: int) -> Plan | None:
    """The revisions in force from a step on, up to the next that starts from readings."""
    if plan is None or (first := plan.part_at(index)) is None:
        return None
    breaks = [part.first_step for part in plan.readings_after(index)]
    later = [part for part in plan.parts if part.first_step > index]
    return Plan([first, *(part for part in later if not breaks or part.first_step < breaks[0])])


def _same_preferences(site: Site, revision: Revision) -> bool:
    """Whether [choice] and [risk] are as they were for a revision."""
    choice, risk = Choice(**revision.settings["choice"]), site.tables.risk.model_dump()
    plant = revision.plant
    earlier = {"model": plant["risk_model"], "response_minutes": plant["response_minutes"]}
    earlier = revision.settings.get("risk", earlier)
    return replace(choice, kept_risk_price=None) == Choice(
        **site.tables.choice.model_dump()
    ) and all(earlier.get(key) == value for key, value in risk.items())


def _slope(revision: Revision) -> float | None:
    """The price of risk of a revision that has none stored, from the front around its pick."""
    front, chosen = revision.front, revision.chosen
    prices = [(b.cost - a.cost) / max(a.risk - b.risk, 1e-12) for a, b in pairwise(front)]
    if not prices:
        return None
    prices = [0.0, *prices, 2 * prices[-1]]
    return (prices[chosen] + prices[chosen + 1]) / 2


def _is_unchanged(
    site: Site, request: Request, conditions: InitialConditions, inputs: Inputs, plan: Plan
) -> bool:
    """Whether each revision of the plan was made for what holds now."""
    first = plan.parts[0]
    planned = planned_state(plan, conditions.first_step)
    state = starting_state(site, conditions, request.measured)
    spent = (
        {n: one.get(n, 0.0) for n in inputs.day_budget_mwh}
        for one in (planned.spent_mwh, inputs.spent_mwh)
    )
    if not (same_state(first, planned, state) and are_close(*spent)):
        return False
    given = {"method": request.method, "seed": request.seed}
    search = site.tables.solver.model_dump() | {k: v for k, v in given.items() if v is not None}
    if not all(
        part.picked_by != "operator"
        and _same_preferences(site, part)
        and search.items() <= part.settings["solver"].items()
        and len(part.look_ahead) == conditions.look_ahead_steps
        and stored_plant(part) == inputs.plant
        and are_close(_day_budgets(part), inputs.day_budget_mwh)
        for part in plan.parts
    ):
        return False
    day = asdict(prepare(inputs.plant, inputs.day).day)
    rest = replace(first, steps=first.steps[conditions.first_step - first.first_step :])
    # The notice moves on with the clock, which is no change.
    then = replace(stored_day(rest), initial_mw=inputs.day.initial_mw)
    days = [with_start_notice(inputs.plant, then, conditions), *map(stored_day, plan.parts[1:])]
    return all(_end_alike(day, asdict(earlier)) for earlier in days)


def _day_budgets(part: Revision) -> dict[str, float]:
    return {s.name: s.day_budget_mwh for s in part.sources if s.day_budget_mwh is not None}


def _end_alike(a: Any, b: Any) -> bool:
    """Whether two days' inputs agree in the last steps, which both cover."""
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        keys = [key for key in a if key not in _FROM_THE_STATE]
        return a.keys() == b.keys() and all(_end_alike(a[key], b[key]) for key in keys)
    if isinstance(a, Sequence) and isinstance(b, Sequence):
        return bool(a) == bool(b) and all(map(_end_alike, reversed(a), reversed(b)))
    return a is b if a is None or b is None else isclose(a, b, rel_tol=1e-9, abs_tol=1e-9)
