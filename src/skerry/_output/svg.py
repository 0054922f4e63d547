"""Polygons as the text of an SVG picture, made a batch at a time."""

from __future__ import annotations

import colorsys
from collections.abc import Iterable, Iterator
from itertools import pairwise

from skerry._geometry.features import Geometries
from skerry._geometry.metric import Measurable, metric_of
from skerry._geometry.scale import has_scale
from skerry._types import Samples

_GOLDEN = 0x9E3779B97F4A7C15  # As a share of 2⁶⁴, the turn that keeps successive hues far apart.


def as_svg(mask: Measurable, batches: Iterable[tuple[Samples, Geometries]]) -> Iterator[str]:
    """A path for each feature, with its fields as `data-` attributes. `batches` are in pixels.

    The picture is in millimetres if the mask has one scale throughout, and otherwise in pixels.
    A map whose first row is its southernmost is turned over.
    """
    unit, (down, across) = "", (1.0, 1.0)
    if has_scale(mask.shape, mask.placements) and not (metric := metric_of(mask, "mm")).graticule:
        unit, (down, across) = "mm", metric.steps
    georef = mask.placements.map
    top, down_sign = (mask.shape[0], -1) if georef and georef.transform[4] > 0 else (0, 1)
    width, height = f"{mask.shape[1] * across:.12g}", f"{mask.shape[0] * down:.12g}"
    yield (
        '<?xml version="1.0" encoding="UTF-8"?>\n<svg xmlns="http://www.w3.org/2000/svg" '
        f'width="{width}{unit}" height="{height}{unit}" viewBox="0 0 {width} {height}" '
        'fill-rule="evenodd">\n'
    )
    for table, polygons in batches:
        rings, shells, features = polygons.offsets
        points = (polygons.points * (1, down_sign) + (0, top)) * (across, down)
        ends = rings.tolist()
        for row, (first, last) in zip(
            table.tolist(), pairwise(shells[features].tolist()), strict=True
        ):
            fields = dict(zip(table.dtype.names or (), row, strict=True))
            data = "".join(f' data-{name}="{value}"' for name, value in fields.items())
            fill = f' fill="{_colour(fields["value"])}"' if "value" in fields else ""
            path = "".join([_ring(points[ends[i] : ends[i + 1] - 1]) for i in range(first, last)])
            yield f'<path{data}{fill} d="{path}"/>\n'
    yield "</svg>\n"


def _ring(corners: Samples) -> str:
    template = "M%.12g,%.12gL" + "%.12g,%.12g " * (len(corners) - 1)
    return template[:-1] % tuple(corners.ravel().tolist()) + "Z"


def _colour(value: int) -> str:
    red, green, blue = colorsys.hls_to_rgb(value * _GOLDEN % 2**64 / 2**64, 0.55, 0.55)
    return "#" + bytes(round(255 * share) for share in (red, green, blue)).hex()
