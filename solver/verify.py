"""The last check before a schedule is trusted: every limit and every figure, step by step.

It reads the plain records and shares no arithmetic with the search or the exact program, so
that a fault in either cannot hide here. Comparisons are written so that NaN fails them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf

from solver.plant import GRID, Day, Plant
from solver.recount import Margin, Recount

TOLERANCE = 5e-5
"""MW or MWh."""
MINIMA_TOLERANCE = 0.01
MINIMA_NAMES = {
    "shortfall": "least shortfall",
    "unserved": "least shortfall",
    "peak_surplus": "least peak of over-generation",
    "surplus": "least over-generation",
    "peak_unserved": "least peak of unserved load",
    "security_miss": "security rules",
    "storage_miss": "storage targets",
}
_FIGURE_TOLERANCE = 1e-6
"""Of a cost or a risk."""


@dataclass(frozen=True)
class Schedule:
    """A schedule as it is stored and shown. Levels are those at each step's end."""

    power_mw: Mapping[str, Sequence[float]]
    soc_mwh: Mapping[str, Sequence[float]]
    unserved_mw: Sequence[float]
    surplus_mw: Sequence[float]
    reservoir_mwh: Mapping[str, Sequence[float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Claims:
    """What is said of a schedule. Whatever is given is checked."""

    minima: Mapping[str, float] = field(default_factory=dict)
    """The least shortfall and misses of any schedule, by the keys of `MINIMA_NAMES`."""
    cost: float | None = None
    risk: float | None = None
    headroom_mw: Mapping[str, Sequence[float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Breach:
    """The first step, counted from 0, in which a limit is broken."""

    limit: str
    step: int
    excess: float


def breaches(
    plant: Plant, day: Day, schedule: Schedule, claims: Claims | None = None
) -> list[Breach]:
    """The limits that a schedule breaks, and the claims that it belies; none if it is valid."""
    found: dict[str, Breach] = {}
    for limit, step, excess in _margins(plant.as_modelled(), day, schedule, claims or Claims()):
        if not excess <= TOLERANCE:
            found.setdefault(limit, Breach(limit, step, excess))
    return list(found.values())


def _margins(plant: Plant, day: Day, schedule: Schedule, claims: Claims) -> Iterator[Margin]:
    steps = len(day.load_mw)
    rows = [schedule.power_mw.get(name, ()) for name in plant.names]
    stated = {one.name: schedule.soc_mwh.get(one.name, ()) for one in plant.storages}
    stated |= {one.name: schedule.reservoir_mwh.get(one.name, ()) for one in plant.reservoirs}
    others = [*stated.values(), schedule.unserved_mw, schedule.surplus_mw]
    if len(schedule.power_mw) != len(rows) or any(len(row) != steps for row in rows + others):
        yield "one value for each source and step", 0, inf
        return
    for step, load in enumerate(day.load_mw):
        unserved, surplus = schedule.unserved_mw[step], schedule.surplus_mw[step]
        yield "balance", step, abs(sum(row[step] for row in rows) + unserved - surplus - load)
        yield "sign of the shortfall", step, -min(unserved, surplus)
        yield "rule against unserved load beside a surplus", step, min(unserved, surplus)
        tie = schedule.power_mw[GRID][step]
        yield "grid import limit", step, tie - day.available_mw[GRID][step]
        yield "grid export limit", step, -tie - day.intake_mw[GRID][step]
    recount = Recount(plant, day, schedule.power_mw)
    yield from recount.margins
    for what, given, true in (
        ("level", stated, recount.levels),
        ("headroom", claims.headroom_mw, recount.headroom),
    ):
        for name, values in given.items():
            for step, value in enumerate(values):
                yield f"{name} stated {what}", step, abs(value - true[name][step])
    yield from _figure_margins(day, schedule, claims, recount)


def _figure_margins(
    day: Day, schedule: Schedule, claims: Claims, recount: Recount
) -> Iterator[Margin]:
    last = len(day.load_mw) - 1
    unserved, surplus = schedule.unserved_mw, schedule.surplus_mw
    reached = {
        "shortfall": (sum(unserved) + sum(surplus)) * day.step_hours,
        "unserved": sum(unserved) * day.step_hours,
        "surplus": sum(surplus) * day.step_hours,
        "peak_unserved": max(unserved),
        "peak_surplus": max(surplus),
        "storage_miss": recount.storage_miss,
    }
    for name, least in claims.minima.items():
        excess = (recount.security_miss() if name == "security_miss" else reached[name]) - least
        if not excess <= MINIMA_TOLERANCE:
            yield MINIMA_NAMES[name], last, excess
    if claims.cost is not None:
        allowed = _FIGURE_TOLERANCE * abs(recount.cost)
        yield "stated cost", last, abs(claims.cost - recount.cost) - allowed
    if claims.risk is not None:
        risk = recount.risk()
        yield "stated risk", last, abs(claims.risk - risk) - _FIGURE_TOLERANCE * risk
