"""The geometries of many features, held in flat arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from skerry._types import Ints, Samples, Shape


class Geometries(NamedTuple):
    """A geometry for each row of a table, laid out as Shapely's ragged arrays of the Multi types.

    A feature with no part has no geometry, and one with several is a MultiPolygon, and so on.
    """

    kind: Literal["Point", "LineString", "Polygon"]
    points: Samples
    """Rows of `(x, y)`. In a mask that is `(col, row)`, and pixels' corners are whole numbers."""
    offsets: tuple[Ints, ...]
    """Where each item starts among those of the level below, and where the last ends.

    Points have the one level `(features,)`, lines `(lines, features)`, and polygons
    `(rings, polygons, features)`. Rings are closed, and a polygon's first is its shell.
    """

    @property
    def features(self) -> int:
        return len(self.offsets[-1]) - 1

    def between(self, start: int, stop: int) -> Geometries:
        """The geometries of some consecutive features."""
        offsets: list[Ints] = []
        for level in reversed(self.offsets):
            own = level[start : stop + 1]
            start, stop = int(own[0]), int(own[-1])
            offsets.insert(0, own - start)
        return Geometries(self.kind, self.points[start:stop], tuple(offsets))

    def first_points(self) -> Ints:
        """Where each feature starts in `points`, and where the last ends."""
        starts = self.offsets[-1]
        for level in reversed(self.offsets[:-1]):
            starts = level[starts]
        return starts


def offsets_of(counts: Sequence[int] | Samples) -> Ints:
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))


def concatenated(parts: Sequence[Geometries]) -> Geometries:
    """The features of one or more sets of geometries of one kind, in turn."""
    if len(parts) == 1:
        return parts[0]
    levels = zip(*(part.offsets for part in parts), strict=True)
    offsets = (offsets_of(np.concatenate([np.diff(own) for own in level])) for level in levels)
    points = np.concatenate([part.points for part in parts])
    return Geometries(parts[0].kind, points, tuple(offsets))


def points_at(pixels: Samples) -> Geometries:
    """A point at the centre of each pixel. Those of a volume are seen along its planes."""
    return Geometries("Point", pixels[:, :-3:-1] + 0.5, (np.arange(len(pixels) + 1),))


def lines_through(pixels: Samples, counts: Sequence[int] | Samples) -> Geometries:
    """A line for each count, through the centres of that many of the pixels in turn."""
    counts = np.asarray(counts, np.int64)
    pixels = np.repeat(pixels, np.repeat(1 + (counts == 1), counts), axis=0)  # A line needs two.
    offsets = offsets_of(np.maximum(counts[counts > 0], 2)), offsets_of(counts > 0)
    return Geometries("LineString", points_at(pixels).points, offsets)


def boxes_round(windows: Ints, shape: Shape) -> Geometries:
    """A box for each row of `top, left, bottom, right`.

    One that goes on past the last row or column starts again at the first, as another part.
    """
    owners = np.arange(len(windows))
    for axis, side in enumerate(shape[-2:]):
        over = windows[:, axis + 2] > side
        rest, windows = windows[over], windows.copy()
        rest[:, axis], rest[:, axis + 2] = 0, rest[:, axis + 2] - side
        windows[over, axis + 2] = side
        windows, owners = np.vstack((windows, rest)), np.append(owners, owners[over])
    corners = windows[np.argsort(owners, kind="stable")][:, [1, 0, 3, 0, 3, 2, 1, 2, 1, 0]]
    each = np.arange(len(windows) + 1)
    offsets = 5 * each, each, offsets_of(np.bincount(owners))
    return Geometries("Polygon", corners.reshape(-1, 2), offsets)


def cut_lines(lines: Geometries, axis: int, low: float, period: float) -> Geometries:
    """Lines whose every step takes the shorter way round a periodic axis, cut at its ends."""
    points, (starts, features) = lines.points, lines.offsets
    leaps = np.abs(np.diff(points[:, axis])) > period / 2
    leaps[starts[1:-1] - 1] = False
    if not len(before := np.flatnonzero(leaps)):
        return lines
    first, last = points[before], points[before + 1]
    rising = last[:, axis] < first[:, axis]
    last[:, axis] += np.where(rising, period, -period)
    edge, run = low + period * rising, last[:, axis] - first[:, axis]
    along = np.divide(edge - first[:, axis], run, out=np.zeros(len(run)), where=run != 0)
    ends = np.repeat(first + along[:, None] * (last - first), 2, axis=0)
    ends[::2, axis], ends[1::2, axis] = edge, low + period * ~rising
    points = np.insert(points, np.repeat(before + 1, 2), ends, axis=0)
    moved = starts + 2 * np.searchsorted(before + 1, starts)
    starts = np.union1d(moved, before + 2 + 2 * np.arange(len(before)))
    # A line that only touches an end leaves a part of no length beyond it.
    sizes = np.diff(starts)
    is_void = (sizes == 2) & (points[starts[:-1]] == points[starts[:-1] + 1]).all(axis=1)
    is_void &= ~(np.isin(starts[:-1], moved) & np.isin(starts[1:], moved))
    features = offsets_of(~is_void)[np.searchsorted(starts, moved[features])]
    kept = points[np.repeat(~is_void, sizes)]
    return Geometries("LineString", kept, (offsets_of(sizes[~is_void]), features))


def anticlockwise(polygons: Geometries) -> Geometries:
    """Polygons whose shells run anticlockwise and whose holes run clockwise, if y points up."""
    points, (rings, shells, _) = polygons.points, polygons.offsets
    if not len(points):
        return polygons
    sizes = np.diff(rings)
    x = points[:, 0] - np.repeat(points[rings[:-1], 0], sizes)  # So a small ring keeps its digits.
    # From a ring's last point to the next ring's first, both x are 0.
    trapezia = np.append((x[1:] + x[:-1]) * np.diff(points[:, 1]), 0)
    is_wrong = np.add.reduceat(trapezia, rings[:-1]) > 0
    is_wrong[shells[:-1]] ^= True
    if not is_wrong.any():
        return polygons
    order = np.arange(len(points))
    mirrored = np.repeat(rings[:-1] + rings[1:] - 1, sizes) - order
    return polygons._replace(points=points[np.where(np.repeat(is_wrong, sizes), mirrored, order)])
