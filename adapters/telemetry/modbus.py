"""A register of a Modbus TCP device. Only function codes 3 and 4 are used, which read."""

from __future__ import annotations

import logging
import math
import socket
import struct
import time
from collections.abc import Hashable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field, field_validator, model_validator

from adapters.telemetry.base import Link, Observation, TelemetryAdapter
from adapters.telemetry.network import failure_reason, is_host

if TYPE_CHECKING:
    from pymodbus.client import ModbusTcpClient

TIMEOUT_S = 2.0
_LAYOUTS = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}
_NO_VALUE = {"uint16": 0xFFFF, "int16": -0x8000, "uint32": 0xFFFF_FFFF, "int32": -0x8000_0000}
"""SunSpec's marks for "not implemented", which most meters and inverters use."""
_REFUSALS = {
    1: "it has no such table; check table",
    2: "it has no such register; check table and address, which counts from 0",
    4: "it reports a failure of its own",
    6: "it is busy",
    10: "the gateway has no path to the device; check device_id",
    11: "the device behind the gateway does not answer; check device_id",
}


class ModbusAdapter(TelemetryAdapter):
    """One value, in one register or in two that follow each other."""

    host: str
    port: int = Field(default=502, ge=1, le=65535)
    device_id: int = Field(default=1, ge=0, le=255)
    address: int = Field(ge=0, le=65535)
    table: Literal["holding", "input"] = "holding"
    type: Literal["uint16", "int16", "uint32", "int32", "float32"] = "uint16"
    word_order: Literal["big", "little"] = "big"

    @field_validator("host")
    @classmethod
    def _is_a_host(cls, host: str) -> str:
        if not is_host(host):
            raise ValueError("is no host name or IP address; the port has a key of its own")
        return host

    @model_validator(mode="after")
    def _fits_the_table(self) -> Self:
        if self.address + self.registers > 65536:
            raise ValueError(f"a {self.type} takes two registers, and 65535 is the last; lower it")
        return self

    @property
    def registers(self) -> int:
        """How many the value takes."""
        return struct.calcsize(_LAYOUTS[self.type]) // 2

    @property
    def device(self) -> str:
        return f"Modbus device {self.device_id} at {self.host}:{self.port}"

    @property
    def origin(self) -> str:
        return f"{self.table} register {self.address} of {self.device}"

    @property
    def endpoint(self) -> Hashable:
        # With the id, so that a dead device behind a gateway holds up no other.
        return "modbus", self.host, self.port, self.device_id

    def link(self, series: Mapping[str, Self], folder: Path, zone: ZoneInfo) -> Link:
        """See `TelemetryAdapter.link`."""
        return _Device(self, series)

    def decode(self, words: Sequence[int], now: float) -> Observation:
        """The value of the registers as they came, or that they hold the mark for no value."""
        ordered = words if self.word_order == "big" else words[::-1]
        data = struct.pack(f">{len(words)}H", *ordered)
        (number,) = struct.unpack(_LAYOUTS[self.type], data)
        if number == _NO_VALUE.get(self.type) or not math.isfinite(number):
            mark = f"0x{data.hex().upper()}"
            return Observation(None, now, f"{self.origin} holds {mark}, the mark for no value")
        # By way of text, or a float32 of 12.3 would show as 12.300000190734863.
        return self.observed(
            float(str(np.float32(number)) if self.type == "float32" else number), now
        )


class _Device:
    """It connects for each poll, since many devices serve only one client at a time."""

    def __init__(self, any_series: ModbusAdapter, series: Mapping[str, ModbusAdapter]) -> None:
        self._where, self._series = any_series, series

    def poll(self, patience_s: float) -> Iterator[tuple[str, Observation]]:
        from pymodbus.client import ModbusTcpClient
        from pymodbus.exceptions import ModbusException

        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it would repeat our messages
        where, unread = self._where, dict(self._series)
        client = ModbusTcpClient(where.host, port=where.port, timeout=TIMEOUT_S, retries=0)
        problem = ""
        try:
            # The client's own connect keeps the reason of a failure to itself.
            client.socket = socket.create_connection((where.host, where.port), TIMEOUT_S)
            for name, series in self._series.items():
                yield name, _read(client, series)
                del unread[name]
        except OSError as error:
            problem = f"{where.device} cannot be reached: {failure_reason(error)}"
        except (ModbusException, struct.error):
            problem = f"{where.device} gave no valid answer in {TIMEOUT_S:g} s"
        finally:
            client.close()  # type: ignore[no-untyped-call]
        for name in unread:
            yield name, Observation(None, None, problem)

    def close(self) -> None:
        pass


def _read(client: ModbusTcpClient, series: ModbusAdapter) -> Observation:
    read = client.read_input_registers if series.table == "input" else client.read_holding_registers
    reply = read(series.address, count=series.registers, device_id=series.device_id)
    if reply.isError():
        why = _REFUSALS.get(reply.exception_code, f"exception code {reply.exception_code}")
        return Observation(None, None, f"{series.origin} was refused: {why}")
    if len(reply.registers) != series.registers:
        return Observation(None, None, f"{series.origin} came with the wrong length")
    return series.decode(reply.registers, time.time())
