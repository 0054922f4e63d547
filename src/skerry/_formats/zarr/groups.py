"""The local group that an output joins: the names that are free in it, and its list of members."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from skerry._conventions.cf import encoding
from skerry._conventions.cf.attributes import plain
from skerry._conventions.cf.encoding import CfDataset
from skerry._conventions.cf.variables import Variable
from skerry._errors import FormatError
from skerry._formats.zarr.documents import Documents
from skerry._formats.zarr.family import companion, groups_above
from skerry._formats.zarr.nodes import WHAT, read_document, read_node
from skerry._model.failures import decoding
from skerry._model.header import Header
from skerry._storage.local import LocalFolder

_MEANING = "units", "calendar", "scale_factor", "add_offset"
_KEYS = {2: (".zarray", ".zgroup", ".zattrs"), 3: ("zarr.json",)}


def group_version(path: Path) -> int | None:
    """The version of the Zarr group in a folder, or None if it is no group."""
    try:
        node = read_node(LocalFolder(path), "") if path.is_dir() else None
    except FormatError:
        return None
    if node is None or node.is_array:
        return None
    return 2 if node.metadata.get("zarr_format") == 2 else 3


def encode_among(header: Header, target: Path, taken: Iterable[str]) -> CfDataset:
    """An output's variables, under names that mean nothing else in the group around it, if any."""
    others = _arrays_beside(target) if group_version(target.parent) else {}
    used = {*taken}
    while clashes := set(_clashes(cf := encoding.encode(header, taken=used), others)):
        used |= clashes
    return cf


def _arrays_beside(target: Path) -> dict[str, Variable | None]:
    """All else in the group. What is no array is there as None."""
    folder = LocalFolder(target.parent)
    names = [name for name in folder.names("") or () if name != target.name and name[0] != "."]
    with decoding(folder.name, WHAT):
        nodes = {name: read_node(folder, f"{name}/") for name in names}
        return {k: companion(folder, n) if n and n.is_array else None for k, n in nodes.items()}


def _clashes(cf: CfDataset, others: dict[str, Variable | None]) -> Iterator[str]:
    own = {each.name: each for each in cf.companions}
    arrays = [each for each in others.values() if each]
    sizes = {pair for each in arrays for pair in zip(each.dimensions, each.shape, strict=False)}
    for name, side in zip(cf.image.dimensions, cf.image.shape, strict=True):
        theirs = {size for dimension, size in sizes if dimension == name}
        if theirs - {side} or ((theirs or name in others) and (name in own) != (name in others)):
            yield name
    yield from (name for name in own if name in others and not _are_alike(own[name], others[name]))


def _are_alike(own: Variable, other: Variable | None) -> bool:
    """Whether a coordinate or a grid mapping that is in the group can stand for an output's."""
    if other is None or other.shape != own.shape:
        return False
    ours, theirs = (plain(dict(each.attributes)) for each in (own, other))
    if {"grid_mapping_name", "crs_wkt", "spatial_ref", "epsg_code", "GeoTransform"} & ours.keys():
        stated = theirs.keys() - {"_ARRAY_DIMENSIONS", "_FillValue", "coordinates"}
        return bool(stated) and all(ours.get(key) == theirs[key] for key in stated)
    mine, found = own.numbers(), other.numbers()
    is_equal = mine is not None and found is not None and np.array_equal(mine, found)
    return is_equal and all(ours.get(key) == theirs.get(key) for key in _MEANING)


def consolidate(members: Iterable[Path]) -> None:
    """Enter new or replaced members in the consolidated metadata of each group that has any."""
    for member in members:
        for folder, group, path in groups_above(LocalFolder(member), ""):
            assert folder.path is not None
            version = 2 if group.metadata.get("zarr_format") == 2 else 3
            key = ".zmetadata" if version == 2 else "zarr.json"
            document = read_document(folder, key) or {}
            holder = document if version == 2 else document.get("consolidated_metadata") or {}
            if isinstance(listed := holder.get("metadata"), dict):
                kept = {k: item for k, item in listed.items() if not f"{k}/".startswith(path)}
                holder["metadata"] = kept | _entries(folder.path, path, version)
                _replace(folder.path / key, document)


def _entries(store: Path, prefix: str, version: int) -> Documents:
    """Those of a node and of all under it, as consolidated metadata lists them."""
    folder, entries = LocalFolder(store), {}
    for key in _KEYS[version]:
        if (document := read_document(folder, prefix + key)) is not None:
            entries[prefix + key if version == 2 else prefix[:-1]] = document
            if document.get("consolidated_metadata"):
                document["consolidated_metadata"]["metadata"] = {}
    if group_version(store / prefix) == version:
        for name in folder.names(prefix) or ():
            entries |= _entries(store, f"{prefix}{name}/", version)
    return entries


def _replace(path: Path, document: Any) -> None:
    """A reader sees the old document or the new one, and never a part."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_text(json.dumps(document, indent=2), encoding="utf-8")
        partial.chmod(path.stat().st_mode & 0o777)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
