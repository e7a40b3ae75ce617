"""The systemd unit, filled in with this installation's paths."""

import re
import sys
from pathlib import Path
from string import Template

from opsd.errors import UsageError
from opsd.examples import config_folder
from opsd.site.model import Site
from opsd.wording import printable

CREDENTIALS_FOLDER = "credentials"
_HOMES = ("/home", "/root", "/run/user")
_TEMPORARY = ("/tmp", "/var/tmp")


def systemd_unit(site: Site, user: str, group: str) -> str:
    """The unit's text. Only the folders that the site writes to are writable."""
    for flag, name in (("--user", user), ("--group", group)):
        if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_-]{0,30}", name):
            raise UsageError(f"{flag} {name!r} is no account name; use letters, digits, _ and -")
    script, publish = Path(sys.executable).with_name("opsd"), site.tables.publish
    program = [str(script)] if script.is_file() else [sys.executable, "-m", "opsd"]
    written = [site.database.parent]
    written += [site.locate(publish.directory)] if publish.directory else []
    written += [site.locate(publish.metrics_file).parent] if publish.metrics_file else []
    # A folder that does not exist yet must not stop the start: the daemon says what it lacks.
    paths = [f"ReadWritePaths={_word(f'-{path.resolve()}')}" for path in dict.fromkeys(written)]
    paths += [
        f"LoadCredential={name}:{_verbatim(site.path.parent / CREDENTIALS_FOLDER / name)}"
        for name in sorted(
            set(re.findall(r"\bcredential:([\w.-]+)", _settings_text(site), re.ASCII))
        )
    ]
    used = [Path(sys.executable), Path(sys.base_prefix), Path(__file__), site.path, *written]
    used += [
        site.locate(p)
        for one in site.series.values()
        if isinstance(p := getattr(one, "path", None), str)
    ]

    def uses(folders: tuple[str, ...]) -> bool:
        return any(path.resolve().is_relative_to(folder) for path in used for folder in folders)

    arguments = [*program[1:], "run", "--config", str(site.path)]
    command = [_word(program[0]), *(_word(word).replace("$", "$$") for word in arguments)]
    return Template((config_folder() / "opsd.service").read_text(encoding="utf-8")).substitute(
        command=" ".join(command),
        user=user,
        group=group,
        paths="\n".join(paths),
        protect_home="read-only" if uses(_HOMES) else "yes",
        private_tmp="no" if uses(_TEMPORARY) else "yes",
    )


def _settings_text(site: Site) -> str:
    return f"{site.tables.series} {site.tables.publish.webhook_url}"


def _word(text: str) -> str:
    """One word of a setting, whatever it holds."""
    escaped = _verbatim(text).replace("\\", "\\\\").replace('"', '\\"')
    return escaped if re.fullmatch(r"[\w/.:@+=,-]+", escaped) else f'"{escaped}"'


def _verbatim(path: Path | str) -> str:
    if printable(text := str(path)) != text:
        raise UsageError(f"a unit file cannot hold the path {text!r}; rename it")
    return text.replace("%", "%%")
