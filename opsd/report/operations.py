"""The daemon's status, outages, and the series as they were read."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from statistics import fmean
from typing import Any
from zoneinfo import ZoneInfo

from adapters.resolve import Resolved
from opsd.analysis.series_check import Trial
from opsd.records import Outage
from opsd.report.charts import Layer, stacked
from opsd.report.figures import amount, clock_labels, decimals_for, energy, fixed, money
from opsd.report.screen import Screen
from opsd.wording import counted, duration

_OUTAGES_SHOWN = 3


def show_status(screen: Screen, report: dict[str, Any], zone: ZoneInfo) -> None:
    """Whether the daemon lives, what is planned, what is next and what failed."""
    verdict = ("HEALTHY", "bold green") if report["healthy"] else ("UNHEALTHY", "bold reverse red")
    now = f"  {_local(report['now'], zone)} {zone.key}"
    short = any(day.get("status") == "shortfall" for day in report["days"])
    screen.line(verdict, ("  SHORTFALL" * short, "bold red"), "  ", (report["site"], "bold"), now)
    for problem in report["problems"]:
        screen.bullet(problem, "red")
    for notice in report["notices"]:
        screen.bullet(notice, "yellow", mark="-")
    screen.line()
    for label, words, style in _status_rows(report, zone):
        screen.line((f"{label:<10}", "dim"), (words, style), hang=10)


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
        span = f"{_local(one['start'], zone)} to {_local(one['end'], zone)}"
        yield f"outage {one['id']}", f"{one['name']} {_extent(one['mw'])}, {span}", ""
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
    revision = f"revision {day['revision']} by {day['author']}{', held' * day['held']}"
    verdict, style = ("load met", "") if day["status"] == "ok" else ("SHORTFALL", "yellow")
    if day["due"]:
        verdict, style = "OUT OF DATE", "red"
    yield label, f"{day['date']}{start}  {verdict}, {revision}", style
    figures = f"cost {money(day['cost'], currency)}, risk {amount(day['risk'])}"
    yield "", f"{figures}, curtailed {energy(day['curtailed_mwh'])} MWh", ""


def _local(iso: str, zone: ZoneInfo) -> str:
    return _clock_text(datetime.fromisoformat(iso).timestamp(), zone)


def _clock_text(instant: float, zone: ZoneInfo) -> str:
    """On the site's clock; in the repeated hour, with the offset."""
    moment = datetime.fromtimestamp(instant, zone)
    repeated = moment.replace(fold=1 - moment.fold).utcoffset() != moment.utcoffset()
    return moment.isoformat(" ", "minutes")[: None if repeated else 16]


def _extent(mw: float) -> str:
    return f"limited to {mw:g} MW" if mw else "out"


def show_outages(screen: Screen, outages: Sequence[Outage], zone: ZoneInfo, now: float) -> None:
    """A row each, and the notes below; those that are over are dimmed."""
    if not outages:
        screen.line("No outages. Add one with `opsd outage add NAME --start T --end T`.")
        return
    rows = []
    for outage in outages:
        state = "over" if outage.end <= now else "now" if outage.start <= now else "ahead"
        span = (_clock_text(at, zone) for at in (outage.start, outage.end))
        cells = (str(outage.id), outage.name, *span, f"{outage.mw:g}", state)
        rows.append([(cell, "dim" if state == "over" else "") for cell in cells])
    screen.table(["id", "source", "start", "end", "MW", "when"], rows, (1,))
    screen.line((f"MW is what remains. Times are in {zone.key}.", "dim"))
    for outage in outages:
        if outage.note:
            screen.line((f"{outage.id}: ", "dim"), outage.note, hang=3)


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
    start, end = (
        datetime.fromtimestamp(at, zone).isoformat(" ", "minutes")
        for at in (outage.start, outage.end)
    )
    screen.line((f"Outage {outage.id}: ", "bold"), f"{outage.name} is {_extent(outage.mw)}")
    screen.line(f"from {start} to {end}.")
    long_over = [one for one in broken if not one["replaced_by"]][:-_OUTAGES_SHOWN]
    if long_over:
        screen.bullet(f"It breaks {counted(len(long_over), 'earlier day')} as well.", "yellow")
    for one in broken[len(long_over) :]:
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
        screen.line("It breaks no schedule on record.")
