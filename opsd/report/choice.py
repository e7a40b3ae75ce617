"""The front of cost against risk, and why one of its schedules was chosen."""

from collections import Counter

from opsd.records import Revision
from opsd.report.charts import Cloud, scatter
from opsd.report.clock import look_ahead_words
from opsd.report.figures import amount, money, percent
from opsd.report.screen import Screen
from opsd.wording import counted

HIGH_PREMIUM = 0.10


def show_choice(screen: Screen, revision: Revision) -> None:
    """The front, the rule of the choice, and what the choice costs above the cheapest."""
    if revision.reason == "activate":
        return
    front, currency = revision.front, revision.currency
    notes = []
    if len(front) > 1:
        notes.append(f"risk up, cost{f' in {currency}' if currency else ''} across; O is the pick")
    if revision.look_ahead:
        notes.append(f"the day and {look_ahead_words(revision)} more")
    screen.heading("Front", "; ".join(notes))
    if len(front) > 1:
        points = [(point.cost, point.risk) for point in front]
        pick = Cloud("O", "bold reverse", [points[revision.chosen]])
        scatter(screen, [Cloud("•", "cyan", points), pick])
    if rule := _price_words(revision):
        screen.line(rule)
    if not _has_front(revision):
        screen.line("No front was traced: with a price of risk, one schedule is enough.")
    elif len(front) == 1:
        screen.line("One point: no schedule was found that is safer than the cheapest.")
    else:
        _show_premium(screen, revision)


def premium_words(revision: Revision) -> str:
    """A remark on the cost: how it stands to the cheapest schedule's."""
    if revision.reason == "activate" or not _has_front(revision):
        return ""
    if revision.chosen == 0:
        return "the cheapest schedule found"
    cheapest, pick = revision.front[0].cost, revision.front[revision.chosen].cost
    return f"{percent(pick - cheapest, cheapest)} above the cheapest, for less risk"


def premium_advice(revision: Revision) -> str:
    """The key that bounds what safety may cost."""
    action = "set" if revision.settings["choice"]["max_premium_percent"] is None else "lower"
    return f"{action} max_premium_percent under [choice]"


def _has_front(revision: Revision) -> bool:
    """Whether the cheapest and the safest schedule were looked for."""
    if len(revision.front) > 1 or not _price_words(revision):
        return True
    return revision.kept_risk_price is None and revision.settings["solver"].get("whole_front", True)


def _price_words(revision: Revision) -> str:
    """The price of risk that made the choice; nothing if none did."""
    choice, currency = revision.settings["choice"], revision.currency
    if revision.picked_by != "topsis":
        return ""
    if revision.kept_risk_price is not None:
        unit = "MWh" if revision.plant["risk_model"] == "reserve" else "unit of the index"
        return (
            "This revision keeps the price of risk of the day's earlier choice,"
            f" {money(revision.kept_risk_price, currency)} per {unit}."
        )
    if not (value := choice.get("value_of_lost_load_per_mwh")):
        return ""
    pick = revision.front[revision.chosen]
    words = (
        f"Chosen in money, with lost load at {money(value, currency)} per MWh: a cost of"
        f" {money(pick.cost)} and a risk worth {money(value * pick.risk)} make"
        f" {money(pick.cost + value * pick.risk, currency)}."
    )
    if choice["cost_weight"] != choice["risk_weight"]:
        words += f" The two are weighted {choice['cost_weight']:g} to {choice['risk_weight']:g}."
    return words


def _show_premium(screen: Screen, revision: Revision) -> None:
    front, currency = revision.front, revision.currency
    cheapest, pick, safest = front[0], front[revision.chosen], front[-1]
    extra, saved = pick.cost - cheapest.cost, cheapest.risk - pick.risk
    subject = "The pick of TOPSIS" if revision.picked_by == "topsis" else "The operator's pick"
    subject = "The pick" if _price_words(revision) else subject
    if revision.chosen:
        screen.line(
            f"{subject} costs {money(extra, currency)} ({percent(extra, cheapest.cost)})"
            f" above the cheapest, {money(cheapest.cost, currency)}, for {amount(saved)}"
            f" ({percent(saved, cheapest.risk)}) less risk."
        )
    else:
        screen.line(
            f"{subject} is the cheapest. The safest costs"
            f" {money(safest.cost - cheapest.cost, currency)} more, for"
            f" {amount(cheapest.risk - safest.risk)} less risk."
        )
    if extra > HIGH_PREMIUM * abs(cheapest.cost) and revision.picked_by == "topsis":
        screen.bullet(f"To pay less for safety, {premium_advice(revision)}.", "yellow")
    origins = Counter(point.origin for point in front)
    words = (
        f"{len(front)} points: {counted(origins['exact'], 'exact seed')},"
        f" {len(front) - origins['exact']} from the search"
        f" ({origins['blended']} blended, {origins['bred']} bred)."
    )
    screen.line((words, "dim"))
