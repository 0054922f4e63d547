"""NumPy's arrays as images."""

from __future__ import annotations

import numbers

import numpy as np

from skerry._chunks.memory import ArrayRaster
from skerry._errors import ArgumentTypeError
from skerry._model.axes import View
from skerry._model.container import Container
from skerry._model.header import Header
from skerry._model.raster import ARRAY, Raster
from skerry._model.request import Request
from skerry._model.stored_image import StoredImage
from skerry._opening.images import image_in
from skerry._types import Samples

_PLAIN = {2: Request(), 3: Request(volume=True)}


def open_array(array: Samples, request: Request) -> StoredImage:
    """Open an array. One that is just the image needs no picking, which spares small ones."""
    if array.dtype.kind == "O":
        array = _as_numbers(array)
    again = open_array, (array, request)
    is_whole = request._replace(classes=False, by_index=False, by_look=False) == _PLAIN.get(
        array.ndim
    )
    if is_whole and array.dtype.kind in "biufc":
        header = Header.plain(array.shape, array.dtype)
        return StoredImage(ARRAY, header, ArrayRaster(ARRAY, array), again)
    return image_in(ArrayContainer(array, request.max_pixels), request, again)


class ArrayContainer(Container):
    """A NumPy array."""

    def __init__(self, array: Samples, max_pixels: int) -> None:
        super().__init__(ARRAY, max_pixels)
        self._array = array

    def header(self, name: str) -> Header:
        return Header.plain(self._array.shape, self._array.dtype)

    def samples(self, name: str, view: View) -> Raster:
        return ArrayRaster(ARRAY, self._array[view.key()])


def _as_numbers(objects: Samples) -> Samples:
    """Whole numbers stay whole if 64 bits hold them, as floats would merge large ones."""
    if all(isinstance(item, numbers.Integral) for item in objects.flat):
        least, most = (int(objects.min(initial=0)), int(objects.max(initial=0)))
        for dtype in np.int64, np.uint64:
            if np.iinfo(dtype).min <= least and most <= np.iinfo(dtype).max:
                return objects.astype(dtype)
    try:
        return objects.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ArgumentTypeError(f"an image must hold numbers or booleans: {error}") from error
