"""Points, lines and polygons of a mask in longitude and latitude, cut at the antimeridian."""

from __future__ import annotations

from typing import Any

import numpy as np

from skerry._errors import require
from skerry._geometry.features import Geometries, concatenated, cut_lines, offsets_of
from skerry._geometry.globe import TOLERANCE, Globe
from skerry._geometry.polygons import DIGITS, wrapped
from skerry._types import Bools, Samples

_MOST_REFINEMENTS = 6
_MOST_PIECES = 16  # Of one segment, in one refinement.
_NOTHING = np.zeros((0, 2))


def in_degrees(shapes: Geometries, globe: Globe) -> Geometries:
    """Geometries on WGS 84, from those in a mask's pixels. What is off the globe is left out."""
    if shapes.kind == "Polygon":
        return _polygons(shapes, globe)
    if shapes.kind == "Point":
        placed = shapes._replace(points=_degrees(shapes.points, globe))
    else:
        placed = _curved(shapes, globe)
    off_globe = _features_with(placed, np.isnan(placed.points[:, 0]))
    none = Geometries(shapes.kind, _NOTHING, _levels(len(shapes.offsets)))
    placed = _replaced(placed, dict.fromkeys(off_globe, none))
    return cut_lines(placed, 0, -180, 360) if shapes.kind == "LineString" else placed


def _degrees(points: Samples, globe: Globe) -> Samples:
    return globe.points(points[:, 1], points[:, 0]).T.round(DIGITS)


def _curved(shapes: Geometries, globe: Globe) -> Geometries:
    """Lines or rings in degrees, with more points wherever a straight segment curves there."""
    shapes = _divided(shapes, np.ceil(_lengths(shapes) / globe.stride))
    degrees = _degrees(shapes.points, globe)
    for _ in range(0 if globe.is_plain else _MOST_REFINEMENTS):
        # An arc that turns through an angle lies about length × angle / 8 from its chord.
        angles = np.radians(np.abs(wrapped(np.diff(degrees, axis=0))).max(axis=1))
        pieces = np.ceil(np.sqrt(_lengths(shapes) * np.nan_to_num(angles) / (4 * TOLERANCE)))
        if not (pieces > 1).any():
            break
        shapes = _divided(shapes, np.minimum(pieces, _MOST_PIECES))
        degrees = _degrees(shapes.points, globe)
    return shapes._replace(points=degrees)


def _lengths(shapes: Geometries) -> Samples:
    """From each point to the next, or 0 if that starts another line or ring."""
    lengths: Samples = np.hypot(*np.diff(shapes.points, axis=0).T)
    lengths[shapes.offsets[0][1:-1] - 1] = 0
    return lengths


def _divided(shapes: Geometries, pieces: Samples) -> Geometries:
    """The same lines or rings, with each segment cut into so many equal pieces."""
    if not (pieces > 1).any():
        return shapes
    counts = np.append(np.maximum(pieces, 1), 1).astype(np.int64)
    starts, owners = offsets_of(counts), np.repeat(np.arange(len(counts)), counts)
    along = (np.arange(len(owners)) - starts[owners]) / counts[owners]
    steps = np.diff(shapes.points, axis=0, append=shapes.points[-1:])
    points = shapes.points[owners] + along[:, None] * steps[owners]
    return Geometries(shapes.kind, points, (starts[shapes.offsets[0]], *shapes.offsets[1:]))


def _polygons(shapes: Geometries, globe: Globe) -> Geometries:
    if globe.is_plain:  # Straight edges stay straight, and longitudes run on past 180°.
        x, y = globe.georef.locate(shapes.points[:, 1], shapes.points[:, 0])
        points = np.column_stack((x, y)).round(DIGITS)
        placed, awkward = shapes._replace(points=points), (np.abs(points) > (180, 90)).any(axis=1)
    else:
        placed = _curved(shapes, globe)
        leaps = np.abs(np.diff(placed.points[:, 0], append=0)) > 90
        leaps[placed.offsets[0][1:] - 1] = False
        awkward = leaps | np.isnan(placed.points[:, 0])
    cut = {
        feature: _cut(placed.between(feature, feature + 1), is_continuous=globe.is_plain)
        for feature in _features_with(placed, awkward)
    }
    return _replaced(placed, cut)


def _features_with(shapes: Geometries, points: Bools) -> list[int]:
    owners = np.searchsorted(shapes.first_points(), np.flatnonzero(points), side="right") - 1
    return [int(owner) for owner in np.unique(owners)]


def _levels(count: int) -> tuple[Any, ...]:
    """The offsets of one feature that has no part."""
    return (*[np.zeros(1, np.int64)] * (count - 1), np.zeros(2, np.int64))


def _replaced(shapes: Geometries, others: dict[int, Geometries]) -> Geometries:
    parts, start = [], 0
    for feature, other in others.items():
        parts += [shapes.between(start, feature), other]
        start = feature + 1
    return concatenated([*parts, shapes.between(start, shapes.features)])


def _cut(feature: Geometries, is_continuous: bool) -> Geometries:
    """One feature's polygons, which may cross 180° or surround a pole, as valid ones."""
    shapely = require("shapely", "geo", "Cutting a polygon at 180°")
    rings = np.split(feature.points, feature.offsets[0][1:-1])
    regions = []
    for start, stop in zip(feature.offsets[1], feature.offsets[1][1:], strict=False):
        if is_continuous:
            polygon = shapely.Polygon(rings[start], rings[start + 1 : stop])
            regions.append(_folded(polygon, shapely))
        else:
            shell, *holes = (_folded(_enclosed(x, shapely), shapely) for x in rings[start:stop])
            regions.append(shell.difference(shapely.union_all(holes)) if holes else shell)
    if not (parts := _areas(shapely.union_all(regions), shapely)):
        return Geometries("Polygon", _NOTHING, _levels(3))
    _, points, offsets = shapely.to_ragged_array([shapely.MultiPolygon(parts)])
    return Geometries("Polygon", points, tuple(level.astype(np.int64) for level in offsets))


def _enclosed(ring: Samples, shapely: Any) -> Any:
    """What a ring surrounds, in longitudes that run on past 180°."""
    ring = ring[~np.isnan(ring[:, 0])]
    if len(ring) < 3:
        return shapely.Polygon()
    ring = np.vstack((ring, ring[:1]))
    ring[:, 0] = np.unwrap(ring[:, 0], period=360)
    if abs(turn := ring[-1, 0] - ring[0, 0]) > 180:
        # It goes round a pole. From its nearest point, a meridian meets no other part of it.
        pole = np.copysign(90, ring[:, 1].mean())
        nearest = np.abs(ring[:-1, 1] - pole).argmin()
        ring = np.vstack((ring[nearest:-1], ring[: nearest + 1] + np.array([turn, 0])))
        ring = np.vstack((ring, [ring[-1, 0], pole], [ring[0, 0], pole]))
    return shapely.Polygon(ring)


def _folded(polygon: Any, shapely: Any) -> Any:
    """A polygon cut at each odd multiple of 180°, with its parts moved onto the globe."""
    region = shapely.MultiPolygon(_areas(shapely.make_valid(polygon), shapely))
    if region.is_empty:
        return region
    west, _, east, _ = region.bounds
    parts = []
    for turn in 360 * np.arange((west + 180) // 360, (east + 180) // 360 + 1):
        part = region.intersection(shapely.box(turn - 180, -90, turn + 180, 90))
        moved = shapely.transform(part, lambda xy, turn=turn: (xy - (turn, 0)).round(DIGITS))
        parts += _areas(shapely.make_valid(moved), shapely)
    return shapely.union_all(parts) if parts else shapely.Polygon()


def _areas(geometry: Any, shapely: Any) -> list[Any]:
    """The polygons of a geometry, without the points and lines that an overlay leaves."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]
