"""What would keep the service's account from its files, found before systemd finds it."""

import grp
import os
import pwd
import shlex
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from opsd.daemon.footprint import STATE_FOLDER, credentials, read_paths, written_folders
from opsd.site.model import Site


class _Account(NamedTuple):
    uid: int
    gids: set[int]


def obstacles(site: Site, user: str, group: str) -> Iterator[str]:
    """Each with its way out. This goes by owners and modes, and knows nothing of ACLs."""
    if site.database.is_relative_to("/etc"):
        yield f'the database is under /etc; set [database] path = "{STATE_FOLDER}/opsd.db"'
    for name, path in credentials(site).items():
        if _is_missing(path):
            yield f"the service will not start without {path}; put the credential {name!r} in it"
    account = _account(user, group)
    if account is None:
        yield (
            f"there is no account {user} with a group {group}; make one with"
            f" `adduser --system --group {user}`, or name another with --user and --group"
        )
    written = written_folders(site)
    for folder in written:
        missing, inside_another = _is_missing(folder), set(folder.parents) & set(written)
        if folder.is_relative_to(STATE_FOLDER) or (missing and inside_another):
            continue
        if missing:
            command = f"install -d -o {user} -g {group} -m 2775 {shlex.quote(str(folder))}"
            yield f"the service cannot make {folder}; before it starts, run `{command}`"
        elif account and (closed := _closed(account, folder, os.W_OK | os.X_OK)):
            verb = "write in" if closed == folder else "enter"
            yield f"{user} cannot {verb} {closed}; open it to the group {group}"
    barriers = (account and _closed(account, path, os.R_OK) for path in read_paths(site))
    for closed in dict.fromkeys(filter(None, barriers)):
        verb = "enter" if closed.is_dir() else "read"
        yield f"{user} cannot {verb} {closed}; open it to the group {group}"


def _account(user: str, group: str) -> _Account | None:
    try:
        entry, gid = pwd.getpwnam(user), grp.getgrnam(group).gr_gid
    except KeyError:
        return None
    return _Account(entry.pw_uid, set(os.getgrouplist(user, gid)))


def _is_missing(path: Path) -> bool:
    """False where we may not look."""
    try:
        path.stat()
    except OSError as error:
        return not isinstance(error, PermissionError)
    return False


def _closed(account: _Account, path: Path, wanted: int) -> Path | None:
    """The first place on the way to a path that shuts the account out."""
    real = path.resolve()
    way = [(folder, os.X_OK) for folder in (*reversed(path.parents), *reversed(real.parents))]
    for place, needed in [*way, (real, wanted)] if account.uid else ():
        with suppress(OSError):
            found = place.stat()
            shift = 6 if found.st_uid == account.uid else 3 if found.st_gid in account.gids else 0
            if found.st_mode >> shift & needed != needed:
                return place
    return None
