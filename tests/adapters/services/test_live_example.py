import tomllib

import pytest

from tests.adapters.services.replies import market_document, open_meteo, time_series
from tests.adapters.support import resolver, window
from tests.loopback import refusing_url
from tests.shared import ROOT

FOLDER = ROOT / "config" / "examples" / "live"
NEEDED = ("load", "wind", "pv", "buy", "sell")
WEATHER = {
    "wind_speed_120m": open_meteo(lambda _: 14, "m/s"),
    "global_tilted_irradiance": open_meteo(lambda _: 800, "W/m²"),
    "temperature_2m": open_meteo(lambda _: 0, "°C"),
}


def series_with_services_at(url, day):
    tables = tomllib.loads((FOLDER / "opsd.toml").read_text(encoding="utf-8"))["series"]
    for table in tables.values():
        if table["adapter"] in ("entsoe", "open-meteo"):
            table["url"] = url
    run = resolver(FOLDER, **tables)
    return {name: run.resolve(name, day) for name in NEEDED}


def test_weather_becomes_power_and_one_request_gives_both_prices(server, monkeypatch):
    def answer(request):
        if "hourly" in request.query:
            return WEATHER[request.query["hourly"]](request)
        return market_document(time_series({1: 70}, minutes=15))

    monkeypatch.setenv("ENTSOE_TOKEN", "my-token")
    server.play(answer)
    series = series_with_services_at(server.url, window())
    for name, expected in {"wind": 42, "pv": 25 * 0.8 * 0.9, "buy": 90, "sell": 70}.items():
        assert series[name].values == pytest.approx([expected] * 24)
        assert not series[name].degraded
    assert len(server.requests) == 4


@pytest.mark.parametrize(("day", "steps"), [("2026-01-15", 24), ("2026-10-25", 25)])
def test_with_no_network_and_no_token_the_synthetic_day_serves(monkeypatch, day, steps):
    monkeypatch.delenv("ENTSOE_TOKEN", raising=False)
    with refusing_url() as url:
        series = series_with_services_at(url, window(day))
    for name in NEEDED[1:]:
        assert (series[name].source, len(series[name].values)) == (f"synthetic_{name}", steps)
    assert series["buy"].values - series["sell"].values == pytest.approx([20] * steps)
