"""Secrets: from a reference to its value, and out of any text that is shown or stored."""

import html
import json
import os
import re
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote, quote_plus

from adapters.errors import BadDataError, UnavailableError

REFERENCE = r"(?:env|file|credential):"
"""A regular expression for the start of a reference."""
MASK = "***"
LARGEST_SECRET_BYTES = 16_384
TELLING_LENGTH = 8
"""So many characters of a secret are hidden even without the rest: servers cut and re-encode."""


def is_reference(text: str) -> bool:
    """Whether the text says where a secret is kept, instead of being one."""
    return re.match(REFERENCE, text) is not None


def reveal(reference: str, folder: Path) -> str:
    """The value of `env:NAME`, `file:PATH`, `credential:NAME` or a literal, without outer spaces.

    A relative path starts at `folder`. No message holds the value.

    Raises:
        UnavailableError: the secret is not there, or is empty.
        BadDataError: it is not one line of text.
    """
    kind, _, name = reference.partition(":")
    if not is_reference(reference):
        place, value = "the secret in the site file", reference
    elif kind == "env":
        place, value = f"the environment variable {name}", _variable(name)
    elif kind == "file":
        path = folder / os.path.expanduser(name)  # noqa: PTH111 (Path's raises on unknown users)
        place = f"the secret file {path}"
        value = _contents(path, place)
    else:
        place = f"the credential {name!r}"
        value = _contents(_credentials_folder(name) / name, place)
    if not (value := value.strip()):
        raise UnavailableError(f"{place} is empty; put the secret in it")
    if not value.isprintable():
        raise BadDataError(f"{place} holds a line break or a control character; keep it to a line")
    return value


def conceal(text: str, secrets: Iterable[str]) -> str:
    """The text with a mask for each secret, also where it is escaped, cut or in another case."""
    hidden = [False] * len(text)
    for piece in {piece for secret in secrets for piece in _telling_pieces(secret)}:
        for found in re.finditer(f"(?=({re.escape(piece)}))", text, re.IGNORECASE):
            hidden[found.start(1) : found.end(1)] = [True] * len(piece)
    return "".join(
        character if not hidden[index] else "" if index and hidden[index - 1] else MASK
        for index, character in enumerate(text)
    )


def _telling_pieces(secret: str) -> set[str]:
    in_json = json.dumps(secret)[1:-1]
    spellings = {secret, in_json, in_json.replace("/", r"\/"), html.escape(secret)}
    spellings |= {quote(secret), quote(secret, safe=""), quote_plus(secret)}
    return {
        spelling[start : start + TELLING_LENGTH]
        for spelling in spellings - {""}
        for start in range(max(1, len(spelling) - TELLING_LENGTH + 1))
    }


def _variable(name: str) -> str:
    if name not in os.environ:
        raise UnavailableError(f"the environment variable {name} is not set; put the secret in it")
    return os.environ[name]


def _credentials_folder(name: str) -> Path:
    if not (folder := os.environ.get("CREDENTIALS_DIRECTORY")):
        raise UnavailableError(
            f"the credential {name!r} is only there under systemd;"
            f" add LoadCredential={name}:/path/to/secret to the unit"
        )
    return Path(folder)


def _contents(path: Path, place: str) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_SECRET_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a path"
        raise UnavailableError(f"{place} cannot be read: {reason}") from None
    text = data.decode("utf-8-sig", errors="replace")
    if len(data) > LARGEST_SECRET_BYTES or "\N{REPLACEMENT CHARACTER}" in text:
        raise BadDataError(f"{place} is not a short UTF-8 text; keep only the secret in it")
    return text
