"""`Writer`: all that a format must supply for an image to be streamed into it."""

from __future__ import annotations

import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from skerry._model.header import Header
from skerry._model.raster import Raster
from skerry._types import Samples, Shape, Window

LAST_BLOCK = b"\x03\0"
"""The empty block that ends a stream of `deflated` pieces."""
_BAND_BYTES = 2**22
_LEVEL = 3  # Higher levels take twice as long on masks, to save little.


class Writer(ABC):
    """Takes an image a tile at a time: `encode` in any thread, then `write` in raster order."""

    name: str
    plain_dtype: np.dtype[Any] = np.dtype(np.uint8)
    """The type of a plain 0/1 mask."""
    axes: tuple[int, ...] = (2,)
    """The numbers of axes that the format holds."""
    shows_greys = False
    """The format says which values look black."""
    holds_missing = False
    """The format declares several missing values and a valid range, and leaves them as stored."""
    blank: Samples | None = None
    """With every side 1: a tile that holds only this pixel may be left out. None if none may."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.tile: Shape = _whole_rows(header)

    @classmethod
    def holds(cls, header: Header) -> Header:
        """The nearest header that the format holds: the one that reading it back would find."""
        return Header(header.axes, header.dtype)

    @abstractmethod
    def encode(self, window: Window, samples: Samples) -> Any:
        """Do the work of one tile, which is cut to the image and may be `uniform`.

        A format that takes tiles in any order stores it here, and gives None.
        """

    def copier(self, raster: Raster) -> Callable[[Window], Any] | None:
        """A function that does the work of `encode` for an unchanged tile, without decoding it.

        It is asked once, before `tile` is used, so a writer may take over the source's tiling and
        codec here. The caller has made sure that the samples need no conversion.
        """
        return None

    def write(self, encoded: Iterator[Any]) -> None:
        """Take what `encode` gave for every tile, and finish."""
        for _ in encoded:
            pass


class FileWriter(Writer):
    is_folder = False
    sides = range(2**63)
    """The lengths of an axis that the format holds."""

    def __init__(self, header: Header, path: Path) -> None:
        super().__init__(header)
        self.path = path

    def published(self) -> None:
        """Called once the output has its own name, to tell whatever lies around it."""


def _whole_rows(header: Header) -> Shape:
    """A tile of a few megabytes that is one stretch in raster order: rows, or whole planes."""
    width = max(1, header.shape[-1])
    count = _BAND_BYTES // (width * header.dtype.itemsize * max(header.channels or [1]))
    sides = [width]
    for side in reversed(header.shape[:-1]):
        power = 1 << max(1, count).bit_length() - 1  # To fit common chunks.
        sides.append(side if 0 < side <= count else power)
        count //= max(1, side)
    return tuple(reversed(sides))


def deflated(data: Any) -> bytes:
    """Blocks that end on a byte and are not the last, so that more may follow them."""
    deflater = zlib.compressobj(_LEVEL, wbits=-zlib.MAX_WBITS)
    return deflater.compress(data) + deflater.flush(zlib.Z_SYNC_FLUSH)


def pack_rows(samples: Samples, depth: int) -> Samples:
    """Samples of 1, 2 or 4 bits as bytes: the first in the high bits, and each row padded."""
    if depth == 1:
        return np.packbits(samples, axis=-1)
    bits = samples[..., np.newaxis] >> np.arange(depth - 1, -1, -1, dtype=np.uint8) & 1
    return np.packbits(bits.reshape(*samples.shape[:-1], -1), axis=-1)
