"""A table of figures with a bar to each row."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from opsd.report.charts import bar
from opsd.report.review.span import NOTICEABLE_MWH, Span, period_runs, run_label
from opsd.report.screen import GAP, Piece, Screen

Part = tuple[float, str, str]
"""A value, and the glyph and the style that draw it."""


class Line(NamedTuple):
    """A row of a table: its cells by column, and the parts of its bar."""

    cells: Mapping[str, str]
    parts: Sequence[Part] = ()
    style: str = ""


def with_gaps(lines: Mapping[str, Line], span: Span, by: str) -> Iterator[Line | str]:
    """The lines in order, and one for each run of periods that have no schedule."""
    for present, periods in period_runs(lines, span, by):
        if present:
            yield from (lines[period] for period in periods)
        else:
            count = f" ({len(periods):,} {by}s)" if periods[1:] else ""
            yield f"{run_label(periods)}  missing{count}"


def bar_table(
    screen: Screen,
    titles: Mapping[str, tuple[str, str]],
    lines: Sequence[Line | str],
    total: Mapping[str, str] | None,
    dispensable: Sequence[Sequence[str]],
) -> None:
    """Laid out by hand: thousands of rows take rich's tables seconds."""
    rows = [line for line in lines if not isinstance(line, str)]
    header = [{key: title[level] for key, title in titles.items()} for level in (0, 1)]
    every = [*header, *(row.cells for row in rows), total or {}]
    first, *others = titles

    def size(text: str) -> int:
        return len(text) if text.isascii() and text.isprintable() else screen.measure(text)

    widths = {key: max(size(cells.get(key, "")) for cells in every) for key in others}
    # A name too long for its column gets a line of its own.
    name_width = min(max(size(cells.get(first, "")) for cells in every), screen.width // 4)

    def room() -> int:
        return screen.width - name_width - sum(widths.values()) - GAP * len(widths)

    for keys in dispensable:
        if room() < 0:
            widths = {key: width for key, width in widths.items() if key not in keys}
    bar_width = min(room() - GAP, 40)
    largest = max(sum(part[0] for part in row.parts) for row in rows)
    out: list[list[Piece]] = []

    def add(cells: Mapping[str, str], style: str, parts: Sequence[Part] = ()) -> None:
        name, name_size = cells[first], size(cells[first])
        if name_size > name_width:
            if out:
                screen.lines(out)
            screen.line((name, style))
            out.clear()
            name, name_size = "", 0
        shown = ((cells.get(key, ""), width) for key, width in widths.items())
        figures = "".join(" " * (GAP + width - size(cell)) + cell for cell, width in shown)
        out.append([(name + " " * (name_width - name_size) + figures, style)])
        if parts and bar_width >= 4 and largest > NOTICEABLE_MWH:
            out[-1] += [" " * GAP, *(piece for piece in bar(parts, largest, bar_width) if piece[0])]

    for cells in header:
        add(cells, "dim")
    for line in lines:
        if isinstance(line, str):
            out.append([(line, "yellow")])
        else:
            add(line.cells, line.style, line.parts)
    if total:
        add(total, "bold")
    screen.lines(out)
