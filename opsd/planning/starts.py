"""The step from which the daemon solves a day again."""

from opsd.planning.due import Need, Outlook
from opsd.site.model import Site
from opsd.state import State

Start = tuple[str | int | None, State]
"""A request's `start` and `measured`."""


def first_step(seen: Outlook, need: Need, now: float) -> str | int | None:
    """A request's `start`. Steps before a reading stand if the need arises only after it."""
    if not seen.under_way:
        return None
    if seen.plan is None or not (remaining := seen.plan.remaining(now)):
        return "now"
    read = [part.first_step for part in seen.plan.parts if part.measured != State()]
    ahead = [step for step in read if remaining[0].index < step <= need.step]
    return ahead[-1] if ahead and need.step <= remaining[-1].index else "now"


def starts(site: Site, seen: Outlook, need: Need, now: float) -> list[Start]:
    """The solves that meet a need. One is enough, since it honours the stored readings."""
    return [(first_step(seen, need, now), State())]
