from tests.adapters.services.fixtures import loopback_only, server, waits

__all__ = ["loopback_only", "server", "waits"]
