"""When curtailment fell: columns by day and by hour, and a calendar."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import groupby
from math import ceil

from opsd.records import CAUSES
from opsd.report.charts import bar, legend
from opsd.report.figures import amount, decimals_for, fixed
from opsd.report.review.span import NOTICEABLE_MWH, PERIOD_OF, Row, Span, energy_decimals
from opsd.report.review.table import Part
from opsd.report.screen import GAP, Piece, Screen

CAUSE_LOOKS = {
    "unavoidable": ("unavoidable", "█", "blue"),
    "for_cost": ("for cost", "▒", "yellow"),
    "for_risk": ("for risk", "░", "red"),
}
_MISSING = ("missing", "?", "bold")
_CHART_ROWS = 6
_MOST_DAYS_CHARTED = 35
_SHADES = "░▒▓█"


def cause_parts(row: Row) -> list[Part]:
    """A row's causes as the parts of a bar."""
    return [(row[cause], *CAUSE_LOOKS[cause][1:]) for cause in CAUSES]


def show_when(screen: Screen, span: Span, days: list[Row], hours: list[Row]) -> None:
    """By day and by hour of the day: side by side if they fit, and a long span as a calendar."""
    if len(span.dates) > _MOST_DAYS_CHARTED:
        # A generous span would be mostly question marks; the missing ends are named below it.
        first, last = (date.fromisoformat(days[end]["period"]) for end in (0, -1))
        span = Span(first, last, span.planned)
    by_date, by_hour = ({row["period"]: row for row in rows} for rows in (days, hours))
    daily = [(day.isoformat()[5:], by_date.get(day.isoformat())) for day in span.dates]
    hourly = [(f"{hour:02}:00", by_hour.get(hour)) for hour in range(24)]
    charts = [("By day, MWh", daily, 7), ("By hour of the day, MWh", hourly, 6)]
    if len(daily) > _MOST_DAYS_CHARTED:
        _calendar(screen, span, by_date)
        screen.line()
    if not 1 < len(daily) <= _MOST_DAYS_CHARTED:
        del charts[0]
    layouts = (
        [_columns(*chart, wide) for chart, wide in zip(charts, widths[-len(charts) :], strict=True)]
        for widths in ((3, 3), (2, 2), (2, 1), (1, 1))
    )
    for drawn in layouts:
        sizes = [max(sum(map(screen.measure, line)) for line in chart) + GAP for chart in drawn]
        if sum(sizes) - GAP <= screen.width:
            screen.lines(
                [
                    piece
                    for line, size in zip(level, sizes, strict=True)
                    for piece in (*line, " " * (size - sum(map(screen.measure, line))))
                ][:-1]
                for level in zip(*drawn, strict=True)
            )
            break
    else:
        screen.lines(line for chart in drawn for line in chart)
    gaps = any(row is None for _, entries, _ in charts for _, row in entries)
    legend(screen, [*CAUSE_LOOKS.values(), *([_MISSING] if gaps else [])])


def _columns(
    title: str, entries: Sequence[tuple[str, Row | None]], label_every: int, wide: int
) -> list[list[Piece]]:
    """The lines of a chart with a column for each entry, piled up by cause."""
    largest = max(row["curtailed_mwh"] for _, row in entries if row)
    columns = []
    for _, row in entries:
        cells = [_MISSING[1:]] if row is None else []
        if row and row["curtailed_mwh"] > NOTICEABLE_MWH:
            # A small amount still shows, as a dot: a blank means none.
            pile = bar(cause_parts(row), largest, _CHART_ROWS)
            cells = [(glyph, piece[1]) for piece in pile for glyph in piece[0]] or [("·", "")]
        columns.append(cells + [(" ", "")] * (_CHART_ROWS - len(cells)))
    top = fixed(largest, decimals_for([largest], 2))
    lines: list[list[Piece]] = [[(title, "bold")]]
    for level in reversed(range(_CHART_ROWS)):
        axis = f"{top} ┤" if level == _CHART_ROWS - 1 else f"{'':{len(top)}} │"
        cells = [column[level] for column in columns]
        lines.append([(axis, "dim"), *(_widened(cell, wide) for cell in cells)])
    labels = "".join(f"{label:<{label_every * wide}}" for label, _ in entries[::label_every])
    return [*lines, [(f"{'':{len(top)}} └{labels}".rstrip(), "dim")]]


def _widened(cell: tuple[str, str], wide: int) -> tuple[str, str]:
    """A shade fills its columns; a mark stands once."""
    glyph, style = cell
    return (glyph * wide if glyph in _SHADES else glyph.ljust(wide)), style


def _calendar(screen: Screen, span: Span, days: Mapping[str, Row]) -> None:
    """A row a month and a cell a day, shaded against the worst day."""
    worst = max(row["curtailed_mwh"] for row in days.values())
    wide, decimals = 2 if screen.width >= 80 else 1, energy_decimals(10 * worst)
    marks = "".join(f"{day:<{5 * wide}}" for day in range(1, 31, 5))
    out: list[list[Piece]] = [[("By day  ", "bold"), (f"{marks:<{31 * wide}}{'MWh':>9}", "dim")]]
    for month, run in groupby(span.dates, PERIOD_OF["month"]):
        dates = list(run)
        values = [days.get(day.isoformat(), {}).get("curtailed_mwh") for day in dates]
        cells: list[Piece] = [" " * wide * (dates[0].day - 1)]
        for cell, same in groupby(_shade(value, worst) for value in values):
            glyphs, style = _widened(cell, wide)
            cells.append((glyphs * len(list(same)), style))
        known = [value for value in values if value is not None]
        total = fixed(sum(known), decimals) if known else "missing"
        out.append([f"{month} ", *cells, " " * wide * (31 - dates[-1].day), f"{total:>9}"])
    screen.lines(out)
    steps = [(f"to {amount(worst * n / 4)}", glyph, "cyan") for n, glyph in enumerate(_SHADES, 1)]
    legend(
        screen, [("none", "·", "dim"), *steps, *([_MISSING] if len(days) < len(span.dates) else [])]
    )


def _shade(value: float | None, worst: float) -> tuple[str, str]:
    if value is None:
        return _MISSING[1:]
    if value <= NOTICEABLE_MWH:
        return "·", "dim"
    return _SHADES[min(ceil(4 * value / worst), 4) - 1], "cyan"
