"""What lies around a Zarr array: its groups, and the coordinates beside it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from skerry._conventions.cf.variables import TRUSTED_SIZE, Variable
from skerry._conventions.ome_zarr import PyramidLevel, levels_of
from skerry._errors import FormatError, ReadError, warn
from skerry._formats.zarr.attributes import cf_attributes, own_mapping
from skerry._formats.zarr.chunks import ZarrRaster
from skerry._formats.zarr.codecs import layout_of
from skerry._formats.zarr.nodes import Node, optional_document, optional_node, prefix_of
from skerry._geometry import windowing
from skerry._model.axes import whole_view
from skerry._storage.base import Folder, ObjectSpan
from skerry._types import Samples

OWN_MAPPING = "spatial_ref"
"""The name by which `ZarrFamily.lookup` gives what the array's own attributes say of its map."""
_HIGHEST = 3  # Groups that are searched for a pyramid. Its levels lie one or two below it.


class ZarrFamily:
    """The group of an array, and the arrays in it. One with no group may hold them itself."""

    def __init__(self, folder: Folder, node: Node) -> None:
        self._folder, self._node = folder, node
        self._known: list[tuple[Folder, Node, str]] = []
        self._unknown = groups_above(folder, node.prefix)

    def _groups(self) -> Iterator[tuple[Folder, Node, str]]:
        yield from tuple(self._known)
        for found in itertools.islice(self._unknown, _HIGHEST - len(self._known)):
            self._known.append(found)
            yield found

    @cached_property
    def _home(self) -> tuple[Folder, Node, str] | None:
        return next(self._groups(), None)

    @cached_property
    def level(self) -> PyramidLevel | None:
        """What an OME-Zarr image above the array says of it."""
        levels = (
            level
            for _, group, path in self._groups()
            for level in levels_of(group.attributes)
            if prefix_of(level.path) == path
        )
        return self._node.level or next(levels, None)

    @cached_property
    def mapping(self) -> dict[str, Any]:
        inherited = self._home[1].attributes if self._home else {}
        return own_mapping({**inherited, **self._node.attributes})

    def attributes(self) -> dict[str, Any]:
        """Those of the group, unless they only lay out a pyramid."""
        return self._home[1].attributes if self._home and not self._home[1].is_pyramid else {}

    def is_consolidated(self) -> bool:
        return bool(self._home and optional_document(self._home[0], ".zmetadata"))

    def lookup(self, name: str) -> Variable | None:
        places = [(self._folder, self._node.prefix)] * ("coordinates" in self._node.attributes)
        if self._home and not (self._home[1].is_pyramid and self.level):
            places.append((self._home[0], self._home[1].prefix))
        is_member = name.isprintable() and "/" not in name and name[:1] != "." and len(name) < 256
        for folder, prefix in places if is_member else ():
            if (node := optional_node(folder, f"{prefix}{name}/")) and node.is_array:
                return companion(folder, node)
        if name == OWN_MAPPING and self.mapping:
            return Variable(name, (), (), np.dtype(int), self.mapping)
        return None


def groups_above(folder: Folder, prefix: str) -> Iterator[tuple[Folder, Node, str]]:
    """Each group that holds a node, from the nearest up, with its folder and the node's path in it.

    They go on above the folder that was opened, unless that is a remote store by its name.
    """
    path = ""
    while True:
        is_outside = not prefix
        if prefix:
            parent, _, name = prefix[:-1].rpartition("/")
            prefix = prefix_of(parent)
        elif folder.remote and folder.name.rstrip("/").endswith(".zarr"):
            return
        elif above := folder.parent():
            folder, name = above
        else:
            return
        path = f"{name}/{path}"
        try:
            group = optional_node(folder, prefix)
        except ReadError as error:
            if not is_outside:
                raise
            if not isinstance(error, FormatError):  # A server may answer with a web page.
                warn(f"any coordinates in the array's group are left out, as {error}")
            return
        if group is None or group.is_array:
            return
        yield folder, group, path


def companion(folder: Folder, node: Node) -> Variable:
    """A coordinate, its bounds or a grid mapping. No other array's values can be read."""
    found = node.variable()
    try:
        layout = layout_of(folder.name, node.metadata)
    except (FormatError, TypeError):
        return found
    shape, dtype = found.shape, layout.decode.dtype

    def read() -> Samples | None:
        if not shape:
            [data] = folder.read([ObjectSpan(node.prefix + (layout.key_prefix[:1] or "0"))])
            return np.array(layout.fill) if data is None else layout.decode(data)
        if not all(shape):
            return np.empty(shape, dtype)
        raster = ZarrRaster(folder, node, layout, whole_view(len(shape)), dtype)
        if math.prod(shape) > TRUSTED_SIZE:
            rows = range(-(-shape[0] // raster.chunks[0]))
            cells = ([(row, *(0,) * len(shape[1:]))] for row in rows)
            if any(None in raster.fetch(each) for each in cells):
                return None
        return raster.read(windowing.whole(shape))

    attributes = cf_attributes(node, layout.fill, bool)
    is_small = len(shape) < 2 or shape[1:] == (2,)
    return found._replace(dtype=dtype, attributes=attributes, read=read if is_small else None)
