import pytest

from tests.desk import unit

DAY = "2026-01-15"
HOURS = [f"{DAY}T{hour:02}:00" for hour in range(24)]


def tariff(default, **keys):
    return {"adapter": "tariff", "default": default, **keys}


def checked(desk):
    result = desk.run("check", "--date", DAY)
    return " ".join(result.out.split())


def test_zero_prices_in_a_term_of_a_sum_give_way_to_its_fallback(desk):
    spot = desk.rows("spot", dict.fromkeys(HOURS, 0)) | {"fallback": "usual"}
    series = {"buy": {"adapter": "sum", "of": ["spot", "levy"]}, "spot": spot}
    series |= {"usual": tariff(90), "levy": tariff(10), "sell": desk.profile("sell", [0] * 24)}
    desk.write(grid={"buy_price": "buy", "sell_price": "sell"}, series=series)
    run = desk.json("solve", "--date", DAY, "--dry-run", "--method", "exact")
    assert run["cost"] == pytest.approx(2400)
    (warning,) = (text for text in run["warnings"] if "zero prices" in text)
    assert "used the fallback 'usual'" in warning


@pytest.mark.parametrize(
    ("buy", "sell", "fuel", "doubted"),
    [
        ("file", 50, 60, "series 'file' is about 0.1"),
        ("sum", 50, 60, "the rate 0.08 of series 'levy'"),
        (0.3, 0.08, 60, "[grid] buy_price is about 0.3"),
        (300, 0.08, 0, "[grid] sell_price"),
        (100, 50, 0.2, "the variable_cost_per_mwh of thermal"),
        (25, 8000, 30000, "[grid] buy_price is about 25"),
        ("stated", 50, 60, None),
        (0.3, 0.08, 0.2, None),
        (100, 0, 1e5, None),
        (750, 5, 300, None),
    ],
)
def test_a_price_per_kwh_among_prices_per_mwh(desk, buy, sell, fuel, doubted):
    file = desk.rows("file", dict.fromkeys(HOURS, 0.1))
    series = {"file": file, "stated": file | {"unit": "EUR/MWh"}, "levy": tariff(0.08)}
    series |= {"spot": tariff(80), "sum": {"adapter": "sum", "of": ["spot", "levy"]}}
    gas = unit("thermal", variable_cost_per_mwh=fuel)
    desk.write(grid={"buy_price": buy, "sell_price": sell}, unit=[gas], series=series)
    said = checked(desk)
    assert ("if it is per kWh" in said) == bool(doubted)
    assert doubted is None or doubted in said


@pytest.mark.parametrize(
    ("zone", "at", "note"),
    [
        ("Europe/Berlin", "16:00", "18:00 Brussels time, after the day-ahead run at 16:00"),
        ("Europe/Helsinki", "18:30", "18:00 Brussels time (19:00 at the site)"),
        ("Europe/Lisbon", "17:00", None),
    ],
)
def test_check_says_when_a_source_is_due_after_the_day_ahead_run(desk, monkeypatch, zone, at, note):
    monkeypatch.delenv("NO_TOKEN", raising=False)
    keys = {"quantity": "wind", "zone": "PT", "token": "env:NO_TOKEN", "url": "env:NO_TOKEN"}
    desk.write(
        site={"timezone": zone},
        daemon={"day_ahead_at": at},
        unit=[unit("wind", available="wind")],
        series={"wind": {"adapter": "entsoe", **keys}},
    )
    said = checked(desk)
    assert ("is not due until" in said) == bool(note)
    assert note is None or note in said
