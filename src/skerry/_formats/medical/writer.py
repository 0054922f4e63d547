"""What the writers of scans share: a header, and then the samples in raster order."""

from __future__ import annotations

import struct
import zlib
from abc import abstractmethod
from collections.abc import Iterator
from itertools import chain
from typing import Any, Literal

import numpy as np

from skerry._formats.medical.scan import THIRD_AXIS, ThirdAxis
from skerry._geometry.placement import ZERO, Placements, as_vector, signs
from skerry._geometry.units import METRES
from skerry._model.header import Header
from skerry._model.metadata import Extra, Metadata
from skerry._model.writer import LAST_BLOCK, FileWriter, deflated
from skerry._types import Samples, Window

_STARTS = {"gzip": b"\x1f\x8b\x08\0\0\0\0\0\0\xff", "zlib": b"\x78\x5e"}


class StreamWriter(FileWriter):
    """Tiles are deflated side by side, and joined into one stream, which all readers take."""

    axes = (2, 3)
    sides = range(1, 2**63)
    wrapper: Literal["gzip", "zlib"] | None = "gzip"
    deflates_header = False

    @abstractmethod
    def start(self) -> bytes:
        """All that precedes the samples."""

    def encode(self, window: Window, samples: Samples) -> tuple[Any, bytes]:
        data = np.ascontiguousarray(samples, self.header.dtype.newbyteorder("<")).data
        return data, deflated(data) if self.wrapper else b""

    def write(self, encoded: Iterator[Any]) -> None:
        start, is_gzip = self.start(), self.wrapper == "gzip"
        with self.path.open("xb") as file:
            if self.wrapper and self.deflates_header:
                encoded = chain([(memoryview(start), deflated(start))], encoded)
            else:
                file.write(start)
            if not self.wrapper:
                file.writelines(data for data, _ in encoded)
                return
            file.write(_STARTS[self.wrapper])
            add = zlib.crc32 if is_gzip else zlib.adler32
            checksum, size = add(b""), 0
            for data, blocks in encoded:
                checksum, size = add(data, checksum), size + data.nbytes
                file.write(blocks)
            end = struct.pack("<II", checksum, size % 2**32) if is_gzip else checksum.to_bytes(4)
            file.write(LAST_BLOCK + end)


def held_scan(header: Header, *kinds: Extra) -> Header:
    """What every format of scans holds, and these extras.

    None has booleans, or half or extended precision. Planes that are no known distance apart are
    laid across the slices, and the steps then have no unit.
    """
    dtype = np.dtype(
        {"?": "u1", "e": "f4", "g": "f8", "G": "c16"}.get(header.dtype.char, header.dtype)
    )
    metadata, space = header.metadata, header.placements.space
    if space and len(space.vectors) < len(header.shape):
        across = _third(header).vector
        space = space._replace(vectors=(across, *space.vectors), unit=None)
    kept = Metadata(Placements(space=space), metadata.only(THIRD_AXIS, *kinds))
    return Header(header.axes, dtype, metadata=kept)


def file_grid(
    header: Header, unit: str | None, system: str | None
) -> tuple[list[int], Samples, Samples]:
    """The sizes and steps from the fastest axis, and the origin, in this unit and system.

    An image has a third axis unless it lies in the plane z = 0, as viewers place only volumes.
    """
    space = header.placements.space
    assert space is not None
    sizes, vectors, origin = (
        list(header.shape[::-1]),
        list(space.vectors[::-1]),
        space.origin or ZERO,
    )
    if len(vectors) == 2 and (vectors[0][2] or vectors[1][2] or origin[2]):
        third = _third(header)
        sizes.insert(third.number, 1)
        vectors.insert(third.number, third.vector)
    factors = np.array(signs(system))
    if unit and space.unit:
        factors *= METRES[space.unit] / METRES[unit]
    return sizes, np.array(vectors) * factors + 0.0, np.array(origin) * factors + 0.0


def _third(header: Header) -> ThirdAxis:
    space = header.placements.space
    assert space is not None
    down, across = np.array(space.vectors[-2:])
    third: ThirdAxis = header.metadata.get(
        THIRD_AXIS, ThirdAxis(as_vector(normal(across, down)), 2)
    )
    return third


def normal(u: Samples, v: Samples) -> Samples:
    """The unit vector that completes two others to a right-handed set, unless they are parallel."""
    found: Samples = np.cross(u, v)
    return found / (np.linalg.norm(found) or 1)
