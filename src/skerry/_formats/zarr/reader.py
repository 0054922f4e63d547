"""Zarr arrays, with what their attributes and the arrays beside them say."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from skerry._errors import FormatError, require
from skerry._formats.arrays.sliced import SlicedRaster
from skerry._formats.cf.values import sample_type
from skerry._formats.cf.variables import Variable, describe
from skerry._formats.decoding import LOSSY, decoding
from skerry._formats.zarr import conventions
from skerry._formats.zarr.chunks import WHAT, ZarrRaster
from skerry._formats.zarr.codecs import UnsupportedError, are_trusted, is_lossy, storage_of
from skerry._formats.zarr.nodes import (
    Node,
    find_array,
    outline,
    prefix_of,
    read_document,
    read_node,
)
from skerry._model.metadata import Metadata
from skerry._model.pick import View, listing, pick_view, require_decodable
from skerry._model.raster import Raster, Selection
from skerry._storage.base import ZARR_MARKERS, Folder, ObjectSpan
from skerry._storage.local import LocalFolder

_OWN_MAPPING = "spatial_ref"


def read_folder(folder: Folder, selection: Selection) -> Raster:
    above = None
    if folder.path and any((folder.path.parent / marker).exists() for marker in ZARR_MARKERS):
        above = LocalFolder(folder.path.parent), folder.path.name
    return read_store(folder, selection, above)


def read_store(
    folder: Folder, selection: Selection, above: tuple[Folder, str] | None, opened: Any = None
) -> Raster:
    """`above` is the folder that holds this one, with its name there, if that may be a group.

    `opened` is the array as the `zarr` package has it, if the user has trusted that to read it.
    """
    with decoding(folder.name, WHAT):
        node = find_array(folder, selection.dataset)
        family = _Family(folder, node, above)
        if node.pyramid is None and (group := family.group):
            node = node.as_level(group, family.name)
        shape = node.metadata["shape"]
        if not all(type(side) is int and side >= 0 for side in shape):
            raise ValueError(f"it has shape {shape}")
        view = pick_view(folder.name, shape, selection, node.axis_names)
        raster, stored, fill = _open(folder, node, view, selection, opened)
        attributes = conventions.cf_attributes(node, fill, family.is_consolidated)
        if family.own_mapping and "grid_mapping" not in attributes:
            attributes["grid_mapping"] = _OWN_MAPPING
        variable = outline(node, stored)._replace(attributes=attributes)
        describe(raster, variable, view, cache(family.lookup), family.attributes)
        raster.caveat = LOSSY if is_lossy(node.metadata, stored) else raster.caveat
    raster.read_metadata = partial(_metadata, folder.name, raster.read_metadata, node, view)
    raster.other_content = _other_content(node, view)
    return raster


def _other_content(node: Node, view: View) -> list[str]:
    found = {
        f"its attributes ({listing(sorted(node.attributes))})": node.attributes,
        "the names of its axes": "".join(node.axis_names) not in ("", "yx", "zyx"),
        "its group": node.prefix,
    }
    return [*view.left_out(node.metadata["shape"]), *filter(found.get, found)]


def _open(
    folder: Folder, node: Node, view: View, selection: Selection, opened: Any
) -> tuple[Raster, np.dtype[Any], Any]:
    """The raster, the stored type and the fill value. An unusual layout is left to `zarr`."""
    try:
        storage = storage_of(folder.name, node.metadata)
    except UnsupportedError:
        if opened is None and not (folder.path and are_trusted(node.metadata)):
            raise
        if opened is None and folder.path:
            zarr = require("zarr", "zarr", "Reading Zarr")
            try:
                opened = zarr.open_array(folder.path / node.prefix, mode="r")
            except (ValueError, TypeError, KeyError) as error:
                raise UnsupportedError.of(folder.name, f"an extension ({error})") from error
        require_decodable(folder.name, opened.chunks, selection)
        meant, fill = sample_type(opened.dtype, node.attributes), opened.fill_value or 0
        return SlicedRaster(opened, view, None, meant), opened.dtype, opened.dtype.type(fill)
    chunks, stored = storage.decode.shape, storage.decode.dtype
    if len(chunks) != len(view.position):
        raise ValueError(f"it has shape {node.metadata['shape']}, in chunks of {chunks}")
    require_decodable(folder.name, chunks, selection)
    meant = sample_type(stored, node.attributes)
    return ZarrRaster(folder, node, storage, view, meant), stored, storage.fill


def _metadata(name: str, by_cf: Callable[[], Metadata], node: Node, view: View) -> Metadata:
    with decoding(name, WHAT):
        metadata = by_cf()
        return metadata._replace(spacing=conventions.ome_spacing(node, view) or metadata.spacing)


class _Family:
    """The group of an array, and the arrays in it. One with no group may hold them itself."""

    def __init__(self, folder: Folder, node: Node, above: tuple[Folder, str] | None) -> None:
        self._node, self._own_folder = node, folder
        parent, _, self.name = node.prefix[:-1].rpartition("/")
        self._folder, self._prefix = folder, prefix_of(parent)
        self._has_group = bool(node.prefix or above)
        if above and not node.prefix:
            self._folder, self.name = above

    def _read(self, folder: Folder, prefix: str) -> Node | None:
        try:
            return read_node(folder, prefix)
        except PermissionError:  # A bucket that cannot be listed refuses what it lacks.
            return None

    @cached_property
    def group(self) -> Node | None:
        found = self._read(self._folder, self._prefix) if self._has_group else None
        return None if found is None or found.is_array else found

    @cached_property
    def own_mapping(self) -> dict[str, Any]:
        inherited = self.group.attributes if self.group else {}
        return conventions.own_mapping({**inherited, **self._node.attributes})

    def attributes(self) -> dict[str, Any]:
        """Those of the group, unless they only lay out a pyramid."""
        return self.group.attributes if self.group and not self.group.pyramids else {}

    def is_consolidated(self) -> bool:
        try:
            return bool(self.group and read_document(self._folder, ".zmetadata"))
        except PermissionError:
            return False

    def lookup(self, name: str) -> Variable | None:
        places = [(self._folder, self._prefix)] if self.group and not self.group.pyramids else []
        if not self._node.prefix and "coordinates" in self._node.attributes:
            places.insert(0, (self._own_folder, ""))
        for folder, prefix in places if "/" not in name and name[:1] != "." else ():
            if (node := self._read(folder, f"{prefix}{name}/")) and node.is_array:
                return _companion(folder, node)
        if name == _OWN_MAPPING and self.own_mapping:
            return outline(self._node)._replace(shape=(), attributes=self.own_mapping)
        return None


def _companion(folder: Folder, node: Node) -> Variable:
    """A coordinate or a grid mapping. One that holds no numbers has only its attributes read."""
    if len(node.metadata["shape"]) > 1:
        return outline(node)
    try:
        storage = storage_of(folder.name, node.metadata)
    except (FormatError, TypeError):
        return outline(node)
    dtype = storage.decode.dtype

    def read() -> Any:
        require_decodable(folder.name, storage.decode.shape, Selection())
        if not node.metadata["shape"]:
            [data] = folder.read([ObjectSpan(node.prefix + (storage.key_prefix[:1] or "0"))])
            return np.array(storage.fill) if data is None else storage.decode(data)
        raster = ZarrRaster(folder, node, storage, View((0,), (0,)), dtype)
        return raster.read((0, *raster.shape)) if all(raster.shape) else np.empty(0, dtype)

    attributes = conventions.cf_attributes(node, storage.fill, bool)
    return outline(node, dtype)._replace(attributes=attributes, read=read)
