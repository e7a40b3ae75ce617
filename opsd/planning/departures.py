"""Whether the plant has left its plan by enough to matter."""

from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

from opsd.planning.carry_over import state_after
from opsd.planning.telemetry import STANDSTILL_SHARE
from opsd.records import Plan, Revision
from opsd.site.model import Site
from opsd.site.tables import UnitTable
from opsd.state import ON_ABOVE_MW, State
from opsd.wording import plain

LEVEL_SHARE = 0.1
"""Of `max_mwh`: how far a level may lie from all that the plan gives it during the step."""
OUTPUT_SHARE = 0.25
"""Of `max_mw`: how far an output may lie from its set-point. Units follow the load within it."""
TRIP_SHARE = 0.1
"""Of `max_mw`: a unit that stands still has tripped, if it is planned to give more than this."""
SETTLING_S = 300
"""How long a unit may take to reach a new set-point, or longer if its ramp needs that."""
_IF_BELOW = (
    "if it cannot follow, record that with `opsd outage add`, or the schedules will keep counting"
    " on it"
)
_IF_ABOVE = "check whether it makes up for another unit or for more load, or is run by hand"


class Departure(NamedTuple):
    """A unit or a level that is off its plan."""

    text: str
    advice: str = ""
    """What an operator must do. Empty for a level, which a new schedule takes as it is."""
    was_known: bool = False
    """Whether the revision in force started from just this reading, and has asked for something
    else ever since. Solving again would then give the same schedule."""
    is_settling: bool = False
    """Whether the unit may still be on its way to a new set-point."""


def departures(
    site: Site,
    plan: Plan,
    measured: State,
    now: float,
    followed_at: Mapping[str, float] | None = None,
) -> dict[str, Departure | None]:
    """By name, with None for what follows the plan. `followed_at` is when each last did so.

    Left out are wind and PV, which are never quite as planned: their `actual` series say when a
    forecast is too wrong.
    """
    step = next(iter(plan.remaining(now)), None)
    if step is None or step.instant > now or (part := plan.part_at(step.index)) is None:
        return {}
    done = step.index - part.first_step
    before, after = state_after(part, done), state_after(part, done + 1)
    # A revision from the middle of a step has asked for its set-points only since it was made.
    asked_s = now - max(step.instant, datetime.fromisoformat(part.created_at).timestamp())
    found: dict[str, Departure | None] = {}
    sizes = {store.name: store.max_mwh for store in site.tables.storage}
    sizes |= {store.name: store.max_mwh for store in site.tables.reservoir}
    for name, mwh in measured.soc_mwh.items():
        if name in before.soc_mwh and name in after.soc_mwh:
            low, high = sorted((before.soc_mwh[name], after.soc_mwh[name]))
            planned = min(max(mwh, low), high)
            text = f"{name} reads {_figure(mwh)} MWh, and the schedule has {_figure(planned)}"
            is_off = abs(mwh - planned) > LEVEL_SHARE * sizes[name]
            found[name] = Departure(text) if is_off else None
    for unit in site.tables.unit:
        name, mw = unit.name, measured.output_mw.get(unit.name)
        if mw is None or unit.kind in ("wind", "pv") or name not in after.output_mw:
            continue
        if not _differs(unit, mw, planned := after.output_mw[name]):
            found[name] = None
        else:
            # A unit that has been at this set-point, and is back at the old one, has tripped.
            arrived = (followed_at or {}).get(name, 0) >= step.instant
            earlier = None if arrived else before.output_mw.get(name)
            settling = _is_on_its_way(unit, mw, earlier, planned, asked_s)
            text = f"{name} reads {_figure(mw)} MW, and the schedule has {_figure(planned)}"
            advice = _IF_BELOW if mw < planned else _IF_ABOVE
            found[name] = Departure(text, advice, _was_known(unit, mw, part, done), settling)
    return found


def _differs(unit: UnitTable, mw: float, planned_mw: float) -> bool:
    if unit.starts_and_stops and (mw > ON_ABOVE_MW) != (planned_mw > ON_ABOVE_MW):
        return True
    tripped = mw <= STANDSTILL_SHARE * unit.max_mw and planned_mw > TRIP_SHARE * unit.max_mw
    return tripped or abs(mw - planned_mw) > OUTPUT_SHARE * unit.max_mw


def _is_on_its_way(
    unit: UnitTable, mw: float, earlier_mw: float | None, planned_mw: float, asked_s: float
) -> bool:
    if earlier_mw is None:
        return False
    change_mw = planned_mw - earlier_mw
    ramp = unit.ramp_up_mw_per_h if change_mw > 0 else unit.ramp_down_mw_per_h
    allowed_s = max(SETTLING_S, 3600 * abs(change_mw) / ramp if ramp else 0)
    low, high = sorted((earlier_mw, planned_mw))
    return asked_s < allowed_s and not _differs(unit, mw, min(max(mw, low), high))


def _was_known(unit: UnitTable, mw: float, part: Revision, done: int) -> bool:
    started_mw = part.measured.output_mw.get(unit.name)
    planned = (step.sources[unit.name].power_mw for step in part.steps[: done + 1])
    return (
        started_mw is not None
        and not _differs(unit, mw, started_mw)
        and all(_differs(unit, mw, planned_mw) for planned_mw in planned)
    )


def _figure(value: float) -> str:
    return plain(round(value, 3) + 0.0)
