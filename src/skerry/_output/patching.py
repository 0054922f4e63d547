"""Editing in place by writing the tiles that change into a copy of the file.

Zarr, HDF5 and NetCDF hold more than any writer could write again, and a copy keeps all of it.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from skerry._chunks.sliced import reinterpreted
from skerry._errors import translating
from skerry._geometry import windowing
from skerry._model.axes import View
from skerry._model.header import Header
from skerry._model.raster import Raster
from skerry._model.writer import FileWriter
from skerry._output.arrays import whole_chunks
from skerry._types import Samples, Window


class Patcher(FileWriter):
    """Writes an image over a view of an array that a `Copier` holds open."""

    name = "the input"
    axes = 2, 3
    holds_missing = True

    def __init__(self, header: Header, path: Path, array: Any, view: View) -> None:
        super().__init__(header, path)
        self._array, self._view, self.blank = array, view, header.fill
        if chunks := getattr(array, "shards", None) or getattr(array, "chunks", None):
            self.tile = whole_chunks(view.of(chunks), header.shape)
        # zarr writes the chunks of one call side by side, and goes on with them if one fails.
        self._piece = view.of(chunks) if chunks and hasattr(array, "store") else self.tile

    @classmethod
    def holds(cls, header: Header) -> Header:
        return header

    def copier(self, raster: Raster) -> Callable[[Window], None]:
        return lambda window: None

    def encode(self, window: Window, samples: Samples) -> None:
        stored = reinterpreted(np.ascontiguousarray(samples), np.dtype(self._array.dtype.str))
        with translating(lambda error: OSError(str(error)), OSError):  # Told as a full disk is.
            for piece in windowing.tiles(window, self._piece):
                self._array[self._view.key(piece)] = stored[windowing.slices(piece, window)]
