"""When `estimate` counts exactly, and what that one scan says of the distance to connectedness."""

from __future__ import annotations

import bisect
import math
import threading
from collections.abc import Iterator, Sequence

import numpy as np

from skerry._geometry import windowing
from skerry._masks.packing import Block, unpack
from skerry._masks.source import PixelSource, ReadCost
from skerry._masks.stored import StoredSource
from skerry._model.raster import ChunkedRaster
from skerry._types import Bools, Ints, Samples, Shape, Window

# Work is in pixels scanned. Measuring a tile takes longer for each pixel, and some time to start.
_PER_PIXEL, _PER_TILE = 64, 2**21
_SLOWNESS = {ReadCost.MEMORY: 1, ReadCost.CHUNK: 1, ReadCost.REQUEST: 16}
_SCATTERED = 2  # A chunk costs more alone than in a scan.
_PROBES = 4
_MOST_RECORDED = 2**28  # Bytes.


class Budget:
    """The work of an exact count, less that of the tiles that were sampled instead."""

    def __init__(self, mask: PixelSource) -> None:
        self._mask, self._spent, self._scan = mask, 0, mask.size
        raster = mask.raster if isinstance(mask, StoredSource) else None
        self._raster = raster if isinstance(raster, ChunkedRaster) else None

    def affords(self, tiles: Sequence[Window]) -> bool:
        """Charge for some tiles, and say whether sampling is still the cheaper."""
        if self._mask.sequential:  # To reach the last tile is to decode nearly all.
            return False
        pixels = sum(map(windowing.area, tiles))
        if self._mask.cost is ReadCost.PIXEL:
            self._spent += pixels
            return self._spent < self._scan
        self._spent += (_PER_PIXEL * pixels + _PER_TILE * len(tiles)) // _SLOWNESS[self._mask.cost]
        if (raster := self._raster) is None or self._spent >= self._scan:
            return self._spent < self._scan
        stored = {cell for tile in tiles for cell in raster.stored(raster.grid(tile))}
        self._spent += _SCATTERED * len(stored) * math.prod(raster.chunks)
        if self._spent < self._scan and raster.fill is not None and self._has_absent(tiles):
            self._scan = self._sparse_scan(raster)
        return self._spent < self._scan

    def _has_absent(self, tiles: Sequence[Window]) -> bool:
        """Whether a few of the tiles show a chunk that is not stored. Listing is dear."""
        self._mask.query(*np.array(tiles[:_PROBES]).T[:2])
        return self._mask.tally.since()["absent_chunks"] > 0

    def _sparse_scan(self, raster: ChunkedRaster) -> int:
        """The work of a scan that passes over absent chunks. It is worth listing only a few."""
        if (layers := raster.stored_layers()) is None:
            return self._scan
        work, across = 0, raster.grid(windowing.whole(raster.shape))[1]
        for layer in layers:
            work += len(raster.stored((range(layer, layer + 1), across))) * math.prod(raster.chunks)
            work += raster.chunks[0] * raster.shape[1] // 64
            if work > self._spent:
                return self._scan
        return work


class Recording(PixelSource):
    """An image that keeps the packed rows of a scan, so that tiles need not be decoded again."""

    def __init__(self, mask: PixelSource) -> None:
        super().__init__(mask.shape, mask.tally)
        self._mask, self._lock = mask, threading.Lock()
        self.cost, self.chunks, self.sequential = mask.cost, mask.chunks, mask.sequential
        self._blocks: list[Block] = []
        self._room = _MOST_RECORDED
        self.queries = 0
        """The pixels that `read` had to ask the mask for."""

    def blocks(self, window: Window) -> Iterator[Block]:
        for block in self._mask.blocks(window):
            with self._lock:
                if block.bits.nbytes <= self._room and windowing.size(window)[1] == self.shape[1]:
                    self._room -= block.bits.nbytes
                    bisect.insort(self._blocks, block, key=_top)
            yield block

    def read(self, window: Window) -> Bools:
        top, left, bottom, right = window
        out, row = np.empty(windowing.size(window), np.bool_), top
        while row < bottom:
            place = bisect.bisect(self._blocks, row, key=_top)
            if not place or (block := self._blocks[place - 1]).window[2] <= row:
                with self._lock:
                    self.queries += out.size
                return self._mask.read(window)
            stop = min(bottom, block.window[2])
            rows = slice(row - block.row, stop - block.row) if block.repeat == 1 else slice(1)
            words = block.bits[rows, left // 64 : (right + 63) // 64]
            pixels = unpack(words, right - left + left % 64)
            out[row - top : stop - top] = pixels[:, left % 64 :]
            row = stop
        return out

    def query(self, *coordinates: Ints) -> Bools:
        return self._mask.query(*coordinates)

    def occupied(self) -> Sequence[range] | None:
        return self._mask.occupied()

    def prefetch(self, windows: Sequence[Window]) -> None:
        if not self._blocks:
            self._mask.prefetch(windows)

    def review(self, foreground_pixels: int | None) -> None:
        self._mask.review(foreground_pixels)


def _top(block: Block) -> int:
    return block.row


def path_cost(largest: Samples, foreground: int, shape: Shape) -> int:
    """Changes enough: a path through some of the largest components, and erasing the others.

    `largest` is a table, largest first. The path winds through bands of rows.
    """
    costs = []
    for power in range(len(largest).bit_length() + 1):
        kept = largest[: 2**power]
        rows, cols = kept["row"], kept["col"]
        bands = rows // max(1, math.isqrt(math.prod(shape) // len(kept)))
        order = np.lexsort((np.where(bands % 2, -cols, cols), bands))
        steps = np.abs(np.diff(rows[order])) + np.abs(np.diff(cols[order]))
        costs.append(int((steps - 1).sum()) + foreground - int(kept["area"].sum()))
    return min(costs)
