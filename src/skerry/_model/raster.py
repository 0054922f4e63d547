"""`Raster`: the stored samples of one image or volume."""

from __future__ import annotations

import itertools
import operator
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from skerry._geometry import windowing
from skerry._model.absent_chunks import AbsentChunks
from skerry._storage.tally import Tally
from skerry._types import Ints, Samples, Shape, Window

Cell: TypeAlias = tuple[int, ...]
"""A chunk's position in the grid of chunks."""
Grid: TypeAlias = tuple[range, ...]
"""A box of cells."""

ARRAY = "the array"
"""The name of a source that has none."""


class Raster(ABC):
    """Stored samples, not scaled, inverted or rotated. It is safe in threads.

    Samples have the two or three axes of `shape`, and then `channels`.
    Pixels that the source itself masks out come in a masked array.
    """

    sequential = False
    """It is one stream, so that it is best read from the start, by one thread."""
    decoded_whole = False
    is_computed = False
    """Its samples come from the user's own tasks, which may read any file."""

    def __init__(self, name: str, shape: Shape, dtype: np.dtype[Any], channels: Shape = ()) -> None:
        self.name, self.shape, self.dtype, self.channels = name, shape, dtype, channels
        self.tally = Tally()

    @abstractmethod
    def read(self, window: Window) -> Samples:
        """The samples of a window that is not empty. They may be a read-only view."""

    def forget(self) -> None:  # noqa: B027
        """Drop what is known of which chunks are stored, as the source may have changed."""


class DirectRaster(Raster):
    """A raster in memory, or mapped into it, so that any pixel can be had alone."""

    reads_views = False
    """`read` copies nothing, and the samples of a row are adjacent in memory."""

    @abstractmethod
    def take(self, *coordinates: Ints) -> Samples:
        """The samples of single pixels, from an array of coordinates for each axis."""


class ChunkedRaster(Raster):
    """A raster that is decoded a chunk at a time.

    If the chunks differ in size, `chunks` is the greatest, and a subclass overrides `grid`,
    `chunk_window` and `locate`.
    """

    fill: Samples | None = None
    """What an absent chunk holds, with every side 1, if `stored` can leave any out."""

    def __init__(
        self, name: str, shape: Shape, dtype: np.dtype[Any], chunks: Shape, channels: Shape = ()
    ) -> None:
        super().__init__(name, shape, dtype, channels)
        self.chunks = chunks
        self._absences = AbsentChunks()

    def forget(self) -> None:
        self._absences = AbsentChunks()

    def count_absent(self, grid: Grid, but: Sequence[Cell] = ()) -> None:
        """Tally chunks that take the fill value, each once however often it is read."""
        whole_layers = len(grid[0]) > 1 or any(len(cells) > 1 for cells in grid[1:])
        whole_layers &= grid[1:] == self.grid(windowing.whole(self.shape))[1:]
        self.tally.add(absent_chunks=self._absences.add(grid, but, whole_layers))

    @abstractmethod
    def read_chunks(self, cells: Sequence[Cell]) -> Iterator[Samples]:
        """Each chunk in turn, cut to the image.

        A chunk known to hold one value comes from `uniform`, which spares its readers the work.
        A chunk that cannot be read raises; it is never given the fill value.
        """

    def stored(self, grid: Grid) -> Sequence[Cell]:
        """Those cells, in raster order, whose chunks may be stored. The others are absent."""
        return list(itertools.product(*grid))

    def stored_layers(self) -> Sequence[int] | None:
        """The sorted first coordinates of all cells that may be stored, if they can be listed.

        It is asked only before a whole scan, which then passes over the others at no cost.
        """
        return None

    def grid(self, window: Window) -> Grid:
        """The cells of the chunks that a window meets."""
        ends = zip(window, windowing.stops(window), self.chunks, strict=False)
        return tuple(range(start // side, (stop - 1) // side + 1) for start, stop, side in ends)

    def chunk_window(self, cell: Cell) -> Window:
        first = tuple(map(operator.mul, cell, self.chunks))
        return (*first, *map(min, map(operator.add, first, self.chunks), self.shape))

    def locate(self, positions: Ints, axis: int) -> tuple[Ints, Ints]:
        """For positions on an axis: which chunk along it holds each, and where in that chunk."""
        return np.divmod(positions, self.chunks[axis])

    def by_chunk(self, *coordinates: Ints) -> tuple[dict[Cell, Ints], list[Ints]]:
        """Which of one or more pixels lie in each chunk, and their coordinates within it."""
        located = [self.locate(positions, axis) for axis, positions in enumerate(coordinates)]
        cells = np.array([outer for outer, _ in located])
        order = np.lexsort(cells[::-1])
        groups = np.split(order, np.flatnonzero(np.diff(cells[:, order]).any(axis=0)) + 1)
        return {tuple(cells[:, g[0]].tolist()): g for g in groups}, [inner for _, inner in located]

    def read(self, window: Window) -> Samples:
        cells = list(itertools.product(*self.grid(window)))
        return self.pasted(window, zip(cells, self.read_chunks(cells), strict=True))

    def pasted(self, window: Window, chunks: Iterable[tuple[Cell, Samples]]) -> Samples:
        """A new array of a window, from all the chunks that it meets."""
        out = np.empty(windowing.size(window) + self.channels, self.dtype)
        for cell, chunk in chunks:
            if is_masked(chunk) and not is_masked(out):
                out = np.ma.MaskedArray(out, mask=False)
            place = self.chunk_window(cell)
            part = windowing.overlap(place, window)
            out[windowing.slices(part, window)] = chunk[windowing.slices(part, place)]
        return out


def uniform(samples: Samples, shape: Shape) -> Samples:
    """A chunk that repeats the first pixel of some samples, and takes no memory."""
    pixel = np.array(samples[(0,) * len(shape)])  # A copy, which keeps no decoded chunk alive.
    strides = (0,) * len(shape) + pixel.strides
    repeated = np.ndarray(shape + pixel.shape, pixel.dtype, pixel, 0, strides)
    repeated.flags.writeable = False
    return repeated


def is_uniform(samples: Samples, ndim: int) -> bool:
    """Whether samples with so many axes of space are known to be one pixel repeated."""
    return not any(samples.strides[:ndim]) and not is_masked(samples)


def holds_one_value(samples: Samples, ndim: int) -> bool:
    """Compare bits, so that NaN equals itself. A few pixels settle it for most chunks."""
    if is_masked(samples):
        return False
    if is_uniform(samples, ndim):
        return True
    bits = samples.view(f"{'u' if samples.itemsize <= 8 else 'V'}{samples.itemsize}")
    pixel = first_pixel(bits, ndim)
    return all((bits[(slice(None, None, step),) * ndim] == pixel).all() for step in (31, 1))


def first_pixel(samples: Samples, ndim: int) -> Samples:
    """The samples cut to sides of 1."""
    return samples[(slice(1),) * ndim]


def is_masked(samples: Samples) -> bool:
    """Whether this is a masked array. It spares the import of `numpy.ma`, which is slow."""
    return hasattr(samples, "_mask") and isinstance(samples, np.ndarray)
