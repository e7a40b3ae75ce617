"""What a schedule holds back: spinning reserve under the security rules, and water."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from math import fsum
from typing import Any

from opsd.records import Plan, ReservoirStart, Step
from opsd.report.clock import Clock
from opsd.report.figures import decimals_for, energy, fixed
from opsd.report.screen import Column, Piece, Screen
from opsd.wording import counted, plain

_TOLERANCE = 1e-4
_NOTICEABLE_MWH = 0.05
_COLUMN_WIDTH = 8
_RULE_NAMES = {
    "reserve": "the spinning reserve",
    "n_minus_1": "the N-1 rule (n_minus_1)",
    "max_wind_pv_percent": "the limit on wind and PV (max_wind_pv_percent)",
    "min_units_on": "the number of units on (min_units_on)",
}


def missed_rules(plan: Plan) -> tuple[list[str], list[str]]:
    """A sentence for each security rule missed in the steps in force; and in the look-ahead."""
    in_force = [(part.missed_rules, plan.steps_of(part)) for part in plan.parts]
    ahead = _missed([(plan.latest.missed_rules, plan.latest.look_ahead)], Clock(plan))
    return list(_missed(in_force, Clock(plan))), [f"in the look-ahead, {words}" for words in ahead]


def _missed(
    parts: Sequence[tuple[list[dict[str, Any]], list[Step]]], clock: Clock
) -> Iterator[str]:
    peaks: defaultdict[str, dict[int, float]] = defaultdict(dict)
    for periods, steps in parts:
        for period in periods:
            for step in steps:
                if period["first_step"] <= step.index <= period["last_step"]:
                    peak_mw = period["peak_mw"]
                    if period["rule"] in ("reserve", "n_minus_1"):
                        # The period's own peak may lie in steps that are not in force.
                        peak_mw = min(peak_mw, -_spare_mw(step))
                    peaks[period["rule"]][step.index] = peak_mw
    for rule, by_step in peaks.items():
        peak = max(by_step.values())
        size = counted(round(peak), "unit") if rule == "min_units_on" else f"{plain(peak)} MW"
        name = _RULE_NAMES.get(rule, rule)
        yield f"{name} is missed by up to {size} from {clock.periods(by_step)}"


def show_security(screen: Screen, plan: Plan) -> None:
    """The reserve held against the reserve asked, and the rules of the site."""
    rules = list(_rule_words(plan))
    if not rules:
        return
    blocks, clock = _blocks(screen, plan.steps), Clock(plan)
    tightest = [min(block, key=lambda step: round(_spare_mw(step), 6)) for block in blocks]
    asked = any(plan.column("reserve_asked_mw"))
    thinned = len(blocks) < len(plan.steps)
    screen.heading("Reserve", "MW; the tightest step of each part of the day" if thinned else "MW")
    decimals = decimals_for((step.figures["reserve_held_mw"] for step in tightest), 3)
    columns: list[Column] = []
    for step in tightest:
        style = "bold red" if _spare_mw(step) < -_TOLERANCE else ""
        cells: list[Piece] = [(fixed(step.figures["reserve_held_mw"], decimals), style)]
        if asked:
            cells.append(fixed(step.figures["reserve_asked_mw"], decimals))
        columns.append((clock.start(step.index), cells))
    screen.paged_table([("at", ["held", "asked"] if asked else ["held"])], columns)
    missed = missed_rules(plan)[0]
    screen.line(f"Rules{'' if missed else ', all kept'}: {'; '.join(rules)}.", hang=2)
    for words in missed:
        screen.bullet(words, "yellow")


def _rule_words(plan: Plan) -> Iterator[str]:
    rules = plan.latest.plant.get("security") or {}
    reserve = []
    if fixed_mw := max(plan.column("reserve_mw")):
        varies = min(plan.column("reserve_mw")) < fixed_mw
        reserve.append(f"{'up to ' if varies else ''}{plain(fixed_mw)} MW")
    for key, of in (
        ("reserve_load_percent", "the load"),
        ("reserve_wind_pv_percent", "wind and PV"),
    ):
        if rules.get(key):
            reserve.append(f"{rules[key]:g} % of {of}")
    if reserve:
        yield f"spinning reserve of {' + '.join(reserve)}"
    if rules.get("n_minus_1"):
        yield "cover for the loss of any one source (N-1)"
    if rules.get("min_units_on"):
        yield f"at least {counted(rules['min_units_on'], 'unit')} on"
    if rules.get("max_wind_pv_percent") is not None:
        yield f"wind and PV at most {rules['max_wind_pv_percent']:g} % of the load"


def show_reservoirs(screen: Screen, plan: Plan) -> None:
    """Each reservoir's level through the day, and what flows in, is used and is spilled."""
    if not plan.reservoirs:
        return
    screen.heading("Reservoirs", "level in MWh of electricity")
    clock, ends = Clock(plan), [block[-1] for block in _blocks(screen, plan.steps)]
    decimals = decimals_for(one.max_mwh for one in plan.reservoirs)
    first = [fixed(one.initial_mwh, decimals) for one in plan.reservoirs]
    columns: list[Column] = [(clock.start(plan.steps[0].index), first)]
    for step in ends:
        own = (step.reservoirs.get(one.name) for one in plan.reservoirs)
        levels = [fixed(one.level_mwh, decimals) if one else "-" for one in own]
        columns.append((clock.end(step.index), levels))
    names = [screen.cut(one.name, screen.width // 4) for one in plan.reservoirs]
    screen.paged_table([("at", names)], columns)
    for reservoir in plan.reservoirs:
        screen.line(*_water_words(plan, reservoir, clock), hang=2)


def _water_words(plan: Plan, reservoir: ReservoirStart, clock: Clock) -> Iterator[Piece]:
    own = {
        s.index: s.reservoirs[reservoir.name] for s in plan.steps if reservoir.name in s.reservoirs
    }
    inflow_mwh = fsum(step.inflow_mw for step in own.values()) * plan.step_hours
    units = {
        unit["name"]
        for part in plan.parts
        for unit in part.plant["units"]
        if unit.get("reservoir") == reservoir.name
    }
    used_mwh = fsum(s.power_mw for name in units for s in plan.of_source(name)) * plan.step_hours
    yield (
        f"{reservoir.name} ({plain(reservoir.floor_mwh)} to {plain(reservoir.max_mwh)} MWh):"
        f" {energy(inflow_mwh)} MWh flows in, {energy(used_mwh)} is used, "
    )
    if spills := {
        index: step.spill_mwh for index, step in own.items() if step.spill_mwh > _TOLERANCE
    }:
        yield f"{energy(fsum(spills.values()))} is spilled from {clock.periods(spills)}.", "yellow"
    else:
        yield "none is spilled."
    for part in plan.parts[1:]:
        start = next((one for one in part.reservoirs if one.name == reservoir.name), None)
        before = own.get(part.first_step - 1)
        if start and before and abs(start.initial_mwh - before.level_mwh) > _NOTICEABLE_MWH:
            yield (
                f" At {clock.start(part.first_step)} its level was corrected from"
                f" {energy(before.level_mwh)} to {energy(start.initial_mwh)}."
            )


def _spare_mw(step: Step) -> float:
    return step.figures["reserve_held_mw"] - step.figures["reserve_asked_mw"]


def _blocks(screen: Screen, steps: Sequence[Step]) -> list[Sequence[Step]]:
    """The steps in parts that start at full hours, no more than one line has columns for."""
    room = max((screen.width - 16) // _COLUMN_WIDTH, 1)
    if len(steps) <= room:
        return [[step] for step in steps]

    def parts(hours: int) -> list[Sequence[Step]]:
        return [list(own) for _, own in groupby(steps, lambda s: int(s.time[11:13]) // hours)]

    return next(found for found in map(parts, (1, 2, 3, 4, 6, 12, 24)) if len(found) <= room)
