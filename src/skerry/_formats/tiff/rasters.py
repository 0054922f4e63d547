"""From the chosen pages of a TIFF to a raster of their samples."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from skerry._errors import FormatError, ReadError
from skerry._formats.flat import flat_raster
from skerry._formats.masked import MaskedRaster
from skerry._formats.tiff.codecs import DEFLATE
from skerry._formats.tiff.directories import File, parsing
from skerry._formats.tiff.segments import Cut, SegmentRaster, Segments
from skerry._formats.tiff.stacks import Place
from skerry._geometry import windowing
from skerry._model.pick import require_decodable
from skerry._model.raster import Cell, ChunkedRaster, Meaning, Raster, Selection, is_masked
from skerry._storage.base import Source
from skerry._storage.local import LocalSource, open_path
from skerry._types import Samples
from skerry._words import dimensions

_COMPRESSION = 259


class Pages:
    """Makes rasters of pages that are like `model`. A tile that is not stored holds `fill`."""

    def __init__(self, file: File, model: Any, cut: Cut, fill: float, selection: Selection) -> None:
        self._file, self._model, self._cut = file, model, cut
        self._fill, self._selection = fill, selection
        self._numbers = {image.offset: number for number, image in enumerate(file.images, 1)}
        self.segments = Segments(file.source, model)

    def image(self, place: Place) -> Raster:
        """One page, with the mask of valid pixels that follows it. It may be a volume itself."""
        with ExitStack() as cleanup:
            file, segments = self._file, self.segments
            if place.path:
                source = cleanup.enter_context(closing(open_path(place.path)))
                if not isinstance(source, Source):
                    raise ReadError(f"{place.path} is a folder, where a TIFF should be")
                file = File(source)
            directory = file.directory(place.offset)
            if place.path or place.offset != self._model.offset:
                segments = Segments(file.source, self._alike(file.page(directory), place))
            if place.skipped:
                return self._contiguous(segments, self._cut, [place])
            raster = self._raster(segments, self._cut)
            if not place.path and (mask := file.mask_of(directory)):
                raster = masked(raster, Segments(file.source, file.page(mask)), 0, self._selection)
            raster.owned = (cleanup.pop_all(),)
        return raster

    def volume(self, places: Sequence[Place]) -> Raster:
        """Several pages, as the planes of a volume."""
        file, cut = self._file, self._cut._replace(third="Z")
        if places[-1].skipped:
            return self._contiguous(self.segments, cut, places)
        if not any(place.path for place in places) and self._model.imagedepth == 1:
            directories = [file.directories[place.offset] for place in places]
            tables = (
                None if any(map(file.mask_of, directories)) else file.segment_tables(directories)
            )
            if tables:
                return self._raster(Segments(file.source, self._model, tables), cut)
        require_decodable(file.source.name, self.segments.shape, self._selection)
        return _Planes(self, [place if place.path else self.image(place) for place in places])

    def by_codec(self, places: Sequence[Place]) -> list[Segments]:
        """The model, and one of the pages in this file for each other codec that they have."""
        file = self._file
        own = (file.directories[place.offset] for place in places if not place.path)
        others = {directory.entries.get(_COMPRESSION): directory for directory in own}
        others.pop(file.directories[self._model.offset].entries.get(_COMPRESSION), None)
        return [self.segments, *(Segments(file.source, file.page(d)) for d in others.values())]

    def _raster(self, segments: Segments, cut: Cut) -> Raster:
        raster = segment_raster(segments, cut, self._fill, self._selection)
        raster.meaning = Meaning(colours=cut.channels.colours, alpha=cut.channels.alpha)
        return raster

    def _contiguous(self, segments: Segments, cut: Cut, places: Sequence[Place]) -> Raster:
        """Pages that have no directories, but follow the first in the file."""
        if not (rows := segments.flat_rows(self._cut)):
            raise ValueError("its description lists more pages than it holds")
        size = int(segments.sizes.sum())
        rows = rows._replace(offset=rows.offset + places[0].skipped * size)
        if len(places) > 1:
            step = (places[1].skipped - places[0].skipped) * size
            rows = rows._replace(shape=(len(places), *rows.shape), steps=(step, rows.row_bytes))
        return flat_raster(segments.source, rows)

    def _alike(self, page: Any, place: Place) -> Any:
        which = place.path or f"page {self._numbers.get(place.offset)}"
        for aspect in _size, _samples, _colours:
            if aspect(page) != aspect(self._model):
                raise FormatError(
                    f"{self._file.source.name} is not one volume, as its pages differ: {which} has "
                    f"{aspect(page)}, and the first {aspect(self._model)}; choose one with page "
                    "(--page)"
                )
        if not np.array_equal(page.colormap, self._model.colormap):
            raise FormatError(
                f"{self._file.source.name} is not one volume, as {which} has a palette of its own; "
                "choose one with page (--page)"
            )
        return page


def _size(page: Any) -> str:
    sides = page.imagedepth, page.imagelength, page.imagewidth
    return f"{dimensions(sides[sides[0] == 1 :])} pixels"


def _samples(page: Any) -> str:
    return f"{page.samplesperpixel} × {page.dtype} a pixel"


def _colours(page: Any) -> str:
    return f"colours as {getattr(page.photometric, 'name', page.photometric)}"


def segment_raster(segments: Segments, cut: Cut, fill: float, selection: Selection) -> Raster:
    """By memory map if uncompressed, as a stream if in huge Deflate strips, or else by segment."""
    page = segments.page
    if rows := segments.flat_rows(cut):
        return flat_raster(segments.source, rows)
    if page.compression in DEFLATE and not page.is_tiled and not cut.third:
        from skerry._formats.tiff.streams import streamed

        if raster := streamed(segments, cut, selection):
            return raster
    piece = (segments.depth, *segments.chunks)[segments.depth == 1 :]
    require_decodable(segments.source.name, piece, selection)
    return SegmentRaster(segments, cut, fill)


def masked(raster: Raster, mask: Segments, band: int, selection: Selection) -> Raster:
    """Apply a mask of valid pixels, which has one band for all, or one for each."""
    band = band if mask.page.samplesperpixel > 1 else 0
    cut = Cut(Cut().channels._replace(picked=(band,)))
    if len(raster.shape) == 3 and mask.page.samplesperpixel > 1:
        cut = Cut(third="S")
    return MaskedRaster(raster, segment_raster(mask, cut, 0, selection))


def with_mask_file(raster: Raster, path: Path, band: int, selection: Selection) -> Raster:
    """Apply the `.msk` file that GDAL keeps beside an image of any format. It is a TIFF."""
    with ExitStack() as cleanup:
        beside = cleanup.enter_context(closing(LocalSource(path)))
        with parsing(beside.name):
            raster = masked(raster, Segments(beside, File(beside).first), band, selection)
        raster.owned = (*raster.owned, cleanup.pop_all())
    return raster


class _Planes(ChunkedRaster):
    """Pages that are stored in different ways, or in files that are opened only to be read."""

    def __init__(self, pages: Pages, planes: Sequence[Raster | Place]) -> None:
        super().__init__()
        self._pages, self._planes = pages, planes
        self.shape, self.dtype = (len(planes), *pages.segments.shape), pages.segments.page.dtype
        self.chunks = (1, *self.shape[1:])
        self._is_masked = any(isinstance(plane, MaskedRaster) for plane in planes)

    def read_chunks(self, cells: Sequence[Cell]) -> Iterator[Samples]:
        window = windowing.whole(self.shape[1:])
        for plane in (self._planes[cell[0]] for cell in cells):
            if isinstance(plane, Raster):
                samples = plane.read(window)
            else:
                with parsing(str(plane.path)), closing(self._pages.image(plane)) as raster:
                    samples = raster.read(window)
            samples = samples.astype(self.dtype, copy=False)[np.newaxis]
            yield np.ma.asarray(samples) if self._is_masked and not is_masked(samples) else samples
