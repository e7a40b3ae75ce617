"""From a path to bytes, within limits."""

import io
import re
import stat
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from adapters.errors import BadDataError, MissingFileError, MissingTimesError

MEGABYTE = 2**20
MAX_FILE_BYTES = 64 * MEGABYTE
MAX_UNPACKED_BYTES = 128 * MEGABYTE
MAX_ZIP_MEMBERS = 2_000
DATE_FIELD = re.compile(r"\{date(?::([^{}]*))?\}")


@dataclass(frozen=True)
class Source:
    """A file's content, out of its archive if it came in one."""

    name: str
    content: bytes
    modified: float
    workbook_parts: dict[str, bytes]
    """The members of an xlsx file; empty for any other."""


def filled_in(template: str, day: date) -> str:
    """The text with its `{date:...}` fields filled in."""
    return DATE_FIELD.sub(lambda field: format(day, field[1] or ""), template)


def path_on(template: str, day: date, folder: Path) -> Path:
    """The file that serves a day."""
    path = Path(filled_in(template, day))
    return folder / (path.expanduser() if path.parts[:1] == ("~",) else path)


def load(path: Path, may_come_later: bool) -> Source:
    """Read a regular file, and unpack it if it is gzip or zip."""
    absent = MissingTimesError if may_come_later else BadDataError
    try:
        content, modified = _read_regular(path)
    except FileNotFoundError:
        if may_come_later:
            raise MissingTimesError(f"{path} is not there yet") from None
        raise MissingFileError(f"{path} does not exist; check `path`") from None
    except OSError as error:
        raise BadDataError(
            f"{path} cannot be read ({error.strerror}); check `path` and the file's permissions"
        ) from error
    if not content:
        raise absent(f"{path} is empty; check the job that writes it")
    name = str(path)
    if content.startswith(b"\x1f\x8b"):
        content = _gunzip(name, content)
    if not content.startswith(b"PK\x03\x04"):
        return Source(name, content, modified, {})
    members = _unzip(name, content)
    if any(member.lower().replace("\\", "/") == "xl/workbook.xml" for member in members):
        return Source(name, content, modified, members)
    files = [data for member, data in members.items() if data and "__MACOSX" not in member]
    if len(files) != 1:
        raise BadDataError(
            f"{name} is neither an xlsx workbook nor an archive of one file;"
            " unpack it, or save it as xlsx or CSV"
        )
    check_size(name, len(files[0]), MAX_FILE_BYTES)
    return Source(name, files[0], modified, {})


def _read_regular(path: Path) -> tuple[bytes, float]:
    # Looked at before it is opened: opening a pipe waits for a writer.
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe, socket or device"
        raise BadDataError(f"{path} is {kind}; `path` must name a regular file")
    check_size(str(path), status.st_size, MAX_FILE_BYTES)
    with path.open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    check_size(str(path), len(content), MAX_FILE_BYTES)
    return content, status.st_mtime


def check_size(name: str, size: int, limit: int) -> None:
    """Refuse content of more bytes than a limit."""
    if size > limit:
        raise BadDataError(
            f"{name} holds more than the limit of {limit / MEGABYTE:g} MB;"
            " export fewer days or columns"
        )


def _gunzip(name: str, packed: bytes) -> bytes:
    import gzip
    import zlib

    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(packed)).read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise BadDataError(f"{name} is a damaged gzip file ({error}); export it again") from error
    check_size(f"{name}, unpacked,", len(content), MAX_FILE_BYTES)
    return content


def _unzip(name: str, packed: bytes) -> dict[str, bytes]:
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(packed)) as archive:
            members = archive.infolist()
            size = sum(member.file_size for member in members)
            check_size(f"{name}, unpacked,", size, MAX_UNPACKED_BYTES)
            if len(members) > MAX_ZIP_MEMBERS:
                raise ValueError(f"more than {MAX_ZIP_MEMBERS} members")
            if any(member.compress_type > zipfile.ZIP_DEFLATED for member in members):
                raise ValueError("a compression other than deflate")
            # Bounded reads: a member that understates its size then fails its checksum.
            return {
                member.filename: archive.open(member).read(member.file_size + 1)
                for member in members
            }
    except BadDataError:
        raise
    except Exception as error:  # zipfile reports damage with a dozen unrelated types
        raise BadDataError(
            f"{name} is a workbook or archive that cannot be unpacked ({error}); export it again"
        ) from error
