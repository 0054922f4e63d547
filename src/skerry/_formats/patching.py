"""Editing Zarr, HDF5 and NetCDF in place: the tiles that change are written into a copy.

These hold more than any writer could write again, and a copy keeps all of it.
"""

from __future__ import annotations

import math
import shutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from skerry._errors import require, translating
from skerry._formats.arrays.sliced import reinterpreted
from skerry._formats.arrays.writer import whole_chunks
from skerry._formats.locations import open_location
from skerry._formats.occupants import zarr_kind
from skerry._model.pick import View
from skerry._model.raster import Raster
from skerry._model.writer import FileWriter, Layout
from skerry._storage.base import Source
from skerry._storage.local import open_path
from skerry._types import Samples, Shape, Window

Copier: TypeAlias = Callable[[Path], AbstractContextManager[Any]]
"""Copies a store to a path, and holds the image's array there open for writing."""


def copier_for(raster: Raster, path: Path) -> Copier | None:
    """None unless the raster is just as the store at `path` has it, and can be written back."""
    if not raster.recipe or raster.recipe[0] is not open_location:
        return None
    if len(raster.files) > 1 or raster.caveat:  # A lossy codec would change other pixels too.
        return None
    if path.is_dir():
        return partial(_zarr_copy, path) if zarr_kind(path) == "array" else None
    with path.open("rb") as file:
        copy = {b"\x89HD": _hdf5_copy, b"CDF": _classic_copy}.get(file.read(3))
    return copy and partial(copy, path, raster.recipe[1][1].dataset)


class Patcher(FileWriter):
    """`array` has the image's axes, and perhaps more of length 1."""

    name = "the input"
    axes = 2, 3
    holds_missing = True

    def __init__(self, layout: Layout, path: Path, array: Any) -> None:
        super().__init__(layout, path)
        self._array, self._view = array, _view_in(array.shape, layout.shape)
        self.blank = layout.fill
        if chunks := getattr(array, "shards", None) or getattr(array, "chunks", None):
            self.tile = whole_chunks(self._view.of(chunks), layout.shape)

    @classmethod
    def held(cls, layout: Layout) -> Layout:
        return layout

    def copier(self, raster: Raster) -> Callable[[Window], None]:
        return lambda window: None

    def encode(self, window: Window, samples: Samples) -> None:
        stored = reinterpreted(np.ascontiguousarray(samples), np.dtype(self._array.dtype.str))
        with _as_os_error():
            self._array[self._view.key(window)] = stored


def _view_in(whole: Shape, shape: Shape) -> View:
    assert math.prod(whole) == math.prod(shape)
    axes = iter(range(len(whole)))
    own = tuple(next(axis for axis in axes if whole[axis] == side) for side in shape)
    return View(own, (0,) * len(whole))


def _as_os_error() -> AbstractContextManager[None]:
    """A library's failure to write is told as a full disk is."""
    return translating(lambda error: OSError(str(error)), OSError)


@contextmanager
def _zarr_copy(original: Path, copy: Path) -> Iterator[Any]:
    zarr = require("zarr", "zarr", "Editing Zarr in place")
    shutil.copytree(original, copy, copy_function=shutil.copyfile)
    version = 3 if (copy / "zarr.json").exists() else 2
    with _as_os_error():
        array = zarr.open_array(copy, mode="r+", zarr_format=version)
    yield array


@contextmanager
def _hdf5_copy(original: Path, dataset: str | None, copy: Path) -> Iterator[Any]:
    from skerry._formats.hdf5.reader import find_dataset
    from skerry._formats.hdf5.writing import WrittenFile

    shutil.copyfile(original, copy)
    output = WrittenFile(copy, create=False)
    try:
        yield find_dataset(str(original), output.file, dataset)
        with _as_os_error():
            output.close()
    except BaseException:
        output.abandon()
        output.check()  # A full disk is the cause of whatever failed after it.
        raise


@contextmanager
def _classic_copy(original: Path, dataset: str | None, copy: Path) -> Iterator[Any]:
    from skerry._formats.netcdf.header import read_header
    from skerry._formats.netcdf.reader import find_variable

    with closing(source := open_path(original)):
        assert isinstance(source, Source)
        entries = read_header(source)[1]
        offset, shape, dtype, strides = entries[find_variable(source, entries, dataset)].array
    shutil.copyfile(original, copy)
    mapped = np.memmap(copy, mode="r+")
    yield np.ndarray(shape, dtype, mapped, offset, strides)
    mapped.flush()
