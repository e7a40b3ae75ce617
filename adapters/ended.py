"""A file whose data has run out: the sentence that says so, and finding it again.

A failure reaches its readers as text, through other processes and the stored warnings.
"""

import re
from datetime import date
from typing import NamedTuple

from adapters.base import Window
from adapters.errors import MissingTimesError

# Not the locale's, since the sentence is read back.
_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July", "August", "September"),
    *("October", "November", "December"),
)
_SENTENCE = re.compile(
    rf"(?:^|: )((?:(?!: ).){{1,255}}) ends on (\d\d?) ({'|'.join(_MONTHS)}) (\d{{4}}), so it has"
)


class EndedFile(NamedTuple):
    """A file's name, and the last day for which it has a value."""

    name: str
    last_day: date

    def __str__(self) -> str:
        day = self.last_day
        return f"{self.name} ends on {day.day} {_MONTHS[day.month - 1]} {day.year}"


def require_not_ended(name: str, data_end: int, window: Window) -> None:
    """Fail if a file's last value ends before the window begins."""
    if data_end <= window.start:
        ended = EndedFile(name, window.local(data_end - 1).date())
        raise MissingTimesError(f"{ended}, so it has no value for {window.day}; add newer data")


def ended_file(failure: str) -> EndedFile | None:
    """The first file that a failure's text names as ended."""
    if (found := _SENTENCE.search(failure)) is None:
        return None
    name, day, month, year = found.groups()
    return EndedFile(name, date(int(year), _MONTHS.index(month) + 1, int(day)))
