"""Netpbm's PBM, PGM and PPM: binary by memory map, plain decoded whole."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from skerry._formats.arrays.numpy import whole_raster
from skerry._formats.decoding import corrupt
from skerry._formats.flat import Rows, flat_raster
from skerry._formats.gdal.pictures import with_sidecars
from skerry._formats.stack import StackRaster
from skerry._formats.text.encodings import decode_text
from skerry._model.pick import Channels, pick_channels, pick_page, refuse, require_decodable
from skerry._model.raster import Meaning, Raster, Selection
from skerry._storage.base import HEAD_BYTES, Source
from skerry._types import Samples, Shape

_MAGIC = re.compile(rb"\s*+P([1-6])")
_FIELD = re.compile(rb"(?:\s|#[^\r\n]*+)++(\d{1,18})(?!\d)")
_COMMENT = re.compile(rb"#[^\r\n]*")
_HEADER_END = re.compile(rb"(?:#[^\r\n]*+)?\s")
_WHAT = "PBM, PGM or PPM"


class _Header(NamedTuple):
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


def read_pnm(source: Source, selection: Selection) -> Raster:
    return with_sidecars(_read, source, selection)


def _read(source: Source, selection: Selection) -> Raster:
    name = source.name
    refuse(name, selection, "dataset", "index")
    if source.head[:2] not in (b"P4", b"P5", b"P6"):
        refuse(name, selection, "page")
        header, samples = _plain(source, selection)
        channels, meaning = _reading(name, header, selection)
        raster = whole_raster(samples[..., channels.key], meaning)
        raster.other_content = ("its comments",) * header.has_comments
        return raster
    pages = _binary_pages(source)

    def open_page(number: int) -> Raster:
        header, rows = pages[number]
        channels, meaning = _reading(name, header, selection)
        page = flat_raster(source, rows._replace(channels=channels))
        page.name, page.meaning = f"page {number + 1}", meaning
        page.other_content = ("its comments",) * header.has_comments
        page.other_content += ("its other pages",) * (len(pages) > 1)
        return page

    if not selection.volume or selection.page or len(pages) == 1:
        return open_page(pick_page(name, len(pages), selection, [h.shape for h, _ in pages]))
    stack = StackRaster(name, len(pages), open_page, selection)
    for number in {header: number for number, (header, _) in enumerate(pages)}.values():
        stack.check_plane(number)
    return stack


def _reading(name: str, header: _Header, selection: Selection) -> tuple[Channels, Meaning]:
    channels = pick_channels(name, header.channels, selection, rgb=header.channels == 3, alpha=None)
    return channels, Meaning(
        colours=channels.colours, brightest=header.maximum, zero_is_white=header.is_bitmap
    )


def _header(name: str, data: bytes) -> _Header:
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
    return _Header(kind, (height, width), maximum, found.end(), b"#" in data[: found.end()])


def _binary_pages(source: Source) -> list[tuple[_Header, Rows]]:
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


def _plain(source: Source, selection: Selection) -> tuple[_Header, Samples]:
    name = source.name
    data = decode_text(name, source.read(0, source.size)).encode("ascii", "replace")
    header = _header(name, data)
    if header.kind > 3:
        raise corrupt(name, _WHAT, "it is binary, but has been saved as text")
    shape = (*header.shape, header.channels)
    require_decodable(name, header.shape, selection)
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
