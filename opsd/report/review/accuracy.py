"""Forecasts against their actuals."""

from opsd.report.figures import decimals_for, fixed, percent
from opsd.report.review.span import Row, Span, show_title
from opsd.report.review.table import Line, bar_table
from opsd.report.screen import Screen


def show_accuracy(screen: Screen, span: Span, rows: list[Row]) -> None:
    """Each series' bias and mean absolute error."""
    show_title(screen, "Forecast accuracy", span)
    if not rows:
        if span.planned:
            screen.line("None of these days has actuals. Give a series an `actual`, and then run:")
            screen.line(f"opsd actuals --since {span.since} --until {span.until}", indent=2)
        return
    titles = {"series": ("series", ""), "days": ("days", ""), "mean_actual": ("mean", "actual")}
    titles |= {
        "bias": ("bias", ""),
        "mae": ("mean absolute", "error"),
        "share": ("error", "/ mean"),
    }
    lines = []
    for row in rows:
        decimals = decimals_for([row["mean_actual"], row["mae"]])
        cells = {key: fixed(row[key], decimals) for key in ("mean_actual", "mae")}
        cells |= {"series": row["series"], "days": f"{row['days']:,}"}
        cells |= {"bias": fixed(row["bias"], decimals, "+")}
        lines.append(Line(cells | {"share": percent(row["mae"], row["mean_actual"])}))
    screen.line()
    bar_table(screen, titles, lines, None, [["mean_actual"], ["days"]])
    screen.line()
    screen.line(("In each series' own unit. A positive bias is a forecast that ran high.", "dim"))
