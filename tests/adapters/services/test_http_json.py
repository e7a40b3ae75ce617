import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from adapters import BadDataError, UnavailableError
from adapters.http import Reply, Request
from adapters.services import timeline
from tests.adapters.services.pages import documented_series, page
from tests.adapters.services.replies import epoch, recorded, utc_text
from tests.adapters.support import resolver, window
from tests.loopback import Answer
from tests.shared import needs_shared

TABLE = {"adapter": "http-json", "times": "t", "values": "v"}
ROWS = {"times": "rows[*].t", "values": "rows[*].v"}
HOURS = window().edges[:-1].tolist()
RISING = list(range(24))


def part(start, steps, minutes=60):
    day = window(start[:10], "UTC", minutes)
    return replace(day, start=epoch(start), end=epoch(start) + steps * day.step_s)


@pytest.fixture
def read(server, tmp_path):
    def read(document, span=None, **keys):
        server.play(Answer(document))
        table = TABLE | {"url": server.url} | keys
        return resolver(tmp_path, a=table).resolve("a", span or window())

    return read


@pytest.fixture
def recipe(server, tmp_path, monkeypatch):
    """Reads a series of the docs as it is printed, but from the loopback server."""
    monkeypatch.setenv("SOLCAST_SITE", "ab12-cd34")
    monkeypatch.setenv("SOLCAST_KEY", "my-key")

    def recipe(name, answer, span):
        server.play(answer)
        table = documented_series("services.md")[name]
        table["url"] = re.sub(r"^https://[^/]+", server.url, table["url"])
        return resolver(tmp_path, a=table).resolve("a", span).values

    return recipe


@pytest.mark.parametrize(
    ("write", "keys"),
    [
        (int, {}),
        (str, {}),
        (lambda t: t * 1000, {}),
        (utc_text, {"timezone": "Asia/Tokyo"}),
        (lambda t: utc_text(t, "%Y-%m-%dT%H:%M:%S.0000000Z"), {}),
        (lambda t: utc_text(t + 19800, "%Y-%m-%dT%H:%M+05:30"), {}),
        (lambda t: utc_text(t + 3600, "%Y-%m-%d %H:%M"), {}),
        (lambda t: utc_text(t + 36000, "%Y-%m-%d %H:%M"), {"timezone": "+10:00"}),
        (lambda t: utc_text(t + 3600, "%Y-%m-%dT%H"), {"timezone": "UTC", "stamp": "end"}),
    ],
)
def test_forms_of_time(read, write, keys):
    assert read({"t": list(map(write, HOURS)), "v": RISING}, **keys).values.tolist() == RISING


@pytest.mark.parametrize("order", [1, -1])
def test_the_repeated_hour_is_read_in_order(read, order):
    times = [f"2026-10-25T{hour:02}:00" for hour in [0, 1, 2, *range(2, 24)]]
    document = {"t": times[::order], "v": list(range(25))[::order]}
    assert read(document, window("2026-10-25")).values.tolist() == list(range(25))


@pytest.mark.parametrize("has_empty_row", [False, True])
def test_the_skipped_hour_may_be_absent_or_empty(read, has_empty_row):
    rows = [{"t": f"2026-03-29T{hour:02}:00", "v": hour} for hour in range(24) if hour != 2]
    if has_empty_row:
        rows.insert(2, {"t": "2026-03-29T02:00", "v": None})
    values = read({"rows": rows}, window("2026-03-29"), **ROWS).values
    assert values.tolist() == [0, 1, *range(3, 24)]


def test_end_stamped_means_cover_the_time_before(read):
    document = {"t": ["2026-01-15T10:00Z", "2026-01-15T10:30Z"], "v": [1, 3]}
    values = read(document, part("2026-01-15T09:30Z", 4, 15), stamp="end").values
    assert values.tolist() == [1, 1, 3, 3]


def test_instants_are_joined_by_lines(read):
    document = {"t": window().edges.tolist(), "v": list(range(25))}
    assert read(document, stamp="instant").values.tolist() == [h + 0.5 for h in RISING]


def test_a_reply_may_change_its_resolution(read):
    times = HOURS[:12] + list(range(HOURS[12], window().end, 900))
    resolved = read({"t": times, "v": [250] * 60}, unit="kWh")
    assert (resolved.values.tolist(), resolved.warnings) == ([0.25] * 12 + [1] * 12, ())


def test_a_skipped_row_is_a_gap_and_not_a_longer_row(read):
    with pytest.raises(UnavailableError, match="no value for 2026-01-15 05:00 to 08:00"):
        read({"t": HOURS[:5] + HOURS[8:], "v": [1] * 21})


@pytest.mark.parametrize("days", [(23, 24, 25, 26), (23, 24, 25), (25, 26, 27)])
def test_daily_rows_span_a_long_day(read, days):
    document = {"t": [f"2026-10-{day}" for day in days], "v": [50] * len(days)}
    resolved = read(document, window("2026-10-25"), unit="MWh")
    assert (resolved.values.tolist(), resolved.warnings) == ([2] * 25, ())


def test_a_null_keeps_its_row_and_a_zero_stays(read):
    rows = [{"t": time, "v": "1.0"} for time in HOURS]
    rows[1]["v"], rows[2]["v"] = 0, None
    resolved = read({"rows": rows}, **ROWS)
    assert resolved.values[:4].tolist() == [1, 0, 0.5, 1]
    assert "interpolated a gap" in resolved.warnings[0]


def test_rows_that_lack_the_value_are_read_as_the_message_says(read):
    rows = [{"t": time, "v": 1} if time != HOURS[3] else {"t": time} for time in HOURS]
    with pytest.raises(UnavailableError, match=r"24 times but 23 values.*map\("):
        read({"rows": rows}, **ROWS)
    assert set(read({"rows": rows}, **ROWS | {"values": "map(&v, rows)"}).values) == {1}


def test_a_single_row_needs_its_length(read):
    with pytest.raises(UnavailableError, match="set interval_minutes"):
        read({"t": HOURS[:1], "v": [7]})
    assert set(read({"t": HOURS[:1], "v": [7]}, interval_minutes=1440).values) == {7}


def test_the_unit_may_come_from_the_reply(read):
    document = {"t": HOURS, "v": [0.25] * 24, "unit": "EUR/kWh"}
    assert set(read(document, unit_from="unit").values) == {250}
    with pytest.raises(UnavailableError, match="no known unit at 'unit': beans"):
        read(document | {"unit": "beans"}, unit_from="unit")


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"error": "quota"}, "no list of times at 't'; its reply is: .*quota"),
        ({"t": HOURS, "v": None}, "no list of values"),
        ({"t": [], "v": []}, "no list of times"),
        ({"t": HOURS, "v": [None] * 24}, "no value for 2026-01-15 00:00 to 24:00"),
        ({"t": RISING, "v": RISING}, "'0' where a time belongs"),
        ({"t": HOURS, "v": [True] * 24}, "'True' where a number belongs"),
        ({"t": HOURS, "v": [10**400] * 24}, "where a number belongs"),
        ({"t": HOURS[:1] * 2, "v": [1, 2]}, "two values for 1768431600, 1 and 2"),
        ("<html>", "no valid JSON"),
    ],
)
def test_a_reply_of_no_use_fails_with_its_cause(read, document, message):
    with pytest.raises(UnavailableError, match=message):
        read(document)


def test_a_wrong_function_is_the_settings_fault_and_a_wrong_type_the_replys(read):
    with pytest.raises(BadDataError, match="calls a function"):
        read({"t": HOURS}, times="nonesuch(t)")
    with pytest.raises(UnavailableError, match="no list of times"):
        read({"t": 5}, times="keys(t)")


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.datetimes().map(str)
)
def test_any_item_is_a_time_or_a_clean_failure(item):
    reply = Reply(Request("http://127.0.0.1"), 200, {}, b"")
    try:
        assert 0 < timeline.read_instant(item, window().zone, reply) < 2**40
    except UnavailableError as error:
        assert str(error).isprintable()


def test_series_with_the_same_request_share_its_reply_or_its_failure(server, tmp_path):
    table = TABLE | {"url": server.url}
    server.play(Answer({"t": HOURS, "v": RISING, "w": [5] * 24}), Answer(status=404))
    run = resolver(tmp_path, a=table, b=table | {"values": "w"})
    assert [run.resolve(name, window()).values[1] for name in "ab"] == [1, 5]
    run = resolver(tmp_path, a=table, b=table | {"values": "w"})
    for name in "ab":
        with pytest.raises(UnavailableError, match=f"^series '{name}': 127.0.0.1 answered 404"):
            run.resolve(name, window())
    assert len(server.requests) == 2


def test_placeholders_are_filled_as_the_docs_say(server, read):
    documented = dict(re.findall(r"^\| `(\{.+\})` \| `(.+)` \|$", page("services.md"), re.M))
    query = "&".join(f"p{index}={placeholder}" for index, placeholder in enumerate(documented))
    read({"t": HOURS, "v": RISING}, url=f"{server.url}/?{query}")
    assert len(documented) == 7
    assert list(server.requests[0].query.values()) == list(documented.values())


def test_secrets_are_filled_into_the_url_and_headers(server, read, monkeypatch):
    monkeypatch.setenv("KEY", "a&b={date}")
    headers = {"A": "env:KEY", "B": "Token env:KEY", "C": "key={env:KEY};", "D": "plain text"}
    read({"t": HOURS, "v": RISING}, url=server.url + "/?k={env:KEY}", headers=headers)
    (request,) = server.requests
    assert request.query == {"k": "a&b={date}"}
    sent = [request.headers[name] for name in headers]
    assert sent == ["a&b={date}", "Token a&b={date}", "key=a&b={date};", "plain text"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"url": "127.0.0.1/prices"}, "starts with https://"),
        ({"url": "http://127.0.0.1/{day}"}, "may hold only"),
        ({"url": "http://127.0.0.1/{start:unix}"}, "not s, ms or a pattern"),
        ({"times": "data[*"}, "is not JMESPath"),
        ({"values": ""}, "is not JMESPath"),
        ({"timezone": "Mars/Olympus"}, "is no zone"),
        ({"timezone": "+25:00"}, "is no zone"),
        ({"unit": "beans"}, "is not known"),
        ({"unit": "kW", "unit_from": "unit"}, "keep one"),
        ({"timeout_s": 0}, "timeout_s"),
    ],
)
def test_wrong_settings_are_refused(tmp_path, keys, message):
    with pytest.raises(ValidationError, match=message):
        resolver(tmp_path, a=TABLE | {"url": "http://127.0.0.1"} | keys)


def test_the_energy_charts_recipe(server, recipe):
    quarters = list(range(window().start, window().end + 1, 900))
    reply = {"unix_seconds": quarters, "price": [-10, 0, 10, 40] * 24 + [None], "unit": "EUR / MWh"}
    assert set(recipe("energy_charts", Answer(reply), window())) == {10}
    assert server.requests[0].target == "/price?bzn=DE-LU&start=1768431600&end=1768518000"


def test_the_awattar_recipe(server, recipe):
    data = [{"start_timestamp": t * 1000, "marketprice": -5, "unit": "Eur/MWh"} for t in HOURS]
    assert set(recipe("awattar", Answer({"data": data}), window())) == {-5}
    assert server.requests[0].query == {"start": "1768431600000", "end": "1768518000000"}


def test_the_solcast_recipe(server, recipe):
    forecasts = [
        {"period_end": f"2026-01-15T{end}:00.0000000Z", "pv_estimate": kw, "period": "PT30M"}
        for end, kw in (("10:00", 1000), ("10:30", 3000))
    ]
    values = recipe("solcast", Answer({"forecasts": forecasts}), part("2026-01-15T09:30Z", 2, 30))
    assert values.tolist() == [1, 3]
    assert server.requests[0].path == "/rooftop_sites/ab12-cd34/forecasts"
    assert server.requests[0].headers["Authorization"] == "Bearer my-key"


@needs_shared
@pytest.mark.parametrize(
    ("name", "file", "start", "expected"),
    [
        ("energy_charts", "energycharts_price_hourly", "2024-12-09T23:00Z", 92.85),
        ("energy_charts", "energycharts_price_hourly", "2024-12-11T16:00Z", 445.08),
        ("awattar", "awattar_de_marketdata", "2025-08-02T05:00Z", 84.7),
        ("awattar", "awattar_de_marketdata", "2025-08-02T21:00Z", 95),
        ("solcast", "solcast_rooftop_forecasts_30min", "2024-12-27T08:00Z", 0.0111e-3),
        ("solcast", "solcast_rooftop_forecasts_30min", "2024-12-28T11:30Z", 0.18e-3),
    ],
)
def test_the_recipes_on_recorded_replies(recipe, name, file, start, expected):
    assert recipe(name, recorded(f"{file}.json"), part(start, 1, 30)) == pytest.approx([expected])
