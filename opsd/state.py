"""The plant's state at an instant, and how one step changes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

ON_ABOVE_MW = 1e-6
"""A unit that gives more than this is on."""
QUANTITIES = ("output_mw", "soc_mwh", "spent_mwh")
"""The fields of a state that can be read at the plant."""
OPERATOR, TELEMETRY = "operator", "telemetry"


class Reading(NamedTuple):
    """A fact about the plant at an instant, which every solve that covers the instant honours."""

    instant: int
    quantity: str
    """One of `QUANTITIES`."""
    name: str
    value: float
    origin: str
    """`OPERATOR` or `TELEMETRY`."""
    author: str
    created_at: str
    note: str = ""


@dataclass(frozen=True)
class State:
    """Values by name. A name that is absent takes its value from the site file."""

    output_mw: Mapping[str, float] = field(default_factory=dict)
    """Each unit's output in the step before."""
    soc_mwh: Mapping[str, float] = field(default_factory=dict)
    """The level of each storage and reservoir."""
    spent_mwh: Mapping[str, float] = field(default_factory=dict)
    """What each unit has produced since the day began."""
    hours: Mapping[str, float] = field(default_factory=dict)
    """How long each unit has been on, or off. With an output and no hours: long enough."""

    def is_on(self, unit: str) -> bool | None:
        """None if the unit's output is not known."""
        return self.output_mw[unit] > ON_ABOVE_MW if unit in self.output_mw else None

    def switched(self, output_mw: Mapping[str, float]) -> list[str]:
        """The units that these outputs start or stop."""
        return [name for name, mw in output_mw.items() if self.is_on(name) == (mw <= ON_ABOVE_MW)]

    def overlaid(self, newer: "State") -> "State":
        """This state with the other's values in place of its own.

        A unit that the newer values show to have started or stopped has only just done so.
        """
        return State(
            {**self.output_mw, **newer.output_mw},
            {**self.soc_mwh, **newer.soc_mwh},
            {**self.spent_mwh, **newer.spent_mwh},
            {**self.hours, **dict.fromkeys(self.switched(newer.output_mw), 0.0), **newer.hours},
        )

    def next_day(self) -> "State":
        """At midnight the energy budgets begin again, and all else carries over."""
        return State(self.output_mw, self.soc_mwh, {}, self.hours)


def advance(
    state: State,
    step_hours: float,
    output_mw: Mapping[str, float],
    levels_mwh: Mapping[str, float],
) -> State:
    """The state one step later, from each unit's output in it and each level at its end.

    A unit whose output was not known has neither started nor stopped.
    """
    hours = {**state.hours, **dict.fromkeys(state.switched(output_mw), 0.0)}
    return State(
        dict(output_mw),
        dict(levels_mwh),
        {name: state.spent_mwh.get(name, 0.0) + mw * step_hours for name, mw in output_mw.items()},
        # Rounded, or twelve steps of five minutes would fall short of a minimum time of an hour.
        {name: _whole_seconds(hours[name] + step_hours) for name in output_mw if name in hours},
    )


def _whole_seconds(hours: float) -> float:
    return round(hours * 3600) / 3600
