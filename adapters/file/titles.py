"""What the lines above a header say about the data: its day, zone, stamp and unit."""

import re
from collections.abc import Sequence
from itertools import pairwise

from adapters.file.kinds import Kind, kind_of
from adapters.file.names import folded, tells_of_issue
from adapters.file.spelling import spelling_of
from adapters.file.table import shape_of
from adapters.units import is_unit

Titles = Sequence[Sequence[str]]

LONGEST_TITLE = 300
DAY_LABEL = re.compile(
    r"^\W*(?:.*?(?:\b(?:date|day|datum|tag|liefertag|jour|fecha|period|zeitraum|for|für|forecast)\b"
    r"|日期|日付)\W*)?$"
)
TRAILING_ZONE = re.compile(r"\W+(?:utc|gmt|[a-z]{2,3}t(?:/[a-z]{3}t)?)\W*$")
ZONE_LABEL = re.compile(
    r"(?i)time ?zone|zeitzone|fuseau|时区|\b(?:times?|timestamps?) (?:are |is )?(?:given )?in\b"
)
UNIT_LABEL = re.compile(
    r"(?i)(?:\b(?:units?|einheit|unité|unidad)\b\W+|(?:单位|単位)\W*"
    r"|\b(?:values|werte) (?:are )?in )(.+)"
)
PERIOD_ENDING = re.compile(
    r"(?i)(?:hour|period|interval)[ _-]?ending|end of (?:the )?(?:interval|period)"
)


def day_title(titles: Titles) -> str | None:
    """The date, or range of dates, that a title gives for the rows; not the day of export."""
    for line in _lines(titles):
        text = TRAILING_ZONE.sub("", folded(line))
        if tells_of_issue(text):
            continue
        for word in re.finditer(r"(?<![0-9a-z])\w", text):
            dated = text[word.start() :]
            spelling = spelling_of(shape_of(dated))
            if spelling and spelling.has_date and DAY_LABEL.match(text[: word.start()]):
                # A lone moment is when the file was made.
                if kind_of(dated) is Kind.TIME and (spelling.end or not spelling.has_clock):
                    return dated
                break
    return None


def zone_titles(titles: Titles, day: str | None) -> list[str]:
    """The titles that may name the zone of the rows: those that say so, and that of the day."""
    lines = [
        line for line in _lines(titles) if ZONE_LABEL.search(line) or (day and day in folded(line))
    ]
    # Or a small table of its own, with the zone under its heading.
    below = [
        values[column]
        for names, values in pairwise(titles)
        for column, name in enumerate(names[: len(values)])
        if column and folded(name) in ("timezone", "time zone")
    ]
    return lines + below


def says_period_ending(titles: Titles) -> bool:
    """Whether a title says that times mark the ends of their intervals."""
    return any(PERIOD_ENDING.search(line) for line in _lines(titles))


def unit_in_titles(titles: Titles) -> str | None:
    """The unit of a line such as "Unit: kW"."""
    labelled = filter(None, map(UNIT_LABEL.search, _lines(titles)))
    units = (match[1].strip(" .,;:()[]（）") for match in labelled)
    return next((unit for unit in units if len(unit) > 1 and is_unit(unit)), None)


def _lines(titles: Titles) -> list[str]:
    return [" ".join(filter(None, cells))[:LONGEST_TITLE] for cells in titles]
