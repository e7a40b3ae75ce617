from dataclasses import replace

import pytest
from pydantic import ValidationError

from adapters import UnavailableError
from adapters.cache import ReplyCache
from adapters.services.entsoe_zones import ZONES, is_mistyped, zone_code
from tests.adapters.services.replies import acknowledgement, market_document, recorded, time_series
from tests.adapters.support import resolver, window
from tests.loopback import Answer
from tests.shared import needs_shared


@pytest.fixture
def table(server):
    keys = {"quantity": "price", "zone": "DE-LU", "token": "my-token", "url": f"{server.url}/api"}
    return {"adapter": "entsoe", **keys}


@pytest.fixture
def read(server, table, tmp_path):
    def read(answer, span=None, **keys):
        server.play(market_document(*answer) if isinstance(answer, list) else answer)
        return resolver(tmp_path, a=table | keys).resolve("a", span or window())

    return read


def test_prices_are_asked_for_by_zone_and_utc_day(server, read):
    resolved = read([time_series(range(-3, 21))])
    assert resolved.values.tolist() == list(range(-3, 21))
    assert resolved.origin == "ENTSO-E DE-LU price, EUR/MWh"
    assert server.requests[0].query == {
        "documentType": "A44",
        "in_Domain": "10Y1001A1001A82H",
        "out_Domain": "10Y1001A1001A82H",
        "contract_MarketAgreement.type": "A01",
        "periodStart": "202601142300",
        "periodEnd": "202601152300",
        "securityToken": "my-token",
    }


def test_a_day_off_the_hour_is_asked_for_in_whole_hours(server, read):
    two_days = time_series(range(1, 49), "2026-01-14T00:00Z", hours=48)
    assert read([two_days], window(zone="Asia/Kolkata")).values[0] == 19.5
    query = server.requests[0].query
    assert (query["periodStart"], query["periodEnd"]) == ("202601141800", "202601151900")


def test_omitted_points_repeat_to_the_periods_end(read):
    assert read([time_series({1: 40, 3: 60})]).values.tolist() == [40, 40] + [60] * 22


def test_a_hole_in_a_full_curve_is_a_gap(read):
    points = {place: place for place in range(1, 25) if place != 5}
    resolved = read([time_series(points, curve="A01")])
    assert resolved.values[4] == 5
    assert "interpolated a gap at 2026-01-15 04:00 to 05:00" in resolved.warnings[0]
    with pytest.raises(UnavailableError, match="no value for 2026-01-15 01:00 to 24:00"):
        read([time_series({1: 40}, curve="A01")])


def test_of_two_auctions_the_coupled_one_is_used(read):
    other = time_series({1: 99}, minutes=15, auction=2)
    assert set(read([other, time_series({1: 40}, minutes=15, auction=1)]).values) == {40}
    with pytest.raises(UnavailableError, match="yet; it has only another auction"):
        read([other])


@pytest.mark.parametrize(("eve", "day", "price"), [("09-29", "09-30", 60), ("09-30", "10-01", 15)])
def test_unnumbered_auctions_are_told_apart_by_resolution(read, eve, day, price):
    both = [time_series({1: m}, f"2025-{eve}T22:00Z", minutes=m) for m in (15, 60)]
    assert set(read(both, window(f"2025-{day}")).values) == {price}


def test_intraday_auctions_are_left_out(read):
    assert set(read([time_series({1: 99}, contract="A07"), time_series({1: 40})]).values) == {40}


def test_a_repeated_series_counts_once_and_a_contradiction_fails(read):
    assert set(read([time_series({1: 40})] * 2).values) == {40}
    with pytest.raises(UnavailableError, match="two values for 2026-01-15 01:00 UTC, 40 and 50"):
        read([time_series({1: 40}), time_series({1: 40, 3: 50})])


def test_a_finnish_day_joins_two_auctions_of_different_resolution(read):
    hourly = time_series({1: 1, 24: 7}, "2025-09-29T22:00Z")
    quarters = time_series({1: 10, 3: 20}, "2025-09-30T22:00Z", minutes=15)
    resolved = read([hourly, quarters], window("2025-10-01", "Europe/Helsinki"), zone="FI")
    assert resolved.values.tolist() == [7, 15] + [20] * 22


@pytest.mark.parametrize(
    ("day", "start", "hours"),
    [("2026-03-29", "2026-03-28T23:00Z", 23), ("2026-10-25", "2026-10-24T22:00Z", 25)],
)
def test_days_with_a_clock_change(read, day, start, hours):
    series = time_series(range(hours * 4), start, hours, minutes=15)
    assert read([series], window(day, step_minutes=15)).values.tolist() == list(range(hours * 4))


@pytest.mark.parametrize("points", [[0] * 24, {1: 0}])
def test_a_day_of_zero_prices_is_not_published_yet(read, points):
    with pytest.raises(UnavailableError, match="nothing but zero prices"):
        read([time_series(points)])


def test_an_auction_of_zeros_fails_a_day_that_starts_in_the_auction_before(read):
    series = [time_series({1: 50}, "2026-01-13T23:00Z"), time_series({1: 0})]
    with pytest.raises(UnavailableError, match="nothing but zero prices"):
        read(series, window(zone="Europe/Helsinki"))


def test_a_few_zeros_are_valid_even_when_only_they_are_left(server, read):
    evening = replace(window(), start=window().end - 7200)
    assert read([time_series({1: 40, 23: 0})], evening).values.tolist() == [0, 0]
    assert server.requests[0].query["periodStart"] == "202601142300"


def test_load_is_the_day_ahead_forecast(server, read):
    resolved = read([time_series({1: 100, 3: 200}, minutes=15, load=True)], quantity="load")
    assert resolved.values[:2].tolist() == [150, 200]
    wanted = {"documentType": "A65", "processType": "A01", "outBiddingZone_Domain": ZONES["DE-LU"]}
    assert wanted.items() <= server.requests[0].query.items()


def test_wind_and_solar_come_from_one_request(server, table, tmp_path):
    types = {"B16": 0, "B18": 20, "B19": 300}
    server.play(market_document(*(time_series({1: mw}, production=b) for b, mw in types.items())))
    run = resolver(tmp_path, **{name: table | {"quantity": name} for name in ("wind", "solar")})
    assert set(run.resolve("wind", window()).values) == {320}
    assert set(run.resolve("solar", window()).values) == {0}
    assert [request.query["documentType"] for request in server.requests] == ["A69"]


def test_wind_needs_no_offshore_but_is_never_summed_over_a_hole(read):
    onshore = time_series({1: 300}, production="B19")
    offshore = time_series({1: 20}, production="B18")
    assert read([onshore], quantity="wind").warnings == ()
    assert "offshore wind only" in read([offshore], quantity="wind").warnings[0]
    with pytest.raises(UnavailableError, match="12:00 to 24:00"):
        read([onshore, time_series({1: 20}, hours=12, production="B18")], quantity="wind")


def test_the_replys_currency_is_shown(read):
    assert read([time_series({1: 400}, currency="PLN")]).origin.endswith("PLN/MWh")


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (acknowledgement("No matching data found for X"), "no day-ahead prices for DE-LU on"),
        (acknowledgement("No matching data found for X", 400), "2026-01-15 yet"),
        (acknowledgement("The interval is too long", 400), "400 Bad Request: The interval is"),
        (acknowledgement("Busy"), "refused the query: Busy"),
        (Answer("<html>Unauthorized", 401), "401 Unauthorized; check the key or token"),
        (Answer("<html><p>Maintenance</p></html>"), "no market document.*Maintenance"),
        (Answer("Maintenance"), "no valid XML"),
        ([], "yet$"),
        ([time_series({1: 40}, "2026-01-13T23:00Z")], "yet$"),
        ([time_series({})], "no value for"),
        ([time_series({25: 40})], "position '25' in a period of 24"),
        ([time_series({1: 4, "01": 5})], "position 1 twice"),
        ([time_series({1: "dear"})], "'dear' where a number belongs"),
        ([time_series({1: 40}, minutes=0)], "resolution 'PT0M'"),
        ([time_series({1: 40}, minutes=7)], "no whole number"),
        ([time_series({1: 40}, unit="KWH")], "unit 'KWH'"),
        ([time_series({1: 40}, load=True)], "without price.amount"),
        ([time_series({1: 4}), time_series({1: 9}, currency="PLN")], "EUR and PLN"),
    ],
)
def test_a_reply_of_no_use_fails_with_its_cause(read, answer, message):
    with pytest.raises(UnavailableError, match=message):
        read(answer)


def test_a_period_of_centuries_costs_no_more_than_a_day(read):
    endless = time_series({1: 40}, "1980-01-01T00:00Z", hours=2_000_000, minutes=1)
    assert read([endless]).values == pytest.approx([40] * 24)


def test_when_the_quota_runs_out_the_cache_serves_its_day_and_the_fallback_the_next(
    server, table, tmp_path
):
    def price(day):
        tables = {"a": table | {"fallback": "flat"}, "flat": {"adapter": "tariff", "default": 90}}
        return resolver(tmp_path, cache=ReplyCache(tmp_path / "c"), **tables).resolve("a", day)

    server.play(market_document(time_series({1: 40})), Answer(status=429))
    assert not price(replace(window(), start=window().end - 3600)).degraded
    again, next_day = price(window()), price(window("2026-01-16"))
    assert (set(again.values), again.origin[:14]) == ({40}, "cached ENTSO-E")
    assert (set(next_day.values), next_day.source) == ({90}, "flat")
    assert "429 Too Many Requests; used the fallback 'flat'" in next_day.warnings[0]
    assert len(server.requests) == 1 + 3 + 3


def test_zones_by_name_or_code(table, tmp_path):
    assert zone_code("de_lu") == zone_code("10Y1001A1001A82H") == "10Y1001A1001A82H"
    assert zone_code("DK-2") == "10YDK-2--------M"
    assert not any(map(is_mistyped, ZONES.values()))
    with pytest.raises(ValidationError, match="try DE-LU"):
        resolver(tmp_path, a=table | {"zone": "DE"})


def test_a_mistyped_code_is_not_taken_for_late_data(read):
    with pytest.raises(UnavailableError, match="wrong checksum; check zone"):
        read(acknowledgement("No matching data found"), zone="10Y1001A1001A28H")


@needs_shared
@pytest.mark.parametrize(
    ("name", "quantity", "day", "expected"),
    [
        ("a44_be_hourly", "price", "2024-10-08", {0: 64.98, 16: 47.05}),
        ("a65_nl_load_forecast_15min", "load", "2024-09-02", {0: 11120.58, 48: 8583.39}),
        ("a69_nl_wind_solar_omitted_points", "wind", "2024-09-02", {48: 334}),
        ("a69_nl_wind_solar_omitted_points", "solar", "2024-09-02", {95: 0}),
    ],
)
def test_recorded_replies(read, name, quantity, day, expected):
    resolved = read(recorded(f"entsoe_{name}.xml"), window(day, step_minutes=15), quantity=quantity)
    assert {step: resolved.values[step] for step in expected} == expected
    assert resolved.warnings == ()


@needs_shared
def test_the_recorded_acknowledgement(read):
    with pytest.raises(UnavailableError, match="No matching data"):
        read(recorded("entsoe_acknowledgement_no_data.xml"))


def test_calabria_is_a_zone():
    assert zone_code("IT-CALA") == "10Y1001C--00096J"


@pytest.mark.parametrize(
    ("day", "start", "hours"),
    [
        ("2026-01-15", "2026-01-14T23:00Z", 24),
        ("2026-03-29", "2026-03-28T23:00Z", 23),
        ("2026-10-25", "2026-10-24T22:00Z", 25),
    ],
)
def test_lisbons_last_hour_is_filled_from_the_same_hour_a_day_before(
    server, read, day, start, hours
):
    prices = list(range(1, 4 * hours + 1))
    resolved = read([time_series(prices, start, hours, 15)], window(day, "Europe/Lisbon", 15))
    assert resolved.values.tolist() == prices[4:] + prices[:4]
    assert "from 23:00 belongs to ENTSO-E's next market day" in resolved.warnings[0]
    assert server.requests[0].query["periodStart"] == "".join(filter(str.isdigit, start))


def test_only_an_unpublished_tail_is_filled(read):
    lisbon, today = window(zone="Europe/Lisbon"), time_series({1: 30, 2: 40})
    published = read([today, time_series({1: 70}, "2026-01-15T23:00Z")], lisbon)
    assert (published.values[-1], published.warnings) == (70, ())
    assert read([today, time_series({1: 0}, "2026-01-15T23:00Z")], lisbon).values[-1] == 30
    assert read([today], replace(lisbon, end=lisbon.end - 3600)).warnings == ()
    with pytest.raises(UnavailableError, match="no value for 2026-01-15 19:00 to 23:00"):
        read([time_series({1: 30}, hours=20)], lisbon)
    with pytest.raises(UnavailableError, match="no value for 2026-01-15 18:00 to 24:00"):
        read([today], window(zone="America/New_York"))


def test_a_placeholder_is_a_gap_but_a_price_spike_is_real(read):
    offshore = time_series({1: 20000}, production="B18")
    resolved = read(
        [offshore, time_series({1: 300, 5: -9999, 6: 300}, production="B19")], quantity="wind"
    )
    assert set(resolved.values) == {20300}
    assert "-9999 at 2026-01-15 04:00 looks like a placeholder" in resolved.warnings[0]
    assert read([time_series({1: 40, 5: 999.99, 6: 40})]).values[4] == 999.99


def test_a_late_wind_forecast_says_when_it_is_due(read):
    with pytest.raises(UnavailableError, match="due by 18:00 Brussels time on 2026-01-14"):
        read(acknowledgement("No matching data found"), quantity="wind")
