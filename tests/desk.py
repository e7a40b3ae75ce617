"""An operator's desk for tests: a site in a folder, and the command line to run on it."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from unittest import mock

from benchmarks.days import as_toml
from opsd.cli import main
from opsd.site.read import read_site
from tests.shared import ROOT

PLAIN_SITE = {
    "site": {"name": "Test site", "timezone": "Europe/Berlin"},
    "load": {"series": 1},
    "grid": {"import_mw": 5, "export_mw": 5, "buy_price": 100, "sell_price": 50},
}


def battery(**keys):
    """Lossless, 1 MWh and 1 MW, and empty, unless the keys say otherwise."""
    sizes = {"max_mwh": 1, "initial_mwh": 0, "charge_mw": 1, "discharge_mw": 1}
    return {"name": "battery", **sizes, "charge_efficiency": 1, "discharge_efficiency": 1} | keys


def unit(kind="hydro", **keys):
    """Free, of 4 MW, and named after its kind, unless the keys say otherwise."""
    return {"name": kind, "kind": kind, "max_mw": 4} | keys


def instant(iso):
    return datetime.fromisoformat(iso).timestamp()


@dataclass
class Result:
    status: int
    out: str
    err: str


class Desk:
    def __init__(self, folder, capfd):
        self.folder, self._capfd = folder, capfd
        self.config, self.database = folder / "opsd.toml", folder / "opsd.db"

    def write(self, **tables):
        """The plain site, with these tables merged into its own. None removes a table."""
        merged = dict(PLAIN_SITE)
        for name, table in tables.items():
            merged[name] = merged.get(name, {}) | table if isinstance(table, dict) else table
        kept = {name: table for name, table in merged.items() if table is not None}
        self.config.write_text(as_toml(kept), encoding="utf-8")

    def profile(self, name, values):
        """Write a daily profile, and give the series' table that reads it."""
        minutes = range(0, 1440, 1440 // len(values))
        rows = {f"{m // 60:02}:{m % 60:02}": v for m, v in zip(minutes, values, strict=True)}
        return self.rows(name, rows)

    def rows(self, name, by_time):
        """Write a tidy file, and give the series' table that reads it."""
        pairs = by_time.items() if isinstance(by_time, dict) else by_time
        lines = ["time,value", *(f"{time},{value}" for time, value in pairs)]
        (self.folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
        return {"adapter": "file", "path": f"{name}.csv", "column": "value"}

    def site(self):
        return read_site(self.config)

    def run(self, *words, at=None):
        """Run a command in this process, optionally with the clock at an ISO time."""
        self._capfd.readouterr()
        clock = mock.patch("time.time", lambda: instant(at)) if at else mock.patch.dict({})
        status = 0
        with mock.patch("sys.argv", ["opsd", *map(str, words)]), clock:
            try:
                main()
            except SystemExit as stop:
                status = stop.code or 0
        return Result(status, *self._capfd.readouterr())

    def json(self, *words, at=None, status=0):
        result = self.run(*words, "--json", at=at)
        assert result.status == status, result.err
        return json.loads(result.out)

    def start(self, *words, env=None, **options):
        """Start a command as a process of its own."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(
            [sys.executable, "-m", "opsd", *map(str, words)],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(ROOT)} | (env or {}),
            **pipes | options,
        )

    def process(self, *words, env=None, **options):
        """Run a command as a process of its own, to its end."""
        child = self.start(*words, env=env, **options)
        out, err = child.communicate(timeout=120)
        return Result(child.returncode, out, err)

    def query(self, sql, *parameters):
        with closing(sqlite3.connect(self.database)) as connection, connection:
            return connection.execute(sql, parameters).fetchall()
