"""The one writer of tables and features: CSV, JSON, GeoJSON and GeoPackage."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skerry._errors import ArgumentError, ArgumentTypeError
from skerry._geometry import crs, features
from skerry._geometry.degrees import in_degrees
from skerry._geometry.features import Geometries
from skerry._geometry.globe import Globe
from skerry._geometry.placement import Placements
from skerry._geometry.polygons import DIGITS
from skerry._masks.source import PixelSource
from skerry._output import geopackage, positions, table_text
from skerry._output.protection import spare_input
from skerry._output.table_text import ColumnsByName
from skerry._storage.atomic import atomic, require_writable
from skerry._types import Ints, Samples

SUFFIXES = (".csv", ".json", ".geojson", ".gpkg")
_BATCH = 2**13  # Rows of text.
_PACKAGE_BATCH = 2**16  # Rows of a GeoPackage, which is opened again for each batch.
_MOST_POINTS = 2**19


class _Batch(NamedTuple):
    table: Samples
    geometry: Geometries | Ints | None
    """In pixels. An array has a box for each row."""


class Export:
    """A file that is yet to be written. Making one raises if it could not be.

    `name` is what the rows are: the key of their list in JSON, and a GeoPackage's layer. `wrap`
    has the mask's periodic axes, across whose seams a line takes the shorter way.
    """

    def __init__(
        self,
        mask: PixelSource,
        path: str | os.PathLike[str],
        overwrite: bool,
        *,
        name: str = "components",
        wrap: str = "",
        suffixes: Sequence[str] = SUFFIXES,
    ) -> None:
        self._mask, self._path, self._overwrite = mask, path, overwrite
        self._name, self._wrap = name, wrap
        self.suffix = suffix_of(path, suffixes)
        spare_input(mask, path)
        require_writable(path, overwrite)
        if self.suffix == ".gpkg":
            geopackage.require_libraries()
        self._georef = mask.placements.map
        self._globe = Globe(self._georef) if self._georef and self.suffix == ".geojson" else None

    @property
    def has_geometry(self) -> bool:
        return self.suffix in (".geojson", ".gpkg")

    def write(
        self, table: Samples, fields: Mapping[str, Any], geometry: Geometries | Ints | None = None
    ) -> None:
        """Write every field of a structured array. A JSON object starts with `fields`.

        The geometry is in pixels. By default it follows from the fields: a box from `row_start`
        and so on, a line from `row_a` to `row_b`, or a point at `row` and `col`. An array gives
        each row's box as a window, which may run on across a seam.
        """
        if geometry is None and self.has_geometry:
            boxed = positions.has_boxes(table)
            geometry = positions.boxes_of(table) if boxed else positions.marks_of(table)
        if isinstance(geometry, np.ndarray) and geometry.shape[1] == 6:
            geometry = geometry[:, [1, 2, 4, 5]]  # A volume is seen along its planes.
        multi = bool(self._wrap)
        if isinstance(geometry, Geometries):
            multi = multi and geometry.kind != "Point"
            multi |= bool((np.diff(geometry.offsets[-1]) > 1).any())
        self._write(self._cut(_Batch(table, geometry)), fields, multi)

    def stream(
        self, batches: Iterable[tuple[Samples, Geometries]], fields: Mapping[str, Any]
    ) -> None:
        """As `write`, from one or more batches of rows. They may be empty, or of any size."""
        cut = (part for batch in _gathered(batches, self._rows) for part in self._cut(batch))
        self._write(cut, fields, multi=True)

    @property
    def _rows(self) -> int:
        return _PACKAGE_BATCH if self.suffix == ".gpkg" else _BATCH

    def _cut(self, batch: _Batch) -> Iterator[_Batch]:
        table, geometry = batch
        for start in range(0, max(len(table), 1), self._rows):
            stop = min(start + self._rows, len(table))
            if isinstance(geometry, Geometries):
                yield _Batch(table[start:stop], geometry.between(start, stop))
            else:
                yield _Batch(table[start:stop], None if geometry is None else geometry[start:stop])

    def _write(self, batches: Iterable[_Batch], fields: Mapping[str, Any], multi: bool) -> None:
        placements = self._mask.placements
        if self.suffix == ".gpkg":
            georef = self._georef
            system = georef and (georef.system or (crs.WGS84 if georef.geographic else None))
            placed = ((_columns(x.table, placements), self._on_map(x.geometry)) for x in batches)
            with atomic(self._path, self._overwrite) as temporary:
                geopackage.write_geopackage(
                    temporary, placed, layer=self._name, system=system, multi=multi
                )
            return
        columns = (_columns(batch.table, placements) for batch in batches)
        if self.suffix == ".geojson":
            texts = table_text.as_geojson(map(self._features, batches))
        elif self.suffix == ".json":
            texts = table_text.as_json(fields, self._name, columns)
        else:
            texts = table_text.as_csv(columns)
        write_text(self._path, self._overwrite, texts)

    def _in_pixels(self, geometry: Geometries | Ints) -> Geometries:
        if not isinstance(geometry, Geometries):
            return features.boxes_round(geometry, self._mask.shape)
        for axis, (letter, side) in enumerate(zip("xy", self._mask.shape[::-1], strict=False)):
            if letter in self._wrap and geometry.kind == "LineString":
                geometry = features.cut_lines(geometry, axis, 0, side)
        return geometry

    def _on_map(self, geometry: Geometries | Ints | None) -> Geometries | None:
        """In the map's own coordinates, or in pixels if there is none."""
        if geometry is None:
            return None
        shapes = self._in_pixels(geometry)
        if self._georef:
            located = self._georef.locate(shapes.points[:, 1], shapes.points[:, 0])
            shapes = shapes._replace(points=np.column_stack(located))
        return _oriented(shapes)

    def _features(self, batch: _Batch) -> tuple[ColumnsByName, Iterable[str]]:
        """The properties and geometries of GeoJSON."""
        (table, geometry), globe = batch, self._globe
        if globe is None:
            columns, shapes = _columns(table, self._mask.placements), self._on_map(geometry)
            return columns, table_text.geometry_texts(shapes) if shapes else ["null"] * len(table)
        located = positions.coordinates_of(table, self._mask.placements)
        columns = _columns(table) | {k: v for k, v in located.items() if k.startswith("centroid")}
        if (pixels := positions.pixels_of(table)) is not None:
            degrees = globe.points(pixels[:, -2] + 0.5, pixels[:, -1] + 0.5).round(DIGITS)
            columns |= {"longitude": degrees[0], "latitude": degrees[1]}
        if geometry is None or not len(table):
            return columns, ["null"] * len(table)
        if isinstance(geometry, Geometries):
            shapes = _oriented(in_degrees(self._in_pixels(geometry), globe))
            return columns, table_text.geometry_texts(shapes)
        return columns, map(json.dumps, globe.boxes_within(geometry, self._mask.shape))


def suffix_of(path: object, suffixes: Sequence[str]) -> str:
    """Which of some kinds of table a path names."""
    if not isinstance(path, str | os.PathLike):
        raise ArgumentTypeError(f"out must be a path for the table, not a {type(path).__name__}")
    if (suffix := Path(path).suffix.lower()) not in suffixes:
        raise ArgumentError(
            f"the name {path} does not say which kind of table to write; end it with one of "
            + ", ".join(suffixes)
        )
    return suffix


def write_text(path: str | os.PathLike[str], overwrite: bool, texts: Iterable[str]) -> None:
    with (
        atomic(path, overwrite) as temporary,
        temporary.open("x", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        file.writelines(texts)


def as_json(
    mask: PixelSource | None, table: Samples, fields: Mapping[str, Any], name: str = "components"
) -> Iterator[str]:
    """The text of one object, in pieces: the fields, and then the table as a list called `name`."""
    return table_text.as_json(fields, name, _text_batches(mask, table))


def as_csv(mask: PixelSource | None, table: Samples) -> Iterator[str]:
    return table_text.as_csv(_text_batches(mask, table))


def _text_batches(mask: PixelSource | None, table: Samples) -> Iterator[ColumnsByName]:
    placements = mask.placements if mask else None
    for start in range(0, max(len(table), 1), _BATCH):
        yield _columns(table[start : start + _BATCH], placements)


def _columns(table: Samples, placements: Placements | None = None) -> dict[str, Samples]:
    """A table's fields, and the coordinates that follow from them."""
    own = {name: table[name] for name in table.dtype.names or ()}
    return own | positions.coordinates_of(table, placements) if placements else own


def _oriented(shapes: Geometries) -> Geometries:
    return features.anticlockwise(shapes) if shapes.kind == "Polygon" else shapes


def _gathered(batches: Iterable[tuple[Samples, Geometries]], rows: int) -> Iterator[_Batch]:
    """Small batches joined, until they have so many rows or too many points."""
    tables: list[Samples] = []
    shapes: list[Geometries] = []
    held = points = 0
    for table, geometry in batches:
        if tables and (held + len(table) > rows or points + len(geometry.points) > _MOST_POINTS):
            yield _Batch(np.concatenate(tables), features.concatenated(shapes))
            tables, shapes, held, points = [], [], 0, 0
        tables.append(table)
        shapes.append(geometry)
        held, points = held + len(table), points + len(geometry.points)
    yield _Batch(np.concatenate(tables), features.concatenated(shapes))
