"""HDF5 and NetCDF-4: by chunk, or by memory map if a dataset is contiguous."""

from __future__ import annotations

import posixpath
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

from skerry._errors import ArgumentError, FormatError, ReadError
from skerry._formats.arrays.sliced import SlicedRaster
from skerry._formats.cf.attributes import text_of
from skerry._formats.cf.values import sample_type
from skerry._formats.cf.variables import STRUCTURE, Variable, data_among, describe
from skerry._formats.decoding import LOSSY, decoding
from skerry._formats.flat import FlatArray
from skerry._formats.hdf5.chunks import WHAT, ChunkRaster, h5py, is_lossy, is_plain
from skerry._formats.hdf5.parts import follow, has_path, parts_of
from skerry._formats.hdf5.streams import location_of
from skerry._model.metadata import Metadata
from skerry._model.pick import (
    View,
    pick_dataset,
    pick_view,
    refuse,
    require_decodable,
    require_numbers,
)
from skerry._model.raster import Raster, Selection
from skerry._storage.base import Source

_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable"


def read_hdf5(source: Source, selection: Selection) -> Raster:
    with decoding(source.name, WHAT), ExitStack() as cleanup:
        file = cleanup.enter_context(h5py.File(location_of(source), "r"))
        dataset = find_dataset(source.name, file, selection.dataset)
        if not (is_here := dataset.id.fileno == file.id.fileno):
            cleanup.enter_context(dataset.file)
        raster = _raster(source.name, dataset, selection, source if is_here else None)
        raster.owned = (cleanup.pop_all(),)
    return raster


def read_node(node: Any, selection: Selection) -> Raster:
    """An open dataset or group. It does not pickle, so its file is named in its place."""
    if not node.id.valid:
        raise ReadError("the HDF5 file of this dataset is closed; pass its path instead")
    name = node.file.filename if has_path(node) else Raster.name
    with decoding(name, WHAT):
        if isinstance(node, h5py.Dataset):
            refuse(Raster.name, selection, "dataset")
        else:
            node = find_dataset(name, node, selection.dataset)
        raster = _raster(name, node, selection, None)
    if (path := Path(node.file.filename)).is_file():
        raster.name, raster.by_reference = str(path), True
        raster.recipe = _read_again, (path.absolute(), selection._replace(dataset=node.name))
    return raster


def _read_again(path: Path, selection: Selection) -> Raster:
    with decoding(str(path), WHAT):
        file = h5py.File(path, "r")
    raster = read_node(file, selection)
    raster.owned = (file,)
    return raster


def find_dataset(name: str, group: Any, wanted: str | None) -> Any:
    """The dataset named, or the only image: the file's own, or else one that it links to."""
    if wanted and isinstance(found := follow(name, group, wanted), h5py.Dataset):
        return found
    members = dict(members_of(group))
    own = {path: _outline(node) for path, node in members.items() if isinstance(node, h5py.Dataset)}
    links = [path for path, node in members.items() if isinstance(node, h5py.ExternalLink)]
    if len(images := data_among(own)) == 1 and wanted is None:
        return members[images[0]]
    path = pick_dataset(name, images + links, wanted)
    if isinstance(found := follow(name, group, path), h5py.Dataset):
        return found
    raise ArgumentError(f"{name} links to the group {path}; choose in it with dataset (--dataset)")


def members_of(
    group: Any, prefix: str = "", seen: set[Any] | None = None
) -> Iterator[tuple[str, Any]]:
    """Each dataset and group under a group once, and each link to another file."""
    seen = {group.id} if seen is None else seen
    for key in sorted(group):
        link = group.get(key, getlink=True)
        if isinstance(link, h5py.ExternalLink):
            yield prefix + key, link
        elif isinstance(link, h5py.HardLink) and (node := group[key]).id not in seen:
            seen.add(node.id)
            yield prefix + key, node
            if isinstance(node, h5py.Group):
                yield from members_of(node, f"{prefix}{key}/", seen)


def _raster(name: str, dataset: Any, selection: Selection, source: Source | None) -> Raster:
    require_numbers(name, dataset.dtype)
    variable = _variable(dataset)
    view = pick_view(name, variable.shape, selection, variable.dimensions)
    files = parts_of(name, dataset)
    raster = _stored(name, dataset, view, selection, source, variable)
    describe(
        raster, variable, view, partial(_lookup, name, dataset), partial(_attributes, dataset.file)
    )
    raster.read_metadata = partial(_metadata, name, raster.read_metadata)
    raster.files = tuple(files)
    raster.other_content = (*view.left_out(variable.shape), STRUCTURE)
    raster.caveat = LOSSY if is_lossy(name, dataset) else raster.caveat
    return raster


def _stored(
    name: str,
    dataset: Any,
    view: View,
    selection: Selection,
    source: Source | None,
    variable: Variable,
) -> Raster:
    dtype = sample_type(dataset.dtype, variable.attributes)
    if dataset.chunks:
        require_decodable(name, dataset.chunks, selection)
        return ChunkRaster(name, dataset, view, dtype)
    if source and is_plain(dataset) and not dataset.is_virtual and not dataset.external:
        offset = dataset.id.get_offset()  # A compact dataset has none.
        if offset and dataset.id.get_storage_size() == dataset.nbytes > 0:
            array = FlatArray.dense(offset, dataset.shape, dtype)
            if source.path or view.axes[-1] == dataset.ndim - 1:
                return array.raster(source, view, selection)
    return SlicedRaster(dataset, view, None, dtype)


def _metadata(name: str, read: Callable[[], Metadata]) -> Metadata:
    with decoding(name, WHAT):
        return read()


def _attributes(node: Any) -> dict[str, Any]:
    """One that h5py cannot read is there too, as the error."""
    found = {}
    for key in node.attrs:
        try:
            found[key] = node.attrs[key]
        except (OSError, TypeError) as error:
            found[key] = error
        if isinstance(found[key], h5py.Empty):
            found[key] = ""
    return found


def _outline(dataset: Any) -> Variable:
    name, read = posixpath.basename(dataset.name or ""), partial(dataset.__getitem__, ())
    return Variable(name, (), dataset.shape or (), dataset.dtype, _attributes(dataset), read)


def _variable(dataset: Any) -> Variable:
    names = []
    for axis in dataset.dims if dataset.shape else ():
        scale = _scale(axis)
        names.append(axis.label if scale is None else posixpath.basename(scale.name or ""))
    return _outline(dataset)._replace(dimensions=tuple(names))


def _scale(axis: Any) -> Any:
    with suppress(RuntimeError, KeyError, ValueError):  # A copied dataset refers to what is gone.
        return axis[0] if len(axis) else None
    return None


def _lookup(name: str, dataset: Any, wanted: str) -> Variable | None:
    """A scale of the dataset, or a dataset in its group or in one above, as CF searches."""
    scales = (scale for scale in map(_scale, dataset.dims) if scale is not None)
    found = next((s for s in scales if posixpath.basename(s.name or "") == wanted), None)
    path = dataset.name or "/"
    while found is None and path != "/":
        path = posixpath.dirname(path)
        with suppress(ReadError, FormatError):
            found = follow(name, dataset.file, posixpath.normpath(posixpath.join(path, wanted)))
    if not isinstance(found, h5py.Dataset) or _is_bare_dimension(found):
        return None
    return _variable(found)


def _is_bare_dimension(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and text_of(node.attrs, "NAME").startswith(_NO_VARIABLE)
