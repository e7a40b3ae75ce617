import os
import pty
import re
from datetime import date, timedelta

import pytest
from rich.cells import cell_len

from benchmarks.review import COMMANDS, UNTIL, build
from tests.desk import battery
from tests.opsd.analysis.sites import DAY, SPAN, solve, write_paper_site

SINCE = date(2025, 11, 20)
ESCAPE = re.compile(r"\x1b\[[0-9;?]*[a-zA-Z]")
TERMINALS = {
    "narrow": {"COLUMNS": "50"},
    "ascii": {"COLUMNS": "80", "TERM": "vt100"},
    "colour": {"COLUMNS": "120", "FORCE_COLOR": "1"},
}


@pytest.fixture(scope="module")
def autumn(tmp_path_factory):
    """The benchmark's site, with six weeks of 15-minute days."""
    folder = tmp_path_factory.mktemp("autumn")
    build(folder, SINCE, solved_days=1)
    return "--config", folder / "opsd.toml"


@pytest.fixture(params=TERMINALS)
def fitting(request, desk, monkeypatch):
    """Run a command, and check that what it shows suits the terminal."""
    for name, value in TERMINALS[request.param].items():
        monkeypatch.setenv(name, value)

    def run(*words):
        result = desk.run(*words)
        assert result.status == 0, result.err
        plain = ESCAPE.sub("", result.out)
        assert (plain != result.out) == (request.param == "colour")
        assert re.sub("[风电元]", "", plain).isascii() or request.param != "ascii"
        assert max(map(cell_len, plain.splitlines())) <= int(os.environ["COLUMNS"]), plain
        return plain

    return run


def test_every_review_fits_the_terminal(autumn, fitting):
    for command in (command for command in COMMANDS if not command.endswith(("json", "csv"))):
        for since in (UNTIL - timedelta(29), SINCE):
            shown = fitting(*command.split(), "--since", since, "--until", UNTIL, *autumn)
            assert f"{(UNTIL - since).days + 1} days planned" in " ".join(shown.split())


def test_every_study_fits_the_terminal_with_long_names(desk, fitting):
    name = "the wind farm on the northern ridge, with its second phase 风电"
    write_paper_site(
        desk,
        wind={"name": name, "failure_probability": 0.1},
        storage=[battery()],
        site={"currency": "元"},
    )
    solve(desk, DAY)
    span = ("--since", DAY, "--until", DAY)
    assert "worst gap" in fitting("backtest", *span, "--database", "past.db")
    assert "VALID" in fitting("replay", "--date", DAY)
    assert "picked with" in fitting("compare", *span, "--without", name)
    assert "northern ridge" in fitting("curtailment", *SPAN)
    assert "total" in fitting("history", *SPAN)


def test_a_month_of_curtailment_is_one_screen(desk, autumn):
    shown = desk.run("curtailment", "--since", "2025-12-01", "--until", UNTIL, *autumn).out
    assert len(shown.splitlines()) <= 24
    for answer in ("\nwind ", "\npv ", "By day", "By hour", "Why", "Metered", "Worst"):
        assert answer in shown


def test_a_backtest_shows_its_progress_on_a_terminal_in_ascii_if_need_be(desk):
    write_paper_site(desk)
    terminal, stderr = pty.openpty()
    words = ("backtest", "--since", DAY, "--until", "2026-01-16", "--database", "past.db")
    result = desk.process(*words, stderr=stderr, env={"LC_ALL": "C"})
    drawn = os.read(terminal, 1 << 16)
    for descriptor in (terminal, stderr):
        os.close(descriptor)
    assert result.status == 0 and b"2/2" in drawn and b"-----" in drawn and drawn.isascii()
