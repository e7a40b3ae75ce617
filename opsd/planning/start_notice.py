"""A unit that is off needs notice before a start that the schedule in force does not have."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from math import ceil

from opsd.planning.initial_conditions import InitialConditions
from opsd.planning.stored import stored_plant
from opsd.records import Revision
from opsd.state import ON_ABOVE_MW
from opsd.wording import duration, listed
from solver.plant import Day, Plant


def steps_to_wait(
    plant: Plant, output_mw: Mapping[str, float | None], conditions: InitialConditions
) -> dict[str, int]:
    """For each unit that cannot start at once, the steps that must pass first."""
    waits = {}
    for unit in plant.units if conditions.mid_day else ():
        output = output_mw.get(unit.name)
        notice = ceil(unit.start_notice_h * 3600 / conditions.whole_day.step_s - 1e-9)
        if unit.name in conditions.stopped:
            # Once the stop stands, the solver counts its minimum down time.
            notice = max(notice, int(unit.min_down_h > 0))
        elif output is None or output > ON_ABOVE_MW:
            continue
        planned = [
            step - conditions.first_step
            for name, step in conditions.planned_starts
            if name == unit.name and step >= conditions.first_step
        ]
        if wait := min([notice, *planned]):
            waits[unit.name] = wait
    return waits


def with_start_notice(plant: Plant, day: Day, conditions: InitialConditions) -> Day:
    """The day, with each such unit unavailable until it can be started."""
    available = dict(day.available_mw)
    for name, wait in steps_to_wait(plant, day.initial_mw, conditions).items():
        available[name] = [0.0 if step < wait else mw for step, mw in enumerate(available[name])]
    return replace(day, available_mw=available)


def why_waiting(names: list[str], wait: int, conditions: InitialConditions) -> str:
    """`G1, G2 cannot start before 11:00 (start_notice_h)`, or the like."""
    window = conditions.window
    until = window.local(window.start + wait * window.step_s)
    if names[0] in conditions.stopped:
        return (
            f"{listed(names)} had to stop at {window.local(window.start):%H:%M}, and cannot start"
            " again at once; if that stop was not made, solve with --output NAME=MW"
        )
    return f"{listed(names)} cannot start before {until:%H:%M} (start_notice_h)"


def start_warnings(revision: Revision, conditions: InitialConditions) -> Iterator[str]:
    """What an operator must know about the starts that a revision has, and those that it lacks."""
    plant = stored_plant(revision)
    yield from _taken_back(revision, conditions)
    yield from _restarts(revision, conditions)
    yield from _costly_waits(plant, revision, conditions)
    yield from _at_short_notice(plant, revision, conditions)


def _taken_back(revision: Revision, conditions: InitialConditions) -> Iterator[str]:
    first = revision.steps[0]
    for name in sorted(conditions.started & first.sources.keys()):
        if first.sources[name].power_mw <= ON_ABOVE_MW < first.sources[name].available_mw:
            yield (
                f"the start of {name} at {first.time[11:16]} is taken back; if it runs already,"
                " solve again with --output NAME=MW, so that its minimum time holds"
            )


def _restarts(revision: Revision, conditions: InitialConditions) -> Iterator[str]:
    """A reading says that a unit has stopped, but not that it has failed."""
    steps = conditions.before.steps if conditions.before else []
    planned = next((step.sources for step in steps if step.index == revision.first_step), {})
    for name in revision.inherited.switched(revision.measured.output_mw):
        meant_to_run = name in planned and planned[name].power_mw > ON_ABOVE_MW
        start = next((step for step in revision.steps if step.sources[name].started), None)
        if meant_to_run and start and not revision.measured.is_on(name):
            yield (
                f"{name} has stopped, by its reading, and starts again at {start.time[11:16]}; if"
                " it has failed, run `opsd outage add` for it"
            )


def _costly_waits(plant: Plant, revision: Revision, conditions: InitialConditions) -> Iterator[str]:
    """The waits during which load is not served, or a security rule is missed."""
    missed = [*(one for one in revision.shortfalls if not one["surplus"]), *revision.missed_rules]
    outputs = {source.name: source.initial_mw for source in revision.sources}
    groups: dict[tuple[int, bool], list[str]] = {}
    for name, wait in steps_to_wait(plant, outputs, conditions).items():
        if any(period["first_step"] < revision.first_step + wait for period in missed):
            groups.setdefault((wait, name in conditions.stopped), []).append(name)
    for (wait, _), names in sorted(groups.items()):
        yield why_waiting(names, wait, conditions)


def _at_short_notice(
    plant: Plant, revision: Revision, conditions: InitialConditions
) -> Iterator[str]:
    """A plan for a whole day is free of the notice, also if it is made just before midnight."""
    made = datetime.fromisoformat(revision.created_at).timestamp()
    if conditions.mid_day or made >= conditions.window.start:
        return
    for unit in plant.units:
        step = next((step for step in revision.steps if step.sources[unit.name].started), None)
        if step is None or step.instant - made >= 3600 * unit.start_notice_h:
            continue
        if not any(name == unit.name and t <= step.index for name, t in conditions.planned_starts):
            yield (
                f"{unit.name} starts at {step.time[11:16]}, with only"
                f" {duration(step.instant - made)} of notice (start_notice_h ="
                f" {unit.start_notice_h:g}); if it cannot be ready, add an outage until it can"
            )
