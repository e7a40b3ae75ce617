"""How much was curtailed, and why."""

from collections import Counter
from collections.abc import Mapping
from datetime import date

from opsd.records import CAUSES
from opsd.report.charts import legend
from opsd.report.figures import fixed, percent
from opsd.report.review.span import (
    NOTICEABLE_MWH,
    PERIOD_OF,
    Row,
    Span,
    energy_decimals,
    period_runs,
    run_label,
    show_title,
    worst_of,
)
from opsd.report.review.table import Line, bar_table, with_gaps
from opsd.report.review.when import CAUSE_LOOKS, cause_parts, show_when
from opsd.report.screen import Screen
from opsd.wording import listed


def show_curtailment(
    screen: Screen, span: Span, groups: Mapping[str, list[Row]], by: str | None, unit: str | None
) -> None:
    """One grouping as a table; with none asked for, how much, when and why on one screen.

    `groups` holds the span by `day` and in `all`; and as asked, or else by `unit` and `hour`.
    """
    title = f"Curtailment of {unit}" if unit else "Curtailment"
    show_title(screen, f"{title} by {by}" if by else title, span)
    if not span.planned:
        return
    if not groups["all"] or not groups[by or "unit"]:
        screen.line(f"These schedules have no {unit or 'wind or PV'}.")
        return
    (whole,), days = groups["all"], groups["day"]
    if by:
        screen.line()
        _curtailment_table(screen, span, by, groups[by], whole)
        legend(screen, list(CAUSE_LOOKS.values()))
        if by in ("hour", "unit"):
            rule = f"Causes are found for a day, and shared out by what each {by} curtails."
            screen.line((rule, "dim"), indent=4)
        screen.line()
        _verdict(screen, whole)
    else:
        _verdict(screen, whole)
        screen.line()
        _curtailment_table(screen, span, "unit", groups["unit"], whole)
        if whole["curtailed_mwh"] > NOTICEABLE_MWH:
            screen.line()
            show_when(screen, span, days, groups["hour"])
    if len(days) > 1:
        _worst_days(screen, worst_of(days, "curtailed_mwh"))
    advise_on_risk(screen, whole)
    if by != "day" and len(span.planned) < len(span.dates):
        runs = period_runs({row["date"] for row in span.planned}, span, "day")
        gaps = [run_label(dates) for present, dates in runs if not present]
        screen.bullet(f"missing, and in no figure: {listed(gaps, 2)}", "yellow")


def advise_on_risk(screen: Screen, curtailed: Row) -> None:
    """The way out, where most of the curtailment was a matter of choice."""
    if curtailed["for_risk"] > max(curtailed["curtailed_mwh"] / 2, NOTICEABLE_MWH):
        screen.bullet(
            "Most of the curtailment is for risk. To curtail less, set or lower max_premium_percent"
            ' in [choice], or use model = "reserve" in [risk].',
            "yellow",
        )


def _verdict(screen: Screen, whole: Row) -> None:
    curtailed, offered = whole["curtailed_mwh"], whole["available_mwh"]
    decimals = energy_decimals(offered)

    def share(part: float, of: float) -> str:
        return (
            f"{fixed(part, decimals)} MWh curtailed, {percent(part, of)} of {fixed(of, decimals)}"
        )

    def say(label: str, words: str, style: str = "") -> None:
        screen.line((f"{label:<9}", "bold"), (words, style), hang=9)

    say("Planned", f"{share(curtailed, offered)} on offer")
    if curtailed > NOTICEABLE_MWH:
        causes = sorted(CAUSES, key=lambda cause: -whole[cause])
        say("Why", ", ".join(f"{percent(whole[c], curtailed)} {CAUSE_LOOKS[c][0]}" for c in causes))
    if settled := whole.get("settled"):
        say("Settled", f"{share(settled['curtailed_mwh'], settled['available_mwh'])} on offer")
    if whole["metered_rate"] is None:
        return
    metered = share(whole["metered_curtailed_mwh"], whole["metered_available_mwh"])
    planned = fixed(whole["metered_planned_mwh"], decimals)
    partly = planned != fixed(curtailed, decimals)
    say("Metered", f"{metered} on offer")
    if partly:
        say("", f"only some steps are metered; the plan curtailed {planned} MWh in those")
    if (unmeasured := whole["metered_on_forecast_mwh"]) > NOTICEABLE_MWH:
        caveat = (
            f"{fixed(unmeasured, decimals)} MWh of that may be forecast error: no actual of the"
        )
        say("", f"{caveat} available power is recorded there", "yellow")


def _worst_days(screen: Screen, days: list[Row]) -> None:
    sizes = [fixed(day["curtailed_mwh"], energy_decimals(days[0]["curtailed_mwh"])) for day in days]
    for number, (day, size) in enumerate(zip(days, sizes, strict=True)):
        cause = max(CAUSES, key=day.__getitem__)
        screen.line(
            (f"{'' if number else 'Worst':<9}", "bold"),
            f"{date.fromisoformat(day['period']):%a %F}  {size:>{len(sizes[0])}} MWh"
            f" {'(' + percent(day['rate'], 1):>8})",
            f"  {percent(day[cause], day['curtailed_mwh']):>7} of it {CAUSE_LOOKS[cause][0]}",
            hang=9,
        )


def _curtailment_table(screen: Screen, span: Span, by: str, rows: list[Row], whole: Row) -> None:
    metered = whole["metered_rate"] is not None
    settled = "settled" in whole
    decimals = energy_decimals(max(row["available_mwh"] for row in rows))
    titles = {"period": (by, ""), "days": ("days", ""), "available_mwh": ("offered", "MWh")}
    titles |= {
        "curtailed_mwh": ("planned" if metered or settled else "curtailed", "MWh"),
        "rate": ("rate", "%"),
    }
    titles |= {"unavoidable": ("unavoid-", "able"), "for_cost": ("for", "cost")}
    titles |= {"for_risk": ("for", "risk"), "metered_curtailed_mwh": ("metered", "MWh")}
    if settled:
        titles["settled"] = ("settled", "MWh")
    if not metered:
        del titles["metered_curtailed_mwh"]
    if by not in ("week", "month"):
        del titles["days"]
    asked = Counter(map(PERIOD_OF[by], span.dates)) if "days" in titles else Counter()

    def line(row: Row, label: str) -> Line:
        energies = ("available_mwh", "curtailed_mwh", *CAUSES, "metered_curtailed_mwh")
        cells = {key: "-" if row[key] is None else fixed(row[key], decimals) for key in energies}
        cells |= {"period": label, "rate": fixed(100 * row["rate"], 1)}
        cells["settled"] = (
            fixed(row["settled"]["curtailed_mwh"], decimals) if "settled" in row else "-"
        )
        cells["days"] = f"{row['days']}/{asked[label]}" if row is not whole else ""
        return Line(cells, cause_parts(row))

    labels = (f"{row['period']:02}:00" if by == "hour" else row["period"] for row in rows)
    lines = {label: line(row, label) for label, row in zip(labels, rows, strict=True)}
    entries = list(with_gaps(lines, span, by) if by in PERIOD_OF else lines.values())
    total = None if by == "unit" and len(rows) == 1 else line(whole, "total").cells
    bar_table(screen, titles, entries, total, [["available_mwh"], ["days"], CAUSES])
