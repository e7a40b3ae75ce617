"""The plant and the day, as plain records. Power is in MW, energy in MWh, prices per MWh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["hydro", "wind", "pv", "geothermal", "thermal"]
GRID = "grid"
WEATHER_KINDS = ("wind", "pv")


@dataclass(frozen=True)
class Unit:
    """A generator. `pollution_cost_per_mwh` is its emissions times their prices."""

    name: str
    kind: Kind
    max_mw: float
    min_mw: float = 0.0
    ramp_up_mw_per_h: float | None = None
    ramp_down_mw_per_h: float | None = None
    prohibited_zones_mw: Sequence[Sequence[float]] = ()
    fixed_cost_per_kw_year: float = 0.0
    variable_cost_per_mwh: float = 0.0
    pollution_cost_per_mwh: float = 0.0
    curtailment_cost_per_mwh: float = 0.0
    failure_probability: float = 0.0
    risk_weight: float = 0.0

    @property
    def follows_weather(self) -> bool:
        """Whether what it does not produce is lost, and so counts as curtailed."""
        return self.kind in WEATHER_KINDS


@dataclass(frozen=True)
class Storage:
    """A battery, or anything else that is charged and discharged."""

    name: str
    max_mwh: float
    final_mwh: float
    charge_mw: float
    discharge_mw: float
    charge_efficiency: float
    discharge_efficiency: float
    min_mwh: float = 0.0
    fixed_cost_per_kwh_year: float = 0.0
    variable_cost_per_mwh: float = 0.0
    failure_probability: float = 0.0
    risk_weight: float = 0.0


@dataclass(frozen=True)
class Grid:
    """The tie. Its limits and prices belong to the day; an island's limits are zero."""

    pollution_cost_per_mwh: float = 0.0
    failure_probability: float = 0.0
    risk_weight: float = 0.0


@dataclass(frozen=True)
class Plant:
    """Everything that is dispatched, and how its risk is measured."""

    units: tuple[Unit, ...] = ()
    storages: tuple[Storage, ...] = ()
    grid: Grid = field(default_factory=Grid)
    risk_model: Literal["exposure", "reserve"] = "exposure"
    response_minutes: float = 15.0

    @property
    def names(self) -> list[str]:
        """The sources in the order of a schedule's rows: units, storages, the grid."""
        return [*(u.name for u in self.units), *(s.name for s in self.storages), GRID]


@dataclass(frozen=True)
class Day:
    """The steps to dispatch, and the state that they start from."""

    step_minutes: int
    load_mw: Sequence[float]
    buy_price: Sequence[float]
    sell_price: Sequence[float]
    available_mw: Mapping[str, Sequence[float]]
    """For every source, the most that it may feed."""
    intake_mw: Mapping[str, Sequence[float]]
    """For storages and the grid, the most that each may draw."""
    initial_mw: Mapping[str, float | None]
    initial_mwh: Mapping[str, float]
    energy_budget_mwh: Mapping[str, float]

    @property
    def step_hours(self) -> float:
        """The length of a step."""
        return self.step_minutes / 60
