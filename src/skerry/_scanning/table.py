"""Tables of components: int64 arrays with a row for each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skerry._arguments import axis_names, window_names
from skerry._geometry.adjacency import Adjacency
from skerry._kernels import runs as kernel
from skerry._types import Bools, Ints, Samples, Window

AREA, ROW, COL, ROW_START, COL_START, ROW_STOP, COL_STOP = range(7)
"""The first columns for an image. For a volume, only `AREA` is the same."""

Keep: TypeAlias = Callable[[Ints], Ints]
"""Picks the rows worth holding on to. Picking from parts first must not change the result."""
Sum: TypeAlias = Callable[[Any], Samples]
"""From `Runs` to a float for each of their components, which adds up over a component's parts."""


class Columns(NamedTuple):
    """A table's columns: the area, the first pixel, the box, and then what is asked for here."""

    adjacency: Adjacency = Adjacency()
    """With classes, a column holds each component's."""
    numbered: bool = False
    """A column holds each component's label. Only `labelling.resolve` can fill it."""
    sums: tuple[Sum, ...] = ()
    located: bool = True
    """If not, the first pixel and the box are left as zeros, which is quicker."""

    @property
    def ndim(self) -> int:
        return self.adjacency.ndim

    @property
    def names(self) -> tuple[str, ...]:
        """Of the columns up to the class."""
        value = ("value",) * self.adjacency.classes
        return "area", *axis_names(self.ndim), *window_names(self.ndim), *value

    @property
    def first(self) -> slice:
        return slice(1, 1 + self.ndim)

    @property
    def box(self) -> slice:
        return slice(1 + self.ndim, 1 + 3 * self.ndim)

    @property
    def value(self) -> int | None:
        return 1 + 3 * self.ndim if self.adjacency.classes else None

    @property
    def number(self) -> int:
        return 1 + 3 * self.ndim + self.adjacency.classes

    def new(self, rows: int = 0) -> Ints:
        return np.zeros((rows, self.number + self.numbered + len(self.sums)), np.int64)

    def total(self, table: Ints, measure: Sum) -> Samples:
        """The column of one of `sums`, as a view."""
        return table[:, self.sums.index(measure) - len(self.sums)].view(np.float64)

    def combine(self, parts: Ints, labels: Ints, count: int) -> Ints:
        """The table of `count` components, from the table of their parts."""
        table = self.new(count)
        kernel.combine(parts, labels, self.ndim, len(self.sums), table)
        return table

    def window(self, entry: Ints) -> Window:
        return tuple(entry[self.box].tolist())

    def transposed(self, table: Ints) -> Ints:
        """The table in an image whose axes are reversed, where its pixels are no longer first."""
        turned = table.copy()
        for start in range(1, 1 + 3 * self.ndim, self.ndim):
            turned[:, start : start + self.ndim] = table[:, start : start + self.ndim][:, ::-1]
        return turned


@dataclass(frozen=True)
class Largest:
    """A `Keep` for the `top` largest components of at least `min_area` pixels."""

    min_area: int = 1
    top: int | None = None
    per: int | None = None
    """A column, such as the class, for each of whose values `top` are kept."""

    def __call__(self, table: Ints) -> Ints:
        if self.min_area > 1:
            table = table[table[:, AREA] >= self.min_area]
        if self.top is None or len(table) <= self.top:
            return table
        if self.per is None:
            areas = table[:, AREA]
            table = table[areas >= np.partition(areas, -self.top)[-self.top]]
            return largest_first(table)[: self.top].copy()
        table = grouped(table, self.per)
        values = table[:, self.per]
        leading = np.append([True] * self.top, values[self.top :] != values[: -self.top])
        return table.compress(leading, axis=0)


def everything(table: Ints) -> Ints:
    """A `Keep` for every component."""
    return table


def nothing(table: Ints) -> Ints:
    """A `Keep` for a scan that must measure, but has no use for a list."""
    return table[:0].copy()


def largest_first(table: Ints) -> Ints:
    """Sorted by falling area, and equal areas by first pixel."""
    return table[np.lexsort((table[:, 3], table[:, 2], table[:, 1], -table[:, AREA]))]


def grouped(table: Ints, column: int) -> Ints:
    """Sorted by a column, and within each of its values as by `largest_first`."""
    table = largest_first(table)
    return table[np.argsort(table[:, column], kind="stable")]


def within(table: Ints, window: Window) -> Bools:
    """Which components lie wholly in a window, whose ends may be arrays with an item for each."""
    ndim = len(window) // 2
    inside: Bools = (table[:, 1 + ndim] >= window[0]) & (table[:, 1 + 2 * ndim] <= window[ndim])
    for axis in range(1, ndim):
        inside &= table[:, 1 + ndim + axis] >= window[axis]
        inside &= table[:, 1 + 2 * ndim + axis] <= window[ndim + axis]
    return inside
