"""Opening, migrating, sharing and copying the database."""

import os
import sqlite3
import stat
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from opsd.errors import StoreError
from opsd.store.database import open_database, writing
from opsd.store.schema import MIGRATIONS
from tests.opsd.daemon.support import QUICK, write_lock
from tests.shared import ROOT

DAY = "2126-01-15"
COMMANDS = [
    ["solve", "--date", DAY],
    ["show", "--date", DAY],
    ["outage", "add", "grid", "--start", "now", "--end", DAY],
    ["backup", "copy.db"],
    ["status", "--json"],
]


@pytest.fixture(autouse=True)
def solved(desk):
    desk.write(solver=QUICK)
    desk.json("solve", "--date", DAY)


def newer(desk):
    desk.query(f"PRAGMA user_version = {len(MIGRATIONS) + 1}")


def foreign(desk):
    desk.database.unlink()
    desk.query("CREATE TABLE theirs (x)")


def garbage(desk):
    desk.database.write_text("time,load\n" * 500)


def cut_short(desk):
    desk.database.write_bytes(desk.database.read_bytes()[:6000])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (newer, "upgrade opsd"),
        (foreign, "belongs to another program"),
        (garbage, "restore a backup"),
        (cut_short, "restore a backup"),
    ],
)
def test_a_database_that_cannot_be_used_is_named_and_left_as_it_is(desk, spoil, message):
    spoil(desk)
    before = desk.database.read_bytes()
    for words in COMMANDS:
        result = desk.run(*words)
        assert result.status == 1, words
        assert f"the database {desk.database}" in result.out + result.err
        assert message in result.out + result.err
    assert desk.database.read_bytes() == before
    names = {path.name for path in desk.folder.iterdir()}
    assert names - {"opsd.db.site"} == {"opsd.db", "opsd.toml"}


def with_migration(monkeypatch, statements):
    monkeypatch.setattr("opsd.store.database.MIGRATIONS", [*MIGRATIONS, statements])


def test_an_older_format_is_migrated_once_and_keeps_its_schedules(desk, monkeypatch):
    before = desk.json("show", "--date", DAY)
    with_migration(monkeypatch, "CREATE TABLE later (x);\nINSERT INTO later VALUES (1);\n")
    assert [desk.json("show", "--date", DAY) for _ in range(2)] == [before] * 2
    assert desk.query("SELECT * FROM later") == [(1,)]
    assert desk.query("PRAGMA user_version") == [(len(MIGRATIONS) + 1,)]


def test_a_migration_that_fails_leaves_the_old_format_whole(desk, monkeypatch):
    with_migration(monkeypatch, "DROP TABLE outages;\nINSERT INTO nowhere VALUES (1);\n")
    assert desk.run("show", "--date", DAY).status == 1
    assert desk.query("SELECT count(*) FROM outages") == [(0,)]
    assert desk.query("PRAGMA user_version") == [(len(MIGRATIONS),)]


def test_a_transaction_that_fails_leaves_nothing(desk):
    with pytest.raises(StoreError), open_database(desk.database) as db, writing(db):
        db.execute("DELETE FROM days")
        db.execute("DELETE FROM nowhere")
    assert desk.query("SELECT date FROM days") == [(DAY,)]


def test_a_lock_that_outlasts_the_wait_gets_a_message(desk, monkeypatch):
    monkeypatch.setattr("opsd.store.database.LOCK_WAIT_S", 0.05)
    with write_lock(desk):
        result = desk.run("solve", "--date", DAY)
    assert result.status == 1
    assert "another program holds a transaction open" in result.err


@pytest.mark.parametrize("name", ["a b/c?mode=ro#%41.db", "x/y/é.db"])
def test_any_name_will_do(desk, name):
    desk.write(solver=QUICK, database={"path": name})
    desk.json("solve", "--date", DAY)
    with closing(sqlite3.connect(desk.folder / name)) as db:
        assert db.execute("PRAGMA journal_mode").fetchone() == ("wal",)


@pytest.mark.parametrize("name", [".", "opsd.toml/opsd.db"])
def test_a_path_that_can_be_no_database_gets_a_message(desk, name):
    desk.write(solver=QUICK, database={"path": name})
    result = desk.run("solve", "--date", DAY)
    assert (result.status, len(result.err.splitlines())) == (1, 1)
    assert "check the path" in result.err


def test_a_backup_holds_what_is_committed_and_can_be_restored(desk):
    with closing(sqlite3.connect(desk.database, isolation_level=None)) as other:
        other.execute("SELECT * FROM days").fetchall()  # keeps the next revision in the WAL
        desk.json("solve", "--date", DAY)
        other.execute("BEGIN IMMEDIATE")
        other.execute("DELETE FROM revisions")
        assert desk.run("backup", "copy.db").status == 0
    assert desk.json("show", "--date", DAY, "--database", "copy.db")["revision"] == 2
    assert sorted(path.name for path in desk.folder.iterdir()) == [
        "copy.db",
        "opsd.db",
        "opsd.db.site",
        "opsd.toml",
    ]

    (desk.folder / "copy.db").replace(desk.database)
    assert desk.json("solve", "--date", DAY)["revision"] == 3
    assert desk.query("PRAGMA journal_mode") == [("wal",)]


@pytest.mark.parametrize(
    ("target", "status", "message"),
    [
        ("opsd.db", 2, "overwrites nothing"),
        (".", 2, "overwrites nothing"),
        ("nowhere/copy.db", 1, "cannot write nowhere/copy.db"),
    ],
)
def test_a_backup_to_a_wrong_place_is_refused(desk, target, status, message):
    result = desk.run("backup", target)
    assert result.status == status
    assert message in result.err


def test_there_is_no_backup_of_nothing(desk):
    desk.database.unlink()
    assert "solve a day first" in desk.run("backup", "copy.db").err
    assert not desk.database.exists()


AS_USER = """
import os, sys, time, sqlite_utils
from pathlib import Path
from opsd.store.lock import sole_daemon
from opsd.store.database import open_database, writing
user, group, path = int(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3])
os.setgroups([group]); os.setgid(user); os.setuid(user); os.umask(0o077)
with sole_daemon(path):
    pass
with open_database(path, create=True) as db:
    with writing(db):
        db.execute("INSERT INTO publications VALUES (?, 1)", (user,))
    print(db.table("publications").count, flush=True)
    sys.stdin.readline()
# The WAL's files now come and go, and for an instant each is its maker's alone.
for _ in range(60):
    with open_database(path) as db, writing(db):
        pass
    time.sleep(0.002)
"""


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can be two other users")
@pytest.mark.parametrize("mode", [0o2770, 0o770])
def test_two_users_of_one_group_write_side_by_side(mode):
    def as_user(user):
        command = [sys.executable, "-c", AS_USER, str(user), "64100", f"{folder}/opsd.db"]
        return subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    with tempfile.TemporaryDirectory(dir="/tmp") as folder:  # pytest's own is closed to others
        os.chown(folder, 0, 64100)
        Path(folder).chmod(mode)
        with as_user(64101) as first:
            assert first.stdout.readline() == b"1\n"
            with as_user(64102) as second:
                assert second.stdout.readline() == b"2\n"
                found = {path.name: path.stat() for path in Path(folder).iterdir()}
                first.stdin.close()
    assert (first.returncode, second.returncode) == (0, 0)
    assert {name: (one.st_gid, stat.S_IMODE(one.st_mode)) for name, one in found.items()} == {
        f"opsd.db{suffix}": (64100, 0o660) for suffix in ("", "-wal", "-shm", ".lock")
    }
