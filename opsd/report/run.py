"""The report of a day's schedule: the verdict first, then why."""

from __future__ import annotations

from collections import Counter
from datetime import datetime
from typing import TYPE_CHECKING

from opsd.outputs.changes import changes
from opsd.records import CAUSES, COST_PARTS, Plan, Revision
from opsd.report.changes import show_changes
from opsd.report.charts import Cloud, scatter
from opsd.report.context import DayContext
from opsd.report.figures import amount, energy, gap_percent, money, percent
from opsd.report.schedule import show_chart, show_schedule
from opsd.report.screen import Screen
from opsd.wording import counted, duration

if TYPE_CHECKING:
    from opsd.planning.workflow import Outcome

HIGH_PREMIUM = 0.10
_BULLETS_AT_THE_TOP = 2
_CAUSE_WORDS = {
    "unavoidable": ("unavoidable", "no valid schedule curtails less"),
    "for_cost": ("for cost", "the cheapest schedule curtails this too"),
    "for_risk": ("for risk", "added by choosing a safer schedule"),
}


def show_outcome(screen: Screen, outcome: Outcome, full: bool = False) -> None:
    """A solve, with what it changes in the schedule that was in force."""
    plan = Plan([outcome.revision])
    _verdict(screen, plan)
    if outcome.before is not None:
        show_changes(screen, changes(outcome.before, plan), plan.latest.currency, full=False)
    _details(screen, plan, full)


def show_plan(
    screen: Screen, plan: Plan, full: bool = False, context: DayContext | None = None
) -> None:
    """A day as it is on record."""
    _verdict(screen, plan)
    _details(screen, plan, full)


def _details(screen: Screen, plan: Plan, full: bool) -> None:
    show_chart(screen, plan)
    if len(plan.parts) == 1:
        _front(screen, plan.latest)
    show_schedule(screen, plan, full)
    _cost(screen, plan)
    _curtailment(screen, plan)
    _series(screen, plan.latest)
    _record(screen, plan)
    if warnings := [*_shortfalls(plan)[_BULLETS_AT_THE_TOP:], *_other_warnings(plan)]:
        screen.heading("Warnings")
        for warning in warnings:
            screen.bullet(warning, "yellow")
    screen.line()
    # A long report scrolls its head away, so the last line says it again.
    screen.line(_headline(plan), f"  {plan.latest.date}, {_revision_words(plan)}")


def _verdict(screen: Screen, plan: Plan) -> None:
    latest, first = plan.latest, plan.steps[0]
    start = f" from {first.time[11:16]}" if first.index else ""
    screen.line(
        (latest.site_name, "bold"), f"  {latest.date:%a %Y-%m-%d}{start}  {_revision_words(plan)}"
    )
    steps = f"{counted(len(plan.steps), 'step')} of {latest.step_minutes} min"
    screen.line(_headline(plan), f"  load {energy(plan.energy_mwh('load_mw'))} MWh in {steps}")
    shortfalls = _shortfalls(plan)
    for warning in shortfalls[:_BULLETS_AT_THE_TOP]:
        screen.bullet(warning, "red")
    if more := shortfalls[_BULLETS_AT_THE_TOP:]:
        screen.bullet(f"and {counted(len(more), 'more span')}; see Warnings", "red")
    curtailed, available = plan.total("curtailed_mwh"), plan.total("available_mwh")
    gap = max(part.gap for part in plan.parts)
    share = f"{percent(curtailed, available)} of the wind and PV on offer"
    proof = "proven: the most that an equally safe plan can save"
    for label, figure, note in (
        ("cost", money(plan.total("cost"), latest.currency), _premium_words(plan)),
        ("risk", amount(plan.total("risk")), _risk_words(latest)),
        ("curtailed", f"{energy(curtailed)} MWh", share if available else ""),
        ("gap", gap_percent(gap), proof if len(plan.parts) == 1 else "proven, worst revision"),
    ):
        screen.line(f"{label:<11}", (f"{figure:<14}", "bold"), (f"  {note}", "dim"), hang=27)
    warnings = _other_warnings(plan)
    if stand_ins := [series.name for series in latest.series if series.degraded]:
        screen.bullet(f"planned on a stand-in for {', '.join(stand_ins)}; see Warnings", "yellow")
        warnings = [warning for warning in warnings if not warning.startswith("series ")]
    if warnings:
        others = f" (and {len(warnings) - 1} more; see Warnings)" if warnings[1:] else ""
        screen.bullet(warnings[0] + others, "yellow")


def _headline(plan: Plan) -> tuple[str, str]:
    missed = [
        f"{energy(mwh)} MWh {word}"
        for word in ("unserved", "surplus")
        if (mwh := plan.energy_mwh(f"{word}_mw"))
    ]
    if not missed:
        return "LOAD MET", "bold green"
    return f"SHORTFALL: {', '.join(missed)}", "bold reverse red"


def _revision_words(plan: Plan) -> str:
    numbers = [part.number for part in plan.parts]
    if numbers == [None]:
        return "not recorded"
    return f"revision{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


def _shortfalls(plan: Plan) -> list[str]:
    """A revision's warnings begin with one for each of its shortfalls."""
    return [
        warning
        for part in plan.parts
        for stretch, warning in zip(part.shortfalls, part.warnings, strict=False)
        if stretch["first_step"] <= plan.steps_of(part)[-1].index
    ]


def _other_warnings(plan: Plan) -> list[str]:
    told = tuple(text for part in plan.parts for text in part.warnings[: len(part.shortfalls)])
    return [warning for warning in plan.warnings if not warning.endswith(told)]


def _premium_words(plan: Plan) -> str:
    latest, cheapest = plan.latest, plan.latest.front[0].cost
    if len(plan.parts) > 1 or latest.reason == "activate":
        return ""
    if latest.chosen == 0:
        return "the cheapest schedule found"
    return f"{percent(latest.cost - cheapest, cheapest)} above the cheapest, for less risk"


def _risk_words(revision: Revision) -> str:
    if revision.plant["risk_model"] == "reserve":
        return "MWh expected not served (reserve model)"
    return "exposure index"


def _front(screen: Screen, revision: Revision) -> None:
    front, currency = revision.front, revision.currency
    if revision.reason == "activate":
        return
    picker = "TOPSIS" if revision.picked_by == "topsis" else "the operator"
    screen.heading(
        "Front", f"risk up, cost{f' in {currency}' if currency else ''} across; O is the pick"
    )
    if len(front) == 1:
        screen.line("One point: no schedule was found that is safer than the cheapest.")
        return
    points = [(point.cost, point.risk) for point in front]
    scatter(
        screen, [Cloud("•", "cyan", points), Cloud("O", "bold reverse", [points[revision.chosen]])]
    )
    cheapest, safest = front[0], front[-1]
    extra, saved = revision.cost - cheapest.cost, cheapest.risk - revision.risk
    if revision.chosen:
        screen.line(
            f"The pick of {picker} costs {money(extra, currency)} ({percent(extra, cheapest.cost)})"
            f" above the cheapest, {money(cheapest.cost, currency)}, for {amount(saved)}"
            f" ({percent(saved, cheapest.risk)}) less risk."
        )
    else:
        screen.line(
            f"The pick of {picker} is the cheapest. The safest costs"
            f" {money(safest.cost - cheapest.cost, currency)} more, for"
            f" {amount(cheapest.risk - safest.risk)} less risk."
        )
    if extra > HIGH_PREMIUM * abs(cheapest.cost) and revision.picked_by == "topsis":
        screen.bullet(f"To pay less for safety, {_premium_advice(revision)}.", "yellow")
    origins = Counter(point.origin for point in front)
    screen.line(
        (
            f"{len(front)} points: {counted(origins['exact'], 'exact seed')},"
            f" {len(front) - origins['exact']} from the search"
            f" ({origins['blended']} blended, {origins['bred']} bred).",
            "dim",
        )
    )


def _premium_advice(revision: Revision) -> str:
    action = "set" if revision.settings["choice"]["max_premium_percent"] is None else "lower"
    return f"{action} max_premium_percent under [choice]"


def _cost(screen: Screen, plan: Plan) -> None:
    screen.heading("Cost", plan.latest.currency)
    parts = {part: plan.total(f"cost_{part}") for part in COST_PARTS}
    shown = {part: cost for part, cost in parts.items() if abs(cost) >= 0.005} | {
        "total": plan.total("cost")
    }
    screen.table(list(shown), [[money(cost) for cost in shown.values()]], words=())


def _curtailment(screen: Screen, plan: Plan) -> None:
    if plan.total("curtailed_mwh") < 5e-4:
        if plan.total("available_mwh"):
            screen.heading("Curtailment")
            screen.line(
                f"None: all {energy(plan.total('available_mwh'))} MWh of wind and PV is used."
            )
        return
    screen.heading("Curtailment", "MWh")
    rows = [
        (_CAUSE_WORDS[cause][0], energy(plan.total(cause)), (_CAUSE_WORDS[cause][1], "dim"))
        for cause in CAUSES
    ]
    screen.table(["", "", ""], rows, (0, 2))
    if plan.total("for_risk") > 0.05:
        way_out = f"{_premium_advice(plan.latest)}, or solve with --pick cheapest."
        if plan.latest.plant["risk_model"] == "exposure":
            way_out = (
                "The exposure index falls whenever a riskier source is turned down. To curtail"
                f' less, set model = "reserve" under [risk], {way_out}'
            )
        else:
            way_out = f"To curtail less, {way_out}"
        screen.bullet(way_out, "yellow")


def _series(screen: Screen, revision: Revision) -> None:
    if not revision.series:
        return
    made = datetime.fromisoformat(revision.created_at).timestamp()
    screen.heading("Forecasts", "age at the time of the solve")
    rows = []
    for series in revision.series:
        via = f"fallback {series.source}: " if series.source != series.name else ""
        if series.degraded and not via and not series.origin.startswith("cached"):
            via = "on a stand-in: "
        known = series.as_of is not None and series.as_of <= made + 3600
        age = duration(made - (series.as_of or 0)) if known else "-"
        rows.append((series.name, (via + series.origin, "yellow" if series.degraded else ""), age))
    screen.table(["series", "source", "age"], rows, (0, 1))


def _record(screen: Screen, plan: Plan) -> None:
    screen.heading("Record")
    for part in plan.parts:
        made = datetime.fromisoformat(part.created_at).astimezone(plan.zone)
        name = (
            f"Revision {part.number} from {part.steps[0].time[11:16]}" if part.number else "Dry run"
        )
        search = f", seed {part.seed}, {counted(part.generations, 'generation')}" * bool(
            part.generations
        )
        screen.line(
            f"{name}: {part.reason}, by {part.author} at {made:%Y-%m-%d %H:%M};"
            f" {part.method}{search}, {part.seconds:.2f} s; opsd {part.version}.",
            hang=2,
        )
        if part.note:
            screen.line(f"Note: {part.note}", indent=2, hang=2)
