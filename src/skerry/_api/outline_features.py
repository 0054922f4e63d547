"""`Outlines` and `Outline`: what `outlines` returns."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, overload

from skerry._errors import require
from skerry._geometry.features import Geometries
from skerry._types import Samples
from skerry._words import plural


class Outline:
    """One component of `Outlines`, as a feature that Shapely, GeoPandas and rasterio take.

    Attributes
    ----------
    properties : dict
        `label`, `area` in pixels, and with classes `value`.
    geometry : dict
        A GeoJSON Polygon or MultiPolygon, in the mask's own coordinates. It is made when asked for.
    """

    __slots__ = ("_index", "_polygons", "_table")

    def __init__(self, table: Samples, polygons: Geometries, index: int) -> None:
        self._table, self._polygons, self._index = table, polygons, index

    @property
    def properties(self) -> dict[str, int]:
        names = self._table.dtype.names or ()
        return dict(zip(names, self._table[self._index].item(), strict=True))

    @property
    def geometry(self) -> dict[str, Any]:
        return next(_geometries(self._polygons, self._index, self._index + 1))

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        return {"type": "Feature", "geometry": self.geometry, "properties": self.properties}

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled feature leaves the others behind."""
        start, stop = self._index, self._index + 1
        return Outline, (self._table[start:stop], self._polygons.between(start, stop), 0)

    def __repr__(self) -> str:
        return f"<skerry.Outline {', '.join(f'{k} {v}' for k, v in self.properties.items())}>"


class Outlines(Sequence[Outline]):
    """The features that `outlines` traced, in order of label. Their coordinates stay in arrays.

    Attributes
    ----------
    table : structured array
        The properties of all of them.
    crs : str or None
        The coordinate system, as `"EPSG:<code>"` or WKT, if the mask is on a map that names one.
    """

    def __init__(self, table: Samples, polygons: Geometries, crs: str | None) -> None:
        self.table, self._polygons, self.crs = table, polygons, crs

    def __len__(self) -> int:
        return len(self.table)

    @overload
    def __getitem__(self, index: int) -> Outline: ...
    @overload
    def __getitem__(self, index: slice) -> list[Outline]: ...
    def __getitem__(self, index: int | slice) -> Outline | list[Outline]:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        if not -len(self) <= (index := operator.index(index)) < len(self):
            raise IndexError(f"there is no outline {index} of {len(self)}")
        return Outline(self.table, self._polygons, index % len(self))

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        names, geometries = self.table.dtype.names or (), _geometries(self._polygons, 0, len(self))
        features = [
            {"type": "Feature", "geometry": shape, "properties": dict(zip(names, row, strict=True))}
            for shape, row in zip(geometries, self.table.tolist(), strict=True)
        ]
        return {"type": "FeatureCollection", "features": features}

    def to_shapely(self) -> Samples:
        """An array of Shapely's polygons and multipolygons, made straight from the arrays."""
        import numpy as np

        shapely = require("shapely", "geo", "Making Shapely's geometries")
        if not len(self):
            return np.empty(0, object)
        _, points, (rings, shells, features) = self._polygons
        parts = shapely.from_ragged_array(shapely.GeometryType.POLYGON, points, (rings, shells))
        counts = np.diff(features)
        found: Samples = parts[features[:-1]]
        owners = np.repeat(np.arange(len(self)), counts)
        if (several := counts[owners] > 1).any():
            shapely.multipolygons(parts[several], indices=owners[several], out=found)
        return found

    def __repr__(self) -> str:
        return f"<skerry.Outlines, {plural(len(self), 'feature')}>"


def _geometries(polygons: Geometries, start: int, stop: int) -> Iterator[dict[str, Any]]:
    """The GeoJSON of some consecutive features. Points are tuples, which the collector skips."""
    _, points, (rings, shells, features) = polygons
    own = features[start : stop + 1].tolist()
    parts = shells[own[0] : own[-1] + 1].tolist()
    ends = rings[parts[0] : parts[-1] + 1].tolist()
    corners = list(zip(*points[ends[0] : ends[-1]].T.tolist(), strict=True))
    for first, last in pairwise(own):
        found = [
            [
                corners[a - ends[0] : b - ends[0]]
                for a, b in pairwise(ends[shell - parts[0] : following - parts[0] + 1])
            ]
            for shell, following in pairwise(parts[first - own[0] : last - own[0] + 1])
        ]
        if len(found) == 1:
            yield {"type": "Polygon", "coordinates": found[0]}
        else:
            yield {"type": "MultiPolygon", "coordinates": found}
