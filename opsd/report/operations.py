"""The daemon's status, outages, and the series as they were read."""

from collections.abc import Sequence
from datetime import datetime
from statistics import fmean
from typing import Any
from zoneinfo import ZoneInfo

from adapters.resolve import Resolved
from opsd.checkup import Trial
from opsd.records import Outage
from opsd.report.charts import Layer, stacked
from opsd.report.figures import amount, clock_labels, decimals_for, energy, fixed, money
from opsd.report.screen import Screen
from opsd.wording import counted, duration


def show_status(screen: Screen, report: dict[str, Any], zone: ZoneInfo) -> None:
    """Whether the daemon lives, what is planned, what is next and what failed."""

    def local(text: str) -> str:
        return f"{datetime.fromisoformat(text).astimezone(zone):%Y-%m-%d %H:%M}"

    def row(label: str, words: str, style: str = "") -> None:
        screen.line((f"{label:<10}", "dim"), (words, style), hang=10)

    verdict = ("HEALTHY", "bold green") if report["healthy"] else ("UNHEALTHY", "bold reverse red")
    screen.line(verdict, "  ", (report["site"], "bold"), f"  {local(report['now'])} {zone.key}")
    for problem in report["problems"]:
        screen.bullet(problem, "red")
    for notice in report["notices"]:
        screen.bullet(notice, "yellow")
    screen.line()
    if daemon := report["daemon"]:
        row(
            "daemon",
            f"running since {local(daemon['since'])}, pid {daemon['pid']}; {daemon['activity']}",
        )
    else:
        row("daemon", "starting" if report["running"] else "not running", "red")
    for label, day in zip(("today", "tomorrow"), report["days"], strict=False):
        if day["revision"] is None:
            row(
                label,
                f"{day['date']}  {'NO SCHEDULE' if day['due'] else 'not due yet'}",
                "red" * day["due"],
            )
        else:
            row(
                label,
                f"{day['date']}  revision {day['revision']} by {day['author']}, {day['status']}:"
                f" cost {money(day['cost'])}, risk {amount(day['risk'])},"
                f" curtailed {energy(day['curtailed_mwh'])} MWh",
            )
    if due := report["next_day_ahead"]:
        wait_s = (
            datetime.fromisoformat(due) - datetime.fromisoformat(report["now"])
        ).total_seconds()
        when = f"in {duration(wait_s)}" if wait_s > 0 else f"overdue by {duration(-wait_s)}"
        row("next", f"day-ahead run at {local(due)}, {when}")
    if last := report["last_run"]:
        outcome = last["message"] if last["ok"] else "failed"
        row("last run", f"{local(last['at'])}  {last['reason']} for {last['date']}: {outcome}")
    for failure in report["failures"]:
        tries = counted(failure["attempts"], "attempt")
        text = f"{failure['reason']} for {failure['date']}, {tries}, last at {local(failure['at'])}"
        row("failed", f"{text}: {failure['message']}", "red")


def outage_span(outage: Outage, zone: ZoneInfo) -> tuple[str, str]:
    """Its start and end on the site's clock, with the offset."""
    start, end = (datetime.fromtimestamp(at, zone) for at in (outage.start, outage.end))
    return start.isoformat(" ", "minutes"), end.isoformat(" ", "minutes")


def show_outages(screen: Screen, outages: Sequence[Outage], zone: ZoneInfo, now: float) -> None:
    """A row each; those that are over are dimmed."""
    if not outages:
        screen.line("No outages. Add one with `opsd outage add NAME --start T --end T`.")
        return
    rows = []
    for outage in outages:
        state = "over" if outage.end <= now else "now" if outage.start <= now else "ahead"
        span = (text[:16] for text in outage_span(outage, zone))
        cells = (str(outage.id), outage.name, *span, f"{outage.mw:g}", state, outage.note)
        rows.append([(cell, "dim" if state == "over" else "") for cell in cells])
    screen.table(["id", "source", "start", "end", "MW left", "when", "note"], rows, (1, 6))
    screen.line((f"Times are in {zone.key}.", "dim"))


def show_forecast(
    screen: Screen, times: list[str], series: dict[str, Resolved], now: float
) -> None:
    """A small chart of each series, then all values."""
    for name, one in series.items():
        values = one.values.tolist()
        via = f"fallback {one.source}: " if one.source != name else ""
        age = f", {duration(now - one.as_of)} old" if one.as_of is not None else ""
        ends = f"{amount(min(values))} to {amount(max(values))}, mean {amount(fmean(values))}"
        screen.heading(name, ends)
        screen.line((via + one.origin + age, "yellow" if one.degraded else "dim"))
        stacked(screen, [Layer(name, "█", "cyan", values)], None, times, height=4)
        for warning in one.warnings:
            screen.bullet(warning, "yellow")
    columns = []
    for name, one in series.items():
        decimals = min(decimals_for(one.values.tolist(), 5), 4)
        columns.append((name, [fixed(value, decimals) for value in one.values.tolist()]))
    screen.line()
    screen.paged_table([("time", clock_labels(times))], columns)


def show_checkup(screen: Screen, trials: Sequence[Trial]) -> None:
    """Each series, with what was detected in its source or why it failed."""
    for trial in trials:
        title = (trial.name, "bold"), (f"  {trial.adapter}, {trial.day}", "dim")
        if trial.resolved is None:
            verdict = ("not yet", "bold yellow") if trial.may_be_late else ("FAILED", "bold red")
            screen.line(verdict, "  ", *title)
            screen.line(str(trial.error).removeprefix(f"series {trial.name!r}: "), indent=4)
            if trial.stand_in:
                screen.line((f"A solve would use {trial.stand_in}.", "yellow"), indent=4)
            continue
        values = trial.resolved.values
        screen.line(("ok", "bold green"), "  ", *title)
        ends = f"{amount(values.min())} to {amount(values.max())}"
        screen.line(f"{trial.resolved.origin}: {ends}", indent=4)
        if trial.resolved.detected:
            screen.line(("; ".join(trial.resolved.detected), "dim"), indent=4)
        for warning in trial.resolved.warnings:
            screen.line((warning, "yellow"), indent=4)


def show_added_outage(
    screen: Screen, outage: Outage, broken: Sequence[dict[str, Any]], zone: ZoneInfo
) -> None:
    """The outage as it was understood, and the schedules that it breaks."""
    start, end = outage_span(outage, zone)
    state = f"is limited to {outage.mw:g} MW" if outage.mw else "is out"
    screen.line((f"Outage {outage.id}: ", "bold"), f"{outage.name} {state} from {start} to {end}.")
    for one in broken:
        way_out = {
            "daemon": "The daemon solves it again.",
            "operator": f"Replace it: opsd solve --date {one['date']}",
            None: "Those steps are over, and stay as they are.",
        }[one["replaced_by"]]
        screen.bullet(
            f"It breaks the schedule of {one['date']} (revision {one['revision']}), which has"
            f" {amount(one['power_mw'])} MW at {one['time'][11:16]}. {way_out}",
            "red" if one["replaced_by"] else "yellow",
        )
    if not broken:
        screen.line("No schedule on record is affected.")
