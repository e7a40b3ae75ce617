"""The schedule in force as files, for other systems to pick up."""

import os
from contextlib import suppress
from datetime import date
from pathlib import Path

from opsd.documents import as_json, day_csv, day_document
from opsd.errors import OpsdError
from opsd.site.model import Site
from opsd.store import journal
from opsd.store.database import open_database, writing
from opsd.store.revisions import require_plan


def publish_day(site: Site, day: date) -> None:
    """Write the day's CSV and JSON, if the site publishes."""
    if (directory := site.tables.publish.directory) is None:
        return
    # Under the write lock, so that a slower process cannot put an older revision back.
    with open_database(site.database) as db, writing(db):
        plan = require_plan(db, day)
        replace_file(site.locate(directory) / f"{day}.csv", day_csv(plan))
        replace_file(site.locate(directory) / f"{day}.json", as_json(day_document(plan)))
        journal.note_published(db, day, plan.latest.number or 0)


def replace_file(path: Path, text: str) -> None:
    """A reader sees the old file or the new one, never a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        if not path.parent.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with suppress(OSError):  # as open to the service's group as the folder above
                path.parent.chmod(path.parent.parent.stat().st_mode & 0o2770 | 0o755)
        with draft.open("w", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fchmod(file.fileno(), 0o644)
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise OpsdError(
            f"cannot publish {path}: {error.strerror}; check the folder, its permissions and the"
            " disk. The schedule is recorded, and a running daemon keeps trying"
        ) from None
