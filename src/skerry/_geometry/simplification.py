"""Simplifying polygons that lie along pixels' edges, so that shared edges stay shared."""

from __future__ import annotations

from typing import Any

import numpy as np

from skerry._errors import ArgumentError, require
from skerry._geometry.features import Geometries, offsets_of
from skerry._types import Ints


def require_shapely() -> Any:
    shapely = require("shapely", "geo", "Simplifying outlines")
    if not hasattr(shapely, "coverage_simplify") or shapely.geos_version < (3, 12):
        raise ArgumentError("simplify (--simplify) needs Shapely 2.1 with GEOS 3.12, or later ones")
    return shapely


def simplified(polygons: Geometries, tolerance: float) -> Geometries:
    """The polygons without the corners that cut off less than a square of side `tolerance`.

    They must not overlap, and then still do not. Corners stay whole numbers.
    """
    if not polygons.features:
        return polygons
    shapely, (_, points, offsets) = require_shapely(), _noded(polygons)
    shapes = shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, points, offsets)
    parts, owners = shapely.get_parts(shapes, return_index=True)
    _, points, levels = shapely.to_ragged_array(shapely.coverage_simplify(parts, tolerance))
    rings, shells = (level.astype(np.int64) for level in levels)
    return Geometries("Polygon", points, (rings, shells, offsets_of(np.bincount(owners))))


def _noded(polygons: Geometries) -> Geometries:
    """The polygons with a point wherever another's corner lies on an edge, as a coverage needs."""
    points, (rings, *levels) = polygons.points, polygons.offsets
    corners = points.astype(np.int64)
    is_edge = np.ones(len(points), np.bool_)
    is_edge[rings[1:] - 1] = False
    places, added = [], []
    for axis in 0, 1:  # Edges that run along x, and then along y.
        pitch = int(corners[:, axis].max()) + 1
        positions = corners[:, 1 - axis] * pitch + corners[:, axis]
        edges = np.flatnonzero(is_edge[:-1] & (np.diff(corners[:, axis]) != 0))
        owners, inner = _between(np.unique(positions), positions[edges], positions[edges + 1])
        places.append(edges[owners] + 1)
        added.append(np.column_stack(np.divmod(inner, pitch))[:, :: 1 if axis else -1])
    at = np.concatenate(places)
    rings = rings + np.searchsorted(np.sort(at), rings)
    return Geometries("Polygon", np.insert(points, at, np.vstack(added), axis=0), (rings, *levels))


def _between(known: Ints, starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """The `known` numbers on the way from each start to its stop, and whose way that is."""
    first, last = np.searchsorted(known, starts), np.searchsorted(known, stops)
    counts = np.abs(last - first) - 1
    owners = np.repeat(np.arange(len(counts)), counts)
    steps = 1 + np.arange(len(owners)) - offsets_of(counts)[owners]
    return owners, known[first[owners] + steps * np.sign(last - first)[owners]]
