"""The chunks of a PNG (ISO/IEC 15948), and the metadata that they hold."""

from __future__ import annotations

import io
import math
import struct
import zlib
from typing import NamedTuple, TypeAlias

from skerry._geometry.placement import Placements, in_space, on_paper
from skerry._model.metadata import Extra, Metadata, other_content
from skerry._model.numerals import parse_number
from skerry._storage.base import Source, Span

SIGNATURE = b"\x89PNG\r\n\x1a\n"
HEADER = struct.Struct(">II5B")
PALETTE, COLOUR, ALPHA = 1, 2, 4
"""The bits of the colour type."""
INDEXED = PALETTE + COLOUR
_DEPTHS = {0: (1, 2, 4, 8, 16), 2: (8, 16), INDEXED: (1, 2, 4, 8), 4: (8, 16), 6: (8, 16)}
_PHYSICAL = struct.Struct(">IIB")
_INCH = 0.0254
_READ_BYTES = 2**20

TEXT = Extra("PNG", "text comments")
OTHERS = Extra("PNG", "other PNG chunks", "place", silent=True)
GREY_PROFILE = Extra("PNG", "ICC profile for greys")
COLOUR_PROFILE = Extra("PNG", "ICC colour profile")
"""Each is a list of chunks that a PNG output repeats."""
_KEYS = {b"tEXt": TEXT, b"zTXt": TEXT, b"iTXt": TEXT, b"iCCP": COLOUR_PROFILE}
_TRUE_OF_ANY_EDIT = b"gAMA", b"cHRM", b"sRGB", b"cICP"
_REWRITTEN = b"IHDR", b"PLTE", b"tRNS", b"pHYs", b"sCAL", b"IEND"
_HINTS = b"tIME", b"bKGD", b"sBIT", b"hIST", b"iDOT"  # They describe the old encoding.

Chunk: TypeAlias = tuple[bytes, bytes]
"""A kind and a body."""


class PngHeader(NamedTuple):
    width: int
    height: int
    depth: int
    colour_type: int
    compression: int = 0
    filtering: int = 0
    interlaced: int = 0

    @property
    def channels(self) -> int:
        if self.colour_type == INDEXED:
            return 1
        return (3 if self.colour_type & COLOUR else 1) + bool(self.colour_type & ALPHA)


def read_header(source: Source) -> PngHeader:
    if not source.head.startswith(SIGNATURE):
        raise ValueError("its signature is damaged, as by a transfer in text mode")
    header = PngHeader(*HEADER.unpack(source.read(16, 16 + HEADER.size)))
    if (
        source.head[12:16] != b"IHDR"
        or header.depth not in _DEPTHS.get(header.colour_type, ())
        or not (header.width and header.height)
        or (header.compression, header.filtering, header.interlaced) not in ((0, 0, 0), (0, 0, 1))
    ):
        raise ValueError("its header is not valid")
    return header


def read_chunks(source: Source) -> tuple[list[Span], list[Chunk]]:
    """Where the pixel data lies, and the other chunks. All checksums are verified.

    Damage to a chunk that bears on no pixel only leaves that chunk out.
    """
    spans: list[Span] = []
    chunks: list[Chunk] = []
    is_short = source.size == len(source.head)
    with io.BytesIO(source.head) if is_short else source.stream(_READ_BYTES) as stream:
        start, kind = stream.seek(len(SIGNATURE)), b""
        while kind != b"IEND":
            size, kind = int.from_bytes(stream.read(4)), stream.read(4)
            if (stop := start + 8 + size) + 4 > source.size:
                raise ValueError("it ends before its last chunk")
            checksum, pieces = zlib.crc32(kind), []
            for done in range(0, size, _READ_BYTES):
                checksum = zlib.crc32(piece := stream.read(min(_READ_BYTES, size - done)), checksum)
                pieces += [] if kind in (b"IDAT", b"fdAT") else [piece]
            if checksum != int.from_bytes(stream.read(4)):
                if kind[:1].isupper() or kind in (b"tRNS", b"acTL", b"fcTL", b"fdAT"):
                    raise ValueError(f"the checksum of the chunk at byte {start:,} is wrong")
            elif kind == b"IDAT":
                spans.append((start + 8, stop))
            else:
                chunks.append((kind, b"".join(pieces)))
            start = stop + 4
    return spans, chunks


def _extra_for(kind: bytes) -> Extra | None:
    """The last letter of a kind is small if an editor that does not know it may copy it."""
    is_copied = kind in _TRUE_OF_ANY_EDIT or (kind[3:].islower() and kind not in _REWRITTEN)
    return _KEYS.get(kind, OTHERS if is_copied else None)


def metadata_of(header: PngHeader, chunks: list[Chunk]) -> Metadata:
    """The pixel size, the chunks that a PNG output repeats, and a note of those it would not."""
    copied: dict[Extra, list[Chunk]] = {}
    paper = space = None
    for kind, body in chunks:
        key = _extra_for(kind)
        if key == COLOUR_PROFILE and not header.colour_type & COLOUR:
            key = GREY_PROFILE
        elif kind == b"pHYs" and len(body) == _PHYSICAL.size:
            across, down, is_metric = _PHYSICAL.unpack(body)
            if is_metric and across and down:
                paper = on_paper(_dpi(across), _dpi(down))
            else:
                key = OTHERS  # Only the shape of a pixel.
        elif kind == b"sCAL":
            steps = [parse_number(text) or 0 for text in body[1:].decode("latin-1").split("\0")]
            if body[:1] == b"\1" and len(steps) == 2 and min(steps) > 0:
                space = in_space((float(steps[1]), float(steps[0])), "m")
            else:
                key = OTHERS  # Angles.
        if key:
            copied.setdefault(key, []).append((kind, body))
    lost = {kind for kind, _ in chunks if not _extra_for(kind)} - {*_REWRITTEN, *_HINTS}
    extras = [key.of(each) for key, each in copied.items()]
    extras += (other_content(f"{kind.decode('latin-1')} chunk") for kind in sorted(lost))
    return Metadata(Placements(space=space, paper=paper), extras)


def _dpi(to_the_metre: int) -> float:
    """The whole number that would be stored so, if there is one: 300 and not 299.9994."""
    whole = round(to_the_metre * _INCH)
    return float(whole) if round(whole / _INCH) == to_the_metre else to_the_metre * _INCH


def resolution_chunk(dpi: tuple[float, float]) -> Chunk | None:
    counts = [round(dots / _INCH) if math.isfinite(dots) else 0 for dots in dpi]
    if not all(0 < count < 2**31 for count in counts):
        return None
    return b"pHYs", _PHYSICAL.pack(*counts, 1)


def scale_chunks(down: float, across: float) -> list[Chunk]:
    """A pixel's size in metres: exactly, and as the resolution that most programs read."""
    resolution = resolution_chunk((_INCH / across, _INCH / down))
    exact = b"sCAL", f"\1{across:.15g}\0{down:.15g}".encode()
    return [exact, resolution] if resolution else [exact]
