"""The daemon's status, and the series as they were read."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from statistics import fmean
from typing import Any
from zoneinfo import ZoneInfo

from adapters.resolve import Resolved
from opsd.analysis.series_check import Trial
from opsd.report.charts import Layer, stacked
from opsd.report.figures import amount, clock_labels, decimals_for, energy, fixed, money
from opsd.report.outages import outage_line
from opsd.report.screen import Screen
from opsd.timeline import clock_text, instant_of
from opsd.wording import counted, duration, shortfall_label

_OUTAGES_SHOWN = 3
_SHORTFALLS_SHOWN = 3


def show_status(screen: Screen, report: dict[str, Any], zone: ZoneInfo) -> None:
    """Whether the daemon lives, what is planned, what is next and what failed."""
    verdict = ("HEALTHY", "bold green") if report["healthy"] else ("UNHEALTHY", "bold reverse red")
    now = f"  {_local(report['now'], zone)} {zone.key}"
    short = [day["unserved_mwh"] for day in report["days"] if day.get("status") == "shortfall"]
    show_shortfalls(screen, report["shortfalls"])
    flag = f"  {shortfall_label(sum(short))}" if short else ""
    screen.line(verdict, (flag, "bold red"), "  ", (report["site"], "bold"), now)
    for problem in report["problems"]:
        screen.bullet(problem, "red")
    for notice in report["notices"]:
        screen.bullet(notice, "yellow", mark="-")
    screen.line()
    for label, words, style in _status_rows(report, zone):
        screen.line((f"{label:<10}", "dim"), (words, style), hang=10)


def show_shortfalls(screen: Screen, periods: Sequence[dict[str, Any]]) -> None:
    """The shedding that is under way, and that to come."""
    for period in periods[:_SHORTFALLS_SHOWN]:
        screen.line((period["text"], "bold reverse red" if period["under_way"] else "bold red"))
    if more := periods[_SHORTFALLS_SHOWN:]:
        screen.line((f"and {counted(len(more), 'later period')}; see `opsd show`", "red"))


def _status_rows(report: dict[str, Any], zone: ZoneInfo) -> Iterator[tuple[str, str, str]]:
    if daemon := report["daemon"]:
        since = _local(daemon["since"], zone)
        yield "daemon", f"running since {since}, pid {daemon['pid']}; {daemon['activity']}", ""
    else:
        states = {True: "running", False: "not running", None: "unknown"}
        yield "daemon", states[report["running"]], "red"
    for label, day in zip(("today", "tomorrow"), report["days"], strict=False):
        yield from _day_rows(label, day, report["currency"])
    for one in report["outages"][:_OUTAGES_SHOWN]:
        yield f"outage {one['id']}", outage_line(one, zone), ""
    if more := report["outages"][_OUTAGES_SHOWN:]:
        yield "", f"and {len(more)} more; see `opsd outage list`", ""
    if due := report["next_day_ahead"]:
        wait = datetime.fromisoformat(due) - datetime.fromisoformat(report["now"])
        wait_s = wait.total_seconds()
        when = f"in {duration(wait_s)}" if wait_s > 0 else f"overdue by {duration(-wait_s)}"
        yield "next", f"day-ahead run at {_local(due, zone)}, {when}", ""
    if last := report["last_run"]:
        outcome, at = last["message"] if last["ok"] else "failed", _local(last["at"], zone)
        yield "last run", f"{at}  {last['reason']} for {last['date']}: {outcome}", ""
    for failure in report["failures"]:
        tries = f"{counted(failure['attempts'], 'attempt')}, last at {_local(failure['at'], zone)}"
        text = f"{failure['reason']} for {failure['date']}, {tries}: {failure['message']}"
        yield "failed", text, "red"


def _day_rows(label: str, day: dict[str, Any], currency: str) -> Iterator[tuple[str, str, str]]:
    if day["revision"] is None:
        state = ("NO SCHEDULE", "red") if day["due"] else ("not due yet", "")
        yield label, f"{day['date']}  {state[0]}", state[1]
        return
    start = f" from {day['from'][11:16]}" if day["from"] else ""
    revision = f"revision {day['revision']} by {day['author']}"
    if day["held"]:
        revision += ", the operator's choice"
    verdict, style = "load met", ""
    if day["status"] != "ok":
        verdict, style = shortfall_label(day["unserved_mwh"]), "yellow"
    if day["due"]:
        verdict, style = "OUT OF DATE", "red"
    yield label, f"{day['date']}{start}  {verdict}, {revision}", style
    figures = f"cost {money(day['cost'], currency)}, risk {amount(day['risk'])}"
    yield "", f"{figures}, curtailed {energy(day['curtailed_mwh'])} MWh", ""


def _local(iso: str, zone: ZoneInfo) -> str:
    return clock_text(instant_of(iso), zone)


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
            screen.line(("ENDED", "bold red") if trial.has_ended else verdict, "  ", *title)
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
            screen.line(("! ", "bold yellow"), (warning, "yellow"), indent=2, hang=2)
