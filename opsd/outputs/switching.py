"""When a schedule starts and stops its committable units."""

from collections.abc import Sequence
from typing import NamedTuple

from opsd.records import Plan, Step
from opsd.state import ON_ABOVE_MW


class Switch(NamedTuple):
    """A unit starts or stops at the beginning of a step."""

    name: str
    action: str
    """`start` or `stop`."""
    step: Step


def switches(plans: Sequence[Plan]) -> list[Switch]:
    """In time order. Each revision goes on from the state that it was solved from."""
    found = []
    for plan in plans:
        for part in plan.parts:
            output_mw = {one.name: one.initial_mw for one in part.sources if one.committable}
            for step in plan.steps_of(part):
                for name, before in output_mw.items():
                    output_mw[name] = mw = step.sources[name].power_mw
                    if before is not None and (before > ON_ABOVE_MW) != (mw > ON_ABOVE_MW):
                        found.append(Switch(name, "start" if mw > ON_ABOVE_MW else "stop", step))
    return found
