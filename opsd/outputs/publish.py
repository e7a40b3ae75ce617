"""The schedule in force as files, for other systems to pick up."""

import os
import stat
from contextlib import suppress
from datetime import date
from pathlib import Path

from opsd.errors import OpsdError
from opsd.outputs.documents import as_json, day_csv, day_document
from opsd.site.model import Site
from opsd.store import journal
from opsd.store.database import open_database, writing
from opsd.store.revisions import require_plan


def publish_day(site: Site, day: date) -> None:
    """Write the day's CSV and JSON, if the site publishes."""
    if (directory := site.tables.publish.directory) is None:
        return
    folder = site.locate(directory)
    # Under the write lock, so that a slower process cannot put an older revision back.
    with open_database(site.database) as db, writing(db):
        plan = require_plan(db, day)
        try:
            for leftover in folder.glob(f".{day}.*.tmp"):  # of a process that was killed
                leftover.unlink()
            replace_file(folder / f"{day}.csv", day_csv(plan))
            replace_file(folder / f"{day}.json", as_json(day_document(plan)))
        except OSError as error:
            raise OpsdError(
                f"cannot publish {day} in {folder}: {error.strerror}; check the folder, its"
                " permissions and the disk. The schedule is recorded, and a running daemon keeps"
                " trying"
            ) from None
        journal.note_published(db, day, plan.latest.number or 0)


def replace_file(path: Path, text: str, mode: int = 0o644) -> None:
    """A reader sees the old file or the new one, never a part."""
    _make_folder(path.parent)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.unlink(missing_ok=True)
        with draft.open("x", encoding="utf-8", newline="") as file:
            with suppress(PermissionError):  # a Windows share has no modes
                os.fchmod(file.fileno(), mode)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        raise


def _make_folder(folder: Path) -> None:
    """Readable by all, and as writable to the group as the folder above, whatever the umask."""
    if folder.exists():
        return
    _make_folder(folder.parent)
    folder.mkdir(exist_ok=True)
    above = folder.parent.stat().st_mode
    mode = 0o755 | (0 if above & stat.S_ISVTX else above & stat.S_IWGRP)
    # The unit's RestrictSUIDSGID refuses the second, and then the first stands.
    for wanted in (mode, mode | above & stat.S_ISGID):
        with suppress(OSError):
            folder.chmod(wanted)
