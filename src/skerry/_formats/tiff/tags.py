"""What a written TIFF says of its samples, and how much of an image's metadata that can be."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from skerry._formats.gdal import items, nodata
from skerry._formats.tiff import geotiff, imagej
from skerry._formats.tiff.metadata import (
    GDAL_ITEMS,
    NODATA,
    OTHER_TAGS,
    PLACING_TAGS,
    RESOLUTION_CODES,
)
from skerry._geometry.placement import in_space
from skerry._model.metadata import NAN_IS_NODATA, Metadata
from skerry._model.raster import Meaning
from skerry._model.writer import Layout

_KEPT = items.DATASET_ITEMS, items.BAND_ITEMS, NAN_IS_NODATA, OTHER_TAGS, PLACING_TAGS
_TEXT, _NO_UNIT, _INCH = 2, 1, 2
_UNITS = (1,), (2,), (3,)
_UNIT_CODES: dict[str | None, int] = {"inch": _INCH, "cm": 3}
_MOST = 2**32 - 1


def held_meaning(layout: Layout) -> Meaning:
    """A TIFF has one nodata value, so that other missing values are written as that one."""
    meaning, dtype, palette = layout.meaning, layout.dtype, None
    if meaning.palette is not None and dtype.char in "?BH":
        palette = meaning.palette.copy()
        clear = np.flatnonzero(palette[:, 3] == 0)
        if len(clear) == 1 and meaning.nodata is None:  # GDAL shows that entry as transparent.
            meaning = meaning._replace(nodata=int(clear[0]))
        palette[:, 3] = 255
    short = layout.depth < 8 and palette is None
    meaning = meaning._replace(palette=palette, brightest=meaning.brightest if short else None)
    if not meaning.missing and not meaning.valid_range:
        return meaning
    least, most = meaning.valid_range or (-math.inf, math.inf)
    ends = (np.iinfo(dtype).max, np.iinfo(dtype).min) if dtype.kind in "iu" else (math.nan,)
    outside = (end for end in ends if not least <= end <= most)
    for value in meaning.nodata, *meaning.missing, *outside:
        stored = nodata.sparse_value(value, dtype)
        if value is not None and (stored == value or dtype.kind == "f"):
            return meaning._replace(nodata=value)
    return meaning  # No sample of this type is missing.


def held_metadata(metadata: Metadata, described: tuple[str, ...]) -> Metadata:
    """`described` are the keys of `native` that the description holds."""
    place = geotiff.held_place(metadata)[0]
    native = {key: value for key, value in metadata.native.items() if key in _KEPT + described}
    if imagej.PLANE_SPACING in metadata.native:
        native[imagej.PLANE_SPACING] = metadata.native[imagej.PLANE_SPACING]
        native[imagej.PIXEL_SIZE] = None
    spacing = metadata.spacing
    if spacing is not None:  # Along axes that are turned, an origin alone would mislead.
        plain = in_space(spacing.steps, spacing.unit)
        is_upright = np.allclose(plain.vectors, spacing.vectors, 0, 1e-6 * min(spacing.steps))
        spacing = spacing._replace(system=None) if is_upright else plain
        metadata = metadata._replace(dpi=metadata.dpi if spacing.unit in _UNIT_CODES else None)
    return metadata._replace(
        georef=place.georef, spacing=spacing, native={**place.native, **native}
    )


def tags_for(layout: Layout, by_spacing: bool) -> dict[str, Any]:
    """Arguments for `tifffile`. `by_spacing` puts the pixel size in the resolution tags."""
    meaning, metadata = layout.meaning, layout.metadata
    placing = {tag[0]: tag for tag in metadata.native.get(PLACING_TAGS, ())}
    across, down, unit = (placing.pop(code, (None,))[-1] for code in RESOLUTION_CODES)
    tags: dict[str, Any] = {"software": "Skerry", "photometric": "minisblack"}
    if by_spacing and (spacing := imagej.written_spacing(metadata)):
        sides = spacing.steps[:-3:-1]
        named = _UNIT_CODES.get(spacing.unit, _NO_UNIT)
        tags.update(resolution=[_ratio(1 / side) for side in sides], resolutionunit=named)
    elif across and down and len(across) == len(down) == 2 and all(across + down):
        tags.update(resolution=(across, down), resolutionunit=unit[0] if unit in _UNITS else _INCH)
    elif metadata.dpi:
        tags.update(resolution=[_ratio(dots) for dots in metadata.dpi], resolutionunit=_INCH)
    extra = [
        *geotiff.held_place(metadata)[1],
        *placing.values(),
        *metadata.native.get(OTHER_TAGS, ()),
    ]
    if stated := items.items_of(meaning, metadata):
        extra.append((GDAL_ITEMS, _TEXT, 0, items.to_xml(stated)))
    if meaning.nodata is not None:
        extra.append((NODATA, _TEXT, 0, str(meaning.nodata)))
    elif NAN_IS_NODATA in metadata.native and layout.dtype.kind == "f":
        extra.append((NODATA, _TEXT, 0, "nan"))
    tags["extratags"] = [(*tag, False) for tag in extra]  # On every page.
    if meaning.palette is not None:
        colours = np.zeros((3, 2**layout.depth), np.uint16)
        palette = meaning.palette[: colours.shape[1], :3]
        colours[:, : len(palette)] = palette.T * np.uint16(257)
        tags.update(photometric="palette", colormap=colours)
    elif meaning.colours > 1:
        tags.update(photometric="rgb")
    elif meaning.zero_is_white:
        tags.update(photometric="miniswhite")
    if layout.channels:
        tags.update(planarconfig="contig", extrasamples=["unassalpha"] * meaning.alpha)
    return tags


def _ratio(value: float) -> tuple[int, int]:
    """The nearest fraction whose parts fit 32 bits."""
    value = min(max(float(value), 1 / _MOST), _MOST)
    return Fraction(value).limit_denominator(int(_MOST / max(value, 1))).as_integer_ratio()
