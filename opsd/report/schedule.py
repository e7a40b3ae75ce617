"""The dispatch itself: as a stacked chart, and as a table."""

from collections.abc import Sequence
from typing import NamedTuple

from opsd.outputs.switching import switches
from opsd.records import Plan, Source
from opsd.report.charts import Layer, legend, stacked
from opsd.report.commitment import committable_units
from opsd.report.figures import clock_labels, decimals_for, energy, fixed
from opsd.report.screen import GAP, Column, Piece, Screen
from opsd.state import ON_ABOVE_MW

LOOKS = {
    "geothermal": ("▓", "red"),
    "hydro": ("█", "blue"),
    "thermal": ("■", "bright_black"),
    "wind": ("░", "cyan"),
    "pv": ("▒", "yellow"),
    "storage": ("≡", "green"),
    "grid": ("+", "magenta"),
}
"""By kind, from the bottom of the chart up."""
_DRAWING = {"storage": "charging", "grid": "export"}
_MOST_ROWS = 50
_MOST_TABLES = 2
_SHORT_WORD = 5
_Group = tuple[str, list[Source]]


class _Column(NamedTuple):
    title: str
    values: list[float]
    is_level: bool = False
    style: str = ""
    can_stop: bool = False


class _Table(NamedTuple):
    columns: list[Column]
    gap: int


def show_chart(screen: Screen, plan: Plan) -> None:
    """One layer a kind, so that fifty sources read as easily as five."""
    layers = [
        Layer(label, *LOOKS[members[0].kind], _power(plan, members))
        for label, members in _by_kind(plan)
    ]
    layers = [layer for layer in layers if any(layer.values)]
    if any(unserved := plan.column("unserved_mw")):
        layers.append(Layer("UNSERVED", "X", "bold red", unserved))
    drawing = {source.kind for source in plan.sources if min(_power(plan, [source])) < 0}
    below = " and ".join(words for kind, words in _DRAWING.items() if kind in drawing)
    screen.heading("Dispatch", f"MW; below zero is {below}" if below else "MW")
    stacked(screen, layers, plan.column("load_mw"), [step.time for step in plan.steps])
    legend(screen, [*(layer[:3] for layer in layers), ("load", "─", "bold")])


def show_schedule(screen: Screen, plan: Plan, full: bool) -> None:
    """The set-points. If they need two tables, the first has the whole site, by kind of unit."""
    rows, thinned = rows_shown(plan, full)
    lead: list[Column] = [("time", clock_labels([plan.steps[t].time for t in rows]))]
    if len(plan.parts) > 1 and plan.latest.number is not None:
        numbers = [str(part.number) for part in plan.parts for _ in plan.steps_of(part)]
        lead.append(("rev", [numbers[t] for t in rows]))
    notes = ["MW into the site"]
    if any(source.kind == "storage" for source in plan.sources):
        notes.append("levels at the step's end")
    screen.heading("Schedule", "; ".join(notes))
    if thinned:
        screen.line((f"Only {thinned}. --full shows every step.", "dim"))
    each = [(source.name, [source]) for source in plan.sources if not _is_absent_grid(plan, source)]
    table = _fitted(screen, lead, [*_demand(plan), *_supply(plan, each)], rows)
    if len(screen.pages(lead, *table)) == 1:
        screen.paged_table(lead, *table)
        return
    kinds = _by_kind(plan)
    screen.paged_table(lead, *_fitted(screen, lead, [*_demand(plan), *_supply(plan, kinds)], rows))
    summed = [(source.name, [source]) for _, members in kinds if members[1:] for source in members]
    if not summed:
        return
    table = _fitted(screen, lead, _supply(plan, summed), rows)
    if full or len(screen.pages(lead, *table)) <= _MOST_TABLES:
        screen.heading("Schedule by source", "MW; what is summed above")
        screen.paged_table(lead, *table)
    else:
        _show_totals(screen, plan)
        screen.line(("--full shows every step and source; so does `opsd show --csv`.", "dim"))


def rows_shown(plan: Plan, full: bool) -> tuple[list[int], str]:
    """The positions of the steps that a table shows, and which those are if not all.

    A long day is thinned out and never averaged, since a mean may be no set-point that can be run.
    """
    if full or len(plan.steps) <= _MOST_ROWS:
        return list(range(len(plan.steps))), ""
    events = {part.first_step for part in plan.parts} | {one.step.index for one in switches([plan])}
    events |= {period["first_step"] for part in plan.parts for period in part.shortfalls}
    rows = [t for t, s in enumerate(plan.steps) if s.time[14:16] == "00" or s.index in events]
    words = f"the {plan.latest.step_minutes}-minute steps at full hours"
    return rows, f"{words}, starts and stops" if committable_units(plan) else words


def _show_totals(screen: Screen, plan: Plan) -> None:
    screen.heading("Sources")
    rows = []
    for source in plan.sources:
        own = plan.of_source(source.name)
        power = [step.power_mw for step in own]
        fed = sum(max(value, 0) for value in power) * plan.step_hours
        curtailed = sum(step.curtailed_mwh or 0 for step in own)
        unused = energy(curtailed) if own[-1].curtailed_mwh is not None else ""
        rows.append([source.name, source.kind, *map(energy, (min(power), max(power), fed)), unused])
    screen.table(["name", "kind", "least MW", "most MW", "fed MWh", "curtailed MWh"], rows, (0, 1))


def _demand(plan: Plan) -> list[_Column]:
    columns = [_Column("load", plan.column("load_mw"), style="bold")]
    for title, figure in (("UNSERVED", "unserved_mw"), ("OVER- GEN", "surplus_mw")):
        if any(values := plan.column(figure)):
            columns.append(_Column(title, values, style="bold red"))
    return columns


def _supply(plan: Plan, groups: Sequence[_Group]) -> list[_Column]:
    columns, committable = [], committable_units(plan)
    for label, members in groups:
        can_stop = all(member in committable for member in members)
        columns.append(_Column(label, _power(plan, members), can_stop=can_stop))
        if members[0].kind == "storage":
            rows = zip(*(plan.of_source(member.name) for member in members), strict=True)
            levels = [sum(step.soc_mwh or 0 for step in row) for row in rows]
            columns.append(_Column(f"{label} MWh", levels, True, "green"))
    return columns


def _fitted(
    screen: Screen, lead: Sequence[Column], columns: Sequence[_Column], rows: list[int]
) -> _Table:
    """The roomiest form that makes one table: closer columns, fewer digits, then shorter titles."""

    def fits(table: _Table) -> bool:
        return len(screen.pages(lead, *table)) == 1

    decimals = min(decimals_for(v for c in columns if not c.is_level for v in c.values), 4)
    roomy = _Table([_written(column, rows, decimals) for column in columns], GAP)
    if fits(roomy):
        return roomy
    tight = [_written(c, rows, min(decimals_for(c.values, 3), decimals)) for c in columns]
    words = {word for title, _ in tight for word in title.split()}
    short = tight
    for word in sorted(words, key=lambda word: (-len(word), word)):
        start = word[: _SHORT_WORD - 1]
        if fits(_Table(short, 1)):
            break
        if len(word) > _SHORT_WORD and sum(other.startswith(start) for other in words) == 1:
            short = [(_replaced(title, word, f"{start}."), cells) for title, cells in short]
    return _Table(short if fits(_Table(short, 1)) else tight, 1)


def _replaced(title: str, word: str, short: str) -> str:
    return " ".join(short if own == word else own for own in title.split())


def _written(column: _Column, rows: list[int], decimals: int) -> Column:
    def cell(value: float) -> Piece:
        if abs(value) > ON_ABOVE_MW:
            return fixed(value, decimals), column.style
        return "off" if column.can_stop else fixed(0, decimals), "dim"

    return column.title, [cell(column.values[t]) for t in rows]


def _by_kind(plan: Plan) -> list[_Group]:
    sources = [source for source in plan.sources if not _is_absent_grid(plan, source)]
    groups = [(kind, [source for source in sources if source.kind == kind]) for kind in LOOKS]
    return [
        (members[0].name if len(members) == 1 else f"{kind} ({len(members)})", members)
        for kind, members in groups
        if members
    ]


def _power(plan: Plan, members: Sequence[Source]) -> list[float]:
    rows = zip(*(plan.of_source(member.name) for member in members), strict=True)
    return [sum(step.power_mw for step in row) for row in rows]


def _is_absent_grid(plan: Plan, source: Source) -> bool:
    steps = plan.of_source(source.name)
    return source.kind == "grid" and not any(s.available_mw or s.intake_mw for s in steps)
