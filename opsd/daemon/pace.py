"""When each thing was last tried for a day, so that nothing is tried on every tick."""

from datetime import date


class Pace:
    """It holds a few entries a day, however long the daemon runs."""

    def __init__(self) -> None:
        self._last: dict[tuple[date, str], tuple[float, str]] = {}

    def allows(self, day: date, what: str, now: float, pause_s: float, cause: str = "") -> bool:
        """True once a pause, and at once for a new cause. A clock set back ends the pause."""
        if (last := self._last.get((day, what))) is not None:
            at, last_cause = last
            if cause == last_cause and 0 <= now - at < pause_s:
                return False
        self.note(day, what, now, cause)
        return True

    def note(self, day: date, what: str, now: float, cause: str = "") -> None:
        """Start a pause."""
        self._last[day, what] = now, cause

    def forget(self, day: date, what: str) -> None:
        """End a pause."""
        self._last.pop((day, what), None)

    def forget_before(self, oldest: date) -> None:
        """Drop the days that are done with."""
        self._last = {key: last for key, last in self._last.items() if key[0] >= oldest}
