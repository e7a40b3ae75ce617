"""What the lines above a header say about the data: its day, zone, stamp and unit."""

import re
from collections.abc import Sequence
from itertools import pairwise

from adapters.file.kinds import Kind, kind_of
from adapters.file.names import BRACKETED, UNIT_WORDS, folded, tells_of_issue, unit_in
from adapters.file.spelling import spelling_of
from adapters.file.table import shape_of
from adapters.units import is_unit

Titles = Sequence[Sequence[str]]

LONGEST_TITLE = 300
DAY_LABEL = re.compile(
    r"^\W*(?:.*?(?:\b(?:date|day|datum|tag|liefertag|jour|fecha|period|zeitraum|for|für|forecast"
    r"|journée du|giorno|día|data)\b|日期|日付)\W*)?$"
)
TRAILING_ZONE = re.compile(r"\W+(?:utc|gmt|[a-z]{2,3}t(?:/[a-z]{3}t)?)\W*$")
ZONE_LABEL = re.compile(
    r"(?i)time ?zone|zeitzone|fuseau|时区|\b(?:times?|timestamps?) (?:are |is )?(?:given )?in\b"
)
ZONE_REMARK = re.compile(r"(?i)\ball (?:times|hours|dates)\b|\bin (?:utc|gmt)\b")
UNIT_LABEL = rf"\b(?:{UNIT_WORDS})\b\W+|(?:单位|単位)\W*|\b(?:values|werte) (?:are )?in "
EAST_ASIAN_DATE = re.compile(r"\d{4}年\d\d?月\d\d?日")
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
        # These scripts set no spaces, so the date stands in the midst of the title.
        if len(dates := EAST_ASIAN_DATE.findall(text)) == 1 and not re.search("[起:]", text):
            return str(dates[0])
    return next(filter(None, map(_unlabelled_date, titles)), None)


def _unlabelled_date(cells: Sequence[str]) -> str | None:
    """A date in a cell of its own, set apart from an earlier label that has its own value."""
    for (label, gap), cell in zip(pairwise(cells), cells[2:], strict=False):
        if not gap and re.search(r"\d$", label) and kind_of(cell) is Kind.TIME:
            spelling = spelling_of(shape_of(folded(cell)))
            if spelling and spelling.has_date and not spelling.has_clock:
                return cell
    return None


def zone_titles(titles: Titles, day: str | None) -> list[str]:
    """The titles that may name the zone of the rows: those that say so, and that of the day."""
    lines = [
        line
        for line in _lines(titles)
        if ZONE_LABEL.search(line)
        or (ZONE_REMARK.search(line) and not tells_of_issue(line))
        or (day and day in folded(line))
    ]
    return lines + [
        f"UTC{int(zone):+}" if re.fullmatch(r"[-+]?[0-9]{1,2}", zone) else zone
        for zone in _under_heading(titles, "time ?zone")
    ]


def says_period_ending(titles: Titles) -> bool:
    """Whether a title says that times mark the ends of their intervals."""
    return any(PERIOD_ENDING.search(line) for line in _lines(titles))


def unit_in_titles(titles: Titles, column: str) -> str | None:
    """The unit of a line such as "Unit: kW", or "load in kW" for the column `load`."""
    of_column = re.compile(rf"(?i)(?<!\w){re.escape(column)} in ([^\s,;]+)")
    of_all = re.compile(rf"(?i)(?:{UNIT_LABEL})(.+)")
    units = [
        re.split(r"[)\]）]", match[1])[0].strip(" .,;:([（")
        for pattern in (of_column, of_all)
        for match in filter(None, map(pattern.search, _lines(titles)))
    ]
    units += _under_heading(titles, UNIT_WORDS)
    return next((unit for unit in units if (len(unit) > 1 or unit == "W") and is_unit(unit)), None)


def unit_in_captions(titles: Titles) -> str | None:
    """The unit in brackets in a title of one cell: "Daily load (kW)"."""
    captions = [_lines([cells])[0] for cells in titles if sum(map(bool, cells)) == 1]
    bracketed = [
        caption
        for caption in captions
        if (brackets := BRACKETED.findall(folded(caption))) and is_unit(brackets[-1])
    ]
    return next(filter(None, map(unit_in, reversed(bracketed))), None)


def _under_heading(titles: Titles, heading: str) -> list[str]:
    """The cells under a heading, where the titles form a small table of their own."""
    return [
        values[column]
        for names, values in pairwise(titles)
        for column, name in enumerate(names[: len(values)])
        if column and re.fullmatch(heading, folded(name))
    ]


def _lines(titles: Titles) -> list[str]:
    return [" ".join(filter(None, cells))[:LONGEST_TITLE] for cells in titles]
