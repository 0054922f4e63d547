"""The arrays and groups of a Zarr store, of version 2 or 3."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

import numpy as np

from skerry._conventions.cf.variables import Variable
from skerry._conventions.ome_zarr import PyramidLevel, levels_of, ome_of
from skerry._errors import ArgumentError, FormatError
from skerry._model.failures import corrupt
from skerry._storage.base import ZARR_MARKERS, Folder, ObjectSpan

WHAT = "Zarr store"
_DEEPEST = 12
_MOST_AXES = 32


class Node(NamedTuple):
    """An array or a group."""

    prefix: str
    """Its path in the store: empty, or ending in a slash."""
    metadata: dict[str, Any]
    attributes: dict[str, Any]
    level: PyramidLevel | None = None
    """What an OME-Zarr image says of the array, if it is one of its levels."""

    @property
    def is_array(self) -> bool:
        return "shape" in self.metadata

    @property
    def is_pyramid(self) -> bool:
        return any(levels_of(self.attributes))

    def variable(self, dtype: Any = float) -> Variable:
        """The array as a variable, without a way to read it."""
        shape = self.metadata["shape"]
        if len(shape) > _MOST_AXES or not all(type(n) is int and 0 <= n < 2**63 for n in shape):
            raise ValueError(f"it has shape {shape}")
        names = self.metadata.get("dimension_names") or self.attributes.get("_ARRAY_DIMENSIONS")
        names = tuple(str(name or "") for name in names or ())
        own = self.prefix[:-1].rpartition("/")[2]
        dimensions = names if len(names) == len(shape) else ()
        return Variable(own, dimensions, tuple(shape), np.dtype(dtype), self.attributes)


def is_store(folder: Folder) -> bool:
    """Whether there is Zarr metadata at the top. A refusal or a web page counts as none."""
    for marker in ZARR_MARKERS:
        try:
            if "zarr_format" in (optional_document(folder, marker) or ()):
                return True
        except FormatError:
            continue
    return False


def prefix_of(path: str) -> str:
    steps = [step for step in path.split("/") if step not in ("", ".")]
    if ".." in steps or "\0" in path:
        raise ArgumentError(f"{path!r} leads out of the Zarr store; open that store instead")
    return "".join(f"{step}/" for step in steps)


def read_document(folder: Folder, key: str) -> dict[str, Any] | None:
    [data] = folder.read([ObjectSpan(key)])
    if data is None:
        return None
    try:
        document = json.loads(data)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise corrupt(folder.name, WHAT, f"{key} is not a JSON object")
    return document


def optional_document(folder: Folder, key: str) -> dict[str, Any] | None:
    """As `read_document`. A bucket that may not be listed refuses what it lacks."""
    try:
        return read_document(folder, key)
    except PermissionError:
        return None


def read_node(folder: Folder, prefix: str) -> Node | None:
    refusal = None
    for marker in ZARR_MARKERS:
        try:
            metadata = read_document(folder, prefix + marker)
        except PermissionError as error:
            refusal, metadata = error, None
        if metadata is None:
            continue
        if marker != "zarr.json":
            return Node(prefix, metadata, optional_document(folder, prefix + ".zattrs") or {})
        if not isinstance(attributes := metadata.get("attributes") or {}, dict):
            raise corrupt(folder.name, WHAT, f"the attributes in {prefix}{marker} have no names")
        return Node(prefix, metadata, attributes)
    if refusal:
        raise refusal
    return None


def optional_node(folder: Folder, prefix: str) -> Node | None:
    """As `read_node`, where a refusal means that there is none."""
    try:
        return read_node(folder, prefix)
    except PermissionError:
        return None


def arrays_under(folder: Folder, group: Node) -> dict[str, Node] | None:
    """The arrays under a group, by name, or None if they cannot be listed.

    Of a pyramid, only the level at full resolution counts, and it has the name of its group.
    """
    return _arrays(folder, group, _consolidated(folder))


def _consolidated(folder: Folder) -> list[str] | None:
    """The path of every node, for a store that cannot be listed but keeps such a list."""
    if folder.names("") is not None:
        return None
    if found := (optional_document(folder, "zarr.json") or {}).get("consolidated_metadata"):
        return list(found["metadata"])
    if found := optional_document(folder, ".zmetadata"):
        return [key.rpartition("/")[0] for key in found["metadata"]]
    return None


def _arrays(folder: Folder, node: Node, paths: list[str] | None) -> dict[str, Node] | None:
    if node.is_array:
        return {node.prefix[:-1]: node}
    arrays = {}
    if finest := next(levels_of(node.attributes), None):
        path = node.prefix + prefix_of(finest.path)
        if (array := read_node(folder, path)) is None:
            raise FormatError(f"{folder.name} lacks {path}, its full resolution; copy it again")
        arrays[(node.prefix or path)[:-1]] = array._replace(level=finest)
    if (children := ["labels"] if arrays else _children(folder, node, paths)) is None:
        return None
    for name in children if node.prefix.count("/") < _DEEPEST else ():
        read = optional_node if finest else read_node
        if child := read(folder, node.prefix + prefix_of(name)):
            arrays |= _arrays(folder, child, paths) or {}
    return arrays


def _children(folder: Folder, group: Node, paths: list[str] | None) -> list[str] | None:
    names, ome = folder.names(group.prefix), ome_of(group.attributes)
    if names is None and paths is not None:
        under = (path[len(group.prefix) :] for path in paths if path.startswith(group.prefix))
        names = [path.partition("/")[0] for path in under]
    if names is None:
        names = ome.get("labels") or (["0"] if "bioformats2raw.layout" in ome else None)
    if names is None:
        return None
    return sorted({name for name in names if name and name[0] != "." and name != "zarr.json"})
