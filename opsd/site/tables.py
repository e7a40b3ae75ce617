"""The tables of the site file, each with the checks that need no other table."""

import math
from datetime import time
from itertools import pairwise
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    model_validator,
)

from opsd.wording import suggestion

MAX_MW = 1e7
MAX_MONEY = 1e12
MAX_HOURS = 1e6
MOST_OF_RATING = 1.25
"""Of a rating. A level or an output above it cannot be true."""
DEFAULT_RISK_WEIGHTS = {"hydro": 0.5, "wind": 0.2, "pv": 0.2, "thermal": 0.5, "geothermal": 0.0}


def _series(value: Any) -> float | str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("must be a number, or the name of a [series.NAME] table in quotes")
    if not abs(value) <= MAX_MONEY:
        raise ValueError(f"must be a finite number, at most {MAX_MONEY:g} in size")
    return float(value)


def _not_negative(value: float | str) -> float | str:
    if isinstance(value, float) and value < 0:
        raise ValueError("must be 0 or more")
    return value


def _fraction(value: float) -> float:
    if not 0 <= value <= 1:
        hint = f"; for {value:g} % write {value / 100:g}" if 1 < value <= 100 else ""
        raise ValueError(f"must be a fraction from 0 to 1{hint}")
    return value


def _zone_name(name: str) -> str:
    try:
        # "localtime" would be the host's zone, which must never matter.
        if name != "localtime":
            return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        pass
    zones = sorted(available_timezones() - {"localtime"})
    by_city = [zone for zone in zones if zone.casefold().endswith(f"/{name.casefold()}")]
    hint = suggestion(by_city[0] if by_city else name, zones)
    # The nearest name to an offset such as UTC+1 is another offset.
    is_near = hint.endswith("?") and not any(map(str.isdigit, name))
    hint = hint if is_near else 'write one such as "Europe/Berlin"'
    raise ValueError(f"is not an IANA time zone; {hint}")


def _clock_time(value: Any) -> time:
    try:
        clock = value if isinstance(value, time) else time.fromisoformat(value.zfill(5))
    except (AttributeError, ValueError):
        raise ValueError('must be a time of day, such as "16:00"') from None
    if clock.tzinfo is not None:
        raise ValueError("is on the site's clock; leave out the offset")
    return clock


def _pairs(value: Any) -> Any:
    if isinstance(value, list) and value and not any(isinstance(item, list) for item in value):
        raise ValueError("must be a list of pairs, with two brackets: [[low, high]]")
    return value


def _points(value: Any) -> Any:
    if isinstance(value, list) and any(not isinstance(p, list) or len(p) != 2 for p in value):
        raise ValueError("must be a list of points, with two brackets: [[MW, fuel an hour], ...]")
    return value


def _name(name: str) -> str:
    if not name.strip():
        raise ValueError("must not be blank")
    return name


def _path(text: str) -> str:
    if "\0" in _name(text):
        raise ValueError("must not hold a NUL character")
    return text


def _topic(text: str) -> str:
    if set(text) & set("+#\0") or text.startswith("$") or text.endswith("/"):
        raise ValueError("must not hold + or #, start with $ or end with /")
    return text


Series = Annotated[float | str, PlainValidator(_series)]
Limit = Annotated[Series, AfterValidator(_not_negative)]
Size = Annotated[float, Field(ge=0, le=MAX_MW)]
Ramp = Annotated[float, Field(ge=0, le=MAX_MONEY)]
Money = Annotated[float, Field(ge=-MAX_MONEY, le=MAX_MONEY)]
Amount = Annotated[float, Field(ge=0, le=MAX_MONEY)]
Probability = Annotated[float, AfterValidator(_fraction)]
Efficiency = Annotated[float, Field(ge=0.01), AfterValidator(_fraction)]
Percent = Annotated[float, Field(ge=0, le=100)]
Hours = Annotated[float, Field(ge=0, le=MAX_HOURS)]
Name = Annotated[str, Field(max_length=200), AfterValidator(_name)]
Zones = Annotated[list[list[Size]], BeforeValidator(_pairs)]
Curve = Annotated[list[list[Amount]], BeforeValidator(_points)]
PathText = Annotated[str, AfterValidator(_path)]


def _within_capacity(max_mwh: float, **levels: float | str | None) -> None:
    for key, value in levels.items():
        if isinstance(value, float) and value > max_mwh:
            raise ValueError(
                f"{key} ({value:g}) is above max_mwh ({max_mwh:g}); correct one of them"
            )


class Table(BaseModel):
    """Unknown keys, NaN and values of the wrong type are all mistakes."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


class SiteTable(Table):
    name: Name
    timezone: Annotated[str, AfterValidator(_zone_name)]
    step_minutes: Literal[5, 15, 30, 60] = 60
    currency: str = Field(default="", max_length=20)
    look_ahead_hours: float = Field(default=0.0, ge=0, le=144)


class DatabaseTable(Table):
    path: PathText = "opsd.db"


class LoadTable(Table):
    series: Series


class UnitTable(Table):
    name: Name
    kind: Literal["hydro", "wind", "pv", "geothermal", "thermal"]
    max_mw: Size
    min_mw: Size = 0.0
    available: Limit | None = None
    ramp_up_mw_per_h: Ramp | None = None
    ramp_down_mw_per_h: Ramp | None = None
    initial_mw: float | None = Field(default=None, ge=-MAX_MW, le=MAX_MW)
    daily_energy_mwh: Limit | None = None
    prohibited_zones_mw: Zones = Field(default=[], max_length=20)
    fixed_cost_per_kw_year: Amount = 0.0
    variable_cost_per_mwh: Money = 0.0
    curtailment_cost_per_mwh: Money = 0.0
    failure_probability: Probability = 0.0
    risk_weight: Amount | None = None
    emissions_g_per_kwh: dict[str, Money] = {}
    measured: Series | None = None
    committable: bool = False
    quick_start: bool = False
    min_up_h: Hours = 0.0
    min_down_h: Hours = 0.0
    start_notice_h: Hours = 0.0
    start_cost: Amount = 0.0
    running_cost_per_h: Amount = 0.0
    cold_start_cost: Amount | None = None
    cold_after_h: Hours | None = None
    initial_hours: Hours | None = None
    fuel_curve: Curve = Field(default=[], max_length=50)
    fuel_price: Limit = 1.0
    reservoir: Name | None = None

    @property
    def zone_minimum_mw(self) -> float:
        """The top of a zone that starts at zero, which says the same as `committable`; else 0."""
        if self.min_mw or self.kind in ("wind", "pv"):
            return 0.0
        return max((zone[-1] for zone in self.prohibited_zones_mw if zone[:1] == [0]), default=0.0)

    @property
    def starts_and_stops(self) -> bool:
        """Whether it is committable, by that key or by a zone that starts at zero."""
        return self.committable or self.zone_minimum_mw > 0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_mw > self.max_mw:
            raise ValueError(
                f"min_mw ({self.min_mw:g}) is above max_mw ({self.max_mw:g}); correct one of them"
            )
        if self.kind in ("wind", "pv") and self.available is None:
            raise ValueError(f"available is missing; a {self.kind} unit needs its forecast's name")
        for zone in self.prohibited_zones_mw:
            if len(zone) != 2 or zone[0] >= zone[1]:
                raise ValueError(
                    f"prohibited_zones_mw holds {zone}; write each as [low, high], low below high"
                )
            if zone[0] < self.min_mw < zone[1]:
                raise ValueError(
                    f"prohibited_zones_mw {zone} holds min_mw ({self.min_mw:g}); raise min_mw to"
                    f" {zone[1]:g}, or start the zone at it"
                )
        return self

    def uncrossable_zone(self, step_minutes: int) -> str | None:
        """What is wrong, if a zone is wider than one step's ramp."""
        zones, least_mw = sorted(map(list, self.prohibited_zones_mw)), self.zone_minimum_mw
        if least_mw and not any(0 < low < least_mw < high for low, high in zones):
            # A start or a stop crosses all that lies below the minimum, whatever the ramp.
            zones = [zone for zone in zones if zone[1] > least_mw]
        for (low, high), following in pairwise([*zones, [math.inf, math.inf]]):
            if following[0] < high:  # overlapping zones are crossed as one
                following[:] = [low, max(high, following[1])]
            for key in ("ramp_up_mw_per_h", "ramp_down_mw_per_h"):
                ramp = getattr(self, key)
                if ramp is not None and high - low > ramp * step_minutes / 60 + 1e-9:
                    return (
                        f"prohibited_zones_mw [{low:g}, {high:g}] is wider than {key} allows in"
                        f" one {step_minutes}-minute step ({ramp * step_minutes / 60:g} MW), so it"
                        " could never be crossed; narrow it, or raise the ramp or step_minutes"
                    )
        return None


class StorageTable(Table):
    name: Name
    max_mwh: Size
    min_mwh: Size = 0.0
    initial_mwh: Size
    final_mwh: Size | None = None
    charge_mw: Size
    discharge_mw: Size
    charge_efficiency: Efficiency
    discharge_efficiency: Efficiency
    fixed_cost_per_kwh_year: Amount = 0.0
    variable_cost_per_mwh: Amount = 0.0
    failure_probability: Probability = 0.0
    risk_weight: Amount = 0.1
    self_discharge_percent_per_day: Percent = 0.0
    measured_mwh: Series | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _within_capacity(self.max_mwh, min_mwh=self.min_mwh, final_mwh=self.final_mwh)
        return self


class ReservoirTable(Table):
    name: Name
    max_mwh: Amount
    min_mwh: Amount = 0.0
    initial_mwh: Amount
    inflow: Series
    value_per_mwh: Limit | None = None
    final_mwh: Limit | None = None
    measured_mwh: Series | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _within_capacity(self.max_mwh, min_mwh=self.min_mwh, final_mwh=self.final_mwh)
        if self.initial_mwh > MOST_OF_RATING * self.max_mwh:
            raise ValueError(
                f"initial_mwh ({self.initial_mwh:g}) is far above max_mwh ({self.max_mwh:g}); give"
                " both in MWh of electricity"
            )
        if self.value_per_mwh is None and self.final_mwh is None:
            raise ValueError(
                "value_per_mwh or final_mwh is missing; add one, or every run would empty it"
            )
        return self


class GridTable(Table):
    import_mw: Limit
    export_mw: Limit
    buy_price: Series
    sell_price: Series
    emissions_g_per_kwh: dict[str, Money] = {}
    failure_probability: Probability = 0.0
    risk_weight: Amount = 0.0
    imbalance_cost_per_mwh: Amount = 0.0


class SecurityTable(Table):
    reserve_mw: Limit = 0.0
    reserve_load_percent: Percent = 0.0
    reserve_wind_pv_percent: Percent = 0.0
    min_units_on: int = Field(default=0, ge=0, le=200)
    n_minus_1: bool = False
    max_wind_pv_percent: float | None = Field(default=None, ge=0, le=1000)


class RiskTable(Table):
    model: Literal["exposure", "reserve"] = "exposure"
    response_minutes: float = Field(default=15.0, ge=0, le=1440)
    forecast_error_days: int | None = Field(default=None, ge=1, le=3660)


class ChoiceTable(Table):
    cost_weight: Amount = 0.5
    risk_weight: Amount = 0.5
    normalization: Literal["minmax", "vector"] = "minmax"
    max_premium_percent: Amount | None = None
    value_of_lost_load_per_mwh: float | None = Field(default=None, gt=0, le=MAX_MONEY)

    @model_validator(mode="after")
    def _weighs_something(self) -> Self:
        if not self.cost_weight + self.risk_weight:
            raise ValueError("cost_weight and risk_weight are both 0; raise one of them")
        return self


class SolverTable(Table):
    method: Literal["atm", "atm-pure", "published", "exact"] = "atm"
    seed: int = Field(default=1, ge=0, lt=2**63)
    population: int = Field(default=100, ge=4, le=1000)
    generations: int = Field(default=500, ge=1, le=100_000)
    time_limit_s: float = Field(default=60.0, gt=0, le=86_400)


class DaemonTable(Table):
    day_ahead_at: Annotated[time, PlainValidator(_clock_time)] = time(16)
    retry_minutes: float = Field(default=15.0, gt=0, le=1440)
    intraday_every_minutes: float | None = Field(default=None, gt=0, le=1440)
    run_deadline_s: float | None = Field(default=None, gt=0, le=172_800)


class PublishTable(Table):
    directory: PathText | None = None
    webhook_url: str | None = Field(default=None, repr=False)
    metrics_file: PathText | None = None
    mqtt_url: str | None = Field(default=None, repr=False)
    mqtt_prefix: Annotated[Name, AfterValidator(_topic)] = "opsd"
    mqtt_username: str | None = None
    mqtt_password: str | None = Field(default=None, repr=False)
    mqtt_ca_file: PathText | None = None


class TelemetryTable(Table):
    poll_seconds: float = Field(default=30.0, gt=0, le=3600)
    max_age_minutes: float = Field(default=10.0, gt=0, le=1440)


class SiteFile(Table):
    """The whole file. Each series is checked apart, by its own adapter."""

    site: SiteTable
    database: DatabaseTable = Field(default_factory=DatabaseTable.model_construct)
    load: LoadTable
    unit: list[UnitTable] = Field(default=[], max_length=200)
    storage: list[StorageTable] = Field(default=[], max_length=200)
    grid: GridTable | None = None
    pollutant_cost_per_kg: dict[str, Amount] = {}
    risk: RiskTable = Field(default_factory=RiskTable.model_construct)
    choice: ChoiceTable = Field(default_factory=ChoiceTable.model_construct)
    solver: SolverTable = Field(default_factory=SolverTable.model_construct)
    daemon: DaemonTable = Field(default_factory=DaemonTable.model_construct)
    publish: PublishTable = Field(default_factory=PublishTable.model_construct)
    series: dict[str, dict[str, Any]] = Field(default={}, max_length=2000, repr=False)
    reservoir: list[ReservoirTable] = Field(default=[], max_length=200)
    security: SecurityTable | None = None
    telemetry: TelemetryTable | None = None
