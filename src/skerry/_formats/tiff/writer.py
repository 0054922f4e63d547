"""TIFF with Deflate, and BigTIFF where the samples could pass 4 GB.

An image is tiled. A stack, and an image with a pixel size, are in strips, as ImageJ reads no tiles.
An image with overviews is always tiled.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from zlib_ng import zlib_ng

from skerry._conventions import imagej, ome
from skerry._formats.tiff import overviews
from skerry._formats.tiff.codecs import DEFLATE, has_plain_samples
from skerry._formats.tiff.metadata import DESCRIPTION
from skerry._formats.tiff.overviews import EncodedTile
from skerry._formats.tiff.segments import SegmentRaster
from skerry._formats.tiff.tags import held_metadata, held_values, tags_for
from skerry._geometry import windowing
from skerry._model.header import Header
from skerry._model.metadata import NAN_IS_NODATA, OVERVIEWS, Extra, Metadata
from skerry._model.raster import Raster, first_pixel, is_uniform, uniform
from skerry._model.writer import FileWriter, pack_rows
from skerry._types import Samples, Shape, Window

_TILE, _TILE_STEP = 512, 16
_MOST_IN_STRIPS = 2**28  # Pixels a page.
_LARGEST_COPIED = 2**24  # Pixels a tile.
_CLASSIC_BYTES = 2**32 - 2**28
_MEMO_ENTRIES = 4096
_LEAST_GAIN = 12
_REDUCED, _MASK = 1, 4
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

    def __init__(self, header: Header, path: Path) -> None:
        super().__init__(header, path)
        height, width = header.shape[-2:]
        self._has_overviews = OVERVIEWS in header.metadata
        self._is_tiled = not imagej.is_needed(header) or height * width > _MOST_IN_STRIPS
        self._is_tiled |= self._has_overviews
        rows, cols = (min(_TILE, side + -side % _TILE_STEP) for side in (height, width))
        if not self._is_tiled:
            rows, cols = min(height, 1 << (_TILE**2 // width or 1).bit_length() - 1), width
        self.tile = (1, rows, cols)[-len(header.shape) :]
        self._codec, self._predictor = DEFLATE[0], 1
        self._uniform: dict[tuple[Any, ...], bytes] = {}

    @classmethod
    def holds(cls, header: Header) -> Header:
        values, dtype = held_values(header), header.dtype
        if dtype.kind == "b" and (values.palette is not None or header.channels):
            dtype = np.dtype(np.uint8)
        metadata = held_metadata(header.metadata, cls._extras(header))
        masked = header.masked and len(header.shape) == 2  # Viewers would take masks for planes.
        return header._replace(dtype=dtype, values=values, metadata=metadata, masked=masked)

    @classmethod
    def _extras(cls, header: Header) -> tuple[Extra, ...]:
        """The kinds of extra that the description holds, and overviews if there can be any."""
        own = (imagej.SETTINGS, imagej.ENTRIES) if imagej.is_needed(header) else (DESCRIPTION,)
        return own + (OVERVIEWS,) * (len(header.axes) == 2)

    def _tags(self) -> dict[str, Any]:
        header = self.header
        text = header.metadata.get(DESCRIPTION, "")
        text = imagej.description(header) if imagej.is_needed(header) else text
        return {**tags_for(header, by_spacing=True), "description": str(text).encode() or None}

    def copier(self, raster: Raster) -> Callable[[Window], EncodedTile] | None:
        if not isinstance(raster, SegmentRaster) or not self._can_take_over(raster):
            return None
        page, source = raster.segments.page, raster.segments.source
        self.tile, self._is_tiled = raster.chunks, page.is_tiled
        self._codec, self._predictor = page.compression, page.predictor
        starts, stops = (ends[0] for ends in raster.segments.table(raster.cut))

        def copy(window: Window) -> EncodedTile:
            cell = tuple(map(int.__floordiv__, window, raster.chunks))
            if start := starts.item(cell):
                half = None
                if self._has_overviews:
                    half = overviews.halved(next(raster.read_chunks([cell])))
                return EncodedTile(source.read(start, stops.item(cell)), halved=half)
            assert raster.fill is not None
            return self.encode(window, uniform(raster.fill, windowing.size(window)))

        return copy

    def _can_take_over(self, raster: SegmentRaster) -> bool:
        """Whether the source's segments are just what this writer would make, in another size."""
        page, header = raster.segments.page, self.header
        is_native = page.dtype.newbyteorder(page.parent.byteorder) == header.dtype
        predictors = {"f": (1, 3), "i": (1, 2), "u": (1, 2)}.get(header.dtype.kind, (1,))
        return (
            not (raster.segments.source.remote or header.masked or header.values.missing)
            and (page.is_tiled or not self._is_tiled)
            and raster.segments.depth == 1
            and math.prod(raster.chunks) <= _LARGEST_COPIED
            and (not page.is_tiled or not any(side % _TILE_STEP for side in raster.chunks[-2:]))
            and page.compression in _CODECS
            and page.predictor in predictors
            and has_plain_samples(page)
            and is_native
            and page.bitspersample == header.depth
            and raster.segments.planes == 1
            and raster.cut.channels.picked == tuple(range(page.samplesperpixel))
        )

    def encode(self, window: Window, samples: Samples) -> EncodedTile:
        return self._encoded(samples[0] if len(self.tile) == 3 else samples)

    def _encoded(self, samples: Samples) -> EncodedTile:
        tile = self._compress(self._with_one_nodata(np.asarray(samples)), self.header.depth)
        mask = b""
        if self.header.masked:
            hidden = np.atleast_3d(np.ma.getmaskarray(samples))
            mask = self._compress(np.any(~hidden, axis=2), 1)
        return EncodedTile(tile, mask, overviews.halved(samples) if self._has_overviews else None)

    def _with_one_nodata(self, samples: Samples) -> Samples:
        values = self.header.values
        if values.nodata is None or not (values.missing or values.valid_range):
            return samples
        if is_uniform(samples, 2) and samples.shape[:2] != (1, 1):
            return uniform(self._with_one_nodata(first_pixel(samples, 2)), samples.shape[:2])
        least, most = values.valid_range or (-math.inf, math.inf)
        with np.errstate(over="ignore"):
            is_missing = (samples < least) | (samples > most)
            for value in values.missing:
                is_missing |= samples == value
            return (
                np.where(is_missing, samples.dtype.type(values.nodata), samples)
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
        is_bytewise = self._codec in DEFLATE and depth == 8 and not self.header.channels
        tile = (is_bytewise and _deflate_runs(octets)) or bytes(_CODECS[self._codec](octets))
        if key is not None and len(self._uniform) < _MEMO_ENTRIES:
            self._uniform[key] = tile
        return tile

    def write(self, encoded: Iterator[EncodedTile]) -> None:
        header = self.header
        (self._write_with_overviews if self._has_overviews else self._write_in_order)(encoded)
        if header.depth < 8 and header.dtype.kind != "b":  # `tifffile` compresses no such samples.
            with tifffile.TiffFile(self.path, mode="r+") as written:
                for page in (page.aspage() for page in written.pages):
                    if not page.is_mask:
                        page.tags["BitsPerSample"].overwrite(header.depth)

    def _write_in_order(self, encoded: Iterator[EncodedTile]) -> None:
        masks = []  # They follow all the samples, and are a small fraction of their size.

        def tiles() -> Iterator[bytes]:
            for tile in encoded:
                if self.header.masked:
                    masks.append(tile.mask)
                yield tile.samples

        with self._created() as file:
            self._add(file, self.header.shape, self._tags(), samples := tiles(), iter(masks))
            next(samples, None)  # Let the source of the tiles finish.

    def _write_with_overviews(self, encoded: Iterator[EncodedTile]) -> None:
        header = self.header
        plain = header._replace(metadata=Metadata(extras=header.metadata.only(NAN_IS_NODATA)))
        reduced = {**tags_for(plain, by_spacing=False), "subfiletype": _REDUCED}
        with ExitStack() as cleanup:
            levels = [
                cleanup.enter_context(closing(overviews.Level(shape, self.tile, self.path.parent)))
                for shape in overviews.level_shapes(header.shape, self.tile)
            ]
            overviews.fill_levels(levels, encoded, self._encoded)
            with self._created() as file:
                file.filehandle.write(overviews.layout_note(header.masked))
                for level in levels:
                    tags = self._tags() if level is levels[0] else dict(reduced)
                    if level is not levels[0] and imagej.is_needed(header):
                        tags["description"] = json.dumps({"shape": level.shape + header.channels})
                    empty = (repeat(b"", level.down * level.across) for _ in range(2))
                    self._add(file, level.shape, tags, *empty)
            overviews.append_levels(self.path, levels)

    def _created(self) -> Any:
        header = self.header
        padded = (side + -side % step for side, step in zip(header.shape, self.tile, strict=True))
        bits = math.prod(padded) * (math.prod(header.channels) * header.depth + header.masked)
        bits += bits // 2 * (self._codec not in DEFLATE)  # LZW can make noise half as long again.
        bits += bits * self._has_overviews  # Those of a thin image add up to as much again.
        return tifffile.TiffWriter(self.path, bigtiff=bits > 8 * _CLASSIC_BYTES, ome=False)

    def _add(
        self,
        file: Any,
        shape: Shape,
        tags: dict[str, Any],
        tiles: Iterator[bytes],
        masks: Iterator[bytes],
    ) -> None:
        """Write an image or a stack, and then any mask."""
        header = self.header
        pieces = {"tile": self.tile[-2:]} if self._is_tiled else {"rowsperstrip": self.tile[-2]}
        shared: dict[str, Any] = {**pieces, "compression": self._codec, "metadata": None}
        own = {**shared, **tags, "predictor": self._predictor > 1 and self._predictor}
        file.write(tiles, shape=shape + header.channels, dtype=header.dtype, **own)
        if header.masked:
            shared.update(subfiletype=_MASK | tags.get("subfiletype", 0), photometric="mask")
            file.write(masks, shape=shape, dtype=bool, **shared)


class OmeTiffWriter(TiffWriter):
    name = "OME-TIFF"

    @classmethod
    def holds(cls, header: Header) -> Header:
        """OME has no integers of 64 bits, floats of 16 or samples of 2 or 4."""
        dtype = {"i8": "i4", "u8": "u4", "f2": "f4"}.get(header.dtype.str[1:], header.dtype)
        values = header.values._replace(brightest=None)
        return super().holds(header._replace(dtype=np.dtype(dtype), values=values))

    @classmethod
    def _extras(cls, header: Header) -> tuple[Extra, ...]:
        return ome.NAMES, DESCRIPTION

    def _tags(self) -> dict[str, Any]:
        return {
            **tags_for(self.header, by_spacing=False),
            "description": ome.description(self.header, self.header.metadata.get(DESCRIPTION)),
        }
