"""Settled figures over a span, beside those of the plans in force."""

from opsd.report.figures import amount, energy, fixed, money, percent
from opsd.report.review.span import Row, Span, energy_decimals
from opsd.report.review.table import Line, bar_table, with_gaps
from opsd.report.screen import Screen
from opsd.wording import counted, listed

_COST, _INCOME = ("█", "blue"), ("░", "green")
_PLANNED_MEANS = (
    "Planned is the schedule in force, revisions included; settled is how the day went."
)


def show_settled_backtest(screen: Screen, name: str, currency: str, planned: Row) -> None:
    """A span's totals."""
    settled, missing = planned["settled"], planned["missing_days"]
    screen.line(
        (name, "bold"),
        f"  settled backtest {planned['since']} to {planned['until']}",
        f"  {counted(planned['days'], 'day')}",
        (f", {missing:,} missing" if missing else "", "bold red"),
        hang=2,
    )
    rows = [
        ["cost", money(planned["cost"]), money(settled["cost"]), currency],
        ["risk", amount(planned["risk"]), amount(settled["risk"]), _risk_unit(planned)],
        *(
            [label, energy(planned[key]), energy(settled[key]), "MWh"]
            for label, key in (("unserved", "unserved_mwh"), ("over-generation", "surplus_mwh"))
            if key == "unserved_mwh" or planned[key] or settled[key]
        ),
        [
            "curtailed",
            energy(planned["curtailment"]["curtailed_mwh"]),
            energy(settled["curtailed_mwh"]),
            f"MWh; settled, {percent(settled['curtailed_mwh'], settled['available_mwh'])} of offer",
        ],
        ["starts", "", f"{settled['starts']:,}", ""],
        ["revisions", "", f"{settled['revisions']:,}", "made during the days"],
    ]
    if settled["total"] is not None:
        what = f"{currency}, with unserved energy and risk at their value".lstrip(", ")
        rows.insert(0, ["total", "", money(settled["total"]), what])
    screen.table(["", "planned", "settled", ""], rows, (0, 3))
    on_actuals = "Each day was planned on its actuals (foresight), so this is the yardstick."
    screen.line((on_actuals if settled["foresight"] else _PLANNED_MEANS, "dim"))
    if settled["total"] is None:
        screen.line(("For a total, set value_of_lost_load_per_mwh in [choice].", "dim"))
    _warn_of_settled_shortfalls(screen, settled["shortfall_days"])
    if days := planned["fallback_days"]:
        screen.bullet(
            f"{counted(len(days), 'day')} planned on a fallback: {listed(days, 3)}", "yellow"
        )


def show_settled_history(screen: Screen, span: Span, currency: str) -> None:
    """A row a day, with a bar for its settled cost."""
    figures = {row["date"]: _figures(row) for row in span.planned if "settled" in row}
    sums = {key: sum(day[key] for day in figures.values()) for key in next(iter(figures.values()))}
    titles = {"date": ("date", ""), "cost": ("cost", "planned"), "settled_cost": ("", "settled")}
    for key in ("curtailed_mwh", "unserved_mwh"):
        titles[key] = (key.removesuffix("_mwh"), "planned")
        titles[f"settled_{key}"] = ("", "settled")
    titles |= {"settled_starts": ("starts", "settled"), "settled_total": ("total", "settled")}
    titles = {key: title for key, title in titles.items() if key in sums or key == "date"}
    largest = {key: max(abs(day[key]) for day in figures.values()) for key in sums}

    def decimals(key: str) -> int:
        kind = key.removeprefix("settled_")
        size = max(largest.get(kind, 0), largest[f"settled_{kind}"])
        return (
            energy_decimals(size)
            if kind.endswith("_mwh")
            else 2 * (kind != "starts" and size < 1000)
        )

    def cells(label: str, values: Row) -> dict[str, str]:
        return {"date": label} | {key: fixed(value, decimals(key)) for key, value in values.items()}

    short = [
        row["date"]
        for row in span.planned
        if "settled" in row and (row["settled"]["unserved_mwh"] or row["settled"]["surplus_mwh"])
    ]
    lines = {
        day: Line(
            cells(day, own),
            [(abs(own["settled_cost"]), *(_COST if own["settled_cost"] > 0 else _INCOME))],
            "bold red" if day in short else "",
        )
        for day, own in figures.items()
    }
    screen.line()
    dispensable = [["settled_starts"], ["curtailed_mwh", "settled_curtailed_mwh"]]
    bar_table(
        screen, titles, list(with_gaps(lines, span, "day")), cells("total", sums), dispensable
    )
    screen.line()
    units = f"Money is in {currency}, and energy in MWh." if currency else "Energy is in MWh."
    screen.line((f"{_PLANNED_MEANS} {units}", "dim"))
    _warn_of_settled_shortfalls(screen, short)


def _warn_of_settled_shortfalls(screen: Screen, days: list[str]) -> None:
    if days:
        screen.bullet(
            f"{counted(len(days), 'day')} settled with a shortfall: {listed(days, 3)}", "red"
        )


def _figures(row: Row) -> Row:
    both = ("cost", "curtailed_mwh", "unserved_mwh")
    settled = {f"settled_{key}": row["settled"][key] for key in (*both, "starts", "total")}
    return {key: row[key] for key in both} | {k: v for k, v in settled.items() if v is not None}


def _risk_unit(summary: Row) -> str:
    is_reserve = summary["risk_model"] == "reserve"
    return "MWh; settled, of trips alone" if is_reserve else "index (exposure model)"
