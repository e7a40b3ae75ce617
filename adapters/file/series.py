"""One column on its timeline, with the faults that only the days they touch must hear of."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from adapters.base import Floats
from adapters.errors import BadDataError
from adapters.file.entries import Entries
from adapters.file.issue_times import Issues, read_issues
from adapters.file.messages import Messages
from adapters.file.names import folded
from adapters.file.numbers import MARK_NAMES, Numbers, mark_shown, read_numbers
from adapters.file.readings import TimeKeys
from adapters.file.stamps import HOUR_S, NONE
from adapters.file.stated_unit import stated_unit, unit_warnings
from adapters.file.table import RECALCULATE, Cell, Flags, Ints, cell_text, cell_texts, quoted
from adapters.file.timeline import Spans, Timeline
from adapters.screening import placeholders, running_total_warnings
from adapters.units import convert, is_power

CELLS_SEARCHED_FOR_MARK = 50_000
CELLS_BEFORE_LAST = 3


@dataclass(frozen=True)
class ValueKeys:
    """All that bears on a column's values, besides the file."""

    decimal: str | None
    unit: str | None
    missing: tuple[str | float, ...] | None
    blank_is_zero: bool
    cumulative: bool


@dataclass(frozen=True)
class Faults:
    """Entries that are wrong in one way, and the message for an entry."""

    spans: Spans
    describe: Callable[[int], str]


@dataclass(frozen=True)
class Series:
    """The intervals that have a value, in opsd's units. A running total is in MWh."""

    spans: Spans
    values: Floats
    written: Floats
    """The number in each entry, as the file has it."""
    issues: Issues | None
    faults: list[Faults]
    """What fails a day."""
    suspect_values: list[Faults]
    """What a day is warned of."""
    placeholders: Spans
    blanks: Spans
    timeline: Timeline
    detected: tuple[str, ...]
    warnings: tuple[str, ...]
    """What every day is warned of."""


def build_series(
    entries: Entries, timeline: Timeline, column: int | None, keys: ValueKeys, time_keys: TimeKeys
) -> Series:
    """Read the values of `column`, or of every step's column if it is None."""
    columns = list(entries.steps) if column is None else [column]
    by_column = [entries.header.table.cells(each, entries.rows) for each in columns]
    cells = by_column[0] if len(columns) == 1 else list(chain(*zip(*by_column, strict=True)))
    numbers, listed = _numbers(entries, cells, keys)
    # A column picked by its number beyond the header shows that the header is only a title.
    shifted = entries.shifted & (columns[0] < entries.header.width or not entries.header.width)
    spoilt = shifted | numbers.ambiguous | numbers.unreadable
    written = np.where(spoilt | listed, np.nan, numbers.values)
    blank = np.isnan(written) & ~spoilt & ~listed
    marked = np.zeros(len(written), bool)
    if keys.missing != ():
        marked[timeline.entries] = placeholders(written[timeline.entries])
    read = np.where(marked, np.nan, np.where(blank & keys.blank_is_zero, 0.0, written))
    issues = read_issues(entries, timeline, time_keys, np.isfinite(read) | spoilt)
    agreed, rivals = _agreed(timeline, read, issues)
    messages = Messages(entries, cells, columns, numbers, timeline, rivals)

    def spans(chosen: Flags) -> Spans:
        return _spans(timeline, np.flatnonzero(chosen[timeline.entries]))

    undated = np.isfinite(read) & (issues.issued == NONE if issues else False)
    faults = [
        Faults(spans(shifted), messages.shifted),
        Faults(spans(numbers.ambiguous), messages.ambiguous),
        Faults(spans(numbers.unreadable), messages.unreadable),
        Faults(spans(undated), messages.undated),
        Faults(spans(rivals != NONE), messages.conflict),
        Faults(_with_value(timeline.skipped, written), messages.skipped),
        Faults(_with_value(timeline.unread, written), messages.unread),
    ]
    unit = keys.unit or numbers.unit or stated_unit(entries, columns[0])
    name, values = entries.header.name(columns[0]), read[agreed.entries]
    warnings = () if unit else unit_warnings(entries, columns[0])
    if blank.all():
        # An xls workbook stores a formula that was never calculated as an empty text.
        cause = "" if entries.header.table.separator else f"; it may hold {RECALCULATE}"
        warnings += (f"{entries.header.place()}: {quoted(name)} is empty in every row{cause}",)
    if keys.cumulative:
        _check_total(entries, timeline, unit)
    hours = np.ones(len(values)) if keys.cumulative else (agreed.ends - agreed.starts) / HOUR_S
    with np.errstate(over="ignore"):
        converted = convert(values, unit, hours) if unit else values
    if not (keys.cumulative or issues):
        real = np.where(blank[agreed.entries], np.nan, values)
        # An energy beside a start and an end is that of its row.
        sign = None if "end" in entries.times or timeline.is_profile else unit
        warnings += running_total_warnings(real, agreed.starts, name, sign, key="cumulative")
    detected = (
        *([f"decimal mark: {MARK_NAMES[numbers.mark]}"] if numbers.mark else []),
        f"unit: {unit.replace('/', 'per ', unit.startswith('/'))}" if unit else "unit: none stated",
    )
    return Series(
        agreed,
        converted,
        written,
        issues,
        [each for each in faults if len(each.spans.entries)],
        [Faults(spans(_cut_short(entries, cells, columns, read)), messages.cut_short)],
        spans(marked),
        spans(blank & (not keys.blank_is_zero and not blank.all())),
        timeline,
        detected,
        warnings,
    )


def _numbers(entries: Entries, cells: list[Cell], keys: ValueKeys) -> tuple[Numbers, Flags]:
    """The cells' numbers, and which cells `missing` lists."""
    listed = np.zeros(len(cells), bool)
    if words := {folded(cell_text(each)) for each in keys.missing or ()}:
        texts = cell_texts(cells)
        hits = {text for text in set(texts) if folded(text) in words}
        listed[:] = [text in hits for text in texts]
        # Taken out first, or a "-999.9" among decimal commas would vote for the point.
        cells = ["" if text in hits else cell for text, cell in zip(texts, cells, strict=True)]
    numbers = read_numbers(cells, keys.decimal, lambda commas: _mark_elsewhere(entries, commas))
    if keys.missing:
        codes = read_numbers(keys.missing, None, lambda _: numbers.mark).values
        listed |= np.isin(numbers.values, codes)
    return numbers, listed


def _mark_elsewhere(entries: Entries, holds_commas: bool) -> str | None:
    header, table = entries.header, entries.header.table
    rows = header.body[:: 1 + len(header.body) * len(header.layers) // CELLS_SEARCHED_FOR_MARK]
    if table.separator == "," and not holds_commas:
        return "."
    return mark_shown(
        [
            cell_text(cell)
            for column in range(len(header.layers))
            if column not in entries.times.values()
            for cell in table.cells(column, rows)
            if isinstance(cell, str)
        ]
    )


def _agreed(timeline: Timeline, read: Floats, issues: Issues | None) -> tuple[Spans, Ints]:
    """One entry for each time and issue; and for each entry, an earlier one that contradicts it."""
    real = np.flatnonzero(np.isfinite(read[timeline.entries]))
    entries = timeline.entries[real]
    versions = timeline.slots[real] if issues is None else issues.version[entries]
    rivals = np.full(len(read), NONE)
    if (np.diff(versions) > 0).all():
        return _spans(timeline, real), rivals
    _, firsts, group = np.unique(versions, return_index=True, return_inverse=True)
    leaders = entries[firsts][group]
    differs = read[entries] != read[leaders]
    rivals[entries[differs]] = leaders[differs]
    return _spans(timeline, np.delete(real[firsts], group[differs])), rivals


def _spans(timeline: Timeline, places: Ints) -> Spans:
    slots = timeline.slots[places]
    return Spans(timeline.entries[places], timeline.starts[slots], timeline.ends[slots])


def _with_value(strays: Spans, written: Floats) -> Spans:
    chosen = np.isfinite(written[strays.entries])
    return Spans(strays.entries[chosen], strays.starts[chosen], strays.ends[chosen])


def _check_total(entries: Entries, timeline: Timeline, unit: str | None) -> None:
    place = entries.header.place()
    if timeline.is_profile:
        raise BadDataError(
            f"{place}: `cumulative` needs the date of each reading;"
            " add a column of dates, or put {date} in `path`"
        )
    if unit and is_power(unit):
        raise BadDataError(
            f"{place}: a running total is an energy, and the unit is {unit};"
            f' remove `cumulative`, or set the total\'s unit, as in unit = "kWh"'
        )


def _cut_short(entries: Entries, cells: list[Cell], columns: list[int], read: Floats) -> Flags:
    """The entry in which a file breaks off. Many whole files lack the last line end too."""
    table, flags = entries.header.table, np.zeros(len(cells), bool)
    if table.is_closed or entries.rows[-1] != len(table.rows) - 1 or len(cells) < 2:
        return flags
    width = len(table.rows[-1])
    is_short = len(table.rows) > 1 and width < len(table.rows[-2])
    reached = [at for at, column in enumerate(columns) if column >= width - 1]
    if not reached:
        return flags
    entry = len(cells) - len(columns) + reached[0]
    before = slice(max(entry - CELLS_BEFORE_LAST, 0), entry)
    *earlier, text = (each.lstrip("-") for each in cell_texts([*cells[before], cells[entry]]))
    *decimals, own = (len(re.sub(r"^\d*[.,]?", "", each)) for each in (*earlier, text))
    is_shorter = len(text) < len(earlier[-1])
    # A number that loses a whole digit is a tenth of itself, at most.
    is_smaller = bool((abs(read[entry]) * 4 < abs(read[before])).all())
    flags[entry] = is_short or (is_shorter and is_smaller and not (own and {own} == set(decimals)))
    return flags & np.isfinite(read)
