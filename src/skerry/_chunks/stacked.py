"""Rasters that are put together from others: planes into a volume, and channels into colours."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from skerry._model.raster import Cell, ChunkedRaster, Raster, is_masked
from skerry._types import Samples, Shape

_CHUNKS = 512, 512


class StackRaster(ChunkedRaster):
    """A volume whose planes are each read whole, by `read_plane(number)`.

    With `masked`, every chunk is a masked array, as some are.
    """

    def __init__(
        self,
        name: str,
        shape: Shape,
        dtype: np.dtype[Any],
        read_plane: Callable[[int], Samples],
        channels: Shape = (),
        *,
        masked: bool = False,
    ) -> None:
        super().__init__(name, shape, dtype, (1, *shape[1:]), channels)
        self._read_plane, self._masked = read_plane, masked

    def read_chunks(self, cells: Sequence[Cell]) -> Iterator[Samples]:
        for cell in cells:
            samples = self._read_plane(cell[0]).astype(self.dtype, copy=False)[np.newaxis]
            yield np.ma.asarray(samples) if self._masked and not is_masked(samples) else samples


class ColourRaster(ChunkedRaster):
    """An image whose channels are rasters of their own."""

    def __init__(self, parts: Sequence[Raster]) -> None:
        first, self._parts = parts[0], parts
        chunks = first.chunks if isinstance(first, ChunkedRaster) else _CHUNKS
        super().__init__(first.name, first.shape, first.dtype, chunks, (len(parts),))
        self.sequential, self.decoded_whole = first.sequential, first.decoded_whole

    def read_chunks(self, cells: Sequence[Cell]) -> Iterator[Samples]:
        for window in map(self.chunk_window, cells):
            planes = [part.read(window) for part in self._parts]
            yield (np.ma.stack if any(map(is_masked, planes)) else np.stack)(planes, axis=-1)
