"""The datasets of an HDF5 file as CF variables."""

from __future__ import annotations

import posixpath
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from skerry._conventions.cf.attributes import text_of
from skerry._conventions.cf.variables import TRUSTED_SIZE, Variable
from skerry._errors import FormatError, ReadError
from skerry._formats.hdf5.chunks import h5py
from skerry._formats.hdf5.parts import follow
from skerry._types import Samples

_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable"
_BEST_RATIO = 2**12  # Of a coordinate's size to its stored bytes. Deflate's best is 1,032.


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


def attributes_of(node: Any) -> dict[str, Any]:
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


def outline(dataset: Any) -> Variable:
    """A dataset as a variable, without the names of its dimensions unless it is a scale."""

    def read() -> Samples | None:
        is_claimed = dataset.nbytes > _BEST_RATIO * dataset.id.get_storage_size()
        return None if dataset.size > TRUSTED_SIZE and is_claimed else dataset[()]

    name, attributes = _base(dataset), attributes_of(dataset)
    is_scale = dataset.ndim == 1 and text_of(attributes, "CLASS") == "DIMENSION_SCALE"
    return Variable(name, (name,) * is_scale, dataset.shape or (), dataset.dtype, attributes, read)


def variable_of(dataset: Any) -> Variable:
    if (found := outline(dataset)).dimensions or not dataset.shape:
        return found
    scales = [(axis, _scale(axis)) for axis in dataset.dims]
    names = (axis.label if scale is None else _base(scale) for axis, scale in scales)
    return found._replace(dimensions=tuple(names))


def _base(node: Any) -> str:
    return str(posixpath.basename(node.name or ""))


def _scale(axis: Any) -> Any:
    with suppress(RuntimeError, KeyError, ValueError):  # A copied dataset refers to what is gone.
        return axis[0] if len(axis) else None
    return None


def beside(name: str, dataset: Any, wanted: str) -> Variable | None:
    """A scale of the dataset, or a dataset in its group or in one above, as CF searches."""
    scales = (scale for scale in map(_scale, dataset.dims) if scale is not None)
    found = next((scale for scale in scales if _base(scale) == wanted), None)
    path = dataset.name or "/"
    while found is None and path != "/":
        path = posixpath.dirname(path)
        with suppress(ReadError, FormatError):
            found = follow(name, dataset.file, posixpath.normpath(posixpath.join(path, wanted)))
    if not isinstance(found, h5py.Dataset) or text_of(found.attrs, "NAME").startswith(_NO_VARIABLE):
        return None
    return variable_of(found)
