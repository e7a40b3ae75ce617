"""A real MQTT broker: mosquitto where it is installed, and else amqtt."""

import getpass
import hashlib
import json
import os
import shutil
import socket
import subprocess
import sys
import threading
from base64 import b64encode
from contextlib import suppress

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.opsd.daemon.support import wait_for
from tests.plant.device import free_port
from tests.shared import ROOT

MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")


class Broker:
    """It forgets everything when it stops. With a `login` it speaks TLS, and asks for that."""

    def __init__(self, folder, login=None):
        self.port, self.login, self._folder = free_port(), login, folder
        self.url = f"{'mqtts' if login else 'mqtt'}://127.0.0.1:{self.port}"
        self.certificate, self._key = folder / "broker.crt", folder / "broker.key"
        if login:
            request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
            names = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
            files = ["-out", self.certificate, "-keyout", self._key]
            subprocess.run([*request.split(), *names, *files], check=True, capture_output=True)

    def series(self, topic, **keys):
        return {"adapter": "mqtt", "url": self.url, "topic": topic, **keys}

    def __enter__(self):
        log = self._folder / "broker.log"
        with log.open("w") as output:
            command = self._mosquitto() if MOSQUITTO else self._amqtt()
            self._process = subprocess.Popen(command, cwd=ROOT, stdout=output, stderr=output)

        def listens():
            assert self._process.poll() is None, log.read_text()
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return True

        wait_for(listens)
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def publish(self, topic, payload, retain=False):
        with Listener(self) as listener:
            listener.publish(topic, payload, retain)

    def retained(self):
        """What a client that comes now is handed, by topic."""
        with Listener(self, "opsd/#") as listener:
            return {topic: json.loads(text) for topic, text in listener.heard if text}

    def _amqtt(self):
        secured = [self.certificate, self._key, *self.login] if self.login else []
        return [sys.executable, "-m", "tests.plant.amqtt_broker", str(self.port), *secured]

    def _mosquitto(self):
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1"]
        lines.append(f"allow_anonymous {'false' if self.login else 'true'}")
        if self.login:
            (user, password), salt = self.login, os.urandom(12)
            digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, 101)
            passwords = self._folder / "passwords"
            passwords.write_text(
                f"{user}:$7$101${b64encode(salt).decode()}${b64encode(digest).decode()}\n"
            )
            lines += [f"certfile {self.certificate}", f"keyfile {self._key}"]
            lines.append(f"password_file {passwords}")
        (settings := self._folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        return [MOSQUITTO, "-c", settings]


class Listener:
    """Another client of the broker. `heard` has each message's topic and text, in order."""

    def __init__(self, broker, topic=None):
        self.heard, self._broker, self._topic = [], broker, topic
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.on_message = self._hear
        self._mark, self._marked = f"mark/{os.urandom(4).hex()}", threading.Event()
        if broker.login:
            self._client.username_pw_set(*broker.login)
            self._client.tls_set(str(broker.certificate))

    def __enter__(self):
        self._client.connect("127.0.0.1", self._broker.port)
        self._client.loop_start()
        wait_for(self._client.is_connected)
        if self._topic:
            # A message to itself comes after the retained ones.
            self._client.subscribe(self._topic)
            self._client.subscribe(self._mark)
            wait_for(lambda: self._client.publish(self._mark, "x") and self._marked.wait(0.05))
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic, payload, retain=False):
        text = payload if isinstance(payload, str) else json.dumps(payload)
        self._client.publish(topic, text, qos=1, retain=retain).wait_for_publish(30)

    def on(self, topic):
        """The messages on a topic so far; None for one that takes the retained message away."""
        return [json.loads(text or "null") for where, text in list(self.heard) if where == topic]

    def _hear(self, client, _, message):
        if message.topic == self._mark:
            self._marked.set()
        else:
            self.heard.append((message.topic, message.payload.decode()))
