"""Where the daemon's run starts, so that it loses none of an operator's readings."""

from collections.abc import Mapping

from opsd.planning.due import Need, Outlook
from opsd.site.model import Site
from opsd.state import State

Start = tuple[str | int | None, State]
"""A request's `start` and `measured`."""


def starts(site: Site, seen: Outlook, need: Need, now: float) -> list[Start]:
    """One solve; and one more from each later step for which there are readings."""
    if (plan := seen.plan) is None:
        return [("now" if seen.under_way else None, State())]
    if not seen.under_way:
        first = plan.parts[0]
        return [(None, State() if first.first_step else _still_named(site, first.measured))]
    under_way = plan.steps[0].index + (now - plan.steps[0].instant) // (3600 * plan.step_hours)
    parts = plan.readings_after(int(under_way))
    standing = sum(part.first_step <= need.step for part in parts)
    later: list[Start] = [(part.first_step, _still_named(site, part.measured)) for part in parts]
    return later[standing - 1 :] if standing else [("now", State()), *later]


def _still_named(site: Site, given: State) -> State:
    """Readings, less those of sources that have left the site file."""
    units = site.tables.unit

    def of(readings: Mapping[str, float], names: list[str]) -> dict[str, float]:
        return {name: readings[name] for name in names if name in readings}

    return State(
        of(given.output_mw, [unit.name for unit in units]),
        of(given.soc_mwh, [storage.name for storage in site.tables.storage]),
        of(given.spent_mwh, [unit.name for unit in units if unit.daily_energy_mwh is not None]),
    )
