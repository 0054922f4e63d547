"""Chunks that are stored as bytes, and decoded."""

from __future__ import annotations

import itertools
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import mul, sub
from typing import Any

import numpy as np

from skerry._model.failures import decoding
from skerry._model.raster import Cell, ChunkedRaster, holds_one_value, uniform
from skerry._types import Samples, Shape

WORTH_LISTING = 16
"""Chunks in a row. For fewer, to ask for each is cheaper than to list those that are stored."""
_MEMO_ENTRIES = 64
LARGEST_MEMO = 2**16  # Bytes. A chunk of one value is seldom longer, unless it is uncompressed.


def inflater() -> Callable[..., Any]:
    """Decodes a zlib stream of at most `out` bytes. On masks, zlib-ng is the fastest by far."""
    import imagecodecs

    return imagecodecs.zlibng_decode if imagecodecs.ZLIBNG.available else imagecodecs.deflate_decode


class EncodedRaster(ChunkedRaster):
    """Chunks that are fetched as bytes and then decoded.

    Most chunks of a real mask hold one value, and an encoder gives them all the same bytes. Those
    are decoded once, and known by their bytes from then on.
    """

    format_name: str
    plain_codec: str | None = None
    """`"zlib"` or `"zstd"`, if a stored chunk is just its samples, in C order, in that codec."""

    def __init__(
        self, name: str, shape: Shape, dtype: np.dtype[Any], chunks: Shape, channels: Shape = ()
    ) -> None:
        super().__init__(name, shape, dtype, chunks, channels)
        self._known: dict[tuple[bytes | None, Shape], Samples] = {}
        self._short: dict[Shape, int] = {}
        """Chunks of one value encode to about one length, so longer ones are not examined."""

    @abstractmethod
    def fetch(self, cells: Sequence[Cell]) -> Iterable[bytes | None]:
        """The stored bytes of each chunk, or None for one that is certainly absent."""

    @abstractmethod
    def decode(self, data: bytes, cell: Cell) -> Samples:
        """A chunk, which may reach past the edges of the image."""

    def read_chunks(self, cells: Sequence[Cell]) -> Iterator[Samples]:
        for cell, data in zip(cells, self.fetch(cells), strict=True):
            yield self.samples_in(data, cell)

    def samples_in(self, data: bytes | None, cell: Cell) -> Samples:
        """The chunk that `fetch` gave some bytes for."""
        size = tuple(map(min, self.chunks, map(sub, self.shape, map(mul, cell, self.chunks))))
        if data is None:
            assert self.fill is not None
            self.count_absent(tuple(range(i, i + 1) for i in cell))
            return uniform(self.fill, size)
        if len(data) > LARGEST_MEMO:
            return self._decoded(data, cell, size)
        if (samples := self._known.get((data, size))) is None:
            samples = self._decoded(data, cell, size)
            is_short = len(data) <= self._short.get(size, LARGEST_MEMO)
            if (
                is_short
                and len(self._known) < _MEMO_ENTRIES
                and holds_one_value(samples, len(size))
            ):
                samples = self._known[data, size] = uniform(samples, size)
                self._short[size] = len(data) * 5 // 4 + 16
        return samples

    def pixels_in(self, cells: Sequence[Cell]) -> int:
        """How many pixels of the image some chunks hold."""
        sides: Iterable[int] = itertools.repeat(1, len(cells))
        for places, length, step in zip(
            zip(*cells, strict=True), self.shape, self.chunks, strict=False
        ):
            cut = {length // step: length % step}
            sides = map(mul, sides, map(cut.get, places, itertools.repeat(step)))
        return sum(sides)

    def _decoded(self, data: bytes, cell: Cell, size: Shape) -> Samples:
        try:
            samples = self.decode(data, cell)[tuple(map(slice, size))]
            if samples.shape[: len(size)] != size:
                raise ValueError(f"it has shape {samples.shape[: len(size)]}, not {size}")
        except Exception:
            with decoding(self.name, f"{self.format_name}, in the chunk at {cell}"):
                raise
        return samples
