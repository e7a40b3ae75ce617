"""Paths, keys, limits, provenance, and the work done once per run."""

import gzip
import json
import os
import re

import pytest
from pydantic import ValidationError

from adapters import BadDataError, UnavailableError
from adapters.file import FileAdapter, adapter, opening, source, table
from tests.adapters.file.samples import DAY, lines, moments
from tests.adapters.support import resolver, window
from tests.shared import ROOT, SHARED, needs_shared

CLOCKS = [f"{hour:02}:00" for hour in range(24)]
DATED = "load_{date:%Y%m%d}.csv"


def write(path, content):
    path.write_text("\n".join(content))


def test_a_dated_file_tells_its_age_and_what_was_detected(resolve, tmp_path):
    times = [f"{time:%d.%m.%Y %H:%M}" for time in moments()]
    write(tmp_path / "a.csv", ["Title", *(f"{x},5" for x in lines(times, "Zeit;load [kW];x", ";"))])
    os.utime(tmp_path / "a.csv", (1e9, 1e9))
    resolved = resolve(None, path="a.csv")
    assert (resolved.origin, resolved.as_of) == ("a.csv, load", 1e9)
    assert resolved.detected == (
        "format: text",
        "encoding: utf-8",
        "separator: semicolon",
        "header: line 2",
        "time columns: Zeit",
        "date order: dmy",
        "stamp: start",
        "time zone: Europe/Berlin",
        "resolution: 60 min",
        "decimal mark: comma",
        "unit: kW",
    )


@pytest.mark.parametrize("title", ["", "Exported: 2025-11-22", "Tariff valid from 2025-01-01"])
def test_a_profile_says_so_and_does_not_age(resolve, title):
    resolved = resolve([title, *lines(CLOCKS)])
    assert (resolved.origin, resolved.as_of) == ("data.csv, load (daily profile)", None)


@pytest.mark.parametrize(
    "title",
    [
        "15.01.2026 00:00 - 16.01.2026 00:00 - CET",
        "Date:,2026-01-15",
        "Load for 15 January 2026",
        "Journée du 15/01/2026",
        "2026年1月15日负荷预测",
        "Mercado,Emisión: 14/01/2026 - 13:20,,15/01/2026,Precio",
    ],
)
def test_a_day_in_the_title_makes_it_no_profile(read, title):
    assert read([title, *lines(CLOCKS)]) == DAY
    with pytest.raises(UnavailableError, match="no value for 2026-01-16"):
        read([title, *lines(CLOCKS)], day="2026-01-16")


def test_a_missing_file_is_a_mistake_unless_its_name_holds_the_date(read):
    with pytest.raises(BadDataError, match=r"data\.csv does not exist"):
        read(None)
    with pytest.raises(UnavailableError, match=r"load_20260115\.csv is not there yet"):
        read(None, path=DATED)


@pytest.mark.parametrize("text", ["", "time,load\n"])
def test_a_dated_file_with_no_rows_is_not_there_yet(read, tmp_path, text):
    (tmp_path / "load_20260115.csv").write_text(text)
    with pytest.raises(UnavailableError, match=r"is empty|no rows of data yet"):
        read(None, path=DATED)


def test_the_name_gives_the_day_and_settles_the_date_order(resolve, read, tmp_path):
    write(tmp_path / "load_20260115.csv", lines(CLOCKS))
    assert resolve(None, path=DATED).origin == "load_20260115.csv, load"
    write(tmp_path / "load_20260203.csv", lines([f"02/03/2026 {clock}" for clock in CLOCKS]))
    assert read(None, path=DATED, day="2026-02-03") == DAY


@pytest.mark.parametrize(("zone", "other", "shift"), [("UTC", 14, -1), ("+03:00", 16, 2)])
def test_files_of_another_zone_s_days(read, tmp_path, zone, other, shift):
    write(tmp_path / "load_20260115.csv", lines(CLOCKS))
    with pytest.raises(UnavailableError, match=f"load_202601{other}.csv is not there yet"):
        read(None, path=DATED, timezone=zone)
    write(tmp_path / f"load_202601{other}.csv", lines(CLOCKS))
    assert read(None, path=DATED, timezone=zone) == DAY[shift:] + DAY[:shift]


def test_a_file_is_split_and_timed_once_for_all_columns_and_days(tmp_path, monkeypatch):
    calls = []
    for module, name in ((adapter, "load"), (opening, "split_text"), (adapter, "read_times")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *args, f=real: calls.append(f) or f(*args))
    write(tmp_path / "a.csv", ["time,a,b", *(f"{time},1,2" for time in moments(count=48))])
    run = resolver(tmp_path, **{c: {"adapter": "file", "path": "a.csv", "column": c} for c in "ab"})
    days = [window("2026-01-15"), window("2026-01-16")]
    assert [run.resolve(name, day).values[0] for day in days for name in "ab"] == [1, 2, 1, 2]
    assert len(calls) == 3


def test_only_regular_files_are_opened(read, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path in ("pipe", "."):
        with pytest.raises(BadDataError, match="must name a regular file"):
            read(None, path=path)


@pytest.mark.parametrize(
    ("module", "limit", "value"),
    [
        (source, "MAX_FILE_BYTES", 300),
        (table, "MAX_ROWS", 10),
        (table, "MAX_CELLS", 30),
        (table, "MAX_COLUMNS", 1),
    ],
)
def test_limits(read, monkeypatch, module, limit, value):
    monkeypatch.setattr(module, limit, value)
    for content in (lines(), gzip.compress("\n".join(lines()).encode())):
        with pytest.raises(BadDataError, match="the limit of"):
            read(content)


@pytest.mark.parametrize(
    "keys",
    [
        {"timezone": "Berlin"},
        {"timezone": "+25:00"},
        {"unit": "horsepower"},
        {"encoding": "rot13"},
        {"encoding": "klingon"},
        {"path": "load_{day:%Y}.csv"},
        {"path": "https://example.org/load.csv"},
        {"time_columns": []},
    ],
)
def test_a_wrong_key_is_refused_with_the_site_file(keys):
    with pytest.raises(ValidationError, match=next(iter(keys))):
        FileAdapter.model_validate({"adapter": "file", "path": "a.csv"} | keys)


def test_the_docs_list_every_key():
    documented = re.findall(r"(?m)^\| `(\w+)` \|", (ROOT / "docs/files.md").read_text("utf-8"))
    assert set(documented) == set(FileAdapter.__annotations__)


@needs_shared
def test_real_exports():
    exports = json.loads((SHARED / "exports/expected.json").read_text("utf-8"))
    assert exports
    for export in exports:
        day = window(export["date"], export["site"]["timezone"], export["site"]["step_minutes"])
        resolved = resolver(SHARED / "exports", x=export["series"]).resolve("x", day)
        assert list(resolved.values) == pytest.approx(export["values"]), export["file"]
        assert not resolved.warnings
