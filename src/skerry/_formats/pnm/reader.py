"""Netpbm's PBM, PGM and PPM: binary by memory map, plain decoded whole."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skerry._chunks.flat import Rows, flat_raster
from skerry._chunks.memory import ArrayRaster
from skerry._chunks.stacked import StackRaster
from skerry._formats.pictures.base import PictureContainer, page_names
from skerry._formats.pictures.colours import PixelKind
from skerry._geometry import windowing
from skerry._model.axes import View
from skerry._model.failures import corrupt, require_decodable
from skerry._model.header import Header
from skerry._model.metadata import Metadata, other_content
from skerry._model.raster import Raster
from skerry._storage.base import HEAD_BYTES, Source
from skerry._storage.encodings import decode_text
from skerry._types import Samples, Shape

_MAGIC = re.compile(rb"\s*+P([1-6])")
_FIELD = re.compile(rb"(?:\s|#[^\r\n]*+)++(\d{1,18})(?!\d)")
_COMMENT = re.compile(rb"#[^\r\n]*")
_HEADER_END = re.compile(rb"(?:#[^\r\n]*+)?\s")
_WHAT = "PBM, PGM or PPM"


class _PnmHeader(NamedTuple):
    kind: int
    shape: Shape
    maximum: int
    length: int
    has_comments: bool

    @property
    def is_bitmap(self) -> bool:
        return self.kind in (1, 4)

    @property
    def channels(self) -> int:
        return 3 if self.kind in (3, 6) else 1


class PnmContainer(PictureContainer):
    """One image, or several binary ones that follow one another."""

    def __init__(self, source: Source, max_pixels: int) -> None:
        super().__init__(source, max_pixels)
        self._plain: Samples | None = None
        if source.head[:2] in (b"P4", b"P5", b"P6"):
            self._pages = _binary_pages(source)
        else:
            header, self._plain = _plain(source, max_pixels)
            self._pages = [(header, Rows(0, header.shape, self._plain.dtype))]

    def names(self) -> Sequence[str]:
        kinds = {(header.kind, header.shape, header.maximum) for header, _ in self._pages}
        return self.pages() if len(kinds) > 1 else ("",)

    def pages(self) -> Sequence[str]:
        return page_names(len(self._pages))

    def _named(self, name: str) -> list[tuple[_PnmHeader, Rows]]:
        return [self._pages[self.pages().index(name)]] if name else self._pages

    def own_header(self, name: str) -> Header:
        pages = self._named(name)
        own, rows = pages[0]
        lost = ["comments"] * any(header.has_comments for header, _ in pages)
        lost += ["other pages"] * (len(self._pages) > 1)
        kind = PixelKind(rows.dtype, own.channels, brightest=own.maximum)
        shape = (len(pages),) * (len(pages) > 1) + own.shape
        header = kind.header(shape, Metadata(extras=map(other_content, lost)))
        return header._replace(values=header.values._replace(zero_is_white=own.is_bitmap))

    def own_samples(self, name: str, view: View) -> Raster:
        channels = view.channels
        if self._plain is not None:
            samples = self._plain[..., channels.key]
            return ArrayRaster(self.name, samples, channels.shape, decoded_whole=True)
        planes = [rows._replace(channels=channels) for _, rows in self._named(name)]
        if len(view.axes) == 2:
            return flat_raster(self.source, planes[0])
        shape, dtype = planes[0].shape, planes[0].dtype.newbyteorder("=")
        require_decodable(self.name, shape, self.max_pixels)

        def read(plane: int) -> Samples:
            return flat_raster(self.source, planes[plane]).read(windowing.whole(shape))

        return StackRaster(self.name, (len(planes), *shape), dtype, read, channels.shape)


def _header(name: str, data: bytes) -> _PnmHeader:
    if not (found := _MAGIC.match(data)):
        raise corrupt(name, _WHAT, "it has more bytes than its header calls for")
    kind, fields = int(found[1]), []
    for field in ("width", "height", "greatest value")[: 2 if kind in (1, 4) else 3]:
        if not (found := _FIELD.match(data, found.end())):
            raise corrupt(name, _WHAT, f"its header has no {field}")
        fields.append(int(found[1]))
    width, height, maximum = [*fields, 1][:3]
    if not (width and height and 0 < maximum < 2**16):
        raise corrupt(name, _WHAT, f"its header says {width} by {height}, values up to {maximum}")
    if not (found := _HEADER_END.match(data, found.end())):
        raise corrupt(name, _WHAT, "its header does not end in white space")
    return _PnmHeader(kind, (height, width), maximum, found.end(), b"#" in data[: found.end()])


def _binary_pages(source: Source) -> list[tuple[_PnmHeader, Rows]]:
    """A binary file may hold several images, one after another."""
    pages, start = [], 0
    while (data := source.read(start, min(start + HEAD_BYTES, source.size))).strip(b" \t\r\n\0"):
        header = _header(source.name, data)
        if header.kind < 4:
            raise corrupt(source.name, _WHAT, "a plain image follows a binary one")
        dtype = np.dtype(bool if header.is_bitmap else "u1" if header.maximum < 256 else ">u2")
        rows = Rows(start + header.length, header.shape, dtype, header.is_bitmap, header.channels)
        # One character ends a header, but Windows may have written two for each of its lines.
        if data[header.length - 1 : header.length + 1] == b"\r\n" and rows.end < source.size:
            rows = rows._replace(offset=rows.offset + 1)
        source.require(start := rows.end)
        pages.append((header, rows))
    return pages


def _plain(source: Source, max_pixels: int) -> tuple[_PnmHeader, Samples]:
    name = source.name
    data = decode_text(name, source.read(0, source.size)).encode("ascii", "replace")
    header = _header(name, data)
    if header.kind > 3:
        raise corrupt(name, _WHAT, "it is binary, but has been saved as text")
    shape = (*header.shape, header.channels)
    require_decodable(name, header.shape, max_pixels)
    body = _COMMENT.sub(b"", data[header.length :])
    if stray := re.search(rb"[^01\s]" if header.is_bitmap else rb"[^\d\s]|\d{10}", body):
        raise corrupt(name, _WHAT, f"{stray[0].decode()!r} is not a pixel's value")
    if header.is_bitmap:  # Its digits need nothing between them.
        values = np.frombuffer(body.translate(None, b" \t\r\n\v\f"), np.uint8) - np.uint8(ord("0"))
    else:
        values = np.fromstring(body.strip(), np.uint32, sep=" ")
    if len(values) != (wanted := shape[0] * shape[1] * shape[2]):
        raise corrupt(name, _WHAT, f"it has {len(values):,} values, not {wanted:,}")
    if values.max() > header.maximum:
        raise corrupt(name, _WHAT, f"the value {values.max()} is over its limit, {header.maximum}")
    return header, values.astype(np.min_scalar_type(header.maximum), copy=False).reshape(shape)
