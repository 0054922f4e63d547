"""TIFF, BigTIFF, GeoTIFF, OME-TIFF and ImageJ's stacks, as images or volumes."""

from __future__ import annotations

from contextlib import closing
from typing import Any

import numpy as np

from skerry._formats.arrays.numpy import whole_raster
from skerry._formats.decoding import LOSSY
from skerry._formats.gdal import nodata
from skerry._formats.gdal.items import with_scale
from skerry._formats.gdal.sidecars import Sidecars
from skerry._formats.masked import MaskedRaster
from skerry._formats.tiff.codecs import DEFLATE, UNCOMPRESSED
from skerry._formats.tiff.directories import File, parsing
from skerry._formats.tiff.metadata import MetadataReader, other_content
from skerry._formats.tiff.pages import Choice, choose, has_samples_last
from skerry._formats.tiff.rasters import Pages, with_mask_file
from skerry._formats.tiff.segments import Cut, Segments
from skerry._formats.tiff.stacks import own_places
from skerry._geometry import windowing
from skerry._model.pick import Channels, require_decodable
from skerry._model.raster import Meaning, Raster, Selection
from skerry._storage.base import Source
from skerry._types import Samples

_ZERO_IS_WHITE, _ZERO_IS_BLACK, _PALETTE = 0, 1, 3
_PHOTOMETRIC = 262


def read_tiff(source: Source, selection: Selection) -> Raster:
    with parsing(source.name):
        file = File(source)
        choice = choose(file, selection)
        page, bands = choice.page, choice.cut.channels.picked
        sidecars = Sidecars(source.path)
        metadata = MetadataReader(file, choice, sidecars)
        fill = nodata.sparse_value(metadata.nodata, np.dtype(page.dtype))
        pages = Pages(file, page, choice.cut, fill, selection)
        meaning = _meaning(page, choice.cut.channels, sidecars)
        scaled = with_scale(meaning, metadata.gdal_items(('"scale"', '"offset"')), bands[0])
        meaning = nodata.with_nodata(scaled, metadata.nodata, page.dtype)
        raster = _raster(pages, choice, meaning, selection)
        raster.meaning = meaning
        if sidecars.mask and not file.mask_of(file.images[0]) and not choice.stack.shape:
            raster = with_mask_file(raster, sidecars.mask[0], bands[0], selection)
        elif not file.mask_of(file.images[0]) and (colour := metadata.nodata_colour()):
            every = Cut(Channels(tuple(range(len(colour))), len(colour), False))
            valid = Pages(file, page, every, fill, selection).image(choice.places[0])
            raster.meaning = scaled
            raster = MaskedRaster(raster, valid, colour)
        raster.read_metadata, raster.axes = metadata, choice.view.names
        raster.caveat = (
            LOSSY if any(map(_is_lossy, pages.by_codec(choice.places))) else choice.caveat
        )
        others = {str(place.path) for place in choice.stack.places if place and place.path}
        raster.files = (*sidecars.files, *sorted(others))
        raster.other_content = other_content(file, choice, sidecars, len(own_places(file)))
    return raster


def _raster(pages: Pages, choice: Choice, meaning: Meaning, selection: Selection) -> Raster:
    places = choice.places
    if not choice.is_across:
        return pages.volume(places) if len(places) > 1 else pages.image(places[0])
    require_decodable(pages.segments.source.name, choice.shape, selection)
    planes = []
    for place in places:
        with closing(pages.image(place)) as raster:
            planes.append(raster.read(windowing.whole(raster.shape)))
    samples = np.array(planes)
    if choice.cut.third == "S" and has_samples_last(choice.page):
        samples = np.moveaxis(samples, 1, 3)
    return whole_raster(
        samples.reshape(choice.shape + meaning.channels)[choice.view.key()], meaning
    )


def _is_lossy(segments: Segments) -> bool:
    if segments.page.compression in (UNCOMPRESSED, *DEFLATE):  # These spare an import.
        return False
    from skerry._formats.tiff.lossy import is_lossy

    return is_lossy(segments)


def _meaning(page: Any, channels: Channels, sidecars: Sidecars) -> Meaning:
    bits, band = page.bitspersample, channels.picked[0]
    short = page.dtype.kind == "u" and isinstance(bits, int) and bits < 8 * page.dtype.itemsize
    has_palette = band == 0 and channels.colours == 1 and _has_palette(page)
    palette = sidecars.palette(band) if page.dtype.kind in "ub" and channels.colours == 1 else None
    return Meaning(
        colours=channels.colours,
        alpha=channels.alpha,
        palette=_palette(page.colormap) if has_palette and palette is None else palette,
        brightest=2**bits - 1 if short else None,
        zero_is_white=page.photometric == _ZERO_IS_WHITE
        and (_PHOTOMETRIC in page.tags or bits == 1),
    )


def _has_palette(page: Any) -> bool:
    """GDAL also takes a full table beside greys, and writes one so if the pixels came first."""
    if page.colormap is None or page.photometric == _PALETTE:
        return page.colormap is not None
    is_full = page.dtype.kind in "ub" and page.colormap.shape == (3, 2**page.bitspersample)
    return bool(page.photometric == _ZERO_IS_BLACK and is_full)


def _palette(colours: Samples) -> Samples:
    palette = np.full((colours.shape[1], 4), 255, np.uint8)
    palette[:, :3] = colours.T >> (8 if colours.max() > 255 else 0)  # Some writers use 8 bits.
    return palette
