"""systemd's notification protocol: a datagram of `KEY=value` lines."""

import os
import socket
from contextlib import suppress

from opsd.wording import printable


def notify(**fields: object) -> None:
    """Tell the supervisor, if there is one."""
    address = os.environ.get("NOTIFY_SOCKET", "")
    if not address.startswith(("/", "@")):
        return
    message = "\n".join(f"{key}={printable(str(value))[:500]}" for key, value in fields.items())
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
        sender.setblocking(False)
        sender.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


def watchdog_s() -> float | None:
    """How long the supervisor waits for a sign of life, if it watches this process."""
    period, pid = os.environ.get("WATCHDOG_USEC", ""), os.environ.get("WATCHDOG_PID")
    ours = pid in (None, str(os.getpid()))
    return int(period) / 1e6 if ours and period.isdigit() and int(period) else None
