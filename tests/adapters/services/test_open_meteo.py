import json
from dataclasses import replace

import pytest
from pydantic import ValidationError

from adapters import UnavailableError
from adapters.cache import ReplyCache
from tests.adapters.services.replies import epoch, open_meteo, recorded
from tests.adapters.support import resolver, window
from tests.loopback import Answer
from tests.shared import needs_shared

PLACE = {"adapter": "open-meteo", "latitude": 52.52, "longitude": 13.42}
TILTED, WIND, AIR = "global_tilted_irradiance", "wind_speed_120m", "temperature_2m"


def hour(instant):
    return (instant - window().start) / 3600


@pytest.fixture
def read(server, tmp_path):
    def read(step, variable, span=None, **keys):
        server.play(step)
        table = PLACE | {"variable": variable, "url": server.url} | keys
        return resolver(tmp_path, a=table).resolve("a", span or window())

    return read


def test_the_query_leaves_no_doubt_about_time_or_unit(server, read):
    resolved = read(open_meteo(hour, "m/s"), WIND, api_key="my-key", longitude=-10)
    assert server.requests[0].query == {
        "latitude": "52.52",
        "longitude": "-10",
        "hourly": WIND,
        "timezone": "GMT",
        "timeformat": "unixtime",
        "wind_speed_unit": "ms",
        "start_date": "2026-01-14",
        "end_date": "2026-01-16",
        "apikey": "my-key",
    }
    assert resolved.origin == "Open-Meteo.com wind_speed_120m"
    assert "grid cell 52.5, 13.4" in resolved.detected


@pytest.mark.parametrize("variable", [WIND, "shortwave_radiation_instant"])
def test_instants_become_step_means(read, variable):
    step = open_meteo(hour, "m/s")
    assert read(step, variable).values.tolist() == [h + 0.5 for h in range(24)]
    quarters = read(step, variable, window(step_minutes=15)).values
    assert quarters[:4].tolist() == [0.125, 0.375, 0.625, 0.875]


@pytest.mark.parametrize("variable", ["shortwave_radiation", f"{TILTED}_previous_day1"])
@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin", "Pacific/Auckland", "America/Lima"])
def test_irradiance_is_the_mean_of_the_hour_before_its_label(read, variable, zone):
    day = window(zone=zone)
    step = open_meteo(lambda instant: (instant - day.start) / 3600, "W/m²")
    assert read(step, variable, day).values.tolist() == list(range(1, 25))


def test_quarter_hours_and_sums_per_hour(server, read):
    resolved = read(open_meteo(lambda _: 0.5, "mm"), "rain", interval_minutes=15)
    assert server.requests[0].query["minutely_15"] == "rain"
    assert set(resolved.values) == {2}


def test_river_discharge_holds_for_each_utc_day(read):
    step = open_meteo(lambda instant: 80 if instant < epoch("2026-01-15T00:00Z") else 50, "m³/s")
    assert read(step, "river_discharge").values.tolist() == [80] + [50] * 23


@pytest.mark.parametrize(
    ("variable", "unit", "given", "expected"),
    [
        (WIND, "km/h", 36, 10),
        (WIND, "mp/h", 10, 4.4704),
        (WIND, "kn", 10, 5.14444),
        (AIR, "°F", 50, 10),
        (AIR, "°C", -5, -5),
        ("surface_pressure", "hPa", 990, 990),
    ],
)
def test_the_replys_own_unit_is_trusted(read, variable, unit, given, expected):
    values = read(open_meteo(lambda _: given, unit), variable).values
    assert values == pytest.approx([expected] * 24, rel=1e-5)


def test_labels_keep_the_replys_one_offset_across_a_clock_change(read):
    labels = [f"2026-03-{day}T{h:02}:00" for day in (29, 30) for h in range(24)]
    reply = {"utc_offset_seconds": 3600, "hourly": {"time": labels, AIR: list(range(48))}}
    values = read(Answer(reply), AIR, window("2026-03-29")).values
    assert values.tolist() == [h + 0.5 for h in range(23)]


@pytest.mark.parametrize(
    ("keys", "sent"),
    [
        ({"azimuth": 180}, "0"),
        ({"azimuth": 90}, "-90"),
        ({"azimuth": 270}, "90"),
        ({}, "0"),
        ({"latitude": -33}, "-180"),
    ],
)
def test_compass_degrees_are_turned_to_open_meteos(server, read, keys, sent):
    assert read(open_meteo(hour, "W/m²"), TILTED, tilt=35, **keys).warnings == ()
    assert (server.requests[0].query["tilt"], server.requests[0].query["azimuth"]) == ("35", sent)


@pytest.mark.parametrize(
    ("variable", "keys", "warning"),
    [
        (TILTED, {}, "lie flat"),
        (TILTED, {"tilt": 30, "azimuth": 0}, "faces north"),
        ("shortwave_radiation", {"tilt": 30}, "act only on"),
    ],
)
def test_a_doubtful_plane_is_warned_of(read, variable, keys, warning):
    assert warning in read(open_meteo(hour, "W/m²"), variable, **keys).warnings[0]


def test_one_null_is_bridged_with_a_warning_and_more_fail(read):
    def without(*hours):
        return open_meteo(lambda instant: None if hour(instant) in hours else hour(instant), "°C")

    resolved = read(without(5), AIR)
    assert resolved.values[4:6].tolist() == [4.5, 5.5]
    assert "interpolated missing readings, first after 2026-01-15 04:00" in resolved.warnings[0]
    with pytest.raises(UnavailableError, match="no value for 2026-01-15 04:00 to 07:00"):
        read(without(5, 6), AIR)


def test_of_several_places_the_nearest_is_used(read):
    times = window().edges.tolist()
    places = [
        {"latitude": north, "longitude": 13, "hourly": {"time": times, AIR: [north] * 25}}
        for north in (48, 52, 55)
    ]
    assert set(read(Answer(places), AIR).values) == {52}


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (Answer({"error": True, "reason": "Cannot initialize"}, 400), "400 Bad Request: Cannot"),
        (Answer({"error": True, "reason": "Overloaded"}), "refused the query: Overloaded"),
        (Answer([1], 502), "502 Bad Gateway"),
        (Answer('{"hourly":{"time":[Unexpected error while streaming'), "no valid JSON"),
        (Answer('{"latitude":nan}'), "no valid JSON"),
        (Answer([]), "no forecast"),
        (Answer({"hourly": {"time": []}}), "sent no wind_speed_120m"),
        (Answer({"hourly": {"time": [], WIND: []}}), "no values"),
        (Answer({"hourly": {"time": [1], WIND: None}}), "do not pair up"),
        (Answer({"utc_offset_seconds": 1e9, "hourly": {"time": [1], WIND: [1]}}), "no offset"),
        (open_meteo(lambda _: None, "m/s"), "no value for 2026-01-15 00:00 to 24:00"),
        (open_meteo(hour, "furlongs"), "unknown unit: furlongs"),
        (open_meteo(hour, "kW"), "unknown unit: kW"),
        (open_meteo(hour, ""), "unknown unit"),
    ],
)
def test_a_reply_of_no_use_fails_with_its_cause(read, step, message):
    with pytest.raises(UnavailableError, match=message):
        read(step, WIND)


@pytest.mark.parametrize(
    "keys", [{"latitude": 91}, {"variable": "a,b"}, {"tilt": 91}, {"azimuth": -90}]
)
def test_impossible_settings_are_refused(tmp_path, keys):
    with pytest.raises(ValidationError, match=next(iter(keys))):
        resolver(tmp_path, a=PLACE | {"variable": TILTED} | keys)


@pytest.mark.parametrize(
    ("keys", "endpoint"),
    [
        ({"variable": AIR}, "https://api.open-meteo.com/v1/forecast"),
        ({"variable": AIR, "api_key": "k"}, "https://customer-api.open-meteo.com/v1/forecast"),
        ({"variable": "river_discharge"}, "https://flood-api.open-meteo.com/v1/flood"),
    ],
)
def test_the_default_endpoint_fits_the_variable_and_the_plan(tmp_path, keys, endpoint):
    assert resolver(tmp_path, a=PLACE | keys).adapters["a"].endpoint == endpoint


@needs_shared
@pytest.mark.parametrize(
    ("name", "variable", "day", "step", "expected"),
    [
        ("hourly_gmt_hubwind_tilted", TILTED, "2025-11-26", 12, 75.6),
        ("historical_forecast", "shortwave_radiation", "2023-01-01", 12, 111.0),
        ("hourly_berlin_time_kmh", "shortwave_radiation", "2026-03-02", 11, 487.2),
    ],
)
def test_recorded_irradiance(read, name, variable, day, step, expected):
    assert read(recorded(f"openmeteo_{name}.json"), variable, window(day)).values[step] == expected


@needs_shared
@pytest.mark.parametrize(
    ("name", "variable", "instant", "factor", "zero"),
    [
        ("hourly_gmt_hubwind_tilted", WIND, "2025-11-26T12:00Z", 1 / 3.6, 0),
        ("hourly_berlin_time_kmh", "wind_speed_10m", "2026-03-02T11:00Z", 1 / 3.6, 0),
        ("minutely15_instant", AIR, "2025-02-24T11:00Z", 1, 0),
        ("toronto_across_dst_imperial", AIR, "2026-03-09T17:00Z", 5 / 9, 32),
        ("toronto_across_dst_imperial", "wind_speed_10m", "2026-03-09T17:00Z", 0.44704, 0),
    ],
)
def test_recorded_readings_labelled_noon(read, name, variable, instant, factor, zero):
    answer = recorded(f"openmeteo_{name}.json")
    document = json.loads(answer.body)
    block, step_s = (
        (document["hourly"], 3600) if "hourly" in document else (document["minutely_15"], 900)
    )
    row = block["time"].index(f"{instant[:11]}12:00")
    start = epoch(instant)
    step = replace(window(instant[:10], "UTC"), start=start, end=start + step_s, step_s=step_s)
    expected = (sum(block[variable][row : row + 2]) / 2 - zero) * factor
    assert read(answer, variable, step).values == pytest.approx([expected])


@pytest.mark.parametrize(
    ("variable", "first"),
    [
        ("runoff", 1),
        ("shortwave_radiation_clear_sky", 1),
        ("snowfall_water_equivalent", 1),
        ("et0_fao_evapotranspiration", 1),
        ("temperature_2m_max", 1),
        ("rain_probability", 1),
        ("precipitation_member07", 1),
        ("shortwave_radiation_clear_sky_instant", 0.5),
        ("snowfall_height", 0.5),
        ("snow_depth", 0.5),
    ],
)
def test_each_variable_is_of_the_preceding_hour_or_an_instant(read, variable, first):
    assert read(open_meteo(hour, "mm"), variable).values[0] == first


@pytest.mark.parametrize(
    ("interval", "step", "expected"),
    [(60, 60, [0, 0]), (60, 30, [355, 5, 5, 355]), (15, 60, [0, 0])],
)
def test_directions_turn_the_short_way_round(read, interval, step, expected):
    veering = open_meteo(lambda instant: 10 if hour(instant) * 60 / interval % 2 else 350, "°")
    span = window(step_minutes=step)
    values = read(veering, "wind_direction_120m", span, interval_minutes=interval).values
    assert values[: len(expected)].tolist() == expected


def test_the_grid_cell_can_be_chosen(server, read):
    read(open_meteo(hour, "m/s"), WIND, cell_selection="sea")
    assert server.requests[0].query["cell_selection"] == "sea"


@pytest.mark.parametrize(
    ("reason", "tries"), [("Daily API request limit exceeded", 1), ("Too many concurrent", 3)]
)
def test_a_spent_quota_is_not_retried(server, read, reason, tries):
    with pytest.raises(UnavailableError, match=reason):
        read(Answer({"error": True, "reason": reason}, 429), WIND)
    assert len(server.requests) == tries


def test_a_placeholder_is_found_before_the_unit_is_converted(read):
    resolved = read(open_meteo(lambda instant: -999 if hour(instant) == 5 else 36, "km/h"), WIND)
    assert resolved.values == pytest.approx([10] * 24)
    assert "-999 at 2026-01-15 05:00 looks like a placeholder" in resolved.warnings[0]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "UTC", "America/Lima", "Asia/Kolkata"])
def test_yesterdays_reply_serves_today_as_a_fresh_one_would(server, tmp_path, zone):
    def speeds(day, cache):
        span, table = window(day, zone, 15), PLACE | {"variable": WIND, "url": server.url}
        return resolver(tmp_path, span.start, cache, a=table).resolve("a", span)

    cache = ReplyCache(tmp_path / "cache")
    server.play(open_meteo(hour, "m/s"))
    speeds("2026-01-15", cache)
    fresh = speeds("2026-01-16", None)
    server.play(Answer(status=503))
    kept = speeds("2026-01-16", cache)
    assert kept.degraded
    assert kept.values == pytest.approx(fresh.values)
    with pytest.raises(UnavailableError, match="503"):
        speeds("2026-01-18", cache)
