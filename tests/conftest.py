import pytest

from tests.desk import Desk


@pytest.fixture
def desk(tmp_path, capfd, monkeypatch):
    """An empty folder as the working directory, cut off from the user's own settings."""
    monkeypatch.chdir(tmp_path)
    for name in ("OPSD_CONFIG", "OPSD_DEBUG", "NOTIFY_SOCKET", "NO_COLOR", "FORCE_COLOR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "user-config"))
    monkeypatch.setattr("opsd.site.read.SYSTEM_FILE", tmp_path / "etc" / "opsd.toml")
    for name, value in {"COLUMNS": "80", "TERM": "xterm", "LC_ALL": "C.UTF-8"}.items():
        monkeypatch.setenv(name, value)
    return Desk(tmp_path, capfd)
