"""TIFF with Deflate, and BigTIFF where the samples could pass 4 GB.

An image is tiled. A stack, and an image with a pixel size, are in strips, as ImageJ reads no tiles.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from zlib_ng import zlib_ng

from skerry._formats.tiff import imagej, ome
from skerry._formats.tiff.codecs import DEFLATE, has_plain_samples
from skerry._formats.tiff.directories import DESCRIPTION
from skerry._formats.tiff.segments import SegmentRaster
from skerry._formats.tiff.tags import held_meaning, held_metadata, tags_for
from skerry._geometry import windowing
from skerry._model.raster import Raster, first_pixel, is_uniform, uniform
from skerry._model.writer import FileWriter, Layout, pack_rows
from skerry._types import Samples, Window

_TILE, _TILE_STEP = 512, 16
_MOST_IN_STRIPS = 2**28  # Pixels a page.
_LARGEST_COPIED = 2**24  # Pixels a tile.
_CLASSIC_BYTES = 2**32 - 2**28
_MEMO_ENTRIES = 4096
_LEAST_GAIN = 12
# On masks, zlib-ng is several times as fast as zlib and libdeflate. Not every build has it.
_deflate = imagecodecs.zlibng_encode if imagecodecs.ZLIBNG.available else imagecodecs.zlib_encode
_CODECS: dict[int, Callable[[Any], Any]] = {
    **dict.fromkeys(DEFLATE, partial(_deflate, level=3)),
    5: imagecodecs.lzw_encode,
    50000: imagecodecs.zstd_encode,
}


def _deflate_runs(octets: Samples) -> bytes | None:
    """Deflate that seeks only runs of a byte, unless that does badly, as on a fine pattern.

    On a mask it is a third faster than a search for any repeat, and its result a third smaller.
    """
    compressor = zlib_ng.compressobj(strategy=zlib_ng.Z_RLE)
    data: bytes = compressor.compress(octets) + compressor.flush()
    return data if len(data) * _LEAST_GAIN <= octets.nbytes else None


class TiffWriter(FileWriter):
    name = "TIFF"
    axes = 2, 3
    shows_greys = True
    sides = range(1, 2**32)

    def __init__(self, layout: Layout, path: Path) -> None:
        super().__init__(layout, path)
        height, width = layout.shape[-2:]
        self._is_tiled = not imagej.is_needed(layout) or height * width > _MOST_IN_STRIPS
        rows, cols = (min(_TILE, side + -side % _TILE_STEP) for side in (height, width))
        if not self._is_tiled:
            rows, cols = min(height, 1 << (_TILE**2 // width or 1).bit_length() - 1), width
        self.tile = (1, rows, cols)[-len(layout.shape) :]
        self._codec, self._predictor = DEFLATE[0], 1
        self._uniform: dict[tuple[Any, ...], bytes] = {}

    @classmethod
    def held(cls, layout: Layout) -> Layout:
        meaning, dtype = held_meaning(layout), layout.dtype
        if dtype.kind == "b" and (meaning.palette is not None or layout.channels):
            dtype = np.dtype(np.uint8)
        metadata = held_metadata(layout.metadata, cls._described(layout))
        masked = layout.masked and len(layout.shape) == 2  # Viewers would take masks for planes.
        return layout._replace(dtype=dtype, meaning=meaning, metadata=metadata, masked=masked)

    @classmethod
    def _described(cls, layout: Layout) -> tuple[str, ...]:
        """The keys of `native` that the description holds."""
        return (imagej.SETTINGS, imagej.ENTRIES) if imagej.is_needed(layout) else (DESCRIPTION,)

    def _tags(self) -> dict[str, Any]:
        layout = self.layout
        text = layout.metadata.native.get(DESCRIPTION, "")
        text = imagej.description(layout) if imagej.is_needed(layout) else text
        return {**tags_for(layout, by_spacing=True), "description": str(text).encode() or None}

    def copier(self, raster: Raster) -> Callable[[Window], tuple[bytes, bytes]] | None:
        if not isinstance(raster, SegmentRaster) or not self._can_take_over(raster):
            return None
        page, source = raster.segments.page, raster.segments.source
        self.tile, self._is_tiled = raster.chunks, page.is_tiled
        self._codec, self._predictor = page.compression, page.predictor
        starts, stops = (ends[0] for ends in raster.segments.table(raster.cut))

        def copy(window: Window) -> tuple[bytes, bytes]:
            cell = tuple(map(int.__floordiv__, window, raster.chunks))
            if start := starts.item(cell):
                return source.read(start, stops.item(cell)), b""
            assert raster.fill is not None
            return self.encode(window, uniform(raster.fill, windowing.size(window)))

        return copy

    def _can_take_over(self, raster: SegmentRaster) -> bool:
        """Whether the source's segments are just what this writer would make, in another size."""
        page, layout = raster.segments.page, self.layout
        is_native = page.dtype.newbyteorder(page.parent.byteorder) == layout.dtype
        predictors = {"f": (1, 3), "i": (1, 2), "u": (1, 2)}.get(layout.dtype.kind, (1,))
        return (
            not (raster.remote or layout.masked or layout.meaning.missing)
            and (page.is_tiled or not self._is_tiled)
            and raster.segments.depth == 1
            and math.prod(raster.chunks) <= _LARGEST_COPIED
            and (not page.is_tiled or not any(side % _TILE_STEP for side in raster.chunks[-2:]))
            and page.compression in _CODECS
            and page.predictor in predictors
            and has_plain_samples(page)
            and is_native
            and page.bitspersample == layout.depth
            and raster.segments.planes == 1
            and raster.cut.channels.picked == tuple(range(page.samplesperpixel))
        )

    def encode(self, window: Window, samples: Samples) -> tuple[bytes, bytes]:
        """The tile, and the same tile of the internal mask."""
        samples = samples[0] if len(self.tile) == 3 else samples
        tile = self._compress(self._with_one_nodata(np.asarray(samples)), self.layout.depth)
        if not self.layout.masked:
            return tile, b""
        hidden = np.atleast_3d(np.ma.getmaskarray(samples))
        return tile, self._compress(np.any(~hidden, axis=2), 1)

    def _with_one_nodata(self, samples: Samples) -> Samples:
        meaning = self.layout.meaning
        if meaning.nodata is None or not (meaning.missing or meaning.valid_range):
            return samples
        if is_uniform(samples, 2) and samples.shape[:2] != (1, 1):
            return uniform(self._with_one_nodata(first_pixel(samples, 2)), samples.shape[:2])
        least, most = meaning.valid_range or (-math.inf, math.inf)
        with np.errstate(over="ignore"):
            is_missing = (samples < least) | (samples > most)
            for value in meaning.missing:
                is_missing |= samples == value
            return (
                np.where(is_missing, samples.dtype.type(meaning.nodata), samples)
                if is_missing.any()
                else samples
            )

    def _compress(self, samples: Samples, depth: int) -> bytes:
        key, shape = None, self.tile[-2:] if self._is_tiled else samples.shape[:2]
        if is_uniform(samples, 2):
            key = samples[0, 0].tobytes(), depth, shape
            if (known := self._uniform.get(key)) is not None:
                return known
        if samples.shape[:2] != shape:
            whole = np.full(shape + samples.shape[2:], samples[0, 0])
            whole[: samples.shape[0], : samples.shape[1]] = samples
            samples = whole
        octets: Any = pack_rows(samples, depth) if depth < 8 else np.ascontiguousarray(samples)
        if self._predictor != 1:
            octets = tifffile.TIFF.PREDICTORS[self._predictor](np.atleast_3d(octets), axis=-2)
        is_bytewise = self._codec in DEFLATE and depth == 8 and not self.layout.channels
        tile = (is_bytewise and _deflate_runs(octets)) or bytes(_CODECS[self._codec](octets))
        if key is not None and len(self._uniform) < _MEMO_ENTRIES:
            self._uniform[key] = tile
        return tile

    def write(self, encoded: Iterator[tuple[bytes, bytes]]) -> None:
        layout = self.layout
        mask_tiles = []  # They follow all the samples, and are a small fraction of their size.

        def sample_tiles() -> Iterator[bytes]:
            for tile, mask_tile in encoded:
                if layout.masked:
                    mask_tiles.append(mask_tile)
                yield tile

        padded = (side + -side % step for side, step in zip(layout.shape, self.tile, strict=True))
        bits = math.prod(padded) * (math.prod(layout.channels) * layout.depth + layout.masked)
        bits += bits // 2 * (self._codec not in DEFLATE)  # LZW can make noise half as long again.
        pieces = {"tile": self.tile[-2:]} if self._is_tiled else {"rowsperstrip": self.tile[-2]}
        shared: dict[str, Any] = {**pieces, "compression": self._codec, "metadata": None}
        with tifffile.TiffWriter(self.path, bigtiff=bits > 8 * _CLASSIC_BYTES, ome=False) as file:
            tiles, shape = sample_tiles(), layout.shape + layout.channels
            tags = {**shared, **self._tags(), "predictor": self._predictor > 1 and self._predictor}
            file.write(tiles, shape=shape, dtype=layout.dtype, **tags)
            next(tiles, None)  # Let the source of the tiles finish.
            if layout.masked:
                shared.update(subfiletype=tifffile.FILETYPE.MASK, photometric="mask")
                file.write(iter(mask_tiles), shape=layout.shape, dtype=bool, **shared)
        if layout.depth < 8 and layout.dtype.kind != "b":  # `tifffile` compresses no such samples.
            with tifffile.TiffFile(self.path, mode="r+") as written:
                for page in written.pages[: math.prod(layout.shape[:-2])]:
                    page.aspage().tags["BitsPerSample"].overwrite(layout.depth)


class OmeTiffWriter(TiffWriter):
    name = "OME-TIFF"

    @classmethod
    def held(cls, layout: Layout) -> Layout:
        """OME has no integers of 64 bits, floats of 16 or samples of 2 or 4."""
        dtype = {"i8": "i4", "u8": "u4", "f2": "f4"}.get(layout.dtype.str[1:], layout.dtype)
        meaning = layout.meaning._replace(brightest=None)
        return super().held(layout._replace(dtype=np.dtype(dtype), meaning=meaning))

    @classmethod
    def _described(cls, layout: Layout) -> tuple[str, ...]:
        return ome.NAMES, DESCRIPTION

    def _tags(self) -> dict[str, Any]:
        return {
            **tags_for(self.layout, by_spacing=False),
            "description": ome.description(self.layout),
        }
