"""A sparse linear program under construction, and the way into HiGHS."""

from collections.abc import Sequence

import highspy
import numpy as np
from numpy.typing import ArrayLike

from solver.case import Floats, Indices

Term = tuple[Indices, ArrayLike]
"""Columns, and a factor for each."""


class Matrix:
    """Bounded columns and rows, added a block at a time."""

    def __init__(self) -> None:
        self.lower: Floats = np.empty(0)
        self.upper: Floats = np.empty(0)
        self._row_lower: list[Floats] = []
        self._row_upper: list[Floats] = []
        self._entries: list[tuple[Indices, Indices, Floats]] = []
        self._row_count = 0

    def columns(self, lower: ArrayLike, upper: ArrayLike) -> Indices:
        """New columns, in the shape of their bounds."""
        low, high = np.broadcast_arrays(np.asarray(lower, float), np.asarray(upper, float))
        first = len(self.lower)
        self.lower, self.upper = np.append(self.lower, low), np.append(self.upper, high)
        return np.arange(first, len(self.lower)).reshape(low.shape)

    def rows(self, lower: ArrayLike, terms: Sequence[Term], upper: ArrayLike) -> Indices:
        """New rows in the shape of their bounds. A term with more axes is summed over the first."""
        low, high = np.broadcast_arrays(np.asarray(lower, float), np.asarray(upper, float))
        rows = np.arange(self._row_count, self._row_count + low.size).reshape(low.shape)
        self._row_count += low.size
        self._row_lower.append(low.ravel())
        self._row_upper.append(high.ravel())
        for columns, factor in terms:
            at, column, value = np.broadcast_arrays(rows, columns, np.asarray(factor, float))
            used = value != 0
            self._entries.append((at[used], column[used], value[used]))
        return rows

    def add_to(self, highs: highspy.Highs) -> None:
        """Append these columns and rows to a solver's program."""
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        order = np.argsort(rows, kind="stable")
        highs.addVars(len(self.lower), self.lower, self.upper)
        highs.addRows(
            self._row_count,
            np.concatenate(self._row_lower),
            np.concatenate(self._row_upper),
            len(values),
            np.searchsorted(rows[order], np.arange(self._row_count)).astype(np.int32),
            columns[order].astype(np.int32),
            values[order],
        )


def new_highs() -> highspy.Highs:
    """A solver that prints nothing and works serially, so that runs repeat."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("parallel", "off")
    return highs
