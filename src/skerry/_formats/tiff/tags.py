"""What a written TIFF says of its samples, and how much of an image's metadata that can be."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from skerry._conventions.gdal import items, nodata
from skerry._formats.tiff import geotiff
from skerry._formats.tiff.metadata import (
    OTHER_TAGS,
    PLACING_TAGS,
    RESOLUTION_CODES,
)
from skerry._formats.tiff.values import GDAL_ITEMS, NODATA
from skerry._geometry.placement import in_space
from skerry._model.header import Header
from skerry._model.metadata import NAN_IS_NODATA, SINGLE_AXES, Extra, Metadata
from skerry._model.values import Values

_KEPT = items.DATASET_ITEMS, items.BAND_ITEMS, NAN_IS_NODATA, OTHER_TAGS, PLACING_TAGS
_TEXT, _NO_UNIT, _INCH = 2, 1, 2
_UNITS = (1,), (2,), (3,)
_UNIT_CODES: dict[str | None, int] = {"inch": _INCH, "cm": 3}
_MOST = 2**32 - 1


def held_values(header: Header) -> Values:
    """A TIFF has one nodata value, so that other missing values are written as that one."""
    values, dtype, palette = header.values, header.dtype, None
    if values.palette is not None and dtype.char in "?BH":
        palette = values.palette.copy()
        clear = np.flatnonzero(palette[:, 3] == 0)
        if len(clear) == 1 and values.nodata is None:  # GDAL shows that entry as transparent.
            values = values._replace(nodata=int(clear[0]))
        palette[:, 3] = 255
    short = header.depth < 8 and palette is None
    values = values._replace(palette=palette, brightest=values.brightest if short else None)
    if not values.missing and not values.valid_range:
        return values
    least, most = values.valid_range or (-math.inf, math.inf)
    ends = (np.iinfo(dtype).max, np.iinfo(dtype).min) if dtype.kind in "iu" else (math.nan,)
    outside = (end for end in ends if not least <= end <= most)
    for value in values.nodata, *values.missing, *outside:
        stored = nodata.sparse_value(value, dtype)
        if value is not None and (stored == value or dtype.kind == "f"):
            return values._replace(nodata=value)
    return values  # No sample of this type is missing.


def held_metadata(metadata: Metadata, others: tuple[Extra, ...]) -> Metadata:
    """`others` are the kinds of extra that are held elsewhere than in these tags."""
    place, (_, space, paper) = geotiff.held_place(metadata)[0], metadata.placements
    if space is not None:  # Along axes that are turned, an origin alone would mislead.
        plain = in_space(space.steps, space.unit)
        is_upright = np.allclose(plain.vectors, space.vectors, 0, 1e-6 * min(space.steps))
        space = space._replace(system=None) if is_upright else plain
        paper = paper if space.unit in _UNIT_CODES else None
    placements = place.placements._replace(space=space, paper=paper)
    # An axis of length 1 that the input records, and does not just imply, is an extra of its own.
    return Metadata(
        placements, [*place.extras, SINGLE_AXES.of(True), *metadata.only(*_KEPT, *others)]
    )


def tags_for(header: Header, by_spacing: bool) -> dict[str, Any]:
    """Arguments for `tifffile`. `by_spacing` puts the pixel size in the resolution tags."""
    values, metadata = header.values, header.metadata
    placing = {tag[0]: tag for tag in metadata.get(PLACING_TAGS, ())}
    across, down, unit = (placing.pop(code, (None,))[-1] for code in RESOLUTION_CODES)
    tags: dict[str, Any] = {"software": "Skerry", "photometric": "minisblack"}
    if by_spacing and (spacing := metadata.placements.space):
        sides = spacing.steps[:-3:-1]
        named = _UNIT_CODES.get(spacing.unit, _NO_UNIT)
        tags.update(resolution=[_ratio(1 / side) for side in sides], resolutionunit=named)
    elif across and down and len(across) == len(down) == 2 and all(across + down):
        tags.update(resolution=(across, down), resolutionunit=unit[0] if unit in _UNITS else _INCH)
    elif paper := metadata.placements.paper:
        tags.update(resolution=[_ratio(dots) for dots in paper.dpi], resolutionunit=_INCH)
    extra = [
        *geotiff.held_place(metadata)[1],
        *placing.values(),
        *metadata.get(OTHER_TAGS, ()),
    ]
    if stated := items.items_of(header):
        extra.append((GDAL_ITEMS, _TEXT, 0, items.to_xml(stated)))
    if values.nodata is not None:
        extra.append((NODATA, _TEXT, 0, str(values.nodata)))
    elif NAN_IS_NODATA in metadata and header.dtype.kind == "f":
        extra.append((NODATA, _TEXT, 0, "nan"))
    tags["extratags"] = [(*tag, False) for tag in extra]  # On every page.
    if values.palette is not None:
        colours = np.zeros((3, 2**header.depth), np.uint16)
        palette = values.palette[: colours.shape[1], :3]
        colours[:, : len(palette)] = palette.T * np.uint16(257)
        tags.update(photometric="palette", colormap=colours)
    elif values.colours > 1:
        tags.update(photometric="rgb")
    elif values.zero_is_white:
        tags.update(photometric="miniswhite")
    if header.channels:
        tags.update(planarconfig="contig", extrasamples=["unassalpha"] * values.alpha)
    return tags


def _ratio(value: float) -> tuple[int, int]:
    """The nearest fraction whose parts fit 32 bits."""
    value = min(max(float(value), 1 / _MOST), _MOST)
    return Fraction(value).limit_denominator(int(_MOST / max(value, 1))).as_integer_ratio()
