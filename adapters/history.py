"""A forecast from a series' own recorded past."""

from datetime import datetime, timedelta

import numpy as np
from pydantic import Field

from adapters.base import Adapter, Context, Floats, Samples, Window
from adapters.errors import UnavailableError

_LIKE_DAYS = (0, 0, 0, 0, 0, 1, 2)
"""By weekday: working days are alike; Saturdays and Sundays are each their own."""
_HALF_LIFE_DAYS = 7.0
_SAME_WEEKDAY_WEIGHT = 3.0


class HistoryAdapter(Adapter):
    """A weighted mean of like days in recent weeks, at the same time on the site's clock.

    A day's weight halves with every week of age, and is tripled on the same weekday.
    """

    of: str
    weeks: int = Field(default=4, ge=1, le=52)

    def recorded_inputs(self) -> dict[str, str]:
        return {"of": self.of}

    def read(self, window: Window, context: Context) -> Samples:
        # Neither what was measured after the forecast is made, nor the very steps forecast.
        known_until = min(int(context.now), window.start)
        past = context.actuals(self.of, known_until - (7 * self.weeks + 1) * 86400, known_until)
        real = np.isfinite(past.values) & (past.ends <= known_until)
        past = Samples(past.starts[real], past.ends[real], past.values[real], past.origin)
        weighted, weights = np.zeros((2, len(window.edges) - 1))
        days_used, last_day = 0, window.local(known_until).date()
        for age in range(7 * self.weeks + 1):
            day = last_day - timedelta(age)
            if day == window.day or _LIKE_DAYS[day.weekday()] != _LIKE_DAYS[window.day.weekday()]:
                continue
            values = _on_the_clock(past, window, window.day - day)
            weight = 0.5 ** (age / _HALF_LIFE_DAYS)
            weight *= _SAME_WEEKDAY_WEIGHT if day.weekday() == window.day.weekday() else 1
            weighted += weight * np.nan_to_num(values)
            weights += weight * np.isfinite(values)
            days_used += bool(np.isfinite(values).any())
        if not days_used:
            raise UnavailableError(
                f"no actuals of {self.of!r} are recorded for a day like {window.day:%A} in the"
                f" {self.weeks} weeks up to {last_day}; record some with `opsd actuals`"
            )
        forecast = np.divide(
            weighted, weights, out=np.full(len(weights), np.nan), where=weights > 0
        )
        origin = f"{days_used} like day{'s' * (days_used > 1)} of {self.of}"
        return Samples(window.edges[:-1], window.edges[1:], forecast, origin, float(past.ends[-1]))


def _on_the_clock(past: Samples, window: Window, earlier: timedelta) -> Floats:
    """The mean over each step's clock times on an earlier day; NaN where it was not recorded."""
    if not len(past.values):
        return np.full(len(window.edges) - 1, np.nan)
    # Subtracting from an aware datetime keeps the time on the clock, not the elapsed hours.
    moments: list[datetime] = [window.local(edge) - earlier for edge in window.edges[:-1]]
    starts = np.array([moment.timestamp() for moment in moments])
    skipped = [window.local(t).time() != m.time() for t, m in zip(starts, moments, strict=True)]
    probes = starts[:, None] + np.arange(0, window.step_s, 300)
    found = np.searchsorted(past.starts, probes, side="right") - 1
    inside = (found >= 0) & (probes < past.ends[found]) & ~np.array(skipped)[:, None]
    return np.asarray(np.where(inside, past.values[found], np.nan).mean(axis=1))
