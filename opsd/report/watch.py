"""A page that fits the window, drawn once or again and again."""

import shutil
import sys
import time
from collections.abc import Callable

from rich.control import Control
from rich.segment import ControlType

from opsd.report.screen import Screen

Draw = Callable[[Screen, bool], None]
"""Draws a page; a compact one if told so."""
_ERASE_REST_OF_LINE = str(Control((ControlType.ERASE_IN_LINE, 0)))


def show_fitted(draw: Draw) -> None:
    """Draw once. The first line is the most urgent, so it comes again if it has scrolled away."""
    if not sys.stdout.isatty():
        draw(Screen(sys.stdout), False)
        return
    page = _fitted(draw)
    print(page if _fits(page) else page + page.partition("\n")[0] + "\n", end="", flush=True)


def _fits(page: str) -> bool:
    """With a line left for the prompt."""
    return page.count("\n") < shutil.get_terminal_size().lines


def _fitted(draw: Draw) -> str:
    """The page; in its compact form if its head would else scroll out of the window."""
    for compact in (False, True):
        screen = Screen(sys.stdout)  # a new one, since the window may have another size
        with screen.console.capture() as page:
            draw(screen, compact)
        if not sys.stdout.isatty() or _fits(page.get()):
            break
    return page.get()


def watch(look: Callable[[], Draw], every_s: float) -> None:
    """Draw until interrupted. A pipe gets one page after the other."""
    console = Screen(sys.stdout).console
    in_place = console.is_terminal and not console.is_dumb_terminal
    if in_place:
        console.set_alt_screen(True)
        console.show_cursor(False)
    try:
        while True:
            page = _fitted(look())
            print(_filled(page) if in_place else f"{page}\n", end="", flush=True)
            # On the clock's own beat, so that a new step appears as it begins.
            time.sleep(every_s - time.time() % every_s)
    finally:
        if in_place:
            console.show_cursor(True)
            console.set_alt_screen(False)


def _filled(page: str) -> str:
    """Every line of the window is written over, which does not flicker as clearing it would."""
    height, lines = shutil.get_terminal_size().lines, page.splitlines()
    if len(lines) > height:
        lines[height - 1 :] = [f"and {len(lines) - height + 1} more lines; enlarge the window"]
    lines += [""] * (height - len(lines))
    return str(Control.home()) + "\n".join(_ERASE_REST_OF_LINE + line for line in lines)
