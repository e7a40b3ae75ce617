"""One daemon a database. The kernel drops the lock with the process, however that ends."""

import fcntl
import json
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from opsd.errors import OpsdError
from opsd.store.database import create_shared

_PATIENCE_S = 1.0
"""`opsd status` holds the lock for an instant while it looks."""


class Heartbeat:
    """What the daemon says of itself, kept in the lock file."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._started = file, time.time()

    def beat(self, activity: str, trouble: list[str], notices: Sequence[str] = ()) -> None:
        """Say that the daemon lives. A full disk must not end it."""
        state = {"pid": os.getpid(), "started": self._started, "seen": time.time()}
        said = {"activity": activity, "trouble": trouble, "notices": list(notices)}
        data = json.dumps(state | said).encode()
        with suppress(OSError):
            # Padded and never cut, so that a reader meets no empty file.
            os.pwrite(self._file.fileno(), data.ljust(os.fstat(self._file.fileno()).st_size), 0)


@contextmanager
def sole_daemon(database: Path) -> Iterator[Heartbeat]:
    """Hold the database's daemon lock."""
    path = _lock_path(database)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        create_shared(path)
        file = path.open("r+b")
    except OSError as error:
        raise OpsdError(f"cannot write {path}: {error.strerror}; check its folder") from None
    with file:
        deadline = time.monotonic() + _PATIENCE_S
        while not _locks(file, fcntl.LOCK_EX):
            if time.monotonic() > deadline:
                pid = (running_daemon(database) or {}).get("pid", "unknown")
                raise OpsdError(
                    f"a daemon (pid {pid}) is already running on {database}; stop it first"
                )
            time.sleep(0.05)
        heartbeat = Heartbeat(file)
        heartbeat.beat("starting", [])  # in place of the last daemon's words
        yield heartbeat


def running_daemon(database: Path) -> dict[str, Any] | None:
    """The last heartbeat of the daemon that holds the lock; None if none does."""
    try:
        with _lock_path(database).open("rb") as file:
            if _locks(file, fcntl.LOCK_SH):
                return None
            with suppress(ValueError):
                return dict(json.loads(file.read()))
            return {}
    except OSError:
        return None


def _lock_path(database: Path) -> Path:
    return Path(f"{database.resolve()}.lock")


def _locks(file: BinaryIO, mode: int) -> bool:
    try:
        fcntl.flock(file, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
