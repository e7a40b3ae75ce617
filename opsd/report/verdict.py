"""The head and the foot of a report: whether the schedule can be followed, and its main figures."""

import re
from collections.abc import Iterator

from opsd.planning.due import reserve_taken
from opsd.records import Outage, Plan, Step
from opsd.report.choice import premium_words
from opsd.report.clock import Clock, look_ahead_words
from opsd.report.context import DayContext
from opsd.report.costs import money_spent
from opsd.report.figures import amount, energy, fixed, gap_percent, money_decimals, percent
from opsd.report.reserves import missed_rules
from opsd.report.screen import Piece, Screen
from opsd.wording import counted, plain

_SHORTFALLS_AT_THE_HEAD = 2
_READINGS_AT_THE_HEAD = 4
_REVISIONS_NAMED = 4
_TOLERANCE_MW = 1e-6
_ALARM = "bold reverse red"
_ABOUT_A_READING = re.compile(r"\breadings?\b", re.IGNORECASE)
_ABOUT_A_RULE = "the security rule "
_ROUTINE = "the look-ahead uses the values of 24 hours earlier"
_LONG_WARNING = 130
_FIRST_CLAUSE = re.compile(r".{50,}?(?=[:;] )")


class Verdict:
    """What an operator must know of a schedule before any detail."""

    def __init__(self, plan: Plan, context: DayContext) -> None:
        self._plan, self._context, self._clock = plan, context, Clock(plan)
        self._shortfalls = _shortfalls(plan)
        self._missed, self._missed_ahead = missed_rules(plan)
        self._broken = {
            outage: steps
            for outage in context.outages
            if (steps := _steps_above(plan, outage, "power_mw"))
        }

    def show_head(self, screen: Screen) -> None:
        """The verdict, what stands against the schedule, and the day's figures."""
        plan, latest = self._plan, self._plan.latest
        start = f" from {self._clock.start(plan.steps[0].index)}" if plan.steps[0].index else ""
        day = f"{latest.date:%a %Y-%m-%d}{start}"
        screen.line((latest.site_name, "bold"), f"  {day}  {self._revision_words()}")
        steps = f"{counted(len(plan.steps), 'step')} of {latest.step_minutes} min"
        load = f"  load {energy(plan.energy_mwh('load_mw'))} MWh in {steps}"
        if screen.text(*self._headline(), load).cell_len <= screen.width:
            screen.line(*self._headline(), load)
        else:
            screen.line(*self._headline())
            screen.line(load.lstrip())
        for words, style in self._objections():
            screen.bullet(words, style)
        for warning in self._shortfalls[:_SHORTFALLS_AT_THE_HEAD]:
            screen.bullet(warning, "red")
        if more := self._shortfalls[_SHORTFALLS_AT_THE_HEAD:]:
            screen.bullet(f"and {counted(len(more), 'more period')}; see Warnings", "red")
        about_readings, others = self._warnings()
        for warning in (*self._missed, *about_readings):
            screen.bullet(warning, "yellow")
        if self._context.settled is None:
            _show_figures(screen, plan)
        if stand_ins := [series.name for series in latest.series if series.degraded]:
            screen.bullet(
                f"planned on a stand-in for {', '.join(stand_ins)}; see Warnings", "yellow"
            )
            others = [warning for warning in others if not warning.startswith("series ")]
        if others:
            _show_first_warning(screen, others)

    def show_foot(self, screen: Screen) -> None:
        """The other warnings, and the verdict again, since a long report scrolls its head away."""
        if warnings := [*self._shortfalls[_SHORTFALLS_AT_THE_HEAD:], *self._warnings()[1]]:
            screen.heading("Warnings")
            for warning in warnings:
                screen.bullet(warning, "yellow")
        screen.line()
        screen.line(*self._headline(), f"  {self._plan.latest.date}, {self._revision_words()}")

    def _headline(self) -> list[Piece]:
        plan, settled = self._plan, self._context.settled
        if settled is not None:
            return [
                ("AS PLANNED: ", "bold"),
                _balance(plan),
                ("; SETTLED: ", "bold"),
                _balance(settled.day),
            ]
        if not all(map(self._is_dealt_with, self._broken)):
            return [("BROKEN BY AN OUTAGE", _ALARM)]
        words, style = _balance(plan)
        if self._broken and style != _ALARM:
            last = max(steps[-1].index for steps in self._broken.values())
            words, style = f"OUTAGE BEFORE {self._clock.end(last)}, REPLANNED", "bold yellow"
        rules = [(", SECURITY RULE MISSED", "bold yellow")] if self._missed else []
        stale = [(", OUT OF DATE", "bold red")] if self._context.starts_wrong else []
        return [(words, style), *rules, *stale]

    def _is_dealt_with(self, outage: Outage) -> bool:
        """Whether a revision that allows for the outage follows every step that it broke."""
        latest = self._plan.latest
        return outage.id in latest.outage_ids and self._broken[outage][-1].index < latest.first_step

    def _objections(self) -> Iterator[tuple[str, str]]:
        """What has happened since the solve, each with its style."""
        plan, context = self._plan, self._context
        ahead = set() if context.superseded else {s.index for s in plan.remaining(context.now)}
        solve = f"; run `opsd solve --date {plan.latest.date}`"
        for outage in context.outages:
            state = f"is limited to {plain(outage.mw)} MW" if outage.mw else "is out"
            cause = f"{outage.name} {state} (outage {outage.id})"
            if steps := self._broken.get(outage):
                peak_mw = max(abs(step.sources[outage.name].power_mw) for step in steps)
                words = (
                    f"{cause}, but is scheduled for up to {plain(peak_mw)} MW from"
                    f" {self._clock.periods(step.index for step in steps)}"
                )
                style = "yellow" if self._is_dealt_with(outage) else "red"
                yield words + (solve if steps[-1].index in ahead else ""), style
            elif any(s.index in ahead for s in _steps_above(plan, outage, "available_mw")):
                effect = "so the schedule holds"
                if reserve_taken(plan, [outage], context.now):
                    effect = f"but the risk and reserve shown count on it{solve}"
                yield f"{cause}; it is idle, {effect}", "yellow"
        if context.starts_wrong:
            yield (
                f"the day before no longer ends in the state that this one starts from{solve}",
                "red",
            )

    def _warnings(self) -> tuple[list[str], list[str]]:
        """Those about readings, which stand at the head, and all others that are not told there."""
        plan = self._plan
        told = tuple(text for part in plan.parts for text in part.warnings[: len(part.shortfalls)])
        told += tuple(
            w for part in plan.parts for w in part.warnings if w.startswith(_ABOUT_A_RULE)
        )
        # One solve makes several revisions where a reading lies in its span.
        last_solve = [part for part in plan.parts if part.created_at == plan.latest.created_at]
        own = dict.fromkeys(warning for part in last_solve for warning in part.warnings)
        head = [w for w in own if _ABOUT_A_READING.search(w) and w not in told]
        del head[_READINGS_AT_THE_HEAD:]
        others = [w for w in plan.warnings if not w.endswith((*told, *head))]
        return head, [*self._missed_ahead, *_each_once(others)]

    def _revision_words(self) -> str:
        numbers = [part.number for part in self._plan.parts]
        if None in numbers:
            return "not recorded"
        if len(numbers) > _REVISIONS_NAMED:
            words = f"{len(numbers)} revisions, {numbers[0]} to {numbers[-1]}"
        else:
            words = f"revision{'s' if numbers[1:] else ''} {', '.join(map(str, numbers))}"
        return f"{words} (since replaced)" if self._context.superseded else words


def _balance(plan: Plan) -> tuple[str, str]:
    missed = []
    if unserved := plan.energy_mwh("unserved_mw"):
        missed.append(f"SHORTFALL: {energy(unserved)} MWh unserved")
    if surplus := plan.energy_mwh("surplus_mw"):
        missed.append(f"OVER-GENERATION: {energy(surplus)} MWh")
    return (", ".join(missed), _ALARM) if missed else ("LOAD MET", "bold green")


def _steps_above(plan: Plan, outage: Outage, figure: str) -> list[Step]:
    """The steps of an outage in which a figure of its source exceeds what the outage leaves."""
    return [
        step
        for step, own in zip(plan.steps, plan.of_source(outage.name), strict=True)
        if outage.touches(step.instant, step.instant + 60 * plan.latest.step_minutes)
        and abs(getattr(own, figure)) > outage.mw + _TOLERANCE_MW
    ]


def _shortfalls(plan: Plan) -> list[str]:
    """A revision's warnings begin with one for each of its shortfalls."""
    return [
        warning
        for part in plan.parts
        for period, warning in zip(part.shortfalls, part.warnings, strict=False)
        if period["first_step"] <= plan.steps_of(part)[-1].index
    ]


def _each_once(warnings: list[str]) -> list[str]:
    """A warning that several earlier revisions gave is told for the first of them."""
    first: dict[str, str] = {}
    for warning in warnings:
        first.setdefault(re.sub(r"^revision \d+: ", "", warning), warning)
    return list(first.values())


def _show_first_warning(screen: Screen, warnings: list[str]) -> None:
    """One that comes every day must not hide one that is news, nor take much room."""
    first = min(warnings, key=lambda warning: _ROUTINE in warning)
    rest = f" (and {len(warnings) - 1} more; see Warnings)" if warnings[1:] else ""
    if len(first) > _LONG_WARNING and (clause := _FIRST_CLAUSE.match(first)):
        first, rest = clause[0], rest or "; see Warnings"
    screen.bullet(first + rest, "yellow")


def _show_figures(screen: Screen, plan: Plan) -> None:
    latest = plan.latest
    for label, figure, note in _figures(plan):
        screen.line(f"{label:<11}", (f"{figure:<14}", "bold"), (f"  {note}", "dim"), hang=27)
    if latest.look_ahead:
        own = "the gap. It covers" if plan.parts[1:] else "the premium, front and gap. Those cover"
        words = (
            f"All figures are the day's, up to 24:00, except {own} a look-ahead of"
            f" {look_ahead_words(latest)} as well."
        )
        screen.line((words, "dim"))


def _figures(plan: Plan) -> Iterator[tuple[str, str, str]]:
    latest, currency = plan.latest, plan.latest.currency
    premium = premium_words(latest) if len(plan.parts) == 1 else ""
    cost, water = plan.total("cost"), plan.total("cost_water")

    def written(value: float) -> str:
        return f"{fixed(value, money_decimals([cost, water]))} {currency}".rstrip()

    yield "cost", written(cost), premium
    if abs(water) >= 0.005:
        yield "  money", written(money_spent(plan)), "what is spent"
        note = "the worth of water used" if water > 0 else "the worth of water stored; not income"
        yield "  water", written(water), note
    reserve = latest.plant["risk_model"] == "reserve"
    note = "MWh expected not served (reserve model)" if reserve else "exposure index"
    yield "risk", amount(plan.total("risk")), note
    curtailed, available = plan.total("curtailed_mwh"), plan.total("available_mwh")
    note = f"{percent(curtailed, available)} of the available wind and PV" if available else ""
    yield "curtailed", f"{energy(curtailed)} MWh", note
    note = "proven: the most that an equally safe plan can save"
    note = note if len(plan.parts) == 1 else "proven, worst revision"
    yield "gap", gap_percent(max(part.gap for part in plan.parts)), note
