"""Hosts, and why they cannot be reached."""

import ipaddress
import re
import socket

_HOST_NAME = re.compile(r"(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?", re.ASCII)


def is_host(text: str) -> bool:
    """Whether this is a host's name or its IP address, and nothing more."""
    try:
        ipaddress.ip_address(text)
    except ValueError:
        return len(text) <= 253 and _HOST_NAME.fullmatch(text) is not None
    return True


def failure_reason(error: OSError) -> str:
    """A few words that do not repeat the host, which may be a part of a secret."""
    if isinstance(error, socket.gaierror):
        return "its name is not known"
    if isinstance(error, TimeoutError):
        return "it does not answer"
    return (error.strerror or type(error).__name__).lower()
