"""NumPy's `.npy`, by memory map, and `.npz`, decoded whole. Neither is ever unpickled."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np

from skerry._chunks.flat import FlatArray
from skerry._chunks.memory import whole_raster
from skerry._errors import FormatError, translating
from skerry._model.axes import View
from skerry._model.container import Container, several
from skerry._model.failures import corrupt, decoding, require_decodable
from skerry._model.header import Header
from skerry._model.metadata import Metadata, other_content
from skerry._model.raster import Raster
from skerry._storage.base import Source

if TYPE_CHECKING:
    from zipfile import ZipFile

_NPY, _NPZ = ".npy file", ".npz file"
_LONGEST_HEADER = 2**16
_BEST_RATIOS = {0: 1, 8: 1032}
"""How many bytes one can become, by ZIP's code for the method: none, and Deflate."""


class _Preamble(NamedTuple):
    """What stands before the samples of an array."""

    shape: tuple[int, ...]
    fortran: bool
    dtype: np.dtype[Any]
    offset: int

    @classmethod
    def read(cls, name: str, what: str, stream: IO[bytes]) -> _Preamble:
        npy, start = np.lib.format, stream.read(12)
        is_first = start[6:8] == b"\1\0"
        if not is_first and (length := int.from_bytes(start[8:], "little")) > _LONGEST_HEADER:
            raise corrupt(name, what, f"its header claims {length:,} bytes")
        stream.seek(0)
        with translating(
            lambda _: corrupt(name, what, "its header is cut short or makes no sense")
        ):
            npy.read_magic(stream)
            fields = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(stream)
        if any(type(side) is not int or not 0 <= side < 2**63 for side in fields[0]):
            raise corrupt(name, what, f"its shape is {fields[0]}")
        return cls(*fields, stream.tell())

    @property
    def end(self) -> int:
        return self.offset + math.prod(self.shape) * self.dtype.itemsize

    def header(self, name: str) -> Header:
        if self.dtype.hasobject:
            raise FormatError(
                f"{name} holds pickled Python objects, which Skerry never loads; "
                "save an array of numbers"
            )
        return Header.plain(self.shape, self.dtype)


class NpyContainer(Container):
    """The first array of a `.npy` file."""

    def __init__(self, source: Source, max_pixels: int) -> None:
        super().__init__(source.name, max_pixels, source.tally)
        self._source, self._preamble = source, _Preamble.read(source.name, _NPY, source.stream())

    def header(self, name: str) -> Header:
        header = self._preamble.header(self.name)
        if self._source.size <= self._preamble.end:
            return header
        return header._replace(metadata=Metadata(extras=[other_content("data after its array")]))

    def samples(self, name: str, view: View) -> Raster:
        shape, fortran, dtype, offset = self._preamble
        array = FlatArray.dense(offset, shape, dtype, fortran=fortran)
        return array.raster(self._source, view, self.max_pixels)


class NpzContainer(Container):
    """The arrays of a `.npz` file."""

    def __init__(self, source: Source, archive: ZipFile, max_pixels: int) -> None:
        super().__init__(source.name, max_pixels, source.tally)
        self._size, self._archive = source.size, archive
        self._arrays: dict[str, _Preamble] = {}
        with decoding(self.name, _NPZ):
            for member in archive.namelist():
                if member.endswith(".npy"):
                    with archive.open(member) as stream:
                        self._arrays[member[:-4]] = _Preamble.read(self.name, _NPZ, stream)
        if {"format", "shape", "data"} <= self._arrays.keys() and not self._arrays["format"].shape:
            raise FormatError(
                f"{self.name} is a sparse matrix; pass scipy.sparse.load_npz(path) instead"
            )

    def names(self) -> Sequence[str]:
        return [name for name, each in self._arrays.items() if each.shape[1:]] or [*self._arrays]

    def find(self, wanted: str) -> str | None:
        return wanted if wanted in self._arrays else None

    def header(self, name: str) -> Header:
        return self._arrays[name].header(self.name)

    def samples(self, name: str, view: View) -> Raster:
        member, needed = self._archive.getinfo(f"{name}.npy"), self._arrays[name].end
        if needed != member.file_size:
            raise corrupt(self.name, _NPZ, f"{name} has {member.file_size:,} bytes, not {needed:,}")
        stored = min(member.compress_size, self._size)
        if needed > stored * _BEST_RATIOS.get(member.compress_type, math.inf):
            raise corrupt(self.name, _NPZ, f"{name} claims {needed:,} bytes, from {stored:,}")
        require_decodable(self.name, self._arrays[name].shape, self.max_pixels)
        with decoding(self.name, _NPZ), self._archive.open(member) as stream:
            array = np.lib.format.read_array(stream, allow_pickle=False)
        return whole_raster(self.name, array, self.header(name), view)

    def surplus(self) -> str | None:
        return several([*self._arrays])
