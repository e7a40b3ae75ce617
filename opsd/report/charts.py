"""Charts made of characters. Glyphs tell things apart; colour only helps."""

from collections.abc import Callable, Sequence
from itertools import combinations, groupby
from math import ceil, floor, log10
from statistics import fmean
from typing import NamedTuple

from opsd.report.figures import decimals_for, fixed
from opsd.report.screen import Piece, Screen

Cell = tuple[str, str]
_BLANK: Cell = (" ", "")
_LOAD: Cell = ("─", "bold")


class Layer(NamedTuple):
    """Values by step, and how they are drawn."""

    label: str
    glyph: str
    style: str
    values: Sequence[float]


class Cloud(NamedTuple):
    """Points, and how they are drawn. Later clouds cover earlier ones."""

    glyph: str
    style: str
    points: Sequence[tuple[float, float]]


class Strip(NamedTuple):
    """A look for each step, between a label and a figure."""

    label: str
    cells: Sequence[Cell]
    figure: str
    remark: str = ""
    """Follows the label, and is never cut."""


def stacked(
    screen: Screen,
    layers: Sequence[Layer],
    load: Sequence[float] | None,
    times: Sequence[str],
    height: int = 13,
) -> None:
    """Layers piled up from zero, and down from it where they are negative."""
    steps = range(len(times))
    top = max(0.0, *(load or ()), *(sum(max(one.values[t], 0) for one in layers) for t in steps))
    bottom = min(0.0, *(load or ()), *(sum(min(one.values[t], 0) for one in layers) for t in steps))
    unit = _round_up((top - bottom) / height)
    above = max(ceil(top / unit - 0.5), 1) + (load is not None)
    below = ceil(-bottom / unit - 0.5)
    decimals = next(d for d in range(12) if abs(round(unit, d) - unit) < 1e-12 * unit or d == 11)
    labels = [fixed(row * unit, decimals) for row in range(above, -below - 1, -1)]
    margin = max(map(len, labels))
    spans = _spans(len(times), screen.width - margin - 2)
    columns = []
    for span in spans:
        means = [fmean(layer.values[span]) for layer in layers]
        up, down = (
            _pile(layers, means, unit, above),
            _pile(layers, [-m for m in means], unit, below),
        )
        column = [*up[::-1], ("═", "dim"), *down]
        if load is not None:
            # The line lies on top of the cells that meet the load; what is above it is sent on.
            rows = floor(fmean(load[span]) / unit + 0.5)
            column[min(max(above - rows - (rows >= 0), 0), len(column) - 1)] = _LOAD
        columns.append(column)
    for row, label in enumerate(labels):
        shown = (above - row) % 2 == 0
        axis = f"{label:>{margin}} ┤" if shown else f"{'':>{margin}} │"
        screen.line((axis, "dim"), *_joined([column[row] for column in columns]))
    screen.line((" " * (margin + 2) + _time_axis(spans, times), "dim"))


def strips(
    screen: Screen,
    rows: Sequence[Strip],
    times: Sequence[str],
    blend: Callable[[Sequence[Cell]], Cell],
) -> set[Cell]:
    """Rows over one time axis, and the looks drawn. `blend` joins steps that share a column."""
    labels = [f"{screen.cut(row.label, screen.width // 4)} {row.remark}".rstrip() for row in rows]
    margin = max(map(screen.measure, labels)) + 1
    figures = max(len(row.figure) for row in rows) + 1
    room = screen.width - margin - figures
    # The same number of steps in every column keeps the hours evenly spaced.
    spans = _spans(
        len(times), room if len(times) <= room else ceil(len(times) / ceil(len(times) / room))
    )
    drawn: set[Cell] = set()
    for label, row in zip(labels, rows, strict=True):
        cells = [blend(row.cells[span]) for span in spans]
        drawn.update(cells)
        padding = " " * (margin - screen.measure(label))
        screen.line(label, padding, *_joined(cells), f"{row.figure:>{figures}}")
    screen.line((" " * margin + _time_axis(spans, times), "dim"))
    return drawn


def legend(screen: Screen, entries: Sequence[tuple[str, str, str]]) -> None:
    """Glyphs with their labels, as many to a line as fit."""
    line: list[Piece] = []
    for label, glyph, style in entries:
        entry: list[Piece] = [(glyph, style), f" {label}  "]
        if line and screen.text(*line, *entry).cell_len > screen.width - 4:
            screen.line(*line, indent=4)
            line = []
        line += entry
    screen.line(*line, indent=4)


def scatter(screen: Screen, clouds: Sequence[Cloud], height: int = 9) -> bool:
    """Cost across, risk up. Says whether a later cloud covered most of an earlier one."""
    xs, ys = zip(*(point for cloud in clouds for point in cloud.points), strict=True)
    y_labels, x_labels = _end_labels(ys), _end_labels(xs)
    margin = max(map(len, y_labels))
    width = screen.width - margin - 3
    grid = [[_BLANK] * width for _ in range(height)]
    places = [
        {
            (height - 1 - round(_share(y, ys) * (height - 1)), round(_share(x, xs) * (width - 1)))
            for x, y in cloud.points
        }
        for cloud in clouds
    ]
    for cloud, own in zip(clouds, places, strict=True):
        for row, column in own:
            grid[row][column] = (cloud.glyph, cloud.style)
    for row, cells in enumerate(grid):
        label = {0: y_labels[1], height - 1: y_labels[0]}.get(row)
        axis = f"{label:>{margin}} ┤" if label else f"{'':>{margin}} │"
        screen.line((axis, "dim"), *_joined(cells))
    screen.line((f"{'':>{margin}} └{'─' * width}", "dim"))
    screen.line((f"{'':>{margin}}  {x_labels[0]}{x_labels[1]:>{width - len(x_labels[0])}}", "dim"))
    return any(2 * len(own & later) > len(own) for own, later in combinations(places, 2))


def bar(parts: Sequence[tuple[float, str, str]], largest: float, width: int) -> list[Piece]:
    """Parts of (value, glyph, style) end to end, where `largest` fills the width."""
    pieces: list[Piece] = []
    reached, drawn = 0.0, 0
    for value, glyph, style in parts:
        reached += max(value, 0)
        cells = round(reached / largest * width) - drawn if largest > 0 else 0
        pieces.append((glyph * cells, style))
        drawn += cells
    return pieces


def _pile(layers: Sequence[Layer], values: Sequence[float], unit: float, rows: int) -> list[Cell]:
    cells: list[Cell] = []
    reached = 0.0
    for layer, value in zip(layers, values, strict=True):
        reached += max(value, 0)
        cells += [(layer.glyph, layer.style)] * (floor(reached / unit + 0.5) - len(cells))
    return [*cells, *[_BLANK] * rows][:rows]


def _spans(steps: int, room: int) -> list[slice]:
    """The steps behind each column: a few columns to a step, or a few steps to a column."""
    if steps <= room:
        return [slice(t, t + 1) for t in range(steps) for _ in range(min(room // steps, 6))]
    return [slice(c * steps // room, (c + 1) * steps // room) for c in range(room)]


def _time_axis(spans: Sequence[slice], times: Sequence[str]) -> str:
    marks = [next((t for t in times[span] if t[14:16] == "00"), None) for span in spans]
    hours = len({time[:13] for time in times})
    every = next((n for n in (1, 2, 3, 4) if n * len(spans) >= 7 * hours), 6)
    axis = ""
    for column, mark in enumerate(marks):
        new = column == 0 or spans[column] != spans[column - 1]
        wanted = mark is not None and new and int(mark[11:13]) % every == 0
        if mark and wanted and len(axis) <= column <= max(len(spans) - 5, 0):
            axis = f"{axis:<{column}}{mark[11:16]} "
    return axis or times[0][11:16]


def _round_up(value: float) -> float:
    if value <= 0:
        return 1.0
    power = 10.0 ** floor(log10(value))
    return next(
        n * power for n in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10) if n * power >= value * 0.999
    )


def _share(value: float, values: Sequence[float]) -> float:
    return (value - min(values)) / ((max(values) - min(values)) or 1)


def _end_labels(values: Sequence[float]) -> list[str]:
    decimals = decimals_for([max(values) - min(values) or max(values)], 3)
    return [fixed(min(values), decimals), fixed(max(values), decimals)]


def _joined(cells: Sequence[Cell]) -> list[Piece]:
    return [(glyph * len(list(run)), style) for (glyph, style), run in groupby(cells)]
