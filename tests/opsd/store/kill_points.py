"""Records a revision again and again, each time in a child that is killed one statement later.

Run as a script in a site's folder. After each kill it prints what a reader then finds.
"""

import itertools
import json
import os
import signal
import sqlite3
from datetime import date
from pathlib import Path

from opsd.planning.initial_conditions import find_initial_conditions
from opsd.planning.request import Request
from opsd.planning.solving import compute
from opsd.planning.workflow import solve_day
from opsd.site.read import read_site
from opsd.store.database import open_database

TABLES = ("revisions", "steps", "source_steps", "front", "days", "outbox")


def die_at(point):
    """Each kind of statement but a read is a point, however many rows it has."""
    connect, seen = sqlite3.connect, []

    def trace(statement):
        kind = statement.split()[:3]
        is_write = kind[:1] not in (["SELECT"], ["select"], ["SAVEPOINT"], ["RELEASE"])
        if is_write and [kind] != seen[-1:] and not statement.startswith("--"):
            seen.append(kind)
        if len(seen) > point:
            os.kill(os.getpid(), signal.SIGKILL)

    def traced(*arguments, **options):
        connection = connect(*arguments, **options)
        if arguments[0] != ":memory:":
            connection.set_trace_callback(trace)
        return connection

    sqlite3.connect = traced


def main():
    site, request = read_site(Path("opsd.toml")), Request(date(2126, 1, 15), 0)
    with open_database(site.database) as db:
        solved = compute(site, request, find_initial_conditions(db, site, request))
    for point in itertools.count():
        if not (child := os.fork()):
            die_at(point)
            solve_day(site, request, lambda *_: solved)
            os._exit(0)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        with open_database(site.database) as db:
            rows = [db.table(name).count for name in TABLES]
            print(json.dumps([status, db.execute("PRAGMA quick_check").fetchone()[0], rows]))
        if status != -signal.SIGKILL:
            return
        for path in Path().glob("opsd.db*"):
            path.unlink()


if __name__ == "__main__":
    main()
