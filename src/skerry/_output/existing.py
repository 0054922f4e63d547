"""What is already at an output's path, as its own format's reader describes it."""

from __future__ import annotations

import json
from contextlib import ExitStack, closing
from pathlib import Path

from skerry._errors import ArgumentError, ArgumentTypeError, FormatError, MissingExtraError
from skerry._model.container import Container
from skerry._model.request import Request
from skerry._opening.registry import container_of, is_known, is_zarr
from skerry._storage.base import Folder
from skerry._storage.local import open_path

_LITTER = (".DS_Store", "Thumbs.db")


def surplus(path: Path, ndim: int, by_group: bool = False) -> str | None:
    """A phrase for what is at `path`, unless an image of so many axes may replace it.

    A damaged file, as an interrupted program leaves, may be replaced. A Zarr group may be only
    `by_group`, which is to say by another.
    """
    if not by_group and is_zarr_group(path):
        return "a Zarr group"
    with ExitStack() as opened:
        source = opened.enter_context(closing(open_path(path)))
        if isinstance(source, Folder) and not is_zarr(source):
            return _in_folder(path)
        if not isinstance(source, Folder) and not is_known(source):
            return None
        try:
            container = opened.enter_context(closing(container_of(source, Request())))
            return container.surplus() or _series(container, ndim)
        except MissingExtraError:
            raise
        except (FormatError, ArgumentError, ArgumentTypeError):
            return "a Zarr store that cannot be read" if isinstance(source, Folder) else None


def is_zarr_group(folder: Path) -> bool:
    """Whether a folder is a Zarr group. One of Skerry's arrays is not, though it passes for one."""
    try:
        return bool(json.loads((folder / "zarr.json").read_bytes())["node_type"] == "group")
    except (OSError, ValueError, LookupError, TypeError):
        return (folder / ".zgroup").exists()


def _in_folder(folder: Path) -> str | None:
    for file in folder.rglob("*"):
        if file.name not in _LITTER and (file.is_symlink() or not file.is_dir()):
            return f"other files than an array's, such as {file.relative_to(folder).as_posix()}"
    return None


def _series(container: Container, ndim: int) -> str | None:
    """A phrase for the only array, if it is a series of which the new image could be one step."""
    try:
        axes = [axis for name in container.names()[:1] for axis in container.header(name).axes]
    except (FormatError, ArgumentError):
        return None
    long = [axis for axis in axes if axis.size > 1 and not axis.roles]
    if len(long) > ndim and (len(long) > 3 or any(axis.kind == "time" for axis in long)):
        return f"a series of shape {tuple(axis.size for axis in axes)}"
    return None
