"""NumPy arrays as rasters."""

from __future__ import annotations

import numpy as np

from skerry._errors import ArgumentTypeError
from skerry._geometry import windowing
from skerry._model.pick import pick_view, refuse, require_numbers
from skerry._model.raster import DirectRaster, Meaning, Raster, Selection, is_masked
from skerry._types import Ints, Samples, Window


class ArrayRaster(DirectRaster):
    """An array of two or three axes, and then `meaning.channels`."""

    def __init__(self, array: Samples, meaning: Meaning | None = None) -> None:
        super().__init__()
        require_numbers(self.name, array.dtype)
        self.array = array if is_masked(array) else np.asarray(array)
        if meaning is not None:
            self.meaning = meaning
        ndim = array.ndim - len(self.meaning.channels)
        self.shape, self.dtype = array.shape[:ndim], array.dtype
        self.reads_views = array.strides[ndim - 1] == array.itemsize and not is_masked(array)

    def read(self, window: Window) -> Samples:
        return self.array[windowing.slices(window)]

    def take(self, *coordinates: Ints) -> Samples:
        return self.array[coordinates]


def array_raster(array: Samples, selection: Selection) -> ArrayRaster:
    if array.ndim != 2 + selection.volume or selection != Selection(volume=selection.volume):
        refuse(Raster.name, selection, "dataset")
        array = array[pick_view(Raster.name, array.shape, selection).key()]
    if array.dtype.kind == "O":
        try:
            array = array.astype(float)
        except (TypeError, ValueError, OverflowError) as error:
            raise ArgumentTypeError(f"an image must hold numbers or booleans: {error}") from error
    return ArrayRaster(array)


def whole_raster(samples: Samples, meaning: Meaning | None = None) -> Raster:
    """The samples of a file that had to be decoded in one piece."""
    raster = ArrayRaster(samples, meaning)
    raster.decoded_whole = True
    return raster
