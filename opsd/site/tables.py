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


def _name(name: str) -> str:
    if not name.strip():
        raise ValueError("must not be blank")
    return name


def _path(text: str) -> str:
    if "\0" in _name(text):
        raise ValueError("must not hold a NUL character")
    return text


Series = Annotated[float | str, PlainValidator(_series)]
Limit = Annotated[Series, AfterValidator(_not_negative)]
Size = Annotated[float, Field(ge=0, le=MAX_MW)]
Ramp = Annotated[float, Field(ge=0, le=MAX_MONEY)]
Money = Annotated[float, Field(ge=-MAX_MONEY, le=MAX_MONEY)]
Amount = Annotated[float, Field(ge=0, le=MAX_MONEY)]
Probability = Annotated[float, AfterValidator(_fraction)]
Efficiency = Annotated[float, Field(ge=0.01), AfterValidator(_fraction)]
Name = Annotated[str, Field(max_length=200), AfterValidator(_name)]
Zones = Annotated[list[list[Size]], BeforeValidator(_pairs)]
PathText = Annotated[str, AfterValidator(_path)]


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
        zones = sorted(map(list, self.prohibited_zones_mw))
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

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, value in (("min_mwh", self.min_mwh), ("final_mwh", self.final_mwh or 0)):
            if value > self.max_mwh:
                raise ValueError(
                    f"{key} ({value:g}) is above max_mwh ({self.max_mwh:g}); correct one of them"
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


class RiskTable(Table):
    model: Literal["exposure", "reserve"] = "exposure"
    response_minutes: float = Field(default=15.0, ge=0, le=1440)


class ChoiceTable(Table):
    cost_weight: Amount = 0.5
    risk_weight: Amount = 0.5
    normalization: Literal["minmax", "vector"] = "minmax"
    max_premium_percent: Amount | None = None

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
