"""Which columns hold the time, and which part of it each one holds."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Literal

import numpy as np

from adapters.errors import BadDataError
from adapters.file.header import FEWEST_STEPS, Header
from adapters.file.kinds import Kind, kind_of
from adapters.file.names import folded, names_utc, role_of, stamp_in, tells_of_issue
from adapters.file.spelling import spelling_of
from adapters.file.stamps import (
    NONE,
    DateHints,
    DateOrder,
    numeric_form,
    plain_numbers,
    read_stamps,
)
from adapters.file.table import quoted, shape_of, toml_text

Part = Literal[
    "moment",
    "date",
    "clock",
    "end",
    "year",
    "month",
    "day",
    "day of year",
    "hour",
    "minute",
    "period",
]
TimeColumns = dict[Part, int]
"""`moment` is a date with its time of day; `end` closes a `moment` or a `clock`."""

ROWS_SAMPLED = 30
CALENDAR: tuple[Part, ...] = ("year", "month", "day")
STEP_NUMBER = re.compile(
    r"(?:(?:hour|hr|he|hb|h|hora|heure|stunde|ora|period|periode|sp|tp|p|q|qh|hh|v|t|step|interval)"
    r"[ _.-]?(?:ending |beginning )?|第|时段|时刻|点)?(?P<number>[0-9]{1,3})(?:\.0)?"
    r" ?(?:[abx*시点]|时段)?(?: ?q(?P<quarter>[1-4]))?"
)
# Databases and spreadsheets hang a bare time of day on the first day of their calendar.
NO_DATE = re.compile(r"(?:1899-12-3[01]|1900-01-01|1970-01-01)[ Tt]")
DELIVERY = re.compile(r"deliver|liefer|livraison|target|valid")
AT_MIDNIGHT = r"[ t]0?0:00(?::00(?:\.0+)?)?| 12:00(?::00)? am"


@dataclass(frozen=True)
class _Candidate:
    column: int
    name: str
    sample: list[str]


def find_time_columns(
    header: Header,
    rows: Sequence[int],
    given: Sequence[str],
    steps: Collection[int],
    issued: int | None,
) -> TimeColumns:
    """The columns named in `given`, else those that look or are named like times."""
    columns = [header.find(name, "time_columns") for name in given]
    sampled = [*rows[:ROWS_SAMPLED], *rows[ROWS_SAMPLED :: max(1, len(rows) // ROWS_SAMPLED)]]
    found: dict[Part, list[_Candidate]] = defaultdict(list)
    others: list[_Candidate] = []
    free = [each for each in range(len(header.layers)) if each not in steps and each != issued]
    for column in columns or free:
        candidate = _Candidate(column, header.name(column), header.table.texts(column, sampled))
        part = _part_of(candidate, header, bool(given))
        (found[part] if part else others).append(candidate)
    if given:
        _assign_in_order(others, found)
    elif not (found["moment"] or found["date"] or _calendar(found)):
        _find_calendar_by_content([*others, *chain(*found.values())], found)
    if not (given or found["moment"] or found["date"] or found["year"]):
        for candidate in others:
            if (part := _numeric_date(candidate)) and _moves_like_time(candidate):
                found[part].append(candidate)
                break
    if steps:
        return _day_columns(header, found["date"] or found["moment"], found)
    return _combine(header, found, others)


def step_columns(header: Header) -> dict[int, str]:
    """The columns of a file with one row a day, each with the step that it is named after."""
    steps = {}
    for column, layers in enumerate(header.layers):
        for layer in layers:
            label = re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", folded(layer))
            label = re.sub(r"^(?:values?|[km]wh?)[ _-]*", "", label)
            spelling = spelling_of(shape_of(label))
            if STEP_NUMBER.fullmatch(label) or (spelling and not spelling.has_date):
                steps[column] = label
    return steps if len(steps) >= FEWEST_STEPS else {}


def _part_of(candidate: _Candidate, header: Header, given: bool) -> Part | None:
    kinds = Counter(map(kind_of, candidate.sample))
    filled = len(candidate.sample) - kinds[Kind.BLANK]
    role = next(filter(None, map(role_of, header.layers[candidate.column])), None)
    # A date written once a day may be outnumbered by the labels of totals.
    is_sparse = kinds[Kind.BLANK] > filled and role in ("time", "day") and kinds[Kind.TIME]
    if kinds[Kind.TIME] * 2 > filled or is_sparse:
        return _written_part(candidate)
    if not (role or given) or role in ("zone", "repeat"):
        return None
    if role in (None, "time", "day", "period") and (part := _numeric_date(candidate)):
        return part
    counted = sum(bool(STEP_NUMBER.fullmatch(folded(text))) for text in candidate.sample)
    if max(kinds[Kind.NUMBER], counted) * 2 <= filled:
        return None
    # "Min" beside "Max" is a statistic.
    if role == "minute" and any(folded(name) == "max" for each in header.layers for name in each):
        return None
    return "period" if role == "time" else role


def _written_part(candidate: _Candidate) -> Part:
    texts = [folded(text) for text in candidate.sample if kind_of(text) is Kind.TIME]
    if all(map(NO_DATE.match, texts)):
        return "clock"
    spellings = list(filter(None, (spelling_of(shape_of(text)) for text in texts)))
    if sum(spelling.has_date for spelling in spellings) * 2 <= len(spellings):
        return "clock"
    at_midnight = re.compile(f"(?:{AT_MIDNIGHT})$").search
    timed = sum(
        spelling.has_clock and not at_midnight(text)
        for spelling, text in zip(spellings, texts, strict=False)
    )
    return "moment" if timed else "date"


def _numeric_date(candidate: _Candidate) -> Part | None:
    form = numeric_form(candidate.sample)
    if form == "compact":
        return "moment" if max(map(len, candidate.sample)) > len("20140102") else "date"
    if form == "Excel":
        return "moment" if (plain_numbers(candidate.sample) % 1 > 0).any() else "date"
    return "moment" if form else None


def _moves_like_time(candidate: _Candidate) -> bool:
    """Whether numbers of the size of dates step like dates, and not like a load of 45,000."""
    steps = np.diff(plain_numbers(candidate.sample[:ROWS_SAMPLED]))
    steps = steps[np.isfinite(steps)]
    form = numeric_form(candidate.sample)
    if form == "compact":
        return True
    if form == "Excel":
        return candidate.column == 0 and bool((abs(steps) <= 1).sum() >= 0.9 * len(steps))
    return bool(steps.any() and (steps % 60 == 0).all() and len(set(steps.tolist())) <= 3)


def _calendar(found: dict[Part, list[_Candidate]]) -> TimeColumns:
    """The columns of numbers that make up a whole date, if any do."""
    ways: tuple[tuple[Part, ...], ...] = (CALENDAR, ("year", "day of year"))
    parts = next((way for way in ways if all(found[part] for part in way)), ())
    return {part: found[part][0].column for part in parts}


def _find_calendar_by_content(
    candidates: list[_Candidate], found: dict[Part, list[_Candidate]]
) -> None:
    """Weather files and markets write 2026,1,15,8,30 under no names, or names of their own."""
    candidates = sorted(candidates, key=lambda each: each.column)

    def holds(place: int, least: int, most: int) -> bool:
        numbers = plain_numbers(candidates[place].sample if place < len(candidates) else [""])
        return bool(((numbers >= least) & (numbers <= most) & (numbers % 1 == 0)).mean() > 0.9)

    for at in range(len(candidates) - len(CALENDAR)):
        if holds(at, 1950, 2100) and holds(at + 1, 1, 12) and holds(at + 2, 1, 31):
            parts = list(CALENDAR)
            if not found["clock"] and _repeats([candidates[at + 2]]) and holds(at + 3, 0, 300):
                parts.append("hour" if holds(at + 3, 0, 25) else "period")
                if _repeats([candidates[at + 3]]) and holds(at + 4, 0, 60):
                    parts.append("minute")
            for part, candidate in zip(parts, candidates[at:], strict=False):
                found[part] = [candidate]
            return


def _assign_in_order(unnamed: list[_Candidate], found: dict[Part, list[_Candidate]]) -> None:
    """Give the listed columns whose names say nothing the parts that are still open."""
    parts: list[Part] = (
        ["hour", "minute"] if len(unnamed) in (2, 5) or "hour" in found else ["period"]
    )
    if len(unnamed) >= len(CALENDAR):
        parts = [*CALENDAR, *parts]
    for part, candidate in zip(
        (part for part in parts if part not in found), unnamed, strict=False
    ):
        found[part].append(candidate)


def _combine(
    header: Header, found: dict[Part, list[_Candidate]], others: list[_Candidate]
) -> TimeColumns:
    moments = found["moment"]
    has_step = found["clock"] or found["hour"] or found["period"]
    if has_step and not found["date"]:
        found["date"] = [each for each in moments if _is_date_with_offset(each)]
    has_day = bool(found["date"] or _calendar(found))
    if has_step and (has_day or found["clock"]):
        moments = [moment for moment in moments if not tells_of_issue(moment.name)]
    # A moment that many rows share marks the start of their day, or when the file was made.
    if moments and (
        not (has_day and has_step and _repeats(moments)) or _tells_steps_apart(moments, found)
    ):
        return _start_and_end(header, moments, "moment")
    chosen = _day_columns(header, found["date"], found)
    if not chosen and has_step:
        _refuse_unread_dates(header, others)
    if found["clock"]:
        return chosen | _start_and_end(header, found["clock"], "clock")
    steps: tuple[Part, ...] = ("hour", "minute", "period")
    chosen |= {part: found[part][0].column for part in steps if found[part]}
    if not has_step and (
        not has_day or _repeats(found["date"] or found["day"] or found["day of year"])
    ):
        counters = [
            other for other in others if _counts_steps(other) and (has_day or other.column == 0)
        ]
        if counters:
            chosen["period"] = counters[0].column
    if not chosen:
        raise BadDataError(
            f"{header.place()}: no column holds times that can be read; name it in `time_columns`,"
            " and write times such as 2026-01-15 08:00 or 08:00. The columns are"
            f" {header.listing(range(len(header.layers)))}"
        )
    return chosen


def _tells_steps_apart(moments: list[_Candidate], found: dict[Part, list[_Candidate]]) -> bool:
    """Whether a moment in UTC has a time of day for each step, and repeats only for each label."""
    parts: tuple[Part, ...] = ("clock", "hour", "minute", "period")
    steps = set(zip(*(each.sample for part in parts for each in found[part]), strict=True))
    return any(
        len({tuple(re.findall(r"\d+:\d+", text)[:1]) for text in each.sample}) >= 0.8 * len(steps)
        for each in filter(_is_absolute, moments)
    )


def _day_columns(
    header: Header, dates: list[_Candidate], found: dict[Part, list[_Candidate]]
) -> TimeColumns:
    if dates:
        return {"date": _start_and_end(header, dates, "date")["date"]}
    if calendar := _calendar(found):
        return calendar
    if found["day"] or found["month"] or found["day of year"]:
        parts: tuple[Part, ...] = (*CALENDAR, "day of year")
        columns = [candidate.column for part in parts for candidate in found[part]]
        raise BadDataError(
            f"{header.place()}: a date needs a year, a month and a day, and there is only"
            f" {header.listing(columns)}; add the rest, or name the time of day alone in"
            " `time_columns` and pick one day's rows with `where`"
        )
    return {}


def _refuse_unread_dates(header: Header, others: list[_Candidate]) -> None:
    """Passing them over would make a daily profile of one day's values."""
    for other in others:
        unread = [
            text
            for text in other.sample
            if kind_of(text) is Kind.WORDS and len(re.findall("[0-9]", text)) > 1
        ]
        if role_of(other.name) in ("time", "day") and len(unread) * 2 > len(other.sample):
            raise BadDataError(
                f"{header.place()}: {quoted(unread[0])} in {quoted(other.name)} is not a date;"
                " write dates such as 2026-01-15, or for a daily profile name the time of day"
                " alone in `time_columns`"
            )


def _is_date_with_offset(candidate: _Candidate) -> bool:
    """Databases hand out a date as its midnight: 2026-01-15T00:00:00Z."""
    midnight = re.compile(rf"(?:{AT_MIDNIGHT}) ?(?:z|utc|[-+][\d:]+)$").search
    texts = [folded(text) for text in candidate.sample if kind_of(text) is Kind.TIME]
    return bool(texts) and all(map(midnight, texts))


def _repeats(candidates: list[_Candidate]) -> bool:
    return all(len(set(each.sample[:4])) < len(each.sample[:4]) for each in candidates)


def _counts_steps(candidate: _Candidate) -> bool:
    numbers = plain_numbers(candidate.sample[:FEWEST_STEPS])
    return len(numbers) == FEWEST_STEPS and numbers[0] <= 1 and bool((np.diff(numbers) == 1).all())


def _start_and_end(header: Header, candidates: list[_Candidate], part: Part) -> TimeColumns:
    """Of several columns of one kind, the one to go by, and the one that ends its intervals."""
    candidates = [each for each in candidates if not tells_of_issue(each.name)] or candidates
    candidates = [each for each in candidates if _is_absolute(each)] or candidates
    candidates = [each for each in candidates if "local" in folded(each.name)] or candidates
    candidates = [each for each in candidates if DELIVERY.search(folded(each.name))] or candidates
    if part == "date":
        candidates = [each for each in candidates if stamp_in(each.name) != "end"] or candidates
    variety = max(len(set(each.sample)) for each in candidates)
    candidates = [each for each in candidates if len(set(each.sample)) * 2 > variety]
    ends = [each for each in candidates if stamp_in(each.name) == "end"]
    starts = [each for each in candidates if each not in ends]
    if not starts:
        return {part: ends[0].column}
    first, *rivals = starts
    ends += [each for each in rivals if each.sample[:3] == first.sample[1:4]]
    rivals = [each for each in rivals if each not in ends and each.sample != first.sample]
    if part == "date":
        rivals = [each for each in rivals if not _first_days(each) & _first_days(first)]
    if rivals and not _is_absolute(first):
        columns = [each.column for each in (first, *rivals)]
        rest = ", and those of the time of day" if part == "date" else ""
        raise BadDataError(
            f"{header.place()}: {header.listing(columns)} all hold times, and they differ;"
            f" name the one to go by{rest},"
            f" as in time_columns = [{toml_text(header.key(first.column))}];"
            " or name the time of a forecast's issue in `issued_column`"
        )
    return {part: first.column, "end": ends[0].column} if ends else {part: first.column}


def _first_days(dates: _Candidate) -> set[tuple[int, ...]]:
    """The first days of a column in either order of day and month, to compare across spellings."""
    orders: tuple[DateOrder, ...] = ("dmy", "mdy")
    texts = dates.sample[:3]
    days = (read_stamps(texts, DateHints(order), str).day for order in orders)
    return {tuple(each.tolist()) for each in days if (each != NONE).any()}


def _is_absolute(candidate: _Candidate) -> bool:
    text = folded(next(filter(None, candidate.sample), ""))
    spelling = spelling_of(shape_of(text))
    return (
        names_utc(candidate.name)
        or text.endswith(("z", "utc"))
        or (spelling is not None and "sign" in spelling.start)
        or numeric_form(candidate.sample) == "epoch"
    )
