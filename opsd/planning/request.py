"""What a solve is asked to do, and by whom."""

import getpass
import os
from dataclasses import dataclass, field
from datetime import date

from opsd.state import State


def current_user() -> str:
    """Who is at the keyboard, also behind sudo."""
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        return f"uid {os.getuid()}"


@dataclass(frozen=True)
class Request:
    """Whatever is None comes from the site file."""

    day: date
    now: float
    reason: str = "manual"
    start: str | int | None = None
    """`HH:MM`, `now`, or the index of a step."""
    whole_day: bool = False
    measured: State = field(default_factory=State)
    method: str | None = None
    seed: int | None = None
    pick: str | None = None
    max_risk: float | None = None
    note: str = ""
    author: str = field(default_factory=current_user)
    dry_run: bool = False
    with_front: bool = False
    """Whether the schedule of every point of the front is wanted."""
    replaces: int | None = None
    """If set, nothing is recorded unless this is still the day's latest revision (0: none)."""
    whole_front: bool = True
    """If not, and the price of risk is known, one good schedule is found and no front."""
    telemetry: State = field(default_factory=State)
    """Readings that the plant itself gave. Those in `measured` outrank them."""
    drop_readings: bool = False
    """Whether to withdraw the stored readings of the steps to solve."""
    inherited: State | None = None
    """The state to start from, in place of the one that the schedules hand over."""
    warnings: tuple[str, ...] = ()
    """What the caller has to say, to be recorded with the revision."""
