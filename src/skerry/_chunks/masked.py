"""A raster with a second one that says which of its pixels are valid."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from skerry._model.raster import Cell, ChunkedRaster, Raster
from skerry._types import Samples, Window

_CHUNKS = 1, 512, 512


class MaskedRaster(ChunkedRaster):
    """A pixel is masked where `valid` has the value `hidden`, or those values in its channels."""

    def __init__(self, image: Raster, valid: Raster, hidden: Sequence[float] = (0,)) -> None:
        if image.shape[-len(valid.shape) :] != valid.shape:
            raise ValueError(f"its mask has shape {valid.shape}, not {image.shape}")
        self._image, self._valid, self._hidden = image, valid, hidden
        alike = (part for part in (image, valid) if part.shape == image.shape)
        chunked = (part.chunks for part in alike if isinstance(part, ChunkedRaster))
        chunks = next(chunked, _CHUNKS[-len(image.shape) :])
        super().__init__(image.name, image.shape, image.dtype, chunks, image.channels)
        self.sequential = image.sequential or valid.sequential
        self.decoded_whole = image.decoded_whole

    def read_chunks(self, cells: Sequence[Cell]) -> Iterator[Samples]:
        parts = self._parts(self._image, cells), self._parts(self._valid, cells)
        for samples, valid in zip(*parts, strict=True):
            first, *rest = self._hidden
            hidden = (valid == self._hidden).all(axis=-1) if rest else valid == first
            hidden = hidden.reshape(hidden.shape + (1,) * len(self.channels))
            yield np.ma.MaskedArray(samples, np.broadcast_to(hidden, samples.shape).copy())

    def forget(self) -> None:
        self._image.forget()
        self._valid.forget()

    def _parts(self, raster: Raster, cells: Sequence[Cell]) -> Iterator[Samples]:
        if isinstance(raster, ChunkedRaster) and raster.chunks == self.chunks:
            return raster.read_chunks(cells)
        windows: Iterator[Window] = map(self.chunk_window, cells)
        if len(raster.shape) < len(self.shape):  # One mask serves all planes.
            windows = (window[1:3] + window[4:] for window in windows)
        return map(raster.read, windows)
