import gc
import gzip
import logging
import os
import shutil
import ssl
import subprocess
import threading
import traceback
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from pathlib import Path

import pytest

from adapters import UnavailableError, http
from adapters.http import Request, get, post_json
from tests.adapters.services.fixtures import loopback_only, server, waits
from tests.loopback import Answer, LoopbackServer, Raw, refusing_url

__all__ = ["loopback_only", "server", "waits"]

SECRET = "k9/Zq+7 Lm&x2Rv8"
OK = b"HTTP/1.1 200 OK\r\n"
SLOW = {
    "silence": Raw(drip=b""),
    "headers": Raw(OK + b"X-Slow: ", drip=b"a"),
    "body": Raw(OK + b"Content-Length: 100000\r\n\r\n", drip=b"1"),
    "body of no stated length": Raw(OK + b"\r\n", drip=b"1"),
    "chunks": Raw(OK + b"Transfer-Encoding: chunked\r\n\r\n", drip=b"1\r\n1\r\n"),
}


def fetch(url, timeout_s=30, **fields):
    reply = get(Request(url, **fields), timeout_s=timeout_s)
    reply.require_success()
    return reply


def redirect(location):
    return Answer(status=302, headers={"Location": location})


def test_a_passing_failure_is_retried_with_growing_waits(server, waits):
    server.play(Answer(status=503), Raw(), Answer({"a": 1}))
    assert fetch(server.url).json() == {"a": 1}
    assert waits == [0.25, 0.75]


@pytest.mark.parametrize(("status", "tries"), [(500, 3), (429, 3), (404, 1), (401, 1), (599, 1)])
def test_only_passing_statuses_are_retried_and_only_a_few_times(server, status, tries):
    server.play(Answer(status=status))
    with pytest.raises(UnavailableError, match=f"127.0.0.1 answered {status}"):
        fetch(server.url)
    assert len(server.requests) == tries


@pytest.mark.parametrize(
    ("header", "wait_s"),
    [("2", 2), ("soon", 0.25), ("-4", 0.25), ("Thu, 01 Jan 2015 00:00:00 GMT", 0.25)],
)
def test_retry_after_is_waited_for(server, waits, header, wait_s):
    server.play(Answer(status=429, headers={"Retry-After": header}), Answer())
    fetch(server.url)
    assert waits == [wait_s]


def test_retry_after_may_be_a_date(server, waits, monkeypatch):
    monkeypatch.setattr(http, "LONGEST_WAIT_S", 1000)
    date = format_datetime(datetime.now(UTC) + timedelta(seconds=500), usegmt=True)
    server.play(Answer(status=503, headers={"Retry-After": date}), Answer())
    fetch(server.url, timeout_s=1000)
    assert waits == [pytest.approx(500, abs=100)]


@pytest.mark.parametrize(("header", "timeout_s"), [("600", 1000), ("9" * 400, 30), ("4", 3)])
def test_a_long_retry_after_ends_the_retries(server, waits, header, timeout_s):
    server.play(Answer(status=429, headers={"Retry-After": header}))
    with pytest.raises(UnavailableError, match="429 Too Many Requests"):
        fetch(server.url, timeout_s)
    assert (len(server.requests), waits) == (1, [])


def test_a_refused_connection_is_named(waits):
    with refusing_url() as url, pytest.raises(UnavailableError, match=r"no connection.*refused"):
        fetch(url)
    assert len(waits) == 2


@pytest.mark.parametrize("kind", SLOW)
def test_the_deadline_ends_a_slow_reply_and_its_thread(server, kind):
    server.play(SLOW[kind])
    with pytest.raises(UnavailableError, match=r"no whole reply within 0\.15 s"):
        fetch(server.url, timeout_s=0.15)
    assert "opsd-http" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="open files cannot be counted")
def test_no_socket_or_thread_is_left_behind():
    def run_every_kind():
        script = [Answer(), redirect("/b"), Answer(status=404), Raw(b"junk\r\n"), SLOW["body"]]
        with LoopbackServer(*script) as server:
            fetch(server.url)
            for timeout_s in (30, 0.4):
                with pytest.raises(UnavailableError):
                    fetch(server.url, timeout_s)

    def held():
        return len(os.listdir("/dev/fd")), threading.active_count()  # noqa: PTH208

    gc.collect()
    gc.disable()
    try:
        before = held()
        run_every_kind()
        assert held() == before
    finally:
        gc.enable()


@pytest.mark.parametrize(
    "raw",
    [
        OK + b"Content-Length: 50\r\n\r\n[1, 2",
        OK + b"Content-Encoding: gzip\r\n\r\nnot gzip",
        b"no http at all\r\n",
    ],
)
def test_a_broken_reply_fails(server, raw):
    server.play(Raw(raw))
    with pytest.raises(UnavailableError, match="broken reply"):
        fetch(server.url)


def test_the_size_is_capped_after_decompression(server):
    packed = {"Content-Encoding": "gzip"}
    server.play(Answer(gzip.compress(b"[1]"), headers=packed))
    assert fetch(server.url).json() == [1]
    server.play(Answer(gzip.compress(bytes(http.LARGEST_REPLY_BYTES + 1), 1), headers=packed))
    with pytest.raises(UnavailableError, match="more than 16 MB"):
        fetch(server.url)


@pytest.mark.parametrize("depth", [40, 100_000])
def test_deep_json_is_refused(server, depth):
    server.play(Answer("[" * depth + "]" * depth))
    with pytest.raises(UnavailableError, match="nested more than 32 deep"):
        fetch(server.url).json()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DTD"),
        ('<?xml version="1.0" encoding="nonesuch"?><a/>', "no valid XML"),
        ("<a>", "no valid XML"),
        ("", "no valid XML, but: nothing"),
    ],
)
def test_unsafe_or_broken_xml_is_refused(server, body, message):
    server.play(Answer(body))
    with pytest.raises(UnavailableError, match=message):
        fetch(server.url).xml()


def test_quoted_text_is_short_and_has_no_control_characters(server):
    server.play(Answer("\x1b[2Jbad\r\n\x07 \u202ething " + "x" * 9000, 400))
    with pytest.raises(UnavailableError, match=r"400 Bad Request: \[2Jbad thing x+\.\.\.$") as info:
        fetch(server.url)
    assert len(str(info.value)) < 220


def test_a_redirect_on_the_same_host_keeps_the_headers(server):
    server.play(redirect("/moved"), Answer("here"))
    assert fetch(server.url, headers=(("X-Key", SECRET),), secrets=(SECRET,)).body == b"here"
    assert (server.requests[1].path, server.requests[1].headers["X-Key"]) == ("/moved", SECRET)


def test_another_host_gets_no_header_and_no_login(server):
    with LoopbackServer(Answer("there")) as other:
        server.play(redirect(other.url))
        url = server.url.replace("//", "//user:password@")
        assert fetch(url, headers=(("X-Key", SECRET),)).body == b"there"
    assert "Authorization" in server.requests[0].headers
    assert not {"X-Key", "Authorization"} & set(other.requests[0].headers)


def test_a_redirect_that_carries_the_secret_to_another_host_is_not_followed(server):
    with LoopbackServer() as other:
        server.play(lambda request: redirect(other.url + request.target))
        with pytest.raises(UnavailableError, match="another host"):
            fetch(f"{server.url}/?key=k9%2FZq%2B7+Lm%26x2Rv8", secrets=(SECRET,))
    assert other.requests == []


@pytest.mark.parametrize(
    ("location", "message"),
    [
        ("/again", "more than 5 times"),
        ("mailto:x", "no web address"),
        ("http://[", "no web address"),
    ],
)
def test_a_redirect_that_leads_nowhere_fails(server, location, message):
    server.play(redirect(location))
    with pytest.raises(UnavailableError, match=message):
        fetch(server.url)


def test_the_library_logs_no_url(server, caplog):
    caplog.set_level(logging.DEBUG)
    server.play(Raw(OK + b"Content-Length: 0\r\nno colon here\r\n\r\n"))
    fetch(f"{server.url}/?key=hush-hush")
    assert "hush-hush" not in caplog.text


def test_netrc_does_not_replace_the_users_header(server, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("default login someone password other")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    fetch(server.url, headers=(("Authorization", "Bearer mine"),))
    assert server.requests[0].headers["Authorization"] == "Bearer mine"


def test_a_proxy_from_the_environment_is_used(server, monkeypatch):
    monkeypatch.setenv("http_proxy", server.url)
    monkeypatch.setenv("no_proxy", "none.invalid")
    with refusing_url() as url:
        fetch(f"{url}/prices")
    assert server.requests[0].target == f"{url}/prices"


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_https_is_verified_bounded_and_never_left_for_http(server, tmp_path, monkeypatch):
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
        " -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    )
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")
    with LoopbackServer(Answer("safe"), redirect(server.url), SLOW["headers"], tls=tls) as secure:
        with pytest.raises(UnavailableError, match="certificate that is not trusted"):
            fetch(secure.url)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "cert.pem"))
        assert fetch(secure.url).body == b"safe"
        with pytest.raises(UnavailableError, match="plain http"):
            fetch(secure.url)
        with pytest.raises(UnavailableError, match="no whole reply"):
            fetch(secure.url, timeout_s=0.2)
        assert "opsd-http" not in [thread.name for thread in threading.enumerate()]
    assert server.requests == []


def test_post_json_sends_the_document(server):
    server.play(Answer(status=204))
    post_json(f"{server.url}/hook", {"cost": 1.5}, timeout_s=30, headers={"X-Site": "a"})
    (request,) = server.requests
    assert (request.method, request.path, request.json()) == ("POST", "/hook", {"cost": 1.5})
    assert (request.headers["Content-Type"], request.headers["X-Site"]) == ("application/json", "a")


@pytest.mark.parametrize(
    "step",
    [lambda request: Answer(request.target, 503), redirect("/hush-b"), Raw(), SLOW["headers"]],
)
def test_post_json_tries_once_and_keeps_the_url_to_itself(server, step):
    server.play(step)
    url = server.url.replace("//", "//hush-user:hush-word@") + "/hush-path?hush-query"
    with pytest.raises(UnavailableError, match=r"127\.0\.0\.1") as info:
        post_json(url, {}, timeout_s=0.3)
    assert "hush" not in "".join(traceback.format_exception(info.value))
    assert len(server.requests) <= 1


def test_post_json_quotes_no_malformed_url_or_header(server):
    for url, headers in (("hush", None), ("http://[hush", None), (server.url, {"A": "hush\nb"})):
        with pytest.raises(UnavailableError, match=r"no web address|malformed") as info:
            post_json(url, {}, timeout_s=30, headers=headers)
        assert "hush" not in str(info.value)
    assert server.requests == []
