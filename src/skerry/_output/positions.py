"""What the fields of a table say of where its rows lie: their coordinates and their geometry."""

from __future__ import annotations

import numpy as np

from skerry._arguments import axis_names, window_names
from skerry._geometry import features
from skerry._geometry.features import Geometries
from skerry._geometry.placement import Placements, signs
from skerry._types import Ints, Samples

_PIXELS = ("{}", "{}_a", "{}_b", "centroid_{}")
"""Patterns for the fields of a pixel, as `row_a`, and for those of its coordinates, as `x_a`."""


def has_boxes(table: Samples) -> bool:
    return "row_start" in (table.dtype.names or ())


def boxes_of(table: Samples) -> Ints:
    """Rows of `top, left, bottom, right`."""
    return np.column_stack([table[name] for name in window_names(2)])


def pixels_of(table: Samples, pattern: str = "{}") -> Samples | None:
    """Rows of indices, from fields such as `row` and `col`, if the table has them."""
    names = [pattern.format(axis) for axis in axis_names(3)]
    columns = [table[name] for name in names if name in (table.dtype.names or ())]
    return np.column_stack(columns) if len(columns) > 1 else None


def coordinates_of(table: Samples, placements: Placements) -> dict[str, Samples]:
    """The coordinates of each pixel or centroid that a table names, on a map or in a scan."""
    found: dict[str, Samples] = {}
    for pattern in _PIXELS:
        if pattern == "{}" and has_boxes(table) and not placements.map:
            continue  # A list of components gives its first pixels' coordinates only on a map.
        if (pixels := pixels_of(table, pattern)) is not None:
            located = zip("xyz", _centres(pixels, placements), strict=False)
            found |= {pattern.format(axis): values for axis, values in located}
    return found


def _centres(pixels: Samples, placements: Placements) -> list[Samples]:
    if georef := placements.map:
        return list(georef.locate(pixels[:, -2] + 0.5, pixels[:, -1] + 0.5))
    space = placements.space
    if space is None or len(space.vectors) != pixels.shape[1]:
        return []
    vectors = np.array(space.vectors)
    points = (pixels @ vectors + (space.origin or 0.0)) * signs(space.system) + 0.0
    return list(points.T[: 3 if len(vectors) == 3 or vectors[:, 2].any() else 2])


def marks_of(table: Samples) -> Geometries | None:
    """A line for each row that names two pixels, or else a point for each that names one."""
    starts, stops = pixels_of(table, "{}_a"), pixels_of(table, "{}_b")
    if starts is not None and stops is not None:
        ends = np.hstack((starts, stops)).reshape(-1, starts.shape[1])
        return features.lines_through(ends, np.full(len(table), 2))
    return None if (pixels := pixels_of(table)) is None else features.points_at(pixels)
