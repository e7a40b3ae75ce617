"""Backtests, comparisons and replays."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from opsd.analysis.compare import compared_figures
from opsd.records import CAUSES, Plan, Revision, total
from opsd.report.charts import Cloud, legend, scatter
from opsd.report.clock import look_ahead_words
from opsd.report.figures import (
    amount,
    decimals_for,
    energy,
    fixed,
    gap_percent,
    money,
    money_decimals,
    percent,
)
from opsd.report.review.curtailment import advise_on_risk
from opsd.report.screen import Screen
from opsd.wording import counted, listed

if TYPE_CHECKING:
    from opsd.analysis.replay import Replay

Summary = dict[str, Any]
Front = list[tuple[float, float]]
_RISK_UNITS = {"exposure": "index (exposure model)", "reserve": "MWh expected not served"}
_CHART_ROWS = 12
_NOTICEABLE_MWH = 1e-3
_ROUNDING = 1e-6


def show_backtest(screen: Screen, name: str, currency: str, summary: Summary) -> None:
    """A span's totals."""
    missing, curtailed = summary["missing_days"], summary["curtailment"]
    screen.line(
        (name, "bold"),
        f"  backtest {summary['since']} to {summary['until']}  {counted(summary['days'], 'day')}",
        (f", {missing:,} missing" if missing else "", "bold red"),
        hang=2,
    )
    short = summary["shortfall_days"]
    offered = f"{percent(curtailed['rate'], 1)} of {energy(curtailed['available_mwh'])} on offer"
    rows = [
        ["cost", money(summary["cost"]), currency],
        ["risk", amount(summary["risk"]), _RISK_UNITS[summary["risk_model"]]],
        ["curtailed", energy(curtailed["curtailed_mwh"]), f"MWh, {offered}"],
        *([f"  {cause.replace('_', ' ')}", energy(curtailed[cause]), "MWh"] for cause in CAUSES),
        ["shortfalls", counted(len(short), "day"), ""],
        ["worst gap", gap_percent(summary["worst_gap"]), "proven"],
    ]
    screen.table(["", "", ""], rows, (0, 2))
    if short:
        screen.bullet(
            f"{energy(summary['unserved_mwh'])} MWh unserved and {energy(summary['surplus_mwh'])}"
            f" MWh of surplus, on {listed(short, 4)}",
            "red",
        )
    _warn_of_fallbacks(screen, summary["fallback_days"])
    advise_on_risk(screen, curtailed)


def show_day_comparison(screen: Screen, name: str, runs: dict[str, Revision]) -> None:
    """Both fronts on one chart, and both picks side by side."""
    kept = runs["with"]
    screen.line((kept.site_name, "bold"), f"  {kept.date}  with and without {name}", hang=2)
    summaries = {case: _day_summary(run) for case, run in runs.items()}
    kinds = {source.name: source.kind for source in kept.sources}
    ahead = look_ahead_words(kept) if kept.look_ahead else ""
    title = f"Fronts, of the day and {ahead} more" if ahead else "Fronts"
    _comparison(screen, name, kept.currency, summaries, kinds, title)
    if ahead:
        words = f"The front's rows include the look-ahead of {ahead}. The others are the day's."
        screen.line((words, "dim"))
    for warning in dict.fromkeys(text for run in runs.values() for text in run.warnings):
        cases = [case for case, run in runs.items() if warning in run.warnings]
        screen.bullet(warning if cases[1:] else f"{cases[0]} {name}: {warning}", "yellow")


def show_span_comparison(
    screen: Screen,
    site_name: str,
    name: str,
    currency: str,
    summaries: dict[str, Summary],
    kinds: dict[str, str],
) -> None:
    """Two backtests side by side, with the sums of their days' fronts."""
    kept = summaries["with"]
    span = f"{kept['since']} to {kept['until']}"
    screen.line((site_name, "bold"), f"  {span}  with and without {name}", hang=2)
    _comparison(screen, name, currency, summaries, kinds, "Fronts, summed over the days")
    if kept.get("front_is_estimated"):
        words = "The fronts are estimates: each run's front has been scaled to its day alone."
        screen.line((words, "dim"))
    _warn_of_fallbacks(screen, sorted({d for s in summaries.values() for d in s["fallback_days"]}))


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
    if found.best_cost is None:
        return
    rows = [
        ["stored", money(total(revision.horizon, "cost")), amount(total(revision.horizon, "risk"))],
        ["its stored bound", money(revision.cost_bound), ""],
        ["cheapest as safe", money(found.best_cost), ""],
    ]
    if found.cost_again is not None and found.risk_again is not None:
        rows.append(["solved again", money(found.cost_again), amount(found.risk_again)])
    screen.table(["", "cost", "risk"], rows)
    if revision.look_ahead:
        words = (
            f"These include the look-ahead of {look_ahead_words(revision)}. Up to 24:00 the stored"
            f" schedule costs {money(revision.cost, revision.currency)}."
        )
        screen.line((words, "dim"))
    if found.failure_again:
        screen.bullet(f"solving again gave no schedule: {found.failure_again}", "yellow")
    else:
        which = "the same" if found.same_schedule else "another"
        screen.line(f"Solving again gives {which} schedule.")


def _warn_of_fallbacks(screen: Screen, days: list[str]) -> None:
    if days:
        planned = f"{counted(len(days), 'day')} planned on a fallback for a series that failed"
        screen.bullet(f"{planned}: {listed(days, 3)}", "yellow")


def _day_summary(run: Revision) -> Summary:
    plan = Plan([run])
    return {
        "cost": run.cost,
        **compared_figures(run),
        "risk": run.risk,
        "front": [point._asdict() for point in run.front],
        "pick": run.front[run.chosen]._asdict(),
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


def _comparison(
    screen: Screen,
    name: str,
    currency: str,
    summaries: dict[str, Summary],
    kinds: dict[str, str],
    chart_title: str,
) -> None:
    kept, dropped = summaries["with"], summaries["without"]
    fronts = {
        case: [(point["cost"], point["risk"]) for point in summary["front"]]
        for case, summary in summaries.items()
    }
    screen.line(("With it  ", "bold"), _changes(kept, dropped, currency), hang=9)
    if any(abs(kept[k] - dropped[k]) > _NOTICEABLE_MWH for k in ("unserved_mwh", "surplus_mwh")):
        screen.bullet(
            "The two do not meet the same load, and a shortfall is no part of the cost, so their"
            " costs are not like for like.",
            "red",
        )
    elif kept["missed_rule_hours"] != dropped["missed_rule_hours"]:
        screen.bullet(
            "The two do not keep the same security rules, so their costs are not like for like.",
            "yellow",
        )
    else:
        screen.line(("Fronts   ", "bold"), _dominance(fronts["with"], fronts["without"]), hang=9)
    screen.heading(chart_title, f"risk up, cost{f' in {currency}' if currency else ''} across")
    drawn = {case: _joined_up(front) if "days" in kept else front for case, front in fronts.items()}
    picks = {case: summary.get("pick", summary) for case, summary in summaries.items()}
    marks = {case: [(pick["cost"], pick["risk"])] for case, pick in picks.items()}
    clouds = {
        "without it": Cloud("x", "red", drawn["without"]),
        f"with {name}": Cloud("•", "cyan", drawn["with"]),
        "picked without": Cloud("X", "bold reverse red", marks["without"]),
        "picked with": Cloud("O", "bold reverse cyan", marks["with"]),
    }
    hidden = scatter(screen, list(clouds.values()), height=_CHART_ROWS)
    entries = [(label, cloud.glyph, cloud.style) for label, cloud in clouds.items()]
    legend(screen, [entries[1], entries[3], entries[0], entries[2]])
    if hidden:
        screen.line(("Where they overlap, the marks with it cover those without.", "dim"), indent=4)
    screen.line()
    _side_by_side(screen, currency, [dropped, kept], kinds)


def _changes(kept: Summary, dropped: Summary, currency: str) -> str:
    def change(key: str, write: Callable[[float], str]) -> str:
        by = kept[key] - dropped[key]
        if abs(by) <= _ROUNDING * max(abs(dropped[key]), 1):
            return f"the same {key}"
        share = f" ({percent(abs(by), dropped[key])})" if abs(dropped[key]) > _ROUNDING else ""
        return f"{write(abs(by))} {'more' if by > 0 else 'less'} {key}{share}"

    words = f"{change('cost', lambda by: money(by, currency))}, {change('risk', amount)}"
    if abs(water := kept["water_cost"] - dropped["water_cost"]) < 0.005:
        return words
    spent = money(kept["cost"] - dropped["cost"] - water, currency, "+")
    return f"{words}. The money spent changes by {spent}; the rest is the worth of water."


def _dominance(kept: Front, dropped: Front) -> str:
    def matches(better: Front, worse: Front) -> bool:
        # Both are by rising cost, so the last point that is cheap enough is the safest of those.
        at = -1
        for cost, risk in worse:
            while better[at + 1 : at + 2] and better[at + 1][0] <= cost + _ROUNDING * abs(cost):
                at += 1
            if at < 0 or better[at][1] > risk + _ROUNDING:
                return False
        return True

    return {
        (True, True): "the same with it and without",
        (True, False): "the one with it dominates: it matches or beats every point without",
        (False, True): "the one without it dominates: it matches or beats every point with",
        (False, False): "neither dominates the other at every point found",
    }[matches(kept, dropped), matches(dropped, kept)]


def _joined_up(front: Front) -> Front:
    """A summed front keeps only its corners, which would draw as a few dots."""
    (first_cost, first_risk), (last_cost, last_risk) = front[0], front[-1]
    points = [front[0]]
    for (cost, risk), (next_cost, next_risk) in pairwise(front):
        across = (next_cost - cost) / ((last_cost - first_cost) or 1)
        dots = 1 + int(200 * max(across, (risk - next_risk) / ((first_risk - last_risk) or 1)))
        shares = (n / dots for n in range(1, dots + 1))
        points += [(cost + s * (next_cost - cost), risk + s * (next_risk - risk)) for s in shares]
    return points


def _side_by_side(
    screen: Screen, currency: str, cases: list[Summary], kinds: dict[str, str]
) -> None:
    rows = []

    def add(label: str, values: list[float], decimals: int) -> None:
        change = values[1] - values[0]
        share = percent(change, values[0], "+") if round(values[0], decimals) else "-"
        figures = [fixed(value, decimals) for value in values]
        rows.append([label, *figures, fixed(change, decimals, "+"), share])

    def of_kinds(wanted: tuple[str, ...], figure: str) -> list[float]:
        units = [case["curtailment_by_unit"].items() for case in cases]
        return [sum(row[figure] for unit, row in own if kinds[unit] in wanted) for own in units]

    cents = money_decimals(case["cost"] for case in cases)
    risk_decimals = decimals_for(case["risk"] for case in cases)
    add(f"cost {currency}".strip(), [case["cost"] for case in cases], cents)
    if any(fixed_costs := [case["fixed_cost"] for case in cases]):
        add("  of that fixed", fixed_costs, cents)
    if any(water := [case["water_cost"] for case in cases]):
        add("  money spent", [case["cost"] - case["water_cost"] for case in cases], cents)
        add("  worth of water used", water, cents)
    add("risk", [case["risk"] for case in cases], risk_decimals)
    if "total" in cases[0]:
        add("cost + lost load and risk", [case["total"] for case in cases], cents)
    if any(starts := [case["starts"] for case in cases]):
        add("starts", starts, 0)
    if any(hours := [case["missed_rule_hours"] for case in cases]):
        add("hours with a rule missed", hours, 2 if any(h % 1 for h in hours) else 0)
    small_site = max(of_kinds(("wind", "pv"), "available_mwh")) < 10
    for label, wanted in (("wind", ("wind",)), ("PV", ("pv",)), ("both", ("wind", "pv"))):
        spilled, offered = (of_kinds(wanted, key) for key in ("curtailed_mwh", "available_mwh"))
        adds_nothing = label == "both" and max(spilled) < _NOTICEABLE_MWH
        if set(wanted) <= set(kinds.values()) and not adds_nothing:
            add(f"{label} curtailed MWh", spilled, 3 if small_site else 1)
            rows.append(["  of what was on offer", *map(percent, spilled, offered), "", ""])
    for figure in ("unserved", "surplus"):
        if any(values := [case[f"{figure}_mwh"] for case in cases]):
            add(f"{figure} MWh", values, 3 if max(values) < 10 else 1)
    add("front: least cost", [case["front"][0]["cost"] for case in cases], cents)
    add("front: least risk", [case["front"][-1]["risk"] for case in cases], risk_decimals)
    screen.table(["", "without", "with", "change", ""], rows)
