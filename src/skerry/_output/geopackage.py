"""Writing features to a GeoPackage through pyogrio, a batch at a time."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from skerry._errors import ArgumentError, require, translating
from skerry._geometry.features import Geometries
from skerry._output.table_text import ColumnsByName
from skerry._types import Samples

_PURPOSE = "Writing a GeoPackage"
_VERSION = "1.3"  # GDAL before 3.7 warns of a later one.


def require_libraries() -> tuple[Any, Any]:
    return require("pyogrio.raw", "geo", _PURPOSE), require("shapely", "geo", _PURPOSE)


def write_geopackage(
    path: Path,
    batches: Iterable[tuple[ColumnsByName, Geometries | None]],
    *,
    layer: str,
    system: str | None,
    multi: bool,
) -> None:
    """Write one layer, from at least one batch. Unless `multi`, no feature has several parts."""
    pyogrio, shapely = require_libraries()
    for number, (columns, shapes) in enumerate(batches):
        with (
            translating(lambda error: OSError(str(error).partition("\n")[0][-200:])),
            warnings.catch_warnings(),
        ):
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.write(
                str(path),
                None if shapes is None else _well_known_binary(shapes, multi, shapely),
                [_storable(column) for column in columns.values()],
                list(columns),
                layer=layer,
                driver="GPKG",
                geometry_type=shapes and "Multi" * multi + shapes.kind,
                crs=system if shapes else None,
                append=number > 0,
                dataset_options=None if number else {"VERSION": _VERSION},
            )


def _well_known_binary(shapes: Geometries, multi: bool, shapely: Any) -> Samples:
    found = np.full(shapes.features, None, object)
    if (present := np.diff(shapes.offsets[-1]) > 0).any():
        kind = shapely.GeometryType[("Multi" * multi + shapes.kind).upper()]
        offsets = shapes.offsets[:-1] + (np.unique(shapes.offsets[-1]),) * multi
        points = np.ascontiguousarray(shapes.points, np.float64)
        found[present] = shapely.to_wkb(shapely.from_ragged_array(kind, points, offsets or None))
    return found


def _storable(column: Samples) -> Samples:
    if column.dtype.kind == "u" and column.max(initial=0) >= 2**63:
        raise ArgumentError(f"a GeoPackage has no number as large as {column.max()}; write .csv")
    if column.dtype.kind in "OU":
        texts = [text.encode(errors="backslashreplace").decode() for text in column.tolist()]
        return np.array(texts, object)
    return np.ascontiguousarray(column, np.int64 if column.dtype.kind == "u" else None)
