"""`.npy`, which each thread writes to in its own place."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from skerry._geometry import windowing
from skerry._model.header import Header
from skerry._model.writer import FileWriter
from skerry._types import Samples, Window


class NpyWriter(FileWriter):
    """A tile is one stretch of the file. One that is left out reads as zeros."""

    name = ".npy"
    axes = 2, 3

    def __init__(self, header: Header, path: Path) -> None:
        super().__init__(header, path)
        self.blank = np.zeros((1,) * len(header.shape), header.dtype)
        fields = {"descr": header.dtype.str, "fortran_order": False, "shape": header.shape}
        with path.open("xb") as file:
            np.lib.format.write_array_header_1_0(file, fields)
            self._start = file.tell()
            file.truncate(self._start + math.prod(header.shape) * header.dtype.itemsize)

    def encode(self, window: Window, samples: Samples) -> None:
        first = int(np.ravel_multi_index(windowing.starts(window), self.header.shape))
        # Not through a memory map, where a full disk is a crash and not an error.
        with self.path.open("r+b") as file:
            file.seek(self._start + first * samples.itemsize)
            file.write(np.ascontiguousarray(samples).data)
