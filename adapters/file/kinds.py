"""What a cell looks like, which is how separators, headers and time columns are found."""

from enum import Enum
from functools import lru_cache

from adapters.file.names import folded
from adapters.file.numbers import is_missing, is_number
from adapters.file.spelling import spelling_of
from adapters.file.table import shape_of

LONGEST_DATUM = 100


class Kind(Enum):
    """A cell's look."""

    BLANK = "blank"
    NUMBER = "number"
    TIME = "time"
    WORDS = "words"


def kind_of(text: str) -> Kind:
    """A time written as a plain number, such as 20140102, is a number here."""
    text = text.strip()
    return Kind.WORDS if len(text) > LONGEST_DATUM else _kind_of_shape(shape_of(text))


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> Kind:
    shape = shape_of(folded(shape))
    if is_missing(shape):
        return Kind.BLANK
    if is_number(shape):
        return Kind.NUMBER
    return Kind.TIME if spelling_of(shape) else Kind.WORDS
