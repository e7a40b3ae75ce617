"""Backtests, comparisons and replays."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from opsd.records import CAUSES, Plan, Revision
from opsd.report.charts import Cloud, legend, scatter
from opsd.report.figures import amount, energy, gap_percent, money, percent
from opsd.report.screen import Screen
from opsd.wording import counted, listed

if TYPE_CHECKING:
    from opsd.replay import Replay

Summary = dict[str, Any]


def show_backtest(screen: Screen, name: str, currency: str, summary: Summary) -> None:
    """A span's totals."""
    missing, curtailed = summary["missing_days"], summary["curtailment"]
    screen.line(
        (name, "bold"),
        f"  backtest {summary['since']} to {summary['until']}  {counted(summary['days'], 'day')}",
        (f", {missing} missing" if missing else "", "bold red"),
    )
    if not summary["days"]:
        return
    short = summary["shortfall_days"]
    missed = (
        f"{energy(summary['unserved_mwh'])} MWh unserved, {energy(summary['surplus_mwh'])} surplus"
    )
    rows = [
        ["cost", money(summary["cost"]), currency],
        ["risk", amount(summary["risk"]), ""],
        [
            "curtailed",
            energy(curtailed["curtailed_mwh"]),
            f"MWh, {percent(curtailed['rate'], 1)} of {energy(curtailed['available_mwh'])}",
        ],
        *([f"  {cause.replace('_', ' ')}", energy(curtailed[cause]), "MWh"] for cause in CAUSES),
        [
            "shortfalls",
            counted(len(short), "day"),
            f"{missed}: {listed(short, 4)}" if short else "",
        ],
        ["worst gap", gap_percent(summary["worst_gap"]), "proven"],
    ]
    screen.table(["", "", ""], rows, (0, 2))


def show_day_comparison(screen: Screen, name: str, runs: dict[str, Revision]) -> None:
    """Both fronts on one chart, and both picks side by side."""
    kept, dropped = runs["with"], runs["without"]
    screen.line((kept.site_name, "bold"), f"  {kept.date}  with and without {name}")
    screen.heading("Fronts", f"risk up, cost across {kept.currency}".strip())
    fronts = {case: [(p.cost, p.risk) for p in run.front] for case, run in runs.items()}
    clouds = {
        f"without {name}": Cloud("x", "red", fronts["without"]),
        f"with {name}": Cloud("•", "cyan", fronts["with"]),
        "its pick": Cloud("X", "bold reverse red", [(dropped.cost, dropped.risk)]),
        "its pick ": Cloud("O", "bold reverse cyan", [(kept.cost, kept.risk)]),
    }
    scatter(screen, list(clouds.values()), height=14)
    entries = [(label.strip(), cloud.glyph, cloud.style) for label, cloud in clouds.items()]
    legend(screen, [entries[1], entries[3], entries[0], entries[2]])
    summaries = {case: _day_summary(run) for case, run in runs.items()}
    kinds = {source.name: source.kind for source in kept.sources}
    _side_by_side(screen, name, kept.currency, summaries, kinds)
    screen.line()
    if _dominates(fronts["with"], fronts["without"]):
        screen.line(f"The front with {name} dominates: each point without it is matched or beaten.")
    elif _dominates(fronts["without"], fronts["with"]):
        screen.line(f"The front without {name} dominates: each point with it is matched or beaten.")
    else:
        screen.line("Neither front dominates the other.")
    _caveat(screen, summaries)
    for case, run in runs.items():
        for warning in run.warnings:
            screen.bullet(f"{case}: {warning}", "yellow")


def show_span_comparison(
    screen: Screen, name: str, currency: str, summaries: dict[str, Summary], kinds: dict[str, str]
) -> None:
    """Two backtests side by side."""
    kept = summaries["with"]
    screen.line((f"With and without {name}", "bold"), f"  {kept['since']} to {kept['until']}")
    _side_by_side(screen, name, currency, summaries, kinds)
    _caveat(screen, summaries)


def show_replay(screen: Screen, revision: Revision, found: Replay) -> None:
    """The verdict, and the figures behind it."""
    screen.line(
        (revision.site_name, "bold"), f"  {revision.date}  replay of revision {revision.number}"
    )
    if found.faults:
        screen.line(("FAILED", "bold reverse red"), "  the stored schedule")
        for fault in found.faults:
            screen.bullet(fault, "red")
    else:
        screen.line(("VALID", "bold green"), "  it keeps every stored limit, and its gap holds")
    if found.best_cost is None or found.cost_again is None or found.risk_again is None:
        return
    rows = [
        ["stored", money(revision.cost), amount(revision.risk)],
        ["stored bound", money(revision.cost_bound), ""],
        ["cheapest as safe", money(found.best_cost), ""],
        ["solved again", money(found.cost_again), amount(found.risk_again)],
    ]
    screen.table(["", "cost", "risk"], rows)
    screen.line(f"Solving again gives {'the same' if found.same_schedule else 'another'} schedule.")


def _day_summary(run: Revision) -> Summary:
    plan = Plan([run])
    return {
        "cost": run.cost,
        "risk": run.risk,
        "cheapest": run.front[0].cost,
        "safest": run.front[-1].risk,
        "unserved_mwh": plan.energy_mwh("unserved_mw"),
        "surplus_mwh": plan.energy_mwh("surplus_mw"),
        "curtailment_by_unit": {
            source.name: {
                "curtailed_mwh": sum(step.curtailed_mwh or 0 for step in steps),
                "available_mwh": sum(step.available_mw for step in steps) * plan.step_hours,
            }
            for source in run.sources
            for steps in [plan.of_source(source.name)]
        },
    }


def _side_by_side(
    screen: Screen, name: str, currency: str, summaries: dict[str, Summary], kinds: dict[str, str]
) -> None:
    cases = [summaries["without"], summaries["with"]]
    rows = []

    def add(label: str, values: list[float], write: Callable[..., str]) -> None:
        change = values[1] - values[0]
        share = percent(change, values[0], "+") if abs(values[0]) > 1e-3 else "-"
        rows.append([label, *map(write, values), write(change, sign="+"), share])

    def of_kind(kind: str, figure: str) -> list[float]:
        units = [case["curtailment_by_unit"].items() for case in cases]
        return [sum(row[figure] for unit, row in own if kinds.get(unit) == kind) for own in units]

    add(f"cost {currency}".strip(), [case["cost"] for case in cases], money)
    add("risk", [case["risk"] for case in cases], amount)
    for kind, label in (("wind", "wind"), ("pv", "PV")):
        if kind in kinds.values():
            spilled, offered = of_kind(kind, "curtailed_mwh"), of_kind(kind, "available_mwh")
            add(f"{label} curtailed MWh", spilled, energy)
            rows.append(["  of what was on offer", *map(percent, spilled, offered), "", ""])
    for figure in ("unserved", "surplus"):
        if any(values := [case[f"{figure}_mwh"] for case in cases]):
            add(f"{figure} MWh", values, energy)
    if "cheapest" in cases[0]:
        add("cheapest point's cost", [case["cheapest"] for case in cases], money)
        add("safest point's risk", [case["safest"] for case in cases], amount)
    screen.heading("The schedules picked", f"the change is what {name} brings")
    screen.table(["", "without", "with", "change", ""], rows)


def _caveat(screen: Screen, summaries: dict[str, Summary]) -> None:
    kept, dropped = summaries["with"], summaries["without"]
    if any(abs(kept[key] - dropped[key]) > 1e-3 for key in ("unserved_mwh", "surplus_mwh")):
        screen.bullet(
            "The two do not meet the same load, and a shortfall has no price here, so their costs"
            " are not like for like.",
            "red",
        )


def _dominates(better: list[tuple[float, float]], worse: list[tuple[float, float]]) -> bool:
    return all(any(c <= cost and r <= risk + 1e-9 for c, r in better) for cost, risk in worse)
