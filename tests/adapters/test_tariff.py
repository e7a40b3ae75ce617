from datetime import date, time

import pytest
from pydantic import ValidationError

from tests.adapters.services.pages import documented_series
from tests.adapters.support import resolver, window

THURSDAY, FRIDAY, SATURDAY, SUNDAY = (f"2026-01-{day}" for day in range(15, 19))


def period(start, end, value=9, **keys):
    return {"from": start, "to": end, "value": value, **keys}


def tariff(*periods, day=THURSDAY, minutes=60):
    table = {"adapter": "tariff", "default": 1, "periods": list(periods)}
    return resolver(None, a=table).resolve("a", window(day, step_minutes=minutes))


def hours_at_nine(*periods, day=THURSDAY):
    return [step for step, value in enumerate(tariff(*periods, day=day).values) if value == 9]


@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [
        ("08:00", "11:00", [8, 9, 10]),
        ("8:00", time(9), [8]),
        ("22:00", "02:00", [0, 1, 22, 23]),
        ("22:00", "24:00", [22, 23]),
        ("22:00", "00:00", [22, 23]),
        ("24:00", "02:00", [0, 1]),
        ("00:00", "24:00", list(range(24))),
        ("06:00", "06:00", list(range(24))),
    ],
)
def test_a_period_runs_up_to_its_end(start, end, hours):
    assert hours_at_nine(period(start, end)) == hours


def test_with_no_periods_the_default_holds():
    assert set(tariff().values) == {1}


def test_a_night_belongs_to_the_day_and_month_in_which_it_starts():
    friday_night = period("22:00", "02:00", days=["fri"])
    assert hours_at_nine(friday_night, day=FRIDAY) == [22, 23]
    assert hours_at_nine(friday_night, day=SATURDAY) == [0, 1]
    assert hours_at_nine(period("22:00", "02:00", months=[1]), day="2026-02-01") == [0, 1]


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        (["mon-fri"], [THURSDAY, FRIDAY]),
        ("weekend", [SATURDAY, SUNDAY]),
        (["Thursday", "Sun"], [THURSDAY, SUNDAY]),
        (["sun - thu"], [THURSDAY, SUNDAY]),
    ],
)
def test_weekdays(days, expected):
    week = (THURSDAY, FRIDAY, SATURDAY, SUNDAY)
    assert [day for day in week if hours_at_nine({"value": 9, "days": days}, day=day)] == expected


@pytest.mark.parametrize("months", [[11, 12, 1, 2], ["nov-feb"], "11-2", ["January", 2, "11-dec"]])
def test_seasons(months):
    season = {"value": 9, "months": months}
    found = [month for month in range(1, 13) if hours_at_nine(season, day=f"2026-{month:02}-10")]
    assert found == [1, 2, 11, 12]


def test_the_first_period_wins_and_a_hidden_one_is_pointed_out():
    resolved = tariff(
        period("01:00", "02:00"), period("00:00", "03:00", 5), period("02:00", "03:00")
    )
    assert resolved.values[:4].tolist() == [5, 9, 5, 1]
    assert resolved.detected == ("period 3 is covered by earlier ones on 2026-01-15",)


def test_an_edge_inside_a_step_gives_the_mean():
    assert tariff(period("00:45", "01:30")).values[:2].tolist() == [3, 5]
    assert tariff(period("00:45", "01:30"), minutes=15).values[2:7].tolist() == [1, 9, 9, 9, 1]


def test_periods_follow_the_clock_when_it_changes():
    periods = period("02:00", "03:00"), period("08:00", "09:00")
    assert hours_at_nine(*periods, day="2026-03-29") == [7]
    assert hours_at_nine(*periods, day="2026-10-25") == [2, 3, 9]


def test_the_tariff_in_the_docs():
    run = resolver(None, a=documented_series("services.md")["tariff"])
    expected = [250] * 7 + [450] + [750] * 9 + [900] * 4 + [450] * 2 + [250]
    assert run.resolve("a", window(THURSDAY)).values.tolist() == expected
    assert set(run.resolve("a", window(SUNDAY)).values) == {250, 450}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"from": "24:01"}, "no time of day"),
        ({"to": 8}, "no time of day"),
        ({"to": "08:60"}, "no time of day"),
        ({"days": [1]}, "weekdays by name"),
        ({"days": ["t"]}, "weekdays by name"),
        ({"days": []}, "is empty"),
        ({"months": [13]}, "cannot hold '13'"),
        ({"months": [0]}, "cannot hold '0'"),
        ({"value": "9"}, "valid number"),
        ({"until": "09:00"}, "until"),
    ],
)
def test_wrong_periods_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        tariff(period("08:00", "11:00") | keys)


def test_a_holiday_counts_as_a_sunday_even_for_the_night_that_it_begins():
    periods = [period("08:00", "09:00", days="mon-fri"), period("23:00", "01:00", 5, days="sun")]
    table = {"adapter": "tariff", "default": 1, "periods": periods}
    for holidays in ([THURSDAY], [date.fromisoformat(THURSDAY)]):
        run = resolver(None, a=table | {"holidays": holidays})
        assert run.resolve("a", window(THURSDAY)).values.tolist() == [1] * 23 + [5]
        assert run.resolve("a", window(FRIDAY)).values[[0, 8, 23]].tolist() == [5, 9, 1]
    assert "add those of 2027" in run.resolve("a", window("2027-01-04")).detected[0]
    with pytest.raises(ValidationError, match="cannot hold '12-25'; list whole dates"):
        resolver(None, a=table | {"holidays": ["12-25"]})
