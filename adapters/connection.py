"""Reaching a host: its several addresses, and the proxy and certificates of the environment."""

import errno
import os
import selectors
import socket
import ssl
from collections.abc import Iterable
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from time import monotonic
from typing import Any

from adapters.errors import UnavailableError

ATTEMPT_DELAY_S = 0.25
"""How long one address is tried alone before the next joins it, as in RFC 8305."""
_BUNDLE_VARIABLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")


def connect(host: str, port: int, timeout_s: float, options: Iterable[Any] = ()) -> socket.socket:
    """A connection to whichever of the host's addresses answers first.

    Tried one after the other, an address that stays silent would use up the whole time.

    Raises:
        OSError: every address refused, or none answered in time (`TimeoutError`).
    """
    deadline = monotonic() + timeout_s
    waiting = socket.getaddrinfo(host, port, socket.AF_UNSPEC, socket.SOCK_STREAM)
    delay_s = min(ATTEMPT_DELAY_S, timeout_s / (len(waiting) + 1))
    failure = OSError(errno.EHOSTUNREACH, "it has no address")
    with selectors.DefaultSelector() as attempts, ExitStack() as opened:
        while waiting or attempts.get_map():
            if waiting:
                family, kind, protocol, _, address = waiting.pop(0)
                try:
                    attempt = opened.enter_context(socket.socket(family, kind, protocol))
                    _begin(attempt, address, options)
                except OSError as error:
                    failure = error
                    continue
                attempts.register(attempt, selectors.EVENT_WRITE, attempt)
            if (left_s := deadline - monotonic()) <= 0:
                raise TimeoutError
            for key, _ in attempts.select(min(delay_s, left_s) if waiting else left_s):
                attempts.unregister(key.data)
                if code := key.data.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                    failure = OSError(code, os.strerror(code))
                    continue
                connection: socket.socket = key.data.dup()
                connection.settimeout(timeout_s)
                return connection
    raise failure


def _begin(attempt: socket.socket, address: Any, options: Iterable[Any]) -> None:
    for option in options:
        attempt.setsockopt(*option)
    attempt.setblocking(False)
    if (code := attempt.connect_ex(address)) not in (0, errno.EINPROGRESS, errno.EWOULDBLOCK):
        raise OSError(code, os.strerror(code))


def require_usable_proxy(proxy: str | None, host: str) -> None:
    """Fail unless the proxy can be spoken to. Its URL may hold a password, and is not shown."""
    if (proxy or "").lower().startswith("socks") and find_spec("socks") is None:
        raise UnavailableError(
            f"the proxy for {host} is a SOCKS proxy, which needs the package PySocks; install it,"
            " name an http proxy in HTTPS_PROXY, or list the host in NO_PROXY"
        )


def require_usable_bundle(bundle: object, host: str) -> None:
    """Fail unless the CA bundle that the environment names, if any, holds certificates."""
    if not isinstance(bundle, str) or Path(bundle).is_dir():
        return
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(bundle)
    except OSError as error:
        variable = next(filter(os.environ.get, _BUNDLE_VARIABLES), _BUNDLE_VARIABLES[0])
        why = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise UnavailableError(
            f"the certificate of {host} cannot be checked, since the CA bundle {bundle!r} cannot"
            f" be read ({why}); correct {variable}, or unset it"
        ) from None
