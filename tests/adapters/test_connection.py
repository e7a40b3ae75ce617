import socket
from contextlib import ExitStack
from importlib.util import find_spec

import pytest

from adapters import UnavailableError
from adapters.http import Request, get
from tests.adapters.services.fixtures import loopback_only, server, waits
from tests.loopback import Answer, Raw, refusing_url

__all__ = ["loopback_only", "server", "waits"]


def port(url):
    return int(url.rpartition(":")[2])


@pytest.fixture
def silent_port():
    """A listener whose backlog is full, so that it answers no further connection."""
    with socket.create_server(("127.0.0.1", 0), backlog=0) as listener, ExitStack() as waiting:
        for _ in range(3):
            client = waiting.enter_context(socket.socket())
            client.setblocking(False)
            client.connect_ex(listener.getsockname())
        yield listener.getsockname()[1]


@pytest.fixture
def host_at(monkeypatch):
    """The URL of a host whose addresses are these loopback ports."""

    def host_at(*ports):
        found = [(socket.AF_INET, socket.SOCK_STREAM, 0, "", ("127.0.0.1", one)) for one in ports]
        monkeypatch.setattr(socket, "getaddrinfo", lambda *_: list(found))
        return "http://127.0.0.1/"

    return host_at


def test_a_silent_or_refusing_address_gives_way_to_the_next(server, silent_port, host_at):
    server.play(Answer("here"))
    with refusing_url() as refusing:
        url = host_at(silent_port, port(refusing), port(server.url))
        assert get(Request(url), timeout_s=30).body == b"here"
    assert len(server.requests) == 1


def test_silence_at_every_address_is_a_time_out(silent_port, host_at):
    with pytest.raises(UnavailableError, match=r"no whole reply within 0\.2 s"):
        get(Request(host_at(silent_port, silent_port)), timeout_s=0.2)


@pytest.mark.parametrize("variable", ["REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"])
@pytest.mark.parametrize(("name", "why"), [("gone.pem", "No such file"), ("text", "no PEM")])
def test_a_ca_bundle_that_cannot_be_read_is_named(
    server, tmp_path, monkeypatch, waits, variable, name, why
):
    (tmp_path / "text").write_text("no certificate")
    monkeypatch.delenv("REQUESTS_CA_BUNDLE", raising=False)
    monkeypatch.setenv(variable, str(tmp_path / name))
    with pytest.raises(UnavailableError, match=f"CA bundle .*{name}.*{why}.*correct {variable}"):
        get(Request(server.url.replace("http", "https")), timeout_s=30)
    assert waits == []
    assert get(Request(server.url), timeout_s=30).status == 200


@pytest.mark.parametrize(
    ("scheme", "message"),
    [("socks5h", "SOCKS proxy, which needs the package PySocks"), ("ftp", "correct HTTPS_PROXY")],
)
def test_a_proxy_that_cannot_be_used_is_named_without_its_password(
    server, monkeypatch, scheme, message
):
    if scheme == "socks5h" and find_spec("socks"):
        pytest.skip("PySocks is installed")
    monkeypatch.setenv("http_proxy", f"{scheme}://me:hunter22@127.0.0.1:{port(server.url)}")
    monkeypatch.setenv("no_proxy", "none.invalid")
    with pytest.raises(UnavailableError, match=message) as raised:
        get(Request(server.url), timeout_s=30)
    assert "hunter22" not in str(raised.value)


@pytest.mark.parametrize(
    ("location", "path"),
    [
        ("/día/à".encode(), "/d%C3%ADa/%C3%A0"),
        ("/电价".encode(), "/%E7%94%B5%E4%BB%B7"),
        ("/día".encode("latin-1"), "/d%EDa"),
        (b"/d%C3%ADa", "/d%C3%ADa"),
    ],
)
def test_a_redirects_path_is_encoded_once(server, location, path):
    redirect = b"HTTP/1.1 302 Found\r\nContent-Length: 0\r\nLocation: " + location + b"\r\n\r\n"
    server.play(Raw(redirect), Answer())
    get(Request(server.url), timeout_s=30)
    assert server.requests[1].target == path
