"""A cloud-optimised TIFF: all directories first, then the tiles, from the smallest overview up.

Tiles arrive at full resolution, so each level waits in a temporary file until all are made. An
overview takes every second pixel of every second row of the level before it.
"""

from __future__ import annotations

import shutil
import struct
import tempfile
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import tifffile

from skerry._model.raster import is_masked, is_uniform, uniform
from skerry._types import Samples, Shape

_OFFSETS, _SIZES = 324, 325
_LAYOUT = {
    "LAYOUT": "IFDS_BEFORE_DATA",
    "BLOCK_ORDER": "ROW_MAJOR",
    "BLOCK_LEADER": "SIZE_AS_UINT4",
    "BLOCK_TRAILER": "LAST_4_BYTES_REPEATED",
    "KNOWN_INCOMPATIBLE_EDITION": "NO",
}


class EncodedTile(NamedTuple):
    """A tile or strip as it is stored."""

    samples: bytes
    mask: bytes = b""
    """The same tile of the internal mask, if there is one."""
    halved: Samples | None = None
    """What it gives to the next overview, if there are any."""


def halved(samples: Samples) -> Samples:
    """The pixels of a tile that the next overview takes. They keep no larger array alive."""
    return samples[::2, ::2] if is_uniform(samples, 2) else samples[::2, ::2].copy()


def level_shapes(shape: Shape, tile: Shape) -> list[Shape]:
    """The image's shape, and its halves: one at least, and then until one fits a tile."""
    shapes = [shape]
    while any(map(int.__gt__, shapes[-1], tile if shapes[1:] else (1, 1))):
        shapes.append(tuple(-(-side // 2) for side in shapes[-1]))
    return shapes


def layout_note(masked: bool) -> bytes:
    """What follows the file's header, to tell GDAL how the rest is laid out."""
    text = "".join(f"{key}={value}\n" for key, value in _LAYOUT.items())
    text += " " + "MASK_INTERLEAVED_WITH_IMAGERY=YES\n" * masked  # GDAL may turn NO into YES.
    return f"GDAL_STRUCTURAL_METADATA_SIZE={len(text):06} bytes\n{text}".encode()


class Level:
    """The tiles of one resolution, in a temporary file, each followed by that of its mask."""

    def __init__(self, shape: Shape, tile: Shape, folder: Path) -> None:
        self.shape = shape
        self.down, self.across = (-(-side // step) for side, step in zip(shape, tile, strict=True))
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._spans: tuple[list[tuple[int, int]], ...] = [], []

    def close(self) -> None:
        self._file.close()

    def keep(self, tiles: Iterator[EncodedTile]) -> Iterator[Samples]:
        """Store the tiles, and give what each has for the next level."""
        for tile in tiles:
            for spans, data in zip(self._spans, filter(None, tile[:2]), strict=False):
                spans.append((self._file.tell() + 4, len(data)))
                self._file.writelines((struct.pack("<I", len(data)), data, data[-4:]))
            assert tile.halved is not None
            yield tile.halved

    def append_to(self, file: IO[bytes]) -> list[tuple[list[int], list[int]]]:
        """Copy the tiles to the end of a file. Give their offsets and sizes, and the mask's."""
        start = file.tell()
        self._file.seek(0)
        shutil.copyfileobj(self._file, file, 2**20)
        self.close()
        kinds = filter(None, self._spans)
        return [([start + at for at, _ in spans], [size for _, size in spans]) for spans in kinds]


def fill_levels(
    levels: Sequence[Level], tiles: Iterator[EncodedTile], encode: Callable[[Samples], EncodedTile]
) -> None:
    """Store the tiles of the first level, and make those of the others, a row at a time."""
    for level in levels[:-1]:
        tiles = map(encode, _joined(level.keep(tiles), level.across))
    for _ in levels[-1].keep(tiles):
        pass


def _joined(halves: Iterator[Samples], across: int) -> Iterator[Samples]:
    """Tiles from squares of two by two halved ones, of which a row has so many."""
    while rows := [row for _ in range(2) if (row := list(islice(halves, across)))]:
        for left in range(0, across, 2):
            square = [row[left : left + 2] for row in rows]
            parts = [part for row in square for part in row]
            is_flat = all(is_uniform(part, 2) for part in parts)
            if is_flat and len({part[0, 0].tobytes() for part in parts}) == 1:
                height = sum(len(row[0]) for row in square)
                yield uniform(parts[0], (height, sum(part.shape[1] for part in square[0])))
            else:
                join = np.ma.concatenate if any(map(is_masked, parts)) else np.concatenate
                yield join([join(row, axis=1) for row in square])


def append_levels(path: Path, levels: Sequence[Level]) -> None:
    """Give its tiles to a file that has only the directories of the levels and of their masks."""
    with path.open("ab") as file:
        tables = [level.append_to(file) for level in reversed(levels)]
    with tifffile.TiffFile(path, mode="r+", is_imagej=False) as written:
        in_order = (table for level in reversed(tables) for table in level)
        for page, (offsets, sizes) in zip(written.pages, in_order, strict=True):
            page.aspage().tags[_OFFSETS].overwrite(offsets)
            page.aspage().tags[_SIZES].overwrite(sizes)
