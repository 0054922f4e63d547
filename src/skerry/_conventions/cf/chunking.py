"""The chunks of a Zarr or NetCDF output. Those of the fill value may be left out."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from skerry._model.header import Header
from skerry._model.raster import first_pixel, holds_one_value
from skerry._types import Samples, Shape

_SIDES = {2: 1024, 3: 128}
_FEW_TILES = 4096
_PIXELS_KEPT = 64


def tile_of(shape: Shape) -> Shape:
    return tuple(min(_SIDES[len(shape)], max(1, side)) for side in shape)


def is_sparse(header: Header) -> bool:
    """Whether an image has absent chunks, and so many tiles that an output must leave them out."""
    sides = zip(header.shape, tile_of(header.shape), strict=True)
    return header.fill is not None and math.prod(-(-side // n) for side, n in sides) > _FEW_TILES


def fill_of(header: Header, declared: Any) -> Samples:
    """What absent chunks hold, in a store whose readers take that for its nodata.

    It is the `_FillValue` that is declared, or else 0. Only a large sparse image keeps its own.
    """
    if header.fill is not None and is_sparse(header):
        return header.fill.astype(header.dtype)
    return np.full((1,) * len(header.shape), 0 if declared is None else declared, header.dtype)


class ChunkEncoder:
    """Pads tiles to whole chunks and compresses them. A chunk of one value is compressed once."""

    def __init__(
        self, tile: Shape, fill: Samples, compress: Callable[[Samples], bytes], *, omit: bool = True
    ) -> None:
        self._tile, self._fill, self._compress = tile, fill, compress
        self._uniform: dict[bytes, bytes | None] = {fill.tobytes(): None} if omit else {}

    def encode(self, samples: Samples) -> bytes | None:
        """The bytes of a tile's chunk, or None if it is to be left out."""
        samples = np.asarray(samples, self._fill.dtype)
        pixel = first_pixel(samples, samples.ndim)
        if not holds_one_value(samples, samples.ndim):
            if samples.shape == self._tile:
                return self._compress(np.ascontiguousarray(samples))
            chunk = np.full(self._tile, self._fill)
            chunk[tuple(map(slice, samples.shape))] = samples
            return self._compress(chunk)
        if (key := pixel.tobytes()) in self._uniform:
            return self._uniform[key]
        data = self._compress(np.full(self._tile, pixel))
        if len(self._uniform) < _PIXELS_KEPT:
            self._uniform[key] = data
        return data
