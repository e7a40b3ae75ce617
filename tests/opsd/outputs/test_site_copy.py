"""The last good site file."""

import stat

import pytest

from opsd.outputs.site_copy import keep_copy, last_good_site
from opsd.site.examples import example_names
from tests.desk import unit
from tests.opsd.daemon.support import QUICK

NOW = "2026-01-15T10:00+01:00"


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("max_mw", "max_mv"), ("database", "databse"), ('plant.db"', "plant.db")],
)
def test_the_shift_goes_on_with_a_warning_and_nothing_is_solved(desk, right, wrong):
    tables = {"database": {"path": "state/plant.db"}, "publish": {"directory": "out"}}
    desk.write(unit=[unit()], solver=QUICK, **tables)
    desk.json("solve", "--date", "today", at=NOW)
    assert right in desk.config.read_text()
    desk.config.write_text(desk.config.read_text().replace(right, wrong))
    for command, status in (
        ("show", 0),
        ("now", 0),
        ("log", 0),
        ("publish", 0),
        ("status", 1),
        ("outage add hydro --start now", 0),
        ("outage list", 0),
        ("outage end hydro", 0),
    ):
        result = desk.run(*command.split(), at=NOW)
        assert (result.status, bool(result.out)) == (status, True), result.err
        assert result.err.startswith("warning: opsd.toml")
        assert "last good site file" in result.err
    assert [desk.run(command, at=NOW).status for command in ("solve", "check")] == [2, 2]
    assert desk.json("show", at=NOW)["revision"] == 1


def test_with_no_copy_or_that_of_another_file_the_mistake_is_an_error(desk):
    desk.write(solver=QUICK)
    (desk.folder / "other.toml").write_text("[site")
    assert desk.run("status", "--config", "other.toml").status == 2
    desk.json("solve", at=NOW)
    assert desk.run("status", "--config", "other.toml").status == 2

    desk.config.write_text("[site")
    (desk.folder / "opsd.db.site").write_text("[1")
    result = desk.run("now")
    assert (result.status, len(result.err.splitlines())) == (2, 1)


def test_the_copy_holds_no_secret_and_is_as_private_as_the_database(desk):
    where = {"url": "http://127.0.0.1/s3cr3t", "headers": {"Key": "s3cr3t"}}
    publish = {"webhook_url": "http://127.0.0.1/s3cr3t", "mqtt_url": "mqtt://127.0.0.1"}
    desk.write(
        series={"unused": {"adapter": "http-json", "times": "t", "values": "v", **where}},
        publish=publish | {"mqtt_username": "s3cr3t", "mqtt_password": "s3cr3t"},
    )
    desk.database.touch(0o600)
    desk.json("outage", "add", "grid", "--start", "now")
    assert stat.S_IMODE((desk.folder / "opsd.db.site").stat().st_mode) == 0o600
    for path in desk.folder.glob("opsd.db*"):
        assert b"s3cr3t" not in path.read_bytes()
        assert b"127.0.0.1" not in path.read_bytes()
    assert last_good_site(desk.config).tables.publish.webhook_url


@pytest.mark.parametrize("example", example_names())
def test_the_copy_has_the_whole_plant(desk, example):
    desk.run("init", "--example", example)
    site = desk.site()
    site.database.touch()
    keep_copy(site)
    copy = last_good_site(desk.config)
    assert copy.database == site.database
    for name, table in site.tables:
        assert name in ("series", "publish", "database") or getattr(copy.tables, name) == table
