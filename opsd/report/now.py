"""One screen for the shift: what to do now, and what comes next."""

from collections.abc import Callable, Sequence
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
from opsd.wording import listed

Document = dict[str, Any]
Row = tuple[str, ...]
"""Text, its style, and perhaps an ending that stays when the text is cut."""
_MOST_ROWS = 3
_LABEL_WIDTH = 8
_NONE = [("none", "")]
_RULES = {
    "reserve": "too little reserve",
    "n_minus_1": "not N-1 secure",
    "max_wind_pv_percent": "too much wind and PV",
    "min_units_on": "too few units on",
}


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

    def span(self, period: Document) -> str:
        return f"{self.at(period['from'])} to {self.until(period['until'])}"


def show_now(screen: Screen, found: Document, zone: ZoneInfo, compact: bool = False) -> None:
    """What is most urgent comes first. `compact` is for a window that is too low for it all."""
    times = _Times(zone, date.fromisoformat(found["date"]))
    decimals = decimals_for([found["load_mw"] or 0, *found["power_mw"].values()], 3)
    _show_head(screen, found, times, compact)
    if found["sources"]:
        if not compact:
            screen.line()
        _show_set_points(screen, found, times, decimals)
    if not compact:
        screen.line()
    most = 1 if compact else _MOST_ROWS
    orders = _switch_rows(found, times, decimals)
    _show_rows(screen, "next", _first(orders, _MOST_ROWS + (not compact), "opsd show", compact))
    _show_rows(screen, "levels", [_level_row(one, found) for one in found["levels"]])
    is_broken = any(one["breaks_outage"] for one in found["sources"])
    if (reserve := found["reserve"]) and not is_broken:
        held, asked = reserve["held_mw"], reserve["asked_mw"]
        words = f"{fixed(held, decimals)} MW held, {fixed(asked, decimals)} MW required"
        _show_rows(screen, "reserve", [(words, "red" if held < asked - 1e-4 else "")])
    outages = [(outage_line(one, zone, times.today), "yellow") for one in found["outages"]]
    _show_rows(screen, "outages", _first(outages, most, "opsd outage list", compact) or _NONE)
    alerts = [_alert_row(one, times) for one in reversed(found["alerts"])]
    _show_rows(screen, "alerts", _first(alerts, most, "opsd log", compact) or _NONE, True)


def _show_head(screen: Screen, found: Document, times: _Times, compact: bool) -> None:
    show_shortfalls(screen, found["shortfalls"])
    state: Piece = ("NO SCHEDULE FOR NOW", "bold reverse red")
    if found["revision"]:
        state = f"revision {found['revision']} for {times.span(found)}"
    flag = ("OUT OF DATE  " if found["out_of_date"] else "", "bold red")
    clock = f"  {times.today:%a} {times.at(found['now'])}  "
    screen.line(flag, (found["site"], "bold"), clock, state, hang=2)
    problems = [(text, "red") for text in found["problems"]]
    for row in _first(problems, _MOST_ROWS - compact, "opsd status", compact):
        room = screen.width - 2 if compact else None
        screen.bullet(_text_of(screen, row, room), "red")
    spans: dict[str, list[str]] = {}
    for missed in found["missed_rules"]:
        spans.setdefault(missed["rule"], []).append(times.span(missed))
    if spans:
        told = (f"{_RULES.get(rule, rule)} {listed(own, 2)}" for rule, own in spans.items())
        screen.bullet("; ".join(told), "red")


def _show_set_points(screen: Screen, found: Document, times: _Times, decimals: int) -> None:
    sources, readings = found["sources"], found["readings"]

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
                _outage_remark(one, found, times) or _remark(one, decimals),
                f"{power(one, move['power_mw'])} at {times.at(move['time'])}" if move else "",
            ]
        )
    header = ["MW", "set-point", *(["reading"] if metered else []), "", "next change"]
    for one in found["imbalances"]:
        move = one["next"]
        cells = [
            "shed" if one["kind"] == "unserved" else "surplus",
            fixed(one["power_mw"], decimals),
            *[""] * (len(header) - 3),
            f"{fixed(move['power_mw'], decimals)} at {times.at(move['time'])}" if move else "",
        ]
        rows.append([(cell, "bold red") for cell in cells])
    load: list[Piece] = [("load", "dim"), (fixed(found["load_mw"], decimals), "dim")]
    rows.append(load + [""] * (len(header) - len(load)))
    screen.table(header, rows, (0, len(header) - 2, len(header) - 1))


def _reading(reading: Document | None, write: Callable[[float], str]) -> tuple[str, str]:
    """A value that cannot be trusted is not shown as a number."""
    if reading is None:
        return "", ""
    return (write(reading["value"]), "") if reading["usable"] else ("no data", "yellow")


def _outage_remark(source: Document, found: Document, times: _Times) -> Piece | None:
    """An outage holds for the whole of a step, of which it may cover only a part."""
    if (limit := source["outage_mw"]) is None:
        return None
    words, now = f"limited to {limit:g}" if limit else "out", instant_of(found["now"])
    start, end = source["outage_from"], source["outage_until"]
    if _is_back(source, found):
        return f"back since {times.at(end)}", "green"
    if instant_of(start) > now:
        words += f" from {times.at(start)}"
    if source["breaks_outage"]:
        return f"{words.upper()}: DO NOT FOLLOW", "bold red"
    return words, "yellow"


def _remark(source: Document, decimals: int) -> Piece:
    mw = source["power_mw"]
    if source["running"] == (mw <= ON_ABOVE_MW):
        return "RUNNING" if source["running"] else "NOT RUNNING", "bold red"
    ways = {"storage": ("charging", "discharging"), "grid": ("export", "import")}
    if source["kind"] in ways and round(mw, decimals):
        return ways[source["kind"]][mw > 0]
    if source["kind"] in ("wind", "pv") and round(source["available_mw"] - mw, decimals) > 0:
        return f"curtailed from {fixed(source['available_mw'], decimals)}"
    return ""


def _switch_rows(found: Document, times: _Times, decimals: int) -> list[Row]:
    sources = {one["name"]: one for one in found["sources"]}
    to_do = [
        one
        for one in found["switches"]
        if one["time"] != found["from"] or not _is_done(one, sources[one["name"]], found)
    ]
    rows: list[Row] = []
    for time, group in groupby(to_do, lambda one: one["time"]):
        alike = sorted(group, key=lambda one: one["action"])
        orders, is_due = listed(_order(one, decimals) for one in alike), time == found["from"]
        style = "red" if any(map(_is_void, alike)) else "bold" if is_due else ""
        rows.append((f"{'now' if is_due else times.at(time):<5}  {orders}", style))
    if not rows and any(one["committable"] for one in found["sources"]):
        return [("no start or stop is planned", "")]
    return rows


def _is_done(switch: Document, source: Document, found: Document) -> bool:
    """A reading shows it, or it was a stop for an outage that is over."""
    starts = switch["action"] == "start"
    return bool(source["running"] == starts or (not starts and _is_back(source, found)))


def _is_back(source: Document, found: Document) -> bool:
    end = source["outage_until"]
    return end is not None and instant_of(end) <= instant_of(found["now"])


def _is_void(switch: Document) -> bool:
    return bool(switch["breaks_outage"] or switch["unsafe"])


def _order(switch: Document, decimals: int) -> str:
    order = f"{switch['action']} {switch['name']}"
    if _is_void(switch):
        return f"DO NOT {order} ({'outage' if switch['action'] == 'start' else 'out of date'})"
    if switch["action"] == "start":
        return f"{order} at {fixed(switch['power_mw'], decimals)} MW"
    return order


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


def _alert_row(alert: Document, times: _Times) -> Row:
    style = "green" if alert["event"].endswith("_cleared") else "yellow"
    return f"{times.at(alert['at'])}  {alert['text']}", style


def _first(rows: Sequence[Row], most: int, command: str, compact: bool) -> list[Row]:
    """A long list cut short, with the command that shows the rest."""
    if len(rows) <= most + (not compact):
        return list(rows)
    more = f"{len(rows) - most} more"
    if compact:
        return [*rows[: most - 1], (*rows[most - 1], f" (+{more})")]
    return [*rows[:most], (f"and {more}; see `{command}`", "dim")]


def _text_of(screen: Screen, row: Row, room: int | None) -> str:
    words, ending = row[0], "".join(row[2:])
    if room is None or screen.measure(words + ending) <= room:
        return words + ending
    words = words[:room]
    while screen.measure(f"{words}...{ending}") > room:
        words = words[:-1]
    return f"{words}...{ending}"


def _show_rows(screen: Screen, label: str, rows: Sequence[Row], one_line: bool = False) -> None:
    room = screen.width - _LABEL_WIDTH if one_line else None
    for number, row in enumerate(rows):
        lead = f"{'' if number else label:<{_LABEL_WIDTH}}"
        labelled(screen, [(lead, "dim")], (_text_of(screen, row, room), row[1]))
