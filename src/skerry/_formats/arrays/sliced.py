"""Dask arrays, sparse matrices, and anything else with a shape and slicing."""

from __future__ import annotations

import math
import numbers
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from skerry._chunks.sliced import SlicedRaster, stated_type
from skerry._errors import ArgumentError
from skerry._formats.arrays.dask import DaskRaster, files_of, is_by_reference
from skerry._model.axes import View, axes_of
from skerry._model.container import Container
from skerry._model.header import Header
from skerry._model.raster import ARRAY, Raster
from skerry._storage.backing import stored_in


class SlicedContainer(Container):
    """One array, whose axes have names if it is a variable of a NetCDF library."""

    def __init__(self, array: Any, max_pixels: int) -> None:
        super().__init__(ARRAY, max_pixels)
        require_known_shape(array.shape)
        self._array = array.tocsr() if hasattr(array, "tocsr") and len(array.shape) == 2 else array
        self.by_reference = is_dask(array) and is_by_reference(array)

    def header(self, name: str) -> Header:
        names = getattr(self._array, "dimensions", ())
        axes = axes_of(self._array.shape, names if isinstance(names, tuple) else ())
        return Header(axes, stated_type(ARRAY, self._array))

    def samples(self, name: str, view: View) -> Raster:
        return lazy_raster(self._array, view)

    def files(self, name: str) -> Sequence[str]:
        return files_of(self._array) if is_dask(self._array) else stored_in(self._array) or ()


def is_dask(array: object) -> bool:
    return isinstance(array, getattr(sys.modules.get("dask.array"), "Array", ()))


def require_known_shape(shape: Sequence[Any]) -> None:
    if not all(isinstance(side, numbers.Real) and not math.isnan(side) for side in shape):
        raise ArgumentError(
            f"the array's shape {tuple(shape)} is not known; for Dask, call compute_chunk_sizes()"
        )


def lazy_raster(
    array: Any, view: View, chunks: object = None, meant: np.dtype[Any] | None = None
) -> Raster:
    """`meant` is the type that the array's bits stand for, if that is not the one it states."""
    if is_dask(array):
        return DaskRaster(array[view.key()], meant)
    return SlicedRaster(ARRAY, array, view, chunks, meant)
