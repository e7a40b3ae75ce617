"""Forecasts against their actuals."""

from opsd.report.figures import decimals_for, energy, fixed, percent
from opsd.report.review.span import NOTICEABLE_MWH, Row, Span, show_title
from opsd.report.review.table import Line, bar_table
from opsd.report.screen import Piece, Screen
from opsd.wording import counted

_DAYS_TO_JUDGE, _STEPS_TO_JUDGE = 14, 10
"""Errors last for hours, so in a shorter record chance decides the ratio."""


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


def show_stated_error(screen: Screen, rows: list[Row]) -> None:
    """Whether the forecast error in the plans' risk was as large as the error that came."""
    days = rows[0]["days"]
    screen.heading("Is the stated risk honest?", f"the day-ahead plans of {counted(days, 'day')}")
    table = [
        [
            f"beyond {row['beyond_mw']:g} MW" if row["beyond_mw"] else "all of it",
            energy(row["expected_mwh"]),
            energy(row["real_mwh"]),
            "-" if row["ratio"] is None else fixed(row["ratio"], 2),
            _verdict(row),
        ]
        for row in rows
    ]
    header = ["net load over the plan", "expected MWh", "real MWh", "ratio", ""]
    screen.table(header, table, (0, 4))
    screen.line(
        (
            "The net load is the load less wind and PV. An honest ratio is 0.75 to 1.33 for all of"
            " the excess, and 0.5 to 2 beyond a margin.",
            "dim",
        )
    )


def _verdict(row: Row) -> Piece:
    if row["days"] < _DAYS_TO_JUDGE or (row["beyond_mw"] and row["steps_beyond"] < _STEPS_TO_JUDGE):
        return "too few to judge", "dim"
    factor, ratio = 2 if row["beyond_mw"] else 4 / 3, row["ratio"]
    if ratio is not None and ratio < 1 / factor:
        return "UNDERSTATED", "bold red"
    if row["expected_mwh"] > factor * row["real_mwh"] + NOTICEABLE_MWH:
        return "overstated", "yellow"
    return "honest", "green"
