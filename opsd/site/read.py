"""Finding the site file, and reading it however it was saved."""

import codecs
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from adapters import Adapter, AdapterError
from adapters.registry import adapter_class, adapter_names, is_known
from opsd.errors import UsageError
from opsd.site.links import broken_links
from opsd.site.mistakes import describe
from opsd.site.model import Site, located
from opsd.site.tables import SiteFile
from opsd.wording import printable, suggestion

MAX_BYTES = 1_000_000
MISTAKES_SHOWN = 20
SYSTEM_FILE = Path("/etc/opsd/opsd.toml")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Web pages and input methods put other spaces between keys and values. Text keeps its own.
_TEXT_OR_ODD_SPACE = re.compile(
    r"""("{3}(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|'{3}.*?(?:'{3,5}|\Z)"""
    r"""|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|#[^\n]*)|[\xa0\u2000-\u200b\u202f\u3000]""",
    re.DOTALL,
)


def find_site_file(given: Path | None) -> Path:
    """`--config`, else `$OPSD_CONFIG`, this folder, the user's config folder, the system's."""
    if named := given or os.environ.get("OPSD_CONFIG"):
        return Path(named)
    user_folder = os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")  # noqa: PTH111
    places = [Path("opsd.toml"), Path(user_folder, "opsd", "opsd.toml"), SYSTEM_FILE]
    for place in places:
        if os.path.lexists(place):
            return place
    raise UsageError(
        f"no site file in {', '.join(map(str, places))}; name one with --config FILE or"
        " $OPSD_CONFIG, or write one with `opsd init`"
    )


def read_site(path: Path) -> Site:
    """Read and check a site file.

    Raises:
        UsageError: with every mistake that was found.
    """
    document = _document(path)
    mistakes: list[str] = []
    tables = None
    try:
        tables = SiteFile.model_validate(document)
    except ValidationError as error:
        mistakes += describe(error, SiteFile, document)
    series = _adapters(document.get("series"), mistakes)
    if tables is not None:
        mistakes += broken_links(tables, series)
    if tables is None or mistakes:
        raise UsageError(_summary(path, mistakes))
    path = Path(os.path.abspath(path))  # noqa: PTH100 - a link's own folder, not its target's
    return Site(path, tables, series, located(path, tables.database.path))


def _summary(path: Path, mistakes: list[str]) -> str:
    lines = [printable(mistake) for mistake in mistakes[:MISTAKES_SHOWN]]
    if len(mistakes) == 1:
        return f"{path}: {lines[0]}"
    more = [f"and {len(mistakes) - len(lines)} more"] if len(mistakes) > len(lines) else []
    return "\n  ".join([f"{path} has {len(mistakes)} mistakes:", *lines, *more])


def _adapters(tables: Any, mistakes: list[str]) -> dict[str, Adapter]:
    series = {}
    for name, keys in tables.items() if isinstance(tables, dict) else ():
        if not isinstance(keys, dict):
            continue  # named already, by the file's own model
        place, kind = f"[series.{name}]", keys.get("adapter")
        if not (isinstance(kind, str) and is_known(kind)):
            what = "adapter is missing" if kind is None else f"adapter = {kind!r:.60} is unknown"
            mistakes.append(f"{place}: {what}; {suggestion(str(kind or ''), adapter_names())}")
            continue
        try:
            model = adapter_class(kind)
            series[name] = model.model_validate(keys)
        except ValidationError as error:
            mistakes += describe(error, model, keys, place)
        except AdapterError as error:
            mistakes.append(f"{place}: {error}")
    return series


def _document(path: Path) -> dict[str, Any]:
    text = _TEXT_OR_ODD_SPACE.sub(lambda found: found[1] or " ", _text(path))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise UsageError(f"{path}: lists or tables nest too deeply; three levels do") from None
    except ValueError as error:
        hint = "text goes in straight quotes, and numbers have a decimal point and no unit"
        if "\\" in str(error) or "hex" in str(error):
            hint = "write a path with / or in 'single quotes'"
        elif "twice" in str(error) or "overwrite" in str(error):
            hint = "remove one of the two"
        raise UsageError(f"{path} is not valid TOML: {error}; {hint}") from None


def _text(path: Path) -> str:
    try:
        if path.exists() and not path.is_file():
            raise UsageError(f"{path} is not a file; name the site file itself, such as opsd.toml")
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise UsageError(
            f"cannot read the site file {path}: {error.strerror}; check the path and its"
            " permissions, or write a new one with `opsd init`"
        ) from None
    if len(data) > MAX_BYTES:
        raise UsageError(f"{path} is larger than {MAX_BYTES:,} bytes; is it the site file?")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from None
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
