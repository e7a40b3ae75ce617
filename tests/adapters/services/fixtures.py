"""Fixtures for every test that speaks HTTP."""

import socket

import pytest

from adapters import http
from tests.loopback import LoopbackServer


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Fail, before any look-up, a test that would leave the loopback interface."""
    look_up, strangers = socket.getaddrinfo, []

    def guarded(host, *args, **kwargs):
        if host != "127.0.0.1":
            strangers.append(host)
            raise socket.gaierror(socket.EAI_NONAME, "not loopback")
        return look_up(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setenv("no_proxy", "*")
    yield
    assert not strangers


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The pauses between retries, which are recorded in place of being slept."""
    recorded = []
    monkeypatch.setattr(http, "sleep", recorded.append)
    return recorded


@pytest.fixture
def server():
    with LoopbackServer() as running:
        yield running
