"""Binary PBM, in which 1 is black, and binary PGM."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from skerry._model.header import Header
from skerry._model.values import Values
from skerry._model.writer import FileWriter, pack_rows
from skerry._types import Samples, Window


class PbmWriter(FileWriter):
    name = "PBM"
    plain_dtype = np.dtype(np.bool_)
    shows_greys = True
    sides = range(1, 2**63)

    @classmethod
    def holds(cls, header: Header) -> Header:
        return Header(header.axes, cls.plain_dtype, Values(zero_is_white=True))

    def encode(self, window: Window, samples: Samples) -> bytes:
        return pack_rows(samples, 1).tobytes()

    def write(self, encoded: Iterator[bytes]) -> None:
        with self.path.open("xb") as file:
            file.write(self._start().encode())
            file.writelines(encoded)

    def _start(self) -> str:
        height, width = self.header.shape
        return f"P4\n{width} {height}\n"


class PgmWriter(PbmWriter):
    name = "PGM"

    @classmethod
    def holds(cls, header: Header) -> Header:
        """The greatest value is white, and decides whether a sample takes one byte or two."""
        dtype, brightest = header.dtype, header.values.brightest
        if dtype.kind != "u" or not brightest or brightest >= 2**16:
            brightest = {"?": 1, "H": 2**16 - 1}.get(dtype.char, 255)
        return Header(header.axes, np.min_scalar_type(brightest), Values(brightest=brightest))

    def encode(self, window: Window, samples: Samples) -> bytes:
        return samples.astype(self.header.dtype.newbyteorder(">"), copy=False).tobytes()

    def _start(self) -> str:
        height, width = self.header.shape
        return f"P5\n{width} {height}\n{self.header.values.brightest}\n"
