"""Why a revision differs from an earlier one, going by what each was solved from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from opsd.outputs.outage_words import outage_text
from opsd.planning.carry_over import level_bounds, planned_state, set_points_when_read, state_after
from opsd.records import Plan, Revision, Step
from opsd.state import QUANTITIES, State
from opsd.store.outages import ended_since, outages
from opsd.timeline import clock_text, end_text
from opsd.wording import listed, plain

if TYPE_CHECKING:
    from sqlite_utils import Database

_MOST_NAMED = 3
_SAME = 1e-4
_OF_ONE_SOLVE = ("pick", "max_risk", "kept_risk_price", "whole_front")
"""Recorded among the settings, though the site file does not set them."""
_READING_WORDS = {
    "output_mw": "{name} read {value} MW",
    "soc_mwh": "{name} read {value} MWh",
    "spent_mwh": "{name} had produced {value} MWh",
}


def reading_text(quantity: str, name: str, value: float) -> str:
    """Such as "battery read 1.2 MWh"."""
    return _READING_WORDS[quantity].format(name=name, value=plain(value))


def cause_of_change(db: Database, one: Plan, other: Plan) -> str:
    """A sentence on what lies between two states of a day, whichever is the older."""
    old, new = sorted((one, other), key=lambda plan: plan.latest.number or 0)
    if old.latest.number == new.latest.number:
        return "These are the same revision."
    fresh = [part for part in new.parts if (part.number or 0) > (old.latest.number or 0)]
    causes = [
        *_outages(db, old, fresh),
        *_readings(old, fresh),
        *_choice(old.latest, new.latest),
        *_site(old.latest, new.latest),
        *_forecasts(old, new),
        *_start(old, fresh[0]),
        *_levels(old, fresh[0]),
    ]
    return "; ".join(dict.fromkeys(causes)) + "." if causes else "No input changed."


def _outages(db: Database, old: Plan, fresh: list[Revision]) -> Iterator[str]:
    latest, zone = fresh[-1], old.zone
    span = fresh[0].steps[0].instant, latest.horizon[-1].instant + 60 * latest.step_minutes
    known = {number for part in old.parts for number in part.outage_ids}
    used = {number for part in fresh for number in part.outage_ids}
    ended = set(ended_since(db, old.latest)) - set(ended_since(db, latest))
    removed = outages(db, *span, removed=True)
    for outage in sorted([*outages(db), *removed]):
        if outage.id in used - known:
            note = f": {outage.note}" if outage.note else ""
            yield f"{outage_text(outage, zone, latest.date)} (outage {outage.id}{note})"
        elif outage.id in known and outage in ended:
            back = end_text(outage.end, zone, latest.date)
            yield f"{outage.name} is back at {back} (outage {outage.id})"
        elif outage.id in known - set(latest.outage_ids) and outage in removed:
            yield f"outage {outage.id} of {outage.name} was removed"


def _readings(old: Plan, fresh: list[Revision]) -> Iterator[str]:
    earlier = {part.steps[0].instant: part.measured for part in old.parts}
    for part in fresh:
        instant, told = part.steps[0].instant, []
        set_points = State(set_points_when_read(old, part.first_step, part.created_at))
        expected = planned_state(old, part.first_step).overlaid(set_points)
        for quantity in QUANTITIES:
            planned = getattr(expected, quantity)
            for name, value in getattr(part.measured, quantity).items():
                if getattr(earlier.get(instant), quantity, {}).get(name) == value:
                    continue
                off = abs(value - planned.get(name, value))
                if name not in planned or off > _SAME:
                    beside = (
                        f" (planned {plain(round(planned[name], 6) + 0.0)})"
                        if name in planned
                        else ""
                    )
                    told.append((off, reading_text(quantity, name, value) + beside))
        if told:
            largest = listed((text for _, text in sorted(told, reverse=True)), _MOST_NAMED)
            yield f"at {clock_text(instant, old.zone, part.date)} {largest}"


def _choice(old: Revision, new: Revision) -> Iterator[str]:
    choice = new.settings["choice"]
    if new.reason == "activate":
        yield f"{new.author} put an earlier revision back in force"
    elif choice.get("pick"):
        yield f"{new.author} chose the {choice['pick']} schedule"
    elif choice.get("max_risk") is not None:
        yield f"{new.author} chose a risk of at most {plain(choice['max_risk'])}"
    elif old.picked_by == "operator":
        yield "the operator's choice no longer holds"


def _site(old: Revision, new: Revision) -> Iterator[str]:
    if old.model_version != new.model_version:
        yield f"the model is now version {new.model_version}"
        return
    if keys := list(_changed(old.plant, new.plant)):
        yield f"the site file changed ({listed(keys, _MOST_NAMED)})"
    settings = [
        key
        for table, values in new.settings.items()
        for key in _changed(old.settings.get(table, values), values)
        if key not in _OF_ONE_SOLVE
    ]
    if old.step_minutes != new.step_minutes:
        settings.append("step_minutes")
    if settings:
        yield f"a setting changed ({listed(settings, _MOST_NAMED)})"


def _changed(old: Any, new: Any, place: str = "") -> Iterator[str]:
    """The places in which two documents differ, with lists of named things matched by name."""
    if _is_named_list(old) and _is_named_list(new):
        old, new = ({item["name"]: item for item in items} for items in (old, new))
        place = ""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            yield from _changed(old.get(key), new.get(key), f"{place} {key}".lstrip())
    elif old != new:
        yield place


def _is_named_list(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(v, dict) and "name" in v for v in value)


def _forecasts(old: Plan, new: Plan) -> Iterator[str]:
    was_degraded = {series.name: series.degraded for series in old.latest.series}
    for series in new.latest.series:
        if series.degraded != was_degraded.get(series.name, series.degraded):
            state = "failed, and a fallback is used" if series.degraded else "recovered"
            yield f"the series {series.name!r} {state}"
    if moved := _moved(old, new, lambda step: step.series):
        yield f"the forecast changed ({moved})"
    elif moved := _moved(old, new, lambda step: {**step.series, **step.corrected}):
        yield f"the actuals corrected the forecast ({moved})"


def _moved(old: Plan, new: Plan, values_of: Callable[[Step], Mapping[str, float]]) -> str:
    """The series that have changed most, each with its largest change."""
    before = {step.instant: values_of(step) for step in old.steps}
    after = {step.instant: values_of(step) for step in new.steps}
    moved = []
    for name in new.steps[-1].series:
        pairs = [
            (before[instant][name], values[name], instant)
            for instant, values in after.items()
            if name in values and name in before.get(instant, ())
        ]
        a, b, instant = max(pairs, key=lambda pair: abs(pair[1] - pair[0]), default=(0, 0, 0))
        if abs(b - a) > _SAME:
            when = clock_text(instant, new.zone, new.latest.date)
            share = abs(b - a) / max(abs(value) for pair in pairs for value in pair[:2])
            moved.append((share, f"{name!r} from {plain(a)} to {plain(b)} at {when}"))
    return listed((text for _, text in sorted(moved, reverse=True)), _MOST_NAMED)


def _levels(old: Plan, new: Revision) -> Iterator[str]:
    """Of a revision from mid-day: levels that are off the plan, and bounds that hold again."""
    earlier = old.part_at(new.first_step)
    if earlier is None or old.parts[0].first_step == new.first_step:
        return
    when = clock_text(new.steps[0].instant, old.zone, new.date)
    planned, levels = planned_state(old, new.first_step).soc_mwh, state_after(new, 0).soc_mwh
    off = [
        f"{name} is at {plain(mwh)} MWh (planned {plain(planned[name])})"
        for name, mwh in levels.items()
        if name not in new.measured.soc_mwh and abs(mwh - planned.get(name, mwh)) > _SAME
    ]
    if off:
        yield f"at {when} {listed(off, _MOST_NAMED)}"
    began = state_after(earlier, 0).soc_mwh
    for name, (low, high) in level_bounds(earlier).items():
        if not low <= began[name] <= high and abs(levels.get(name, 0) - began[name]) > _SAME:
            yield f"{name} began outside its bounds, and from {when} it may not go back there"


def _start(old: Plan, new: Revision) -> Iterator[str]:
    first = old.parts[0]
    if first.first_step != new.first_step:
        return
    for quantity, unit in (("soc_mwh", "MWh"), ("output_mw", "MW")):
        before, after = (getattr(part.inherited, quantity) for part in (first, new))
        moved = [
            f"{name} at {plain(value)} {unit}"
            for name, value in after.items()
            if name not in before or abs(value - before[name]) > _SAME
        ]
        if moved:
            yield f"the day before now ends with {listed(moved, _MOST_NAMED)}"
            return
