"""The schedules in force, a row a day."""

from opsd.report.charts import legend
from opsd.report.figures import decimals_for, fixed
from opsd.report.review.settled import show_settled_history
from opsd.report.review.span import Row, Span, energy_decimals, show_title, worst_of
from opsd.report.review.table import Line, bar_table, with_gaps
from opsd.report.screen import Screen
from opsd.wording import counted, listed


def show_history(screen: Screen, span: Span, currency: str) -> None:
    """A row a day, with a bar for its cost."""
    show_title(screen, "History", span)
    if not (rows := span.planned):
        return
    if any("settled" in row for row in rows):
        show_settled_history(screen, span, currency)
        return
    titles = {"date": ("date", ""), "revision": ("rev", ""), "status": ("status", "")}
    titles |= {"cost": ("cost", currency), "risk": ("risk", "")}
    energies = ["curtailed_mwh", "unserved_mwh"]
    if any(row["surplus_mwh"] for row in rows):
        energies.append("surplus_mwh")
    titles |= {key: (key.removesuffix("_mwh"), "MWh") for key in energies}
    decimals = {key: energy_decimals(max(row[key] for row in rows)) for key in energies}
    decimals["cost"] = 2 * (max(abs(row["cost"]) for row in rows) < 1000)
    decimals["risk"] = decimals_for((row["risk"] for row in rows), 3)

    def figures(row: Row) -> dict[str, str]:
        return {key: fixed(row[key], places) for key, places in decimals.items()}

    def line(row: Row) -> Line:
        status, style = ("ok", "") if row["whole_day"] else ("part day", "yellow")
        if row["status"] == "shortfall":
            status, style = "shortfall", "bold red"
        cells = {"date": row["date"], "revision": str(row["revision"]), "status": status}
        look = ("█", "blue") if row["cost"] > 0 else ("░", "green")
        return Line(cells | figures(row), [(abs(row["cost"]), *look)], style)

    total = {"date": "total"} | figures({key: sum(row[key] for row in rows) for key in decimals})
    lines = with_gaps({row["date"]: line(row) for row in rows}, span, "day")
    screen.line()
    bar_table(screen, titles, list(lines), total, [["revision"], ["risk"]])
    income = [("income", "░", "green")] if any(row["cost"] < 0 for row in rows) else []
    legend(screen, [("cost", "█", "blue"), *income])
    if len(rows) > 1:
        screen.line()
        for label, key in (("Dearest", "cost"), ("Most curtailed", "curtailed_mwh")):
            worst = [f"{r['date']} ({fixed(r[key], decimals[key])})" for r in worst_of(rows, key)]
            if worst:
                screen.line((f"{label}: ", "bold"), ", ".join(worst), hang=2)
    if short := [row["date"] for row in rows if row["status"] == "shortfall"]:
        screen.bullet(f"{counted(len(short), 'day')} with a shortfall: {listed(short, 3)}", "red")
