"""`Route`, the witness that two places are joined, and finding one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from skerry._distances.by_rows import by_rows
from skerry._distances.shortest import shortest_route
from skerry._distances.straits import neck_of
from skerry._distances.widest import MeasuredRoute, widest_route
from skerry._distances.widths import Widths
from skerry._errors import warn
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.metric import Metric
from skerry._masks.source import PixelSource
from skerry._scanning.joined import joins
from skerry._scanning.places import Face, PixelOrFace
from skerry._scanning.runner import Runner
from skerry._types import Ints, Pixel
from skerry._words import Printable


@dataclass(frozen=True, eq=False)
class Route(Printable):
    """A way between two places, made by `path`. `print` gives the words of the command.

    Attributes
    ----------
    pixels : array
        A row of `(row, col)` or `(plane, row, col)` for each pixel, from `p` to `q`. Each is
        foreground, and a neighbour of the last.
    length : float
        The sum of its steps, from centre to centre.
    width : float
        The least width along it. It is infinite if the route comes near no background.
    neck : tuple of int
        The pixel where the width is least.
    unit : str
        Of `length` and `width`: `"px"`, or the unit that was asked for.
    """

    pixels: Ints = field(repr=False)
    length: float
    width: float
    neck: Pixel
    unit: str


def find_route(
    mask: PixelSource,
    ends: Sequence[PixelOrFace],
    adjacency: Adjacency,
    metric: Metric,
    runner: Runner,
    *,
    widest: bool = False,
    bounded: bool = False,
) -> Route | None:
    """The shortest or the widest route, or None if the places are not joined."""
    widths = Widths(*by_rows(mask, adjacency, metric), bounded)
    is_turned = widths.mask is not mask
    found = _search(widths, [_transposed(x) if is_turned else x for x in ends], runner, widest)
    mask.review(None)
    if found is None:
        return None
    pixels = np.ascontiguousarray(found.pixels[:, :: -1 if is_turned else 1])
    length = float(metric.distance(pixels[:-1], pixels[1:], adjacency.periodic).sum())
    neck = neck_of(widths, *found)
    if (width := float(found.widths[neck])) == math.inf and widths.most < widths.beyond:
        warn(
            f"the route is at least {metric.text(widths.most)} wide all along, and greater widths "
            "are not measured, so its width is given as infinite"
        )
    return Route(pixels, length, width, tuple(pixels[neck].tolist()), metric.unit)


def _search(
    widths: Widths, ends: list[PixelOrFace], runner: Runner, widest: bool
) -> MeasuredRoute | None:
    mask, adjacency, value = widths.mask, widths.adjacency, None
    if not mask.size:
        return None
    if given := [end for end in ends if not isinstance(end, Face)]:
        shown, values = mask.query_classes(*np.array(given, np.int64).T.copy())
        if not shown.all() or values[0] != values[-1]:
            return None
        value = int(values[0])
    if widest:
        return widest_route(widths, ends, value, runner)
    pixels = shortest_route(
        mask,
        ends,
        adjacency,
        widths.metric,
        value=value,
        is_joined=lambda: joins(mask, ends, adjacency, runner).joined,
        progress=runner.progress,
    )
    return None if pixels is None else MeasuredRoute(pixels, widths.down_to_least(pixels))


def _transposed(place: PixelOrFace) -> PixelOrFace:
    return place._replace(axis=1 - place.axis) if isinstance(place, Face) else place[::-1]
