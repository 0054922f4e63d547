"""What replacing a local Zarr store would destroy, and the copy in which one is edited."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from skerry import _interrupts
from skerry._conventions.cf.attributes import text_of
from skerry._conventions.cf.variables import contents
from skerry._errors import FormatError, require, translating
from skerry._formats.zarr.family import ZarrFamily
from skerry._formats.zarr.groups import group_version
from skerry._formats.zarr.nodes import Node, read_node
from skerry._model.container import Copier
from skerry._storage.local import LocalFolder

_LITTER = ".DS_Store", "Thumbs.db"
_DOCUMENTS = r"zarr\.json|\.z(array|attrs|group|metadata)"


def surplus_in(path: Path) -> str | None:
    """A phrase for what a store holds, unless that is one image and the arrays that place it."""
    folder = LocalFolder(path)
    try:
        root = read_node(folder, "")
    except FormatError:  # What an interrupted program left may be replaced, if it has no chunks.
        root = None
    if root and root.is_array and ZarrFamily(folder, root).level:
        return "a level of an OME-Zarr image"
    if root and root.is_array and len(root.metadata["shape"]) < 2 and group_version(path.parent):
        return "a coordinate of its group"
    if root is None or root.is_array:
        stray = _stray(path, _keys_of(root) if root else _DOCUMENTS)
        return stray and f"other files than an array's, such as {stray}"
    if not (root.is_pyramid or "Conventions" in root.attributes):
        return "a Zarr group"  # It does not say that it is one image or dataset.
    with suppress(FormatError, ValueError, TypeError):
        found = (read_node(folder, f"{name}/") for name in folder.names("") or ())
        arrays = [node for node in found if node and node.is_array]
        variables = {node.prefix[:-1]: node.variable() for node in arrays}
        keys = (f"{re.escape(node.prefix)}(?:{_keys_of(node)})" for node in arrays)
        if len(contents(variables)) == 1 and not _stray(path, "|".join([_DOCUMENTS, *keys])):
            return None
    return "a Zarr group"


def _keys_of(array: Node) -> str:
    """The pattern of an array's documents and chunks, and of the coordinates kept in its folder."""
    encoding, shape = array.metadata.get("chunk_key_encoding"), array.metadata["shape"]
    is_default = isinstance(encoding, dict) and encoding.get("name") == "default"
    numbers = [r"\d+"] * (len(shape) if isinstance(shape, list) else 0)
    keys = [f"(c/)?({_DOCUMENTS})", "[./]".join(["c"] * is_default + numbers) or "0"]
    for name in text_of(array.attributes, "coordinates").split():
        keys.append(re.escape(name) + r"/(\.zarray|\.zattrs|\d+)")
    return "|".join(keys)


def _stray(path: Path, own: str) -> str | None:
    """The first file or link in a folder whose key does not have a pattern."""
    pattern = re.compile(own)
    for parent, folders, files in os.walk(path):
        prefix = "".join(f"{step}/" for step in Path(parent).relative_to(path).parts)
        for name in files + [name for name in folders if Path(parent, name).is_symlink()]:
            if name not in _LITTER and not pattern.fullmatch(prefix + name):
                return prefix + name
    return None


def copier_of(store: Path, array: Node) -> Copier | None:
    """None if the array is a link, as it would then be changed for all that link to it."""
    is_inside = (store / array.prefix).resolve() == store.resolve() / array.prefix
    return partial(_copy, store, array.prefix, array.metadata["zarr_format"]) if is_inside else None


@contextmanager
def _copy(store: Path, prefix: str, version: int, copy: Path) -> Iterator[Any]:
    zarr = require("zarr", "zarr", "Editing Zarr in place")
    _copy_folder(store, copy, store / prefix)
    _interrupts.hold()  # zarr would go on writing, in a thread of its own, after an interrupt.
    # Readers of version 2 cannot know what a chunk that is left out holds, if the fill is null.
    is_full = (copy / prefix / "c/.zarray").exists() or version == 2
    settings = {"array.write_empty_chunks": True} if is_full else {}
    with translating(lambda error: OSError(str(error)), OSError), zarr.config.set(settings):
        array = zarr.open_array(copy / prefix, mode="r+", zarr_format=version)
    yield array


def _copy_folder(source: Path, copy: Path, edited: Path) -> None:
    """Files outside `edited` will not change, so a hard link stands for a copy where it can."""
    is_edited = source.is_relative_to(edited)
    copy.mkdir(source.stat().st_mode & 0o7777 | 0o700, exist_ok=True)
    for old in source.iterdir():
        new = copy / old.name
        if old.is_symlink() and not is_edited:
            new.symlink_to(old.readlink())
        elif old.is_dir():
            _copy_folder(old, new, edited)
        elif is_edited or not _linked(old, new):
            shutil.copyfile(old, new)
            new.chmod(old.stat().st_mode & 0o777 | 0o600)


def _linked(old: Path, new: Path) -> bool:
    try:
        new.hardlink_to(old)
    except OSError:
        return False
    return True
