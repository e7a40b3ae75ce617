"""A terminal, or a pipe, that takes text as text: no markup, no escapes, ASCII if need be."""

import locale
import os
import shutil
from collections.abc import Collection, Iterable, Sequence
from typing import TextIO

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.segment import Segment, Segments
from rich.style import Style
from rich.table import Table
from rich.text import Text

from opsd.wording import printable

Piece = str | tuple[str, str]
"""Text, or text and its style."""
Column = tuple[str, Sequence[Piece]]

MAX_WIDTH = 120
GAP = 2
# Only glyphs that the Linux console has as well.
_GLYPHS = "█▓▒░■≡•·─│┤└═"
_ASCII = str.maketrans(_GLYPHS, "#%*:o=*.-||+_")


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """A reader that has had enough (`| head`) is no failure, so the status must not change."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


class Screen:
    """`plain` is for the journal: 80 columns, no colour, ASCII drawings."""

    def __init__(self, stream: TextIO, *, plain: bool = False, width: int | None = None) -> None:
        if width is None:
            width = 80 if plain else shutil.get_terminal_size((80, 24)).columns
        self.width = max(min(width, MAX_WIDTH), 40)
        # Python writes UTF-8 under LC_ALL=C, to a terminal that has said it cannot show it.
        encodings = [stream.encoding or "utf-8", "utf-8" if plain else locale.getencoding()]
        limited = [name for name in encodings if not name.lower().startswith("utf")]
        self._encoding = limited[0] if limited else "utf-8"
        self._ascii = plain or bool(limited) or os.environ.get("TERM") in ("dumb", "vt100", "vt220")
        self.console = _Console(
            file=stream,
            width=self.width,
            height=24,
            color_system=None if plain or os.environ.get("NO_COLOR") else "auto",
            markup=False,
            emoji=False,
            highlight=False,
        )

    def text(self, *pieces: Piece) -> Text:
        """Pieces as one line that is safe to show."""
        styled = [(piece, "") if isinstance(piece, str) else piece for piece in pieces]
        return Text.assemble(*((self._showable(words), style) for words, style in styled))

    def line(self, *pieces: Piece, indent: int = 0, hang: int = 0) -> None:
        """A line, wrapped at words; `hang` indents the lines after the first further."""
        text = self.text(*pieces)
        if text.cell_len + indent <= self.width:
            lines = [text]
        else:
            lines = list(text.wrap(self.console, self.width - indent - hang, overflow="fold"))
        for number, part in enumerate(lines):
            part.rstrip()
            self.console.print(" " * (indent + hang * bool(number)), part, sep="", soft_wrap=True)

    def heading(self, title: str, note: str = "") -> None:
        """A section's title, with its unit or a remark."""
        self.line()
        self.line((title, "bold"), (f"  {note}" if note else "", "dim"))

    def bullet(self, words: str, style: str = "", mark: str = "!") -> None:
        """An item of a list of warnings or problems."""
        self.line((f"{mark} ", f"bold {style}"), (words, style), hang=2)

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[Piece]], words: Collection[int] = (0,)
    ) -> None:
        """Columns in `words` are text and may fold; the others are figures and never do."""
        cells = [[self.text(cell) for cell in row] for row in rows]
        table = Table(box=None, pad_edge=False, header_style="dim", show_header=any(header))
        for number, title in enumerate(header):
            widest = max((row[number].cell_len for row in cells), default=0)
            if number in words:
                table.add_column(self.text(title), overflow="fold", no_wrap=widest <= 12)
            else:
                width = max(widest, _header_width(self._showable(title)))
                table.add_column(self.text(title), justify="right", overflow="fold", width=width)
        for row in cells:
            table.add_row(*row)
        for line in self.console.render_lines(table, pad=False):
            text = Text.assemble(*((part.text, part.style or "") for part in line))
            text.rstrip()
            self.console.print(text, soft_wrap=True)

    def pages(
        self, lead: Sequence[Column], columns: Sequence[Column], gap: int = GAP
    ) -> list[list[Column]]:
        """Columns of figures in as many tables as the width takes, each after the `lead` ones."""
        pages: list[list[Column]] = []
        left = 0
        for column in columns:
            if (needed := gap + self._column_width(*column)) > left:
                pages.append(list(lead))
                left = self.width + gap - sum(gap + self._column_width(*c) for c in lead)
            pages[-1].append(column)
            left -= needed
        return pages

    def paged_table(
        self, lead: Sequence[Column], columns: Sequence[Column], gap: int = GAP
    ) -> None:
        """Show `pages`, one below the other."""
        for count, page in enumerate(self.pages(lead, columns, gap)):
            if count:
                self.line()
            # Laid out here, as rich's tables take a millisecond for every few cells.
            widths = [self._column_width(*column) for column in page]
            titles = [
                [(line.plain.strip(), "dim") for line in self.text(title).wrap(self.console, width)]
                for (title, _), width in zip(page, widths, strict=True)
            ]
            depth = max(map(len, titles))
            cells = [
                [*[""] * (depth - len(title)), *title, *figures]
                for title, (_, figures) in zip(titles, page, strict=True)
            ]
            rows = zip(*cells, strict=True)
            self.lines(self._aligned(row, widths, gap, labelled=bool(lead)) for row in rows)

    def cut(self, words: str, width: int) -> str:
        """Text that takes at most that many columns. Its end stays, where names differ most."""
        shown = self._showable(words)
        if cell_len(shown) <= width:
            return shown
        end = set_cell_size(shown[::-1], (width - 2) // 3)[::-1].lstrip()
        return f"{set_cell_size(shown, width - 2 - cell_len(end)).rstrip()}..{end}"

    def measure(self, piece: Piece) -> int:
        """The columns that a piece takes."""
        return cell_len(self._showable(piece if isinstance(piece, str) else piece[0]))

    def lines(self, lines: Iterable[Sequence[Piece]]) -> None:
        """Many lines that are known to fit, much faster than one by one."""
        if self.console.color_system is None:
            words = ((p if isinstance(p, str) else p[0] for p in line) for line in lines)
            self.console.out("\n".join(self._showable("".join(w)).rstrip() for w in words))
            return
        segments = []
        for line in lines:
            for piece in line:
                text, style = (piece, "") if isinstance(piece, str) else piece
                segments.append(
                    Segment(self._showable(text), Style.parse(style) if style else None)
                )
            segments.append(Segment.line())
        self.console.print(Segments(segments), crop=False)

    def _column_width(self, title: str, cells: Sequence[Piece]) -> int:
        return max(_header_width(self._showable(title)), *map(self.measure, cells))

    def _aligned(
        self, row: Sequence[Piece], widths: Sequence[int], gap: int, labelled: bool
    ) -> list[Piece]:
        """A label to the left, and figures to the right."""
        padding = " " * (widths[0] - self.measure(row[0]))
        line: list[Piece] = [row[0], padding] if labelled else [padding, row[0]]
        for cell, width in zip(row[1:], widths[1:], strict=True):
            line += [" " * (gap + width - self.measure(cell)), cell]
        return line

    def _showable(self, words: str) -> str:
        words = printable(words)
        if words.isascii():
            return words
        words = words.translate(_ASCII) if self._ascii else words
        return words.encode(self._encoding, "backslashreplace").decode(self._encoding)


def _header_width(title: str) -> int:
    """The room that a title needs above figures, where it may wrap at words."""
    return min(max(map(cell_len, title.split()), default=0), 16)
