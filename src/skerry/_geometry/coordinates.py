"""From pixels to a mask's own coordinates and back: those of its map, or else of its spacing."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any

from skerry._errors import ArgumentError, ArgumentTypeError
from skerry._geometry.placement import Placement, Placements, signs
from skerry._types import Pixel, Samples, Shape
from skerry._words import indices

_SLACK = 1e-6  # Of a pixel: a point on the outer edge belongs to the mask, however it is rounded.


def centre_of(pixel: Pixel, placements: Placements) -> tuple[float, ...]:
    """A pixel's `(x, y)`, with z if it lies in space and two coordinates would not place it."""
    if georef := placements.map:
        x, y = georef.locate(pixel[-2] + 0.5, pixel[-1] + 0.5)
        return float(x), float(y)
    origin, vectors = _frame(placements, len(pixel))
    return tuple((origin + pixel @ vectors + 0.0).tolist()[: _coordinates(vectors)])


def pixel_at(point: Sequence[Any], shape: Shape, placements: Placements) -> Pixel:
    """The pixel that holds a point. For a volume on a map, the third number is the plane."""
    if not all(isinstance(value, numbers.Real) for value in point):
        raise ArgumentTypeError(f"coordinates must be numbers, not {tuple(point)!r}")
    point = [float(value) for value in point]
    if not all(map(math.isfinite, point)):
        raise ArgumentError(f"coordinates must be finite, not {_listed(point)}")
    if georef := placements.map:
        position = _on_map(point, shape, georef)
    else:
        position = _in_space(point, *_frame(placements, len(shape)))
    if not _inside(position, shape):
        corners = (0,) * len(shape), tuple(side - 1 for side in shape)
        first, last = (_listed(centre_of(corner, placements)) for corner in corners)
        order = "; give the longitude first" if georef and georef.geographic else ""
        raise ArgumentError(
            f"the point {_listed(point)} lies outside the mask, whose pixels run from {first} to "
            f"{last}{_system_name(placements)}{order}"
        )
    return tuple(min(max(int(x), 0), side - 1) for x, side in zip(position, shape, strict=True))


def describe(pixel: Pixel, placements: Placements) -> str:
    """A pixel's indices for a person, and where it lies if the mask is on a map or in space."""
    text, georef, space = indices(pixel), placements.map, placements.space
    if not georef and not (space and space.origin and len(space.vectors) == len(pixel)):
        return text
    point = centre_of(pixel, placements)
    if georef and (system := georef.angles()) and system.greenwich and system.turn == 360:
        x, y = math.remainder(point[0], 360), point[1]
        return f"{text} ({abs(y):.5f}°{'NS'[y < 0]} {abs(x):.5f}°{'EW'[x < 0]})"
    digits = _decimals(placements)
    rounded = (round(x, digits) + 0.0 for x in point)
    values = ", ".join(f"{name} {x:.12g}" for name, x in zip("xyz", rounded, strict=False))
    return f"{text} ({values}{_system_name(placements)})"


def _decimals(placements: Placements) -> int:
    """Enough to place a point within a hundredth of a pixel."""
    steps = found.steps if (found := placements.map or placements.space) else ()
    least = min((step for step in steps if 0 < step < math.inf), default=1)
    return max(0, math.ceil(2 - math.log10(least)))


def _system_name(placements: Placements) -> str:
    georef, spacing, _ = placements
    if georef is not None:
        return f" in {georef.system}" if georef.system and georef.system.startswith("EPSG:") else ""
    words = ", ".join(filter(None, (spacing.unit, spacing.system))) if spacing else ""
    return words and f" in {words}"


def _listed(point: Sequence[float]) -> str:
    return "(" + ", ".join(f"{value:.10g}" for value in point) + ")"


def _inside(position: Sequence[float], shape: Shape) -> bool:
    pairs = zip(position, shape, strict=True)
    return all(side and -_SLACK <= x <= side + _SLACK for x, side in pairs)


def _on_map(point: list[float], shape: Shape, georef: Placement) -> list[float]:
    """A point's position in pixels, from the mask's first corner."""
    if len(point) != len(shape):
        wanted = "x and y" if len(shape) == 2 else "x, y and the number of a plane"
        raise ArgumentError(f"a point on this mask's map is {wanted}, not {_listed(point)}")
    x, y, *plane = point
    if not _inside(georef.position(x, y), shape[-2:]) and (system := georef.angles()):
        middle = georef.locate(shape[-2] / 2, shape[-1] / 2)[0]
        x -= system.turn * round((x - middle) / system.turn)
    return [*plane, *georef.position(x, y)]


def _in_space(point: list[float], origin: Samples, vectors: Samples) -> list[float]:
    """As `_on_map`. A point that is off the plane of an image is projected onto it."""
    import numpy as np

    if not (least := _coordinates(vectors)) <= len(point) <= 3:
        wanted = "x and y" if least == 2 else "x, y and z"
        raise ArgumentError(f"a point of this mask is {wanted}, not {_listed(point)}")
    given = slice(len(point))
    steps = np.linalg.lstsq(vectors[:, given].T, point - origin[given], rcond=None)[0]
    return [round(step + 0.5, 9) for step in steps.tolist()]


def _frame(placements: Placements, ndim: int) -> tuple[Samples, Samples]:
    """The first centre and each axis's step, in the file's own coordinates."""
    import numpy as np

    spacing = placements.space
    if spacing is None or len(spacing.vectors) < ndim:
        lack = "has no pixel size in space"
        if spacing:
            lack = "does not say how far apart its planes are"
        elif placements.paper:
            lack = "its DPI gives lengths and sizes, but no place; give rows and columns"
        raise ArgumentError(f"this mask has no coordinates, as it is not georeferenced and {lack}")
    flips = np.array(signs(spacing.system))
    return flips * (spacing.origin or 0.0), flips * spacing.vectors


def _coordinates(vectors: Samples) -> int:
    return 3 if len(vectors) == 3 or vectors[:, 2].any() else 2
