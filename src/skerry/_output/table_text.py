"""Tables as the text of CSV, JSON and GeoJSON, made a batch of rows at a time."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, pairwise
from typing import Any, TypeAlias

import numpy as np

from skerry._documents import dumps
from skerry._geometry.features import Geometries
from skerry._types import Samples

ColumnsByName: TypeAlias = Mapping[str, Samples]

_FORMULA_STARTS = tuple("=+-@＝＋－＠")  # noqa: RUF001


def as_csv(batches: Iterable[ColumnsByName]) -> Iterator[str]:
    """The lines of a table, from at least one batch. A number that is not finite is left blank."""
    first = next(batches := iter(batches))
    line = ",".join(["%s"] * len(first)) + "\n"
    yield line % tuple(first)
    for batch in chain([first], batches):
        lists = (
            list(map(_cell, column.tolist())) if _is_text(column) else _listed(column, "")
            for column in batch.values()
        )
        yield "".join([line % row for row in zip(*lists, strict=True)])


def _cell(text: str) -> str:
    """Text that a spreadsheet will not run: a formula gets an apostrophe, as if it were typed."""
    if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r", "\n")):
        text = "'" + text
    needs_quotes = any(mark in text for mark in ',;"\t\r\n')
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def as_json(
    fields: Mapping[str, Any], name: str, batches: Iterable[ColumnsByName]
) -> Iterator[str]:
    """One object, in pieces: the fields, and then the rows as a list called `name`."""
    start = dumps({**{key: item for key, item in fields.items() if key != name}, name: []})
    texts = (json.dumps(records(batch), check_circular=False)[1:-1] for batch in batches)
    return _with_list(start, texts)


def as_geojson(batches: Iterable[tuple[ColumnsByName, Iterable[str]]]) -> Iterator[str]:
    """A collection of features, from their properties and the text of each one's geometry."""
    encode = json.JSONEncoder(check_circular=False).encode
    features = (
        f'{{"type": "Feature", "geometry": {geometry}, "properties": {encode(record)}}}'
        for columns, geometries in batches
        for record, geometry in zip(records(columns), geometries, strict=True)
    )
    return _with_list(json.dumps({"type": "FeatureCollection", "features": []}), features)


def geometry_texts(shapes: Geometries) -> Iterator[str]:
    """The GeoJSON of each feature's geometry."""
    levels = [level.tolist() for level in shapes.offsets]

    def points(start: int, stop: int) -> str:
        numbers = tuple(shapes.points[start:stop].ravel().tolist())
        return ("[%r,%r]," * (stop - start))[:-1] % numbers

    def items(level: int, start: int, stop: int) -> str:
        if level < 0:
            return points(start, stop)
        inner = pairwise(levels[level][start : stop + 1])
        return ",".join([f"[{items(level - 1, *ends)}]" for ends in inner])

    for start, stop in pairwise(levels[-1]):
        parts = items(len(levels) - 2, start, stop)
        if stop - start > 1:
            yield f'{{"type": "Multi{shapes.kind}", "coordinates": [{parts}]}}'
        else:
            yield f'{{"type": "{shapes.kind}", "coordinates": {parts}}}' if parts else "null"


def records(columns: ColumnsByName) -> list[dict[str, Any]]:
    """Rows of Python's values, with None for a number that is not finite."""
    lists = (_listed(column, None) for column in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _with_list(document: str, items: Iterable[str]) -> Iterator[str]:
    """A JSON object, with items put into the empty list that is its last member."""
    yield document.removesuffix("]}")
    for number, text in enumerate(filter(None, items)):
        yield ", " * (number > 0) + text
    yield "]}\n"


def _is_text(column: Samples) -> bool:
    return column.dtype.kind in "OU"


def _listed(column: Samples, missing: Any) -> list[Any]:
    values: list[Any] = column.tolist()
    if column.dtype.kind == "f":
        for row in np.flatnonzero(~np.isfinite(column)):
            values[row] = missing
    return values
