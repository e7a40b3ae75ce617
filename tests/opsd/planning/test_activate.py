"""An old revision is judged by the site file and the outages of today."""

import pytest

from tests.desk import unit

DAY = ("--date", "2026-06-10")
EVE = "2026-06-09T17:00+02:00"
OUTAGE = ("outage", "add", "grid", "--start", "2026-06-10T08:00", "--end", "2026-06-10T10:00")


def activate(desk):
    return desk.run("activate", *DAY, "--revision", 1, at=EVE)


@pytest.mark.parametrize("as_series", [False, True])
def test_a_limit_that_the_site_file_has_cut_since_is_kept(desk, as_series):
    def write(mw):
        series = {"tie": {"adapter": "tariff", "default": mw}} if as_series else {}
        grid = {"import_mw": "tie" if as_series else mw}
        desk.write(load={"series": 30}, grid=grid, series=series)

    write(30)
    desk.json("solve", at=EVE)
    write(5)
    result = activate(desk)
    assert result.status == 1
    assert "25 MW past the limit 'grid import limit'" in result.err


def test_no_load_is_shed_for_an_outage_that_has_been_removed(desk):
    desk.write()
    desk.json(*OUTAGE, at=EVE)
    desk.json("solve", at=EVE, status=3)
    assert activate(desk).status == 3
    desk.run("outage", "remove", 1, at=EVE)
    refused = activate(desk)
    assert refused.status == 1
    assert "misses the least shortfall by 2 MWh, which can now be avoided" in refused.err


def test_a_reserve_rule_that_has_been_raised_since_is_kept(desk):
    def write(mw):
        spin = {"adapter": "tariff", "default": mw}
        tables = {"security": {"reserve_mw": "spin"}, "series": {"spin": spin}}
        desk.write(
            unit=[unit(max_mw=1, kind="wind", available=1)], grid={"buy_price": -1}, **tables
        )

    write(1)
    desk.json("solve", at=EVE)
    write(5)
    assert "misses the security rules by 24 MWh" in activate(desk).err


def test_a_limit_that_has_been_cut_in_the_look_ahead_alone_is_kept(desk):
    def write(later_mw):
        rows = {
            f"2026-06-{10 + h // 24}T{h % 24:02}:00": 5 if h < 24 else later_mw for h in range(48)
        }
        series = {"tie": desk.rows("tie", rows)}
        desk.write(site={"look_ahead_hours": 2}, grid={"import_mw": "tie"}, series=series)

    write(5)
    desk.json("solve", at=EVE)
    write(0.5)
    assert "at 00:00 on 2026-06-11 it is 0.5 MW past" in activate(desk).err


def test_reserve_that_a_removed_outage_took_counts_again(desk):
    desk.write(unit=[unit(max_mw=1, failure_probability=0.1)], risk={"model": "reserve"})
    desk.json(*OUTAGE, at=EVE)
    assert desk.json("solve", at=EVE)["risk"] == pytest.approx(0.2)
    desk.run("outage", "remove", 1, at=EVE)
    assert desk.json("activate", *DAY, "--revision", 1, at=EVE)["risk"] == 0


def test_a_revision_comes_back_with_its_look_ahead_and_without_its_files(desk):
    series = {"load": desk.profile("load", [1] * 12 + [2] * 12)}
    desk.write(site={"look_ahead_hours": 6}, load={"series": "load"}, series=series)
    first = desk.json("solve", at=EVE)
    (desk.folder / "load.csv").unlink()
    again = desk.json("activate", *DAY, "--revision", 1, at="2026-06-10T12:20+02:00")
    assert (len(again["times"]), len(again["horizon"]["times"])) == (12, 18)
    assert again["horizon"]["inputs"]["load_mw"] == first["horizon"]["inputs"]["load_mw"][12:]
