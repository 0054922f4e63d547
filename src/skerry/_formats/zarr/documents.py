"""The documents and the chunks of Zarr arrays and groups, as either version has them."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias, cast

import imagecodecs
import numpy as np

from skerry._conventions.cf.attributes import Attributes, plain
from skerry._conventions.cf.variables import Variable
from skerry._formats.zarr.attributes import encoded_fill
from skerry._types import Samples, Shape

Documents: TypeAlias = dict[str, Any]
"""JSON documents, by their keys."""
_LEVEL = 1


def array_documents(array: Variable, chunks: Shape, fill: Any, version: int) -> Documents:
    """In version 2 the fill value is the array's nodata, and is null if that is not `fill`."""
    dtype, attributes = array.dtype.newbyteorder("<"), dict(array.attributes)
    if version == 2:
        nodata = attributes.get("_FillValue")
        is_nodata = nodata is not None and np.array(nodata, dtype).tobytes() == fill.tobytes()
        if is_nodata or nodata != nodata:
            del attributes["_FillValue"]
        described = {
            "zarr_format": 2,
            "shape": array.shape,
            "chunks": chunks,
            "dtype": dtype.str,
            "compressor": {"id": "zstd", "level": _LEVEL},
            "fill_value": fill.item() if is_nodata or any(fill.tobytes()) else None,
            "filters": None,
            "order": "C",
            "dimension_separator": "/",
        }
        return {
            ".zarray": described,
            ".zattrs": attributes | {"_ARRAY_DIMENSIONS": array.dimensions},
        }
    if "_FillValue" in attributes:
        attributes["_FillValue"] = encoded_fill(dtype.type(attributes["_FillValue"]))
    serializer = {"configuration": {"endian": "little"}} if dtype.itemsize > 1 else {}
    described = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": array.shape,
        "data_type": dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunks}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": fill.item(),
        "codecs": [
            {"name": "bytes", **serializer},
            {"name": "zstd", "configuration": {"level": _LEVEL, "checksum": False}},
        ],
        "dimension_names": array.dimensions,
        "attributes": attributes,
    }
    return {"zarr.json": described}


def group_documents(attributes: Attributes, members: Documents, version: int) -> Documents:
    """Those of a group, with the documents of its members consolidated in them."""
    if version == 2:
        own = {".zgroup": {"zarr_format": 2}, ".zattrs": attributes}
        return own | {".zmetadata": {"zarr_consolidated_format": 1, "metadata": own | members}}
    listed = {key.removesuffix("/zarr.json"): document for key, document in members.items()}
    described = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    consolidated = {"kind": "inline", "must_understand": False, "metadata": listed}
    return {"zarr.json": described | {"consolidated_metadata": consolidated}}


def under(name: str, documents: Documents) -> Documents:
    return {f"{name}/{key}": document for key, document in documents.items()}


def write_whole(store: Path, array: Variable, version: int) -> Documents:
    """Write a small array as a member of a group, in one chunk, and give its documents."""
    values = np.asarray(array.numbers(), array.dtype.newbyteorder("<"))
    own = {key: value for key, value in array.attributes.items() if key != "_FillValue"}
    chunks, zero = tuple(max(1, side) for side in values.shape), np.zeros((), values.dtype)
    found = array_documents(array._replace(attributes=own), chunks, zero, version)
    if values.size:
        steps = ["c"] * (version == 3) + ["0"] * values.ndim or ["0"]
        write_object(store, "/".join([array.name, *steps]), compressed(values))
    write_documents(store, documents := under(array.name, found))
    return documents


def write_documents(store: Path, documents: Documents) -> None:
    for key, document in documents.items():
        write_object(store, key, json.dumps(_as_json(document), indent=2).encode())


def _as_json(value: Any) -> Any:
    """JSON has no NaN, infinities or complex numbers, so they are spelt as Zarr spells a fill."""
    if isinstance(value, Mapping):
        return {str(key): _as_json(item) for key, item in value.items()}
    if isinstance(value, complex | np.complexfloating):
        return _as_json([float(value.real), float(value.imag)])
    if isinstance(value, list | tuple) or isinstance(value := plain(value), list):
        return [_as_json(item) for item in value]
    return json.dumps(value) if isinstance(value, float) and not math.isfinite(value) else value


def write_object(store: Path, key: str, data: bytes) -> None:
    try:
        (store / key).write_bytes(data)
    except FileNotFoundError:
        for parent in reversed(Path(key).parents[:-1]):  # Never the store, if that is gone.
            (store / parent).mkdir(exist_ok=True)
        (store / key).write_bytes(data)


def compressed(chunk: Samples) -> bytes:
    data = np.ascontiguousarray(chunk).reshape(-1).view(np.uint8)
    return bytes(imagecodecs.zstd_encode(cast(bytes, data), level=_LEVEL))
