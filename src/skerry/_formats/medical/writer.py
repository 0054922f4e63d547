"""What the NIfTI and NRRD writers share: a header, and then the samples in raster order."""

from __future__ import annotations

import struct
import zlib
from abc import abstractmethod
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from skerry._formats.medical.header import THICKNESS, normal
from skerry._geometry.placement import signs
from skerry._geometry.units import METRES
from skerry._model.metadata import Metadata
from skerry._model.writer import LAST_BLOCK, FileWriter, deflated
from skerry._types import Samples, Window

_GZIP_START = b"\x1f\x8b\x08\0\0\0\0\0\0\xff"


class StreamWriter(FileWriter):
    """Tiles are deflated side by side, and joined into one gzip member, which all readers take."""

    axes = (2, 3)
    sides = range(1, 2**63)
    gzipped = True
    gzips_header = False

    @abstractmethod
    def header(self) -> bytes:
        """All that precedes the samples."""

    def encode(self, window: Window, samples: Samples) -> tuple[Any, bytes]:
        data = np.ascontiguousarray(samples, self.layout.dtype.newbyteorder("<")).data
        return data, deflated(data) if self.gzipped else b""

    def write(self, encoded: Iterator[Any]) -> None:
        header = self.header()
        with self.path.open("xb") as file:
            if self.gzipped and self.gzips_header:
                encoded = chain([(memoryview(header), deflated(header))], encoded)
            else:
                file.write(header)
            if not self.gzipped:
                file.writelines(data for data, _ in encoded)
                return
            file.write(_GZIP_START)
            checksum = size = 0
            for data, blocks in encoded:
                checksum, size = zlib.crc32(data, checksum), size + data.nbytes
                file.write(blocks)
            file.write(LAST_BLOCK + struct.pack("<II", checksum, size % 2**32))


def stored_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Neither format has booleans, half precision or extended precision."""
    return np.dtype({"?": "u1", "e": "f4", "g": "f8", "G": "c16"}.get(dtype.char, dtype))


def placement(metadata: Metadata, unit: str | None, space: str | None) -> tuple[Samples, Samples]:
    """The steps along x, y and z, and the origin, in this unit and space.

    An image has a third axis unless it lies in the plane z = 0, as viewers place only volumes.
    """
    spacing = metadata.spacing
    assert spacing is not None
    vectors, origin = np.array(spacing.vectors[::-1]), np.array(spacing.origin or (0.0,) * 3)
    if len(vectors) == 2 and (vectors[:, 2].any() or origin[2]):
        across = metadata.native.get(THICKNESS) or normal(vectors[0], vectors[1])
        vectors = np.vstack((vectors, across))
    factors = np.array(signs(space))
    if unit and spacing.unit:
        factors *= METRES[spacing.unit] / METRES[unit]
    return vectors * factors + 0.0, origin * factors + 0.0
