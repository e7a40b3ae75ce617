import sqlite3
from contextlib import closing
from datetime import date

import pytest
from pytest import approx

from opsd.analysis.backtest import backtest
from tests.desk import battery, unit
from tests.loopback import LoopbackServer
from tests.opsd.analysis.sites import (
    DAY,
    dated,
    night,
    pick,
    solve,
    write_paper_site,
    write_served_site,
)

DAYS = [DAY, "2026-01-16", "2026-01-17"]
PAST = ("--database", "past.db")


def words(since=DAYS[0], until=DAYS[-1], database="past.db"):
    return "backtest", "--since", since, "--until", until, "--database", database


def revisions(desk):
    return [row["revision"] for row in desk.json("history", *PAST)]


def write_dated_wind(desk, *days_mw):
    wind = desk.rows("dated", dated(DAY, *map(night, days_mw)))
    write_paper_site(desk, series={"wind": wind})


def test_the_summary_is_the_sum_of_its_days(desk):
    write_paper_site(desk)
    summary = desk.json(*words())
    assert pick(summary, "days", "missing_days", "cost", "risk") == approx([3, 0, 3900, 0])
    assert list(summary["curtailment"].values()) == approx([90, 48, 42, 6, 0, 48 / 90])
    assert summary["curtailment_by_unit"]["pv"]["curtailed_mwh"] == approx(12)
    assert pick(summary, "shortfall_days", "fallback_days") == [[], []]
    assert summary["worst_gap"] < 1e-4
    shown = desk.run(*words()).out
    assert "3,900" in shown and "53.3 % of 90.0" in shown and "Resumed: 3 days" in shown


def test_the_other_commands_open_it_without_a_site_file(desk):
    write_paper_site(desk)
    desk.json(*words())
    desk.config.unlink()
    assert [row["period"] for row in desk.json("curtailment", *PAST)] == DAYS
    assert desk.json("show", "--date", DAY, *PAST)["cost"] == approx(1300)
    assert desk.json("replay", "--date", DAY, *PAST)["valid"]
    assert desk.json("accuracy", *PAST) == []


def test_each_day_starts_from_the_end_of_the_one_before(desk):
    # From 0, a free unit climbs 0.01 MW an hour; the battery starts full, and may end empty.
    hydro = unit(initial_mw=0, ramp_up_mw_per_h=0.01)
    desk.write(unit=[hydro], storage=[battery(initial_mwh=1, final_mwh=0)])
    desk.json(*words())
    starts = [desk.json("show", "--date", day, *PAST)["inputs"] for day in DAYS]
    assert [start["initial_mw"]["hydro"] for start in starts] == approx([0, 0.24, 0.48], abs=1e-4)
    assert [start["initial_mwh"]["battery"] for start in starts] == approx([1, 0, 0], abs=1e-4)
    # A day put before them changes what each of them starts from.
    desk.json(*words(since="2026-01-14"))
    assert revisions(desk) == [1, 2, 2, 2]
    last = desk.json("show", "--date", DAYS[-1], *PAST)
    assert last["inputs"]["initial_mw"]["hydro"] == approx(0.72, abs=1e-4)


def test_it_goes_on_where_it_was_stopped(desk):
    def stop(day):
        raise KeyboardInterrupt

    write_paper_site(desk, wind={"failure_probability": 0.1}, storage=[battery(final_mwh=1)])
    with pytest.raises(KeyboardInterrupt):
        backtest(desk.site(), desk.folder / "past.db", date(2026, 1, 15), date(2026, 1, 17), stop)
    assert revisions(desk) == [1]
    assert desk.json(*words()) == desk.json(*words(database="in-one-go.db"))
    assert revisions(desk) == [1, 1, 1]


def test_a_day_whose_data_changed_is_solved_again(desk):
    write_dated_wind(desk, 4, 4, 4)
    desk.json(*words())
    write_dated_wind(desk, 4, 3, 4)
    assert desk.json(*words())["curtailment"]["curtailed_mwh"] == approx(16 + 10 + 16)
    assert revisions(desk) == [1, 2, 1]
    (desk.folder / "dated.csv").unlink()
    assert desk.json(*words())["days"] == 3


@pytest.mark.parametrize("fallback", [{}, {"fallback": "usual"}])
def test_lost_data_never_replaces_a_finished_day(desk, fallback):
    wind = desk.rows("dated", dated(DAY, *[night(4)] * 3)) | fallback
    write_paper_site(desk, series={"wind": wind, "usual": desk.profile("usual", night(1))})
    summary, file = desk.json(*words()), desk.folder / "dated.csv"
    file.write_text(file.read_text().replace("value", "renamed"))
    result = desk.run(*words())
    assert result.status == 2 and "3 days failed" in result.err and "'value'" in result.err
    file.unlink()
    assert "kept 3 finished days whose data has gone" in desk.run(*words()).err
    assert desk.json(*words()) == summary and revisions(desk) == [1, 1, 1]


def test_a_day_on_a_fallback_is_solved_again_once_its_data_is_there(desk):
    wind = desk.rows("dated", dated(DAY, night(4))) | {"fallback": "usual"}
    write_paper_site(desk, series={"wind": wind, "usual": desk.profile("usual", night(1))})
    assert desk.json(*words())["fallback_days"] == DAYS[1:]
    desk.rows("dated", dated(DAY, *[night(4)] * 3))
    assert desk.json(*words())["fallback_days"] == []


def test_a_change_in_the_look_ahead_is_a_change(desk):
    for last_mw in (4, 3):
        wind = desk.rows("dated", dated(DAY, night(4), night(last_mw)))
        write_paper_site(desk, series={"wind": wind}, site={"look_ahead_hours": 6})
        desk.json(*words(until=DAY))
    assert revisions(desk) == [2]


@pytest.mark.parametrize(
    "change",
    [
        {"grid": {"export_mw": 2, "sell_price": "sell"}},
        {"series": {"wind": {"scale": 2}}},
        {"site": {"step_minutes": 30}},
        {"risk": {"model": "reserve"}},
        {"wind": {"max_mw": 3}},
    ],
)
def test_other_settings_are_never_mixed_in(desk, change):
    write_paper_site(desk)
    desk.json(*words(until=DAY))
    write_paper_site(desk, **change)
    result = desk.run(*words())
    assert result.status == 2 and "other settings" in result.err
    assert revisions(desk) == [1]


def test_it_neither_touches_the_live_database_nor_publishes(desk):
    write_paper_site(desk, storage=[battery(final_mwh=1)])
    solve(desk, "2026-01-14")
    publish = {"directory": "out", "metrics_file": "opsd.prom", "webhook_url": "env:UNSET_HOOK"}
    write_paper_site(desk, storage=[battery(final_mwh=1)], publish=publish)
    before = {path: path.read_bytes() for path in desk.folder.iterdir()}
    desk.json(*words())
    after = {path: path.read_bytes() for path in desk.folder.iterdir() if path.stem != "past"}
    assert after == before
    assert desk.json("show", "--date", DAY, *PAST)["inputs"]["initial_mwh"] == {"battery": 0}
    with closing(sqlite3.connect(desk.folder / "past.db")) as past:
        assert past.execute("SELECT * FROM outbox").fetchall() == []


def test_the_live_database_is_refused_by_any_name(desk):
    write_paper_site(desk)
    assert desk.run(*words(database="opsd.db")).status == 2 and not desk.database.exists()
    solve(desk, DAY)
    (desk.folder / "soft.db").symlink_to(desk.database)
    (desk.folder / "hard.db").hardlink_to(desk.database)
    (desk.folder / "copy.db").write_bytes(desk.database.read_bytes())
    for name in ("x/../opsd.db", "soft.db", "hard.db", "copy.db", "opsd.db-wal"):
        result = desk.run(*words(database=name))
        assert result.status == 2 and "name a new file" in result.err, name
    assert desk.query("SELECT count(*) FROM revisions") == [(1,)]


def test_a_day_without_data_is_missing_and_fails_the_run(desk):
    write_dated_wind(desk)
    desk.rows("dated", dated(DAY, night(4)) | dated(DAYS[2], night(4)))
    result = desk.run(*words())
    assert result.status == 1 and "1 day failed, first 2026-01-16" in result.err
    assert "2 days, 1 missing" in result.out and "2,600" in result.out


def test_fallbacks_and_shortfalls_are_named(desk):
    load = desk.rows("load", dated(DAY, [1] * 23 + [7])) | {"fallback": "usual"}
    usual = desk.profile("usual", [1] * 24)
    desk.write(load={"series": "load"}, series={"load": load, "usual": usual})
    summary = desk.json(*words())
    assert pick(summary, "shortfall_days", "fallback_days") == [[DAY], DAYS[1:]]
    shown = desk.run(*words()).out
    assert "2.0 MWh unserved" in shown and "2 days planned on a fallback" in shown


def test_no_forecast_sees_what_came_after_it_was_made(desk):
    # Thursday is planned on Wednesday at 16:00. The load was 1 MW until then, and 3 MW after.
    came = dated("2026-01-05", *[[1] * 24] * 9, [1] * 16 + [3] * 8, *[[3] * 24] * 2)
    load = {"adapter": "history", "of": "load", "actual": "came"}
    desk.write(load={"series": "load"}, series={"load": load, "came": desk.rows("came", came)})
    for _ in ("first", "with every later actual on record"):
        desk.json(*words(until=DAYS[1]))
        thursday, friday = (desk.json("show", "--date", day, *PAST) for day in DAYS[:2])
        assert thursday["inputs"]["load_mw"] == approx([1] * 24)
        assert min(friday["inputs"]["load_mw"]) > 1.1
    assert revisions(desk) == [1, 1]
    assert desk.json("accuracy", "--until", DAY, *PAST)[0]["bias"] == approx(-2)


def test_going_on_asks_a_service_only_for_the_new_days(desk):
    with LoopbackServer() as server:
        write_served_site(desk, server)
        desk.json(*words(until=DAYS[1]))
        assert desk.json(*words())["days"] == 3
    assert [request.path for request in server.requests] == [f"/{day}" for day in DAYS]
