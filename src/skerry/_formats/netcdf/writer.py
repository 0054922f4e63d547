"""NetCDF-4 by the CF conventions, written through h5py. Chunks are deflated in any thread."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import imagecodecs
import numpy as np

from skerry._errors import require
from skerry._formats.cf import encoding
from skerry._formats.cf.attributes import Attributes, plain
from skerry._formats.cf.chunking import ChunkEncoder, fill_of, tile_of
from skerry._formats.cf.grids import Axis
from skerry._formats.hdf5.locking import hdf5_lock
from skerry._formats.hdf5.writing import WrittenFile
from skerry._geometry import windowing
from skerry._model.writer import FileWriter, Layout
from skerry._types import Samples, Window

require("h5py", "hdf5", "Writing NetCDF")  # Refuse before the work, if it is not installed.

_LEVEL = 2
_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable.{:10}"
_TYPES = {"b1": "u1", "f2": "f4", "f12": "f8", "f16": "f8"}
"""In place of those that NetCDF lacks."""


class NetcdfWriter(FileWriter):
    name = "NetCDF"
    axes = 2, 3
    sides = range(1, 2**63)

    def __init__(self, layout: Layout, path: Path) -> None:
        super().__init__(layout, path)
        self.tile = tile_of(layout.shape)
        self._encoded = encoding.encode(layout, degrees=("lat", "lon"))
        self._fill = self.blank = fill_of(layout, self._encoded.attributes.get("_FillValue"))
        self._chunks = ChunkEncoder(self.tile, self._fill, _deflate)
        self._output = WrittenFile(path, create=True, track_order=True, libver=("earliest", "v108"))
        self._file = self._output.file
        try:
            self._dataset = self._lay_out()
        except BaseException:
            self._output.abandon()
            raise

    @classmethod
    def held(cls, layout: Layout) -> Layout:
        code = layout.dtype.str[1:]
        return encoding.held(layout, np.dtype(_TYPES.get(code, code)))

    def _lay_out(self) -> Any:
        encoded, file, layout = self._encoded, self._file, self.layout
        _set(file, encoded.file_attributes)
        scales = [self._scale(*pair) for pair in zip(encoded.axes, layout.shape, strict=True)]
        if encoded.mapping:
            _set(file.create_dataset(encoded.mapping_name, data=np.int32(0)), encoded.mapping)
        for name, value, attributes in encoded.scalars:
            _set(file.create_dataset(name, data=value), attributes)
        is_filled = "_FillValue" in encoded.attributes or any(self._fill.tobytes())
        dataset = file.create_dataset(
            encoded.name,
            layout.shape,
            layout.dtype,
            chunks=self.tile,
            compression=_LEVEL,
            fillvalue=self._fill.flat[0] if is_filled else None,
            track_order=True,
        )
        _set(dataset, encoded.attributes)
        for axis, scale in zip(dataset.dims, scales, strict=True):
            axis.attach_scale(scale)
        return dataset

    def _scale(self, axis: Axis, side: int) -> Any:
        if axis.values is None:
            scale = self._file.create_dataset(axis.name, (side,), "f4")
            scale.make_scale(_NO_VARIABLE.format(side))
        else:
            values = axis.values.astype(axis.values.dtype.newbyteorder("="))
            scale = self._file.create_dataset(axis.name, data=values, track_order=True)
            scale.make_scale(axis.name)
            _set(scale, axis.attributes)
        return scale

    def encode(self, window: Window, samples: Samples) -> None:
        if (data := self._chunks.encode(samples)) is not None:
            with hdf5_lock():
                self._dataset.id.write_direct_chunk(windowing.starts(window), data)
            self._output.check()

    def write(self, encoded: Iterator[Any]) -> None:
        try:
            super().write(encoded)
            self._output.close()
        except BaseException:
            self._output.abandon()
            raise


def _deflate(chunk: Samples) -> bytes:
    encode = (
        imagecodecs.zlibng_encode if imagecodecs.ZLIBNG.available else imagecodecs.deflate_encode
    )
    return bytes(encode(cast(bytes, chunk), level=_LEVEL))


def _set(node: Any, attributes: Attributes) -> None:
    """NetCDF has text and rows of numbers. Anything else becomes the text of its JSON."""
    for key, value in attributes.items():
        if not isinstance(value, np.ndarray | np.generic) or value.dtype.kind not in "iuf":
            value = plain(value)
        items = value if isinstance(value, list) else [value]
        if isinstance(value, np.ndarray | np.generic) or {*map(type, items)} in (
            {int},
            {float},
            {int, float},
        ):
            numbers = np.ravel(value)
            if numbers.dtype.kind in "iuf":
                node.attrs[key] = numbers.astype(
                    "f4" if numbers.dtype == "f2" else numbers.dtype.str[1:]
                )
                continue
        text = value if isinstance(value, str) else json.dumps(plain(value))
        node.attrs[key] = np.bytes_(text.encode(errors="replace"))
