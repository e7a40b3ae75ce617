"""What is wrong with an entry of a file, and the way out."""

import re
from dataclasses import dataclass

from adapters.file.entries import Entries
from adapters.file.header import NAMES_LISTED
from adapters.file.kinds import Kind, kind_of
from adapters.file.names import tells_of_issue
from adapters.file.numbers import MARK_NAMES, Numbers
from adapters.file.stamps import DAY_S
from adapters.file.table import RECALCULATE, UNCALCULATED, Cell, Ints, cell_text, quoted, toml_text
from adapters.file.timeline import Timeline
from adapters.file.zones import standard_time, zone_key


def advice_on_where(entries: Entries, timeline: Timeline) -> str:
    """For rows that leave much of their days open, as a meter's night register does."""
    span = max(int(timeline.ends[-1] - timeline.starts[0]), DAY_S)
    if not entries.picked_by or (timeline.ends - timeline.starts).sum() > 0.9 * span:
        return ""
    header, column = entries.header, entries.picked_by[-1]
    labels = list(dict.fromkeys(filter(None, header.table.texts(column, header.body))))
    return (
        "if the other times are under another label, give `where` a list;"
        f" {quoted(header.name(column))} holds {', '.join(map(quoted, labels[:NAMES_LISTED]))}"
    )


@dataclass(frozen=True)
class Messages:
    """Each method words one kind of fault, for an entry."""

    entries: Entries
    cells: list[Cell]
    columns: list[int]
    numbers: Numbers
    timeline: Timeline
    rivals: Ints
    """For each entry, the one that gives another value for its time."""

    def shifted(self, entry: int) -> str:
        """The row's cells may not stand under their names."""
        header = self.entries.header
        cells = header.table.row_texts(self.entries.row(entry))
        row = f"{self._place(entry)}: {quoted(header.table.separator.join(cells))}"
        if len(cells) <= header.width or not header.width:
            return (
                f"{row} has fewer cells than the other rows, and spaces do not show which is"
                " left out; write NaN in its place"
            )
        return (
            f"{row} has more cells than the header, as when a number holds the separator;"
            " quote such numbers, separate the cells with semicolons, or name every column"
        )

    def ambiguous(self, entry: int) -> str:
        """A number such as 1,234."""
        return (
            f"{self._cell(entry)} may hold a decimal mark or a thousands mark, and no number in"
            ' the file tells which; set decimal = "." or ","'
        )

    def unreadable(self, entry: int) -> str:
        """The cell is no number."""
        mark, text = self.numbers.mark, cell_text(self.cells[entry])
        if text == UNCALCULATED:
            return f"{self._place(entry)}: {self._column(entry)} holds {RECALCULATE}"
        if mark and kind_of(text) is Kind.NUMBER:
            return (
                f"{self._cell(entry)} is not written like the rest of its column, which has a"
                f" decimal {MARK_NAMES[mark]}; correct it, or set `decimal`"
            )
        return (
            f"{self._cell(entry)} is not a number; correct it, or if it means no reading,"
            f" set missing = [{toml_text(text[:100])}]"
        )

    def undated(self, entry: int) -> str:
        """The time of issue cannot be read."""
        return (
            f"{self._place(entry)}: {quoted(self.entries.issue_text(entry))} is not a time of"
            " issue; correct it, or check `issued_column`"
        )

    def conflict(self, second: int) -> str:
        """Two rows give different values for one time."""
        entries, table = self.entries, self.entries.header.table
        first, second = sorted((int(self.rivals[second]), second))
        return (
            f"{self._place(first)} and {table.line(entries.row(second))} give different values"
            f" for {quoted(entries.time_text(first))}: {quoted(self.cells[first])} and"
            f" {quoted(self.cells[second])}; {self._way_out_of_conflict(first, second)}"
        )

    def skipped(self, entry: int) -> str:
        """A value stands in the hour that the clocks skip."""
        zone = self.timeline.zone
        return (
            f"{self._place(entry)}: {quoted(self.entries.time_text(entry))} has a value, but the"
            f" clocks of {zone} skip that time; if the file keeps one offset all year, set"
            f' `timezone` to it, as in timezone = "{zone_key(standard_time(zone))}" or "UTC";'
            " otherwise remove the value"
        )

    def unread(self, entry: int) -> str:
        """A value has no time that can be read."""
        return (
            f"{self._place(entry)}: {quoted(self.entries.time_text(entry))} is not a time of this"
            " file; correct it, or check `time_columns` and `date_order`"
        )

    def cut_short(self, entry: int) -> str:
        """The file breaks off in this entry."""
        return (
            f"{self._cell(entry)} may be cut short, since the last row has no line end;"
            " check that the file was written to its end"
        )

    def _way_out_of_conflict(self, first: int, second: int) -> str:
        entries, header = self.entries, self.entries.header
        rows = [entries.row(first), entries.row(second)]
        labels = []
        for column in range(len(header.layers)):
            one, other = header.table.texts(column, rows)
            if one == other or column in (*entries.times.values(), *self.columns):
                continue
            kind, key = kind_of(one), header.key(column)
            is_issue = tells_of_issue(header.name(column)) and kind is not Kind.WORDS
            if entries.issued is None and (kind is Kind.TIME or (is_issue and len(one) >= 8)):
                return (
                    "to take the newest forecast issued before each run,"
                    f" set issued_column = {toml_text(key)}"
                )
            texts = header.table.texts(column, entries.rows)
            # A station's number tells rows apart as its name would; another measurement does not.
            if kind is not Kind.NUMBER or (one.isdigit() and len(set(texts)) ** 2 < len(texts)):
                is_version = re.search("(?i)version|revision", header.name(column))
                label = max(texts, key=lambda text: (len(text), text)) if is_version else one
                labels.append((kind is not Kind.WORDS, column, label))
        if not labels:
            return (
                "remove one, or tell them apart with `where`, `time_columns`, `timezone`"
                " or offsets in the times"
            )
        _, column, label = min(labels)
        key = header.key(column)
        if column in entries.picked_by:
            return "a list in `where` takes rows of different times; the `sum` adapter adds series"
        return f"pick the rows with where = {{ {toml_text(key)} = {toml_text(label[:200])} }}"

    def _place(self, entry: int) -> str:
        return self.entries.header.table.place(self.entries.row(entry))

    def _column(self, entry: int) -> str:
        return quoted(self.entries.header.name(self.columns[entry % len(self.columns)]))

    def _cell(self, entry: int) -> str:
        return f"{self._place(entry)}: {quoted(self.cells[entry])} in {self._column(entry)}"
