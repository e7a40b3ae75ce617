"""How to search, how to choose, and how long there is to do it."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Literal

Method = Literal["atm", "atm-pure", "published", "exact"]
Clock = Callable[[], float]
Progress = Callable[[str], None]


@dataclass(frozen=True)
class Settings:
    """The search. `population` is also the size of the front; `generations` is a cap."""

    method: Method = "atm"
    seed: int = 1
    population: int = 100
    generations: int = 500
    time_limit_s: float = 60.0
    whole_front: bool = True
    """If not, and the choice has a price of risk, only the schedule at that price is found."""


@dataclass(frozen=True)
class Choice:
    """TOPSIS's settings, or an operator's `pick` or `max_risk` in their place."""

    cost_weight: float = 0.5
    risk_weight: float = 0.5
    normalization: Literal["minmax", "vector"] = "minmax"
    max_premium_percent: float | None = None
    pick: Literal["cheapest", "safest"] | None = None
    max_risk: float | None = None
    value_of_lost_load_per_mwh: float | None = None
    kept_risk_price: float | None = None
    """The price of risk of the day's last pick, which a revision from mid-day keeps."""

    @property
    def by_operator(self) -> bool:
        """Whether TOPSIS is overridden."""
        return self.pick is not None or self.max_risk is not None

    @property
    def risk_price(self) -> float | None:
        """What a unit of risk is worth, where that is known before the front is."""
        if self.by_operator:
            return None
        if self.kept_risk_price is not None:
            return self.kept_risk_price
        if not (self.value_of_lost_load_per_mwh and self.cost_weight):
            return None
        return self.value_of_lost_load_per_mwh * self.risk_weight / self.cost_weight


@dataclass(frozen=True)
class InForce:
    """The schedule in force, from the first step to dispatch on and as far as it reaches."""

    power_mw: Mapping[str, Sequence[float]]
    unchanged: bool = False
    """Whether it was made for these very inputs, and so stays."""


class Timer:
    """A run's time limit. Each stage gets a share, so that the proof is never starved."""

    def __init__(self, clock: Clock, limit_s: float) -> None:
        self._clock, self._start, self._limit_s, self._share = clock, clock(), limit_s, 1.0
        self._whole: Timer = self
        self.cut_short = False
        """Whether the limit stopped anything, after which a seed may not repeat its plan."""

    @property
    def elapsed_s(self) -> float:
        return self._clock() - self._start

    @property
    def left_s(self) -> float:
        return max(self._share * self._limit_s - self.elapsed_s, 0.0)

    def allow(self, share: float) -> None:
        """Let the next stage run until this share of the limit has gone."""
        self._share = share

    def until(self, share: float) -> "Timer":
        """A timer for work that goes on beside the present stage."""
        beside = copy(self)
        beside.allow(share)
        return beside

    def expired(self) -> bool:
        """Ask before optional work; a yes is remembered in `cut_short`."""
        over = self.left_s <= 0
        if over:
            self._whole.cut_short = True
        return over
