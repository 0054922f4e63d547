"""The chunks of an HDF5 dataset."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np

from skerry._chunks.encoded import WORTH_LISTING, EncodedRaster, inflater
from skerry._chunks.sliced import reinterpreted
from skerry._chunks.sparse import Branches, branches_of, cell_count, cells_within
from skerry._errors import FormatError, SkerryError, require
from skerry._formats.hdf5.locking import hdf5_lock
from skerry._model.axes import View
from skerry._model.failures import decoding
from skerry._model.raster import Cell, Grid
from skerry._types import Samples

h5py = require("h5py", "hdf5", "Reading HDF5 or NetCDF-4")

WHAT = "HDF5 file"
_DEFLATE, _SHUFFLE, _SCALE_OFFSET, _ZFP = 1, 2, 6, 32013
_LOSSY = {32007, 32017, 32019, 32022, 32023, 32024, 32028, 37373}
"""JPEG XR, SZ, JPEG, BitGroom, Granular BitRound, SZ3, SPERR and BitRound."""
_ZFP_REVERSIBLE = 0x880
_AS_STORED, _ASK_H5PY = b"\0", b"\1"


def filters_of(name: str, dataset: Any) -> list[tuple[int, tuple[int, ...]]]:
    """The code and the settings of each filter. Plugins are loaded if one of them is needed."""
    properties = dataset.id.get_create_plist()
    found = [properties.get_filter(i)[::2] for i in range(properties.get_nfilters())]
    if not all(h5py.h5z.filter_avail(code) for code, _ in found):
        with suppress(ImportError):
            import_module("hdf5plugin")
    if missing := [code for code, _ in found if not h5py.h5z.filter_avail(code)]:
        raise FormatError(f"{name} needs HDF5 filter {missing[0]}; run: pip install hdf5plugin")
    return found


def is_lossy(name: str, dataset: Any) -> bool:
    def loses(code: int, settings: tuple[int, ...]) -> bool:
        if code == _SCALE_OFFSET:  # Integers lose nothing if it is left to choose their bits.
            return dataset.dtype.kind == "f" or 0 < settings[1] < 8 * dataset.dtype.itemsize
        if code == _ZFP:  # Its settings are the header of a stream, which ends with the mode.
            return not (len(settings) == 4 and settings[3] >> 20 == _ZFP_REVERSIBLE)
        return code in _LOSSY

    return any(loses(*found) for found in filters_of(name, dataset))


def is_plain(dataset: Any) -> bool:
    """Whether the stored bytes are those of the NumPy type, with no odd precision or offset."""
    return bool(dataset.id.get_type() == h5py.h5t.py_create(dataset.dtype, logical=True))


class Hdf5Raster(EncodedRaster):
    """Deflate is undone here, in many threads. h5py, which admits one, does all else."""

    format_name = WHAT

    def __init__(self, name: str, dataset: Any, view: View, dtype: np.dtype[Any]) -> None:
        self._dataset, self._view, self._sides = dataset, view, dataset.chunks
        super().__init__(name, view.of(dataset.shape), np.dtype(dtype.str), view.of(self._sides))
        is_filled = dataset.id.get_create_plist().get_fill_time() != h5py.h5d.FILL_TIME_NEVER
        fill = np.full((1,) * len(self.shape), dataset.fillvalue if is_filled else 0, dataset.dtype)
        self.fill = reinterpreted(fill, self.dtype)
        self._in_grid, self._in_chunk = view.split(self._sides)
        filters = filters_of(name, dataset)
        self._codes = [code for code, _ in filters]
        self._undone_here = is_plain(dataset) and (
            self._codes in ([], [_DEFLATE])
            or (self._codes == [_SHUFFLE, _DEFLATE] and filters[0][1] == (dtype.itemsize,))
        )
        # HDF5 lists chunks at wrong places if the only unlimited axis is not the first.
        unlimited = [axis for axis, most in enumerate(dataset.maxshape) if most is None]
        self._can_list = hasattr(dataset.id, "chunk_iter") and not (
            len(unlimited) == 1 and unlimited[0]
        )
        self._is_writable = dataset.file.mode != "r"
        self.forget()

    def forget(self) -> None:
        super().forget()
        self._listing = lru_cache(1)(self._list)
        if self._is_writable:
            with decoding(self.name, WHAT):
                self._dataset.flush()

    def stored(self, grid: Grid) -> Sequence[Cell]:
        if not self._can_list or cell_count(grid) < WORTH_LISTING:
            return super().stored(grid)
        return cells_within(grid, self._listing(), 1)

    def stored_layers(self) -> Sequence[int] | None:
        return self._listing()(()) if self._can_list else None

    def _list(self) -> Branches:
        cells = []

        def note(chunk: Any) -> None:
            corner = self._view.of(chunk.chunk_offset)
            cell = tuple(map(operator.floordiv, corner, self.chunks))
            if chunk.chunk_offset == self._corner(cell) and all(
                map(operator.lt, corner, self.shape)
            ):
                cells.append(cell)

        with decoding(self.name, WHAT), hdf5_lock():
            self._dataset.id.chunk_iter(note)
        return branches_of(cells)

    def _corner(self, cell: Cell) -> tuple[int, ...]:
        return tuple(map(operator.mul, self._in_grid.at(*cell), self._sides))

    def fetch(self, cells: Sequence[Cell]) -> Iterator[bytes | None]:
        """Each chunk's bytes, after a mark that says who is to decode them."""
        for cell in cells:
            try:
                with hdf5_lock():
                    skipped, data = self._dataset.id.read_direct_chunk(self._corner(cell))
            except SkerryError:
                raise
            # For a dataset with no chunks, h5py takes memory of a size that it has not been told.
            except (RuntimeError, OSError, ValueError, MemoryError, SystemError, OverflowError):
                grid = tuple(range(place, place + 1) for place in cell)
                if self._can_list and not cells_within(grid, self._listing(), 1):
                    yield None
                    continue
                skipped, data = 1, b""  # h5py gives the fill value, or the reason for the failure.
            if skipped or not data:  # No other chunk is known to be like it.
                yield _ASK_H5PY + repr(cell).encode()
            else:
                yield (_AS_STORED if self._undone_here else _ASK_H5PY) + data

    def decode(self, data: bytes, cell: Cell) -> Samples:
        size = math.prod(self._sides) * self.dtype.itemsize
        body: Any = memoryview(data)[1:]
        # A file may say that the chunks at its edges have no filters, which h5py does not tell.
        if data.startswith(_ASK_H5PY) or (self._codes and len(body) == size):
            part = np.asarray(self._dataset[self._view.key(self.chunk_window(cell))])
            return reinterpreted(part, self.dtype)
        if _DEFLATE in self._codes:
            body = inflater()(body, out=size)
        if _SHUFFLE in self._codes and self.dtype.itemsize > 1:
            body = np.frombuffer(body, np.uint8).reshape(self.dtype.itemsize, -1).T.copy()
        chunk = np.frombuffer(body, self.dtype).reshape(self._sides)
        return np.asarray(chunk[self._in_chunk.key()])
