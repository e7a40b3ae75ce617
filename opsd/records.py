"""What is recorded of a solve, and how a day is put together from its revisions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from math import fsum
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from opsd.state import State as State

COST_PARTS = (
    *("fixed", "variable", "purchases", "sales", "environment", "curtailment"),
    *("running", "fuel", "starts", "water"),
)
"""`water` is the worth of the water used, less that gained. The others are money."""
CAUSES = ("unavoidable", "for_cost", "for_risk")
CURTAILMENT = ("available_mwh", "curtailed_mwh", *CAUSES)
STEP_FIGURES = (
    "load_mw",
    "buy_price",
    "sell_price",
    "unserved_mw",
    "surplus_mw",
    "cost",
    "risk",
    *(f"cost_{part}" for part in COST_PARTS),
    *CURTAILMENT,
    "reserve_mw",
    "reserve_asked_mw",
    "reserve_held_mw",
)
"""`reserve_mw` is the site file's key, one part of the reserve asked; N-1 may ask for more.
Revisions of model version 1 have 0 for all three."""


class SourceStep(NamedTuple):
    """One source in one step. What does not apply to its kind is None."""

    power_mw: float
    available_mw: float
    intake_mw: float | None = None
    soc_mwh: float | None = None
    curtailed_mwh: float | None = None
    started: bool = False
    fuel_price: float | None = None
    """Only where it is a series."""


class ReservoirStep(NamedTuple):
    """One reservoir in one step. The level is that at the step's end."""

    level_mwh: float
    inflow_mw: float
    spill_mwh: float


@dataclass(frozen=True)
class Step:
    """One step of a revision. `index` counts from the start of the day."""

    index: int
    instant: int
    time: str
    figures: Mapping[str, float]
    """A value for each of `STEP_FIGURES`."""
    sources: Mapping[str, SourceStep]
    series: Mapping[str, float]
    """The forecasts as they were read, before any correction or outage."""
    reservoirs: Mapping[str, ReservoirStep] = field(default_factory=dict)
    forecast_error_mw: Sequence[float] = ()
    """A level for each of the revision's `error_probabilities`."""
    corrected: Mapping[str, float] = field(default_factory=dict)
    """The series that were corrected before the solve, as the solver got them."""


class Source(NamedTuple):
    """A unit, a storage or the grid, as a revision started it."""

    name: str
    kind: str
    initial_mw: float | None = None
    initial_mwh: float | None = None
    energy_budget_mwh: float | None = None
    """What was left for the revision's steps."""
    day_budget_mwh: float | None = None
    spent_mwh: float | None = None
    available_series: str | None = None
    max_mw: float | None = None
    committable: bool = False
    initial_hours: float | None = None
    """How long it had been on or off. None is long enough."""
    look_ahead_budget_mwh: float | None = None


class ReservoirStart(NamedTuple):
    """A reservoir as a revision started it. The target holds at the horizon's end."""

    name: str
    initial_mwh: float
    floor_mwh: float
    final_mwh: float | None
    value_per_mwh: float
    max_mwh: float


class SeriesSource(NamedTuple):
    """Where a series came from."""

    name: str
    source: str
    origin: str
    as_of: float | None
    degraded: bool


class FrontPoint(NamedTuple):
    """A point of the front, and what found it."""

    cost: float
    risk: float
    origin: str


class Outage(NamedTuple):
    """At most `mw` remains of a source, both ways, in every step that touches [start, end)."""

    id: int
    name: str
    start: int
    end: int
    mw: float
    note: str = ""

    def touches(self, start: int, end: int) -> bool:
        """Whether it overlaps [start, end)."""
        return self.start < end and start < self.end


@dataclass(frozen=True)
class Revision:
    """One solve of a day, from one step on: enough to show and to replay it.

    `steps`, `cost`, `risk` and `status` are the day's. The front, `chosen`, `cost_bound` and `gap`
    are those of the whole horizon, which is longer if there is a look-ahead.
    """

    date: date
    number: int | None
    """None until it is recorded."""
    site_name: str
    timezone: str
    currency: str
    step_minutes: int
    status: str
    method: str
    seed: int
    seconds: float
    generations: int
    cost: float
    risk: float
    cost_bound: float
    gap: float
    chosen: int
    picked_by: str
    reason: str
    note: str
    author: str
    created_at: str
    version: str
    plant: dict[str, Any]
    settings: dict[str, Any]
    inherited: State
    """The state that earlier schedules handed over."""
    measured: State
    """What the operator gave in its place."""
    outage_ids: list[int]
    shortfalls: list[dict[str, Any]]
    warnings: list[str]
    sources: list[Source]
    series: list[SeriesSource]
    front: list[FrontPoint]
    steps: list[Step]
    """The steps that come into force, up to the day's end."""
    look_ahead: list[Step] = field(default_factory=list)
    """The steps that were solved after the day's end. They never come into force."""
    reservoirs: list[ReservoirStart] = field(default_factory=list)
    risk_price: float | None = None
    """The front's slope at the chosen point; None after an operator's pick."""
    kept_risk_price: float | None = None
    """The price of risk that a revision from mid-day took over from an earlier one."""
    error_probabilities: list[float] = field(default_factory=list)
    """Of each level of forecast error."""
    corrections: list[dict[str, Any]] = field(default_factory=list)
    """How the forecasts were corrected before the solve."""
    missed_rules: list[dict[str, Any]] = field(default_factory=list)
    """Each period in which a security rule is missed: rule, first_step, last_step and peak_mw."""
    curtailment_rules: list[str] = field(default_factory=list)
    """The rules that bind where wind or PV is curtailed, such as "2 units must stay on"."""

    @property
    def first_step(self) -> int:
        return self.steps[0].index

    @property
    def horizon(self) -> list[Step]:
        """Every step that was solved."""
        return [*self.steps, *self.look_ahead]

    @property
    def model_version(self) -> int:
        """The version of the rules by which it was made, and is judged."""
        return int(self.plant.get("model_version", 1))


@dataclass(frozen=True)
class Plan:
    """Revisions in force, by their first steps: each holds until the next begins."""

    parts: Sequence[Revision]

    @property
    def latest(self) -> Revision:
        return self.parts[-1]

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.latest.timezone)

    @property
    def step_hours(self) -> float:
        return self.latest.step_minutes / 60

    @cached_property
    def steps(self) -> list[Step]:
        return [step for part in self.parts for step in self.steps_of(part)]

    @cached_property
    def sources(self) -> list[Source]:
        """Every source of any part, as it first appears; the grid last."""
        first: dict[str, Source] = {}
        for source in (source for part in self.parts for source in part.sources):
            first.setdefault(source.name, source)
        return sorted(first.values(), key=lambda s: (s.kind == "grid", s.kind == "storage"))

    @cached_property
    def reservoirs(self) -> list[ReservoirStart]:
        """Every reservoir of any part, as it first appears."""
        first: dict[str, ReservoirStart] = {}
        for reservoir in (reservoir for part in self.parts for reservoir in part.reservoirs):
            first.setdefault(reservoir.name, reservoir)
        return list(first.values())

    @property
    def starts(self) -> int:
        """How many times a unit is started."""
        return sum(own.started for step in self.steps for own in step.sources.values())

    @property
    def status(self) -> str:
        return "shortfall" if self.total("unserved_mw") or self.total("surplus_mw") else "ok"

    @property
    def warnings(self) -> list[str]:
        """The latest revision's; then the earlier ones', marked as such."""
        own = self.latest.warnings
        earlier = [
            f"revision {part.number}: {warning}"
            for part in self.parts[:-1]
            for warning in part.warnings
            if warning not in own
        ]
        return [*own, *earlier]

    def steps_of(self, part: Revision) -> list[Step]:
        """The steps of a part that are in force."""
        later = [other.first_step for other in self.parts if other.first_step > part.first_step]
        return part.steps[: min(later) - part.first_step] if later else part.steps

    def part_at(self, index: int) -> Revision | None:
        """The revision in force in a step of the day."""
        return next((part for part in reversed(self.parts) if part.first_step <= index), None)

    def remaining(self, now: float) -> list[Step]:
        """The step under way and those after it."""
        return [step for step in self.steps if step.instant + 3600 * self.step_hours > now]

    def readings_after(self, index: int) -> list[Revision]:
        """The parts that start after a step of the day, from an operator's readings."""
        return [part for part in self.parts if part.first_step > index and part.measured != State()]

    def is_held(self, now: float) -> bool:
        """Whether an operator chose any step to come, which the daemon must then leave alone."""
        parts = (self.part_at(step.index) for step in self.remaining(now))
        return any(part is not None and part.picked_by == "operator" for part in parts)

    def column(self, figure: str) -> list[float]:
        return [step.figures[figure] for step in self.steps]

    def total(self, figure: str) -> float:
        return total(self.steps, figure)

    def energy_mwh(self, figure: str) -> float:
        """The energy of a figure that is in MW."""
        return self.total(figure) * self.step_hours

    def of_source(self, name: str) -> list[SourceStep]:
        """A source by step. Where a part did not have it, it gave nothing."""
        return [step.sources.get(name, SourceStep(0.0, 0.0)) for step in self.steps]

    def of_reservoir(self, name: str) -> list[ReservoirStep | None]:
        """A reservoir by step; None where a part did not have it."""
        return [step.reservoirs.get(name) for step in self.steps]


def total(steps: Iterable[Step], figure: str) -> float:
    """A figure summed over steps."""
    return fsum(step.figures[figure] for step in steps)
