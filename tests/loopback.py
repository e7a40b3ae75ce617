"""An HTTP server on the loopback interface that records requests and serves scripted replies.

with LoopbackServer(Answer(status=503), Answer({"ok": True})) as server:
    fetch(server.url)
assert server.requests[0].query == {...}
"""

import json
import socket
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


@dataclass(frozen=True)
class Received:
    """A request as the server saw it. `target` is its path with its query."""

    method: str
    target: str
    headers: Message
    body: bytes

    @property
    def path(self) -> str:
        return urlsplit(self.target).path

    @property
    def query(self) -> dict[str, str]:
        return dict(parse_qsl(urlsplit(self.target).query))

    def json(self):
        return json.loads(self.body)


@dataclass(frozen=True)
class Answer:
    """A well-formed reply. A body that is neither bytes nor text is sent as JSON."""

    body: object = b""
    status: int = 200
    headers: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Raw:
    """Bytes sent as they are. Then `drip` repeats until the client leaves; with None, it closes."""

    start: bytes = b""
    drip: bytes | None = None


Step = Answer | Raw | Callable[[Received], Answer | Raw]


class LoopbackServer:
    """Serves its script in order, and the last step from then on."""

    def __init__(self, *script: Step, tls: ssl.SSLContext | None = None) -> None:
        self.requests: list[Received] = []
        self.play(*script or [Answer()])
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.daemon_threads = False  # so that closing waits for them
        self._server.owner = self
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"
        self._thread = threading.Thread(target=self._server.serve_forever, args=[0.005])

    def play(self, *script: Step) -> None:
        """Replace what is left of the script."""
        self._script = list(script)

    def __enter__(self) -> "LoopbackServer":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._server.shutdown()
        self._server.server_close()
        self._thread.join()

    def _answer(self, request: Received) -> Answer | Raw:
        with self._lock:
            self.requests.append(request)
            step = self._script.pop(0) if len(self._script) > 1 else self._script[0]
        return step(request) if callable(step) else step


@contextmanager
def refusing_url() -> Iterator[str]:
    """The address of a loopback port that is held, so nobody else has it, but not listened on."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


class _Handler(BaseHTTPRequestHandler):
    timeout = 10

    def do_GET(self) -> None:
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        answer = self.server.owner._answer(Received(self.command, self.path, self.headers, body))
        with suppress(OSError):  # the client may have left
            if isinstance(answer, Raw):
                self._send_raw(answer)
            else:
                self._send(answer)

    do_POST = do_GET

    def _send(self, answer: Answer) -> None:
        body = answer.body if isinstance(answer.body, bytes | str) else json.dumps(answer.body)
        body = body.encode() if isinstance(body, str) else body
        self.send_response(answer.status)
        for name, value in {"Content-Length": str(len(body)), **answer.headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def _send_raw(self, raw: Raw) -> None:
        self.wfile.write(raw.start)
        while raw.drip is not None and not self.server.owner._stopping.wait(0.01):
            self.wfile.write(raw.drip)

    def log_message(self, *_: object) -> None:
        """Keep the test's output clean."""
