"""The report of a day's schedule: the verdict first, then what to do, then why."""

from __future__ import annotations

from datetime import datetime
from itertools import groupby
from typing import TYPE_CHECKING

from opsd.outputs.changes import changes
from opsd.records import Plan, Revision
from opsd.report.changes import show_changes
from opsd.report.choice import show_choice
from opsd.report.commitment import show_commitment
from opsd.report.context import DayContext
from opsd.report.costs import show_cost, show_curtailment
from opsd.report.forecasts import show_forecasts
from opsd.report.reserves import show_reservoirs, show_security
from opsd.report.schedule import show_chart, show_schedule
from opsd.report.screen import Screen
from opsd.report.settled import show_settled
from opsd.report.verdict import Verdict
from opsd.wording import counted

if TYPE_CHECKING:
    from opsd.planning.workflow import Outcome

_MOST_RECORDS = 5


def show_outcome(screen: Screen, outcome: Outcome, full: bool = False) -> None:
    """A solve, with what it changes in the schedule that was in force."""
    plan = outcome.plan
    verdict = Verdict(plan, DayContext())
    verdict.show_head(screen)
    if outcome.before is not None:
        show_changes(screen, changes(outcome.before, plan), plan.latest.currency, full=False)
    _details(screen, plan, full)
    verdict.show_foot(screen)


def show_plan(
    screen: Screen, plan: Plan, full: bool = False, context: DayContext | None = None
) -> None:
    """A day as it is on record."""
    context = context or DayContext()
    verdict = Verdict(plan, context)
    verdict.show_head(screen)
    if context.settled is not None:
        show_settled(screen, context.day_ahead or plan, context.settled, full)
        screen.heading("The rest of this report is the plan in force, not the outcome.")
    _details(screen, plan, full)
    verdict.show_foot(screen)


def _details(screen: Screen, plan: Plan, full: bool) -> None:
    show_chart(screen, plan)
    show_commitment(screen, plan)
    if len(plan.parts) == 1:
        show_choice(screen, plan.latest)
    show_schedule(screen, plan, full)
    show_security(screen, plan)
    show_reservoirs(screen, plan)
    show_cost(screen, plan)
    show_curtailment(screen, plan)
    show_forecasts(screen, plan.latest)
    _record(screen, plan, full)


def _record(screen: Screen, plan: Plan, full: bool) -> None:
    """Of a day with many revisions, the first, the last, and those with a new note."""
    screen.heading("Record")
    every = full or len(plan.parts) <= _MOST_RECORDS
    ends = (plan.parts[0].number, plan.latest.number)
    noted = [next(alike).number for note, alike in groupby(plan.parts, lambda p: p.note) if note]
    shown = [part for part in plan.parts if every or part.number in (*noted, *ends)]
    for part in shown:
        screen.line(_record_words(plan, part), hang=2)
        if part.number in noted:
            screen.line(f"Note: {part.note}", indent=2, hang=2)
    if left_out := len(plan.parts) - len(shown):
        screen.line((f"--full also lists the {counted(left_out, 'revision')} between.", "dim"))


def _record_words(plan: Plan, part: Revision) -> str:
    made = datetime.fromisoformat(part.created_at).astimezone(plan.zone)
    name = f"Revision {part.number}" if part.number else "Dry run"
    if part.number or len(plan.parts) > 1:
        name += f" from {part.steps[0].time[11:16]}"
    method = part.method
    if part.generations:
        method += f", seed {part.seed}, {counted(part.generations, 'generation')}"
    return (
        f"{name}: {part.reason}, by {part.author} at {made:%Y-%m-%d %H:%M};"
        f" {method}, {part.seconds:.2f} s; opsd {part.version}."
    )
