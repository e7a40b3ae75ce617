"""The one HTTP layer: bounded in time and size, and silent about secrets.

A library's error text and log lines hold the URL, so none of them is passed on. `requests` and
the XML parser are imported on first use: validating a site file needs neither.
"""

import json
import logging
import re
import socket
import threading
from base64 import b64encode
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from http import HTTPStatus
from time import monotonic, sleep
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote, unquote_plus, urljoin, urlsplit

from adapters.errors import UnavailableError
from adapters.secrets import conceal

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

    from requests.adapters import HTTPAdapter

BACK_OFF_S = (0.25, 0.75)
"""The wait before each retry."""
LONGEST_WAIT_S = 5.0
"""A service that asks for more patience is left alone, so that the fallback serves at once."""
LARGEST_REPLY_BYTES = 16 * 2**20
DEEPEST_JSON = 32
MOST_REDIRECTS = 5
QUOTED_CHARACTERS = 160
SHORTEST_KEY = 6
"""Any part of a user's URL or header that is this long might be a key, and is hidden like one."""

_PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}
_SPENT_QUOTA = re.compile(rb"\b(minutely|hourly|daily|monthly|quota)\b", re.I)
_REDIRECT_STATUSES = {301, 302, 303, 307, 308}
_THREAD_NAME = "opsd-http"


@dataclass(frozen=True, repr=False)
class Request:
    """What to ask for. Equal requests have equal replies, so one can key `Context.once`."""

    url: str
    headers: tuple[tuple[str, str], ...] = ()
    secrets: tuple[str, ...] = ()
    """Texts that no message may hold and no other host may get."""

    @property
    def host(self) -> str:
        """The only part of the URL that is fit to show."""
        return (urlsplit(self.url).hostname or "")[:QUOTED_CHARACTERS]


@dataclass(frozen=True)
class Reply:
    """A whole answer, of any status."""

    request: Request = field(repr=False)
    status: int
    headers: Mapping[str, str] = field(repr=False)
    body: bytes = field(repr=False)

    def quote(self, text: object) -> str:
        """Something that the server said, fit for a message: short, on one line, with no secret."""
        start = "".join(
            c for c in str(text)[: 100 * QUOTED_CHARACTERS] if c.isprintable() or c.isspace()
        )
        line = conceal(" ".join(start.split())[: 10 * QUOTED_CHARACTERS], self.request.secrets)
        return line if len(line) <= QUOTED_CHARACTERS else f"{line[:QUOTED_CHARACTERS]}..."

    def excerpt(self) -> str:
        """The start of the body, fit for a message."""
        return self.quote(self.body.decode(errors="replace")) or "nothing"

    def failure(self, what: str) -> UnavailableError:
        """The error for an answer that is of no use. `what` follows the host's name."""
        return UnavailableError(f"{self.request.host} {what}")

    def require_success(self, reason: str | None = None) -> None:
        """Fail unless the status is 2xx, quoting the service's `reason` or else the body."""
        if 200 <= self.status < 300:
            return
        if self.status in (401, 403):
            # Such bodies like to show a part of the key.
            raise self.failure(f"answered {_status(self.status)}; check the key or token")
        said = self.quote(reason) if reason else self.excerpt() if self.body.strip() else ""
        raise self.failure(f"answered {_status(self.status)}" + (f": {said}" if said else ""))

    def json(self) -> Any:
        """The body as JSON of bounded depth."""
        try:
            document = json.loads(self.body)
            if not _is_too_deep(document):
                return document
        except ValueError:
            raise self.failure(f"sent no valid JSON, but: {self.excerpt()}") from None
        except RecursionError:
            pass
        raise self.failure(f"sent JSON nested more than {DEEPEST_JSON} deep")

    def xml(self) -> "Element":
        """The body as XML, which may hold no DTD and so no entities."""
        from defusedxml import DefusedXmlException, ElementTree

        try:
            return ElementTree.fromstring(self.body, forbid_dtd=True)
        except DefusedXmlException:
            raise self.failure("sent a web page or XML with a DTD, which is not read") from None
        except (ElementTree.ParseError, ValueError, LookupError):
            raise self.failure(f"sent no valid XML, but: {self.excerpt()}") from None


def is_web_address(url: str) -> bool:
    """Whether the text is an http or https URL with a host."""
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return usable and url.isprintable()


def private_parts(url: str) -> tuple[str, ...]:
    """Whatever might be a key in a web address that a user wrote."""
    parts = urlsplit(url)
    pieces = [unquote(segment) for segment in parts.path.split("/")]
    for pair in parts.query.split("&"):
        value = pair.partition("=")[2] or pair
        pieces += [unquote(value), unquote_plus(value)]
    found = [piece for piece in pieces if len(piece) >= SHORTEST_KEY]
    if parts.username is not None:
        user, password = unquote(parts.username), unquote(parts.password or "")
        found += [user, password, b64encode(f"{user}:{password}".encode()).decode()]
    return tuple(dict.fromkeys(filter(None, found)))


def get(request: Request, *, timeout_s: float) -> Reply:
    """The last reply to a GET, after redirects and a few retries, all within `timeout_s`.

    Raises:
        UnavailableError: no whole reply came. An error status is for `Reply.require_success`.
    """
    deadline = _Deadline(timeout_s, monotonic() + timeout_s)
    for back_off_s in BACK_OFF_S:
        try:
            reply = _follow_redirects(request, deadline)
        except _ConnectionLostError:
            if back_off_s >= deadline.left_s:
                raise
            sleep(back_off_s)
            continue
        wait_s = max(back_off_s, _retry_after_s(reply))
        if not _may_pass(reply) or wait_s > min(LONGEST_WAIT_S, deadline.left_s):
            return reply
        sleep(wait_s)
    return _follow_redirects(request, deadline)


def post_json(
    url: str, document: object, *, timeout_s: float, headers: dict[str, str] | None = None
) -> None:
    """Send a document once, following no redirect.

    Raises:
        UnavailableError: no 2xx came in time. Of the URL, the message holds only the host.
    """
    if not is_web_address(url):
        raise UnavailableError("the URL is no web address; it must start with http:// or https://")
    request = Request(url, (("Content-Type", "application/json"), *(headers or {}).items()))
    deadline = _Deadline(timeout_s, monotonic() + timeout_s)
    reply = _Exchange(request, deadline, json.dumps(document).encode()).complete()
    if not 200 <= reply.status < 300:
        raise reply.failure(f"answered {_status(reply.status)}")


class _ConnectionLostError(UnavailableError):
    """A failure that a retry may mend."""


@dataclass(frozen=True)
class _Deadline:
    timeout_s: float
    at: float

    @property
    def left_s(self) -> float:
        return max(self.at - monotonic(), 0.001)


def _may_pass(reply: Reply) -> bool:
    """Whether a retry within seconds can succeed. Against a spent quota, it only counts too."""
    if reply.status == 429 and "Retry-After" not in reply.headers:
        return not _SPENT_QUOTA.search(reply.body[:1000])
    return reply.status in _PASSING_STATUSES


def _follow_redirects(request: Request, deadline: _Deadline) -> Reply:
    for _ in range(MOST_REDIRECTS + 1):
        reply = _Exchange(request, deadline).complete()
        if reply.status not in _REDIRECT_STATUSES or "Location" not in reply.headers:
            return reply
        request = _redirected(reply)
    raise reply.failure(f"redirects more than {MOST_REDIRECTS} times; check the url")


def _redirected(reply: Reply) -> Request:
    request, url = reply.request, ""
    with suppress(ValueError):
        url = urljoin(request.url, _location(reply))
    if not is_web_address(url):
        raise reply.failure("redirects to something that is no web address")
    old, new = urlsplit(request.url), urlsplit(url)
    if (old.scheme, new.scheme) == ("https", "http"):
        raise reply.failure("redirects from https to plain http, which is not followed")
    if (old.hostname, old.port) == (new.hostname, new.port):
        return replace(request, url=url)
    if len(url) > 8192 or conceal(url, request.secrets) != url:
        raise reply.failure(
            f"redirects to another host, {reply.quote(new.hostname)}, which would get a secret"
            " of the request; if you trust that host, put it in the url"
        )
    return Request(url, (), request.secrets)


def _location(reply: Reply) -> str:
    """Headers are handed over as Latin-1, whatever the server meant by their bytes."""
    sent = reply.headers["Location"].encode("latin-1")
    with suppress(UnicodeDecodeError):
        if (text := sent.decode()).isprintable():
            return text
    return quote(sent, safe=bytes(range(128)))


def _retry_after_s(reply: Reply) -> float:
    from email.utils import parsedate_to_datetime

    text = reply.headers.get("Retry-After", "").strip()
    if text.isdecimal():
        return float(text)
    try:
        when = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return 0.0
    return (when.replace(tzinfo=when.tzinfo or UTC) - datetime.now(UTC)).total_seconds()


class _Exchange:
    """One request and its reply, on a thread that the caller can stop waiting for.

    A socket's time-out starts anew with every byte and does not cover the name look-up. So the
    caller keeps the deadline, and ends the thread by shutting its socket.
    """

    def __init__(self, request: Request, deadline: _Deadline, body: bytes | None = None) -> None:
        self._request, self._deadline, self._body = request, deadline, body
        self._outcome: Reply | UnavailableError = self._too_slow()
        self._sockets: list[socket.socket] = []
        self._lock = threading.Lock()
        self._over = False

    def complete(self) -> Reply:
        transport = self._transport()
        thread = threading.Thread(
            target=self._run, args=[transport], name=_THREAD_NAME, daemon=True
        )
        thread.start()
        try:
            thread.join(self._deadline.left_s)
            # Taken first: to the thread, a shut socket can look like the end of the reply.
            outcome = self._outcome
        finally:
            self._hang_up()
        thread.join(1.0)
        if isinstance(outcome, UnavailableError):
            raise outcome
        return outcome

    def _run(self, transport: "HTTPAdapter") -> None:
        try:
            with closing(transport):
                self._outcome = self._send(transport)
        except UnavailableError as error:
            self._outcome = error
        except Exception as error:  # requests lets errors of many libraries through
            self._outcome = self._explain(error)

    def _send(self, transport: "HTTPAdapter") -> Reply | UnavailableError:
        import requests

        from adapters.connection import require_usable_bundle, require_usable_proxy

        headers = {"User-Agent": "opsd", "Accept-Encoding": "gzip", **dict(self._request.headers)}
        method = "GET" if self._body is None else "POST"
        prepared = requests.Request(method, self._request.url, headers, data=self._body).prepare()
        # A session would read a redirect's body without limit, and let ~/.netrc replace the
        # user's header. Only its proxies and certificates are wanted.
        with requests.Session() as session:
            settings: Any = session.merge_environment_settings(prepared.url, {}, True, None, None)
        url, host = prepared.url or "", self._request.host
        require_usable_proxy(requests.utils.select_proxy(url, settings["proxies"]), host)
        if url.startswith("https:"):
            require_usable_bundle(settings["verify"], host)
        with transport.send(prepared, timeout=self._deadline.left_s, **settings) as response:
            body = bytearray()
            is_wanted = method == "GET" and response.status_code not in _REDIRECT_STATUSES
            for chunk in response.iter_content(16_384) if is_wanted else ():
                body += chunk
                if len(body) > LARGEST_REPLY_BYTES:
                    return UnavailableError(
                        f"{self._request.host} sent more than {LARGEST_REPLY_BYTES // 2**20} MB;"
                        " ask for a shorter period"
                    )
            return Reply(self._request, response.status_code, response.headers, bytes(body))

    def _transport(self) -> "HTTPAdapter":
        from requests.adapters import HTTPAdapter

        from adapters.connection import connect

        for name in ("connection", "connectionpool", "poolmanager", "response"):
            logging.getLogger(f"urllib3.{name}").addFilter(_is_from_elsewhere)
        watch, deadline = self._watch, self._deadline

        class Transport(HTTPAdapter):
            def get_connection_with_tls_context(self, *args: Any, **kwargs: Any) -> Any:
                pool: Any = super().get_connection_with_tls_context(*args, **kwargs)

                class Connection(pool.ConnectionCls):  # type: ignore[misc]
                    def _new_conn(self) -> socket.socket:
                        if hasattr(self, "_socks_options"):  # the proxy picks the address
                            return watch(super()._new_conn())
                        address = self._dns_host.strip("[]"), self.port
                        return watch(connect(*address, deadline.left_s, self.socket_options or ()))

                pool.ConnectionCls = Connection
                return pool

        return Transport()

    def _watch(self, connection: socket.socket) -> socket.socket:
        with self._lock:
            if self._over:
                connection.close()
                raise TimeoutError
            # A copy, since TLS takes the original over.
            self._sockets.append(connection.dup())
        return connection

    def _hang_up(self) -> None:
        with self._lock:
            self._over = True
            for connection in self._sockets:
                with connection, suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)

    def _too_slow(self) -> UnavailableError:
        return UnavailableError(
            f"{self._request.host} sent no whole reply within {self._deadline.timeout_s:g} s"
        )

    def _explain(self, error: Exception) -> UnavailableError:
        import ssl

        from requests import exceptions
        from urllib3.exceptions import ProxySchemeUnknown

        host = self._request.host
        for cause in _causes(error):
            if isinstance(cause, exceptions.InvalidProxyURL | ProxySchemeUnknown):
                return UnavailableError(
                    f"the proxy for {host} is no http or https address; correct HTTPS_PROXY,"
                    " HTTP_PROXY or ALL_PROXY"
                )
            if isinstance(cause, TimeoutError):
                return self._too_slow()
            if isinstance(cause, ssl.SSLCertVerificationError):
                return UnavailableError(
                    f"{host} has a certificate that is not trusted ({cause.verify_message});"
                    " REQUESTS_CA_BUNDLE can name another authority"
                )
            if isinstance(cause, OSError) and cause.errno and cause.strerror:
                via = " through the proxy" if isinstance(error, exceptions.ProxyError) else ""
                return _ConnectionLostError(f"no connection to {host}{via}: {cause.strerror}")
        if isinstance(error, exceptions.ProxyError):
            return UnavailableError(f"no connection to {host}: the proxy refuses it")
        if isinstance(error, ValueError):
            return UnavailableError(f"the URL or a header for {host} is malformed; check both")
        return _ConnectionLostError(f"{host} sent a broken reply ({type(error).__name__})")


def _is_from_elsewhere(_: logging.LogRecord) -> bool:
    return threading.current_thread().name != _THREAD_NAME


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _is_too_deep(document: object) -> bool:
    level = [document]
    for _ in range(DEEPEST_JSON + 1):
        level = [
            child
            for node in level
            if isinstance(node, dict | list)
            for child in (node.values() if isinstance(node, dict) else node)
        ]
    return bool(level)


def _status(code: int) -> str:
    # The standard phrase: the server's own might say anything.
    with suppress(ValueError):
        return f"{code} {HTTPStatus(code).phrase}"
    return str(code)
