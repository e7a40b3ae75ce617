import json
import logging
import subprocess
import sys
import traceback
from base64 import b64encode
from urllib.parse import quote

import pytest
from pydantic import ValidationError

from adapters import AdapterError, BadDataError, UnavailableError
from adapters.cache import ReplyCache
from adapters.secrets import conceal, reveal
from tests.adapters.services.replies import acknowledgement, market_document, time_series
from tests.adapters.support import resolver, window
from tests.loopback import Answer, Raw
from tests.shared import ROOT

SECRET = "Qx7Lm2Rv8Kd4Wz9T"
JSON = {"adapter": "http-json", "times": "t", "values": "v"}
ENTSOE = {"adapter": "entsoe", "quantity": "price", "zone": "BE"}
METEO = {"adapter": "open-meteo", "latitude": 1, "longitude": 1, "variable": "temperature_2m"}
PLACES = {
    "token": lambda url: ENTSOE | {"url": url, "token": SECRET},
    "token by reference": lambda url: ENTSOE | {"url": url, "token": "env:KEY"},
    "api key": lambda url: METEO | {"url": url, "api_key": SECRET},
    "endpoint": lambda url: METEO | {"url": f"{url}/{SECRET}/v1"},
    "path": lambda url: JSON | {"url": f"{url}/{SECRET}/{{date}}"},
    "query": lambda url: JSON | {"url": f"{url}/?key={SECRET}"},
    "login": lambda url: JSON | {"url": url.replace("//", f"//me:{SECRET}@")},
    "login by reference": lambda url: JSON | {"url": url.replace("//", "//me:{env:KEY}@")},
    "placeholder": lambda url: JSON | {"url": url + "/?key={env:KEY}"},
    "whole url": lambda url: JSON | {"url": "env:WHOLE_URL"},
    "header": lambda url: JSON | {"url": url, "headers": {"X-Key": SECRET}},
    "bearer": lambda url: JSON | {"url": url, "headers": {"Authorization": "Bearer env:KEY"}},
}


def echo(request):
    return f"{request.target[-70:]} {request.headers['Authorization']} {SECRET}"


ECHOES = [
    lambda request: Answer(echo(request), 400),
    lambda request: Answer({"error": True, "reason": echo(request)}),
    lambda request: Answer({"t": [SECRET], "v": [1]}),
    lambda request: acknowledgement(SECRET),
    lambda request: Raw(f"HTTP/1.1 500 {SECRET}\r\n{SECRET}\r\n\r\n".encode()),
    lambda request: Raw(f"{SECRET}\r\n".encode()),
]


def test_every_kind_of_reference_is_read_and_trimmed(tmp_path, monkeypatch):
    (tmp_path / "key").write_text("\ufefffrom-file\r\n", encoding="utf-8")
    monkeypatch.setenv("KEY", "from-env\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert reveal("env:KEY", tmp_path) == "from-env"
    assert reveal("file:key", tmp_path) == "from-file"
    assert reveal(f"file:{tmp_path / 'key'}", tmp_path / "elsewhere") == "from-file"
    assert reveal("credential:key", tmp_path / "elsewhere") == "from-file"
    assert reveal("user:literal", tmp_path) == "user:literal"


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("env:ABSENT", "ABSENT is not set"),
        ("env:BLANK", "BLANK is empty"),
        ("file:absent", "absent cannot be read: No such file"),
        ("file:.", "cannot be read"),
        ("credential:key", "LoadCredential=key:"),
        ("", "is empty"),
    ],
)
def test_a_missing_secret_says_where_it_was_sought(tmp_path, monkeypatch, reference, message):
    monkeypatch.setenv("BLANK", " ")
    monkeypatch.delenv("CREDENTIALS_DIRECTORY", raising=False)
    with pytest.raises(UnavailableError, match=message):
        reveal(reference, tmp_path)


@pytest.mark.parametrize("tail", [b"\nsecond line", b"\xff", b"x" * 20_000])
def test_a_secret_that_is_not_one_line_is_refused_unquoted(tmp_path, tail):
    (tmp_path / "key").write_bytes(SECRET.encode() + tail)
    with pytest.raises(BadDataError) as info:
        reveal("file:key", tmp_path)
    assert SECRET not in str(info.value)


@pytest.mark.parametrize("respell", [str, str.upper, quote, lambda text: json.dumps(text)[1:-1]])
def test_a_secret_is_concealed_however_it_is_spelt(respell):
    secret = 'a/b "é" c+d&e'
    assert conceal(f"key {respell(secret)}.", [secret, ""]) == "key ***."


def test_a_part_of_a_secret_and_a_short_secret_are_concealed():
    assert conceal(f"{SECRET[:9]}... or abc", [SECRET, "abc"]) == "***... or ***"


@pytest.mark.parametrize("place", PLACES)
def test_a_secret_is_sent_but_never_shown(server, tmp_path, monkeypatch, caplog, place):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("KEY", SECRET)
    monkeypatch.setenv("WHOLE_URL", f"{server.url}/{SECRET}")
    login = b64encode(f"me:{SECRET}".encode()).decode()
    for step in ECHOES:
        server.play(step)
        run = resolver(tmp_path, a=PLACES[place](server.url))
        with pytest.raises(UnavailableError) as info:
            run.resolve("a", window())
        shown = "".join(traceback.format_exception(info.value)) + repr(run) + caplog.text
        assert "report it" not in shown
        assert SECRET[:8] not in shown
        assert login[8:] not in shown
    sent = server.requests[0].target + str(server.requests[0].headers)
    assert SECRET in sent or login in sent


def test_the_cache_and_the_result_hold_no_secret(server, tmp_path):
    server.play(market_document(time_series({1: 40})))
    run = resolver(tmp_path, cache=ReplyCache(tmp_path / "cache"), a=PLACES["token"](server.url))
    resolved = run.resolve("a", window())
    (kept,) = (tmp_path / "cache").iterdir()
    assert SECRET not in repr(resolved) + kept.name + kept.read_text()


def test_a_missing_secret_lets_the_fallback_serve(server, tmp_path):
    price = ENTSOE | {"url": server.url, "token": "env:ABSENT", "fallback": "flat"}
    run = resolver(tmp_path, price=price, flat={"adapter": "tariff", "default": 90})
    resolved = run.resolve("price", window())
    assert (resolved.source, server.requests) == ("flat", [])
    assert "ABSENT is not set" in resolved.warnings[0]


@pytest.mark.parametrize("value", [f"{SECRET}\nX-More: 1", f"{SECRET}€"])
def test_a_header_that_cannot_be_sent_is_refused_unquoted(server, tmp_path, monkeypatch, value):
    monkeypatch.setenv("KEY", value)
    with pytest.raises(AdapterError) as info:
        resolver(tmp_path, a=PLACES["bearer"](server.url)).resolve("a", window())
    assert SECRET not in str(info.value)
    assert server.requests == []


@pytest.mark.parametrize(
    "table",
    [
        JSON | {"url": f"ftp://127.0.0.1/{SECRET}"},
        JSON | {"url": f"http://127.0.0.1:{SECRET}/"},
        JSON | {"url": f"http://127.0.0.1/{{{SECRET}}}"},
        JSON | {"url": "http://127.0.0.1", "headers": {"A": f"{SECRET}\n"}},
        JSON | {"url": "http://127.0.0.1", "headers": {f"Key: {SECRET}": ""}},
        ENTSOE | {"token": [SECRET]},
        ENTSOE | {"tokn": SECRET},
        ENTSOE | {"token": "t", "url": SECRET},
        METEO | {"api_key": SECRET, "azimuth": -90},
    ],
)
def test_validation_quotes_no_secret(tmp_path, table):
    with pytest.raises(ValidationError) as info:
        resolver(tmp_path, a=table)
    assert SECRET not in str(info.value)


def test_validation_imports_no_network_library():
    tables = {"a": ENTSOE | {"token": "env:ABSENT"}, "b": METEO}
    script = (
        "import sys; from tests.adapters.support import resolver;"
        f"resolver(None, **{tables!r});"
        "print(*{'requests', 'jmespath', 'defusedxml', 'xml.etree'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert (done.stdout.strip(), done.stderr) == ("", "")
