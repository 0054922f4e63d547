"""PNG (ISO/IEC 15948). Pillow would need the whole image, so zlib is fed a band at a time."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from skerry._formats.pictures.colours import coloured
from skerry._formats.png import chunks as png
from skerry._geometry.placement import Placements, in_space
from skerry._geometry.units import METRES
from skerry._model.header import Header
from skerry._model.metadata import Metadata
from skerry._model.values import Values
from skerry._model.writer import LAST_BLOCK, FileWriter, deflated, pack_rows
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
    def holds(cls, header: Header) -> Header:
        values, dtype, palette = header.values, header.dtype, header.values.palette
        if palette is not None and not values.alpha and coloured(palette).any():
            dtype, kept = np.dtype(np.uint8), Values(palette=palette[:256].copy())
        else:
            dtype = dtype if dtype.char in "?H" else np.dtype(np.uint8)
            brightest = values.brightest if header.depth < 8 else None
            kept = Values(colours=values.colours, alpha=values.alpha, brightest=brightest)
        has_colours = kept.colours > 1 or kept.palette is not None
        held = Header(header.axes, dtype, kept, _held_metadata(header.metadata, has_colours))
        return held._replace(values=_with_transparent(held, values.nodata))

    def encode(self, window: Window, samples: Samples) -> _Piece:
        if self.header.depth < 8:
            octets = pack_rows(samples, self.header.depth)
        else:
            stored = np.ascontiguousarray(samples, samples.dtype.newbyteorder(">"))
            octets = stored.reshape(len(stored), -1).view(np.uint8)
        lines = np.zeros((len(octets), 1 + octets.shape[1]), np.uint8)  # Filter type 0 comes first.
        lines[:, 1:] = octets
        return _Piece(deflated(lines.data), zlib.adler32(lines.data), lines.size)

    def write(self, encoded: Iterator[_Piece]) -> None:
        with self.path.open("xb") as file:
            file.write(png.SIGNATURE)
            for kind, body in _before_pixels(self.header):
                _chunk(file, kind, body)
            _chunk(file, b"IDAT", _ZLIB_HEADER)
            adler = zlib.adler32(b"")
            for piece in encoded:
                _chunk(file, b"IDAT", piece.blocks)
                adler = _followed_by(adler, piece)
            _chunk(file, b"IDAT", LAST_BLOCK + struct.pack(">I", adler))
            _chunk(file, b"IEND", b"")


def _with_transparent(held: Header, nodata: int | float | None) -> Values:
    """Nodata is written as a transparent value, as GDAL writes it, if it is a value of the type."""
    values = held.values
    count = 2**held.depth if values.palette is None else len(values.palette)
    if nodata is None or values.alpha or not 0 <= nodata < count or nodata % 1:
        return values
    if values.palette is not None:
        values.palette[int(nodata), 3] = 0
    return values._replace(nodata=int(nodata), transparent=int(nodata))


def _held_metadata(metadata: Metadata, has_colours: bool) -> Metadata:
    _, space, paper = metadata.placements
    placements = Placements(
        space=in_space(space.steps, space.unit) if space and space.unit else None,
        paper=paper if paper and png.resolution_chunk(paper.dpi) else None,
    )
    profile = png.COLOUR_PROFILE if has_colours else png.GREY_PROFILE
    return Metadata(placements, metadata.only(png.TEXT, png.OTHERS, profile))


def _before_pixels(header: Header) -> Iterator[png.Chunk]:
    """Chunks about colour must come before the palette, and the others may."""
    (height, width), values, metadata = header.shape, header.values, header.metadata
    kind = png.COLOUR * (values.colours > 1) + png.ALPHA * values.alpha
    kind = kind if values.palette is None else png.INDEXED
    yield b"IHDR", png.HEADER.pack(*png.PngHeader(width, height, header.depth, kind))
    sizes = dict(_size_chunks(metadata))
    for copied in metadata.extras:
        yield from (chunk for chunk in copied.payload if chunk[0] not in sizes)
    yield from sizes.items()
    if values.palette is not None:
        yield b"PLTE", values.palette[:, :3].tobytes()
        if (values.palette[:, 3] < 255).any():
            yield b"tRNS", values.palette[:, 3].tobytes()
    elif values.transparent is not None:
        yield b"tRNS", values.transparent.to_bytes(2) * values.colours


def _size_chunks(metadata: Metadata) -> Iterator[png.Chunk]:
    """If both give a resolution, that of the DPI comes last."""
    _, spacing, paper = metadata.placements
    if spacing and spacing.unit:
        yield from png.scale_chunks(*(step * METRES[spacing.unit] for step in spacing.steps))
    if paper and (chunk := png.resolution_chunk(paper.dpi)):
        yield chunk


def _chunk(file: BinaryIO, kind: bytes, data: bytes) -> None:
    checksum = zlib.crc32(data, zlib.crc32(kind))
    file.writelines((struct.pack(">I", len(data)), kind, data, struct.pack(">I", checksum)))


def _followed_by(adler: int, piece: _Piece) -> int:
    """The Adler-32 checksum (RFC 1950) of some bytes and then a piece."""
    (sums, total), (own_sums, own_total) = divmod(adler, 2**16), divmod(piece.adler, 2**16)
    sums += own_sums + piece.size * (total - 1)
    return sums % _ADLER_MODULUS << 16 | (total + own_total - 1) % _ADLER_MODULUS
