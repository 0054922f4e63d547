"""A table of components as CSV, JSON or GeoJSON, written a batch of rows at a time."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from skerry._documents import dumps
from skerry._errors import ArgumentError
from skerry._geometry.globe import Globe
from skerry._geometry.polygons import DIGITS
from skerry._masks.source import PixelSource
from skerry._output.protection import spare_input
from skerry._storage.atomic import atomic, require_writable
from skerry._types import Samples

_SUFFIXES = (".csv", ".json", ".geojson")
_BOX = ("row_start", "col_start", "row_stop", "col_stop")
_BATCH = 2**13


class Export:
    """A file that is yet to be written. Making one raises if it could not be."""

    def __init__(self, mask: PixelSource, path: str | os.PathLike[str], overwrite: bool) -> None:
        self._mask, self._path, self._overwrite = mask, path, overwrite
        self._suffix = Path(path).suffix.lower()
        if self._suffix not in _SUFFIXES:
            raise ArgumentError(
                f"the name {path} does not say which kind of table to write; end it with one of "
                + ", ".join(_SUFFIXES)
            )
        spare_input(mask, path)
        require_writable(path, overwrite)
        self._globe = Globe(mask.placements.map) if self._suffix == ".geojson" else None

    def write(self, table: Samples, fields: Mapping[str, Any]) -> None:
        """Write every field of a structured array. A JSON object starts with `fields`."""
        if self._globe is not None:
            texts = _as_geojson(self._globe, table)
        elif self._suffix == ".json":
            texts = as_json(self._mask, table, fields)
        else:
            texts = _as_csv(self._mask, table)
        with (
            atomic(self._path, self._overwrite) as temporary,
            temporary.open("x", encoding="utf-8", newline="") as file,
        ):
            file.writelines(texts)


def as_json(mask: PixelSource, table: Samples, fields: Mapping[str, Any]) -> Iterator[str]:
    """The text of one object, in pieces: the fields, and then the table as `components`."""
    batches = (_records(_columns(batch) | _on_map(mask, batch)) for batch in _batches(table))
    return _with_list(dumps({**fields, "components": []}), batches)


def _as_csv(mask: PixelSource, table: Samples) -> Iterator[str]:
    names = (*_columns(table[:0]), *_on_map(mask, table[:0]))
    line = ",".join(["%s"] * len(names)) + "\n"
    yield line % names
    for batch in _batches(table):
        rows = _rows(_columns(batch) | _on_map(mask, batch), missing="")
        yield "".join([line % row for row in rows])


def _as_geojson(globe: Globe, table: Samples) -> Iterator[str]:
    def features(batch: Samples) -> list[Any]:
        longitude, latitude = globe.points(batch["row"] + 0.5, batch["col"] + 0.5).round(DIGITS)
        records = _records(_columns(batch) | {"longitude": longitude, "latitude": latitude})
        boxes = globe.boxes(np.column_stack([batch[name] for name in _BOX]))
        return [
            {"type": "Feature", "geometry": box, "properties": record}
            for box, record in zip(boxes, records, strict=True)
        ]

    collection = json.dumps({"type": "FeatureCollection", "features": []})
    return _with_list(collection, map(features, _batches(table)))


def _with_list(document: str, batches: Iterable[list[Any]]) -> Iterator[str]:
    """A JSON object, with items put into the empty list that is its last member."""
    yield document.removesuffix("]}")
    for number, batch in enumerate(batches):
        yield ", " * (number > 0) + json.dumps(batch, check_circular=False)[1:-1]
    yield "]}\n"


def _columns(table: Samples) -> dict[str, Samples]:
    return {name: table[name] for name in table.dtype.names or ()}


def _on_map(mask: PixelSource, table: Samples) -> dict[str, Samples]:
    """The centre of each first pixel, if the mask is on a map."""
    if (georef := mask.placements.map) is None:
        return {}
    return dict(zip("xy", georef.locate(table["row"] + 0.5, table["col"] + 0.5), strict=True))


def _records(columns: Mapping[str, Samples]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in _rows(columns, missing=None)]


def _rows(columns: Mapping[str, Samples], missing: Any) -> Iterator[tuple[Any, ...]]:
    """Rows of Python's numbers, with `missing` for those that are not finite."""
    lists = [column.tolist() for column in columns.values()]
    for values, column in zip(lists, columns.values(), strict=True):
        for row in np.flatnonzero(~np.isfinite(column)):
            values[row] = missing
    return zip(*lists, strict=True)


def _batches(table: Samples) -> Iterator[Samples]:
    return (table[start : start + _BATCH] for start in range(0, len(table), _BATCH))
