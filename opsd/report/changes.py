"""What changed between two revisions of a day."""

from datetime import datetime
from typing import Any

from opsd.report.figures import amount, clock_labels, decimals_for, energy, fixed, money
from opsd.report.screen import Screen

_MOST_SOURCES = 8


def show_changes(screen: Screen, found: dict[str, Any], currency: str, *, full: bool) -> None:
    """Totals, then the sources that moved; with `full`, every step in which they did."""
    old, new = found["revisions"]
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
    screen.table(["", f"rev {old}", f"rev {new}" if new else "this run", "change"], rows)
    if not found["sources"]:
        screen.line("No source's power changes.")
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
        screen.line((f"and {len(sources) - len(shown)} more; see `opsd diff`.", "dim"))
    if full:
        _show_steps(screen, sources, old, new)


def _show_steps(screen: Screen, sources: list[dict[str, Any]], old: int, new: int) -> None:
    moves = [(step, source["name"]) for source in sources for step in source["steps"]]
    times = sorted({step["time"] for step, _ in moves}, key=datetime.fromisoformat)
    labels = dict(zip(times, clock_labels(times), strict=True))
    decimals = decimals_for(value for step, _ in moves for value in step["power_mw"])
    moves.sort(key=lambda move: datetime.fromisoformat(move[0]["time"]))
    screen.heading("By step", "MW")
    screen.table(
        ["time", "source", f"rev {old}", f"rev {new}", "change"],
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
