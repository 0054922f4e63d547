"""Telling that a local file or folder has changed since it was opened."""

from __future__ import annotations

import os
import stat
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from skerry._errors import ReadError
from skerry._storage.base import ZARR_MARKERS, changed
from skerry._storage.tally import Tally

_LAYOUT_KEYS = "shape", "data_type", "dtype", "chunk_grid", "chunks", "order", "fill_value"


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

    `is_read` is false if Skerry does not read the files from now on. `fits` says whether they can
    still be read once they have been rewritten at their old length.
    """

    def __init__(
        self,
        files: Sequence[str] = (),
        *,
        is_read: bool = True,
        fits: Callable[[], bool] | None = None,
    ) -> None:
        # GDAL and QGIS rewrite that sidecar whenever they compute statistics.
        self._seen = {file: stamp_of(file) for file in files if not file.endswith(".aux.xml")}
        self._own, self._opened = next(iter(self._seen.items()), ("", _GONE))
        self._is_read, self._fits, self._is_excused = is_read and bool(self._own), fits, False
        self._layout = _zarr_layout(self._own) if is_read and self._opened.is_folder else None

    def __reduce__(self) -> tuple[type[InputStamps], tuple[()]]:
        return InputStamps, ()

    def renew(self) -> None:
        """Before an answer: take the files as they are now, or raise if they cannot be read so."""
        if not self._is_read:
            return
        if self._layout is not None and _zarr_layout(self._own) not in (None, self._layout):
            raise _outdated(self._own)
        for file in self._seen:
            self._renew(file)
        self._is_excused = False

    def renew_own(self) -> None:
        """As `renew` for the mask's own file, which is quick enough to precede any read."""
        if self._is_read and not self._opened.is_folder:
            self._renew(self._own)

    def _renew(self, file: str) -> None:
        seen, now = self._seen[file], stamp_of(file)
        is_rewritten = now != seen and self._is_open(file, now)
        if is_rewritten and not (now.size == seen.size and self._fits and self._fits()):
            raise _outdated(file)
        self._seen[file] = now

    def require_unchanged(self, tally: Tally) -> None:
        """After reading: raise if two versions may have been mixed."""
        for file, seen in self._seen.items() if self._is_read and not self._is_excused else ():
            now = stamp_of(file)
            if file == self._own and not seen.is_folder and not self._is_open(file, now):
                if now != _GONE and tally.since()["worker_tasks"]:  # Workers go by its name.
                    raise changed(file)
            elif now != seen:
                raise changed(file)

    def excuse(self, *, is_rewritten: bool = False) -> None:
        """Until the next `renew`, changes are taken for the work of Skerry's own output."""
        self._is_excused = True
        if is_rewritten and self._is_read:
            self._seen = {file: stamp_of(file) for file in self._seen}

    def is_current(self) -> bool:
        """Whether the mask's own name still leads to what is read."""
        if not self._own or self._opened.is_folder:
            return True
        now = stamp_of(self._own)
        return self._is_open(self._own, now) and (bool(self._fits) or now == self._seen[self._own])

    def _is_open(self, file: str, now: Stamp) -> bool:
        """Whether a name still leads to the file that Skerry may have open under it."""
        known = self._opened if file == self._own else self._seen[file]
        return now.identity == known.identity


NO_STAMPS = InputStamps()


def _outdated(file: str) -> ReadError:
    return ReadError(f"{file} has changed since it was opened; open it again")


def _zarr_layout(folder: str) -> list[Any] | None:
    """How a Zarr array or group stores its chunks, or None for any other folder."""
    import json

    for name in ZARR_MARKERS:
        with suppress(OSError, ValueError, TypeError, LookupError, AttributeError):
            with open(f"{folder}/{name}", "rb", buffering=0) as file:  # noqa: PTH123
                document = json.loads(file.read())
            codecs = [codec["name"] for codec in document.get("codecs", ())]
            return [codecs, *map(document.get, _LAYOUT_KEYS)]
    return None
