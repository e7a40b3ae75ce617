"""What differs between two states of a day."""

from typing import Any

from opsd.records import Plan, Step

_NOTICEABLE_MW = 1e-4


def changes(old: Plan, new: Plan) -> dict[str, Any]:
    """Totals and each source's power, over the time that both cover."""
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
    }


def _power(step: Step, name: str) -> float:
    return step.sources[name].power_mw if name in step.sources else 0.0


def _aligned(old: Plan, new: Plan) -> tuple[list[tuple[str, Step, Step]], float]:
    """Pairs of steps at the finer of the two step lengths."""
    finer = min(old, new, key=lambda plan: plan.step_hours)

    def at(plan: Plan, instant: int) -> Step | None:
        index = (instant - plan.steps[0].instant) // (60 * plan.latest.step_minutes)
        return plan.steps[index] if 0 <= index < len(plan.steps) else None

    found = [(step.time, at(old, step.instant), at(new, step.instant)) for step in finer.steps]
    return [(time, a, b) for time, a, b in found if a and b], finer.step_hours
