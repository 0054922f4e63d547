"""Joining packed chunks into a block, a row of chunks at a time, where they are whole words."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from skerry._chunks.sparse import cell_count
from skerry._geometry import windowing
from skerry._kernels.chunks import join_row
from skerry._masks.packing import ALL_SET
from skerry._model.raster import Cell, ChunkedRaster
from skerry._types import Bits, Window

_FEWEST = 4  # Chunks in a row. Fewer are as quickly pasted.
_SPARSEST = (
    16  # Cells to a chunk. Where more are absent, it is quicker to paste those that are not.
)


def joined(
    raster: ChunkedRaster, window: Window, chunks: Mapping[Cell, Any], fill: bool
) -> Bits | None:
    """The bits of a window, or None if its chunks are to be pasted one by one.

    A chunk is its packed pixels, or the one value that they all have. The others hold `fill`.
    """
    width, size = raster.chunks[-1], windowing.size(window)
    is_regular = type(raster).chunk_window is ChunkedRaster.chunk_window
    if width % 64 or window[len(size) - 1] % width or not is_regular:
        return None
    *outer, columns = grid = raster.grid(window)
    if len(columns) < _FEWEST or cell_count(grid) > _SPARSEST * len(chunks):
        return None
    bits = np.empty((*size[:-1], (size[-1] + 63) // 64), np.uint64)
    planes = bits if bits.ndim == 3 else bits[:, np.newaxis]
    for first in itertools.product(*outer):
        place = raster.chunk_window((*first, columns[0]))
        part = windowing.overlap(place, window)
        cells = itertools.product(*zip(first), columns)
        row = list(map(chunks.get, cells, itertools.repeat(fill)))
        inside = 0 if bits.ndim == 2 else part[1] - place[1]
        target = planes[windowing.slices(part, window)[:-1]]
        join_row(target, row, width // 64, part[0] - place[0], inside)
    if spare := -size[-1] % 64:
        bits[..., -1] &= np.uint64(ALL_SET >> spare)
    return bits
