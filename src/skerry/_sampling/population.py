"""The tiles from which a survey draws: all that may hold foreground."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Iterator, Sequence

import numpy as np

from skerry._clock import Clock
from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource, ReadCost
from skerry._masks.stored import StoredSource
from skerry._model.raster import Cell, ChunkedRaster
from skerry._sampling.schedule import CHUNKS, PROBES, stream
from skerry._scanning.tiling import Tiling
from skerry._types import Samples, Shape

# By the number of axes: the side of a tile, and the least at which a chunk's own side serves.
_SIDE, _COMPUTED_SIDE, _LEAST_CHUNK = {2: 256, 3: 64}, {2: 64, 3: 16}, {2: 64, 3: 32}
_LARGEST_UNION = 2**26  # Pixels.
_DRAWS_AT_ONCE = 256
_QUICKLY_LISTED = {ReadCost.CHUNK: 2**17, ReadCost.REQUEST: 2**12}  # Chunks.
_PROBES, _ABSENT_PROBES = 16, 4
_MOST_LISTED = 2**24


class Population:
    """A mask's tiles: its chunks, or unions of them. It leaves out those known to be absent."""

    def __init__(self, mask: PixelSource, adjacency: Adjacency) -> None:
        self._mask, self.tiling = mask, Tiling(mask.shape, tile_shape(mask), adjacency)
        grid = self.tiling.grid
        self._strides = [math.prod(grid[axis + 1 :]) for axis in range(len(grid))]
        self._listed: Samples | None = None
        """The sorted raster positions of the tiles that hold a stored chunk, if those are known."""

    @property
    def is_listed(self) -> bool:
        return self._listed is not None

    @property
    def size(self) -> int:
        return self.tiling.tiles if self._listed is None else len(self._listed)

    @property
    def largest(self) -> int:
        """The pixels of the largest tile."""
        return math.prod(map(min, self.tiling.tile, self._mask.shape))

    def __contains__(self, cell: Cell) -> bool:
        if (listed := self._listed) is None:
            return True
        place = listed.searchsorted(position := sum(map(operator.mul, cell, self._strides)))
        return bool(place < len(listed) and listed[place] == position)

    def __iter__(self) -> Iterator[Cell]:
        if self._listed is None:
            return itertools.product(*map(range, self.tiling.grid))
        return map(self._cell_at, self._listed)

    def draws(self, seed: int) -> Iterator[Cell]:
        """Uniform and independent, without end."""
        rng, grid = stream(seed, CHUNKS), self.tiling.grid
        while True:
            if self._listed is None:
                yield from map(tuple, rng.integers(grid, size=(_DRAWS_AT_ONCE, len(grid))).tolist())
            else:
                yield from map(self._cell_at, rng.choice(self._listed, _DRAWS_AT_ONCE))

    def drop_absent(self, seed: int, clock: Clock) -> None:
        """List the stored chunks, if the others are background and it is worth the time."""
        mask = self._mask
        if not (isinstance(mask, StoredSource) and isinstance(mask.raster, ChunkedRaster)):
            return
        raster = mask.raster
        if raster.fill is None or mask.classifier(raster.fill).any():
            return
        _, *across = grid = raster.grid(windowing.whole(mask.shape))
        is_quick = math.prod(map(len, grid)) <= _QUICKLY_LISTED[mask.cost]
        if not (is_quick or _is_sparse(raster, seed)) or (layers := raster.stored_layers()) is None:
            return
        found, count = [self._positions([])], 0
        spared = max(0, clock.left / 2) if clock.limited else 0
        for layer in layers:
            found.append(self._positions(raster.stored((range(layer, layer + 1), *across))))
            if (count := count + len(found[-1])) > _MOST_LISTED or clock.left < spared:
                return
        listed = np.sort(np.concatenate(found), kind="stable")
        self._listed = listed[np.diff(listed, prepend=-1) != 0]

    def _positions(self, chunks: Sequence[Cell]) -> Samples:
        """Of the tiles that hold these chunks."""
        cells = np.fromiter(itertools.chain.from_iterable(chunks), np.int64)
        cells = cells.reshape(-1, len(self._strides)) * self._mask.chunks // self.tiling.tile
        dtype = np.int64 if self.tiling.tiles < 2**63 else object
        positions: Samples = cells.astype(dtype) @ np.array(self._strides, dtype)
        return positions

    def _cell_at(self, position: int) -> Cell:
        sides = zip(self._strides, self.tiling.grid, strict=True)
        return tuple(int(position) // stride % side for stride, side in sides)


def _is_sparse(raster: ChunkedRaster, seed: int) -> bool:
    """Whether some of a few random chunks are absent. A full terabyte takes minutes to list."""
    grid = [len(cells) for cells in raster.grid(windowing.whole(raster.shape))]
    before = raster.tally.since()
    for cell in stream(seed, PROBES).integers(grid, size=(_PROBES, len(grid))).tolist():
        list(raster.read_chunks([tuple(cell)]))
        if raster.tally.since(before)["absent_chunks"] >= _ABSENT_PROBES:
            return True
    return False


def tile_shape(mask: PixelSource) -> Shape:
    """A chunk. Where that is thin or tiny, enough of them to make a square or a cube."""
    ndim = len(mask.shape)
    if not mask.cost.by_chunk:
        return ((_COMPUTED_SIDE if mask.cost is ReadCost.PIXEL else _SIDE)[ndim],) * ndim
    side, least = _SIDE[ndim], _LEAST_CHUNK[ndim]
    while True:
        tile = tuple(chunk if chunk >= least else side + -side % chunk for chunk in mask.chunks)
        if side == 1 or math.prod(tile) <= _LARGEST_UNION:
            return tile
        side //= 2
