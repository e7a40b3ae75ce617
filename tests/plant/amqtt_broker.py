"""amqtt as a process: `python -m tests.plant.amqtt_broker PORT [CERTIFICATE KEY USER PASSWORD]`."""

import asyncio
import sys

from amqtt.broker import Broker
from amqtt.plugins.base import BaseAuthPlugin


class Login(BaseAuthPlugin):
    async def authenticate(self, *, session):
        return sys.argv[4:] in ([], [session.username, session.password])


async def serve(port, certificate=None, key=None, *_):
    listener = {"bind": f"127.0.0.1:{port}"}
    if certificate:
        listener |= {"ssl": True, "certfile": certificate, "keyfile": key}
    plugins = {"tests.plant.amqtt_broker.Login": {}}
    await Broker({"listeners": {"default": listener}, "plugins": plugins}).start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(serve(*sys.argv[1:]))
