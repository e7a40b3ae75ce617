"""A unit that is off needs notice before a start that the schedule in force does not have."""

from dataclasses import replace
from math import ceil

from opsd.planning.initial_conditions import InitialConditions
from opsd.state import ON_ABOVE_MW
from solver.plant import Day, Plant


def with_start_notice(plant: Plant, day: Day, conditions: InitialConditions) -> Day:
    """The day, with each such unit unavailable until it can be started."""
    if not conditions.mid_day:
        return day
    available = dict(day.available_mw)
    for unit in plant.units:
        output = day.initial_mw.get(unit.name)
        if not unit.start_notice_h or output is None or output > ON_ABOVE_MW:
            continue
        planned = [
            step - conditions.first_step
            for name, step in conditions.planned_starts
            if name == unit.name and step >= conditions.first_step
        ]
        wait = min([ceil(unit.start_notice_h / day.step_hours - 1e-9), *planned])
        row = available[unit.name]
        available[unit.name] = [0.0 if step < wait else mw for step, mw in enumerate(row)]
    return replace(day, available_mw=available)
