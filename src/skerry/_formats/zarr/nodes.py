"""Finding the array that is meant in a Zarr store, of version 2 or 3, and OME-Zarr."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

import numpy as np

from skerry._errors import ArgumentError, FormatError
from skerry._formats.cf.variables import Variable, data_among
from skerry._formats.decoding import decoding
from skerry._model.pick import pick_dataset
from skerry._storage.base import ZARR_MARKERS, Folder, ObjectSpan

_DEEPEST = 12


class Node(NamedTuple):
    """An array or a group."""

    prefix: str
    """Its path in the store: empty, or ending in a slash."""
    metadata: dict[str, Any]
    attributes: dict[str, Any]
    pyramid: dict[str, Any] | None = None
    """OME-Zarr's account of the image of which it is a level, and with that level alone."""

    @property
    def is_array(self) -> bool:
        return "shape" in self.metadata

    @property
    def axis_names(self) -> tuple[str, ...]:
        names = self.metadata.get("dimension_names") or self.attributes.get("_ARRAY_DIMENSIONS")
        if not any(names or ()) and self.pyramid:
            axes = self.pyramid.get("axes", "tczyx")
            names = [axis["name"] if isinstance(axis, dict) else axis for axis in axes]
        if not names or len(names) != len(self.metadata["shape"]):
            return ()
        return tuple(str(name or "") for name in names)

    @property
    def pyramids(self) -> list[dict[str, Any]]:
        found = self.ome.get("multiscales")
        return found if isinstance(found, list) else []

    def as_level(self, group: Node, path: str) -> Node:
        """The array, with what a group says of the level at this path in it, if it is one."""
        for pyramid in group.pyramids:
            for level in pyramid["datasets"]:
                if prefix_of(level["path"]) == prefix_of(path):
                    return self._replace(pyramid={**pyramid, "datasets": [level]})
        return self

    @property
    def ome(self) -> dict[str, Any]:
        return dict(self.attributes.get("ome", self.attributes))


def is_store(folder: Folder) -> bool:
    """Whether there is Zarr metadata at the top. A refusal or a web page counts as none."""
    for marker in ZARR_MARKERS:
        try:
            if "zarr_format" in (read_document(folder, marker) or ()):
                return True
        except (PermissionError, FormatError):
            continue
    return False


def find_array(folder: Folder, dataset: str | None) -> Node:
    """The array named, or the only one. For a pyramid it is the level at full resolution."""
    node = read_node(folder, prefix_of(dataset or ""))
    if node is None or not node.is_array:
        if (group := node or read_node(folder, "")) is None:
            raise FormatError(f"{folder.name} has no Zarr metadata; check the path")
        if (images := _images(folder, group, _consolidated(folder))) is None:
            raise ArgumentError(
                f"{folder.name} is a Zarr group that cannot be listed, with no image at "
                f"{dataset or '/'!r}; name an array in it with dataset (--dataset)"
            )
        choices = data_among({path: outline(image) for path, image in images.items()})
        return images[pick_dataset(folder.name, choices, None if node else dataset)]
    return node


def outline(node: Node, dtype: np.dtype[Any] | None = None) -> Variable:
    """An array as a variable, without a way to read it."""
    name, shape = node.prefix[:-1].rpartition("/")[2], tuple(node.metadata["shape"])
    dtype = np.dtype(float) if dtype is None else dtype
    return Variable(name, node.axis_names, shape, dtype, node.attributes)


def prefix_of(path: str) -> str:
    steps = [step for step in path.split("/") if step not in ("", ".")]
    if ".." in steps:
        raise ArgumentError(f"{path!r} leads out of the Zarr store; open that store instead")
    return "".join(f"{step}/" for step in steps)


def read_document(folder: Folder, key: str) -> dict[str, Any] | None:
    [data] = folder.read([ObjectSpan(key)])
    with decoding(folder.name, f"Zarr store, in {key}"):
        return None if data is None else dict(json.loads(data))


def read_node(folder: Folder, prefix: str) -> Node | None:
    refusal = None
    for marker in ZARR_MARKERS:
        try:
            metadata = read_document(folder, prefix + marker)
        except PermissionError as error:  # A bucket that cannot be listed refuses what it lacks.
            refusal, metadata = error, None
        if metadata is not None and marker == "zarr.json":
            return Node(prefix, metadata, metadata.get("attributes") or {})
        if metadata is not None:
            return Node(prefix, metadata, read_document(folder, prefix + ".zattrs") or {})
    if refusal:
        raise refusal
    return None


def _consolidated(folder: Folder) -> list[str] | None:
    """The path of every node, for a store that cannot be listed but keeps such a list."""
    if folder.names("") is not None:
        return None
    if found := (read_document(folder, "zarr.json") or {}).get("consolidated_metadata"):
        return list(found["metadata"])
    if found := read_document(folder, ".zmetadata"):
        return [key.rpartition("/")[0] for key in found["metadata"]]
    return None


def _images(folder: Folder, node: Node, paths: list[str] | None) -> dict[str, Node] | None:
    """The arrays of two or more axes under a node, by name, or None if they cannot be listed."""
    if node.is_array:
        return {node.prefix[:-1]: node} if len(node.metadata["shape"]) >= 2 else {}
    images = {}
    if node.pyramids:
        path = node.prefix + prefix_of(finest := node.pyramids[0]["datasets"][0]["path"])
        if (level := read_node(folder, path)) is None:
            raise FormatError(f"{folder.name} lacks {path}, its full resolution; copy it again")
        images[(node.prefix or path)[:-1]] = level.as_level(node, finest)
    if (children := ["labels"] if images else _children(folder, node, paths)) is None:
        return None
    for name in children if node.prefix.count("/") < _DEEPEST else ():
        if child := read_node(folder, node.prefix + prefix_of(name)):
            images |= _images(folder, child, paths) or {}
    return images


def _children(folder: Folder, group: Node, paths: list[str] | None) -> list[str] | None:
    names = folder.names(group.prefix)
    if names is None and paths is not None:
        under = (path[len(group.prefix) :] for path in paths if path.startswith(group.prefix))
        names = [path.partition("/")[0] for path in under]
    if names is None:
        names = group.ome.get("labels") or (["0"] if "bioformats2raw.layout" in group.ome else None)
    if names is None:
        return None
    return sorted({name for name in names if name and name[0] != "." and name != "zarr.json"})
