import pytest

from tests.adapters.support import resolver, window


@pytest.fixture
def resolve(tmp_path):
    """Write text, lines or bytes to a file, and resolve a series of it. The column is `load`."""

    def resolve(content, day="2026-01-15", zone="Europe/Berlin", step=60, **keys):
        if isinstance(content, list):
            content = "\n".join(content) + "\n"
        if content is not None:
            data = content.encode() if isinstance(content, str) else content
            (tmp_path / "data.csv").write_bytes(data)
        keys = {"adapter": "file", "path": "data.csv", "column": "load"} | keys
        return resolver(tmp_path, x=keys).resolve("x", window(day, zone, step))

    return resolve


@pytest.fixture
def read(resolve):
    """Like `resolve`, for values that must come with no warning."""

    def read(*args, **keys):
        resolved = resolve(*args, **keys)
        assert resolved.warnings == ()
        return pytest.approx(list(resolved.values))

    return read
