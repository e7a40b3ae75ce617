"""When each committable unit runs, and the starts and stops that an operator must make."""

from collections.abc import Sequence
from itertools import groupby, takewhile
from math import ceil

from opsd.outputs.switching import switches
from opsd.records import Plan, Revision, Source, SourceStep
from opsd.report.charts import Cell, Strip, legend, strips
from opsd.report.clock import Clock
from opsd.report.screen import Piece, Screen
from opsd.state import ON_ABOVE_MW
from opsd.wording import counted

_ON: Cell = ("█", "green")
_OFF: Cell = ("·", "dim")
_OUT: Cell = ("x", "red")
_PARTLY: Cell = ("▒", "green")
_ACTIONS = {"start": "bold green", "stop": "bold yellow"}
_LOOKS = {_ON: "on", _PARTLY: "starts or stops", _OFF: "off", _OUT: "unavailable"}


def show_commitment(screen: Screen, plan: Plan) -> None:
    """A strip for each committable unit, and then every start and stop by its time."""
    rows = unit_strips(plan)
    if not rows:
        return
    screen.heading("Units", "when each runs, and for how long")
    show_strips(screen, rows, plan)
    found, clock = switches([plan]), Clock(plan)
    counts = (counted(sum(one.action == verb for one in found), verb) for verb in _ACTIONS)
    screen.heading("Starts and stops", ", ".join(counts))
    width = max((len(clock.start(one.step.index)) for one in found), default=0) + 2
    for index, group in groupby(found, lambda one: one.step.index):
        due, pieces = list(group), list[Piece]()
        for verb, style in _ACTIONS.items():
            if names := [one.name for one in due if one.action == verb]:
                pieces += ["; " if pieces else "", (f"{verb} ", style), ", ".join(names)]
        screen.line(f"{clock.start(index):<{width}}", *pieces, hang=width)


def unit_strips(plan: Plan, remark: str = "") -> list[Strip]:
    """A strip for each committable unit, with its hours on."""
    rows = []
    for unit in committable_units(plan):
        cells = [
            cell for part in plan.parts for cell in _cells(part, unit)[: len(plan.steps_of(part))]
        ]
        hours = cells.count(_ON) * plan.step_hours
        rows.append(Strip(unit.name, cells, f"{hours:.4g} h", remark))
    return rows


def show_strips(screen: Screen, rows: Sequence[Strip], plan: Plan) -> None:
    """Strips over the plan's steps, with a legend of the looks that occur."""
    drawn = strips(screen, rows, [step.time for step in plan.steps], _blend)
    legend(screen, [(words, *look) for look, words in _LOOKS.items() if look in drawn])


def committable_units(plan: Plan) -> list[Source]:
    """The units that start and stop in any part of the day."""
    names = {source.name for part in plan.parts for source in part.sources if source.committable}
    return [source for source in plan.sources if source.name in names]


def _cells(part: Revision, unit: Source) -> list[Cell]:
    """A unit that only waits for its start notice is off, which must not look like an outage."""
    cells = [_cell(step.sources.get(unit.name, SourceStep(0.0, 0.0))) for step in part.horizon]
    notices_h = {one["name"]: one.get("start_notice_h", 0) for one in part.plant["units"]}
    notice = ceil(notices_h.get(unit.name, 0) * 60 / part.step_minutes - 1e-9)
    waiting = len(list(takewhile(_OUT.__eq__, cells)))
    if part.first_step and waiting <= notice:
        cells[:waiting] = [_OFF] * waiting
    return cells


def _cell(step: SourceStep) -> Cell:
    if step.power_mw > ON_ABOVE_MW:
        return _ON
    return _OFF if step.available_mw > ON_ABOVE_MW else _OUT


def _blend(cells: Sequence[Cell]) -> Cell:
    """The look of a column that holds several steps."""
    if _ON in cells:
        return _ON if len(set(cells)) == 1 else _PARTLY
    return _OUT if _OUT in cells else _OFF
