import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

FORMAT_1 = Path(__file__).parent / "format_1"


@pytest.fixture
def old_desk(desk):
    """A desk as the release left it: its site file, its live database and a backtest."""
    for name in ("opsd.toml", "day.csv"):
        shutil.copy(FORMAT_1 / name, desk.folder)
    for name in ("opsd", "backtest"):
        with closing(sqlite3.connect(desk.folder / f"{name}.db")) as db:
            db.execute("PRAGMA synchronous = OFF")
            db.executescript((FORMAT_1 / f"{name}.sql").read_text(encoding="utf-8"))
    return desk
