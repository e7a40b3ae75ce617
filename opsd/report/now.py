"""One screen for the shift: what to do now, and what comes next."""

from collections.abc import Callable
from datetime import date
from itertools import groupby
from typing import Any
from zoneinfo import ZoneInfo

from opsd.report.figures import decimals_for, fixed
from opsd.report.labelled import labelled
from opsd.report.operations import show_shortfalls
from opsd.report.outages import outage_line
from opsd.report.screen import Piece, Screen
from opsd.state import ON_ABOVE_MW
from opsd.timeline import ONE_DAY, clock_text, end_text, instant_of, local_date
from opsd.wording import listed, plain

Document = dict[str, Any]
_MOST_ROWS = 3
_LABEL_WIDTH = 8


class _Times:
    """ISO times as the shift says them."""

    def __init__(self, zone: ZoneInfo, today: date) -> None:
        self.zone, self.today = zone, today

    def at(self, time: str) -> str:
        day = local_date(instant := instant_of(time), self.zone)
        word = {ONE_DAY: " tomorrow", -ONE_DAY: " yesterday"}.get(day - self.today, "")
        return clock_text(instant, self.zone, day if word else self.today) + word

    def until(self, time: str) -> str:
        return end_text(instant_of(time), self.zone, self.today)


def show_now(screen: Screen, found: Document, zone: ZoneInfo) -> None:
    """What is most urgent comes first."""
    times = _Times(zone, date.fromisoformat(found["date"]))
    show_shortfalls(screen, found["shortfalls"])
    state: Piece = ("NO SCHEDULE FOR NOW", "bold reverse red")
    if found["revision"]:
        span = f"{times.at(found['from'])} to {times.until(found['until'])}"
        state = f"revision {found['revision']} for {span}"
    flag = ("OUT OF DATE  " if found["out_of_date"] else "", "bold red")
    clock = f"  {times.today:%a} {times.at(found['now'])}  "
    screen.line(flag, (found["site"], "bold"), clock, state, hang=2)
    for problem in found["problems"][:_MOST_ROWS]:
        screen.bullet(problem, "red")
    if more := found["problems"][_MOST_ROWS:]:
        screen.bullet(f"and {len(more)} more; see `opsd status`", "red")
    for missed in found["missed_rules"][:_MOST_ROWS]:
        span = f"{times.at(missed['from'])} to {times.until(missed['until'])}"
        screen.bullet(f"the security rule {missed['rule']} is missed from {span}", "red")
    if found["sources"]:
        screen.line()
        _show_set_points(screen, found, times)
    screen.line()
    _show_rows(screen, "next", _switch_rows(found, times), "opsd show")
    _show_rows(screen, "levels", [_level_row(one, found) for one in found["levels"]])
    if reserve := found["reserve"]:
        held, asked = reserve["held_mw"], reserve["asked_mw"]
        style = "red" if held < asked - 1e-4 else ""
        words = f"{plain(held)} MW held, {plain(asked)} MW required"
        _show_rows(screen, "reserve", [(words, style)])
    outages = [(outage_line(one, zone, times.today), "yellow") for one in found["outages"]]
    _show_rows(screen, "outages", outages or [("none", "")], "opsd outage list")
    alerts = [_alert_row(screen, one, times) for one in reversed(found["alerts"])]
    _show_rows(screen, "alerts", alerts or [("none", "")], "opsd log")


def _show_set_points(screen: Screen, found: Document, times: _Times) -> None:
    sources, readings = found["sources"], found["readings"]
    decimals = decimals_for([found["load_mw"], *found["power_mw"].values()], 3)

    def power(source: Document, mw: float) -> str:
        return "off" if source["committable"] and mw <= ON_ABOVE_MW else fixed(mw, decimals)

    metered = any(one["name"] in readings for one in sources if one["kind"] != "storage")
    rows: list[list[Piece]] = []
    for one in sources:
        reading = None if one["kind"] == "storage" else readings.get(one["name"])
        move = None if one["next"] and one["next"]["breaks_outage"] else one["next"]
        rows.append(
            [
                one["name"],
                (
                    power(one, one["power_mw"]),
                    "bold strike red" if one["breaks_outage"] else "bold",
                ),
                *([_reading(reading, lambda mw: fixed(mw, decimals))] if metered else []),
                _remark(one, decimals),
                f"{power(one, move['power_mw'])} at {times.at(move['time'])}" if move else "",
            ]
        )
    load: list[Piece] = [("load", "dim"), (fixed(found["load_mw"], decimals), "dim")]
    header = ["MW", "set-point", *(["reading"] if metered else []), "", "next change"]
    rows.append(load + [""] * (len(header) - len(load)))
    screen.table(header, rows, (0, len(header) - 2, len(header) - 1))


def _reading(reading: Document | None, write: Callable[[float], str]) -> tuple[str, str]:
    """A value that cannot be trusted is not shown as a number."""
    if reading is None:
        return "", ""
    return (write(reading["value"]), "") if reading["usable"] else ("no data", "yellow")


def _remark(source: Document, decimals: int) -> Piece:
    mw, limit = source["power_mw"], source["outage_mw"]
    if limit is not None:
        words = f"limited to {limit:g}" if limit else "out"
        if source["breaks_outage"]:
            return f"{words.upper()}: DO NOT FOLLOW", "bold red"
        return words, "yellow"
    ways = {"storage": ("charging", "discharging"), "grid": ("export", "import")}
    if source["kind"] in ways and round(mw, decimals):
        return ways[source["kind"]][mw > 0]
    if source["kind"] in ("wind", "pv") and round(source["available_mw"] - mw, decimals) > 0:
        return f"curtailed from {fixed(source['available_mw'], decimals)}"
    return ""


def _switch_rows(found: Document, times: _Times) -> list[tuple[str, str]]:
    rows = []
    for time, group in groupby(found["switches"], lambda one: one["time"]):
        orders = listed(map(_order, sorted(group, key=lambda one: one["action"])))
        is_due = time == found["from"]
        rows.append(
            (f"{'now' if is_due else times.at(time):<5}  {orders}", "bold" if is_due else "")
        )
    if not rows and any(one["committable"] for one in found["sources"]):
        return [("no start or stop is planned", "")]
    return rows


def _order(switch: Document) -> str:
    if switch["breaks_outage"]:
        return f"DO NOT start {switch['name']} as planned (outage)"
    if switch["action"] == "start":
        return f"start {switch['name']} at {plain(switch['power_mw'])} MW"
    return f"stop {switch['name']}"


def _level_row(level: Document, found: Document) -> tuple[str, str]:
    def told(mwh: float) -> str:
        share = f" ({100 * mwh / level['max_mwh']:.0f} %)" if level["max_mwh"] else ""
        return f"{fixed(mwh, decimals)} MWh{share}"

    decimals = decimals_for([level["max_mwh"] or level["planned_mwh"]], 3)
    words = f"{level['name']} {told(level['planned_mwh'])} planned"
    reading, style = _reading(found["readings"].get(level["name"]), told)
    if reading:
        words += f", reading {reading}"
    if level["day_end_mwh"] is not None:
        words += f"; {fixed(level['day_end_mwh'], decimals)} at 24:00"
    return words, style


def _alert_row(screen: Screen, alert: Document, times: _Times) -> tuple[str, str]:
    """One line each; the log has the whole text."""
    words, room = f"{times.at(alert['at'])}  {alert['text']}", screen.width - _LABEL_WIDTH
    if screen.measure(words) > room:
        words = words[:room]
        while screen.measure(words) > room - 3:
            words = words[:-1]
        words += "..."
    return words, "green" if alert["event"].endswith("_cleared") else "yellow"


def _show_rows(screen: Screen, label: str, rows: list[tuple[str, str]], command: str = "") -> None:
    """A long list is cut short if there is a command that shows the rest."""
    if command and len(rows) > _MOST_ROWS + 1:
        rows = [*rows[:_MOST_ROWS], (f"and {len(rows) - _MOST_ROWS} more; see `{command}`", "dim")]
    for number, row in enumerate(rows):
        labelled(screen, [(f"{'' if number else label:<{_LABEL_WIDTH}}", "dim")], row)
