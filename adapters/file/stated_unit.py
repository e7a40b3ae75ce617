"""Where a file states the unit of a column: its name, a column beside it, or a title."""

import re

import numpy as np

from adapters.errors import BadDataError
from adapters.file.entries import Entries
from adapters.file.header import Header
from adapters.file.names import (
    UNIT_WORDS,
    folded,
    may_be_price_or_energy,
    odd_unit_in,
    unit_in,
    words,
)
from adapters.file.table import quoted
from adapters.file.titles import is_plainly_unit, legend_of, unit_in_captions, units_in_titles
from adapters.units import convert, is_unit

VALUE_WORDS = re.compile(r"\b(?:value|wert|valeur|valore?|waarde)\b|[值値]")
UNIT_COLUMN = re.compile(
    rf"(?:value |measurement )?(?:{UNIT_WORDS})(?: of measure(?:ment)?| de mesure| de medida)?"
)
SIZE = re.compile(r"(?i)\d[ _]*[kmg]w")


def stated_unit(entries: Entries, column: int) -> str | None:
    """The unit that stands nearest to a column's values.

    Raises:
        BadDataError: it is not known, or the rows are in several.
    """
    header, name = entries.header, entries.header.name(column)
    if unit := _in_name(header, column):
        return unit
    in_titles = filter(is_plainly_unit, units_in_titles(header.titles, name))
    if unit := _in_unit_column(entries) or next(in_titles, None):
        # With the name, since a price "in kWh" is no energy.
        return unit_in(f"{name} [{unit}]")
    if entries.steps:
        return _in_row_labels(entries) or unit_in_captions(header.titles)
    return _in_row_labels(entries) if VALUE_WORDS.search(" ".join(words(name))) else None


def unit_warnings(entries: Entries, column: int) -> tuple[str, ...]:
    """For a column with no known unit: words in the file which show that it needs converting.

    They are free text, and the series' `scale` may already make up for them.
    """
    header = entries.header
    beside = [header.table.texts(each, entries.rows[:1])[0] for each in _unit_columns(header)]
    for text in (*beside, *units_in_titles(header.titles, header.name(column))):
        # A unit may also be a machine: "Turbine 2, 5 MW".
        if odd_unit_in(f"[{text}]") and not SIZE.search(text):
            return (
                f"{header.table.name} gives the unit {quoted(text)}, which is not known and was"
                ' not converted; set `unit`, such as "kW" or "none", and `scale` if it needs one',
            )
    for name in (header.name(column), *header.layers[column][:1]):
        legend = legend_of(header.notes, name)
        said = f"{header.table.name} describes {quoted(name)} as {quoted(legend)}"
        if tenths := re.search(r"\bin (0\.0*1) ?\S", legend):
            return (f'{said}; set scale = {tenths[1]} and unit = "none"',)
        words = re.split(r"[,(\[]", legend)[-1].strip(" .;:)]").split(" ")
        # Between commas, a comma in the legend is gone.
        endings = (" ".join(words[-count:]) for count in range(min(len(words), 4), 0, -1))
        unit = next(filter(is_plainly_unit, endings), None)
        if unit and convert(np.ones(1), unit, np.full(1, 2.0)) != 1:
            return (f'{said}, and was not converted; set unit = "{unit}", or "none"',)
    return ()


def _in_name(header: Header, column: int) -> str | None:
    name, layers = header.name(column), header.layers[column]
    lone = layers[-1] if len(layers) > 1 and layers[-1] in ("W", "K") else None
    if not lone and (odd := odd_unit_in(name)):
        raise BadDataError(
            f"{header.place()}: the unit {quoted(odd)} of {quoted(name)} is not known;"
            ' set `unit`, such as "MW" or "none", and `scale` if it needs one'
        )
    if may_be_price_or_energy(name):
        raise BadDataError(
            f"{header.place()}: {quoted(name)} may be a price or an energy;"
            ' set `unit`, such as "EUR/MWh" or "MWh"'
        )
    return lone or unit_in(" ".join(layers[-2:])) or unit_in(name)


def _unit_columns(header: Header) -> list[int]:
    names = (" ".join(words(header.name(column))) for column in range(len(header.layers)))
    return [column for column, name in enumerate(names) if UNIT_COLUMN.fullmatch(name)]


def _in_unit_column(entries: Entries) -> str | None:
    header = entries.header
    for column in _unit_columns(header):
        units = sorted(filter(is_unit, set(header.table.texts(column, entries.rows))))
        if len(set(map(folded, units))) > 1:
            raise BadDataError(
                f"{header.place()}: the rows are in several units ({', '.join(units[:5])});"
                f' pick one with where = {{ "{header.name(column)}" = "{units[0]}" }}'
            )
        if units:
            return units[0]
    return None


def _in_row_labels(entries: Entries) -> str | None:
    """Where the column's name says nothing, the label that its rows share names the quantity."""
    table = entries.header.table
    for column, label in enumerate(table.row_texts(entries.rows[0])):
        unit = None if SIZE.search(label) else unit_in(label)
        if unit and table.texts(column, entries.rows).count(label) * 2 > len(entries.rows):
            return unit
    return None
