"""When each committable unit runs, and the starts and stops that an operator must make."""

from collections.abc import Iterator, Sequence

from opsd.records import Plan, Source, SourceStep
from opsd.report.charts import Cell, Strip, legend, strips
from opsd.report.clock import Clock
from opsd.report.screen import Piece, Screen
from opsd.state import ON_ABOVE_MW
from opsd.wording import counted

_ON: Cell = ("█", "green")
_OFF: Cell = ("·", "dim")
_OUT: Cell = ("x", "red")
_PARTLY: Cell = ("▒", "green")
_LOOKS = {_ON: "on", _PARTLY: "starts or stops", _OFF: "off", _OUT: "unavailable"}


def show_commitment(screen: Screen, plan: Plan) -> None:
    """A strip for each committable unit, and then every start and stop by its time."""
    rows = unit_strips(plan)
    if not rows:
        return
    screen.heading("Units", "when each runs, and for how long")
    show_strips(screen, rows, plan)
    found, clock = switches(plan), Clock(plan)
    stops = sum(len(stopped) for _, stopped in found.values())
    screen.heading("Starts and stops", f"{counted(plan.starts, 'start')}, {counted(stops, 'stop')}")
    width = max((len(clock.start(index)) for index in found), default=0) + 2
    for index, (started, stopped) in found.items():
        actions: list[Piece] = []
        for verb, style, names in (("start", "green", started), ("stop", "yellow", stopped)):
            if names:
                actions += [
                    "; " if actions else "",
                    (f"{verb} ", f"bold {style}"),
                    ", ".join(names),
                ]
        screen.line(f"{clock.start(index):<{width}}", *actions, hang=width)


def unit_strips(plan: Plan, remark: str = "") -> list[Strip]:
    """A strip for each committable unit, with its hours on."""
    rows = []
    for unit in committable_units(plan):
        cells = [_cell(step) for step in plan.of_source(unit.name)]
        hours = cells.count(_ON) * plan.step_hours
        rows.append(Strip(unit.name, cells, f"{hours:.3g} h", remark))
    return rows


def show_strips(screen: Screen, rows: Sequence[Strip], plan: Plan) -> None:
    """Strips over the plan's steps, with a legend of the looks that occur."""
    drawn = strips(screen, rows, [step.time for step in plan.steps], _blend)
    legend(screen, [(words, *look) for look, words in _LOOKS.items() if look in drawn])


def committable_units(plan: Plan) -> list[Source]:
    """The units that start and stop in any part of the day."""
    names = {source.name for part in plan.parts for source in part.sources if source.committable}
    return [source for source in plan.sources if source.name in names]


def switches(plan: Plan) -> dict[int, tuple[list[str], list[str]]]:
    """The units that start and those that stop, by the index of the step, in time order."""
    found: dict[int, tuple[list[str], list[str]]] = {}
    for unit in committable_units(plan):
        for index, starts in _switches_of(plan, unit):
            found.setdefault(index, ([], []))[0 if starts else 1].append(unit.name)
    return dict(sorted(found.items()))


def _switches_of(plan: Plan, unit: Source) -> Iterator[tuple[int, bool]]:
    was_on = (unit.initial_mw or 0.0) > ON_ABOVE_MW
    for step, own in zip(plan.steps, plan.of_source(unit.name), strict=True):
        is_on = own.power_mw > ON_ABOVE_MW
        if own.started or (was_on and not is_on):
            yield step.index, is_on
        was_on = is_on


def _cell(step: SourceStep) -> Cell:
    if step.power_mw > ON_ABOVE_MW:
        return _ON
    return _OFF if step.available_mw > ON_ABOVE_MW else _OUT


def _blend(cells: Sequence[Cell]) -> Cell:
    """The look of a column that holds several steps."""
    if _ON in cells:
        return _ON if len(set(cells)) == 1 else _PARTLY
    return _OUT if _OUT in cells else _OFF
