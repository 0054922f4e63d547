"""One array of Zarr version 3, in Zstandard chunks.

GDAL, xarray and OME-Zarr's viewers look for coordinates in a group, and many know only version 2.
So the folder of an image that has coordinates is also a group of version 2. Its array `c` is the
image itself: the chunks of the version 3 array lie at `c/0/0`, where that array has them too.
"""

from __future__ import annotations

import json
import math
import operator
from pathlib import Path
from typing import Any, cast

import imagecodecs
import numpy as np

from skerry._formats.cf import encoding
from skerry._formats.cf.attributes import Attributes, plain
from skerry._formats.cf.chunking import ChunkEncoder, fill_of, tile_of
from skerry._formats.cf.keys import FILE_ATTRIBUTES
from skerry._formats.zarr.conventions import encoded_fill, ome_pyramid
from skerry._model.writer import FileWriter, Layout
from skerry._types import Samples, Shape, Window

_LEVEL = 1
_IMAGE = "c"
_TYPES = {"f12": "f8", "f16": "f8", "c24": "c16", "c32": "c16"}
"""In place of those that Zarr lacks."""


class ZarrWriter(FileWriter):
    name = "Zarr"
    is_folder = True
    axes = 2, 3

    def __init__(self, layout: Layout, path: Path) -> None:
        super().__init__(layout, path)
        self.tile = tile_of(layout.shape)
        encoded = encoding.encode(layout, degrees=("y", "x"), reserved=_IMAGE)
        attributes = dict(encoded.attributes)
        companions = [axis.name for axis in encoded.axes if axis.values is not None]
        companions += [scalar.name for scalar in encoded.scalars]
        companions += [encoded.mapping_name] if encoded.mapping else []
        if companions:
            attributes["coordinates"] = " ".join(companions)
        is_plain = not companions and layout.fill is not None
        self.blank = layout.fill if is_plain else fill_of(layout, attributes.get("_FillValue"))
        assert self.blank is not None
        self._fill = self.blank.astype(layout.dtype.newbyteorder("<"))
        self._chunks = ChunkEncoder(self.tile, self._fill, _compress)
        path.mkdir(exist_ok=True)
        self._put("zarr.json", self._array([axis.name for axis in encoded.axes], attributes))
        if companions:
            self._add_group(encoded, attributes)

    @classmethod
    def held(cls, layout: Layout) -> Layout:
        code = layout.dtype.str[1:]
        held = encoding.held(layout, np.dtype(_TYPES.get(code, code)))
        native = {k: v for k, v in held.metadata.native.items() if k != FILE_ATTRIBUTES}
        return held._replace(metadata=held.metadata._replace(native=native))

    def encode(self, window: Window, samples: Samples) -> None:
        if (data := self._chunks.encode(samples)) is not None:
            self._store(
                "/".join([_IMAGE, *map(str, map(operator.floordiv, window, self.tile))]), data
            )

    def _store(self, key: str, data: bytes) -> None:
        try:
            (self.path / key).write_bytes(data)
        except FileNotFoundError:
            for parent in reversed(Path(key).parents[:-1]):  # Never the store, if that is gone.
                (self.path / parent).mkdir(exist_ok=True)
            (self.path / key).write_bytes(data)

    def _put(self, key: str, document: Any) -> None:
        self._store(key, json.dumps(plain(document), indent=2).encode())

    def _array(self, names: list[str], attributes: Attributes) -> dict[str, Any]:
        dtype = self.layout.dtype
        if dtype.kind == "f" and "_FillValue" in attributes:
            attributes = {**attributes, "_FillValue": encoded_fill(attributes["_FillValue"])}
        serializer = {"configuration": {"endian": "little"}} if dtype.itemsize > 1 else {}
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": self.layout.shape,
            "data_type": dtype.name,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": self.tile}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": _spelt(self._fill.item()),
            "codecs": [
                {"name": "bytes", **serializer},
                {"name": "zstd", "configuration": {"level": _LEVEL, "checksum": False}},
            ],
            "dimension_names": names,
            "attributes": dict(attributes),
        }

    def _add_group(self, encoded: encoding.Encoded, attributes: dict[str, Any]) -> None:
        documents: dict[str, Any] = {}
        lines = [(axis.name, axis.values, axis.attributes) for axis in encoded.axes]
        lines += encoded.scalars
        if encoded.mapping:
            lines.append((encoded.mapping_name, np.zeros((), "i4"), encoded.mapping))
        for name, values, own in lines:
            if values is not None:
                chunks = tuple(max(1, side) for side in values.shape)
                own = {key: value for key, value in own.items() if key != "_FillValue"}
                documents[f"{name}/.zarray"] = _old_array(values.shape, chunks, values.dtype, None)
                documents[f"{name}/.zattrs"] = {**own, "_ARRAY_DIMENSIONS": [name] * values.ndim}
                if values.size:
                    self._store(f"{name}/0", _compress(np.ascontiguousarray(values)))
        documents |= self._as_group(encoded, attributes)
        for key, document in documents.items():
            self._put(key, document)
        if ".zgroup" in documents:
            self._put(".zmetadata", {"zarr_consolidated_format": 1, "metadata": documents})

    def _as_group(self, encoded: encoding.Encoded, attributes: dict[str, Any]) -> dict[str, Any]:
        """Readers of version 2 take the fill value for nodata, so it must be that, or 0."""
        own, layout, fill = dict(attributes), self.layout, None
        names = [axis.name for axis in encoded.axes]
        if (
            "_FillValue" in own
            and np.array(own["_FillValue"], self._fill.dtype).tobytes() == self._fill.tobytes()
        ):
            fill = _spelt(own.pop("_FillValue").item())
        elif any(self._fill.tobytes()):
            return {}
        if wkt := encoded.mapping.get("crs_wkt") or encoded.mapping.get("spatial_ref"):
            own["_CRS"] = {"wkt": wkt}
        of_file = {"Conventions": encoding.CONVENTIONS}
        return {
            ".zgroup": {"zarr_format": 2},
            ".zattrs": of_file | ome_pyramid(_IMAGE, names, layout.metadata),
            f"{_IMAGE}/.zarray": _old_array(layout.shape, self.tile, self._fill.dtype, fill),
            f"{_IMAGE}/.zattrs": {**own, "_ARRAY_DIMENSIONS": names},
        }


def _old_array(shape: Shape, chunks: Shape, dtype: np.dtype[Any], fill: Any) -> dict[str, Any]:
    return {
        "zarr_format": 2,
        "shape": shape,
        "chunks": chunks,
        "dtype": dtype.str,
        "compressor": {"id": "zstd", "level": _LEVEL},
        "fill_value": fill,
        "filters": None,
        "order": "C",
        "dimension_separator": "/",
    }


def _spelt(value: Any) -> Any:
    """A fill value as Zarr's JSON has it."""
    if isinstance(value, complex):
        return [_spelt(value.real), _spelt(value.imag)]
    return value if math.isfinite(value) else json.dumps(value)


def _compress(chunk: Samples) -> bytes:
    return bytes(
        imagecodecs.zstd_encode(cast(bytes, chunk.reshape(-1).view(np.uint8)), level=_LEVEL)
    )
