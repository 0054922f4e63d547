"""What the samples of a TIFF mean: their greys, palette, scale and nodata."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from skerry._conventions import imagej
from skerry._conventions.gdal import items, nodata
from skerry._conventions.gdal.sidecars import Sidecars
from skerry._formats.tiff.directories import File
from skerry._formats.tiff.pages import PagedArray
from skerry._formats.tiff.stacks import description_of
from skerry._model.values import Values
from skerry._types import Samples

GDAL_ITEMS, NODATA = 42112, 42113
_ZERO_IS_WHITE, _ZERO_IS_BLACK, _PALETTE = 0, 1, 3
_PHOTOMETRIC = 262
_NODATA_COLOUR = items.Item("NODATA_VALUES", "")
_OF_VALUES = '"scale"', '"offset"', '"unittype"', _NODATA_COLOUR.name


class BandValues(NamedTuple):
    """What each sample of a pixel means."""

    each: list[Values]
    nodatas: list[int | float | None]
    """As they are stated, NaN too."""
    nodata_colour: list[int | float]
    """GDAL's `NODATA_VALUES`: a value for each band, which are nodata only all together."""


def band_values(file: File, array: PagedArray, sidecars: Sidecars) -> BandValues:
    """GDAL's metadata is parsed only if it has a word that bears on the values."""
    page, first = array.page, file.first
    count, xml = page.samplesperpixel, str(page.tags.valueof(GDAL_ITEMS, ""))
    stated = items.from_xml(xml) if xml and any(word in xml for word in _OF_VALUES) else []
    stated += sidecars.items()
    holder = first if len(array.stack.pages) > 1 and NODATA not in page.tags else page
    own = nodata.parse(str(holder.tags.valueof(NODATA, "")))
    nodatas = [own if value is None else value for value in map(sidecars.nodata, range(count))]
    texts = [item.value for item in stated if item._replace(value="") == _NODATA_COLOUR]
    colour = [nodata.parse(word) or 0 for text in texts[-1:] for word in text.split()]
    if not len(colour) == count > 1 or sidecars.mask or file.mask_of(file.images[0]):
        colour = []
    shown = _greys(page)
    if first.is_imagej and page.dtype.kind == "u":
        shown = imagej.with_calibration(shown, description_of(first))
    plain = [_with_palette(shown, page, band, sidecars) for band in range(count)]
    each = items.band_values(
        plain, stated, [None] * count if colour else nodatas, [page.dtype] * count
    )
    return BandValues(each, nodatas, colour)


def _greys(page: Any) -> Values:
    bits = page.bitspersample
    short = page.dtype.kind == "u" and isinstance(bits, int) and bits < 8 * page.dtype.itemsize
    is_stated = _PHOTOMETRIC in page.tags or bits == 1
    return Values(
        brightest=2**bits - 1 if short else None,
        zero_is_white=page.photometric == _ZERO_IS_WHITE and is_stated,
    )


def _with_palette(values: Values, page: Any, band: int, sidecars: Sidecars) -> Values:
    palette = sidecars.palette(band) if page.dtype.kind in "ub" else None
    if palette is None and band == 0 and _has_palette(page):
        palette = _palette(page.colormap)
    return values if palette is None else values._replace(palette=palette)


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
