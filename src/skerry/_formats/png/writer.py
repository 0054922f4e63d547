"""PNG (ISO/IEC 15948). Pillow would need the whole image, so zlib is fed a band at a time."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from skerry._formats.colours import coloured
from skerry._formats.png import chunks as png
from skerry._geometry.placement import in_space
from skerry._geometry.units import METRES
from skerry._model.metadata import Metadata
from skerry._model.raster import Meaning
from skerry._model.writer import LAST_BLOCK, FileWriter, Layout, deflated, pack_rows
from skerry._types import Samples, Window

_ZLIB_HEADER = b"\x78\x01"
_ADLER_MODULUS = 65521


class _Piece(NamedTuple):
    """Deflate blocks that end on a byte, with the checksum and size of what they hold."""

    blocks: bytes
    adler: int
    size: int


class PngWriter(FileWriter):
    name = "PNG"
    plain_dtype = np.dtype(np.bool_)
    shows_greys = True
    sides = range(1, 2**31)

    @classmethod
    def held(cls, layout: Layout) -> Layout:
        meaning, dtype, palette = layout.meaning, layout.dtype, layout.meaning.palette
        if palette is not None and not meaning.alpha and coloured(palette).any():
            dtype, kept = np.dtype(np.uint8), Meaning(palette=palette[:256].copy())
        else:
            dtype = dtype if dtype.char in "?H" else np.dtype(np.uint8)
            brightest = meaning.brightest if layout.depth < 8 else None
            kept = Meaning(colours=meaning.colours, alpha=meaning.alpha, brightest=brightest)
        has_colours = kept.colours > 1 or kept.palette is not None
        held = Layout(layout.shape, dtype, kept, _held_metadata(layout.metadata, has_colours))
        return held._replace(meaning=_with_transparent(held, meaning.nodata))

    def encode(self, window: Window, samples: Samples) -> _Piece:
        if self.layout.depth < 8:
            octets = pack_rows(samples, self.layout.depth)
        else:
            stored = np.ascontiguousarray(samples, samples.dtype.newbyteorder(">"))
            octets = stored.reshape(len(stored), -1).view(np.uint8)
        lines = np.zeros((len(octets), 1 + octets.shape[1]), np.uint8)  # Filter type 0 comes first.
        lines[:, 1:] = octets
        return _Piece(deflated(lines.data), zlib.adler32(lines.data), lines.size)

    def write(self, encoded: Iterator[_Piece]) -> None:
        with self.path.open("xb") as file:
            file.write(png.SIGNATURE)
            for kind, body in _before_pixels(self.layout):
                _chunk(file, kind, body)
            _chunk(file, b"IDAT", _ZLIB_HEADER)
            adler = zlib.adler32(b"")
            for piece in encoded:
                _chunk(file, b"IDAT", piece.blocks)
                adler = _followed_by(adler, piece)
            _chunk(file, b"IDAT", LAST_BLOCK + struct.pack(">I", adler))
            _chunk(file, b"IEND", b"")


def _with_transparent(held: Layout, nodata: int | float | None) -> Meaning:
    """Nodata is written as a transparent value, as GDAL writes it, if it is a value of the type."""
    meaning = held.meaning
    count = 2**held.depth if meaning.palette is None else len(meaning.palette)
    if nodata is None or meaning.alpha or not 0 <= nodata < count or nodata % 1:
        return meaning
    if meaning.palette is not None:
        meaning.palette[int(nodata), 3] = 0
    return meaning._replace(nodata=int(nodata), transparent=int(nodata))


def _held_metadata(metadata: Metadata, has_colours: bool) -> Metadata:
    dpi, spacing = metadata.dpi, metadata.spacing
    keys = png.TEXT, png.OTHERS, png.COLOUR_PROFILE if has_colours else png.GREY_PROFILE
    return Metadata(
        dpi=dpi if dpi and png.resolution_chunk(dpi) else None,
        spacing=in_space(spacing.steps, spacing.unit) if spacing and spacing.unit else None,
        native={key: metadata.native[key] for key in keys if key in metadata.native},
    )


def _before_pixels(layout: Layout) -> Iterator[png.Chunk]:
    """Chunks about colour must come before the palette, and the others may."""
    (height, width), meaning, metadata = layout.shape, layout.meaning, layout.metadata
    kind = png.COLOUR * (meaning.colours > 1) + png.ALPHA * meaning.alpha
    kind = kind if meaning.palette is None else png.INDEXED
    yield b"IHDR", png.HEADER.pack(*png.Header(width, height, layout.depth, kind))
    sizes = dict(_size_chunks(metadata))
    for copied in metadata.native.values():
        yield from (chunk for chunk in copied if chunk[0] not in sizes)
    yield from sizes.items()
    if meaning.palette is not None:
        yield b"PLTE", meaning.palette[:, :3].tobytes()
        if (meaning.palette[:, 3] < 255).any():
            yield b"tRNS", meaning.palette[:, 3].tobytes()
    elif meaning.transparent is not None:
        yield b"tRNS", meaning.transparent.to_bytes(2) * meaning.colours


def _size_chunks(metadata: Metadata) -> Iterator[png.Chunk]:
    """If both give a resolution, that of the DPI comes last."""
    if (spacing := metadata.spacing) and spacing.unit:
        yield from png.scale_chunks(*(step * METRES[spacing.unit] for step in spacing.steps))
    if metadata.dpi and (chunk := png.resolution_chunk(metadata.dpi)):
        yield chunk


def _chunk(file: BinaryIO, kind: bytes, data: bytes) -> None:
    checksum = zlib.crc32(data, zlib.crc32(kind))
    file.writelines((struct.pack(">I", len(data)), kind, data, struct.pack(">I", checksum)))


def _followed_by(adler: int, piece: _Piece) -> int:
    """The Adler-32 checksum (RFC 1950) of some bytes and then a piece."""
    (sums, total), (own_sums, own_total) = divmod(adler, 2**16), divmod(piece.adler, 2**16)
    sums += own_sums + piece.size * (total - 1)
    return sums % _ADLER_MODULUS << 16 | (total + own_total - 1) % _ADLER_MODULUS
