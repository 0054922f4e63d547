"""Reading a mask's stored samples, or its plain pixels, for an edited copy."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from skerry._geometry import windowing
from skerry._masks.column_major import along_rows
from skerry._masks.packing import ALL_SET, blank, stacked, unpack
from skerry._masks.source import PixelSource
from skerry._model.raster import (
    Cell,
    ChunkedRaster,
    DirectRaster,
    Raster,
    first_pixel,
    is_masked,
    is_uniform,
    uniform,
)
from skerry._types import Bits, Ints, Samples, Window


class PixelReader:
    """A mask as 0 and 1, or as its classes."""

    def __init__(self, mask: PixelSource, dtype: np.dtype[Any], as_classes: bool) -> None:
        self._mask, self._dtype, self._as_classes = mask, dtype, as_classes
        self._held: tuple[Window, Bits] | None = None

    def load(self, window: Window) -> None:
        """Hold a window that spans the columns, packed."""
        if self._as_classes:
            return
        bits = blank(*windowing.size(window))
        for block in self._mask.blocks(window):
            if block.repeat == 1 or block.bits.any():
                bits[block.row - window[0] : block.stop - window[0]] = block.bits
        self._held = window, bits

    def read(self, window: Window) -> Samples:
        if self._as_classes:
            return stacked(self._mask.blocks(window)).class_image(self._dtype)
        if self._held is None:
            return self._mask.read(window).astype(self._dtype, copy=False)
        *outer, cols = windowing.slices(window, self._held[0])
        bits = self._held[1][*outer, cols.start // 64 : (cols.stop + 63) // 64]
        if (word := bits.item(0)) in (0, ALL_SET) and (bits == word).all():
            return uniform(
                np.full((1,) * bits.ndim, word != 0, self._dtype), windowing.size(window)
            )
        skipped = cols.start % 64
        pixels = unpack(bits, skipped + cols.stop - cols.start)[..., skipped:]
        return pixels.view(self._dtype) if self._dtype.itemsize == 1 else pixels.astype(self._dtype)

    def take(self, *coordinates: Ints) -> Samples:
        """The classes of one or more foreground pixels."""
        return self._mask.query_classes(*coordinates)[1].astype(self._dtype)


class SampleReader:
    """The stored samples in and around one window. Each chunk is decoded once, if needed.

    `take` holds chunks up to so many bytes, and decodes the others again when it next needs them.
    """

    def __init__(self, raster: Raster, held_bytes: float = math.inf) -> None:
        self._raster, self._room = raster, held_bytes
        self._chunks: dict[Cell, Samples] = {}

    def load(self, window: Window) -> None:
        """Decode the chunks of a window in one request."""
        if isinstance(raster := self._raster, ChunkedRaster):
            grid = raster.grid(window)
            self._load(raster, list(raster.stored(grid)))
            if (fill := raster.fill) is not None:
                for cell in itertools.product(*grid):
                    if cell not in self._chunks:
                        self._chunks[cell] = uniform(
                            fill, windowing.size(raster.chunk_window(cell))
                        )

    def read(self, window: Window) -> Samples:
        """The samples of a window. They may be `uniform`, or a read-only view."""
        if not isinstance(raster := self._raster, ChunkedRaster):
            return raster.read(window) if raster.channels else along_rows(raster.read(window))
        self._load(raster, cells := list(itertools.product(*raster.grid(window))))
        chunks, ndim = [self._chunks[cell] for cell in cells], len(raster.shape)
        if len(cells) == 1:
            return chunks[0][windowing.slices(window, raster.chunk_window(cells[0]))]
        alike = all(is_uniform(chunk, ndim) for chunk in chunks)
        if alike and len({first_pixel(chunk, ndim).tobytes() for chunk in chunks}) == 1:
            return uniform(chunks[0], windowing.size(window))
        return raster.pasted(window, zip(cells, chunks, strict=True))

    def take(self, *coordinates: Ints) -> Samples:
        """The samples of one or more pixels from anywhere."""
        if isinstance(raster := self._raster, DirectRaster):
            return raster.take(*coordinates)
        assert isinstance(raster, ChunkedRaster)
        groups, inner = raster.by_chunk(*coordinates)
        out = np.empty((len(inner[0]), *raster.channels), raster.dtype)
        held = [(cell, self._chunks[cell]) for cell in groups if cell in self._chunks]
        missing = [cell for cell in groups if cell not in self._chunks]
        decoded = zip(missing, raster.read_chunks(missing) if missing else (), strict=True)
        for cell, chunk in itertools.chain(held, decoded):
            if is_masked(chunk) and not is_masked(out):
                out = np.ma.MaskedArray(out, np.zeros(out.shape, np.bool_))
            out[groups[cell]] = chunk[tuple(axis[groups[cell]] for axis in inner)]
            if cell not in self._chunks and chunk.nbytes <= self._room:
                self._chunks[cell], self._room = chunk, self._room - chunk.nbytes
        return out

    def release(self, window: Window) -> None:
        """Drop the chunk that is just this window, so that the next one can have its memory."""
        if isinstance(raster := self._raster, ChunkedRaster):
            cell = tuple(map(int.__floordiv__, window, raster.chunks))
            if raster.chunk_window(cell) == window:
                self._chunks.pop(cell, None)

    def _load(self, raster: ChunkedRaster, cells: list[Cell]) -> None:
        if missing := [cell for cell in cells if cell not in self._chunks]:
            self._chunks.update(zip(missing, raster.read_chunks(missing), strict=True))
