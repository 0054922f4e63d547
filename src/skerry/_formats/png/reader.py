"""PNG, with its samples as they are stored: streamed if it is large, and else decoded whole.

libpng's bindings decode only whole files, so the rows are inflated and unfiltered here.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from skerry._formats import sequential
from skerry._formats.arrays.numpy import whole_raster
from skerry._formats.colours import Reading, direct_reading, in_parts, indexed_reading, palette_of
from skerry._formats.decoding import decoding
from skerry._formats.gdal.pictures import with_sidecars
from skerry._formats.png import chunks as png
from skerry._formats.sequential import Decoder, Inflater, SequentialRaster
from skerry._kernels.filters import unfilter
from skerry._model.pick import refuse, require_decodable
from skerry._model.raster import Raster, Selection
from skerry._storage.base import Source, Span
from skerry._storage.local import MemorySource
from skerry._types import Samples

WHOLE_BYTES = 2**25
"""A picture that decodes to no more is decoded at once, so that it can be read in any order."""
_BEST_RATIO = 1032  # Deflate can do no better.
_ADAM7 = (
    (0, 8, 0, 8),
    (0, 8, 4, 8),
    (4, 8, 0, 4),
    (0, 4, 2, 4),
    (2, 4, 0, 2),
    (0, 2, 1, 2),
    (1, 2, 0, 1),
)
"""The first row and the step between rows of each pass, and the same for columns."""


def read_png(source: Source, selection: Selection) -> Raster:
    return with_sidecars(_read, source, selection)


def _read(source: Source, selection: Selection) -> Raster:
    name = source.name
    refuse(name, selection, "dataset", "index")
    with decoding(name, "PNG"):
        header = png.read_header(source)
        if source.remote and source.size <= WHOLE_BYTES:  # It is read more than once.
            source = MemorySource(source.read(0, source.size), name)
        spans, chunks = png.read_chunks(source)
        bits = header.height * header.width * header.depth * header.channels
        if bits > 8 * _BEST_RATIO * sum(stop - start for start, stop in spans):
            raise ValueError(
                f"its header claims {header.height:,} × {header.width:,} pixels, but it has fewer"
            )
        bodies = dict(reversed(chunks))
        if header.colour_type == png.INDEXED and not bodies.get(b"PLTE"):
            raise ValueError("it has no palette")
        if b"acTL" in bodies:
            from skerry._formats.pictures import read_frames

            raster = read_frames(source, selection, "PNG")
        else:
            refuse(name, selection, "page")
            raster = _still(source, header, spans, bodies, selection)
            raster.other_content = (*raster.other_content, *png.uncopied(chunks))
    raster.read_metadata = partial(png.metadata_of, header, chunks)
    return raster


def _still(
    source: Source,
    header: png.Header,
    spans: list[Span],
    bodies: dict[bytes, bytes],
    selection: Selection,
) -> Raster:
    name, shape = source.name, (header.height, header.width)
    row_bytes = header.width * header.channels * (1 + header.depth // 16)
    if header.interlaced or header.height * row_bytes <= WHOLE_BYTES:
        require_decodable(name, shape, selection)
        pixels = _whole(Inflater(source, spans), header)
        entries = int(pixels.max()) + 1 if header.colour_type == png.INDEXED else 0
        reading = _reading(name, header, bodies, selection, entries, partial(in_parts, pixels))
        raster = whole_raster(reading.convert(pixels), reading.meaning)
    else:
        require_decodable(name, (1, header.width), selection)

        def parts() -> Iterator[Samples]:
            rows = _Rows(Inflater(source, spans), header)
            step = max(1, sequential.CHUNK_BYTES // row_bytes)
            return (rows.read(min(step, shape[0] - top)) for top in range(0, shape[0], step))

        reading = _reading(name, header, bodies, selection, 2**header.depth, parts)
        rows = _Rows(Inflater(source, spans), header, reading.convert)
        dtype = rows.copy().read(1).dtype
        raster = SequentialRaster(
            rows, shape, dtype, reading.meaning, name=name, format_name="PNG", selection=selection
        )
    raster.other_content = reading.lost
    return raster


def _reading(
    name: str,
    header: png.Header,
    bodies: dict[bytes, bytes],
    selection: Selection,
    entries: int,
    parts: Callable[[], Iterable[Samples]],
) -> Reading:
    """For a palette, `entries` is a bound on the indices, and `parts()` gives them."""
    transparency, channels, greatest = (
        bodies.get(b"tRNS", b""),
        header.channels,
        2**header.depth - 1,
    )
    if header.colour_type == png.INDEXED:
        palette = palette_of(bodies[b"PLTE"], transparency, entries)
        return indexed_reading(name, palette, selection, parts)
    clear = None
    if len(transparency) == 2 * channels and not header.colour_type & png.ALPHA:
        clear = tuple(value & greatest for value in struct.unpack(f">{channels}H", transparency))
    is_short = header.depth in (2, 4) or (header.depth == 1 and clear is not None)
    brightest = greatest if is_short else None
    return direct_reading(name, channels, selection, brightest=brightest, clear=clear)


def _whole(inflater: Inflater, header: png.Header) -> Samples:
    if not header.interlaced:
        return _Rows(inflater, header).read(header.height)
    pixels: Samples = np.empty((header.height, header.width, header.channels), _dtype(header))
    for top, down, left, across in _ADAM7:
        if (part := pixels[top::down, left::across]).size:
            part[:] = _Rows(inflater, header._replace(width=part.shape[1])).read(len(part))
    return pixels


def _dtype(header: png.Header) -> type:
    if header.depth == 1 and header.colour_type != png.INDEXED:
        return np.bool_
    return np.uint16 if header.depth == 16 else np.uint8


class _Rows(Decoder):
    """Rows of pixels, with an axis of channels, which `convert` makes samples of."""

    def __init__(
        self,
        inflater: Inflater,
        header: png.Header,
        convert: Callable[[Samples], Samples] = np.asarray,
    ) -> None:
        self._inflater, self._header, self._convert = inflater, header, convert
        self._above = np.zeros((header.width * header.channels * header.depth + 7) // 8, np.uint8)
        self.held_bytes += len(self._above)

    def copy(self) -> _Rows:
        other = _Rows(self._inflater.copy(), self._header, self._convert)
        other._above = self._above
        return other

    def read(self, layers: int) -> Samples:
        header = self._header
        lines = self._inflater.read(layers * (1 + len(self._above))).reshape(layers, -1)
        unfilter(lines, self._above, max(1, header.channels * header.depth // 8))
        self._above = lines[-1, 1:].copy()
        values = _unpacked(lines[:, 1:], header.depth, header.width)
        return self._convert(
            values.view(_dtype(header)).reshape(layers, header.width, header.channels)
        )


def _unpacked(rows: Samples, depth: int, width: int) -> Samples:
    """Samples of any depth, each in one or two bytes of its own."""
    if depth == 1:
        return np.unpackbits(rows, axis=1, count=width)
    if depth < 8:
        values = np.empty((*rows.shape, 8 // depth), np.uint8)
        for place, shift in enumerate(range(8 - depth, -1, -depth)):
            values[..., place] = rows >> shift & 2**depth - 1
        return values.reshape(len(rows), -1)[:, :width]
    return rows.view(">u2").astype(np.uint16) if depth == 16 else rows
