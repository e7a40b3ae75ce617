"""Small pieces of messages."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

_NAMES_LISTED = 15
# Control characters, and the marks that reorder text on a terminal.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Text on one line that a terminal or a log will show and not obey."""
    return _UNPRINTABLE.sub(lambda found: repr(found[0])[1:-1], text)


def one_line(message: str) -> str:
    """A message that lists its points on indented lines, as one line."""
    return message.replace("\n  ", " ")


def storable(text: str) -> str:
    """Bytes of a command line that are not UTF-8 arrive as surrogates, which SQLite refuses."""
    return text.encode(errors="replace").decode()


def shortfall_label(unserved: float) -> str:
    """For the status `shortfall`, which a schedule with only a surplus has too."""
    return "SHORTFALL" if unserved else "OVER-GENERATION"


def suggestion(word: str, known: Iterable[str]) -> str:
    """The nearest known word as a question, or else a list of them."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    starting = [name for name in folded if word and name.startswith(word.casefold())]
    if near := get_close_matches(word.casefold(), folded, n=1) or starting:
        return f"did you mean {folded[near[0]]!r}?"
    return f"known: {listed(names)}" if names else "there are none"


def listed(names: Iterable[str], most: int = _NAMES_LISTED) -> str:
    """Names with commas, cut short if there are many."""
    every = list(names)
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if every[most:] else "")


def counted(count: int, noun: str) -> str:
    """`1 day`, `2 days`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def plain(value: float) -> str:
    """About four digits, and no exponent for a large value."""
    return f"{value:,.0f}" if abs(value) >= 999.95 else f"{value:.4g}"


def duration(seconds: float) -> str:
    """A span of time in its most telling unit."""
    for unit, size, up_to in (("s", 1, 90), ("min", 60, 5400), ("h", 3600, 172800)):
        if seconds < up_to:
            return f"{max(seconds, 0) / size:.0f} {unit}"
    return f"{seconds / 86400:,.0f} days"
