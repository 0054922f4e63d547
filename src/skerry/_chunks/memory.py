"""Samples that are in memory."""

from __future__ import annotations

import numpy as np

from skerry._geometry import windowing
from skerry._model.axes import View
from skerry._model.header import Header
from skerry._model.raster import DirectRaster, is_masked
from skerry._types import Ints, Samples, Shape, Window


class ArrayRaster(DirectRaster):
    """An array of two or three axes, and then `channels`."""

    def __init__(
        self, name: str, array: Samples, channels: Shape = (), *, decoded_whole: bool = False
    ) -> None:
        ndim = array.ndim - len(channels)
        super().__init__(name, array.shape[:ndim], array.dtype, channels)
        self.array = array if is_masked(array) else np.asarray(array)
        self.reads_views = array.strides[ndim - 1] == array.itemsize and not is_masked(array)
        self.decoded_whole = decoded_whole

    def read(self, window: Window) -> Samples:
        return self.array[windowing.slices(window)]

    def take(self, *coordinates: Ints) -> Samples:
        return self.array[coordinates]


def taken(array: Samples, header: Header, view: View) -> Samples:
    """A view's samples, with any channels last, from all of an array that has this header."""
    key = view.key()
    if (axis := header.sample_axis) is not None and view.channels.shape:
        array = np.moveaxis(array, axis, -1)[*key[:axis], *key[axis + 1 :]]
        key = ..., view.channels.key
    samples: Samples = array[key]
    return samples


def whole_raster(name: str, array: Samples, header: Header, view: View) -> ArrayRaster:
    """A view of an array that had to be decoded in one piece."""
    return ArrayRaster(name, taken(array, header, view), view.channels.shape, decoded_whole=True)
