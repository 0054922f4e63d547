"""Samples with no header, whose shape and type the user states."""

from __future__ import annotations

import numpy as np

from skerry._chunks.flat import FlatArray
from skerry._errors import ArgumentError
from skerry._model.axes import View, axes_of
from skerry._model.container import Container
from skerry._model.header import Header
from skerry._model.raster import Raster
from skerry._storage.base import Folder, Source
from skerry._words import dimensions


class RawContainer(Container):
    """One array in C order, from `offset` to the end of the file. Three axes are a volume."""

    def __init__(
        self,
        source: Source | Folder,
        max_pixels: int,
        shape: tuple[int, ...],
        dtype: str,
        offset: int,
    ) -> None:
        super().__init__(source.name, max_pixels, source.tally)
        if isinstance(source, Folder):
            raise ArgumentError(f"shape (--shape) is for a file, but {source.name} is a folder")
        self._source, self._array = source, FlatArray.dense(offset, shape, np.dtype(dtype))
        if (needed := self._array.end) != source.size:
            after = f" after an offset of {offset:,}" * bool(offset)
            advice = "check shape (--shape) and dtype (--dtype)"
            if needed < source.size:
                advice += f", or if it has a header, add --offset {source.size - needed + offset}"
            raise ArgumentError(
                f"{source.name} has {source.size:,} bytes, but {dimensions(shape)} values of "
                f"{np.dtype(dtype).name}{after} take {needed:,}; {advice}"
            )

    def header(self, name: str) -> Header:
        shape = self._array.shape
        return Header(axes_of(shape, "zyx"[-len(shape) :]), self._array.dtype)

    def samples(self, name: str, view: View) -> Raster:
        return self._array.raster(self._source, view, self.max_pixels)
