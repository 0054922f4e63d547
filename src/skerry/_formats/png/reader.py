"""PNG, with its samples as they are stored: streamed if it is large, and else decoded whole.

libpng's bindings decode only whole files, so the rows are inflated and unfiltered here.
"""

from __future__ import annotations

import struct
from collections.abc import Callable
from functools import partial

import numpy as np

from skerry._chunks.memory import ArrayRaster
from skerry._chunks.sequential import Decoder, Inflater, SequentialRaster
from skerry._formats.pictures.base import PictureContainer
from skerry._formats.pictures.colours import PixelKind, palette_of
from skerry._formats.png import chunks as png
from skerry._kernels.filters import unfilter
from skerry._model.axes import View
from skerry._model.container import Container
from skerry._model.failures import decoding, require_decodable
from skerry._model.header import Header
from skerry._model.metadata import Metadata
from skerry._model.raster import Raster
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


def open_png(source: Source, max_pixels: int) -> Container:
    """A still picture is decoded here, and an animation by Pillow."""
    data = source
    with decoding(source.name, "PNG"):
        header = png.read_header(source)
        if source.remote and source.size <= WHOLE_BYTES:  # It is read more than once.
            data = MemorySource(source.read(0, source.size), source.name)
            data.tally = source.tally
        spans, chunks = png.read_chunks(data)
        bits = header.height * header.width * header.depth * header.channels
        if bits > 8 * _BEST_RATIO * sum(stop - start for start, stop in spans):
            raise ValueError(
                f"its header claims {header.height:,} × {header.width:,} pixels, but it has fewer"
            )
        bodies = dict(reversed(chunks))
        if header.colour_type == png.INDEXED and (
            not bodies.get(b"PLTE") or len(bodies[b"PLTE"]) % 3
        ):
            raise ValueError("it has no palette")
    metadata = Metadata.later(partial(png.metadata_of, header, chunks))
    if b"acTL" not in bodies:
        return _StillContainer(data, max_pixels, header, spans, bodies, metadata)
    from skerry._formats.pictures.reader import PillowFileContainer

    return PillowFileContainer(data, max_pixels, "PNG", metadata=metadata)


class _StillContainer(PictureContainer):
    def __init__(
        self,
        source: Source,
        max_pixels: int,
        header: png.PngHeader,
        spans: list[Span],
        bodies: dict[bytes, bytes],
        metadata: Metadata,
    ) -> None:
        super().__init__(source, max_pixels)
        self._png, self._spans, self._metadata = header, spans, metadata
        size = header.height * header.width * header.channels * (1 + header.depth // 16)
        self._is_streamed = size > WHOLE_BYTES and not header.interlaced
        self._kind = _pixel_kind(header, bodies, self._is_streamed)

    def own_header(self, name: str) -> Header:
        return self._kind.header((self._png.height, self._png.width), self._metadata)

    def own_samples(self, name: str, view: View) -> Raster:
        header, kind, channels = self._png, self._kind, view.channels
        shape, inflater = (header.height, header.width), Inflater(self.source, self._spans)
        require_decodable(self.name, (1, shape[1]) if self._is_streamed else shape, self.max_pixels)
        if not self._is_streamed:
            with decoding(self.name, "PNG"):
                samples = kind.samples(_whole(inflater, header), channels)
            return ArrayRaster(self.name, samples, channels.shape, decoded_whole=True)
        return SequentialRaster(
            _Scanlines(inflater, header, partial(kind.samples, channels=channels)),
            shape,
            kind.dtype,
            channels.shape,
            name=self.name,
            format_name="PNG",
            max_pixels=self.max_pixels,
        )


def _pixel_kind(header: png.PngHeader, bodies: dict[bytes, bytes], is_streamed: bool) -> PixelKind:
    """The palette of a stream has an entry for every index, as those in use are not known."""
    transparency, channels = bodies.get(b"tRNS", b""), header.channels
    dtype, greatest = np.dtype(_dtype(header)), 2**header.depth - 1
    if header.colour_type == png.INDEXED:
        palette = palette_of(bodies[b"PLTE"], transparency, (greatest + 1) * is_streamed)
        return PixelKind(dtype, palette=palette)
    clear = None
    if len(transparency) == 2 * channels and not header.colour_type & png.ALPHA:
        clear = tuple(value & greatest for value in struct.unpack(f">{channels}H", transparency))
    is_short = header.depth in (2, 4) or (header.depth == 1 and clear is not None)
    return PixelKind(dtype, channels, brightest=greatest if is_short else None, clear=clear)


def _whole(inflater: Inflater, header: png.PngHeader) -> Samples:
    if not header.interlaced:
        return _Scanlines(inflater, header).read(header.height)
    pixels: Samples = np.empty((header.height, header.width, header.channels), _dtype(header))
    for top, down, left, across in _ADAM7:
        if (part := pixels[top::down, left::across]).size:
            part[:] = _Scanlines(inflater, header._replace(width=part.shape[1])).read(len(part))
    return pixels


def _dtype(header: png.PngHeader) -> type:
    if header.depth == 1 and header.colour_type != png.INDEXED:
        return np.bool_
    return np.uint16 if header.depth == 16 else np.uint8


class _Scanlines(Decoder):
    """Rows of pixels, with an axis of channels, which `convert` makes samples of."""

    def __init__(
        self,
        inflater: Inflater,
        header: png.PngHeader,
        convert: Callable[[Samples], Samples] = np.asarray,
    ) -> None:
        self._inflater, self._header, self._convert = inflater, header, convert
        self._above = np.zeros((header.width * header.channels * header.depth + 7) // 8, np.uint8)
        self.held_bytes += len(self._above)

    def copy(self) -> _Scanlines:
        other = _Scanlines(self._inflater.copy(), self._header, self._convert)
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
