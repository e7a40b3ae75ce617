"""The README, the docs and the help texts stay true."""

import re
import shlex

import pytest
import typer

from adapters import Adapter
from opsd.cli import app
from opsd.site import tables
from tests.shared import ROOT

PAGES = {path.relative_to(ROOT).as_posix(): path for path in ROOT.glob("docs/*.md")}
PAGES = dict(sorted((PAGES | {"README.md": ROOT / "README.md"}).items()))
ROOT_COMMAND = typer.main.get_command(app)


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.MULTILINE | re.DOTALL)


def leaves(group=ROOT_COMMAND, path=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from leaves(command, (*path, name))
        else:
            yield " ".join((*path, name)), command


COMMANDS = dict(leaves())


def simple_commands(script):
    for line in script.replace("\\\n", " ").splitlines():
        for part in re.split(r"&&| [|>] ", line.split(" #")[0]):
            if part.strip().startswith(("opsd ", "cd ")):
                yield shlex.split(part)


def assert_parses(words):
    name = next(name for name in COMMANDS if words[1 : 2 + name.count(" ")] == name.split())
    COMMANDS[name].make_context(name, words[2 + name.count(" ") :])


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_a_whole_summary_an_example_and_a_place_in_the_manual(desk, name):
    examples = list(simple_commands(desk.run(*name.split(), "--help").out.partition("Example")[2]))
    assert examples
    for words in examples:
        assert_parses(words)
    assert COMMANDS[name].help.splitlines()[0] in desk.run(*name.split()[:-1], "--help").out
    assert f"`opsd {name}`" in text("docs/commands.md")


@pytest.mark.parametrize("page", PAGES)
def test_commands_parse_and_links_lead_somewhere(page):
    for words in simple_commands("\n".join(blocks(page, "sh"))):
        if words[0] == "opsd":
            assert_parses(words)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(page)):
        path = PAGES[page].parent / target if target else PAGES[page]
        titles = re.findall("^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
        anchors = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
        assert anchor in ("", *anchors), f"{target}#{anchor}"
    assert page == "README.md" or f"({page})" in text("README.md")


@pytest.mark.parametrize(
    "script",
    [block for page in PAGES for block in blocks(page, "sh") if block.startswith("opsd init ")],
    ids=lambda script: script.split()[2],
)
def test_each_tour_runs(desk, monkeypatch, script):
    for program, *words in simple_commands(script):
        if program == "cd":
            monkeypatch.chdir(words[0])
        else:
            result = desk.run(*words)
            assert (result.status, bool(result.out)) == (0, True), result.err


def test_the_site_file_page_names_every_key_and_its_example_solves(desk):
    models = [Adapter, *(m for m in tables.Table.__subclasses__() if m is not tables.SiteFile)]
    keys = {key for model in models for key in model.model_fields}
    assert {key for key in keys if f"`{key}`" not in text("docs/site-file.md")} == set()
    desk.config.write_text(blocks("docs/site-file.md", "toml")[0])
    run = desk.json("solve")
    assert {key for key in run if f"`{key}`" not in text("docs/commands.md")} == set()
    assert len(desk.query(blocks("docs/architecture.md", "sql")[0])) == 1
    names = desk.query("SELECT name FROM sqlite_master WHERE type != 'index'")
    described = {"sqlite_sequence", *re.findall(r"`(\w+)`", text("docs/architecture.md"))}
    assert {name for (name,) in names} <= described


def test_the_shell_completes_commands_and_flags(desk):
    def completed(line):
        place = {"COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}
        return desk.process(env={"_OPSD_COMPLETE": "complete_bash"} | place).out.split()

    assert completed("opsd cur") == ["curtailment"]
    assert completed("opsd init --example w") == ["windy-coast"]
