"""HDF5 and NetCDF-4 by the CF conventions, through h5py. Chunks are deflated in any thread."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar, cast

import imagecodecs
import numpy as np

from skerry._conventions.cf import encoding
from skerry._conventions.cf.attributes import Attributes, plain
from skerry._conventions.cf.chunking import ChunkEncoder, fill_of, tile_of
from skerry._conventions.cf.extras import BOUNDS, FILE_ATTRIBUTES
from skerry._errors import require
from skerry._formats.hdf5.locking import hdf5_lock
from skerry._formats.hdf5.writing import WrittenFile
from skerry._geometry import windowing
from skerry._geometry.units import METRES
from skerry._model.header import Header
from skerry._model.writer import FileWriter
from skerry._types import Samples, Window

require("h5py", "hdf5", "Writing HDF5 or NetCDF")  # Refuse before the work, if it is missing.

_LEVEL = 2
_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable.{:10}"


class Hdf5Writer(FileWriter):
    """One dataset with labelled axes, and a dimension scale for each that has coordinates."""

    name = "HDF5"
    axes = 2, 3
    sides = range(1, 2**63)
    _types: ClassVar[dict[str, str]] = {"f12": "f8", "f16": "f8"}
    """In place of those that the format's readers lack."""

    def __init__(self, header: Header, path: Path) -> None:
        super().__init__(header, path)
        self.tile = tile_of(header.shape)
        cf = encoding.encode(header, degrees=("lat", "lon"))
        self._fill = self.blank = fill_of(header, cf.image.attributes.get("_FillValue"))
        self._chunks = ChunkEncoder(self.tile, self._fill, _deflate)
        self._output = WrittenFile(path, create=True, track_order=True, libver=("earliest", "v108"))
        self._file = self._output.file
        try:
            self._dataset = self._lay_out(cf)
        except BaseException:
            self._output.abandon()
            raise

    @classmethod
    def holds(cls, header: Header) -> Header:
        code = header.dtype.str[1:]
        return encoding.holds(header, np.dtype(cls._types.get(code, code)), BOUNDS, FILE_ATTRIBUTES)

    def _lay_out(self, cf: encoding.CfDataset) -> Any:
        image, file, made = cf.image, self._file, {}
        _set(file, cf.attributes)
        for each in cf.companions:
            values = np.asarray(each.numbers(), each.dtype.str[1:])
            made[each.name] = file.create_dataset(each.name, data=values, track_order=True)
            if each.dimensions == (each.name,):
                made[each.name].make_scale(each.name)
            _set(made[each.name], each.attributes)
        is_filled = "_FillValue" in image.attributes or any(self._fill.tobytes())
        made[image.name] = file.create_dataset(
            image.name,
            image.shape,
            image.dtype,
            chunks=self.tile,
            compression=_LEVEL,
            fillvalue=self._fill.flat[0] if is_filled else None,
            track_order=True,
        )
        _set(made[image.name], {**image.attributes, **self._more_attributes()})
        for each in image, *(each for each in cf.companions if each.dimensions != (each.name,)):
            for axis, name, side in zip(
                made[each.name].dims, each.dimensions, each.shape, strict=True
            ):
                self._name_axis(axis, name, side)
        return made[image.name]

    def _name_axis(self, axis: Any, name: str, side: int) -> None:
        axis.label = name
        if name in self._file:
            axis.attach_scale(self._file[name])

    def _more_attributes(self) -> Attributes:
        """The spacing as Fiji and ilastik read it."""
        space = self.header.placements.space
        if space is None or space.unit not in METRES:
            return {}
        return {"element_size_um": np.multiply(space.steps, METRES[space.unit] / METRES["um"])}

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


class NetcdfWriter(Hdf5Writer):
    """NetCDF-4 is HDF5 with fewer types, in which every axis has a dimension scale."""

    name = "NetCDF"
    _types: ClassVar[dict[str, str]] = Hdf5Writer._types | {"b1": "u1", "f2": "f4"}

    def _name_axis(self, axis: Any, name: str, side: int) -> None:
        if name not in self._file:
            self._file.create_dataset(name, (side,), "f4").make_scale(_NO_VARIABLE.format(side))
        axis.attach_scale(self._file[name])

    def _more_attributes(self) -> Attributes:
        return {}


def _deflate(chunk: Samples) -> bytes:
    encode = (
        imagecodecs.zlibng_encode if imagecodecs.ZLIBNG.available else imagecodecs.deflate_encode
    )
    return bytes(encode(cast(bytes, chunk), level=_LEVEL))


def _set(node: Any, attributes: Attributes) -> None:
    """NetCDF has text and rows of numbers. Anything else becomes the text of its JSON."""
    for key, value in attributes.items():
        is_numpy = isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "iufc"
        value = value if is_numpy else plain(value)
        kinds = set(map(type, value if isinstance(value, list) else [value]))
        numbers = np.ravel(value) if is_numpy or (kinds and kinds <= {int, float}) else None
        if numbers is not None and numbers.dtype.kind in "iufc":
            stored = numbers.astype("f4" if numbers.dtype == "f2" else numbers.dtype.str[1:])
        else:
            text = value if isinstance(value, str) else json.dumps(value)
            stored = np.array(text.encode(errors="replace"))
        node.attrs[key.replace("\0", "").encode(errors="replace") or b"_"] = stored
