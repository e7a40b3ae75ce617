"""A day's cost by part, and its curtailment by cause."""

from opsd.records import CAUSES, COST_PARTS, Plan, total
from opsd.report.choice import premium_advice
from opsd.report.clock import look_ahead_words
from opsd.report.figures import energy, fixed, money, money_decimals
from opsd.report.screen import Screen

_CAUSE_WORDS = {
    "unavoidable": ("unavoidable", "no valid schedule wastes less"),
    "for_cost": ("for cost", "the cheapest schedule curtails this too"),
    "for_risk": ("for risk", "added by choosing a safer schedule"),
}


def money_spent(plan: Plan) -> float:
    """The cost without the worth of water, which nobody pays or is paid."""
    return plan.total("cost") - plan.total("cost_water")


def show_cost(screen: Screen, plan: Plan) -> None:
    """The parts that are not zero: money first, and then water."""
    latest = plan.latest
    screen.heading("Cost", latest.currency)
    parts = {part: plan.total(f"cost_{part}") for part in COST_PARTS}
    shown = {part: cost for part, cost in parts.items() if abs(cost) >= 0.005}
    decimals, water = money_decimals(shown.values()), shown.pop("water", None)
    shown["spent" if water else "total"] = money_spent(plan)
    screen.paged_table([], [(part, [fixed(cost, decimals)]) for part, cost in shown.items()])
    if water:
        worth = f"{'Plus water used' if water > 0 else 'Less water stored'}, worth"
        cost = money(plan.total("cost"), latest.currency)
        screen.line(f"{worth} {fixed(abs(water), decimals)}, the cost is {cost}.")
    if latest.look_ahead:
        ahead = money(total(latest.look_ahead, "cost"), latest.currency)
        words = (
            f"The look-ahead of {look_ahead_words(latest)} costs {ahead} more; it is not in force."
        )
        screen.line((words, "dim"))


def show_curtailment(screen: Screen, plan: Plan) -> None:
    """By cause, with the rules that force it, and the way to curtail less where there is one."""
    if plan.total("curtailed_mwh") < 5e-4:
        if available := plan.total("available_mwh"):
            screen.heading("Curtailment")
            screen.line(f"None: all {energy(available)} MWh of wind and PV is used.")
        return
    screen.heading("Curtailment", "MWh")
    rows = [
        (_CAUSE_WORDS[cause][0], energy(plan.total(cause)), (_CAUSE_WORDS[cause][1], "dim"))
        for cause in CAUSES
    ]
    screen.table(["", "", ""], rows, (0, 2))
    curtailing = (
        part for part in plan.parts if total(plan.steps_of(part), "curtailed_mwh") >= 5e-4
    )
    if rules := dict.fromkeys(rule for part in curtailing for rule in part.curtailment_rules):
        screen.line(f"Forced by: {'; '.join(rules)}.", hang=2)
    if plan.total("for_risk") > 0.05:
        way_out = f"{premium_advice(plan.latest)}, or solve with --pick cheapest."
        if plan.latest.plant["risk_model"] == "exposure":
            way_out = (
                "The exposure index falls whenever a riskier source is turned down. To curtail"
                f' less, set model = "reserve" under [risk], {way_out}'
            )
        else:
            way_out = f"To curtail less, {way_out}"
        screen.bullet(way_out, "yellow")
