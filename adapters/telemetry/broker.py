"""A connection to an MQTT broker that comes back by itself, for readings and for set-points."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import unquote, urlsplit

from adapters.errors import AdapterError, BadDataError, UnavailableError
from adapters.secrets import is_reference, reveal
from adapters.telemetry.network import failure_reason, is_host

if TYPE_CHECKING:
    from ssl import SSLContext

    from paho.mqtt.client import Client, MQTTMessage

KEEPALIVE_S = 15
"""A broker that is silent for twice as long counts as gone, and it counts us so after 1.5 times."""
RETRY_S = (0.5, 1.0, 2.0, 4.0)
"""The pauses between attempts to connect. The last is repeated."""
_TURN_S = 0.1
_PORTS = {"mqtt": 1883, "mqtts": 8883}


class Address(NamedTuple):
    """The parts of a broker's URL."""

    tls: bool
    host: str
    port: int
    username: str | None
    password: str | None


def parse_url(url: str) -> Address:
    """Raises a ValueError that does not quote the URL, which may hold a password."""
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
        if parts.scheme in _PORTS and is_host(host) and port != 0 and parts.path in ("", "/"):
            login = [text and unquote(text) for text in (parts.username, parts.password)]
            return Address(parts.scheme == "mqtts", host, port or _PORTS[parts.scheme], *login)
    except ValueError:
        pass
    raise ValueError("must be mqtt://HOST or mqtts://HOST, with :PORT if need be, and no path")


@dataclass(frozen=True)
class Broker:
    """A broker as the site file names it. The URL and the login may be references to secrets."""

    url: str = field(repr=False)
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: str | None = None

    def __str__(self) -> str:
        try:
            address = parse_url(self.url)
        except ValueError:
            return "the MQTT broker"
        return f"the MQTT broker at {address.host}:{address.port}"

    def address(self, folder: Path) -> Address:
        """With its secrets revealed."""
        try:
            address = parse_url(reveal(self.url, folder) if is_reference(self.url) else self.url)
        except ValueError as error:
            raise BadDataError(f"its URL {error}") from None
        return address._replace(
            username=reveal(self.username, folder) if self.username else address.username,
            password=reveal(self.password, folder) if self.password else address.password,
        )


class Session:
    """What a user of a connection does on it. Every call comes from the connection's thread."""

    client_id = ""
    will: tuple[str, str] | None = None
    """The topic and the payload that the broker retains if the connection is lost."""

    def begin(self, client: Client) -> None:
        """The broker has accepted a connection, and remembers nothing of any before it."""

    def receive(self, message: MQTTMessage) -> None:
        """A message has come."""

    def turn(self, client: Client) -> bool:
        """Called several times a second while connected. False ends the connection for good."""
        return True


class Connection:
    """Each attempt has a new client, so nothing that was queued earlier is ever sent late."""

    def __init__(self, broker: Broker, folder: Path, session: Session) -> None:
        self.connected = False
        self.problem = ""
        """Why the last attempt failed or ended; empty before that, and while connected."""
        self._broker, self._folder, self._session = broker, folder, session
        self._closed, self._failures = threading.Event(), 0
        self._thread = threading.Thread(target=self._keep_up, name="mqtt", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """It ends soon, and nobody waits for a broker that hangs."""
        self._closed.set()

    def wait(self, timeout_s: float) -> bool:
        """Whether it has ended within that time."""
        self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def _keep_up(self) -> None:
        while not self._closed.is_set():
            try:
                self._converse()
                return
            except AdapterError as error:
                why = str(error)
            except OSError as error:
                why = _reason(error)
            except Exception as error:  # paho's parser, on something that is no broker
                why = f"its answer is not MQTT ({type(error).__name__}); check the port"
            finally:
                self.connected = False
            self.problem = f"no connection to {self._broker}: {why}"
            self._closed.wait(RETRY_S[min(self._failures, len(RETRY_S) - 1)])
            self._failures += 1

    def _converse(self) -> None:
        address, refusals = self._broker.address(self._folder), list[str]()
        client = self._new_client(address, refusals.append)
        client.connect(address.host, address.port, KEEPALIVE_S)
        try:
            while not self._closed.is_set():
                failed = client.loop(_TURN_S)
                if refusals:
                    raise UnavailableError(f"it says {refusals[0]!r}; check username and password")
                if failed and self.connected:
                    raise UnavailableError("the connection was lost")
                if failed:
                    raise UnavailableError("it does not answer; check the port, and mqtt or mqtts")
                if self.connected and not self._session.turn(client):
                    break
            client.disconnect()
        finally:
            if (socket := client.socket()) is not None:
                socket.close()

    def _new_client(self, address: Address, refused: Callable[[str], None]) -> Client:
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        def answered(client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
            if reason.is_failure:
                refused(str(reason))
            else:
                self._session.begin(client)
                self.connected, self.problem, self._failures = True, "", 0

        client_id = self._session.client_id or f"opsd{os.urandom(8).hex()}"
        client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        client.on_connect = answered
        client.on_message = lambda client, _, message: self._session.receive(message)
        if address.username:
            client.username_pw_set(address.username, address.password)
        if address.tls:
            client.tls_set_context(self._tls_context())
        if will := self._session.will:
            client.will_set(*will, qos=1, retain=True)
        return client

    def _tls_context(self) -> SSLContext:
        import ssl

        name = self._broker.ca_file
        path = self._folder / os.path.expanduser(name) if name else None  # noqa: PTH111
        try:
            return ssl.create_default_context(cafile=path)
        except OSError:
            raise BadDataError(f"{path} is no readable certificate; give one in PEM form") from None


def _reason(error: OSError) -> str:
    import ssl

    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            "its certificate is not trusted, has expired or is for another host; if the plant"
            " has its own certificate authority, name that as the CA file"
        )
    if isinstance(error, ssl.SSLError):
        return "TLS failed; check the port, and mqtt or mqtts"
    return failure_reason(error)
