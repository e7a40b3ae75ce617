"""The plant and the day, as plain records. Power is in MW, energy in MWh, prices per MWh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

Kind = Literal["hydro", "wind", "pv", "geothermal", "thermal"]
GRID = "grid"
WEATHER_KINDS = ("wind", "pv")
MODEL_VERSION = 2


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
    committable: bool = False
    quick_start: bool = False
    min_up_h: float = 0.0
    min_down_h: float = 0.0
    start_notice_h: float = 0.0
    """The caller applies it, as steps in which the unit is unavailable."""
    start_cost: float = 0.0
    running_cost_per_h: float = 0.0
    cold_start_cost: float | None = None
    cold_after_h: float | None = None
    fuel_curve: Sequence[Sequence[float]] = ()
    """Points of MW and fuel an hour."""
    fuel_price: float = 1.0
    """Unless the day has a series of it."""
    reservoir: str | None = None

    @property
    def follows_weather(self) -> bool:
        """Whether what it does not produce is lost, and so counts as curtailed."""
        return self.kind in WEATHER_KINDS

    def with_zone_as_off(self) -> "Unit":
        """A zone that starts at zero says the same as `committable` with that minimum."""
        tops = [high for low, high in self.prohibited_zones_mw if low == 0]
        if not tops or self.min_mw or self.follows_weather:
            return self
        others = [zone for zone in self.prohibited_zones_mw if zone[0] != 0]
        return replace(self, committable=True, min_mw=max(tops), prohibited_zones_mw=others)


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
    self_discharge_percent_per_day: float = 0.0


@dataclass(frozen=True)
class Reservoir:
    """Water that units draw on, in MWh of electricity."""

    name: str
    max_mwh: float
    min_mwh: float = 0.0


@dataclass(frozen=True)
class Security:
    """Rules that every schedule keeps as far as it can. `reserve_mw` belongs to the day."""

    reserve_load_percent: float = 0.0
    reserve_wind_pv_percent: float = 0.0
    min_units_on: int = 0
    n_minus_1: bool = False
    max_wind_pv_percent: float | None = None


@dataclass(frozen=True)
class Grid:
    """The tie. Its limits and prices belong to the day; an island's limits are zero."""

    pollution_cost_per_mwh: float = 0.0
    failure_probability: float = 0.0
    risk_weight: float = 0.0
    imbalance_cost_per_mwh: float = 0.0


@dataclass(frozen=True)
class Plant:
    """Everything that is dispatched, and how its risk is measured."""

    units: tuple[Unit, ...] = ()
    storages: tuple[Storage, ...] = ()
    grid: Grid = field(default_factory=Grid)
    risk_model: Literal["exposure", "reserve"] = "exposure"
    response_minutes: float = 15.0
    reservoirs: tuple[Reservoir, ...] = ()
    security: Security | None = None
    model_version: int = MODEL_VERSION
    """A stored schedule is judged by the rules that it was made under."""

    @property
    def names(self) -> list[str]:
        """The sources in the order of a schedule's rows: units, storages, the grid."""
        return [*(u.name for u in self.units), *(s.name for s in self.storages), GRID]

    def as_modelled(self) -> "Plant":
        """The plant with each zone from zero turned into a unit that starts and stops."""
        if self.model_version < 2:
            return self
        return replace(self, units=tuple(unit.with_zone_as_off() for unit in self.units))


@dataclass(frozen=True)
class Water:
    """A reservoir over the steps to dispatch."""

    initial_mwh: float
    inflow_mw: Sequence[float]
    value_per_mwh: float = 0.0
    final_mwh: float | None = None
    floor_mwh: float | None = None
    """The lowest level allowed; the solver works it out if it is not given."""


@dataclass(frozen=True)
class ErrorLevel:
    """With this probability, the load less wind and PV comes out this much higher than planned."""

    probability: float
    mw: Sequence[float]


@dataclass(frozen=True)
class Day:
    """The steps to dispatch, any look-ahead included, and the state that they start from."""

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
    initial_hours: Mapping[str, float | None] = field(default_factory=dict)
    """How long each committable unit has been on or off; None is long enough."""
    fuel_price: Mapping[str, Sequence[float]] = field(default_factory=dict)
    reserve_mw: Sequence[float] = ()
    reservoirs: Mapping[str, Water] = field(default_factory=dict)
    forecast_error: Sequence[ErrorLevel] = ()
    look_ahead_steps: int = 0
    """How many of the last steps lie past the day's end. They have budgets of their own."""
    look_ahead_budget_mwh: Mapping[str, float] = field(default_factory=dict)
    fixed_on: Mapping[str, Sequence[bool]] = field(default_factory=dict)
    """Committable units whose starts and stops are decided already."""
    planned_grid_mw: Sequence[float] = ()
    """What the tie was meant to carry; leaving it costs `imbalance_cost_per_mwh`."""

    @property
    def step_hours(self) -> float:
        """The length of a step."""
        return self.step_minutes / 60
