"""Steps of a day as times on the site's clock."""

from collections.abc import Iterable
from datetime import datetime
from itertools import groupby

from opsd.records import Plan, Revision
from opsd.report.figures import clock_labels
from opsd.wording import listed

_PERIODS_NAMED = 4


class Clock:
    """Names the steps in force, and those of the last revision's look-ahead, by their index."""

    def __init__(self, plan: Plan) -> None:
        steps, ahead = plan.steps, plan.latest.look_ahead
        labels = clock_labels([step.time for step in steps])
        self._starts = dict(zip((step.index for step in steps), labels, strict=True))
        self._ends = dict(zip(self._starts, [*labels[1:], "24:00"], strict=True))
        for step in ahead:
            start, end = (
                f"{datetime.fromtimestamp(instant, plan.zone):%a %H:%M}"
                for instant in (step.instant, step.instant + 60 * plan.latest.step_minutes)
            )
            self._starts[step.index], self._ends[step.index] = start, end

    def start(self, index: int) -> str:
        """When a step starts."""
        return self._starts[index]

    def end(self, index: int) -> str:
        """When a step ends."""
        return self._ends[index]

    def periods(self, indices: Iterable[int]) -> str:
        """`02:00 to 04:00, 21:00 to 24:00`."""
        runs = groupby(enumerate(sorted(set(indices))), lambda pair: pair[1] - pair[0])
        spans = ([index for _, index in run] for _, run in runs)
        return listed((f"{self.start(s[0])} to {self.end(s[-1])}" for s in spans), _PERIODS_NAMED)


def look_ahead_words(revision: Revision) -> str:
    """`12 h`."""
    return f"{len(revision.look_ahead) * revision.step_minutes / 60:.4g} h"
