"""A run solves past midnight, and only its day comes into force."""

import shutil
from datetime import datetime, timedelta

import pytest

from tests.desk import battery, unit
from tests.shared import SHARED, needs_shared

DAY, NEXT = ("--date", "2027-01-14"), ("--date", "2027-01-15")
EVE = "2027-01-13T17:00+01:00"
AHEAD = {"look_ahead_hours": 12}


def hourly(desk, name, values, start="2027-01-14T00:00+00:00"):
    """A file of hourly values, for a site in UTC unless the start says otherwise."""
    first = datetime.fromisoformat(start)
    return desk.rows(
        name, {(first + timedelta(hours=h)).isoformat(): v for h, v in enumerate(values)}
    )


def write_load(desk, values, site=(), **keys):
    series = {"load": hourly(desk, "load", values) | keys}
    site = AHEAD | {"timezone": "UTC"} | dict(site)
    desk.write(site=site, load={"series": "load"}, grid={"import_mw": 500}, series=series)


def load_ahead(run):
    return run["horizon"]["inputs"]["load_mw"][len(run["times"]) :]


@pytest.mark.parametrize(("hours", "total"), [(0, 4920), (12, 3880)])
def test_a_battery_is_filled_before_a_dear_morning(desk, hours, total):
    prices = [40] * 24 + [300] * 6 + [120] * 18 + [120] * 24
    desk.write(
        site={"timezone": "UTC", "look_ahead_hours": hours},
        grid={"buy_price": "buy", "sell_price": 0},
        storage=[battery(max_mwh=4)],
        series={"buy": hourly(desk, "buy", prices)},
    )
    runs = [desk.json("solve", *day, at=EVE) for day in (DAY, NEXT)]
    assert sum(run["cost"] for run in runs) == pytest.approx(total)
    assert [row["cost"] for row in desk.json("history", at=EVE)] == [run["cost"] for run in runs]
    assert desk.json("replay", *DAY)["valid"]


@needs_shared
@pytest.mark.parametrize(("third_day", "costs"), [(True, [2160, 2000]), (False, [2160, 2400])])
def test_the_midnight_horizon_fault(desk, third_day, costs):
    """Where the prices end with the second day, its dear morning is expected once more."""
    for file in (SHARED / "faults" / "midnight-horizon").iterdir():
        shutil.copyfile(file, desk.folder / file.name)
    desk.config.write_text(
        desk.config.read_text().replace("[site]", "[site]\nlook_ahead_hours = 12")
    )
    if third_day:
        with (desk.folder / "buy.csv").open("a") as file:
            file.writelines(f"2027-01-16T{hour:02}:00+01:00,100\n" for hour in range(24))
    assert [desk.json("solve", *day, at=EVE)["cost"] for day in (DAY, NEXT)] == pytest.approx(costs)


def test_only_the_days_steps_come_into_force(desk):
    desk.write(site=AHEAD, unit=[unit(daily_energy_mwh=10)], grid={"sell_price": 0})
    run = desk.json("solve", *DAY, at=EVE)
    horizon = run["horizon"]
    assert (len(run["times"]), len(horizon["times"])) == (24, 36)
    assert horizon["inputs"]["look_ahead_steps"] == 12
    assert horizon["inputs"]["look_ahead_budget_mwh"] == {"hydro": 5}
    assert (run["cost"], horizon["cost"], run["cost_bound"]) == pytest.approx((1400, 2100, 2100))
    assert desk.json("show", *DAY) == run | {"segments": [{"revision": 1, "from": run["times"][0]}]}
    assert len(desk.run("show", *DAY, "--csv").out.splitlines()) == 25
    assert desk.query("SELECT count(*) FROM steps_in_force") == [(24,)]
    assert desk.run("show", *NEXT).status == 1

    desk.json("solve", *DAY, "--from", "10:00", at=EVE)
    day = desk.json("show", *DAY)
    assert (day["horizon"]["times"], day["front"]) == (horizon["times"], None)
    assert (day["cost"], day["horizon"]["cost"]) == pytest.approx((1400, 2100))


@pytest.mark.parametrize(
    ("hours", "keys", "expected", "since"),
    [
        (48, {}, [*range(24, 36)], None),
        (24, {}, [*range(12)], "00:00"),
        (29, {}, [*range(24, 29), *range(5, 12)], "05:00"),
        (48, {"days_ahead": 1}, [*range(12)], "00:00"),
        (48, {"days_ahead": 2}, [*range(24, 36)], None),
    ],
)
def test_values_of_24_hours_earlier_stand_in(desk, hours, keys, expected, since):
    write_load(desk, range(hours), **keys)
    run = desk.json("solve", *DAY, "--from", "08:00", at=EVE)
    assert load_ahead(run) == expected
    said = f"from 2027-01-15 {since} the look-ahead uses the values of 24 hours earlier for 'load'"
    assert [text[: len(said)] for text in run["warnings"]] == ([said] if since else [])
    assert not run["series"]["load"]["degraded"]
    assert desk.json("forecast", *DAY)["look_ahead"]["series"]["load"]["values"] == expected


def test_a_long_look_ahead_repeats_the_last_day_known(desk):
    write_load(desk, range(24), site={"look_ahead_hours": 50})
    assert load_ahead(desk.json("solve", *DAY, at=EVE)) == [*range(24), *range(24), 0, 1]


def test_a_series_is_known_no_further_than_its_inputs(desk):
    part = hourly(desk, "part", range(48)) | {"days_ahead": 1}
    series = {"part": part, "load": {"adapter": "sum", "of": ["part", "part"]}}
    desk.write(site=AHEAD | {"timezone": "UTC"}, load={"series": "load"}, series=series)
    later = desk.json("forecast", *DAY)["look_ahead"]
    assert later["series"]["load"]["values"] == [*range(0, 24, 2)]


def test_a_file_that_has_dropped_the_morning_uses_the_recorded_one(desk):
    write_load(desk, range(24))
    desk.json("solve", *DAY, at=EVE)
    hourly(desk, "load", range(14, 24), start="2027-01-14T14:00+00:00")
    assert load_ahead(desk.json("solve", *DAY, "--from", "14:00", at=EVE)) == [*range(12)]
    desk.database.unlink()
    run = desk.json("solve", *DAY, "--from", "14:00", at=EVE)
    assert (load_ahead(run), "last value is held" in run["warnings"][0]) == ([23] * 12, True)


def test_a_budget_series_gives_its_share_of_the_next_days_energy(desk):
    river = hourly(desk, "river", [1] * 24 + [0] * 12 + [4] * 12)
    tables = {"unit": [unit(daily_energy_mwh="river")], "series": {"river": river}}
    desk.write(site=AHEAD | {"timezone": "UTC"}, **tables)
    inputs = desk.json("solve", *DAY, at=EVE)["horizon"]["inputs"]
    assert inputs["energy_budget_mwh"] == inputs["look_ahead_budget_mwh"] == {"hydro": 24}


@pytest.mark.parametrize(("start", "status", "mwh"), [("15T02:00", 0, 0), ("14T22:00", 3, 2)])
def test_a_shortfall_in_the_look_ahead_is_only_a_warning(desk, start, status, mwh):
    desk.write(site=AHEAD)
    desk.run(
        "outage", "add", "grid", "--start", f"2027-01-{start}", "--end", "2027-01-15T05:00", at=EVE
    )
    run = desk.json("solve", *DAY, at=EVE, status=status)
    assert (run["status"] == "ok", run["horizon"]["status"]) == (not mwh, "shortfall")
    assert desk.json("history", at=EVE)[0]["unserved_mwh"] == pytest.approx(mwh)
    assert run["warnings"][-1].startswith(f"in the look-ahead, {5 if mwh else 3} MWh unserved")
    assert "to Fri 05:00" in run["warnings"][-1]


@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Europe/Berlin", "2027-03-27"),
        ("Europe/Berlin", "2027-03-28"),
        ("Australia/Lord_Howe", "2027-10-02"),
    ],
)
def test_the_look_ahead_has_its_length_across_a_clock_change(desk, zone, day):
    site = {"timezone": zone, "look_ahead_hours": 30}
    series = {"load": desk.profile("load", [1] * 12 + [2] * 12)}
    desk.write(site=site, load={"series": "load"}, series=series)
    run = desk.json("solve", "--date", day, at=EVE)
    assert (len(load_ahead(run)), load_ahead(run)[0], load_ahead(run)[15]) == (30, 1, 2)
