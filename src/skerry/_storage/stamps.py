"""Telling that a local file or folder has changed since it was opened."""

from __future__ import annotations

import os
import stat
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from skerry._errors import ReadError
from skerry._storage.base import ZARR_MARKERS, changed


class Stamp(NamedTuple):
    """What the file system says of one version of a file."""

    identity: tuple[int, int]
    """The device and the inode, which differ once another file has taken the name."""
    size: int = 0
    modified: int = 0
    is_folder: bool = False

    @staticmethod
    def of(status: os.stat_result) -> Stamp:
        if stat.S_ISDIR(status.st_mode):  # Its time changes with any file that is put beside ours.
            return Stamp((status.st_dev, status.st_ino), is_folder=True)
        return Stamp((status.st_dev, status.st_ino), status.st_size, status.st_mtime_ns)


_GONE = Stamp((-1, -1))


def stamp_of(path: str | Path) -> Stamp:
    try:
        return Stamp.of(os.stat(path))  # noqa: PTH116
    except OSError:
        return _GONE


def digest(path: Path) -> int:
    """A number that changes with the stamp of a file, or with that of anything in a folder."""
    total = hash(stamp_of(path))
    for parent, _, names in os.walk(path):
        total += sum(hash((parent, name, stamp_of(f"{parent}/{name}"))) for name in names)
    return total


class InputStamps:
    """The files that a mask is read from, the first of which is its own. A copy watches none.

    An open file that another has replaced is still read as it was. One that is *rewritten*, under
    the same inode, may no longer fit the header that was read from it.
    """

    def __init__(self, files: Sequence[str] = (), *, is_flat: bool = False) -> None:
        self._is_flat, self._is_excused = is_flat, False
        # GDAL and QGIS rewrite that sidecar whenever they compute statistics.
        self._seen = {file: stamp_of(file) for file in files if not file.endswith(".aux.xml")}
        self._opened = next(iter(self._seen.items()), ("", _GONE))
        self._layout = _zarr_layout(self._opened[0]) if self._opened[1].is_folder else None

    def __reduce__(self) -> tuple[type[InputStamps], tuple[()]]:
        return InputStamps, ()

    def renew(self, *, only_own: bool = False) -> None:
        """Before reading: accept what has changed, if it can be read as it is now, or else raise.

        Flat samples may be rewritten at their old length, and a Zarr array in its old layout.
        """
        self._is_excused &= only_own
        for file, seen in list(self._seen.items())[: 1 if only_own else None]:
            now = stamp_of(file)
            if now.is_folder and self._layout is not None and not only_own:
                fits = file != self._opened[0] or _zarr_layout(file) == self._layout
            else:
                is_live = self._is_flat and now.size == seen.size
                fits = now == seen or is_live or not self._is_open(file, now)
            if not fits:
                raise ReadError(f"{file} has changed since it was opened; open it again")
            if not only_own:
                self._seen[file] = now

    def require_unchanged(self, *, by_name: bool) -> None:
        """After reading: raise if two versions may have been mixed.

        `by_name` says that others, such as workers, have opened the mask's own file again.
        """
        own, opened = self._opened
        for file, seen in () if self._is_excused else self._seen.items():
            now = stamp_of(file)
            if file == own and not opened.is_folder and not self._is_open(file, now):
                if by_name and now != _GONE:
                    raise changed(file)
            elif now != seen:
                raise changed(file)

    def accept(self) -> None:
        """Take what has changed, until the next `renew`, for the doing of Skerry's own output."""
        self._seen = {file: stamp_of(file) for file in self._seen}
        self._is_excused = True

    def is_current(self) -> bool:
        """Whether the mask's own name still leads to what is read."""
        file, opened = self._opened
        return not file or opened.is_folder or stamp_of(file).identity == opened.identity

    def _is_open(self, file: str, now: Stamp) -> bool:
        """Whether a name still leads to the file that it led to when it was opened."""
        known = self._opened[1] if file == self._opened[0] else self._seen[file]
        return now.identity == known.identity


def _zarr_layout(folder: str) -> list[Any] | None:
    """How a Zarr array or group stores its chunks, or None for any other folder."""
    import json

    found = []
    for name in ZARR_MARKERS:
        with suppress(OSError, ValueError, TypeError):
            document = json.loads(Path(folder, name).read_bytes())
            found.append({**document, "attributes": None, "consolidated_metadata": None})
    return found or None
