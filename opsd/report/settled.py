"""A settled day: the plan made the day before, beside what then happened."""

from collections.abc import Callable, Iterator
from math import fsum

from opsd.records import Plan
from opsd.report.commitment import show_strips, unit_strips
from opsd.report.costs import money_spent
from opsd.report.figures import (
    clock_labels,
    decimals_for,
    energy_decimals,
    fixed,
    money,
    money_decimals,
)
from opsd.report.reserves import missed_rules
from opsd.report.schedule import rows_shown
from opsd.report.screen import Column, Screen
from opsd.store.settled import Settled

_Figure = tuple[str, Callable[[Plan], float], Callable[[list[float]], int]]
"""A row's label, its value in a plan, and the decimals that suit its values."""


def show_settled(screen: Screen, planned: Plan, settled: Settled, full: bool) -> None:
    """Totals, the units' running times and the steps, each as planned and as settled."""
    outcome = settled.day
    note = "planned on the actuals (foresight)" if settled.foresight else "planned a day ahead"
    screen.heading("Plan and outcome", f"{note}; settled on the actuals")
    rows = []
    for label, read, decimals_of in _figures(outcome, settled.value_of_lost_load_per_mwh):
        before, after = both = [read(planned), read(outcome)]
        decimals = decimals_of(both)
        change = fixed(after - before, decimals, "+")
        rows.append([label, fixed(before, decimals), fixed(after, decimals), change])
    screen.table(["", "planned", "settled", "change"], rows)
    if (value := settled.value_of_lost_load_per_mwh) is not None:
        price = money(value, outcome.latest.currency)
        screen.line(
            (f"The total is the cost, plus unserved energy and risk at {price} per MWh.", "dim")
        )
    if planned.latest.error_probabilities:
        screen.line(
            ("The planned risk includes forecast error; the settled is of trips alone.", "dim")
        )
    missed = [f"as settled, {words}" for words in missed_rules(outcome)[0]]
    for warning in (*missed, *(f"as settled, {text}" for text in settled.notes)):
        screen.bullet(warning, "yellow")
    by_name = {strip.label: strip for strip in unit_strips(planned, "planned")}
    pairs = [(by_name.get(strip.label), strip) for strip in unit_strips(outcome, "settled")]
    if pairs:
        screen.heading("Units, planned and settled")
        show_strips(screen, [strip for pair in pairs for strip in pair if strip], outcome)
    if len(planned.steps) == len(outcome.steps):
        _show_steps(screen, planned, outcome, full)


def _figures(outcome: Plan, value_per_mwh: float | None) -> Iterator[_Figure]:
    currency = outcome.latest.currency
    if value_per_mwh is not None:
        yield f"total {currency}", lambda plan: _total(plan, value_per_mwh), money_decimals
    yield f"cost {currency}", lambda plan: plan.total("cost"), money_decimals
    if outcome.reservoirs:
        yield "  money spent", money_spent, money_decimals
        yield "  worth of water used", lambda plan: plan.total("cost_water"), money_decimals
    if _imbalance(outcome):
        yield "  of the cost, imbalance", _imbalance, money_decimals
    yield "risk", lambda plan: plan.total("risk"), decimals_for
    yield "load MWh", lambda plan: plan.energy_mwh("load_mw"), energy_decimals
    yield "unserved MWh", lambda plan: plan.energy_mwh("unserved_mw"), energy_decimals
    if outcome.total("surplus_mw"):
        yield "over-generation MWh", lambda plan: plan.energy_mwh("surplus_mw"), energy_decimals
    yield "wind and PV available MWh", lambda plan: plan.total("available_mwh"), energy_decimals
    yield "curtailed MWh", lambda plan: plan.total("curtailed_mwh"), energy_decimals
    if any(source.committable for source in outcome.sources):
        yield "starts", lambda plan: plan.starts, lambda counts: 0


def _total(plan: Plan, value_per_mwh: float) -> float:
    return plan.total("cost") + value_per_mwh * (
        plan.energy_mwh("unserved_mw") + plan.total("risk")
    )


def _imbalance(plan: Plan) -> float:
    return fsum(step.figures.get("cost_imbalance", 0.0) for step in plan.steps)


def _show_steps(screen: Screen, planned: Plan, outcome: Plan, full: bool) -> None:
    rows, note = rows_shown(outcome, full)
    before, after = _by_step(planned), _by_step(outcome)
    titles = [title for title in after if any(before[title]) or any(after[title])]
    decimals = min(decimals_for(after["load"], 3), 4)
    columns: list[Column] = []
    for title in titles:
        left, right = ([fixed(one[title][t], decimals) for t in rows] for one in (before, after))
        width, style = max(map(len, right)), "bold red" if title == "UNSERVED" else ""
        cells = [(f"{a}>{b:>{width}}", style) for a, b in zip(left, right, strict=True)]
        columns.append((title, cells))
    screen.heading("Steps, planned > settled", "; ".join(filter(None, ("MW into the site", note))))
    screen.paged_table([("time", clock_labels([outcome.steps[t].time for t in rows]))], columns)


def _by_step(plan: Plan) -> dict[str, list[float]]:
    def summed(*kinds: str, figure: str = "power_mw") -> list[float]:
        names = [source.name for source in plan.sources if source.kind in kinds]
        return [
            fsum(getattr(step.sources[name], figure) for name in names if name in step.sources)
            for step in plan.steps
        ]

    return {
        "load": plan.column("load_mw"),
        "UNSERVED": plan.column("unserved_mw"),
        "wind and PV": summed("wind", "pv"),
        "other units": summed("hydro", "geothermal", "thermal"),
        "storage": summed("storage"),
        "storage MWh": summed("storage", figure="soc_mwh"),
        "grid": summed("grid"),
    }
