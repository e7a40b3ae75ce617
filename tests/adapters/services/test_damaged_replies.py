import json
import random
import re

import pytest

from adapters import UnavailableError, http
from tests.adapters.services.replies import market_document, time_series
from tests.adapters.support import resolver, window

EDGES = window().edges.tolist()
WIND = "wind_speed_80m"
REPLIES = {
    "entsoe": (
        {"quantity": "price", "zone": "BE", "token": "my-token"},
        market_document(time_series({1: 4, 9: 5}, auction=1), time_series({1: 7}, auction=2)).body,
    ),
    "open-meteo": (
        {"latitude": 1, "longitude": 1, "variable": WIND},
        json.dumps(
            {
                "latitude": 1,
                "longitude": 1,
                "utc_offset_seconds": 0,
                "hourly_units": {WIND: "km/h"},
                "hourly": {"time": EDGES, WIND: [9] * 25},
            }
        ),
    ),
    "http-json": (
        {"times": "rows[*].t", "values": "rows[*].v", "unit_from": "unit"},
        json.dumps({"unit": "kWh", "rows": [{"t": time, "v": 1} for time in EDGES[::6]]}),
    ),
}
JUNK = [
    *("", "null", "true", "[]", "{}", '"x"', "[[1]]", "0", "-1", "1e308", "NaN", "9" * 400),
    *("9999999999", '"0001-01-01"', '"\\ud800"', "9999-12-31T23:00Z", "PT1M", "\x1b"),
]


@pytest.mark.parametrize("adapter", REPLIES)
def test_a_damaged_reply_gives_values_or_a_clean_service_failure(monkeypatch, tmp_path, adapter):
    keys, good = REPLIES[adapter]
    places = list(re.finditer(r'(?<=>)[^<>]+(?=<)|"[^"]*"|\d+', good))
    places += re.finditer(r"\[[^\[\]]*\]|\{[^{}]*\}", good)
    chance, outcomes = random.Random(1), set()
    for _ in range(400):
        place = chance.choice(places)
        body = (good[: place.start()] + chance.choice(JUNK) + good[place.end() :]).encode()
        monkeypatch.setattr(
            http, "get", lambda request, body=body, **_: http.Reply(request, 200, {}, body)
        )
        run = resolver(tmp_path, a={"adapter": adapter, "url": "http://127.0.0.1", **keys})
        try:
            outcomes.add(len(run.resolve("a", window()).values))
        except UnavailableError as error:
            outcomes.add("failed")
            assert "report it" not in str(error), body
            assert str(error).isprintable()
    assert outcomes == {24, "failed"}
