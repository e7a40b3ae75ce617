"""History, curtailment and accuracy over a span of days."""

from collections import Counter
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import groupby
from math import ceil
from typing import Any, NamedTuple

from opsd.records import CAUSES
from opsd.report.charts import bar, legend
from opsd.report.figures import amount, decimals_for, fixed, percent
from opsd.report.screen import GAP, Piece, Screen
from opsd.timeline import days_between
from opsd.wording import counted, listed

Row = dict[str, Any]
_Part = tuple[float, str, str]
"""A value, and the glyph and the style that draw it."""
_CAUSE_LOOKS = {
    "unavoidable": ("unavoidable", "█", "blue"),
    "for_cost": ("for cost", "▒", "yellow"),
    "for_risk": ("for risk", "░", "red"),
}
_MISSING = ("missing", "?", "bold")
_PERIOD_OF: dict[str, Callable[[date], str]] = {
    "day": date.isoformat,
    "week": lambda day: f"{day:%G-W%V}",
    "month": lambda day: day.isoformat()[:7],
}
_NOTICEABLE_MWH = 5e-4
_WORST_DAYS = 3
_CHART_ROWS = 6
_MOST_DAYS_CHARTED = 35
_SHADES = "░▒▓█"


@dataclass(frozen=True)
class Span:
    """The days asked for, and the history of those that have a schedule."""

    since: date
    until: date
    planned: list[Row]

    @cached_property
    def dates(self) -> list[date]:
        return list(days_between(self.since, self.until))


class _Line(NamedTuple):
    """A row of a table: its cells by column, and the parts of its bar."""

    cells: Mapping[str, str]
    parts: Sequence[_Part] = ()
    style: str = ""


def show_history(screen: Screen, span: Span, currency: str) -> None:
    """A row a day, with a bar for its cost."""
    _title(screen, "History", span)
    if not (rows := span.planned):
        return
    titles = {"date": ("date", ""), "revision": ("rev", ""), "status": ("status", "")}
    titles |= {"cost": ("cost", currency), "risk": ("risk", "")}
    energies = ["curtailed_mwh", "unserved_mwh"]
    energies += ["surplus_mwh"] * any(row["surplus_mwh"] for row in rows)
    titles |= {key: (key.removesuffix("_mwh"), "MWh") for key in energies}
    decimals = {key: _energy_decimals(max(row[key] for row in rows)) for key in energies}
    decimals["cost"] = 2 * (max(abs(row["cost"]) for row in rows) < 1000)
    decimals["risk"] = decimals_for((row["risk"] for row in rows), 3)

    def figures(row: Row) -> dict[str, str]:
        return {key: fixed(row[key], places) for key, places in decimals.items()}

    def line(row: Row) -> _Line:
        status, style = ("ok", "") if row["whole_day"] else ("part day", "yellow")
        if row["status"] == "shortfall":
            status, style = "shortfall", "bold red"
        cells = {"date": row["date"], "revision": str(row["revision"]), "status": status}
        look = ("█", "blue") if row["cost"] > 0 else ("░", "green")
        return _Line(cells | figures(row), [(abs(row["cost"]), *look)], style)

    total = {"date": "total"} | figures({key: sum(row[key] for row in rows) for key in decimals})
    lines = _with_gaps({row["date"]: line(row) for row in rows}, span, "day")
    screen.line()
    _bar_table(screen, titles, list(lines), total, [["revision"], ["risk"]])
    if any(row["cost"] < 0 for row in rows):
        legend(screen, [("cost", "█", "blue"), ("income", "░", "green")])
    if len(rows) > 1:
        screen.line()
        for label, key in (("Dearest", "cost"), ("Most curtailed", "curtailed_mwh")):
            worst = [f"{r['date']} ({fixed(r[key], decimals[key])})" for r in _worst(rows, key)]
            if worst:
                screen.line((f"{label}: ", "bold"), ", ".join(worst), hang=2)
    if short := [row["date"] for row in rows if row["status"] == "shortfall"]:
        screen.bullet(f"{counted(len(short), 'day')} with a shortfall: {listed(short, 3)}", "red")


def show_curtailment(
    screen: Screen, span: Span, groups: Mapping[str, list[Row]], by: str | None, unit: str | None
) -> None:
    """One grouping as a table; with none asked for, how much, when and why on one screen.

    `groups` holds the span by `day` and in `all`; and as asked, or else by `unit` and `hour`.
    """
    _title(screen, "Curtailment" + f" of {unit}" * bool(unit) + f" by {by}" * bool(by), span)
    if not span.planned:
        return
    if not groups["all"] or not groups[by or "unit"]:
        screen.line(f"These schedules have no {unit or 'wind or PV'}.")
        return
    (whole,), days = groups["all"], groups["day"]
    if by:
        screen.line()
        _curtailment_table(screen, span, by, groups[by], whole)
        legend(screen, list(_CAUSE_LOOKS.values()))
        if by in ("hour", "unit"):
            rule = f"Causes are found for a day, and shared out by what each {by} curtails."
            screen.line((rule, "dim"), indent=4)
        screen.line()
        _verdict(screen, whole)
    else:
        _verdict(screen, whole)
        screen.line()
        _curtailment_table(screen, span, "unit", groups["unit"], whole)
        if whole["curtailed_mwh"] > _NOTICEABLE_MWH:
            screen.line()
            _when(screen, span, days, groups["hour"])
    if len(days) > 1:
        _worst_days(screen, _worst(days, "curtailed_mwh"))
    advise_on_risk(screen, whole)
    if by != "day" and len(span.planned) < len(span.dates):
        runs = _runs({row["date"] for row in span.planned}, span, "day")
        gaps = [_ends(dates) for present, dates in runs if not present]
        screen.bullet(f"missing, and in no figure: {listed(gaps, 2)}", "yellow")


def advise_on_risk(screen: Screen, curtailed: Row) -> None:
    """The way out, where most of the curtailment was a matter of choice."""
    if curtailed["for_risk"] > max(curtailed["curtailed_mwh"] / 2, _NOTICEABLE_MWH):
        screen.bullet(
            "Most of the curtailment is for risk. To curtail less, set or lower max_premium_percent"
            ' in [choice], or use model = "reserve" in [risk].',
            "yellow",
        )


def show_accuracy(screen: Screen, span: Span, rows: list[Row]) -> None:
    """Each series' bias and mean absolute error."""
    _title(screen, "Forecast accuracy", span)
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
        lines.append(_Line(cells | {"share": percent(row["mae"], row["mean_actual"])}))
    screen.line()
    _bar_table(screen, titles, lines, None, [["mean_actual"], ["days"]])
    screen.line()
    screen.line(("In each series' own unit. A positive bias is a forecast that ran high.", "dim"))


def _title(screen: Screen, title: str, span: Span) -> None:
    missing = len(span.dates) - len(span.planned)
    in_part = sum(not row["whole_day"] for row in span.planned)
    screen.line(
        (title, "bold"),
        f"  {span.since} to {span.until}  {counted(len(span.planned), 'day')} planned",
        (f" ({in_part:,} in part)" * bool(in_part), "yellow"),
        (f", {missing:,} missing" * bool(missing), "yellow"),
        hang=2,
    )


def _verdict(screen: Screen, whole: Row) -> None:
    curtailed, offered = whole["curtailed_mwh"], whole["available_mwh"]
    decimals = _energy_decimals(offered)

    def share(part: float, of: float) -> str:
        return (
            f"{fixed(part, decimals)} MWh curtailed, {percent(part, of)} of {fixed(of, decimals)}"
        )

    def say(label: str, words: str, style: str = "") -> None:
        screen.line((f"{label:<9}", "bold"), (words, style), hang=9)

    say("Planned", f"{share(curtailed, offered)} on offer")
    if curtailed > _NOTICEABLE_MWH:
        causes = sorted(CAUSES, key=lambda cause: -whole[cause])
        say(
            "Why", ", ".join(f"{percent(whole[c], curtailed)} {_CAUSE_LOOKS[c][0]}" for c in causes)
        )
    if whole["metered_rate"] is None:
        return
    metered = share(whole["metered_curtailed_mwh"], whole["metered_available_mwh"])
    planned = fixed(whole["metered_planned_mwh"], decimals)
    partly = planned != fixed(curtailed, decimals)
    say("Metered", f"{metered} on offer")
    if partly:
        say("", f"not all is metered; {planned} MWh were planned in the steps that are")
    if (doubtful := whole["metered_on_forecast_mwh"]) > _NOTICEABLE_MWH:
        doubt = f"{fixed(doubtful, decimals)} MWh of that may be forecast error: no actual of the"
        say("", f"{doubt} available power is recorded there", "yellow")


def _worst(rows: list[Row], key: str) -> list[Row]:
    return sorted((r for r in rows if r[key] > _NOTICEABLE_MWH), key=lambda r: -r[key])[
        :_WORST_DAYS
    ]


def _worst_days(screen: Screen, days: list[Row]) -> None:
    sizes = [
        fixed(day["curtailed_mwh"], _energy_decimals(days[0]["curtailed_mwh"])) for day in days
    ]
    for number, (day, size) in enumerate(zip(days, sizes, strict=True)):
        cause = max(CAUSES, key=day.__getitem__)
        screen.line(
            (f"{'' if number else 'Worst':<9}", "bold"),
            f"{date.fromisoformat(day['period']):%a %F}  {size:>{len(sizes[0])}} MWh"
            f" {'(' + percent(day['rate'], 1):>8})",
            f"  {percent(day[cause], day['curtailed_mwh']):>7} of it {_CAUSE_LOOKS[cause][0]}",
            hang=9,
        )


def _energy_decimals(largest_mwh: float) -> int:
    """Whole MWh at a large site, and kWh at a small one."""
    return 0 if largest_mwh >= 1000 else 3 if _NOTICEABLE_MWH < largest_mwh < 10 else 1


def _curtailment_table(screen: Screen, span: Span, by: str, rows: list[Row], whole: Row) -> None:
    metered = whole["metered_rate"] is not None
    decimals = _energy_decimals(max(row["available_mwh"] for row in rows))
    titles = {"period": (by, ""), "days": ("days", ""), "available_mwh": ("offered", "MWh")}
    titles |= {
        "curtailed_mwh": ("planned" if metered else "curtailed", "MWh"),
        "rate": ("rate", "%"),
    }
    titles |= {"unavoidable": ("unavoid-", "able"), "for_cost": ("for", "cost")}
    titles |= {"for_risk": ("for", "risk"), "metered_curtailed_mwh": ("metered", "MWh")}
    if not metered:
        del titles["metered_curtailed_mwh"]
    if by not in ("week", "month"):
        del titles["days"]
    asked = Counter(map(_PERIOD_OF[by], span.dates)) if "days" in titles else Counter()

    def line(row: Row, label: str) -> _Line:
        energies = ("available_mwh", "curtailed_mwh", *CAUSES, "metered_curtailed_mwh")
        cells = {key: "-" if row[key] is None else fixed(row[key], decimals) for key in energies}
        cells |= {"period": label, "rate": fixed(100 * row["rate"], 1)}
        cells["days"] = f"{row['days']}/{asked[label]}" if row is not whole else ""
        return _Line(cells, _causes(row))

    labels = (f"{row['period']:02}:00" if by == "hour" else row["period"] for row in rows)
    lines = {label: line(row, label) for label, row in zip(labels, rows, strict=True)}
    entries = list(_with_gaps(lines, span, by) if by in _PERIOD_OF else lines.values())
    total = None if by == "unit" and len(rows) == 1 else line(whole, "total").cells
    _bar_table(screen, titles, entries, total, [["available_mwh"], ["days"], CAUSES])


def _causes(row: Row) -> list[_Part]:
    return [(row[cause], *_CAUSE_LOOKS[cause][1:]) for cause in CAUSES]


def _runs(present: Container[str], span: Span, by: str) -> list[tuple[bool, list[str]]]:
    """The span's periods in runs, each with whether its periods are present."""
    periods = dict.fromkeys(map(_PERIOD_OF[by], span.dates))
    return [(found, list(run)) for found, run in groupby(periods, present.__contains__)]


def _ends(periods: list[str]) -> str:
    return periods[0] if len(periods) == 1 else f"{periods[0]} to {periods[-1]}"


def _with_gaps(lines: Mapping[str, _Line], span: Span, by: str) -> Iterator[_Line | str]:
    """The lines in order, and one for each run of periods that have no schedule."""
    for present, periods in _runs(lines, span, by):
        if present:
            yield from (lines[period] for period in periods)
        else:
            yield f"{_ends(periods)}  missing" + f" ({len(periods):,} {by}s)" * (len(periods) > 1)


def _bar_table(
    screen: Screen,
    titles: Mapping[str, tuple[str, str]],
    lines: Sequence[_Line | str],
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

    def add(cells: Mapping[str, str], style: str, parts: Sequence[_Part] = ()) -> None:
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
        if parts and bar_width >= 4 and largest > _NOTICEABLE_MWH:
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


def _when(screen: Screen, span: Span, days: list[Row], hours: list[Row]) -> None:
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
    legend(screen, [*_CAUSE_LOOKS.values(), *[_MISSING] * gaps])


def _columns(
    title: str, entries: Sequence[tuple[str, Row | None]], label_every: int, wide: int
) -> list[list[Piece]]:
    """The lines of a chart with a column for each entry, piled up by cause."""
    largest = max(row["curtailed_mwh"] for _, row in entries if row)
    columns = []
    for _, row in entries:
        cells = [_MISSING[1:]] if row is None else []
        if row and row["curtailed_mwh"] > _NOTICEABLE_MWH:
            # A small amount still shows, as a dot: a blank means none.
            pile = bar(_causes(row), largest, _CHART_ROWS)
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
    wide, decimals = 2 if screen.width >= 80 else 1, _energy_decimals(10 * worst)
    marks = "".join(f"{day:<{5 * wide}}" for day in range(1, 31, 5))
    out: list[list[Piece]] = [[("By day  ", "bold"), (f"{marks:<{31 * wide}}{'MWh':>9}", "dim")]]
    for month, run in groupby(span.dates, _PERIOD_OF["month"]):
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
    legend(screen, [("none", "·", "dim"), *steps, *[_MISSING] * (len(days) < len(span.dates))])


def _shade(value: float | None, worst: float) -> tuple[str, str]:
    if value is None:
        return _MISSING[1:]
    if value <= _NOTICEABLE_MWH:
        return "·", "dim"
    return _SHADES[min(ceil(4 * value / worst), 4) - 1], "cyan"
