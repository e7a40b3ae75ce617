"""A pymodbus server whose registers a test sets, and a port that accepts and never answers."""

import asyncio
import socket
import threading
from contextlib import contextmanager

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

REGISTERS = 200


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def hanging(port=0):
    with socket.create_server(("127.0.0.1", port)) as listener:
        yield listener.getsockname()[1]


def register(port, address, **keys):
    """A series' table."""
    return {"adapter": "modbus", "host": "127.0.0.1", "port": port, "address": address, **keys}


class Device:
    """`holding` and `input` map addresses to words. `asked` has each request's function code."""

    def __init__(self, holding=None, port=None):
        self.holding, self.input, self.asked = holding or {}, {}, []
        self.port = port or free_port()

    def series(self, address, **keys):
        return register(self.port, address, **keys)

    def __enter__(self):
        ready = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve(ready)), daemon=True)
        self._thread.start()
        assert ready.wait(30), "the Modbus server did not start"
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    async def _serve(self, ready):
        self._loop, self._stop = asyncio.get_running_loop(), asyncio.Event()
        block = SimData(0, count=REGISTERS, datatype=DataType.REGISTERS)
        server = ModbusTcpServer(
            SimDevice(1, [block], action=self._fill), address=("127.0.0.1", self.port)
        )
        await server.serve_forever(background=True)
        ready.set()
        await self._stop.wait()
        await server.shutdown()

    async def _fill(self, function_code, start, address, count, registers, set_values):
        self.asked.append(function_code)
        table = self.input if function_code == 4 else self.holding
        registers[:REGISTERS] = [table.get(place, 0) for place in range(REGISTERS)]
