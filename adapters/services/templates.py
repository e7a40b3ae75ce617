"""A request from the URL and headers that a user wrote, with their dates and secrets filled in."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

from adapters import http
from adapters.base import Window
from adapters.errors import BadDataError
from adapters.secrets import REFERENCE, is_reference, reveal
from adapters.services.base import NO_WEB_ADDRESS

_TIME = re.compile(r"\{(date|start|end)(?::([^{}]+))?\}")
_SECRET = re.compile(rf"\{{({REFERENCE}[^{{}}]+)\}}")
_SCHEME_AND_REFERENCE = re.compile(rf"(\w+ +)?({REFERENCE}.+)")
_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)


def check_url(template: str) -> None:
    """Raise a ValueError, which quotes nothing of it, unless the template can become a URL."""
    bare = _SECRET.sub("1", _TIME.sub("1", template))
    if "{" in bare or "}" in bare:
        raise ValueError(
            "may hold only {date}, {start}, {end} and secrets such as {env:NAME} in braces;"
            " write other braces as %7B and %7D"
        )
    if not http.is_web_address(bare):
        raise ValueError(NO_WEB_ADDRESS)
    for _, form in _TIME.findall(template):
        if form not in ("", "s", "ms") and "%" not in form:
            raise ValueError("has a time format that is not s, ms or a pattern such as %Y%m%d")


def check_headers(headers: Mapping[str, str]) -> None:
    """Raise a ValueError, which quotes no value, unless the headers can be sent."""
    for name, value in headers.items():
        if not _HEADER_NAME.fullmatch(name):
            raise ValueError('has a name that is no header name; write { Name = "value" }')
        if not value.isprintable():
            raise ValueError(f"has a line break or a control character in {name}; remove it")


def build_request(url: str, headers: Mapping[str, str], day: Window, folder: Path) -> http.Request:
    """The request for a day, which knows every text in it that is or may be a secret."""
    secrets: list[str] = []

    def revealed(reference: str) -> str:
        secrets.append(reveal(reference, folder))
        return secrets[-1]

    if is_reference(url):
        url = reveal(url, folder)
        try:
            check_url(url)
        except ValueError as error:
            raise BadDataError(f"url {error}") from None
    secrets += http.private_parts(_SECRET.sub("1", _TIME.sub("1", url)))
    url = _TIME.sub(lambda found: quote(_time_text(found[1], found[2], day), safe=":/"), url)
    url = _SECRET.sub(lambda found: quote(revealed(found[1]), safe=""), url)
    if not http.is_web_address(url):
        raise BadDataError(f"url {NO_WEB_ADDRESS}")
    if "@" in url.split("/")[2]:
        # Basic authentication encodes the pair, so it is known only now.
        secrets += http.private_parts("/".join(url.split("/")[:3]))
    filled = []
    for name, template in headers.items():
        if found := _SCHEME_AND_REFERENCE.fullmatch(template.strip()):
            value = (found[1] or "") + revealed(found[2])
        else:
            value = _SECRET.sub(lambda found: revealed(found[1]), template.strip())
        if not value.isascii():
            raise BadDataError(f"the header {name} holds a character that is not ASCII; remove it")
        if name.lower() not in ("accept", "user-agent"):
            secrets += [word for word in value.split()[-1:] if len(word) >= http.SHORTEST_KEY]
        filled.append((name, value))
    return http.Request(url, tuple(filled), tuple(dict.fromkeys(secrets)))


def _time_text(name: str, form: str | None, day: Window) -> str:
    instant = day.end if name == "end" else day.start
    if form in ("s", "ms"):
        return str(instant * (1000 if form == "ms" else 1))
    if name == "date":
        return format(day.day, form or "%Y-%m-%d")
    return format(datetime.fromtimestamp(instant, UTC), form or "%Y-%m-%dT%H:%M:%SZ")
