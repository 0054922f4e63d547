"""From an object of another library to an image. No library is imported to recognise its own."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from skerry._errors import ArgumentError, ArgumentTypeError
from skerry._model.container import Call, Container
from skerry._model.request import Request, refuse
from skerry._model.stored_image import StoredImage
from skerry._opening.arrays import open_array
from skerry._opening.images import image_in
from skerry._opening.locations import open_bytes, open_location
from skerry._opening.registry import load

_RASTERIO, _PILLOW = "gdal.reader.open_object", "pictures.reader.PillowContainer"
_LIBRARIES = (
    ("zarr", ("Array", "Group"), "zarr.stores.ZarrObjectContainer"),
    ("xarray", ("DataArray", "Dataset", "Variable"), "arrays.xarray.XarrayContainer"),
    ("h5py", ("Dataset", "Group"), "hdf5.reader.H5pyContainer"),
    ("rasterio.io", ("MemoryFile",), _RASTERIO),
    ("rasterio._io", ("DatasetReaderBase",), _RASTERIO),
    ("PIL.Image", ("Image",), _PILLOW),
    ("nibabel.spatialimages", ("SpatialImage",), "medical.objects.NibabelContainer"),
    ("SimpleITK", ("Image",), "medical.objects.ItkContainer"),
)
"""A module, its classes, and what makes a `Container` of one, or gives a path to open instead."""


def open_object(source: Any, request: Request) -> StoredImage:
    """Open anything but a path or a NumPy array."""
    if _is(source, "rasterio", "Band"):
        if not isinstance(source.bidx, int):
            raise ArgumentError(
                f"an image is one band, but this is {source.bidx}; pass one of them"
            )
        refuse("one band of a dataset", request, "band")
        return open_object(source.ds, request._replace(band=source.bidx))
    opener = next((name for module, kinds, name in _LIBRARIES if _is(source, module, *kinds)), None)
    if opener is None:
        if isinstance(source, bytes | bytearray):
            return open_bytes(bytes(source), "the data", request)
        if callable(getattr(source, "read", None)) and not hasattr(source, "shape"):
            return open_bytes(_contents(source), "the stream", request)
        if not _is_sliced(source):
            return open_array(_as_array(source), request)
        opener = "arrays.sliced.SlicedContainer"
    elif opener == _PILLOW and request.volume:
        opener = "pictures.reader.PillowFramesContainer"
    names_more = request.page or request.dataset or request.index  # GDAL shows one page of a TIFF.
    if opener == _RASTERIO and names_more and load("gdal.reader.is_as_stored")(source):
        return open_location(source.name, request)
    if isinstance(container := load(opener)(source, request.max_pixels), str):
        return open_location(container, request)
    return _image(source, container, request)


def _image(source: object, container: Container, request: Request) -> StoredImage:
    again: Call = open_object, (source, request)
    if container.location is not None:
        again = open_location, (container.location, request)
    elif container.again is not None:
        again = _open_again, (container.again, request)
    by_reference = container.by_reference or again[0] is not open_object
    return image_in(container, request, again, original=source, by_reference=by_reference)


def _open_again(call: Call, request: Request) -> StoredImage:
    container: Container = call[0](*call[1])
    return image_in(container, request, (_open_again, (call, request)), by_reference=True)


def _contents(file: Any) -> bytes:
    """All that is left in a file object."""
    try:
        data = file.read()
    except UnicodeError:
        data = ""
    except (OSError, ValueError) as error:
        raise ArgumentError(f"the file object cannot be read ({error}); pass its path") from error
    if not isinstance(data, bytes | bytearray | memoryview):
        raise ArgumentTypeError("a file object must be binary; open it with 'rb', or pass its path")
    return bytes(data)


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
