"""Results go to standard output; progress and complaints to standard error."""

from __future__ import annotations

import locale
import os
import shutil
import sys
import textwrap
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import TYPE_CHECKING

from opsd.wording import printable

if TYPE_CHECKING:
    from opsd.report.screen import Screen

_SPINNER_DELAY_S = 0.7


def screen() -> Screen:
    """Standard output, for people."""
    from opsd.report.screen import Screen

    return Screen(sys.stdout)


def emit(text: str) -> None:
    """Standard output, for programs: UTF-8 whatever the locale."""
    try:
        sys.stdout.buffer.write(text.encode())
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def emit_json(document: object) -> None:
    """One JSON document."""
    from opsd.outputs.documents import as_json

    emit(as_json(document))


def complain(message: str, kind: str = "error") -> None:
    """An error or a warning. Only a terminal gets it wrapped, so that a log keeps it whole."""
    lines = "\n  ".join(map(printable, f"{kind}: {message}".split("\n  "))).split("\n")
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns
        wrapper = textwrap.TextWrapper(
            width, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
        )
        lines = [wrapper.fill(line) for line in lines]
    print("\n".join(lines), file=sys.stderr)


@contextmanager
def guarded_stdout() -> Iterator[None]:
    """Send what a plugin or HiGHS prints to standard error, where it cannot spoil JSON."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def solving_progress() -> Iterator[Callable[[str], None]]:
    """On a terminal, a spinner with the stage, once a solve has gone on for a while."""
    with guarded_stdout():
        if not sys.stderr.isatty():
            yield lambda stage: None
            return
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = SpinnerColumn("line"), TimeElapsedColumn(), TextColumn("{task.description}")
        display = Progress(*columns, console=Console(stderr=True), transient=True)
        task = display.add_task("starting")
        timer = threading.Timer(_SPINNER_DELAY_S, display.start)
        timer.start()
        try:
            yield lambda stage: display.update(task, description=stage)
        finally:
            timer.cancel()
            timer.join()
            display.live.stop()


@contextmanager
def days_progress(total: int) -> Iterator[Callable[[date], None]]:
    """On a terminal, a bar that advances a day at a time."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    class LocalConsole(Console):
        # Python writes UTF-8 under LC_ALL=C, to a terminal that has said it cannot show it.
        encoding = locale.getencoding().lower()

    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    display = Progress(*columns, console=LocalConsole(stderr=True), transient=True)
    task = display.add_task("starting", total=total)
    with guarded_stdout():
        if sys.stderr.isatty():
            display.start()
        try:
            yield lambda day: display.update(task, advance=1, description=day.isoformat())
        finally:
            display.live.stop()
