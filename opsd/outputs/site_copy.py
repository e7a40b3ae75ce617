"""The last good site file, kept beside the database for the commands that read no series.

Only tables that cannot hold a secret are kept. The series, whose addresses and headers can, are
left out, and so are the webhook's and the broker's addresses and passwords.
"""

import json
import os
import re
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from opsd.outputs.publish import replace_file
from opsd.site.model import Site, located
from opsd.site.read import MAX_BYTES
from opsd.site.tables import DatabaseTable, SiteFile

_SUFFIX = ".site"
_KEPT = {
    *("site", "load", "unit", "storage", "reservoir", "grid", "security", "pollutant_cost_per_kg"),
    *("risk", "choice", "solver", "daemon", "telemetry"),
}
_PLACES = {"directory", "metrics_file", "mqtt_prefix"}
_LEFT_OUT = "env:OPSD_LEFT_OUT_OF_THE_COPY"
_VALUE = re.compile(r"""[=:]\s*["']?([^"'#{}\r\n]{1,1000})""")


def keep_copy(site: Site) -> None:
    """Save the copy if it is out of date. A failure is no reason to stop a command."""
    path, text = Path(f"{site.database}{_SUFFIX}"), json.dumps(_document(site))
    with suppress(OSError):
        database = site.database.stat()
        if not (path.is_file() and path.read_bytes() == text.encode()):
            replace_file(path, text, stat.S_IMODE(database.st_mode))
            if path.stat().st_gid != database.st_gid:
                os.chown(path, -1, database.st_gid, follow_symlinks=False)


def last_good_site(site_file: Path) -> Site | None:
    """The site as this file last described it with no mistake, but with no series."""
    site_file = Path(os.path.abspath(site_file))  # noqa: PTH100 - as `read_site` has it
    found = []
    for database in dict.fromkeys(_possible_databases(site_file)):
        with suppress(OSError, ValueError, KeyError, TypeError):
            if (path := Path(f"{database}{_SUFFIX}")).is_file():
                saved = json.loads(path.read_bytes())
                if saved["site_file"] == os.path.realpath(site_file):
                    site = Site(site_file, SiteFile.model_validate(saved["tables"]), {}, database)
                    found.append((path.stat().st_mtime, site))
    return max(found, key=lambda pair: pair[0])[1] if found else None


def _document(site: Site) -> dict[str, Any]:
    publish = site.tables.publish
    tables = site.tables.model_dump(include=_KEPT - {"daemon"}, exclude_unset=True, warnings=False)
    tables["daemon"] = {
        key: f"{value:%H:%M}" if key == "day_ahead_at" else value
        for key, value in site.tables.daemon
    }
    tables["publish"] = publish.model_dump(include=_PLACES, exclude_unset=True)
    if publish.webhook_url:
        tables["publish"]["webhook_url"] = _LEFT_OUT
    return {"site_file": os.path.realpath(site.path), "tables": tables}


def _possible_databases(site_file: Path) -> Iterator[Path]:
    """The file may not parse, and the mistake may be in `[database]`, so every value is tried."""
    yield located(site_file, DatabaseTable.model_construct().path)
    with suppress(OSError):
        if site_file.is_file():
            with site_file.open("rb") as file:
                # Without its zero bytes, UTF-16 is readable enough.
                text = file.read(MAX_BYTES).replace(b"\0", b"").decode(errors="replace")
            yield from (located(site_file, value.strip()) for value in _VALUE.findall(text))
