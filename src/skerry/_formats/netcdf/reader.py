"""Classic NetCDF, by memory map or by ranges."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from skerry._chunks.flat import FlatArray
from skerry._conventions import minc
from skerry._conventions.cf.decoding import STRUCTURE, CfContext, header_of
from skerry._conventions.cf.variables import Variable, contents, data_among
from skerry._formats.netcdf.header import read_header
from skerry._model.axes import View
from skerry._model.container import Container, Copier, several
from skerry._model.failures import decoding
from skerry._model.header import Header
from skerry._model.metadata import Metadata
from skerry._model.raster import Raster
from skerry._storage.base import Source

_WHAT = "NetCDF file"


class NetcdfContainer(Container):
    """The variables of a CDF-1, CDF-2 or CDF-5 file."""

    bands_are_planes = True

    def __init__(self, source: Source, max_pixels: int) -> None:
        super().__init__(source.name, max_pixels, source.tally)
        with decoding(source.name, _WHAT):
            self._attributes, entries = read_header(source)
        self._source, self._arrays = source, {name: entry.array for name, entry in entries.items()}
        source.require(max((a.end for a in self._arrays.values() if all(a.shape)), default=0))
        self._variables = {
            name: Variable(name, names, array.shape, array.dtype, own, partial(array.read, source))
            for name, (names, own, array) in entries.items()
        }

    def names(self) -> Sequence[str]:
        names = data_among(self._variables)
        return [name for name in names if minc.dimensions_of(self._variables[name])] or names

    def find(self, wanted: str) -> str | None:
        return name if (name := wanted.removeprefix("/")) in self._variables else None

    def header(self, name: str) -> Header:
        variable, lookup = self._variables[name], self._variables.get
        with decoding(self.name, _WHAT):
            if minc.dimensions_of(variable):
                return minc.header_of(self.name, variable, lookup)
            more = Metadata(extras=[STRUCTURE]).take
            return header_of(
                variable, CfContext(self.name, _WHAT, lookup, self._attributes.copy, more)
            )

    def samples(self, name: str, view: View) -> Raster:
        array = self._arrays[name]._replace(dtype=self.header(name).dtype)
        return array.raster(self._source, view, self.max_pixels)

    def surplus(self) -> str | None:
        return several(contents(self._variables))

    def copier(self, name: str) -> Copier | None:
        path = self._source.path
        return None if path is None else partial(_copy, path, self._arrays[name])


@contextmanager
def _copy(original: Path, array: FlatArray, copy: Path) -> Iterator[Any]:
    shutil.copyfile(original, copy)
    mapped = np.memmap(copy, mode="r+")
    yield np.ndarray(array.shape, array.dtype, mapped, array.offset, array.strides)
    mapped.flush()
