"""The systemd unit, filled in with this installation's paths."""

import re
from pathlib import Path
from string import Template

from opsd.daemon.footprint import STATE_FOLDER, credentials, program, read_paths, written_folders
from opsd.errors import UsageError
from opsd.site.examples import config_folder
from opsd.site.model import Site
from opsd.wording import printable

_HOMES = ("/home", "/root", "/run/user")
_TEMPORARY = ("/tmp", "/var/tmp")


def systemd_unit(site: Site, user: str, group: str) -> str:
    """The unit's text. Only the folders that the site writes to are writable."""
    for flag, name in (("--user", user), ("--group", group)):
        if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_-]{0,30}", name):
            raise UsageError(f"{flag} {name!r} is no account name; use letters, digits, _ and -")
    written, paths = written_folders(site), []
    # Only if it is ours: systemd hands all that is in it to the unit's user.
    if any(folder.is_relative_to(STATE_FOLDER) for folder in written):
        paths += [f"StateDirectory={STATE_FOLDER.name}", "StateDirectoryMode=2770"]
    # A folder that does not exist yet must not stop the start: the daemon says what it lacks.
    paths += [f"ReadWritePaths={_word(f'-{folder}')}" for folder in written]
    paths += [f"LoadCredential={n}:{_verbatim(path)}" for n, path in credentials(site).items()]
    used = [way for path in (*read_paths(site), *written) for way in (path, path.resolve())]

    def uses(folders: tuple[str, ...]) -> bool:
        return any(path.is_relative_to(folder) for path in used for folder in folders)

    return Template((config_folder() / "opsd.service").read_text(encoding="utf-8")).substitute(
        command=_command(site),
        user=user,
        group=group,
        environment_file=_pattern(site.path.parent / "opsd.env"),
        paths="\n".join(paths),
        protect_home="read-only" if uses(_HOMES) else "yes",
        private_tmp="no" if uses(_TEMPORARY) else "yes",
    )


def _command(site: Site) -> str:
    executable, *arguments = program()
    arguments += ["run", "--config", str(site.path)]
    if re.search(r"""["'\\]""", executable):
        raise UsageError(
            f"systemd starts no program with a quote or a backslash in its path, as {executable!r}"
            " has; install opsd in another folder"
        )
    return " ".join([_word(executable), *(_word(word).replace("$", "$$") for word in arguments)])


def _word(text: str) -> str:
    """One word of a setting, whatever it holds."""
    escaped = _verbatim(text).replace("\\", "\\\\").replace('"', '\\"')
    return escaped if re.fullmatch(r"[\w/.:@+=,-]+", escaped) else f'"{escaped}"'


def _pattern(path: Path) -> str:
    """For a setting that takes wildcards."""
    return re.sub(r"[][*?\\]", r"\\\g<0>", _verbatim(path))


def _verbatim(path: Path | str) -> str:
    if printable(text := str(path)) != text:
        raise UsageError(f"a unit file cannot hold the path {text!r}; rename it")
    return text.replace("%", "%%")
