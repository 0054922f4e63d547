"""From the chosen pages of a TIFF to a raster of their samples."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from skerry._chunks.flat import flat_raster
from skerry._chunks.masked import MaskedRaster
from skerry._chunks.stacked import StackRaster
from skerry._errors import FormatError, ReadError
from skerry._formats.tiff.codecs import DEFLATE
from skerry._formats.tiff.directories import File, parsing
from skerry._formats.tiff.segments import Cut, SegmentRaster, Segments
from skerry._formats.tiff.stacks import PageAddress
from skerry._geometry import windowing
from skerry._model.axes import Channels
from skerry._model.container import Container
from skerry._model.failures import require_decodable
from skerry._model.raster import Raster
from skerry._storage.base import Source
from skerry._storage.local import LocalSource, open_path
from skerry._types import Samples
from skerry._words import dimensions


class Pages:
    """Makes rasters of pages that are like `model`. A tile that is not stored holds `fill`."""

    def __init__(self, file: File, model: Any, cut: Cut, fill: float, max_pixels: int) -> None:
        self._file, self._model, self._cut = file, model, cut
        self._fill, self._max_pixels = fill, max_pixels
        self._segments = Segments(file.source, model, file.own_table(model))

    def image(self, address: PageAddress, resources: ExitStack) -> Raster:
        """One page, with the mask of valid pixels that follows it. It may be a volume itself.

        If it is in another file, `resources` keeps that open.
        """
        file, segments = self._file, self._segments
        if address.path:
            source = resources.enter_context(closing(open_path(address.path)))
            if not isinstance(source, Source):
                raise ReadError(f"{address.path} is a folder, where a TIFF should be")
            file = File(source)
        directory = (
            file.directory(address.offset) if address.path else file.directories[address.offset]
        )
        if address.path or address.offset != self._model.offset:
            segments = Segments(file.source, self._alike(file.page(directory), address))
        if address.skipped:
            return self._contiguous([address])
        raster = segment_raster(segments, self._cut, self._fill, self._max_pixels)
        if not address.path and (mask := file.mask_of(directory)):
            return _masked(raster, Segments(file.source, file.page(mask)), 0, self._max_pixels)
        return raster

    def volume(self, addresses: Sequence[PageAddress]) -> Raster:
        """Pages as the planes of a volume."""
        file, model = self._file, self._model
        if addresses[-1].skipped:
            return self._contiguous(addresses)
        if not any(address.path for address in addresses) and model.imagedepth == 1:
            directories = [file.directories[address.offset] for address in addresses]
            has_masks = any(map(file.mask_of, directories))
            if tables := None if has_masks else file.segment_tables(directories):
                segments, cut = Segments(file.source, model, tables), self._cut._replace(third="Z")
                return segment_raster(segments, cut, self._fill, self._max_pixels)
        return self._plane_by_plane(addresses)

    def whole(self, address: PageAddress) -> Samples:
        """All of a page. Another file that it is in is open only for so long."""
        with parsing(str(address.path or self._file.source.name)), ExitStack() as resources:
            raster = self.image(address, resources)
            return raster.read(windowing.whole(raster.shape))

    def _plane_by_plane(self, addresses: Sequence[PageAddress]) -> Raster:
        """For pages that are stored in different ways, or in other files."""
        name, shape = self._file.source.name, self._segments.shape
        require_decodable(name, shape, self._max_pixels)
        own = [None if each.path else self.image(each, ExitStack()) for each in addresses]

        def read(plane: int) -> Samples:
            raster = own[plane]
            return raster.read(windowing.whole(shape)) if raster else self.whole(addresses[plane])

        masked = any(isinstance(raster, MaskedRaster) for raster in own)
        channels = self._cut.channels.shape
        return StackRaster(
            name, (len(own), *shape), self._model.dtype, read, channels, masked=masked
        )

    def _contiguous(self, addresses: Sequence[PageAddress]) -> Raster:
        """Pages that have no directories, but follow the first in the file."""
        if not (rows := self._segments.flat_rows(self._cut)):
            raise ValueError("its description lists more pages than it holds")
        size = int(self._segments.sizes.sum())
        rows = rows._replace(offset=rows.offset + addresses[0].skipped * size)
        if len(addresses) > 1:
            step = (addresses[1].skipped - addresses[0].skipped) * size
            rows = rows._replace(shape=(len(addresses), *rows.shape), steps=(step, rows.row_bytes))
        return flat_raster(self._file.source, rows)

    def _alike(self, page: Any, address: PageAddress) -> Any:
        if found := difference(page, self._model):
            offsets = [image.offset for image in self._file.images]
            number = offsets.index(address.offset) + 1 if address.offset in offsets else "?"
            raise FormatError(
                f"{self._file.source.name} is not one volume, as its pages differ: "
                f"{address.path or f'page {number}'} has {found}; choose one with page (--page)"
            )
        return page


def difference(page: Any, first: Any) -> str | None:
    """What a page has that keeps it from making one array with another, if anything."""
    for aspect in _size, _samples, _colours:
        if aspect(page) != aspect(first):
            return f"{aspect(page)}, and the first {aspect(first)}"
    return None if np.array_equal(page.colormap, first.colormap) else "a palette of its own"


def _size(page: Any) -> str:
    sides = page.imagedepth, page.imagelength, page.imagewidth
    return f"{dimensions(sides[sides[0] == 1 :])} pixels"


def _samples(page: Any) -> str:
    return f"{page.samplesperpixel} × {page.dtype} a pixel"


def _colours(page: Any) -> str:
    return f"colours as {getattr(page.photometric, 'name', page.photometric)}"


def segment_raster(segments: Segments, cut: Cut, fill: float, max_pixels: int) -> Raster:
    """By memory map if uncompressed, as a stream if in huge Deflate strips, or else by segment."""
    page = segments.page
    if rows := segments.flat_rows(cut):
        return flat_raster(segments.source, rows)
    if page.compression in DEFLATE and not page.is_tiled and not cut.third:
        from skerry._formats.tiff.streams import streamed

        if raster := streamed(segments, cut, max_pixels):
            return raster
    piece = (segments.depth, *segments.chunks)[segments.depth == 1 :]
    require_decodable(segments.source.name, piece, max_pixels)
    return SegmentRaster(segments, cut, fill)


def _masked(raster: Raster, mask: Segments, band: int, max_pixels: int) -> Raster:
    """Apply a mask of valid pixels, which has one band for all, or one for each."""
    has_bands = mask.page.samplesperpixel > 1
    cut = (
        Cut(third="S")
        if has_bands and len(raster.shape) == 3
        else Cut(Channels((band * has_bands,)))
    )
    return MaskedRaster(raster, segment_raster(mask, cut, 0, max_pixels))


def with_mask_file(raster: Raster, path: Path, band: int, container: Container) -> Raster:
    """Apply the `.msk` file that GDAL keeps beside an image of any format. It is a TIFF."""
    beside = container.resources.enter_context(closing(LocalSource(path)))
    with parsing(beside.name):
        return _masked(raster, Segments(beside, File(beside).first), band, container.max_pixels)
