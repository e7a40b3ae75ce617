"""From cells to numbers: decimal marks, thousands marks, signs, and marks for no value."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from adapters.base import Floats
from adapters.file.table import Cell, Flags, cell_texts, shape_of
from adapters.units import is_unit

MISSING = re.compile(r"(?i)#?n[./]? ?[adev]\.?|k\. ?a\.|s/d|nan|null|none|<na>|\\n|[-–—−.*?/ ]*")
LONGEST_NUMBER = 60
BARE = re.compile(r"-?0+(?:\.0+)?")
DECORATED = re.compile(
    r"""(?:'|=")?(?P<open>\()?(?P<sign>[-+−–]?)\s?(?:[$€£¥]\s?(?P<late_sign>[-−]?))?"""
    r"""(?P<digits>[.,]?0(?:[0.,'’ ]*[0.,])?(?:[eE][-+]?0+)?)"""
    r"""(?P<minus>-?)\s?(?P<unit>[^()"]*)(?(open)\))"?"""
)
WRITTEN_WITH = {
    mark: re.compile(
        rf"(?:0*|0{{1,3}}([{other}'’ ])(?:0{{2,3}}\1)*000)(?:[{mark}]0*)?(?:[eE][-+]?0+)?"
    )
    for mark, other in (".,", ",.")
}
TO_PLAIN = {".": str.maketrans("", "", ",'’ "), ",": str.maketrans(",", ".", ".'’ ")}
MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Numbers:
    """A column's values. NaN stands wherever there is none, for whatever reason."""

    values: Floats
    unreadable: Flags
    ambiguous: Flags
    """Cells such as 1,234 in a file that does not show its decimal mark."""
    mark: str | None
    unit: str | None
    """A unit written in the cells themselves."""


@dataclass(frozen=True)
class _Form:
    """How to read the cells of one shape."""

    digits: slice
    sign: int
    marks: str
    """The decimal marks under which the shape is a number."""
    unit: str
    ambiguous: bool


def is_missing(text: str) -> bool:
    """Whether a cell says that there is no value."""
    return bool(MISSING.fullmatch(text))


def is_number(shape: str) -> bool:
    """Whether a shape is a number under either decimal mark."""
    return _form(shape) is not None


def read_numbers(
    cells: Sequence[Cell], mark: str | None, mark_elsewhere: Callable[[bool], str | None]
) -> Numbers:
    """Read a column under `mark`, else the mark it shows, else the one `mark_elsewhere` gives.

    `mark_elsewhere` is told whether any of the ambiguous cells holds a comma.
    """
    values = np.full(len(cells), np.nan)
    written = np.arange(len(cells))
    if {float, int} & set(map(type, cells)):
        values[:] = [cell if type(cell) in (float, int) else np.nan for cell in cells]
        written = np.flatnonzero(np.isnan(values))
        cells = [cells[index] for index in written.tolist()]
    texts, shapes = _normalised(cell_texts(cells))
    counts = Counter(shapes)
    forms = {shape: form for shape in counts if (form := _form(shape))}
    unsure = {shape for shape, form in forms.items() if form.ambiguous}
    mark = mark or _mark_shown(texts, counts, forms)
    if mark is None and unsure:
        mark = mark_elsewhere(any("," in shape for shape in unsure))
    unsure = set() if mark else unsure
    units = Counter[str]()
    for shape, form in forms.items():
        units[form.unit] += counts[shape]
    unit = max(filter(None, units), key=units.__getitem__, default="")
    if units[unit] < units[""]:
        unit = ""
    readable = {
        shape: form
        for shape, form in forms.items()
        if (mark or ".") in form.marks and form.unit in ("", unit) and shape not in unsure
    }
    is_all_readable = len(readable) == len(counts)
    values[written] = _as_floats(texts, shapes, readable, mark or ".", is_all_readable)

    def having(chosen: set[str]) -> Flags:
        flags = np.zeros(len(values), bool)
        if chosen:
            flags[written] = [shape in chosen for shape in shapes]
        return flags

    wrong = {shape for shape in counts if shape not in readable and not is_missing(shape)}
    unreadable = having(wrong - unsure) | np.isinf(values)
    values[unreadable] = np.nan
    return Numbers(values, unreadable, having(unsure), mark, unit or None)


def mark_shown(cells: Sequence[str]) -> str | None:
    """The decimal mark of most of the cells that can be read in only one way."""
    texts, shapes = _normalised(cells)
    counts = Counter(shapes)
    return _mark_shown(texts, counts, {shape: form for shape in counts if (form := _form(shape))})


def _as_floats(
    texts: list[str],
    shapes: list[str],
    readable: dict[str, _Form],
    mark: str,
    is_all_readable: bool,
) -> list[float]:
    plain = TO_PLAIN[mark]
    bare = {shape for shape in readable if BARE.fullmatch(shape.translate(plain))}
    # Translating the column in one piece is several times faster than cell by cell.
    plain_texts = "\n".join(texts).translate(plain).split("\n") if texts else []
    if is_all_readable and len(bare) == len(readable):
        return list(map(float, plain_texts))

    def decorated(text: str, form: _Form | None) -> float:
        return float(text[form.digits].translate(plain)) * form.sign if form else np.nan

    return [
        float(plain_text) if shape in bare else decorated(text, readable.get(shape))
        for text, plain_text, shape in zip(texts, plain_texts, shapes, strict=True)
    ]


def _normalised(cells: Sequence[str]) -> tuple[list[str], list[str]]:
    if not cells:
        return [], []
    joined = unicodedata.normalize("NFKC", "\n".join(cells)).replace("\u200b", "")
    return joined.split("\n"), shape_of(joined).split("\n")


def _mark_shown(texts: list[str], counts: Counter[str], forms: dict[str, _Form]) -> str | None:
    votes = Counter[str]()
    for shape, form in forms.items():
        if len(form.marks) == 1:
            votes[form.marks] += counts[shape]
    if any(form.ambiguous for form in forms.values()):
        # No thousands follow a lone zero.
        votes.update(re.findall(r"(?m)^[-−]?0([.,])\d{3}$", "\n".join(texts)))
    return None if votes["."] == votes[","] else max(".,", key=votes.__getitem__)


def _form(shape: str) -> _Form | None:
    match = DECORATED.fullmatch(shape) if len(shape) <= LONGEST_NUMBER else None
    if not match:
        return None
    digits, unit = match["digits"], match["unit"]
    if unit in ("$", "€", "£", "¥", "%"):
        unit = ""
    elif unit and (len(unit) < 2 or not is_unit(unit)):
        return None
    marks = "".join(mark for mark, pattern in WRITTEN_WITH.items() if pattern.fullmatch(digits))
    minuses = [match[part] for part in ("open", "sign", "late_sign", "minus")]
    negations = sum(minus not in (None, "", "+") for minus in minuses)
    if not marks or negations > 1:
        return None
    ambiguous = len(marks) == 2 and ("." in digits or "," in digits)
    return _Form(slice(*match.span("digits")), -1 if negations else 1, marks, unit, ambiguous)
