"""Binary PBM, in which 1 is black."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from skerry._model.raster import Meaning
from skerry._model.writer import FileWriter, Layout, pack_rows
from skerry._types import Samples, Window


class PbmWriter(FileWriter):
    name = "PBM"
    plain_dtype = np.dtype(np.bool_)
    shows_greys = True
    sides = range(1, 2**63)

    @classmethod
    def held(cls, layout: Layout) -> Layout:
        return Layout(layout.shape, cls.plain_dtype, Meaning(zero_is_white=True))

    def encode(self, window: Window, samples: Samples) -> bytes:
        return pack_rows(samples, 1).tobytes()

    def write(self, encoded: Iterator[bytes]) -> None:
        height, width = self.layout.shape
        with self.path.open("xb") as file:
            file.write(f"P4\n{width} {height}\n".encode())
            file.writelines(encoded)
