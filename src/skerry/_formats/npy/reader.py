"""NumPy's `.npy`, by memory map, and `.npz`, decoded whole. Neither is ever unpickled."""

from __future__ import annotations

import math
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np

from skerry._errors import FormatError
from skerry._formats.arrays.numpy import whole_raster
from skerry._formats.decoding import corrupt, decoding
from skerry._formats.flat import FlatArray
from skerry._model.pick import (
    pick_dataset,
    pick_view,
    refuse,
    require_decodable,
    require_numbers,
)
from skerry._model.raster import Raster, Selection
from skerry._storage.base import Source

if TYPE_CHECKING:
    from zipfile import ZipFile


class _Header(NamedTuple):
    shape: tuple[int, ...]
    fortran: bool
    dtype: np.dtype[Any]
    offset: int

    @classmethod
    def read(cls, stream: IO[bytes]) -> _Header:
        npy = np.lib.format
        first = npy.read_magic(stream) == (1, 0)
        fields = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
        if any(type(side) is not int or side < 0 for side in fields[0]):
            raise ValueError(f"its shape is {fields[0]}")
        return cls(*fields, stream.tell())

    @property
    def end(self) -> int:
        return self.offset + math.prod(self.shape) * self.dtype.itemsize

    def check(self, name: str) -> None:
        if self.dtype.hasobject:
            raise FormatError(
                f"{name} holds pickled Python objects, which Skerry never loads; "
                "save an array of numbers"
            )
        require_numbers(name, self.dtype)


def read_npy(source: Source, selection: Selection) -> Raster:
    refuse(source.name, selection, "dataset")
    with decoding(source.name, ".npy file"):
        header = _Header.read(source.stream())
    header.check(source.name)
    array = FlatArray.dense(header.offset, header.shape, header.dtype, fortran=header.fortran)
    raster = array.raster(source, pick_view(source.name, header.shape, selection), selection)
    if source.size > header.end:
        raster.other_content = (*raster.other_content, "what follows its first array")
    return raster


def read_npz(name: str, archive: ZipFile, selection: Selection) -> Raster:
    with decoding(name, ".npz file"):
        headers = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as stream:
                    headers[member.removesuffix(".npy")] = _Header.read(stream)
        if {"format", "shape", "data"} <= headers.keys() and not headers["format"].shape:
            raise FormatError(
                f"{name} is a sparse matrix; pass scipy.sparse.load_npz(path) instead"
            )
        if (dataset := selection.dataset) not in headers:
            images = [key for key, header in headers.items() if len(header.shape) >= 2]
            dataset = pick_dataset(name, images or list(headers), dataset)
        assert dataset is not None
        header = headers[dataset]
        header.check(name)
        view = pick_view(name, header.shape, selection)
        if header.end != (size := archive.getinfo(f"{dataset}.npy").file_size):
            raise corrupt(name, ".npz file", f"{dataset} has {size:,} bytes, not {header.end:,}")
        require_decodable(name, header.shape, selection)
        with archive.open(f"{dataset}.npy") as stream:
            array = np.lib.format.read_array(stream, allow_pickle=False)
    return whole_raster(array[view.key()])
