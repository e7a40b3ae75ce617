"""What the database says that a solve starts from: its steps, state, readings and outages."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TYPE_CHECKING

from adapters import Window
from opsd.errors import UsageError
from opsd.planning.carry_over import follows as follows
from opsd.planning.carry_over import handover as handover
from opsd.planning.carry_over import inherited_state, level_errors, state_after
from opsd.planning.readings import as_state, ratings, said, why_impossible
from opsd.planning.request import Request
from opsd.planning.switching import carried_out
from opsd.records import Outage, Plan, Revision, Step
from opsd.site.model import Site
from opsd.site.tables import ReservoirTable, StorageTable
from opsd.state import Reading, State
from opsd.store.database import reading
from opsd.store.outages import outages
from opsd.store.readings import readings
from opsd.store.revisions import find_plan
from opsd.timeline import ONE_DAY, day_window, from_step, parse_step, step_under_way
from opsd.wording import plain

if TYPE_CHECKING:
    from sqlite_utils import Database

_TOLERANCE_MW = 1e-4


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
    readings: Mapping[int, list[Reading]] = field(default_factory=dict)
    """The stored readings, by step of the day, from the first step on."""
    mid_day: bool = False
    """Whether this is the rest of a day, and not a plan for a whole one."""
    last_pick: Revision | None = field(default=None, compare=False)
    """The revision whose price of risk a revision from mid-day keeps."""
    planned_starts: frozenset[tuple[str, int]] = field(default=frozenset(), compare=False)
    """Each unit and step of a start that has been announced, and so needs no more notice."""
    present: Mapping[str, float] = field(default_factory=dict, compare=False)
    """The measured value of series in the first step, by the forecast's name, where it is known."""
    started: frozenset[str] = field(default=frozenset(), compare=False)
    stopped: frozenset[str] = field(default=frozenset(), compare=False)
    """The units that have been switched since the first step began, if no reading tells of them."""

    @property
    def window(self) -> Window:
        """The steps that come into force."""
        return from_step(self.whole_day, self.first_step)

    @property
    def horizon(self) -> Window:
        """The steps to solve: those that come into force, and the look-ahead."""
        return _extended(self.window, self.look_ahead_steps)

    def after(self, part: Revision, step: int) -> InitialConditions:
        """The conditions at a later step, if a revision made on these runs until then."""
        horizon = from_step(self.horizon, step - self.first_step)
        return replace(
            self,
            first_step=step,
            inherited=state_after(part, step - self.first_step),
            outages=[one for one in self.outages if one.touches(horizon.start, horizon.end)],
            warnings=[],
            mid_day=True,
            present={},
            started=frozenset(),
            stopped=frozenset(),
            last_pick=part if _sets_price(part) else self.last_pick,
            planned_starts=self.planned_starts | _starts(part.horizon),
        )


def find_initial_conditions(db: Database, site: Site, request: Request) -> InitialConditions:
    """Unless the request says where to start, a planned day that is under way starts now."""
    day, now, start = request.day, request.now, request.start
    with reading(db):
        before, day_before = find_plan(db, day), find_plan(db, day - ONE_DAY)
        under_way = step_under_way(site.window(day), now) is not None
        if before and under_way and not request.whole_day and start is None:
            start = "now"
        window, first_step = _steps(site, site.window(day), before, start, now)
        rest, ahead = from_step(window, first_step), site.look_ahead_steps(window.step_s)
        touching = outages(db, rest.start, _extended(rest, ahead).end)
        stored = readings(db, rest.start, rest.end)
        mid_day = first_step > 0 or (before is not None and under_way and start is not None)
        last_pick = _last_pick(db, before) if mid_day else None
        switched = carried_out(db, before, first_step, now) if before and mid_day else {}
    warnings = [*request.warnings, *_step_warnings(site, request, window, first_step, before)]
    if before and request.inherited is None:
        warnings += [
            f"{name} is taken to be {plain(abs(error))} MWh {'above' if error > 0 else 'below'}"
            f" its planned level, because {day - ONE_DAY} ended at another level than planned"
            for name, error in level_errors(before, first_step - 1, day_before).items()
            if first_step > before.steps[0].index
        ]
    by_step: dict[int, list[Reading]] = {}
    for one in stored:
        step = (one.instant - window.start) // window.step_s
        if one.name not in ratings(site, one.quantity):
            continue
        if why := _why_unused(site, request, one, step > first_step):
            warnings.append(f"the reading {said(site, one)} is not used: {why}")
        else:
            by_step.setdefault(step, []).append(one)
    if request.reason != "compare":
        warnings += orphans(site, touching)
    read = as_state(by_step.get(first_step, ())).overlaid(request.telemetry)
    unread = switched.keys() - read.overlaid(request.measured).output_mw.keys()
    return InitialConditions(
        window,
        first_step,
        request.inherited or inherited_state(before, first_step, day_before, window.step_s / 3600),
        touching,
        warnings,
        before,
        ahead,
        by_step,
        mid_day,
        last_pick,
        _starts([*before.steps, *before.latest.look_ahead] if before else ()),
        started=frozenset(name for name in unread if switched[name]),
        stopped=frozenset(name for name in unread if not switched[name]),
    )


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


def steps_to_come(plan: Plan, now: float) -> list[Step]:
    """The rest of a day's schedule, with the look-ahead that it counts on."""
    remaining = plan.remaining(now)
    return [*remaining, *plan.latest.look_ahead] if remaining else []


def step_time(step: Step, day: date) -> str:
    """A step's time on the clock, with its date if it lies in the day's look-ahead."""
    own, clock = step.time[:10], step.time[11:16]
    return clock if own == day.isoformat() else f"{clock} on {own}"


def violations(plan: Plan, standing: list[Outage], now: float) -> list[tuple[Outage, Step]]:
    """Each outage that the rest of a schedule does not keep, with the first step that breaks it."""
    found, step_s = [], 60 * plan.latest.step_minutes
    for outage in standing:
        for step in steps_to_come(plan, now):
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


def _step_warnings(
    site: Site, request: Request, window: Window, first_step: int, before: Plan | None
) -> list[str]:
    day, warnings = request.day, []
    if window.step_s != 60 * site.tables.site.step_minutes:
        why = "its earlier steps" if before and first_step else "its length"
        warnings.append(f"{day} is solved in {window.step_s // 60}-minute steps, to fit {why}")
    rewrites = before is not None and request.reason not in ("compare", "backtest")
    if rewrites and window.end <= request.now:
        warnings.append(f"{day} is over: solving it again changes the history")
    elif rewrites and window.start + (first_step + 1) * window.step_s <= request.now:
        warnings.append("this replaces steps that are over, and so changes the history")
    chooses = request.pick or request.max_risk is not None or request.reason != "manual"
    if before and not chooses and before.is_held(max(request.now, window.edges[first_step])):
        warnings.append(
            "this replaces a schedule that an operator chose; to choose so again, add --pick or"
            " --max-risk"
        )
    begun = window.start + window.step_s <= request.now < window.end
    if begun and not before and request.start is None and request.measured != State():
        warnings.append(
            f"{day} had no schedule, so the readings are taken for its start; if they were taken"
            " just now, give them again with --from now"
        )
    return warnings


def _why_unused(site: Site, request: Request, one: Reading, is_later: bool) -> str | None:
    if request.drop_readings:
        return "--drop-readings withdraws it"
    if is_later and request.reason == "compare":
        return "a comparison plans the whole day from its start"
    return why_impossible(site, one.quantity, one.name, one.value)


def _last_pick(db: Database, plan: Plan | None) -> Revision | None:
    """An operator's pick sets no price, so the search goes on in the revisions under it."""
    while plan is not None:
        if found := next(filter(_sets_price, reversed(plan.parts)), None):
            return found
        plan = find_plan(db, plan.latest.date, (plan.parts[0].number or 0) - 1)
    return None


def _sets_price(part: Revision) -> bool:
    """Under model version 1 each revision from mid-day chose afresh, at an ever higher price."""
    chose_for_the_day = part.first_step == 0 or part.number == 1
    return part.picked_by == "topsis" and (part.model_version > 1 or chose_for_the_day)


def _starts(steps: Iterable[Step]) -> frozenset[tuple[str, int]]:
    return frozenset(
        (name, step.index) for step in steps for name, own in step.sources.items() if own.started
    )


def _extended(window: Window, steps: int) -> Window:
    return replace(window, end=window.end + steps * window.step_s)
