"""Opening the database safely, and its transactions."""

import os
import sqlite3
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from opsd.errors import StoreError, UsageError
from opsd.store.schema import APPLICATION_ID, MIGRATIONS

if TYPE_CHECKING:
    from sqlite_utils import Database

LOCK_WAIT_S = 60.0
_SHARING_WAIT_S = 5.0
_DAMAGED = (
    "it is damaged, or not a database. It was left as it is: stop the daemon, move it away, and"
    " restore a backup"
)
_REMEDIES = {
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
    sqlite3.SQLITE_BUSY: "another program holds a transaction open; end that, and try again",
    sqlite3.SQLITE_FULL: "nothing was lost; free some disk space, and try again",
    sqlite3.SQLITE_IOERR: "nothing was lost; check the disk and its free space, and try again",
    sqlite3.SQLITE_READONLY: "you need write access to it and to its folder; join its group",
    sqlite3.SQLITE_CANTOPEN: "check the path, and your access to the file and to its folder",
}


@contextmanager
def open_database(path: Path, *, create: bool = False) -> Iterator["Database"]:
    """The database in the present format, with every failure turned into a `StoreError`.

    Unless `create` is set, one that does not exist yet reads as empty and stays unmade.
    """
    try:
        with closing(_connect(path, create)) as connection:
            yield _wrapped(connection)
    except sqlite3.Error as error:
        remedy = _REMEDIES.get(
            _code(error), "check it with `sqlite3 FILE 'PRAGMA integrity_check'`"
        )
        raise StoreError(f"the database {path}: {error}; {remedy}") from error


@contextmanager
def writing(db: "Database") -> Iterator[None]:
    """One transaction that holds the write lock from the start, so that it waits its turn."""
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.commit()
    finally:
        db.rollback()


@contextmanager
def reading(db: "Database") -> Iterator[None]:
    """One view of the database across several queries."""
    with db.atomic():
        yield


def check_integrity(path: Path) -> None:
    """Make the database if there is none, and read every page of one that is there."""
    with open_database(path) as db:
        _require_sound(db.conn, path)
    with open_database(path, create=True):
        pass


def backup(path: Path, target: Path) -> None:
    """A consistent, checked copy, which appears whole or not at all."""
    if os.path.lexists(target):
        raise UsageError(f"{target} exists, and a backup overwrites nothing; choose a new name")
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    with open_database(path) as db, reading(db):
        if not path.exists():
            raise StoreError(f"there is no database at {path} yet; solve a day first")
        _require_sound(db.conn, path)
        try:
            draft.touch(stat.S_IMODE(path.stat().st_mode) | stat.S_IWUSR, exist_ok=False)
            with closing(sqlite3.connect(draft)) as copy:
                db.conn.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
            draft.replace(target)
        except (OSError, sqlite3.OperationalError) as error:
            why = error.strerror if isinstance(error, OSError) else error
            raise StoreError(f"cannot write {target}: {why}; choose another place") from None
        finally:
            for suffix in ("", "-journal", "-wal", "-shm"):
                with suppress(OSError):
                    Path(f"{draft}{suffix}").unlink()


def create_shared(path: Path) -> None:
    """Make an empty file, if there is none, as writable to the group as its folder is."""
    with suppress(FileExistsError):
        path.touch(0o664, exist_ok=False)
        folder = path.parent.stat()
        if folder.st_mode & stat.S_IWGRP and not folder.st_mode & stat.S_ISVTX:
            with suppress(OSError):
                path.chmod(stat.S_IMODE(path.stat().st_mode) | stat.S_IRGRP | stat.S_IWGRP)
                os.chown(path, -1, folder.st_gid)


def _require_sound(connection: sqlite3.Connection, path: Path) -> None:
    if connection.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
        raise StoreError(f"the database {path}: {_DAMAGED}")


def _connect(path: Path, create: bool) -> sqlite3.Connection:
    try:
        if create:
            path.parent.mkdir(parents=True, exist_ok=True)
            # SQLite itself would make it 0644, which shuts the service's group out.
            create_shared(path)
        on_disk = path.exists() and (create or not path.is_file() or path.stat().st_size > 0)
        shared = on_disk and _is_shared(path)
    except OSError as error:
        raise StoreError(
            f"the database {path}: {error.strerror}; {_REMEDIES[sqlite3.SQLITE_CANTOPEN]}"
        ) from None
    if not on_disk:
        connection = sqlite3.connect(":memory:", isolation_level=None)
        _migrate(connection, path)
        return connection
    # Files that another user has only just made are closed to us until that user shares them.
    deadline = time.monotonic() + _SHARING_WAIT_S
    while shared and time.monotonic() < deadline:
        try:
            return _connect_file(path, create, for_writing=True)
        except sqlite3.OperationalError as error:
            if _code(error) not in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
                raise
            time.sleep(0.02)
    return _connect_file(path, create, for_writing=False)


def _is_shared(path: Path) -> bool:
    """Whether it lies where a group writes, and we may write there too."""
    folder = path.resolve().parent
    writable = os.access(folder, os.W_OK) and not path.is_dir()
    return writable and bool(folder.stat().st_mode & stat.S_IWGRP)


def _connect_file(path: Path, create: bool, for_writing: bool) -> sqlite3.Connection:
    address = f"{path.absolute().as_uri()}?mode=rw"
    connection = sqlite3.connect(address, timeout=LOCK_WAIT_S, isolation_level=None, uri=True)
    try:
        outdated = _format(connection, path) < len(MIGRATIONS)
        if create or outdated:
            _enable_wal(connection)
        if outdated:
            _migrate(connection, path)
        connection.execute("PRAGMA synchronous = FULL")
        _share_wal_files(path)
        if for_writing and os.access(path, os.W_OK):
            _require_writable(connection)
    except BaseException:
        _share_wal_files(path)  # they outlast a connection that failed
        connection.close()
        raise
    return connection


def _require_writable(connection: sqlite3.Connection) -> None:
    """SQLite opens a file that it may only read without a word, and fails at the first write."""
    connection.execute("PRAGMA busy_timeout = 0")
    try:
        connection.execute("BEGIN IMMEDIATE")
        connection.execute("ROLLBACK")
    except sqlite3.OperationalError as error:
        if _code(error) != sqlite3.SQLITE_BUSY:
            raise
    connection.execute(f"PRAGMA busy_timeout = {LOCK_WAIT_S * 1000:.0f}")


def _code(error: sqlite3.Error) -> int:
    """The primary result code."""
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _format(connection: sqlite3.Connection, path: Path) -> int:
    version, application, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master)"
        " FROM pragma_user_version, pragma_application_id"
    ).fetchone()
    if version > len(MIGRATIONS) and application in (0, APPLICATION_ID):
        raise StoreError(
            f"the database {path} has format {version}, newer than this opsd's"
            f" {len(MIGRATIONS)}. It was left as it is: upgrade opsd"
        )
    if application != APPLICATION_ID and (tables or application or version):
        raise StoreError(
            f"the database {path} belongs to another program. It was left as it is: name another"
        )
    return int(version)


def _enable_wal(connection: sqlite3.Connection) -> None:
    # This one statement gives up at once when two processes make a database together.
    deadline = time.monotonic() + LOCK_WAIT_S
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _migrate(connection: sqlite3.Connection, path: Path) -> None:
    connection.execute("BEGIN IMMEDIATE")
    # Read again under the lock: another process may have just done it.
    for migration in MIGRATIONS[_format(connection, path) :]:
        for statement in migration.split(";\n"):
            connection.execute(statement)
    connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
    connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    connection.execute("COMMIT")


def _share_wal_files(path: Path) -> None:
    """They get the database's mode but their maker's group, unless the folder is setgid."""
    for suffix in ("-wal", "-shm"):
        with suppress(OSError):
            companion, group = Path(f"{path.resolve()}{suffix}"), path.stat().st_gid
            if companion.stat().st_gid != group:
                os.chown(companion, -1, group)


def _wrapped(connection: sqlite3.Connection) -> "Database":
    # sqlite-utils imports pandas wherever that is installed, which takes longer than a solve.
    hide_pandas = "pandas" not in sys.modules and "sqlite_utils" not in sys.modules
    if hide_pandas:
        sys.modules["pandas"] = None  # type: ignore[assignment]
    try:
        from sqlite_utils import Database
    finally:
        if hide_pandas:
            del sys.modules["pandas"]
    return Database(connection, execute_plugins=False)
