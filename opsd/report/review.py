"""History, curtailment and accuracy over a span of days."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import groupby
from typing import Any

from opsd.records import CAUSES
from opsd.report.charts import bar, legend
from opsd.report.figures import amount, decimals_for, fixed, money, percent
from opsd.report.screen import GAP, Piece, Screen
from opsd.timeline import days_between
from opsd.wording import counted

Row = dict[str, Any]
_CAUSE_LOOKS = {
    "unavoidable": ("unavoidable", "█", "blue"),
    "for_cost": ("for cost", "▒", "yellow"),
    "for_risk": ("for risk", "░", "red"),
}
_PERIOD_OF: dict[str, Callable[[date], str]] = {
    "day": date.isoformat,
    "week": lambda day: f"{day:%G-W%V}",
    "month": lambda day: f"{day:%Y-%m}",
}
_MOST_DAYS_LISTED = 62
_WORST = 5
_SHADES = "░▒▓█"


def show_history(screen: Screen, rows: list[Row], since: date, until: date, currency: str) -> None:
    """A row a day, with a bar for its cost."""
    _title(screen, "History", since, until, len(rows))
    if not rows:
        return
    decimals = decimals_for((row["risk"] for row in rows), 3)

    def figures(row: Row) -> list[str]:
        energies = (fixed(row[key], 1) for key in ("curtailed_mwh", "unserved_mwh"))
        return [money(row["cost"]), fixed(row["risk"], decimals), *energies]

    lines: list[tuple[list[Piece], list[tuple[float, str, str]]] | str] = []
    for entry in _with_gaps({row["date"]: row for row in rows}, since, until, "day"):
        if isinstance(entry, str):
            lines.append(entry)
            continue
        short = entry["status"] == "shortfall"
        status = ("shortfall", "bold red") if short else "ok" if entry["whole_day"] else "part day"
        cells = [entry["date"], str(entry["revision"]), status, *figures(entry)]
        lines.append((cells, [(abs(entry["cost"]), "█" if entry["cost"] > 0 else "░", "blue")]))
    sums = {
        k: sum(row[k] for row in rows) for k in ("cost", "risk", "curtailed_mwh", "unserved_mwh")
    }
    header = ["date", "rev", "status", "cost", "risk", "curtailed", "unserved"]
    units = ["", "", "", currency, "", "MWh", "MWh"]
    _bar_table(screen, [header, units], lines, ["total", "", "", *figures(sums)])
    dearest = sorted(rows, key=lambda row: -row["cost"])[:3]
    screen.line()
    screen.line(
        "Dearest: " + ", ".join(f"{r['date']} ({money(r['cost'])})" for r in dearest), hang=9
    )


def show_curtailment(
    screen: Screen,
    by: str,
    rows: list[Row],
    days: list[Row],
    whole: Row | None,
    span: tuple[date, date],
) -> None:
    """`rows` are grouped as asked; `days` and `whole` are the same span by day and in all."""
    _title(screen, f"Curtailment by {by}", *span, len(days))
    if whole is None:
        return
    if by == "day" and (span[1] - span[0]).days >= _MOST_DAYS_LISTED:
        _calendar(screen, days, *span)
    else:
        _curtailment_table(screen, by, rows, whole, span)
    screen.line()
    curtailed = whole["curtailed_mwh"]
    causes = ", ".join(f"{_CAUSE_LOOKS[c][0]} {percent(whole[c], curtailed)}" for c in CAUSES)
    screen.line(
        ("Planned: ", "bold"),
        f"{fixed(curtailed, 1)} of {fixed(whole['available_mwh'], 1)} MWh curtailed"
        f" ({percent(whole['rate'], 1)})" + (f": {causes}." if curtailed >= 0.05 else "."),
        hang=9,
    )
    if whole["metered_rate"] is not None:
        spilled, possible = whole["metered_curtailed_mwh"], whole["metered_available_mwh"]
        screen.line(
            ("Metered: ", "bold"),
            f"{fixed(spilled, 1)} of {fixed(possible, 1)} MWh ({percent(spilled, possible)}),"
            " over the units and hours that have a meter.",
            hang=9,
        )
    worst = sorted(
        (d for d in days if d["curtailed_mwh"] >= 0.05), key=lambda d: -d["curtailed_mwh"]
    )
    if worst and len(days) > 1:
        screen.heading("Worst days")
        for day in worst[:_WORST]:
            cause = _CAUSE_LOOKS[max(CAUSES, key=day.__getitem__)][0]
            size = f"{fixed(day['curtailed_mwh'], 1):>{len(fixed(worst[0]['curtailed_mwh'], 1))}}"
            screen.line(
                f"{day['period']}  {size} MWh  {percent(day['rate'], 1):>7}  mostly {cause}"
            )


def show_accuracy(screen: Screen, rows: list[Row], since: date, until: date) -> None:
    """Each series' bias and mean absolute error."""
    screen.line(("Forecast accuracy", "bold"), f"  {since} to {until}")
    if not rows:
        screen.line(
            "No step has both a schedule and an actual. Give a series an `actual`, and record it"
            " with `opsd actuals --since D --until D`."
        )
        return
    screen.table(
        ["series", "days", "mean actual", "bias", "mean absolute error", "of the mean"],
        (
            [
                row["series"],
                str(row["days"]),
                amount(row["mean_actual"]),
                amount(row["bias"], "+"),
                amount(row["mae"]),
                percent(row["mae"], row["mean_actual"]),
            ]
            for row in rows
        ),
    )
    screen.line(("In each series' own unit. Bias is forecast less actual.", "dim"))


def _title(screen: Screen, title: str, since: date, until: date, planned: int) -> None:
    missing = (until - since).days + 1 - planned
    screen.line(
        (title, "bold"),
        f"  {since} to {until}  {counted(planned, 'day')} planned",
        (f", {missing:,} missing" if missing else "", "yellow"),
    )
    if planned:
        screen.line()


def _curtailment_table(
    screen: Screen, by: str, rows: list[Row], whole: Row, span: tuple[date, date]
) -> None:
    metered = whole["metered_rate"] is not None
    decimals = int(whole["available_mwh"] < 1e4) + 2 * int(whole["available_mwh"] < 10)
    expected = Counter(map(_PERIOD_OF[by], days_between(*span))) if by in _PERIOD_OF else {}

    def cells(row: Row, label: str) -> list[Piece]:
        figures: list[Piece] = [
            fixed(row[key], decimals) for key in ("available_mwh", "curtailed_mwh")
        ]
        figures += [fixed(100 * row["rate"], 1), *(fixed(row[cause], decimals) for cause in CAUSES)]
        if metered:
            value = row["metered_curtailed_mwh"]
            figures.append("-" if value is None else fixed(value, decimals))
        if by in ("week", "month"):
            figures.insert(
                0, f"{row['days']}/{expected.get(row['period'], sum(expected.values()))}"
            )
        return [label, *figures]

    entries = _with_gaps({r["period"]: r for r in rows}, *span, by) if expected else iter(rows)
    lines = [
        entry
        if isinstance(entry, str)
        else (
            cells(entry, f"{entry['period']:02}:00" if by == "hour" else entry["period"]),
            [(entry[cause], *_CAUSE_LOOKS[cause][1:]) for cause in CAUSES],
        )
        for entry in entries
    ]
    counts = [("days", "")] * (by in ("week", "month"))
    titles = [(by, ""), *counts, ("offered", "MWh"), ("planned" if metered else "curtailed", "MWh")]
    titles += [("rate", "%"), ("unavoid-", "able"), ("for", "cost"), ("for", "risk")]
    titles += [("metered", "MWh")] * metered
    _bar_table(screen, list(zip(*titles, strict=True)), lines, cells(whole, "total"))
    legend(screen, list(_CAUSE_LOOKS.values()))


def _with_gaps(rows: dict[str, Row], since: date, until: date, by: str) -> Iterator[Row | str]:
    """The rows in order, with a line for each run of periods that have no schedule."""
    periods = dict.fromkeys(map(_PERIOD_OF[by], days_between(since, until)))
    for present, run in groupby(periods, rows.__contains__):
        first, *rest = names = list(run)
        if present:
            yield from (rows[name] for name in names)
        else:
            yield (
                f"{first} to {rest[-1]}  missing ({len(names):,} {by}s)"
                if rest
                else f"{first}  missing"
            )


def _bar_table(
    screen: Screen,
    header: Sequence[Sequence[str]],
    lines: Sequence[tuple[list[Piece], list[tuple[float, str, str]]] | str],
    total: Sequence[Piece],
) -> None:
    """Laid out by hand: thousands of rows take rich's tables seconds."""
    rows = [line for line in lines if not isinstance(line, str)]
    every = [*header, *(cells for cells, _ in rows), total]
    widths = [max(map(screen.measure, column)) for column in zip(*every, strict=True)]
    # A name too long for its column gets a line of its own.
    widths[0] = min(widths[0], max(screen.width - sum(widths[1:]) - GAP * len(widths), 10))
    room = min(screen.width - sum(widths) - GAP * len(widths), 40)
    largest = max((sum(part[0] for part in parts) for _, parts in rows), default=0)

    def laid_out(cells: Sequence[Piece], style: str = "") -> Iterator[list[Piece]]:
        label, *rest = [(cell, style) if isinstance(cell, str) else cell for cell in cells]
        if screen.measure(label) > widths[0]:
            yield [label]
            label = ("", "")
        pieces: list[Piece] = [label, " " * (widths[0] - screen.measure(label))]
        for cell, width in zip(rest, widths[1:], strict=True):
            pieces += [" " * (GAP + width - screen.measure(cell)), cell]
        yield pieces

    out = [pieces for titles in header for pieces in laid_out(titles, "dim")]
    for line in lines:
        if isinstance(line, str):
            out.append([(line, "yellow")])
        else:
            out += laid_out(line[0])
            out[-1] += [" " * GAP, *bar(line[1], largest, room)] if room >= 4 else []
    screen.lines([*out, *laid_out(total, "bold")])


def _calendar(screen: Screen, days: list[Row], since: date, until: date) -> None:
    """A row a month and a cell a day, shaded against the worst day."""
    curtailed = {row["period"]: row["curtailed_mwh"] for row in days}
    worst = max(curtailed.values())
    wide = 2 if screen.width >= 80 else 1
    marks = "".join(f"{day:<{5 * wide}}" for day in range(1, 31, 5))
    out: list[list[Piece]] = [[(f"{'':8}{marks:<{31 * wide}}{'MWh':>10}", "dim")]]
    for month, run in groupby(days_between(since, until), _PERIOD_OF["month"]):
        dates = list(run)
        values = [curtailed.get(day.isoformat()) for day in dates]
        cells: list[Piece] = [" " * wide * (dates[0].day - 1)]
        for (glyph, style), same in groupby(_shade(value, worst) for value in values):
            cells.append(
                ((glyph * wide if glyph in _SHADES else glyph.ljust(wide)) * len(list(same)), style)
            )
        known = [value for value in values if value is not None]
        total = fixed(sum(known), 0) if known else "missing"
        out.append([f"{month} ", *cells, " " * wide * (31 - dates[-1].day), f"{total:>10}"])
    screen.lines(out)
    steps = [(f"to {amount(worst * n / 4)}", glyph, "yellow") for n, glyph in enumerate(_SHADES, 1)]
    legend(
        screen, [("missing", "?", "dim"), ("none", "·", "dim"), *(steps if worst >= 0.05 else [])]
    )


def _shade(value: float | None, worst: float) -> tuple[str, str]:
    if value is None:
        return "?", "dim"
    return ("·", "dim") if value < 0.05 else (_SHADES[min(int(4 * value / worst), 3)], "yellow")
