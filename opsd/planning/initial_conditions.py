"""What the database says that a solve starts from: its steps, its state and its outages."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from adapters import Window
from opsd.errors import UsageError
from opsd.planning.request import Request
from opsd.records import Outage, Plan, Revision, Step
from opsd.site.model import Site
from opsd.site.tables import ReservoirTable, StorageTable
from opsd.state import State, advance
from opsd.store.database import reading
from opsd.store.outages import outages
from opsd.store.revisions import find_plan
from opsd.timeline import ONE_DAY, day_window, from_step, parse_step, step_under_way

if TYPE_CHECKING:
    from sqlite_utils import Database

_TOLERANCE_MW = 1e-4
_SAME_STATE = 1e-4
"""MW or MWh."""


@dataclass(frozen=True)
class InitialConditions:
    """Two are equal if a schedule solved on one holds on the other."""

    whole_day: Window
    first_step: int
    inherited: State
    outages: list[Outage]
    warnings: list[str] = field(compare=False)
    before: Plan | None = field(compare=False)
    """The day's schedule in force so far."""
    look_ahead_steps: int = 0

    @property
    def window(self) -> Window:
        """The steps that come into force."""
        return from_step(self.whole_day, self.first_step)

    @property
    def horizon(self) -> Window:
        """The steps to solve: those that come into force, and the look-ahead."""
        return _extended(self.window, self.look_ahead_steps)


def find_initial_conditions(db: Database, site: Site, request: Request) -> InitialConditions:
    """Unless the request says where to start, a planned day that is under way starts now."""
    day, now, start, whole_day = request.day, request.now, request.start, request.whole_day
    with reading(db):
        before, window, warnings = find_plan(db, day), site.window(day), []
        if before and not whole_day and start is None and step_under_way(window, now) is not None:
            start = "now"
        window, first_step = _steps(site, window, before, start, now)
        if window.step_s != 60 * site.tables.site.step_minutes:
            why = "its earlier steps" if before and first_step else "its length"
            warnings.append(f"{day} is solved in {window.step_s // 60}-minute steps, to fit {why}")
        rewrites = before is not None and request.reason not in ("compare", "backtest")
        if rewrites and window.end <= now:
            warnings.append(f"{day} is over: solving it again changes the history")
        elif rewrites and window.start + (first_step + 1) * window.step_s <= now:
            warnings.append("this replaces steps that are over, and so changes the history")
        inherited = None if before is None or start is None else _state_at(before, first_step)
        if inherited is None:
            inherited = handover(find_plan(db, day - ONE_DAY))
        ahead = site.look_ahead_steps(window.step_s)
        horizon = _extended(from_step(window, first_step), ahead)
        touching = outages(db, horizon.start, horizon.end)
        if before and request.reason in ("manual", "activate"):
            warnings += [
                f"this drops the readings that revision {part.number} had for"
                f" {part.steps[0].time[11:16]}; to keep them, give them again from then"
                for part in before.readings_after(first_step)
            ]
        if request.reason != "compare":
            warnings += orphans(site, touching)
        return InitialConditions(window, first_step, inherited, touching, warnings, before, ahead)


def starting_state(site: Site, conditions: InitialConditions, measured: State) -> State:
    """What the schedules hand over, or else the site file says; then the readings."""
    tables, inherited = site.tables, conditions.inherited
    new = [unit for unit in tables.unit if unit.name not in inherited.output_mw]
    stores: list[StorageTable | ReservoirTable] = [*tables.storage, *tables.reservoir]
    return State(
        {u.name: u.initial_mw for u in new if u.initial_mw is not None} | dict(inherited.output_mw),
        {store.name: store.initial_mwh for store in stores} | dict(inherited.soc_mwh),
        inherited.spent_mwh,
        {u.name: u.initial_hours for u in new if u.initial_hours is not None}
        | dict(inherited.hours),
    ).overlaid(measured)


def orphans(site: Site, standing: list[Outage]) -> list[str]:
    """A warning for each outage whose source has been renamed or removed."""
    return [
        f"outage {outage.id} limits nothing, since the site has no {outage.name!r} any more; add it"
        f" under the new name if there is one, and run `opsd outage remove {outage.id}`"
        for outage in standing
        if outage.name not in site.source_names
    ]


def handover(day_before: Plan | None) -> State:
    """The state that a day ends with. Its look-ahead hands nothing on."""
    if day_before is None:
        return State()
    return _state_after(day_before.latest, len(day_before.latest.steps)).next_day()


def follows(plan: Plan, day_before: Plan | None) -> bool:
    """Whether a day still starts from where the day before now ends."""
    first = plan.parts[0]
    a, b = first.inherited.overlaid(first.measured), handover(day_before).overlaid(first.measured)
    return all(
        mine.keys() == theirs.keys() and all(abs(mine[k] - theirs[k]) <= _SAME_STATE for k in mine)
        for mine, theirs in ((a.output_mw, b.output_mw), (a.soc_mwh, b.soc_mwh))
    )


def violations(plan: Plan, standing: list[Outage], now: float) -> list[tuple[Outage, Step]]:
    """Each outage that the rest of a schedule does not keep, with the first step that breaks it."""
    found, step_s = [], 60 * plan.latest.step_minutes
    for outage in standing:
        for step in plan.remaining(now):
            source = step.sources.get(outage.name)
            touched = outage.touches(step.instant, step.instant + step_s)
            if touched and source and abs(source.power_mw) > outage.mw + _TOLERANCE_MW:
                found.append((outage, step))
                break
    return found


def _steps(
    site: Site, window: Window, before: Plan | None, start: str | int | None, now: float
) -> tuple[Window, int]:
    """The day's steps, which must match the earlier ones if any stand, and the first to solve."""
    if start is None:
        return window, 0
    kept = day_window(window.day, site.zone, before.latest.step_minutes) if before else window
    first_step = start if isinstance(start, int) else parse_step(start, kept, now)
    if first_step and before and before.latest.timezone != site.zone.key:
        raise UsageError(
            f"{window.day} was planned in {before.latest.timezone}, and the site is now in"
            f" {site.zone.key}; solve it with --whole-day"
        )
    return (kept if first_step or isinstance(start, int) else window), first_step


def _state_at(plan: Plan, index: int) -> State | None:
    """The state at the start of a step, by the schedule in force; None if that says nothing."""
    part = plan.part_at(index)
    if part is None:
        return None
    if part.first_step == index:
        # The day before may have changed since; an operator's readings have not.
        unmeasured = index == 0 and part.measured == State()
        return None if unmeasured else part.inherited.overlaid(part.measured)
    return _state_after(part, index - part.first_step)


def _state_after(part: Revision, steps: int) -> State:
    """The state after the first steps of a revision."""
    units = [source for source in part.sources if source.kind not in ("storage", "grid")]
    state = State(spent_mwh={unit.name: unit.spent_mwh or 0.0 for unit in units})
    for step in part.steps[:steps]:
        outputs = {unit.name: step.sources[unit.name].power_mw for unit in units}
        levels = {n: own.soc_mwh for n, own in step.sources.items() if own.soc_mwh is not None}
        state = advance(state, part.step_minutes / 60, outputs, levels)
    return replace(state, hours={})


def _extended(window: Window, steps: int) -> Window:
    return replace(window, end=window.end + steps * window.step_s)
