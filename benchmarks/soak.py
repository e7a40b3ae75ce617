"""A year in one daemon, on a simulated clock: `python -m benchmarks.soak [--days N]`.

The daemon is the real one, with its scheduler, its worker processes, its database and all its
outputs; only the clock jumps an hour with every tick. Prices come from a server on loopback
that fails every other afternoon, and every fourth it takes the fallback with it.
"""

import argparse
import json
import os
import shutil
import signal
import sqlite3
import sys
import tempfile
import threading
import time
import tomllib
from collections import Counter
from contextlib import closing, redirect_stdout
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from logging import NullHandler
from pathlib import Path
from typing import Any, NamedTuple, TextIO
from unittest import mock
from zoneinfo import ZoneInfo

from benchmarks.days import as_toml
from opsd.daemon.log import log
from opsd.daemon.service import Service
from opsd.outputs.alerts import deliver
from opsd.site.examples import config_folder
from opsd.site.model import Site
from opsd.site.read import read_site
from opsd.store.database import check_integrity
from opsd.store.lock import Heartbeat, sole_daemon

ZONE = ZoneInfo("Europe/Berlin")
START = datetime(2026, 3, 27, 12, tzinfo=ZONE)
"""Two days before the clocks change, so that a short soak meets that too."""
DOWN_HOURS = range(15, 18)
MOST_GROWTH_MB = 5.0
_FILES_IN_USE = 8
"""What the other jobs may have open all the while that files are counted."""
_TICK_S = 0.02


class Clock:
    """Stands in for `time.time`."""

    def __init__(self) -> None:
        self.now = START.timestamp()

    def __call__(self) -> float:
        return self.now

    @property
    def day(self) -> int:
        return int(self.now - START.timestamp()) // 86400


class Outside(HTTPServer):
    """The price service, its fallback, and the webhook's receiver, which is down with them."""

    def __init__(self, clock: Clock) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.clock, self.url = clock, f"http://127.0.0.1:{self.server_port}"
        self.received: Counter[int] = Counter()

    def is_down(self, service: str) -> bool:
        afternoon = datetime.fromtimestamp(self.clock(), ZONE).hour in DOWN_HOURS
        return afternoon and self.clock.day % (2 if service == "prices" else 4) == 0


class _Handler(BaseHTTPRequestHandler):
    server: Outside

    def do_GET(self) -> None:
        _, service, start = self.path.split("/")
        times = [int(start) + 3600 * hour for hour in range(25)]
        prices = [400 + 30 * (at // 3600 % 13) + 5 * (service != "prices") for at in times]
        self._answer(self.server.is_down(service), {"times": times, "prices": prices})

    def do_POST(self) -> None:
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if not (down := self.server.is_down("webhook")):
            self.server.received[message["id"]] += 1
        self._answer(down, {})

    def _answer(self, down: bool, document: object) -> None:
        self.send_response(404 if down else 200)  # a 503 would be waited for in real time
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())

    def log_message(self, *_: Any) -> None:
        """Keep the table clean."""


class Usage(NamedTuple):
    day: int
    memory_mb: float
    open_files: int
    threads: int


def usage(day: int) -> Usage:
    """Of this process. Files are counted at their fewest, since the other jobs go on."""
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    counts = []
    for _ in range(100):
        counts.append(len(list(Path("/proc/self/fd").iterdir())))
        time.sleep(0.003)
    memory_mb = pages * os.sysconf("SC_PAGE_SIZE") / 1e6
    return Usage(day, memory_mb, min(counts), threading.active_count())


class Soaking(Service):
    """The daemon, moving the clock on after each tick."""

    def __init__(self, site: Site, heartbeat: Heartbeat, clock: Clock, days: int) -> None:
        super().__init__(site, heartbeat, _TICK_S)
        self.samples: list[Usage] = []
        self._clock, self._days, self._table = clock, days, sys.stdout

    def tick(self) -> None:
        if (day := self._clock.day) == self._days:
            return
        super().tick()
        self._clock.now += 3600
        done = self._clock.day
        if done > day and (done == self._days or done % max(self._days // 12, 1) == 0):
            self.samples.append(usage(done))
            _print_row(self._table, *self.samples[-1])
        if done == self._days:
            os.kill(os.getpid(), signal.SIGTERM)


def write_site(folder: Path, url: str) -> Site:
    """The published plant, with prices from the server."""
    example = config_folder() / "examples" / "tibet-winter"
    tables = tomllib.loads((example / "opsd.toml").read_text())
    shutil.copy(example / "day.csv", folder)
    tables["site"]["timezone"] = ZONE.key
    for name in ("prices", "spare"):
        keys = {"url": f"{url}/{name}/{{start:s}}", "times": "times", "values": "prices"}
        tables["series"][name] = {"adapter": "http-json", **keys}
    tables["series"]["prices"]["fallback"] = "spare"
    tables["grid"]["buy_price"] = "prices"
    tables["daemon"] = {"day_ahead_at": "16:00", "retry_minutes": 120}
    tables["publish"] = {"directory": "out", "metrics_file": "opsd.prom", "webhook_url": url}
    (folder / "opsd.toml").write_text(as_toml(tables))
    return read_site(folder / "opsd.toml")


def faults(site: Site, days: int, received: Counter[int], samples: list[Usage]) -> list[str]:
    """Print what the database holds, and give whatever is not as it must be."""
    with closing(sqlite3.connect(site.database)) as db:
        revisions = db.execute("SELECT date, reason FROM revisions").fetchall()
        (failed,) = db.execute("SELECT count(*) FROM runs WHERE NOT ok").fetchone()
        queued = [number for (number,) in db.execute("SELECT id FROM outbox")]
    reasons = Counter(reason for _, reason in revisions)
    print(f"revisions: {', '.join(f'{count} {reason}' for reason, count in reasons.items())}")
    print(f"failed runs: {failed}; webhook messages: {len(queued)}")
    print(f"database: {site.database.stat().st_size / 1e6:.1f} MB")
    dates = [str(START.date() + timedelta(n)) for n in range(1, days + 1)]
    settled = samples[len(samples) // 3 :]
    checks = {
        "a day was missed or doubled": [d for d, why in revisions if why == "day-ahead"] == dates,
        "a failure was not made good": (failed, reasons["recovered"])
        == (len(range(0, days, 4)), len(range(2, days, 4))),
        "a day was not published": all(site.locate(f"out/{d}.csv").exists() for d in dates),
        "a message was lost or repeated": received == Counter(queued),
        "memory grew": settled[-1].memory_mb - settled[0].memory_mb <= MOST_GROWTH_MB,
        "files were left open": settled[-1].open_files - settled[0].open_files <= _FILES_IN_USE,
    }
    return [fault for fault, passed in checks.items() if not passed]


def _print_row(stream: TextIO, *cells: object) -> None:
    texts = (f"{cell:.1f}" if isinstance(cell, float) else cell for cell in cells)
    print("".join(f"{text:>12}" for text in texts), file=stream, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Soak the daemon on a simulated clock.")
    parser.add_argument("--days", type=int, default=365, choices=range(1, 400), metavar="N")
    days, clock = parser.parse_args().days, Clock()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    log.addHandler(NullHandler())  # the failures are meant
    with (
        tempfile.TemporaryDirectory() as folder,
        Outside(clock) as outside,
        mock.patch("time.time", clock),
    ):
        threading.Thread(target=outside.serve_forever, daemon=True).start()
        site = write_site(Path(folder), outside.url)
        _print_row(sys.stdout, "day", "memory MB", "open files", "threads")
        with sole_daemon(site.database) as heartbeat, Path(os.devnull).open("w") as reports:
            check_integrity(site.database)
            service = Soaking(site, heartbeat, clock, days)
            with redirect_stdout(reports):
                service.run()
        if clock.day < days:
            sys.exit(f"stopped on day {clock.day}")
        deliver(site, clock())
        found = faults(site, days, outside.received, service.samples)
    print("; ".join(found) or "no day missed or doubled; memory and open files level")
    sys.exit(bool(found))


if __name__ == "__main__":
    main()
