"""From islands and foreground pixels to a witness."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._scanning.table import Columns, Largest, grouped, largest_first, within
from skerry._types import Ints, Pixel, Window
from skerry._verdict import Witness

_REMEMBERED = 16
_WEIGHED_WHOLE = 64  # Components. So few are sooner weighed than thinned.


class Island(NamedTuple):
    """A foreground pixel whose component is known to lie wholly in a window."""

    window: Window
    inside: Pixel
    value: int = 0
    """Its class, as int64. A binary mask has the one class 0."""


@dataclass(frozen=True)
class WitnessCandidates:
    """A `Keep` for the components that `Evidence.weigh` may use: four of each class, if many."""

    interior: Window
    per: int | None = None
    """The column of the classes."""

    def __call__(self, table: Ints) -> Ints:
        if len(table) <= (4 if self.per is not None else _WEIGHED_WHOLE):
            return table
        enclosed, two = within(table, self.interior), Largest(top=2, per=self.per)
        return np.concatenate((two(table[enclosed]), two(table[~enclosed])))


class Evidence:
    """What has been seen of a mask so far. Every `Witness` that `check` returns is made here.

    One island proves nothing, as it may be the only component of its class. It takes a second
    pixel of that class that is known not to belong to it.
    """

    def __init__(self, adjacency: Adjacency, mask: PixelSource | None = None) -> None:
        self.witness: Witness | None = None
        self.islands: dict[int, Island] = {}
        """The first one found of each class."""
        self._adjacency, self._columns, self._mask = adjacency, Columns(adjacency), mask
        self._foreground: dict[int, list[Pixel]] = {}

    def weigh(self, table: Ints, interior: Window) -> None:
        """Take the components of a window. Those within its `interior` are whole."""
        if not len(table):
            return
        table = WitnessCandidates(interior, per := self._columns.value)(table)
        if len(table) > 1:
            table = largest_first(table) if per is None else grouped(table, per)
        values = [0] * len(table) if per is None else table[:, per].tolist()
        pixels = list(map(tuple, table[:, self._columns.first].tolist()))
        by_class: dict[int, list[int]] = {}
        for row, value in enumerate(values):
            by_class.setdefault(value, []).append(row)
        enclosed = within(table, interior).tolist()
        for value, rows in by_class.items():
            if whole := [row for row in rows if enclosed[row]]:
                # The largest is taken for the mainland, if anything else will serve as the island.
                chosen = next((row for row in whole if row != rows[0]), rows[0])
                island = Island(self._columns.window(table[chosen]), pixels[chosen], value)
                if len(rows) > 1:
                    self.prove(island, pixels[rows[chosen == rows[0]]])
                self.add_island(island)
            self.add_foreground(pixels[rows[0]], value)
            if self.witness:
                return

    def add_island(self, island: Island) -> None:
        for pixel in self._foreground.get(island.value, ()):
            if not windowing.holds(island.window, pixel):
                self.prove(island, pixel)
        self.add_foreground(island.inside, island.value)
        self.islands.setdefault(island.value, island)

    def add_foreground(self, pixel: Pixel, value: int = 0) -> None:
        if (island := self.islands.get(value)) and not windowing.holds(island.window, pixel):
            self.prove(island, pixel)
        if len(known := self._foreground.setdefault(value, [])) < _REMEMBERED:
            known.append(pixel)

    def prove(self, island: Island, outside: Pixel) -> None:
        """Make the witness, from a pixel of the island's class that is known not to be in it."""
        if self.witness is None:
            connectivity, wrap, classes = self._adjacency
            unsigned = classes and self._mask and self._mask.class_dtype.kind == "u"
            value = (island.value % 2**64 if unsigned else island.value) if classes else None
            self.witness = Witness(island.window, island.inside, outside, connectivity, wrap, value)
