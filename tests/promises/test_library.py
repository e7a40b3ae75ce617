"""The page on the library names what exists, and its example runs."""

import pkgutil
import re

from tests.adapters.services.pages import code_blocks, page


def test_the_example_solves_a_day_and_finds_it_in_the_history(desk, capfd):
    assert desk.run("init", ".").status == 0
    exec(code_blocks("library.md", "python")[0], {})
    printed = capfd.readouterr().out.splitlines()
    day = desk.json("show", "--date", "2027-01-15")
    assert printed == [
        f"revision 1: ok, cost {day['cost']:.0f}",
        f"hydro peaks at {max(day['schedule']['power_mw']['hydro']):.1f} MW",
        f"2027-01-15: {day['curtailment']['curtailed_mwh']:.1f} MWh curtailed",
    ]


def test_the_listed_names_have_their_present_paths_and_the_example_uses_no_others():
    listed = re.findall(r"^\| `(opsd\.[\w.]+)` \|", page("library.md"), re.M)
    for path in listed:
        assert pkgutil.resolve_name(path).__module__ == path.rpartition(".")[0]
    imported = re.findall(r"^from (opsd\S*) import (.+)", page("library.md"), re.M)
    assert set() < {".".join(parts) for parts in imported} <= set(listed)
