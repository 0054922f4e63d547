"""Growing the components of pixels a tile at a time, so that only the tiles they touch are read."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource, ReadCost
from skerry._model.raster import Cell
from skerry._scanning.runs import Runs
from skerry._scanning.tiling import Border, Rim, Step, Tiling, exit_bit, reverse
from skerry._types import Bools, Pixel, Shape, Window

# The side of a tile, by the number of axes.
_SIDE, _COMPUTED_SIDE = {2: 256, 3: 64}, {2: 32, 3: 8}
_LEAST_CHUNKED, _MOST_CHUNKED = {2: 64, 3: 32}, {2: 4096, 3: 512}
_MOST_PIECES = 2**19  # A search that must remember more gives way to a scan.


class Flood:
    """A graph of *pieces*, the components of single tiles, that grows as tiles are read.

    It starts from one foreground pixel or two, its *ends*. Each end owns the pieces known to be
    joined to it, and its frontier has the tiles that they touch. With one end, `goal` says which
    pieces of a tile the other owns. Nothing outside `region` is read.
    """

    def __init__(
        self,
        mask: PixelSource,
        adjacency: Adjacency,
        ends: Sequence[Pixel],
        *,
        towards: Sequence[int | None] = (),
        goal: Callable[[Runs], Bools] | None = None,
        region: Window | None = None,
    ) -> None:
        self._mask, self._ends, self._goal = mask, ends, goal
        self._tiling = Tiling(mask.shape, _tile_shape(mask), adjacency, region)
        self._cells = [self._tiling.cell_of(end) for end in ends]
        self._aims = [towards] if goal else ends[::-1]
        self._pieces, self._remembered, self._met = 0, 0, False
        self._visited: set[Cell] = set()
        self._borders: dict[tuple[Cell, Step], tuple[int, Border]] = {}
        """Those that face a tile not yet read, each with the number of its tile's first piece."""
        self._owners: dict[int, int] = {}
        self._links: defaultdict[int, list[int]] = defaultdict(list)
        self._touched: defaultdict[int, list[Cell]] = defaultdict(list)
        self._frontiers: list[list[tuple[int, Cell]]] = [[(0, cell)] for cell in self._cells]

    def run(self, most_pixels: float = math.inf) -> bool | None:
        """Whether the ends meet, or None if that takes too much memory, or too many pixels."""
        most_tiles = most_pixels / math.prod(self._tiling.tile)
        while self._remembered <= _MOST_PIECES and len(self._visited) <= most_tiles:
            for turn in self._frontiers:
                self._visit(heapq.heappop(turn)[1])
                if self._met:
                    return True
                for frontier in self._frontiers:
                    while frontier and frontier[0][1] in self._visited:
                        heapq.heappop(frontier)
                    if not frontier:
                        return False
        return None

    def _visit(self, cell: Cell) -> None:
        tiling = self._tiling
        runs = tiling.label(self._mask.blocks(tiling.window(cell)))
        rim, earlier, self._pieces = Rim.of(runs), self._pieces, self._pieces + runs.components
        self._remembered += 1
        self._visited.add(cell)
        exits = int(np.bitwise_or.reduce(rim.exits))
        for step in tiling.steps:
            if exits & exit_bit(step) and (other := tiling.neighbour(cell, step)) is not None:
                self._face(cell, step, other, earlier, rim)
        for end, pixel in enumerate(self._ends):
            if self._cells[end] == cell and (label := runs.label_at(pixel)) is not None:
                self._claim(earlier + label, end)
        if self._goal is not None:
            for label in np.flatnonzero(self._goal(runs)).tolist():
                self._claim(earlier + label, len(self._ends))
                self._remembered += 1

    def _face(self, cell: Cell, step: Step, other: Cell, earlier: int, rim: Rim) -> None:
        """Link the pieces on a tile's border to those across it, or note that they wait."""
        border = rim.border(step)
        if (facing := self._borders.pop((other, reverse(step)), None)) is not None:
            near, far = self._tiling.touching(step, border, facing[1]).tolist()
            for piece, neighbour in set(zip(near, far, strict=True)):
                self._link(earlier + piece, facing[0] + neighbour)
        elif other == cell or other not in self._visited:
            self._borders[cell, step] = earlier, border._replace(labels=border.labels.copy())
            pieces = (earlier + np.flatnonzero(rim.exits & exit_bit(step))).tolist()
            self._remembered += len(pieces) + (border.labels.size + len(border.values)) // 64
            for piece in pieces:
                self._touched[piece].append(other)
                if piece in self._owners:
                    self._extend(piece, self._owners[piece])

    def _link(self, piece: int, neighbour: int) -> None:
        if neighbour in self._owners:
            self._claim(piece, self._owners[neighbour])
        elif piece in self._owners:
            self._claim(neighbour, self._owners[piece])
        else:
            self._links[piece].append(neighbour)
            self._links[neighbour].append(piece)

    def _claim(self, piece: int, end: int) -> None:
        pending = [piece]
        while pending:
            piece = pending.pop()
            self._met |= self._owners.setdefault(piece, end) != end
            pending += self._links.pop(piece, ())
            self._extend(piece, end)

    def _extend(self, piece: int, end: int) -> None:
        """Add the tiles that a piece touches to a frontier, the nearest to its aim first."""
        for cell in self._touched.pop(piece, ()):
            if end < len(self._frontiers):
                axes = zip(cell, self._tiling.tile, self._aims[end], strict=False)
                gaps = [(i - x // side) * side for i, side, x in axes if x is not None]
                heapq.heappush(self._frontiers[end], (sum(gap * gap for gap in gaps), cell))


def _tile_shape(mask: PixelSource) -> Shape:
    ndim = len(mask.shape)
    if not mask.cost.by_chunk:
        return ((_COMPUTED_SIDE if mask.cost is ReadCost.PIXEL else _SIDE)[ndim],) * ndim
    least = _LEAST_CHUNKED[ndim]
    return tuple(min(_MOST_CHUNKED[ndim], least + -least % side) for side in mask.chunks)
