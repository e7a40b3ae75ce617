"""The grammar of dates, times and ranges: where in a cell's shape each field stands."""

import re
from dataclasses import dataclass
from functools import lru_cache

Fields = dict[str, slice]
"""Where each field of one date and time stands in a cell."""

LONGEST_STAMP = 100
MONTH_NAMES = (
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février fevrier febrero febbraio februari fevereiro",
    "march märz maerz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
_NAME = r"(?P<month_name>[^\W\d_]{3,10})"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|er)?"
_YEAR = r"(?P<year>0000|00)(?!0)"
DATES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>0000) ?[-/._年년] ?(?P<month>00?) ?[-/._月월] ?(?P<day>00?)(?!0)"
        r"(?: ?[日일号.])?(?: ?\(\w{1,3}\)$| ?(?:星期|周)\w)?",
        rf"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second>00?)(?P=mark) ?{_YEAR}\.?",
        r"(?P<first>00?) (?P<second>00?) (?P<year>0000)(?!0)",
        r"(?P<year>0000) (?P<month>00?) (?P<day>00?)(?!0)",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)",
        rf"{_DAY}[-/. ]*(?:de |of )?{_NAME}[-/., ]*(?:de )?{_YEAR}",
        rf"{_NAME}[-/. ]*{_DAY}[-/, ]+{_YEAR}",
        rf"(?P<year>0000)[-/. ]{_NAME}[-/. ]+{_DAY}(?!0)",
    )
]
WEEKDAY = re.compile(r"(?:mo|tu|we|th|fr|s[aáuo]|di|mi|do|lu|ma|me|je|ve|ju|vi|gi)[^\W\d]*\.?,? ")
DATE_TO_CLOCK = re.compile(
    r"(?: ?\(\w{1,3}\))?(?:,? (?:at|um|à|klo|kl\.?) | - (?=00?:00$)| ?[t_:,-])? ?"
)
# The letters of 2A:00, 02:00 B and 02:00* mark the repeated hour, which its order settles.
CLOCK = re.compile(
    r"(?P<half_before>上午|下午|午前|午後|오전|오후)? ?"
    r"(?:(?:t(?=0000))?(?P<hour>00?)"
    r"(?:[ab]?(?:[:.h时時点시] ?| h |(?<=00)(?=00))(?P<minute>00?)[分분]?"
    r"(?:[:.]?(?P<seconds>00)秒?(?:[.,]0+)?)?)?(?!0))"
    r"(?: ?(?P<half>[ap])\.? ?m\b\.?| ?(?:uhr|hrs|h)\b|[时時点]|(?<=:00) ?[ab]\b| ?\*)?"
)
# After a date and a space, 13.30.00 is no second date.
DOTTED_CLOCK = re.compile(r",? (?:klo |kl\.? )?00?\.00\.00(?!0)")
OFFSET = re.compile(
    r" ?\(?(?:utc|gmt)? ?(?P<sign>[-+−])(?P<offset_hours>00?)(?::?(?P<offset_minutes>00))?(?!0)\)?"
    r"(?:\[[\w/]+\]| \([^\W\d]+(?: [^\W\d]+)+\))?"
)
LABEL = re.compile(r" ?\(?(?P<label>z|utc|gmt|mes?z|msk|[a-z]{1,4}t(?:/[a-z]{2,4}t)?)\b\)?")
RANGE_MARK = re.compile(r" ?(?:[-–—~〜/至]|to|bis|à) ?")


@dataclass(frozen=True)
class Spelling:
    """A date, a time of day or both; and a second one if the cell is a range."""

    start: Fields
    end: Fields

    @property
    def has_date(self) -> bool:
        """Whether the cell names its day."""
        return "year" in self.start

    @property
    def has_clock(self) -> bool:
        """Whether the cell names a time of day."""
        return "hour" in self.start


@lru_cache(maxsize=4096)
def spelling_of(shape: str) -> Spelling | None:
    """How a folded shape spells a time, if it does."""
    if len(shape) > LONGEST_STAMP or "0" not in shape:
        return None
    # "00:00-05:00" is an offset after a date, and a range without one.
    for minus_is_offset in (True, False):
        start, position = _moment(shape, int(shape.startswith("'")), minus_is_offset)
        if not start:
            return None
        if position == len(shape):
            return Spelling(start, {})
        if mark := RANGE_MARK.match(shape, position):
            end, position = _moment(shape, mark.end(), minus_is_offset)
            if end and position == len(shape):
                return Spelling(start, end)
    return None


@lru_cache(maxsize=256)
def month_number(name: str) -> int:
    """1 to 12 for a month's name or the start of it; 0 for any other word."""
    months = [
        number
        for number, names in enumerate(MONTH_NAMES, 1)
        if any(full.startswith(name) for full in names.split())
    ]
    return months[0] if len(months) == 1 else 0


def _moment(shape: str, position: int, minus_is_offset: bool) -> tuple[Fields, int]:
    fields: Fields = {}

    def take(match: re.Match[str]) -> int:
        fields.update(
            (name, slice(*match.span(name))) for name, text in match.groupdict().items() if text
        )
        return match.end()

    clock_position = position
    if date := _date(shape, position):
        clock_position = position = take(date)
        if gap := DATE_TO_CLOCK.match(shape, position):
            clock_position = gap.end()
    clock = CLOCK.match(shape, clock_position)
    ends_range = clock_position > position and not DOTTED_CLOCK.match(shape, position)
    if not clock or (ends_range and _date(shape, clock_position)):
        return fields, position
    position = take(clock)
    if not date and shape[position : position + 1] == " " and (date := _date(shape, position + 1)):
        position = take(date)
    offset = OFFSET.match(shape, position)
    if offset and (offset["sign"] == "+" or (minus_is_offset and date and clock["minute"])):
        position = take(offset)
    if label := LABEL.match(shape, position):
        position = take(label)
    return fields, position


def _date(shape: str, position: int) -> re.Match[str] | None:
    weekday = WEEKDAY.match(shape, position)
    for start in (position, weekday.end()) if weekday else (position,):
        for pattern in DATES:
            match = pattern.match(shape, start)
            if match and month_number(match.groupdict().get("month_name", "may")):
                return match
    return None
