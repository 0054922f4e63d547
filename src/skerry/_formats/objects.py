"""From an object of another library to a raster. No library is imported to recognise its own."""

from __future__ import annotations

import io
import math
import numbers
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from skerry._errors import ArgumentError, ArgumentTypeError
from skerry._formats.arrays.numpy import array_raster
from skerry._formats.arrays.sliced import SlicedRaster
from skerry._formats.locations import open_bytes
from skerry._model.pick import View, pick_view, refuse
from skerry._model.raster import Raster, Selection

_NAME = Raster.name
_LIBRARIES = (
    ("zarr", ("Array", "Group"), "zarr.stores.node_raster"),
    ("xarray", ("DataArray", "Dataset", "Variable"), "arrays.xarray.xarray_raster"),
    ("h5py", ("Dataset", "Group"), "hdf5.reader.read_node"),
    ("rasterio.io", ("MemoryFile",), "gdal.reader.read_dataset"),
    ("rasterio._io", ("DatasetReaderBase",), "gdal.reader.read_dataset"),
    ("rasterio", ("Band",), "gdal.reader.read_band"),
    ("PIL.Image", ("Image",), "pictures.read_pillow"),
    ("nibabel.spatialimages", ("SpatialImage",), "medical.objects.read_nibabel"),
    ("SimpleITK", ("Image",), "medical.objects.read_simpleitk"),
)
"""A module, its classes, and the function that reads them, which sees to the raster's pickling."""


def open_object(source: Any, selection: Selection) -> Raster:
    """Open anything but a path or a NumPy array."""
    for package, classes, reader in _LIBRARIES:
        if _is(source, package, *classes):
            module, _, function = reader.rpartition(".")
            read = getattr(import_module(f"skerry._formats.{module}"), function)
            raster: Raster = read(source, selection)
            return raster
    if isinstance(source, bytes | bytearray):
        return open_bytes(bytes(source), "the data", selection)
    if isinstance(source, io.RawIOBase | io.BufferedIOBase):
        return open_bytes(source.read(), "the stream", selection)
    if not _is_sliced(source):
        return array_raster(_as_array(source), selection)
    refuse(_NAME, selection, "dataset")
    source = source.tocsr() if hasattr(source, "tocsr") and len(source.shape) == 2 else source
    names = getattr(source, "dimensions", ())  # As the variables of NetCDF's libraries have.
    view = view_of(source.shape, selection, names if isinstance(names, tuple) else ())
    raster = lazy_raster(source, view)
    raster.recipe = open_object, (source, selection)
    return raster


def _is(source: object, package: str, *classes: str) -> bool:
    module = sys.modules.get(package)
    return any(isinstance(source, getattr(module, name, ())) for name in classes)


def _is_sliced(source: Any) -> bool:
    if _is(source, "pandas", "DataFrame") or isinstance(source, memoryview | np.generic):
        return False
    return hasattr(source, "shape") and (hasattr(source, "__getitem__") or hasattr(source, "tocsr"))


def _as_array(source: Any) -> Any:
    forms = "__array__", "__array_interface__"
    if not isinstance(source, Sequence) and not any(hasattr(source, form) for form in forms):
        raise ArgumentTypeError(f"an image must be a path, a URL or an array, not {source!r}")
    try:
        return np.asarray(source)
    except ValueError as error:
        raise ArgumentError(f"the rows of an image must be of one length: {error}") from error


def view_of(shape: Sequence[Any], selection: Selection, axis_names: Sequence[object]) -> View:
    if not all(isinstance(side, numbers.Real) and not math.isnan(side) for side in shape):
        raise ArgumentError(
            f"the array's shape {tuple(shape)} is not known; for Dask, call compute_chunk_sizes()"
        )
    return pick_view(_NAME, shape, selection, axis_names)


def lazy_raster(
    array: Any, view: View, chunks: object = None, meant: np.dtype[Any] | None = None
) -> Raster:
    if _is(array, "dask.array", "Array"):
        from skerry._formats.arrays.dask import DaskRaster

        return DaskRaster(array, view, meant)
    return SlicedRaster(array, view, chunks, meant)
