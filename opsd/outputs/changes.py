"""What differs between two states of a day."""

from collections.abc import Container
from typing import Any

from opsd.outputs.switching import switches
from opsd.records import Plan, Step

_NOTICEABLE_MW = 1e-4
_Pairs = list[tuple[str, Step, Step]]


def changes(old: Plan, new: Plan) -> dict[str, Any]:
    """Totals, powers, starts and stops, and levels, over the time that both cover."""
    pairs, hours = _aligned(old, new)
    lengths = [plan.step_hours for plan in (old, new)]

    def both(figure: str, is_power: bool = False) -> list[float]:
        return [
            sum(pair[side].figures[figure] for _, *pair in pairs)
            * hours
            / (1 if is_power else length)
            for side, length in enumerate(lengths)
        ]

    sources = []
    for name in dict.fromkeys(source.name for source in (*new.sources, *old.sources)):
        before = [_power(a, name) for _, a, _ in pairs]
        after = [_power(b, name) for _, _, b in pairs]
        moved = [
            {"time": time, "power_mw": [a, b]}
            for (time, _, _), a, b in zip(pairs, before, after, strict=True)
            if abs(b - a) > _NOTICEABLE_MW
        ]
        if moved:
            energies = [sum(before) * hours, sum(after) * hours]
            sources.append({"name": name, "energy_mwh": energies, "steps": moved})
    return {
        "date": new.latest.date.isoformat(),
        "revisions": [old.latest.number, new.latest.number],
        "from": pairs[0][0] if pairs else None,
        **{figure: both(figure) for figure in ("cost", "risk", "curtailed_mwh", "available_mwh")},
        **{f"{name}_mwh": both(f"{name}_mw", True) for name in ("load", "unserved", "surplus")},
        "sources": sources,
        "switching": _switching(old, new, pairs),
        "storages": _storages(pairs),
        "reservoirs": _reservoirs(pairs),
    }


def _switching(old: Plan, new: Plan, pairs: _Pairs) -> list[dict[str, Any]]:
    """For each unit, the starts and stops that only one of the two has."""
    sides = _sides(pairs)
    before, after = (
        [
            (one.name, one.action, one.step.time)
            for one in switches([plan])
            if one.step.instant in steps
        ]
        for plan, steps in zip((old, new), sides, strict=True)
    )
    by_unit: dict[str, dict[str, Any]] = {}
    for key, own, other in (("added", after, set(before)), ("dropped", before, set(after))):
        for name, action, time in (one for one in own if one not in other):
            unit = by_unit.setdefault(name, {"name": name, "added": [], "dropped": []})
            unit[key].append({"action": action, "time": time})
    return list(by_unit.values())


def _storages(pairs: _Pairs) -> list[dict[str, Any]]:
    def levels(step: Step) -> dict[str, float]:
        return {name: own.soc_mwh for name, own in step.sources.items() if own.soc_mwh is not None}

    return _moved_levels([(levels(a), levels(b)) for _, a, b in pairs])


def _reservoirs(pairs: _Pairs) -> list[dict[str, Any]]:
    def levels(step: Step) -> dict[str, float]:
        return {name: own.level_mwh for name, own in step.reservoirs.items()}

    def spill_mwh(name: str) -> list[float]:
        return [
            sum(s.reservoirs[name].spill_mwh for s in steps.values() if name in s.reservoirs)
            for steps in _sides(pairs)
        ]

    both = [(levels(a), levels(b)) for _, a, b in pairs]
    spills = {name: spill_mwh(name) for name in (both[-1][1] if both else ())}
    spilling = {name for name, (a, b) in spills.items() if abs(b - a) > _NOTICEABLE_MW}
    return [one | {"spill_mwh": spills[one["name"]]} for one in _moved_levels(both, spilling)]


def _moved_levels(
    both: list[tuple[dict[str, float], dict[str, float]]], always: Container[str] = ()
) -> list[dict[str, Any]]:
    found = []
    for name in both[-1][1] if both else ():
        known = [(a[name], b[name]) for a, b in both if name in a and name in b]
        if known and (name in always or any(abs(b - a) > _NOTICEABLE_MW for a, b in known)):
            lowest = [min(side) for side in zip(*known, strict=True)]
            found.append({"name": name, "end_mwh": list(known[-1]), "lowest_mwh": lowest})
    return found


def _sides(pairs: _Pairs) -> list[dict[int, Step]]:
    """The old and the new steps by instant: the longer of two step lengths is in several pairs."""
    return [{a.instant: a for _, a, _ in pairs}, {b.instant: b for _, _, b in pairs}]


def _power(step: Step, name: str) -> float:
    return step.sources[name].power_mw if name in step.sources else 0.0


def _aligned(old: Plan, new: Plan) -> tuple[_Pairs, float]:
    """Pairs of steps at the finer of the two step lengths."""
    finer = min(old, new, key=lambda plan: plan.step_hours)

    def at(plan: Plan, instant: int) -> Step | None:
        index = (instant - plan.steps[0].instant) // (60 * plan.latest.step_minutes)
        return plan.steps[index] if 0 <= index < len(plan.steps) else None

    found = [(step.time, at(old, step.instant), at(new, step.instant)) for step in finer.steps]
    return [(time, a, b) for time, a, b in found if a and b], finer.step_hours
