"""Readings: which are possible, which of several counts, and how they compare with the plan."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from opsd.errors import UsageError
from opsd.planning.carry_over import set_points_when_read
from opsd.planning.request import Request
from opsd.records import Plan
from opsd.site.model import Site
from opsd.site.tables import MOST_OF_RATING
from opsd.state import OPERATOR, QUANTITIES, TELEMETRY, Reading, State
from opsd.timeline import iso
from opsd.wording import plain, storable, suggestion

FLAGS = {"output_mw": "--output", "soc_mwh": "--soc", "spent_mwh": "--spent"}
_READ_OF = {
    "output_mw": "unit",
    "soc_mwh": "storage or reservoir",
    "spent_mwh": "unit with a daily_energy_mwh",
}
_RATING = {"output_mw": "max_mw", "soc_mwh": "max_mwh", "spent_mwh": "a whole day at max_mw"}
_UNIT = {"output_mw": "MW", "soc_mwh": "MWh", "spent_mwh": "MWh"}


def ratings(site: Site, quantity: str) -> dict[str, float]:
    """The full scale of everything that can have such a reading."""
    tables = site.tables
    if quantity == "soc_mwh":
        storages = {storage.name: storage.max_mwh for storage in tables.storage}
        return storages | {reservoir.name: reservoir.max_mwh for reservoir in tables.reservoir}
    if quantity == "output_mw":
        return {unit.name: unit.max_mw for unit in tables.unit}
    return {u.name: 24 * u.max_mw for u in tables.unit if u.daily_energy_mwh is not None}


def why_impossible(site: Site, quantity: str, name: str, value: float) -> str | None:
    """Why a value is no reading; None if it may be one."""
    known, unit = ratings(site, quantity), _UNIT[quantity]
    if name not in known:
        return f"no {_READ_OF[quantity]} is named {name!r}; {suggestion(name, known)}"
    # A unit that stands still may draw a little.
    if value < 0 and quantity != "output_mw":
        return f"{value:g} {unit} is below 0"
    if not abs(value) <= MOST_OF_RATING * known[name]:
        return (
            f"{value:g} {unit} is beyond {MOST_OF_RATING:g} times {_RATING[quantity]}"
            f" ({known[name]:g} {unit})"
        )
    return None


def check_readings(site: Site, measured: State) -> None:
    """Refuse a value that cannot be a reading, with the likely cause."""
    for quantity, name, value in _values(measured):
        if why := why_impossible(site, quantity, name, value):
            rating = ratings(site, quantity).get(name)
            cause = "" if rating is None else f"; {_likely_cause(quantity, name, value, rating)}"
            raise UsageError(f"{FLAGS[quantity]} {name}={value:g}: {why}{cause}")


def new_readings(request: Request, instant: int) -> list[Reading]:
    """What a request says of the plant at an instant, as it is to be stored."""
    about = storable(request.author), iso(request.now), storable(request.note)
    return [
        Reading(instant, *value, origin, *about)
        for origin, state in ((TELEMETRY, request.telemetry), (OPERATOR, request.measured))
        for value in _values(state)
    ]


def prevailing(readings: Iterable[Reading]) -> list[Reading]:
    """Of several readings of one thing, an operator's outranks telemetry; then the last counts."""
    ranked = sorted(readings, key=lambda one: one.origin == OPERATOR)
    return list({(one.quantity, one.name): one for one in ranked}.values())


def as_state(readings: Iterable[Reading]) -> State:
    """Readings of one instant."""
    values: dict[str, dict[str, float]] = {quantity: {} for quantity in QUANTITIES}
    for one in readings:
        values[one.quantity][one.name] = one.value
    return State(**values)


def said(site: Site, reading: Reading) -> str:
    """`battery 3 MWh at 12:00`."""
    return f"{_name_and_value(reading)} at {_clock(site, reading)}"


def beside_plan(
    site: Site,
    used: list[Reading],
    new: list[Reading],
    planned: State,
    before: Plan | None,
    step: int,
) -> Iterator[str]:
    """The readings that a revision starts from, each with what was planned; and what they cut."""
    given, polled = [], []
    for one in used:
        expected = getattr(planned, one.quantity).get(one.name)
        if one.quantity == "output_mw":
            expected = set_points_when_read(before, step, one.created_at).get(one.name, expected)
        notes = [] if expected is None else [f"planned {plain(round(expected, 6) + 0.0)}"]
        if one.origin == OPERATOR and one not in new:
            when = datetime.fromisoformat(one.created_at).astimezone(site.zone)
            notes.append(f"given by {one.author} on {when:%Y-%m-%d %H:%M}")
        beside = f" ({', '.join(notes)})" if notes else ""
        if one.origin == OPERATOR:
            given.append(said(site, one) + beside)
        else:
            polled.append(_name_and_value(one) + beside)
    if given:
        yield f"starts from the reading{'s' if given[1:] else ''} {'; '.join(given)}"
    if polled:
        clock = _clock(site, used[0])
        yield f"starts from the readings of telemetry at {clock}: {'; '.join(polled)}"
    yield from _switch_warnings(site, planned, as_state(used))


def _name_and_value(reading: Reading) -> str:
    spent = " spent" if reading.quantity == "spent_mwh" else ""
    return f"{reading.name} {plain(reading.value)} {_UNIT[reading.quantity]}{spent}"


def _clock(site: Site, reading: Reading) -> str:
    return iso(reading.instant, site.zone)[11:16]


def _switch_warnings(site: Site, planned: State, measured: State) -> Iterator[str]:
    switched = planned.switched(measured.output_mw)
    for unit in site.tables.unit:
        stopped = measured.is_on(unit.name) is False and planned.is_on(unit.name) is not False
        if stopped and unit.min_mw > 0 and not unit.starts_and_stops:
            yield (
                f"{unit.name} has stopped, by its reading, but it is not committable, so it is"
                " planned to run; if it cannot, run `opsd outage add` for it"
            )
        if unit.name not in switched or (hours := planned.hours.get(unit.name)) is None:
            continue
        key, event = (
            ("min_up_h", "stopped") if planned.is_on(unit.name) else ("min_down_h", "started")
        )
        if hours < getattr(unit, key):
            yield (
                f"{unit.name} has {event} after {plain(hours)} h, by its reading, so its minimum"
                f" time ({key} = {getattr(unit, key):g}) gives way"
            )


def _values(state: State) -> Iterator[tuple[str, str, float]]:
    for quantity in QUANTITIES:
        for name, value in getattr(state, quantity).items():
            yield quantity, name, value


def _likely_cause(quantity: str, name: str, value: float, rating: float) -> str:
    unit = _UNIT[quantity]
    if value < 0:
        return "check the sign"
    if value <= 100 and quantity != "spent_mwh":
        return f"if it is a percentage, write {name}={value:g}%"
    if value / 1000 <= MOST_OF_RATING * rating:
        return f"if it is in k{unit[1:]}, write {name}={value / 1000:g}"
    return f"give it in {unit}"
