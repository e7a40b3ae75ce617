"""The terminal report."""

import os
import pty
import re

import pytest
from rich.cells import cell_len

from benchmarks.days import generate
from opsd.report.figures import gap_percent
from tests.desk import battery, unit

DAY = ("--date", "2026-06-10")
HOSTILE = "[red]=x[/red]\x1b[2J'; DROP TABLE steps; --"


def test_the_verdict_comes_first_and_every_part_follows(desk):
    report = desk.run("demo").out
    labels = [line.split()[0] for line in report.splitlines()[1:6]]
    assert labels == ["LOAD", "cost", "risk", "curtailed", "gap"]
    parts = ("Dispatch", "Front", "Schedule", "Cost", "Curtailment", "Forecasts")
    starts = [report.index(f"\n{part}") for part in parts]
    assert starts == sorted(starts)
    words = " ".join(report.split())
    assert re.search(r"above the cheapest, 80,229 CNY, for [\d.]+ \([\d.]+ %\) less risk", words)
    assert re.search(r"\d+ exact seeds, \d+ from the search", words)
    assert "daily profile" in words and "max_premium_percent" not in words


@pytest.mark.parametrize("columns", [60, 80, 120])
def test_fifty_sources_and_96_steps_fit_the_width_in_a_few_screens(desk, monkeypatch, columns):
    units = [unit(name=f"水电站 with a long name {n}", max_mw=0.1) for n in range(48)]
    desk.write(site={"step_minutes": 15}, unit=units, storage=[battery(), battery(name="b")])
    monkeypatch.setenv("COLUMNS", str(columns))
    brief, full = desk.run("solve", *DAY).out, desk.run("show", *DAY, "--full").out
    assert max(map(cell_len, (brief + full).splitlines())) <= columns
    assert brief.count("\n") < 200
    assert ("23:45" in brief, "23:45" in full) == (False, True)


def test_curtailment_for_risk_comes_with_its_way_out(desk):
    desk.write(unit=[unit("wind", available=3, failure_probability=0.1)])
    words = " ".join(desk.run("solve", *DAY, "--pick", "safest").out.split())
    assert "for risk 72.0" in words
    assert 'model = "reserve"' in words


def test_a_shortfall_heads_and_ends_the_report(desk):
    desk.write(load={"series": 6})
    lines = desk.run("solve", *DAY).out.splitlines()
    assert lines[1].startswith("SHORTFALL: 24.0 MWh unserved")
    assert lines[-1].startswith("SHORTFALL")
    assert "import limit" in " ".join(" ".join(lines[2:4]).split())


def test_many_shortfalls_do_not_bury_the_verdict(desk):
    desk.write(load={"series": "load"}, series={"load": desk.profile("load", [6, 1] * 12)})
    report = desk.run("solve", *DAY).out
    assert report.partition("\ncost")[0].count("MWh unserved from") == 2
    assert report.count("MWh unserved from") == 12


def test_a_bound_is_never_rounded_down():
    assert [gap_percent(gap) for gap in (0, 1.01e-6, 0.25)] == ["0.0000 %", "0.0002 %", "25.0000 %"]


def test_users_text_stays_text(desk):
    desk.write(site={"name": HOSTILE}, unit=[unit(name=f"={HOSTILE}"), unit(name="load")])
    report = desk.run("solve", *DAY, "--note", HOSTILE).out
    table = desk.run("show", *DAY, "--csv").out
    assert "\x1b" not in report + table
    assert "Note: [red]=x[/red]\\x1b[2J" in report
    assert table.startswith("time,revision,load_mw,'=[red]")
    assert "source_load_mw" in table
    assert desk.json("show", *DAY)["note"] == HOSTILE


@pytest.mark.parametrize("setting", [{"LC_ALL": "C"}, {"PYTHONIOENCODING": "ascii"}])
def test_a_terminal_that_needs_ascii_gets_it(desk, setting):
    desk.write(site={"name": "羊八井"}, unit=[unit(failure_probability=0.1)])
    result = desk.process("solve", env=setting)
    assert (result.status, result.err, result.out.isascii()) == (0, "", True)
    assert "###" in result.out


def _on_a_terminal(desk, *words, env=None):
    reader, terminal = pty.openpty()
    child = desk.start(*words, env=env, stdout=terminal, stderr=terminal)
    os.close(terminal)
    seen = b""
    with open(reader, "rb", buffering=0) as screen, pytest.raises(OSError):  # noqa: PTH123
        while chunk := screen.read(65536):
            seen += chunk
        raise OSError
    assert child.wait() == 0
    return seen.decode()


def test_a_terminal_gets_colour_unless_it_is_turned_off(desk):
    desk.write()
    desk.json("solve", *DAY)
    assert "\x1b[1;32mLOAD MET" in _on_a_terminal(desk, "show", *DAY)
    assert "\x1b" not in _on_a_terminal(desk, "show", *DAY, env={"NO_COLOR": "1"})


def test_a_long_solve_shows_its_progress_on_a_terminal(desk):
    generate("plain", 0).write(desk.folder)
    slow = '\nsolver = { method = "published", generations = 100000, time_limit_s = 3 }'
    desk.config.write_text(desk.config.read_text() + slow)
    assert "searching, generation" in _on_a_terminal(desk, "solve", "--date", "2026-01-15")


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_reader_that_has_gone_costs_neither_the_plan_nor_a_traceback(desk, flags):
    desk.write()
    reader, writer = os.pipe()
    os.close(reader)
    result = desk.process("solve", *flags, stdout=writer)
    os.close(writer)
    assert (result.status, result.err) == (0, "")
    assert desk.query("SELECT count(*) FROM revisions") == [(1,)]


def test_a_renderer_that_raises_does_not_destroy_the_plan(desk, monkeypatch):
    desk.write()
    monkeypatch.setattr("opsd.report.run.show_chart", lambda *_: 1 / 0)
    result = desk.run("solve", *DAY)
    assert result.status == 1
    assert "revision 1 of 2026-06-10 is recorded, but the report failed" in result.err
    assert desk.json("show", *DAY)["cost"] == 2400
