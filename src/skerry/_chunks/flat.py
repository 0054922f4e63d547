"""Uncompressed rows at even steps in a file, as in `.npy`, PNM, NetCDF and plain TIFF."""

from __future__ import annotations

import math
import mmap
import operator
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from skerry._chunks.memory import ArrayRaster
from skerry._geometry import windowing
from skerry._model.axes import Channels, View
from skerry._model.failures import require_decodable
from skerry._model.raster import Cell, ChunkedRaster, DirectRaster, Raster
from skerry._storage.base import Source
from skerry._types import Ints, Samples, Shape, Window

_CHUNK_BYTES = 2**16
_RESIDENT_BYTES = 2**26


class Rows(NamedTuple):
    """How the rows of an image or a volume are stored.

    Each starts on a byte, and packed pixels at its highest bit.
    """

    offset: int
    shape: Shape
    dtype: np.dtype[Any]
    packed: bool = False
    """A pixel is one bit, and `dtype` is bool."""
    stored_channels: int = 1
    channels: Channels = Channels()
    steps: tuple[int, ...] = ()
    """Bytes from a plane to the next, if any, and from a row to the next. By default, no gaps."""

    @property
    def row_bytes(self) -> int:
        if self.packed:
            return (self.shape[-1] + 7) // 8
        return self.shape[-1] * self.stored_channels * self.dtype.itemsize

    @property
    def strides(self) -> tuple[int, ...]:
        return self.steps or dense_strides(self.shape[:-1], self.row_bytes)

    @property
    def end(self) -> int:
        return self.offset + _extent(self.shape[:-1], self.strides, self.row_bytes)

    def span(self, window: Window) -> tuple[int, int]:
        """The bytes that hold the whole rows of a window."""
        start = self.offset + sum(map(operator.mul, window, self.strides))
        return start, start + _extent(windowing.size(window)[:-1], self.strides, self.row_bytes)

    def view(self, buffer: Any, offset: int, lines: Shape) -> Samples:
        """So many rows, or planes and rows, as stored: bytes if packed, else with channels."""
        if self.packed:
            shape, dtype = (*lines, self.row_bytes), np.dtype(np.uint8)
        else:
            shape, dtype = (*lines, self.shape[-1], self.stored_channels), self.dtype
        within = dense_strides(shape[len(lines) :], dtype.itemsize)
        return np.ndarray(shape, dtype, buffer, offset, self.strides + within)

    def samples(self, stored: Samples, left: int, right: int) -> Samples:
        if not self.packed:
            return stored[..., left:right, self.channels.key]
        bits = np.unpackbits(stored[..., left // 8 : (right + 7) // 8], axis=-1)
        return bits[..., left % 8 : left % 8 + right - left].view(np.bool_)


def dense_strides(shape: Sequence[int], itemsize: int, *, fortran: bool = False) -> tuple[int, ...]:
    """The strides of an array that has no gaps."""
    faster = (shape[:axis] if fortran else shape[axis + 1 :] for axis in range(len(shape)))
    return tuple(itemsize * math.prod(sides) for sides in faster)


def _extent(shape: Sequence[int], strides: Sequence[int], itemsize: int) -> int:
    """The bytes from an array's first to its last."""
    last = sum((side - 1) * stride for side, stride in zip(shape, strides, strict=True))
    return 0 if 0 in shape else last + itemsize


def flat_raster(source: Source, rows: Rows) -> Raster:
    """Any pixel alone if the file can be mapped, and otherwise a few rows at a time."""
    source.require(rows.end)
    if (buffer := source.mapped()) is None:
        return _FetchedRows(source, rows)
    return _MappedRows(source.name, buffer, rows.view(buffer, rows.offset, rows.shape[:-1]), rows)


class FlatArray(NamedTuple):
    """An array of any number of axes, stored plainly in a file."""

    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    strides: tuple[int, ...]

    @classmethod
    def dense(
        cls, offset: int, shape: Sequence[int], dtype: np.dtype[Any], *, fortran: bool = False
    ) -> FlatArray:
        strides = dense_strides(shape, dtype.itemsize, fortran=fortran)
        return cls(offset, tuple(shape), dtype, strides)

    @property
    def end(self) -> int:
        return self.offset + _extent(self.shape, self.strides, self.dtype.itemsize)

    def read(self, source: Source) -> Samples:
        data = source.read(self.offset, self.end)
        return np.ndarray(self.shape, self.dtype, data, 0, self.strides)

    def raster(self, source: Source, view: View, max_pixels: int) -> Raster:
        """It is read whole only if the file cannot be mapped, and a row's samples lie apart."""
        source.require(self.end if all(self.shape) else 0)
        offset = self.offset + sum(map(operator.mul, view.position, self.strides))
        shape, strides = view.of(self.shape), view.of(self.strides)
        rows = Rows(offset, shape, self.dtype, steps=strides[:-1])
        if 0 in shape:
            return ArrayRaster(source.name, np.empty(shape, self.dtype))
        if (buffer := source.mapped()) is not None:
            array: Samples = np.ndarray(shape, self.dtype, buffer, offset, strides)
            return _MappedRows(source.name, buffer, array[..., np.newaxis], rows)
        if strides[-1] == self.dtype.itemsize:
            return _FetchedRows(source, rows)
        require_decodable(source.name, self.shape, max_pixels)
        whole = FlatArray(offset, shape, self.dtype, strides).read(source)
        return ArrayRaster(source.name, whole, decoded_whole=True)


class _MappedRows(DirectRaster):
    """`stored` is a view of `buffer`, with any strides, in the form that `Rows.view` gives."""

    def __init__(self, name: str, buffer: Any, stored: Samples, rows: Rows) -> None:
        super().__init__(name, rows.shape, rows.dtype, rows.channels.shape)
        self._buffer, self._stored, self._rows = buffer, stored, rows
        self.reads_views = not rows.packed and stored.strides[-2] == stored.itemsize
        self._touched = 0

    def read(self, window: Window) -> Samples:
        *lines, cols = windowing.slices(window)
        row_bytes = min(self._rows.row_bytes, mmap.PAGESIZE + 8 * (cols.stop - cols.start))
        self._touch(math.prod(windowing.size(window)[:-1]) * row_bytes)
        return self._rows.samples(self._stored[tuple(lines)], cols.start, cols.stop)

    def take(self, *coordinates: Ints) -> Samples:
        if not self._rows.packed:
            return self._stored[coordinates][:, self._rows.channels.key]
        *lines, cols = coordinates
        bits: Samples = (self._stored[(*lines, cols >> 3)] >> (~cols & 7) & 1).astype(np.bool_)
        return bits

    def _touch(self, size: int) -> None:
        """Hand pages back now and then, or a scan would seem to hold the whole file."""
        self._touched += size
        if self._touched > _RESIDENT_BYTES and hasattr(self._buffer, "madvise"):
            self._touched = 0
            self._buffer.madvise(mmap.MADV_DONTNEED)


class _FetchedRows(ChunkedRaster):
    def __init__(self, source: Source, rows: Rows) -> None:
        lines = (max(1, _CHUNK_BYTES // max(1, stride)) for stride in rows.strides)
        chunks = tuple(max(1, n) for n in map(min, (*lines, rows.shape[-1]), rows.shape))
        super().__init__(source.name, rows.shape, rows.dtype, chunks, rows.channels.shape)
        self._source, self._rows = source, rows

    def read_chunks(self, cells: Sequence[Cell]) -> Iterator[Samples]:
        rows, windows = self._rows, [self.chunk_window(cell) for cell in cells]
        parts = self._source.read_spans([rows.span(window) for window in windows])
        for window, data in zip(windows, parts, strict=True):
            yield rows.samples(rows.view(data, 0, windowing.size(window)[:-1]), 0, self.shape[-1])
