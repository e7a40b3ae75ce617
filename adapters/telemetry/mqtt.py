"""A value that a device publishes on an MQTT topic."""

from __future__ import annotations

import json
import math
import time
from collections.abc import Hashable, Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from adapters.errors import BadDataError
from adapters.secrets import is_reference
from adapters.telemetry.base import Link, Observation, TelemetryAdapter
from adapters.telemetry.broker import Broker, Connection, Session, parse_url

if TYPE_CHECKING:
    from paho.mqtt.client import Client, MQTTMessage

LARGEST_PAYLOAD_BYTES = 256_000
LONGEST_TOPIC = 1000
_LAST_EPOCH_S = 7e9
"""In the year 2191. A larger number counts milliseconds."""


class MqttAdapter(TelemetryAdapter):
    """The payload is the number, or JSON that holds it and perhaps its time."""

    url: str = Field(repr=False)
    topic: str
    value: str | None = None
    time: str | None = None
    username: str | None = None
    password: str | None = Field(default=None, repr=False)
    ca_file: str | None = None

    @field_validator("url")
    @classmethod
    def _url_is_usable(cls, url: str) -> str:
        if not is_reference(url):
            parse_url(url)
        return url

    @field_validator("topic")
    @classmethod
    def _is_one_topic(cls, topic: str) -> str:
        if not (0 < len(topic) <= LONGEST_TOPIC and topic.isprintable()) or {*"+#"} & {*topic}:
            raise ValueError(
                f"must be one topic of up to {LONGEST_TOPIC} characters, with no + or #"
            )
        return topic

    @field_validator("value", "time")
    @classmethod
    def _is_jmespath(cls, expression: str) -> str:
        import jmespath

        try:
            jmespath.compile(expression)
        except (ValueError, RecursionError):
            raise ValueError("is not JMESPath; write it like battery.soc") from None
        return expression

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        if self.time is not None and self.value is None:
            raise ValueError("time is given without value; say where the JSON has the number")
        if self.password is not None and self.username is None:
            raise ValueError("password is given without username; MQTT needs both")
        return self

    @property
    def broker(self) -> Broker:
        return Broker(self.url, self.username, self.password, self.ca_file)

    @property
    def origin(self) -> str:
        return f"MQTT topic {self.topic}"

    @property
    def endpoint(self) -> Hashable:
        return self.broker

    @property
    def answers_when_asked(self) -> bool:
        return False

    def link(self, series: Mapping[str, Self], folder: Path, zone: ZoneInfo) -> Link:
        """See `TelemetryAdapter.link`."""
        return _Subscriber(self.broker, series, folder, zone)

    def decode(self, payload: bytes, received: float | None, zone: ZoneInfo) -> Observation:
        """`received` is None for a retained message, which may have waited for years."""
        try:
            document = self._document(payload)
            number = _number(_pick(self.value, document))
            if number is None:
                place = (
                    f"at {self.value!r}" if self.value else "as its payload (for JSON, set value)"
                )
                raise BadDataError(f"has no number {place}")
            stamp = _instant(_pick(self.time, document), zone, received) if self.time else received
            if self.time and stamp is None:
                raise BadDataError(f"has no ISO time or epoch time at {self.time!r}")
        except BadDataError as error:
            return Observation(None, received, f"the message on {self.origin} {error}")
        if stamp is None:
            problem = f"{self.origin} has only a retained message, whose age is unknown"
            return self.observed(number, None)._replace(problem=problem, pending=True)
        return self.observed(number, stamp)

    def _document(self, payload: bytes) -> object:
        if len(payload) > LARGEST_PAYLOAD_BYTES:
            raise BadDataError(f"is larger than {LARGEST_PAYLOAD_BYTES:,} bytes")
        text = payload.decode("utf-8-sig", errors="replace").strip("\0")
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            if self.value:
                raise BadDataError("is not JSON") from None
            return text


def _pick(expression: str | None, document: object) -> object:
    import jmespath

    try:
        return document if expression is None else jmespath.search(expression, document)
    except (ValueError, TypeError, OverflowError, RecursionError):
        return None


def _number(found: object) -> float | None:
    if isinstance(found, bool) or not isinstance(found, int | float | str):
        return None
    try:
        return float(found) if math.isfinite(float(found)) else None
    except (ValueError, OverflowError):
        return None


def _instant(found: object, zone: ZoneInfo, received: float | None) -> float | None:
    """Epoch seconds or milliseconds, or ISO text, which is the site's time if it has no offset."""
    if (number := _number(found)) is not None:
        instants = [number / 1000 if number > _LAST_EPOCH_S else number]
    else:
        try:
            moment = datetime.fromisoformat(str(found).strip())
            zoned = (moment.replace(tzinfo=moment.tzinfo or zone, fold=fold) for fold in (0, 1))
            instants = [one.timestamp() for one in zoned]
        except (ValueError, OverflowError):
            return None
    # In the hour that the clocks repeat, a live message is of the nearer; else assume the older.
    instant = min(instants, key=lambda one: abs(one - (received or 0)))
    return instant if 0 <= instant <= _LAST_EPOCH_S else None


class _Subscriber(Session):
    """It keeps each topic's last message and decodes it when polled, so any rate costs little."""

    def __init__(
        self, broker: Broker, series: Mapping[str, MqttAdapter], folder: Path, zone: ZoneInfo
    ) -> None:
        self._series, self._zone = series, zone
        self._topics = list(dict.fromkeys(one.topic for one in series.values()))
        self._live: dict[str, tuple[bytes, float]] = {}
        self._retained: dict[str, bytes] = {}
        self._refused: set[str] = set()
        self._broker, self._connection = broker, Connection(broker, folder, self)

    def begin(self, client: Client) -> None:
        def granted(client: Client, _: Any, mid: int, reasons: list[Any], properties: Any) -> None:
            answers = zip(self._topics, reasons, strict=False)
            self._refused = {topic for topic, reason in answers if reason.is_failure}

        client.on_subscribe = granted
        client.subscribe([(topic, 0) for topic in self._topics])

    def receive(self, message: MQTTMessage) -> None:
        if message.topic not in self._topics:
            return
        payload = bytes(message.payload[: LARGEST_PAYLOAD_BYTES + 1])
        if message.retain:
            self._retained[message.topic] = payload
        else:
            self._live[message.topic] = payload, time.time()
            self._retained.pop(message.topic, None)

    def poll(self, patience_s: float) -> Iterator[tuple[str, Observation]]:
        deadline, waiting = time.monotonic() + patience_s, dict(self._series)
        while waiting:
            last_look = time.monotonic() >= deadline or bool(self._connection.problem)
            for name, series in list(waiting.items()):
                if (seen := self._latest(series)).time is not None or last_look:
                    yield name, seen
                    del waiting[name]
            time.sleep(0.02 if waiting else 0)

    def close(self) -> None:
        self._connection.close()

    def _latest(self, series: MqttAdapter) -> Observation:
        live, retained = self._live.get(series.topic), self._retained.get(series.topic)
        heard = [series.decode(*live, self._zone)] if live else []
        heard += [] if retained is None else [series.decode(retained, None, self._zone)]
        silence = Observation(None, None, f"no message has come on {series.origin}", pending=True)
        seen = max(heard, key=lambda one: one.time or 0, default=silence)
        if not self._connection.connected:
            problem = self._connection.problem or f"{self._broker} does not answer"
        elif series.topic in self._refused:
            problem = f"{self._broker} refuses the subscription to {series.topic}; check its ACL"
        else:
            return seen
        return seen._replace(problem=problem, pending=False)
