"""HDF5 and NetCDF-4: by chunk, or by memory map if a dataset is contiguous."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from skerry._chunks.flat import FlatArray
from skerry._chunks.sliced import SlicedRaster
from skerry._conventions import minc
from skerry._conventions.cf.decoding import STRUCTURE, CfContext, header_of
from skerry._conventions.cf.variables import Variable, contents, data_among
from skerry._errors import ArgumentError, ReadError, translating
from skerry._formats.hdf5.chunks import WHAT, Hdf5Raster, h5py, is_lossy, is_plain
from skerry._formats.hdf5.parts import follow, has_path, parts_of
from skerry._formats.hdf5.streams import location_of
from skerry._formats.hdf5.variables import attributes_of, beside, members_of, outline, variable_of
from skerry._model.axes import View
from skerry._model.container import Container, Copier, several
from skerry._model.failures import decoding, require_decodable
from skerry._model.header import Header
from skerry._model.metadata import Metadata
from skerry._model.raster import ARRAY, Raster
from skerry._storage.base import Source

_MINC = "minc-2.0/image/0/image"


class _Datasets(Container):
    """The datasets under `_root`, which is a group, or else the only one."""

    _root: Any
    _source: Source | None = None

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._found: dict[str, tuple[Any, Header, list[str]]] = {}

    def names(self) -> Sequence[str]:
        """The file's own image, if it has just one; otherwise its links to other files too."""
        if isinstance(self._root, h5py.Dataset):
            return ("",)
        with decoding(self.name, WHAT):
            members = dict(members_of(self._root))
            own = {p: outline(n) for p, n in members.items() if isinstance(n, h5py.Dataset)}
        images = [_MINC] if _MINC in own else data_among(own)
        links = [path for path, node in members.items() if isinstance(node, h5py.ExternalLink)]
        return images if len(images) == 1 else images + links

    def find(self, wanted: str) -> str | None:
        with decoding(self.name, WHAT):
            found = follow(self.name, self._root, wanted) if wanted else None
        return wanted if isinstance(found, h5py.Dataset) else None

    def header(self, name: str) -> Header:
        return self._open(name)[1]

    def files(self, name: str) -> Sequence[str]:
        return self._open(name)[2]

    def _open(self, name: str) -> tuple[Any, Header, list[str]]:
        if name not in self._found:
            with decoding(self.name, WHAT):
                dataset = follow(self.name, self._root, name)
                if not isinstance(dataset, h5py.Dataset):
                    raise ArgumentError(
                        f"{self.name} links to the group {name}; choose in it with dataset "
                        "(--dataset)"
                    )
                if self._source and dataset.id.fileno != self._root.id.fileno:
                    self.resources.enter_context(dataset.file)
                self._found[name] = dataset, self._header(dataset), parts_of(self.name, dataset)
        return self._found[name]

    def _header(self, dataset: Any) -> Header:
        variable, lookup = variable_of(dataset), partial(beside, self.name, dataset)
        if minc.dimensions_of(variable):
            return minc.header_of(
                self.name, variable, lambda key: lookup(key) or lookup(f"dimensions/{key}")
            )
        of_file, more = partial(attributes_of, dataset.file), Metadata(extras=[STRUCTURE]).take
        context = CfContext(self.name, WHAT, lookup, of_file, more)
        return header_of(variable, context, lossy=is_lossy(self.name, dataset))

    def samples(self, name: str, view: View) -> Raster:
        dataset, header, _ = self._open(name)
        source, dtype = self._source, header.dtype
        with decoding(self.name, WHAT):
            if dataset.chunks:
                require_decodable(self.name, dataset.chunks, self.max_pixels)
                return Hdf5Raster(self.name, dataset, view, dtype)
            is_here = source and dataset.id.fileno == self._root.id.fileno
            if (
                source
                and is_here
                and is_plain(dataset)
                and not (dataset.is_virtual or dataset.external)
            ):
                offset = dataset.id.get_offset()  # A compact dataset has none.
                is_whole = offset and dataset.id.get_storage_size() == dataset.nbytes > 0
                if is_whole and (source.path or view.axes[-1] == dataset.ndim - 1):
                    array = FlatArray.dense(offset, dataset.shape, dtype)
                    return array.raster(source, view, self.max_pixels)
            return SlicedRaster(self.name, dataset, view, None, dtype)


class Hdf5Container(_Datasets):
    """An HDF5 or NetCDF-4 file."""

    _source: Source

    def __init__(self, source: Source, max_pixels: int) -> None:
        super().__init__(source.name, max_pixels, source.tally)
        self._source = source

    @cached_property
    def _root(self) -> Any:
        with decoding(self.name, WHAT):
            return self.resources.enter_context(h5py.File(location_of(self._source), "r"))

    def surplus(self) -> str | None:
        """Links to other files count too, and so do groups that hold only attributes."""
        variables = {}
        # Through a file object, HDF5 neither takes a lock nor minds a handle that is open.
        with decoding(self.name, WHAT), h5py.File(self._source.stream(), "r") as file:
            for path, node in members_of(file):
                if isinstance(node, h5py.Dataset):
                    variables[path] = outline(node)
                elif not isinstance(node, h5py.Group) or not len(node):
                    variables[path] = Variable(path, (), (), np.dtype(bool), {})
        return several(contents(variables))

    def copier(self, name: str) -> Copier | None:
        dataset, header, files = self._open(name)
        is_whole = len(files) == 1 and not dataset.is_virtual
        if not self._source.path or not is_whole or dataset.id.fileno != self._root.id.fileno:
            return None
        return None if header.caveat else partial(_copy, self._source.path, name)


class H5pyContainer(_Datasets):
    """An open dataset or group. It does not pickle, so its file is named in its place."""

    def __init__(self, node: Any, max_pixels: int) -> None:
        if not node.id.valid:
            raise ReadError("the HDF5 file of this dataset is closed; pass its path instead")
        super().__init__(node.file.filename if has_path(node) else ARRAY, max_pixels)
        self._root = node
        if node.name and (path := Path(node.file.filename)).is_file():
            self.again = _open_again, (path.absolute(), node.name, max_pixels)


def _open_again(path: Path, member: str, max_pixels: int) -> Container:
    with decoding(str(path), WHAT):
        file = h5py.File(path, "r")
        container = H5pyContainer(file[member], max_pixels)
    container.resources.enter_context(file)
    return container


@contextmanager
def _copy(original: Path, name: str, copy: Path) -> Iterator[Any]:
    from skerry._formats.hdf5.writing import WrittenFile

    shutil.copyfile(original, copy)
    output = WrittenFile(copy, create=False)
    try:
        yield follow(str(original), output.file, name)
        with translating(lambda error: OSError(str(error)), OSError):
            output.close()
    except BaseException:
        output.abandon()
        output.check()  # A full disk is the cause of whatever failed after it.
        raise
