"""Record what release 0.1.0 (commit ba32bc5) offers and writes, by running its own code.

    python tests/promises/record.py CHECKOUT_OF_THE_RELEASE

It rewrites `released/`, and the dumps and answers in `format_1/`. Never run it on later code to
make a test pass: users have these databases, and programs that use these names.
"""

import io
import json
import os
import shutil
import sqlite3
import sys
import tempfile
from contextlib import chdir, closing, redirect_stdout
from datetime import datetime
from pathlib import Path
from unittest import mock

import surface

HERE = Path(__file__).resolve().parent
FORMAT_1 = HERE / "format_1"
SPAN = "--since 2026-03-27 --until 2026-03-29"
BACKTEST = "backtest --since 2026-02-02 --until 2026-02-03 --database backtest.db"
QUESTIONS = [
    "show --date 2026-03-28",
    "show --date 2026-03-28 --revision 1",
    "show --date 2026-03-29",
    f"history {SPAN}",
    *(f"curtailment {SPAN} --by {period}" for period in ("day", "hour", "unit")),
    f"accuracy {SPAN}",
    "outage list",
    *(f"replay --date 2026-03-{day}" for day in (27, 28, 29)),
    "history --database backtest.db",
    BACKTEST,
]


def instant(time):
    return datetime.fromisoformat(f"2026-03-{time}+01:00").timestamp()


def run(command, at="28T20:00"):
    from opsd.cli import main

    with (
        mock.patch("sys.argv", ["opsd", *command.split()]),
        mock.patch("time.time", lambda: instant(at)),
        redirect_stdout(io.TextIOWrapper(io.BytesIO(), write_through=True)) as out,
    ):
        try:
            main()
        except SystemExit as stop:
            assert stop.code in (None, 0, 3), command
    return out.buffer.getvalue()


def tick(at):
    from opsd.daemon.roller import Roller
    from opsd.site.read import read_site

    roller = Roller(read_site(Path("opsd.toml")), lambda _, job, *rest: job(*rest), lambda _: None)
    with mock.patch("time.time", lambda: instant(at)):
        roller.tick(lambda: instant(at))


def operate():
    """Three days of a plant's life. The last has 23 hours."""
    site = Path("opsd.toml")
    usual = site.read_text()
    # With a smaller battery, the default end-of-day target lies above its capacity.
    site.write_text(usual.replace("max_mwh = 6", "max_mwh = 3.5"))
    run("solve --date 2026-03-27 --from 18:00", "27T15:00")
    site.write_text(usual)
    run("solve --date 2026-03-28", "27T15:30")
    run("solve --date today --from 09:00 --soc battery=2.5 --spent hydro=40", "28T09:00")
    run("outage add engine --start 2026-03-28T17:00 --end 2026-03-28T22:00 --mw 0", "28T15:00")
    tick("28T15:01")
    Path("day.csv").rename("late.csv")
    tick("28T16:01")
    Path("late.csv").rename("day.csv")
    tick("28T16:20")
    run("actuals --since 2026-03-28 --until 2026-03-28", "29T00:30")
    run(BACKTEST)


def dump(name):
    """SQL that rebuilds the database, with one INSERT for each table."""
    with closing(sqlite3.connect(f"{name}.db")) as db:
        lines = [
            f"PRAGMA {pragma} = {db.execute(f'PRAGMA {pragma}').fetchone()[0]};"
            for pragma in ("journal_mode", "user_version", "application_id")
        ]
        lines += [f"{sql};" for (sql,) in db.execute(_SCHEMA)]
        for (table,) in db.execute(_TABLES).fetchall():
            rows = [
                f"({','.join(map(literal, row))})" for row in db.execute(f"SELECT * FROM {table}")
            ]
            if rows:
                lines.append(f"INSERT INTO {table} VALUES\n" + ",\n".join(rows) + ";")
    text = "\n".join(lines).replace(f"{Path.cwd()}/", "")
    (FORMAT_1 / f"{name}.sql").write_text(text + "\n", encoding="utf-8")


_SCHEMA = "SELECT sql FROM sqlite_master WHERE name NOT LIKE 'sqlite%'"
# SQLite fills sqlite_sequence itself, from the rows that are inserted.
_TABLES = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"


def literal(value):
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    return "NULL" if value is None else repr(value).removesuffix(".0")


def write_by_line(path, document):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main(release):
    sys.path.insert(0, str(release))
    import opsd

    assert Path(opsd.__file__).is_relative_to(release), f"{release} holds no opsd"
    lines = []
    for module, names in surface.public_names().items():
        lines += [module, *(f"  {name}{call}" for name, call in names.items())]
    (HERE / "released" / "names.txt").write_text("\n".join(lines) + "\n")
    write_by_line(HERE / "released" / "commands.json", surface.commands())
    write_by_line(HERE / "released" / "site_keys.json", surface.site_keys())
    write_by_line(HERE / "released" / "internal_names.json", surface.internal_names())

    os.environ["SUDO_USER"] = "operator"
    os.environ.pop("OPSD_CONFIG", None)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name in ("opsd.toml", "day.csv"):
            shutil.copy(FORMAT_1 / name, name)
        operate()
        dump("opsd")
        dump("backtest")
        answers = {command: json.loads(run(f"{command} --json")) for command in QUESTIONS}
    write_by_line(FORMAT_1 / "answers.json", answers)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
