"""What the daemon writes: events to standard error, each run's report to standard output."""

import io
import logging
import os
import sys
from contextlib import suppress
from datetime import UTC, datetime
from typing import TextIO

from opsd.planning.workflow import Outcome
from opsd.report.run import show_outcome
from opsd.report.screen import Screen
from opsd.wording import printable

log = logging.getLogger("opsd")
_SYSLOG_LEVELS = {logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}


def start_logging() -> None:
    """A line an event."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JournalLine() if _is_journal(sys.stderr) else _StampedLine())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    logging.raiseExceptions = False  # a log on a full disk is no reason for a traceback


def log_report(outcome: Outcome) -> None:
    """The schedule is recorded and published by now, whatever the report does."""
    # The prefix also keeps a name such as "<0>" from being read as a level.
    prefix = f"<{_SYSLOG_LEVELS[logging.INFO]}>" if _is_journal(sys.stdout) else ""
    try:
        show_outcome(Screen(page := io.StringIO(), plain=True), outcome)
        lines = (f"{prefix}{line.rstrip()}\n" for line in page.getvalue().splitlines())
        # Not through sys.stdout, where what a closed pipe refused would fail the exit.
        with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
            stream.write("".join(lines).encode())
    except Exception as error:
        log.error("the report could not be written: %r", error)


def _is_journal(stream: TextIO) -> bool:
    """The variable is inherited, so it counts only for the stream that it names."""
    with suppress(OSError):
        found = os.fstat(stream.fileno())
        return os.environ.get("JOURNAL_STREAM") == f"{found.st_dev}:{found.st_ino}"
    return False


def _one_line(record: logging.LogRecord) -> str:
    return printable(record.getMessage().replace("\n  ", " "))


class _JournalLine(logging.Formatter):
    """The journal stamps each line itself, and reads a level from a prefix."""

    def format(self, record: logging.LogRecord) -> str:
        return f"<{_SYSLOG_LEVELS[record.levelno]}>{_one_line(record)}"


class _StampedLine(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        stamp = datetime.fromtimestamp(record.created, UTC)
        return f"{stamp:%Y-%m-%dT%H:%M:%SZ} {record.levelname.lower()}: {_one_line(record)}"
