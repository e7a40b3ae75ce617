"""The schedule and the set-point of the step under way, as retained MQTT messages."""

from __future__ import annotations

import socket
import time
from collections.abc import Callable, Iterable
from datetime import date
from hashlib import sha256
from typing import TYPE_CHECKING, Any, NamedTuple

from adapters.telemetry.broker import Broker, Connection, Session
from opsd.errors import OpsdError
from opsd.outputs.documents import as_json, day_document
from opsd.records import Plan
from opsd.site.model import Site
from opsd.store.database import open_database, reading
from opsd.store.lock import running_daemon
from opsd.store.revisions import find_plan, latest_number, require_plan
from opsd.timeline import ONE_DAY, iso, local_date

if TYPE_CHECKING:
    from paho.mqtt.client import Client, MQTTMessage

KEPT_DAYS = 7
"""The daemon takes the schedules of older days off the broker."""
DAYS_AHEAD = 7
PATIENCE_S = 3.0
"""How long a command, or a daemon that stops, waits for the broker."""
_READ_ALL_EVERY_S = 60
"""A database that was replaced may have another schedule under the same revision number."""
_UNKNOWN = "unknown"
"""In place of a payload that the broker holds, and that may not be ours."""


class SetPoint(NamedTuple):
    """A step's message, which holds in [start, end)."""

    start: int
    end: int
    payload: str


class Messages(NamedTuple):
    """What a day's revision has to say."""

    revision: int
    schedule: str
    set_points: list[SetPoint]


def messages_of(plan: Plan) -> Messages:
    """Each set-point names the revision that is in force in its step."""
    set_points = []
    for part in plan.parts:
        for step in plan.steps_of(part):
            end = step.instant + 60 * part.step_minutes
            document = {
                "from": step.time,
                "until": iso(end, plan.zone),
                "revision": part.number,
                "power_mw": {name: own.power_mw for name, own in step.sources.items()},
            }
            set_points.append(SetPoint(step.instant, end, as_json(document).strip()))
    return Messages(plan.latest.number or 0, as_json(day_document(plan)).strip(), set_points)


def broker_of(site: Site) -> Broker | None:
    """The one that the site publishes to, if any."""
    keys = site.tables.publish
    if keys.mqtt_url is None:
        return None
    return Broker(keys.mqtt_url, keys.mqtt_username, keys.mqtt_password, keys.mqtt_ca_file)


class _Retained(Session):
    """Makes the broker hold what is wanted now. Nothing is queued, so nothing is sent late."""

    def __init__(self, site: Site, clock: Callable[[], float]) -> None:
        self.days: dict[date, Messages] | None = None
        """None until they have been read. Another thread replaces it."""
        self.site, self._clock = site, clock
        self._prefix = site.tables.publish.mqtt_prefix
        self._held: dict[str, str] = {}
        self._unacknowledged: set[int] = set()

    def begin(self, client: Client) -> None:
        def acknowledged(client: Client, _: Any, mid: int, reason: Any, properties: Any) -> None:
            self._unacknowledged.discard(mid)

        self._held, self._unacknowledged, client.on_publish = {}, set(), acknowledged

    def _wanted(self, with_set_point: bool) -> dict[str, str]:
        days, now = self.days or {}, self._clock()
        wanted = {f"schedule/{day}": messages.schedule for day, messages in days.items()}
        for point in (point for messages in days.values() for point in messages.set_points):
            if with_set_point and point.start <= now < point.end:
                wanted["setpoint"] = point.payload
        return wanted

    def _send(self, client: Client, wanted: dict[str, str]) -> bool:
        """Whether the broker has all of it. An empty payload takes a topic's message away."""
        for topic, payload in wanted.items():
            # One at a time: a set-point must not wait behind messages on a slow line.
            if not self._unacknowledged and self._held.get(topic, "") != payload:
                sent = client.publish(f"{self._prefix}/{topic}", payload, qos=1, retain=True)
                self._unacknowledged.add(sent.mid)
                self._held[topic] = payload
        self._held = {topic: payload for topic, payload in self._held.items() if payload}
        return not self._unacknowledged


class _Once(_Retained):
    """A command's visit, which leaves `online` alone."""

    with_set_point = False

    def turn(self, client: Client) -> bool:
        return not self._send(client, self._wanted(self.with_set_point))


class _Standing(_Retained):
    """The daemon's presence. It also clears away what earlier daemons have left."""

    def __init__(self, site: Site, clock: Callable[[], float]) -> None:
        super().__init__(site, clock)
        self.leaving, self.sends_again = False, False
        self._set_point_heard = b""
        self.will = f"{self._prefix}/online", "false"
        # Always the same, so that a broker drops a dead connection, and its will, when we return.
        identity = repr((socket.gethostname(), site.database, self._prefix))
        self.client_id = f"opsd{sha256(identity.encode()).hexdigest()[:16]}"

    def begin(self, client: Client) -> None:
        super().begin(client)
        client.subscribe([(f"{self._prefix}/{t}", 0) for t in ("setpoint", "schedule/+", "online")])

    def receive(self, message: MQTTMessage) -> None:
        topic = message.topic.removeprefix(f"{self._prefix}/")
        if topic == "online":
            if message.payload == b"false" and not self.leaving:
                self._held.pop(topic, None)  # the will of a connection that has been replaced
        elif message.retain:
            self._held.setdefault(topic, _UNKNOWN)
        elif topic == "setpoint":
            self._set_point_heard = bytes(message.payload)
        elif message.payload and self._set_point_heard != self._held.get("setpoint", "").encode():
            # `opsd publish` sends the schedule, and leaves the set-point to us. To mend it sooner
            # would be to race without end against a client that removes what it has read.
            self._held["setpoint"] = _UNKNOWN

    def turn(self, client: Client) -> bool:
        if self.leaving:
            return not self._send(client, {"online": "false"})
        if self.sends_again:
            self.sends_again, self._held = False, dict.fromkeys(self._held, _UNKNOWN)
        if self.days is not None:
            oldest = local_date(self._clock(), self.site.zone) - ONE_DAY * KEPT_DAYS
            old = [topic for topic in self._held if "schedule/0" < topic < f"schedule/{oldest}"]
            wanted = {"setpoint": "", **self._wanted(True), "online": "true"}
            self._send(client, wanted | dict.fromkeys(old, ""))
        return True


class SetPointPublisher:
    """Keeps the broker up to date for as long as the daemon runs. No call waits for the broker."""

    def __init__(self, site: Site, broker: Broker, clock: Callable[[], float] = time.time) -> None:
        self._session, self._clock = _Standing(site, clock), clock
        self._broker, self._read_all_at = broker, time.monotonic()
        self._connection = Connection(broker, site.path.parent, self._session)

    @property
    def problem(self) -> str | None:
        """Why nothing is being published."""
        connection = self._connection
        if connection.connected:
            return None
        return connection.problem or f"{self._broker} does not answer"

    def refresh(self) -> None:
        """Read the revisions that are new, whoever has recorded them."""
        site, known = self._session.site, self._session.days or {}
        if time.monotonic() - self._read_all_at > _READ_ALL_EVERY_S:
            known, self._read_all_at = {}, time.monotonic()
        today, days = local_date(self._clock(), site.zone), {}
        with open_database(site.database) as db, reading(db):
            for day in _days_around(today):
                if day in known and known[day].revision == latest_number(db, day):
                    days[day] = known[day]
                elif plan := find_plan(db, day):
                    days[day] = messages_of(plan)
        self._session.days = days

    def publish_again(self) -> None:
        """Another client may have changed or removed a message."""
        self._session.sends_again = True

    def close(self) -> None:
        """Set `online` to false. If the broker does not confirm that in time, the will says it."""
        self._session.leaving = True
        if self._connection.connected:
            self._connection.wait(PATIENCE_S)
        self._connection.close()


def publish_once(site: Site, day: date, now: float, *, unless_daemon: bool = True) -> None:
    """For a command: send a day's schedule; and its set-point, unless a daemon sees to that."""
    daemon_runs = running_daemon(site.database) is not None
    is_its_work = daemon_runs and day in _days_around(local_date(now, site.zone))
    if (broker := broker_of(site)) is None or (is_its_work and unless_daemon):
        return
    began = time.monotonic()
    session = _Once(site, lambda: now + time.monotonic() - began)
    with open_database(site.database) as db:
        session.days = {day: messages_of(require_plan(db, day))}
    session.with_set_point = not daemon_runs
    if problem := _visit(broker, session):
        way_out = "reload the daemon, which sends it" if is_its_work else "run `opsd publish` later"
        raise OpsdError(f"{day} is recorded, but not published on MQTT: {problem}; {way_out}")


def try_broker(site: Site, broker: Broker) -> str | None:
    """Log in and send nothing. Gives the reason if that fails."""
    return _visit(broker, _Once(site, time.time))


def _visit(broker: Broker, session: _Once) -> str | None:
    deadline = time.monotonic() + PATIENCE_S
    connection = Connection(broker, session.site.path.parent, session)
    while not (done := connection.wait(0.02)):
        if connection.problem or time.monotonic() > deadline:
            break
    connection.close()
    return None if done else connection.problem or f"{broker} does not answer"


def _days_around(today: date) -> Iterable[date]:
    return [today + ONE_DAY * ahead for ahead in (0, 1, -1, *range(2, DAYS_AHEAD + 1))]
