"""What changed between two revisions of a day."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from opsd.report.figures import amount, clock_labels, decimals_for, energy, fixed, money
from opsd.report.screen import Screen
from opsd.wording import counted, listed

_MOST_SOURCES = 8
_MOST_SWITCHES = 3
_MOST_MOVERS = 3
_NOTICEABLE_MWH = 5e-4


def show_changes(screen: Screen, found: dict[str, Any], currency: str, *, full: bool) -> None:
    """Totals, starts and stops, the sources that moved, and levels; with `full`, every step."""
    old = found["revisions"][0]
    start = f"from {found['from'][11:16]}" if found["from"] else "no step in common"
    screen.heading(f"Changes against revision {old}", start)
    rows = [
        [label, write(before), write(after), write(after - before, sign="+")]
        for label, figure, write in (
            (f"cost {currency}".strip(), "cost", money),
            ("risk", "risk", amount),
            ("load MWh", "load_mwh", energy),
            ("curtailed MWh", "curtailed_mwh", energy),
            ("unserved MWh", "unserved_mwh", energy),
            ("surplus MWh", "surplus_mwh", energy),
        )
        for before, after in [found[figure]]
        if figure in ("cost", "risk") or abs(after - before) > 1e-6
    ]
    screen.table(["", "before", "after", "change"], rows)
    _show_switching(screen, found["switching"], full)
    if not found["sources"]:
        screen.line("No source's power changes.")
        _show_levels(screen, found)
        return
    largest = {
        s["name"]: max(s["steps"], key=lambda step: abs(_move(step))) for s in found["sources"]
    }
    sources = sorted(found["sources"], key=lambda source: -abs(_move(largest[source["name"]])))
    shown = sources if full else sources[:_MOST_SOURCES]
    screen.line()
    screen.table(
        ["source", "steps changed", "first at", "energy MWh", "largest MW", "at"],
        (
            [
                source["name"],
                str(len(source["steps"])),
                source["steps"][0]["time"][11:16],
                energy(source["energy_mwh"][1] - source["energy_mwh"][0], "+"),
                energy(_move(largest[source["name"]]), "+"),
                largest[source["name"]]["time"][11:16],
            ]
            for source in shown
        ),
    )
    if len(shown) < len(sources):
        screen.line((f"and {len(sources) - len(shown)} more; see `opsd diff --full`.", "dim"))
    _show_levels(screen, found)
    if full:
        _show_steps(screen, sources)


def summary(found: dict[str, Any], currency: str) -> str:
    """The main changes, in a sentence or two."""
    sentences = [*_shortfall_sentences(found)]
    if not found["sources"]:
        return " ".join([*sentences, "No set-point changes."])
    moves = sorted((s["energy_mwh"][1] - s["energy_mwh"][0], s["name"]) for s in found["sources"])
    enough = max(0.05 * max(-moves[0][0], moves[-1][0]), _NOTICEABLE_MWH)
    less = [(name, -mwh) for mwh, name in moves if -mwh > enough]
    more = [(name, mwh) for mwh, name in reversed(moves) if mwh > enough]
    for way, movers in (("Less", less), ("More", more)):
        if movers:
            told = (f"{name} ({energy(mwh)} MWh)" for name, mwh in movers)
            sentences.append(f"{way} from {listed(told, _MOST_MOVERS)}.")
    if not (less or more):
        sentences.append(f"Output moves in time at {counted(len(moves), 'source')}.")
    before, after = found["cost"]
    way = "rises" if after > before else "falls"
    cost = f"The cost {way} by {money(abs(after - before), currency)}."
    return " ".join([*sentences, cost if abs(after - before) >= 0.005 else "The cost stays."])


def _shortfall_sentences(found: dict[str, Any]) -> Iterator[str]:
    for figure, words in (("unserved_mwh", "load shedding"), ("surplus_mwh", "over-generation")):
        before, after = found[figure]
        if abs(after - before) <= _NOTICEABLE_MWH:
            if after > _NOTICEABLE_MWH:
                yield f"There is still {energy(after)} MWh of {words}."
        elif not after:
            yield f"There is no more {words}."
        else:
            earlier = f", from {energy(before)}" if before else ""
            yield f"There is now {energy(after)} MWh of {words}{earlier}."


def _show_switching(screen: Screen, units: list[dict[str, Any]], full: bool) -> None:
    def told(events: list[dict[str, Any]]) -> str:
        words = (f"{one['action']} {one['time'][11:16]}" for one in events)
        return listed(words, len(events) if full else _MOST_SWITCHES) or "-"

    if not units:
        return
    shown = units if full else units[:_MOST_SOURCES]
    screen.line()
    rows = ([unit["name"], told(unit["added"]), told(unit["dropped"])] for unit in shown)
    screen.table(["unit", "new starts and stops", "no longer planned"], rows, (0, 1, 2))
    if more := len(units) - len(shown):
        screen.line((f"and {more} more; see `opsd diff --full`.", "dim"))


def _show_levels(screen: Screen, found: dict[str, Any]) -> None:
    def told(pair: list[float]) -> str:
        return " to ".join(dict.fromkeys(map(energy, pair)))

    keys = ["end_mwh", "lowest_mwh", *(["spill_mwh"] if found["reservoirs"] else [])]
    rows = [
        [one["name"], *(told(one[key]) if key in one else "" for key in keys)]
        for one in (*found["storages"], *found["reservoirs"])
    ]
    if rows:
        screen.line()
        screen.table(["level, MWh", "at the end", "lowest", "spilled"][: 1 + len(keys)], rows)


def _show_steps(screen: Screen, sources: list[dict[str, Any]]) -> None:
    moves = [(step, source["name"]) for source in sources for step in source["steps"]]
    times = sorted({step["time"] for step, _ in moves}, key=datetime.fromisoformat)
    labels = dict(zip(times, clock_labels(times), strict=True))
    decimals = decimals_for(value for step, _ in moves for value in step["power_mw"])
    moves.sort(key=lambda move: datetime.fromisoformat(move[0]["time"]))
    screen.heading("By step", "MW")
    screen.table(
        ["time", "source", "before", "after", "change"],
        (
            [
                labels[step["time"]],
                name,
                *(fixed(value, decimals) for value in step["power_mw"]),
                fixed(_move(step), decimals, "+"),
            ]
            for step, name in moves
        ),
        (0, 1),
    )


def _move(step: dict[str, Any]) -> float:
    return float(step["power_mw"][1] - step["power_mw"][0])
