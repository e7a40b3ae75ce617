"""Text that wraps in a column of its own, beside a label."""

from collections.abc import Sequence

from opsd.report.screen import Piece, Screen


def labelled(screen: Screen, label: Sequence[Piece], *pieces: Piece) -> None:
    """The label is as wide as its text, with its spaces."""
    lead = screen.text(*label)
    room = screen.width - lead.cell_len
    for number, line in enumerate(screen.text(*pieces).wrap(screen.console, room, overflow="fold")):
        line.rstrip()
        screen.console.print(" " * lead.cell_len if number else lead, line, sep="", soft_wrap=True)
