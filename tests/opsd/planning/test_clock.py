"""Days of other lengths, and the host's own zone."""

import json

import pytest

AUTUMN = ("--date", "2026-10-25")


@pytest.mark.parametrize(
    ("zone", "day", "minutes", "steps", "cost", "first"),
    [
        ("Europe/Berlin", "2026-03-29", 60, 23, 2300, "00:00"),
        ("Europe/Berlin", "2026-10-25", 60, 25, 2500, "00:00"),
        ("Europe/Berlin", "2026-03-29", 15, 92, 2300, "00:00"),
        ("Europe/Berlin", "2026-10-25", 15, 100, 2500, "00:00"),
        ("Europe/Berlin", "2026-10-25", 5, 300, 2500, "00:00"),
        ("America/Havana", "2026-03-08", 60, 23, 2300, "01:00"),
        ("America/Havana", "2026-11-01", 60, 25, 2500, "00:00"),
        ("America/Santiago", "2026-04-04", 60, 25, 2500, "00:00"),
        ("Australia/Lord_Howe", "2026-10-04", 60, 47, 2350, "00:00"),
        ("Asia/Kathmandu", "2026-01-01", 60, 24, 2400, "00:00"),
    ],
)
def test_a_day_is_as_long_as_the_clocks_make_it(desk, zone, day, minutes, steps, cost, first):
    desk.write(site={"timezone": zone, "step_minutes": minutes})
    run = desk.json("solve", "--date", day)
    assert (len(run["times"]), run["times"][0][:16]) == (steps, f"{day}T{first}")
    assert run["cost"] == pytest.approx(cost)


@pytest.mark.parametrize("offsets", [True, False])
def test_the_repeated_hour_is_two_steps_everywhere(desk, offsets):
    hours = [(hour, "+02:00") for hour in range(3)] + [(hour, "+01:00") for hour in range(2, 24)]
    times = [f"2026-10-25T{hour:02}:00{offset * offsets}" for hour, offset in hours]
    prices = zip(times, [100, 100, 60, 20] + [100] * 21, strict=True)
    desk.write(grid={"buy_price": "buy", "sell_price": 0}, series={"buy": desk.rows("buy", prices)})
    report = desk.run("solve", *AUTUMN).out
    assert all(text in report for text in ("2,380", "02:00+02:00", "02:00+01:00"))
    stored = desk.query("SELECT time, buy_price FROM steps WHERE time LIKE '%T02:%' ORDER BY step")
    assert stored == [("2026-10-25T02:00:00+02:00", 60), ("2026-10-25T02:00:00+01:00", 20)]


def test_a_start_in_the_repeated_hour_needs_its_offset(desk):
    desk.write()
    result = desk.run("solve", *AUTUMN, "--from", "02:00")
    assert result.status == 2
    assert "02:00+02:00 or 02:00+01:00" in result.err
    assert len(desk.json("solve", *AUTUMN, "--from", "02:00+01:00")["times"]) == 22


def test_a_start_in_the_skipped_hour_is_refused(desk):
    desk.write()
    assert desk.run("solve", "--date", "2026-03-29", "--from", "02:00").status == 2


@pytest.mark.parametrize(("zone", "day"), [("Pacific/Kiritimati", 12), ("Pacific/Pago_Pago", 10)])
def test_tomorrow_is_the_site_s(desk, zone, day):
    desk.write(site={"timezone": zone})
    assert desk.json("solve", at="2026-06-10T10:30Z")["date"] == f"2026-06-{day}"


def test_the_host_s_zone_never_matters(desk):
    desk.write(load={"series": "load"}, series={"load": desk.profile("load", [1, 2, 3, 4] * 6)})
    words = ("solve", *AUTUMN, "--from", "12:00", "--dry-run", "--json")
    utc, india = (
        json.loads(desk.process(*words, env={"TZ": zone}).out) for zone in ("UTC", "Asia/Kolkata")
    )
    assert (utc["times"], utc["schedule"]) == (india["times"], india["schedule"])
    assert utc["times"][0] == "2026-10-25T12:00:00+01:00"
