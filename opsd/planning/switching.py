"""The starts and stops of the step under way, which the operator has carried out by now."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING

from opsd.planning.carry_over import planned_state
from opsd.records import Plan
from opsd.store.revisions import find_plan

if TYPE_CHECKING:
    from sqlite_utils import Database

TIME_TO_ACT_S = 300
"""A start or stop that has been due for this long is taken to have been made."""


def carried_out(db: Database, plan: Plan, index: int, now: float) -> dict[str, bool]:
    """Each committable unit that has been switched in this step, and whether it is now on."""
    since, switched = now - TIME_TO_ACT_S, _switches(plan, index)
    step = next((step for step in plan.steps if step.index == index), None)
    if step is None or not step.instant < since < now < step.instant + 3600 * plan.step_hours:
        return {}
    # An order that was given only a moment ago can still be taken back.
    while switched and datetime.fromisoformat(plan.latest.created_at).timestamp() > since:
        if (earlier := find_plan(db, plan.latest.date, (plan.latest.number or 0) - 1)) is None:
            return {}
        plan, switched = earlier, dict(switched.items() & _switches(earlier, index).items())
    return switched


def _switches(plan: Plan, index: int) -> dict[str, bool]:
    if (part := plan.part_at(index)) is None or index > part.steps[-1].index:
        return {}
    step, state = part.steps[index - part.first_step], planned_state(plan, index)
    outputs = {one.name: step.sources[one.name].power_mw for one in part.sources if one.committable}
    return {name: not state.is_on(name) for name in state.switched(outputs)}
