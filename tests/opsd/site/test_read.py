import pytest

from opsd.errors import UsageError
from opsd.site.read import MAX_BYTES, find_site_file, read_site

SITE = '[site]\nname = "Grünau"\ntimezone = "UTC"\n[load]\nseries = 1\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_however_an_editor_saved_it(desk, encoding, newline):
    desk.config.write_bytes(SITE.replace("\n", newline).encode(encoding))
    assert desk.site().tables.site.name == "Grünau"


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_no_break_spaces_are_spaces_except_in_text(desk, quote):
    pasted = SITE.replace('"Grünau"', f"{quote}Grün # au{quote} # it's").replace(" ", "\xa0")
    desk.config.write_text(pasted, encoding="utf-8")
    assert desk.site().tables.site.name == "Grün\xa0#\xa0au"


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (SITE.encode("latin-1"), "line 2: not UTF-8 text"),
        (SITE.replace('"UTC"', "“UTC”").encode(), "line 3.*straight quotes"),
        (SITE.encode() + b'[database]\npath = "C:\\Users"', "write a path with /"),
        (SITE.encode() + b"series = 2", "remove one of the two"),
        (b"a = " + b"[" * 5000, "nest too deeply"),
        (b"#" * (MAX_BYTES + 1), "larger than"),
        (b"", r"\[site\]: this table is missing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_says_why(desk, data, words):
    desk.config.write_bytes(data)
    with pytest.raises(UsageError, match=words):
        desk.site()


def test_a_folder_or_a_missing_file_is_named(desk):
    for path in (desk.folder, desk.folder / "none.toml"):
        with pytest.raises(UsageError, match=path.name):
            read_site(path)


def test_the_places_are_tried_in_order(desk, monkeypatch):
    with pytest.raises(UsageError, match="opsd init"):
        find_site_file(None)
    for place in ("etc/opsd.toml", "user-config/opsd/opsd.toml", "opsd.toml"):
        path = desk.folder / place
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        assert find_site_file(None).absolute() == path
    monkeypatch.setenv("OPSD_CONFIG", "named.toml")
    assert find_site_file(None).name == "named.toml"
    assert find_site_file(desk.folder / "given.toml").name == "given.toml"


def test_paths_start_at_the_file_s_folder(desk, monkeypatch):
    desk.write(load={"series": "load"}, series={"load": desk.profile("load", [2] * 24)})
    (desk.folder / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert desk.json("solve", "--config", "../opsd.toml")["cost"] > 0
    assert desk.database.exists()


def test_a_tilde_is_the_home_folder_or_else_part_of_the_name(desk, monkeypatch):
    monkeypatch.setenv("HOME", str(desk.folder / "home"))
    desk.write(database={"path": "~no-such-user.db"})
    assert desk.site().database == desk.folder / "~no-such-user.db"
    assert desk.site().locate("~/out") == desk.folder / "home" / "out"
