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
    r"(?i)(?:hour|period|interval)[ _-]?ending"
    r"|end of (?:the |each )?(?:\w+ )?(?:interval|period|hour|step)"
    r"|(?:preceding|previous) (?:hour|interval)|intervallende|ende des (?:intervalls|zeitraums)"
)


def day_title(titles: Titles) -> str | None:
    """The date, or range of dates, that a title gives for the rows; not the day of export."""
    for line in lines_of(titles):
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
    """A date in a cell of its own: the line's first, or set apart from a label and its value."""
    for place, cell in enumerate(cells):
        is_apart = place > 1 and not cells[place - 1] and re.search(r"\d$", cells[place - 2])
        is_first = not any(cells[:place]) and not tells_of_issue(" ".join(cells))
        if (is_apart or is_first) and kind_of(cell) is Kind.TIME:
            spelling = spelling_of(shape_of(folded(cell)))
            if spelling and spelling.has_date and not spelling.has_clock:
                return cell
    return None


def zone_titles(titles: Titles, day: str | None) -> list[str]:
    """The titles that may name the zone of the rows: those that say so, and that of the day."""
    lines = [
        line
        for line in lines_of(titles)
        if ZONE_LABEL.search(line)
        or (ZONE_REMARK.search(line) and not tells_of_issue(line))
        or (day and day in folded(line))
    ]
    return lines + [_hours_as_offset(zone) for zone in _under_heading(titles, "time ?zone")]


def _hours_as_offset(zone: str) -> str:
    if not re.fullmatch(r"[-+]?[0-9]{1,2}(?:\.[0-9]+)?", zone):
        return zone
    hours, minutes = divmod(round(abs(float(zone)) * 60), 60)
    return f"UTC{'-' if zone[0] == '-' else '+'}{hours:02}:{minutes:02}"


def says_period_ending(titles: Titles) -> bool:
    """Whether a title says that times mark the ends of their intervals."""
    return any(PERIOD_ENDING.search(line) for line in lines_of(titles))


def units_in_titles(titles: Titles, column: str) -> list[str]:
    """What stands for the unit in "Unit: kW", or in "load in kW" for the column `load`."""
    of_all = re.compile(rf"(?i)(?:{UNIT_LABEL})(.+)")
    stated = [match[1] for match in map(of_all.search, lines_of(titles)) if match]
    units = [
        re.split(r"[)\]）]", text)[0].strip(" .,;:([（")
        for text in (*given_in(titles, column), *stated)
    ]
    return units + _under_heading(titles, UNIT_WORDS)


def is_plainly_unit(text: str) -> bool:
    """One letter is too little, except for watts."""
    return (len(text) > 1 or text == "W") and is_unit(text)


def unit_in_captions(titles: Titles) -> str | None:
    """The unit in brackets in a title of one cell: "Daily load (kW)"."""
    captions = [lines_of([cells])[0] for cells in titles if sum(map(bool, cells)) == 1]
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


def given_in(notes: Titles, column: str) -> list[str]:
    """The word that follows a column's name in "time in UTC, load in kW"."""
    phrase = re.compile(rf"(?i)(?<!\w){re.escape(column)} in ([^\s,;]+)")
    return [match[1] for match in map(phrase.search, lines_of(notes)) if match]


def legend_of(notes: Titles, column: str) -> str:
    """What a line such as "P: PV power (W)" says of the column that it begins with."""
    name = r"[\W_]+".join(map(re.escape, re.findall(r"[^\W_]+", column[:LONGEST_TITLE])))
    entry = re.compile(rf"^[#\s]*{name}\)?(?:\s*[:=]|\s\s|(?<=\d) )\s*(.+)")
    return next((match[1] for match in map(entry.search, lines_of(notes)) if match and name), "")


def lines_of(titles: Titles) -> list[str]:
    """Each row's cells, joined by spaces."""
    return [" ".join(filter(None, cells))[:LONGEST_TITLE] for cells in titles]
