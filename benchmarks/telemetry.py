"""What telemetry adds to the database: `python -m benchmarks.telemetry [STEP_MINUTES]`.

The daemon's recorder takes a poll of ten series every 30 s on a simulated clock. Once pruning
has begun, the samples take a constant room, and what still grows is the actuals.
"""

import random
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from adapters.telemetry.base import Observation
from benchmarks.days import as_toml
from opsd.daemon.recorder import Recorder
from opsd.site.read import read_site
from opsd.store.samples import KEPT_DAYS

SERIES, POLL_S, DAYS_MEASURED = 10, 30, 20
START = 1_767_225_600


def used_bytes(database: Path) -> int:
    """Without the free pages, which are used again."""
    query = (
        "SELECT (page_count - freelist_count) * page_size"
        " FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
    )
    with closing(sqlite3.connect(database)) as connection:
        return int(connection.execute(query).fetchone()[0])


def table_bytes(database: Path, table: str) -> int:
    """What dropping the table frees."""
    before = used_bytes(database)
    with closing(sqlite3.connect(database, isolation_level=None)) as connection:
        connection.execute(f"DROP TABLE {table}")
    return before - used_bytes(database)


def main(step_minutes: int) -> None:
    names = [f"engine_{number}_mw" for number in range(SERIES)]
    tables = {
        "site": {"name": "Wired", "timezone": "UTC", "step_minutes": step_minutes},
        "load": {"series": 1},
        "telemetry": {"poll_seconds": POLL_S},
        "unit": [{"name": n[:-3], "kind": "thermal", "max_mw": 1, "measured": n} for n in names],
        "series": {n: {"adapter": "modbus", "host": "127.0.0.1", "address": 0} for n in names},
    }
    days, noise = KEPT_DAYS + DAYS_MEASURED, random.Random(1)
    with TemporaryDirectory() as folder:
        (path := Path(folder, "opsd.toml")).write_text(as_toml(tables), encoding="utf-8")
        recorder = Recorder(site := read_site(path))
        for now in range(START, START + days * 86400 + 1, POLL_S):
            for name in names:
                recorder.take(name, Observation(noise.random(), now), now)
            if now % 3600 == 0:
                recorder.write(now)
        samples_mb = table_bytes(site.database, "samples") / SERIES / 1e6
        actuals_mb = table_bytes(site.database, "actuals") / SERIES / 1e6
    print(f"for each series, after {days} days in {step_minutes}-minute steps:")
    print(
        f"samples {samples_mb:.2f} MB, which stays; actuals {actuals_mb * 365 / days:.2f} MB a year"
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 60)
