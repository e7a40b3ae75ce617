"""The dispatch itself: as a stacked chart, and as a table."""

from collections.abc import Sequence
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

from opsd.records import Plan, Source
from opsd.report.charts import Layer, legend, stacked
from opsd.report.figures import clock_labels, decimals_for, energy, fixed
from opsd.report.screen import Column, Piece, Screen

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
_MOST_ROWS = 50
_MOST_TABLES = 2


class _Column(NamedTuple):
    title: str
    values: list[float]
    is_level: bool = False
    style: str = ""


def show_chart(screen: Screen, plan: Plan) -> None:
    """One layer a kind, so that fifty sources read as easily as five."""
    layers = [
        Layer(label, *LOOKS[members[0].kind], _power(plan, members))
        for label, members in _by_kind(plan)
    ]
    layers = [layer for layer in layers if any(layer.values)]
    if any(unserved := plan.column("unserved_mw")):
        layers.append(Layer("UNSERVED", "X", "bold red", unserved))
    screen.heading("Dispatch", "MW; below zero is charging and export")
    stacked(screen, layers, plan.column("load_mw"), [step.time for step in plan.steps])
    legend(screen, [*(layer[:3] for layer in layers), ("load", "─", "bold")])


def show_schedule(screen: Screen, plan: Plan, full: bool) -> None:
    """Every step and source if they fit or `full` is set; else hours, and kinds."""
    rows = [[t] for t in range(len(plan.steps))]
    notes = ["MW into the site"]
    if hourly := len(rows) > _MOST_ROWS and not full:
        hour = [step.time[:13] + step.time[19:] for step in plan.steps]
        rows = [list(steps) for _, steps in groupby(range(len(rows)), hour.__getitem__)]
        notes[0] += f", hourly means of {plan.latest.step_minutes}-minute steps"
    lead: list[Column] = [("time", clock_labels([plan.steps[row[0]].time for row in rows]))]
    if len(plan.parts) > 1:
        numbers = [str(part.number) for part in plan.parts for _ in plan.steps_of(part)]
        lead.append(("rev", [numbers[row[-1]] for row in rows]))
    each = [(source.name, [source]) for source in plan.sources if not _is_absent_grid(plan, source)]
    columns = _written(_columns(plan, each), rows)
    if merged := len(screen.pages(lead, columns)) > _MOST_TABLES and not full:
        columns = _written(_columns(plan, _by_kind(plan)), rows)
    if any(source.kind == "storage" for source in plan.sources):
        notes.append("levels at the end")
    screen.heading("Schedule", "; ".join(notes))
    screen.paged_table(lead, columns)
    if merged:
        _show_totals(screen, plan)
    if hourly or merged:
        screen.line(("--full shows every step and source; so does `opsd show --csv`.", "dim"))


def _show_totals(screen: Screen, plan: Plan) -> None:
    screen.heading("Sources")
    rows = []
    for source in plan.sources:
        own = plan.of_source(source.name)
        power = [step.power_mw for step in own]
        fed = sum(max(value, 0) for value in power) * plan.step_hours
        curtailed = sum(step.curtailed_mwh or 0 for step in own)
        spilled = energy(curtailed) if own[-1].curtailed_mwh is not None else ""
        rows.append(
            [source.name, source.kind, *map(energy, (min(power), max(power), fed)), spilled]
        )
    screen.table(["name", "kind", "least MW", "most MW", "fed MWh", "curtailed MWh"], rows, (0, 1))


def _columns(plan: Plan, groups: Sequence[tuple[str, list[Source]]]) -> list[_Column]:
    columns = [_Column("load", plan.column("load_mw"), style="bold")]
    for figure in ("unserved", "surplus"):
        if any(values := plan.column(f"{figure}_mw")):
            columns.append(_Column(figure.upper(), values, style="bold red"))
    for label, members in groups:
        columns.append(_Column(label, _power(plan, members)))
        if members[0].kind == "storage":
            rows = zip(*(plan.of_source(member.name) for member in members), strict=True)
            levels = [sum(step.soc_mwh or 0 for step in row) for row in rows]
            columns.append(_Column(f"{label} MWh", levels, True, "green"))
    return columns


def _written(columns: Sequence[_Column], rows: list[list[int]]) -> list[Column]:
    """A cell for each row of steps: their mean power, or the level after the last."""
    decimals = min(decimals_for(v for c in columns if not c.is_level for v in c.values), 4)

    def cell(column: _Column, steps: list[int]) -> Piece:
        values = [column.values[t] for t in steps]
        value = values[-1] if column.is_level else fmean(values)
        return fixed(value, decimals), column.style if abs(value) > 1e-9 else "dim"

    return [(column.title, [cell(column, row) for row in rows]) for column in columns]


def _by_kind(plan: Plan) -> list[tuple[str, list[Source]]]:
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
