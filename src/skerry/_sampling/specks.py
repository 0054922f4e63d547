"""What one tile holds of a mask's specks: its components of fewer than so many pixels."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from skerry._errors import ArgumentError
from skerry._kernels.linking import link_graph
from skerry._model.raster import Cell
from skerry._scanning.tiling import Rim, Step, Tiling, exit_bit, reverse
from skerry._types import Bools, Ints

_MOST_HELD = 2**29  # Bytes, of the rims around one tile.
_GROWTH = 8  # A round reads one tile, and one more for so many that are at hand.


class Holding(NamedTuple):
    """A tile's share of three totals, to which those of all tiles add up."""

    foreground: int
    in_specks: int
    """Pixels."""
    specks: float
    """Each counts for the share of its pixels that lie in this tile."""


class Neighbourhood:
    """A tile, and as many around it as show which of its pieces are in specks.

    `read` gives a tile's rim, or None if it is known to have no foreground.
    """

    def __init__(self, tiling: Tiling, read: Callable[[Cell], Rim | None], min_area: int) -> None:
        self._tiling, self._read, self._min_area = tiling, read, min_area
        self._bits = [(step, exit_bit(step)) for step in tiling.steps]
        self._rims: dict[Cell, tuple[int, Rim] | None] = {}
        """With the number of the tile's first piece."""
        self._cells: list[Cell] = []
        self._firsts = [0]
        self._areas: Ints = np.zeros(0, np.int64)
        self._exits = np.zeros(0, np.int32)
        """For each piece, the steps across which it has yet to be linked."""
        self._pairs: Ints = np.zeros((2, 0), np.int64)
        self._held = 0

    def holding(self, cell: Cell) -> Holding:
        self._add([cell])
        own = self._areas
        groups, sizes = np.arange(len(own)), own
        while len(own):
            is_open = np.zeros(len(sizes), np.bool_)
            is_open[groups[: len(own)]] = True
            is_open &= sizes < self._min_area
            if not self._advance(is_open[groups]):
                break
            groups, count = link_graph(len(self._areas), *self._pairs)
            sizes = np.bincount(groups, self._areas, count).astype(np.int64)
        wholes = sizes[groups[: len(own)]]
        small = wholes < self._min_area
        return Holding(int(own.sum()), int(own[small].sum()), float((own / wholes)[small].sum()))

    def _advance(self, undecided: Bools) -> bool:
        """Link some of these pieces onwards, to tiles at hand if any will do. False if none can."""
        crossings = list(self._crossings(undecided))
        if not any(other in self._rims for _, _, other in crossings):
            wanted = list(dict.fromkeys(other for _, _, other in crossings))
            self._add(wanted[: 1 + len(self._cells) // _GROWTH])
        pairs = [self._cross(*crossing) for crossing in crossings if crossing[2] in self._rims]
        self._pairs = np.concatenate((self._pairs, *pairs), axis=1)
        return bool(crossings)

    def _crossings(self, undecided: Bools) -> Iterator[tuple[Cell, Step, Cell]]:
        """The borders that these pieces wait at, in the order that their tiles were read."""
        by_tile = np.bitwise_or.reduceat(self._exits * undecided, self._firsts[:-1])
        for cell, exits in zip(self._cells, by_tile.tolist(), strict=True):
            for step, bit in self._bits if exits else ():
                if exits & bit and (other := self._tiling.neighbour(cell, step)) is not None:
                    yield cell, step, other

    def _cross(self, cell: Cell, step: Step, other: Cell) -> Ints:
        """The pairs of pieces across a border, at which neither side then waits."""
        sides = []
        for found, way in (self._rims[cell], step), (self._rims[other], reverse(step)):
            if found is None:
                return self._pairs[:, :0]
            first, rim = found
            self._exits[first : first + len(rim.areas)] &= ~exit_bit(way)
            sides.append((first, rim.border(way)))
        (first, near), (other_first, far) = sides
        pairs: Ints = np.add(self._tiling.touching(step, near, far), [[first], [other_first]])
        return pairs

    def _add(self, cells: list[Cell]) -> None:
        rims = []
        for cell in cells:
            self._rims[cell] = None
            if (rim := self._read(cell)) is None or not len(rim.areas):
                continue
            self._held += rim.nbytes
            if self._held > _MOST_HELD and self._cells:
                raise ArgumentError(
                    f"min_area (--min-area) is too large to estimate: a component of fewer than "
                    f"{self._min_area:,} pixels goes on past {len(self._cells):,} chunks; use a "
                    "smaller one, or components for an exact answer"
                )
            self._rims[cell] = self._firsts[-1], rim
            self._cells.append(cell)
            self._firsts.append(self._firsts[-1] + len(rim.areas))
            rims.append(rim)
        self._areas = np.concatenate((self._areas, *(rim.areas for rim in rims)))
        self._exits = np.concatenate((self._exits, *(rim.exits for rim in rims)))
