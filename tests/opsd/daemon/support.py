"""The daemon for tests: its ticks on a given clock, or its process under a supervisor."""

import json
import os
import socket
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from opsd.daemon.health import health
from opsd.daemon.roller import Roller
from tests.desk import instant
from tests.shared import ROOT

PATIENCE_S = 90
QUICK = {"method": "exact", "population": 4}
UNSENT = {"webhook_url": "env:NO_SUCH_WEBHOOK"}
"""Messages are queued, and go nowhere."""


def wait_for(condition):
    """What the condition gives, once that is true."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.03)
    return found


def midday_zone():
    """A zone in which it is about noon now, so that no test on the real clock meets a midnight."""
    return {"timezone": f"Etc/GMT{datetime.now(UTC).hour - 12:+}"}


def revisions(desk):
    if not desk.database.exists() or not desk.query("SELECT 1 FROM sqlite_master"):
        return []
    return desk.query("SELECT date, revision, reason FROM revisions ORDER BY id")


def reasons(desk):
    return [reason for _, _, reason in revisions(desk)]


def queued(desk, event):
    documents = (json.loads(text) for (text,) in desk.query("SELECT document FROM outbox"))
    return [document for document in documents if document["event"] == event]


def hours(day, values):
    """Rows for `desk.rows`."""
    return {f"{day}T{hour:02}:00": value for hour, value in enumerate(values)}


def service(url, **keys):
    """A series from a server that answers with `hourly`."""
    where = {"url": f"{url}/{{start:s}}", "times": "times", "values": "values"}
    return {"adapter": "http-json", **where, **keys}


def hourly(request, value=1):
    start = int(request.path.rpartition("/")[2])
    return {"times": [start + 3600 * hour for hour in range(25)], "values": [value] * 25}


@contextmanager
def write_lock(desk):
    with closing(
        sqlite3.connect(desk.database, timeout=PATIENCE_S, isolation_level=None)
    ) as connection:
        connection.execute("BEGIN IMMEDIATE")
        yield


class Ticks:
    """A daemon's work in this process, at the times that a test names."""

    def __init__(self, desk, **tables):
        self.desk, self.shown = desk, []
        desk.write(**{"solver": QUICK, "publish": UNSENT} | tables)
        self.restart()

    def restart(self):
        self.roller = Roller(
            self.desk.site(), lambda _, job, *arguments: job(*arguments), self.shown.append
        )

    def at(self, *times):
        """Tick at each ISO time or instant; gives the reasons of the revisions that this made."""
        before = len(revisions(self.desk))
        for now in times:
            self.roller.tick(lambda now=now: instant(now) if isinstance(now, str) else now)
        return reasons(self.desk)[before:]


class Supervisor:
    """The receiving end of `$NOTIFY_SOCKET`."""

    def __init__(self, abstract=False):
        self._folder = tempfile.TemporaryDirectory()  # a socket's path must be short
        path = f"{self._folder.name}/notify"
        self.address, self.messages = "@" * abstract + path, []
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind("\0" * abstract + path)
        self._thread = threading.Thread(target=self._listen)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.sendto(b"", self._socket.getsockname())
        self._thread.join()
        self._socket.close()
        self._folder.cleanup()

    def told(self, key):
        return [message[key] for message in list(self.messages) if key in message]

    def _listen(self):
        while data := self._socket.recv(4096):
            self.messages.append(dict(line.split("=", 1) for line in data.decode().split("\n")))


class Daemon:
    """`opsd run` as a process, with short ticks. `prelude` is code that it runs first."""

    def __init__(self, desk, prelude="", env=None):
        self.desk = desk
        self._lines = {"out": [], "err": []}
        code = (
            "import opsd.cli, opsd.daemon.service as service\n"
            f"service.TICK_S, service.HEALTH_S = 0.1, 0.2\n{prelude}\nopsd.cli.main()"
        )
        self.process = subprocess.Popen(
            [sys.executable, "-c", code, "run"],
            cwd=desk.folder,
            env=os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"} | (env or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        pipes = {"out": self.process.stdout, "err": self.process.stderr}
        self._readers = [threading.Thread(target=self._read, args=pipe) for pipe in pipes.items()]
        for reader in self._readers:
            reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def out(self):
        return "".join(self._lines["out"])

    @property
    def err(self):
        return "".join(self._lines["err"])

    def says(self, words):
        wait_for(lambda: words in self.err or self.process.poll() is not None)
        assert words in self.err

    def health(self):
        return health(self.desk.site(), time.time())

    def settles(self):
        """Wait until it is healthy and idle."""

        def settled():
            assert self.process.poll() is None, self.err
            report = self.health()
            return report["healthy"] and (report["daemon"] or {}).get("activity") == "waiting"

        wait_for(settled)

    def workers(self):
        children = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            try:
                parent = int(stat.read_text().rpartition(")")[2].split()[1])
            except OSError:
                continue
            children += [int(stat.parent.name)] * (parent == self.process.pid)
        return children

    def stop(self):
        """SIGTERM; gives the exit status."""
        self.process.terminate()
        try:
            self.process.wait(PATIENCE_S)
        finally:
            self.process.kill()
            for reader in self._readers:
                reader.join()
        return self.process.returncode

    def _read(self, name, pipe):
        with pipe:
            for line in pipe:
                self._lines[name].append(line)
