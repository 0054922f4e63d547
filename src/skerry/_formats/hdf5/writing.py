"""An HDF5 file that is open for writing, and can be closed even when the disk is full."""

from __future__ import annotations

import io
from contextlib import suppress
from pathlib import Path
from typing import Any

from skerry import _interrupts
from skerry._errors import require


class _Stream(io.FileIO):
    """It keeps a failure to itself. HDF5 crashes at exit if a write has failed while it closed."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        try:
            while left:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = self.failure or error.with_traceback(None)
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error.with_traceback(None)
            return size or 0


class WrittenFile:
    """`file` is h5py's. A failure to write is raised only by `check` and `close`.

    HDF5 calls back into Python to write, and does not survive an exception there. So signals are
    held from now on, and the enclosing `atomic` block acts on them at its checkpoints.
    """

    def __init__(self, path: Path, *, create: bool, **options: Any) -> None:
        h5py = require("h5py", "hdf5", "Writing NetCDF")
        _interrupts.hold()
        self._stream = _Stream(path, "x+" if create else "r+")
        try:
            self.file = h5py.File(self._stream, "w" if create else "r+", **options)
        except BaseException:
            self._stream.close()
            raise

    def check(self) -> None:
        if self._stream.failure is not None:
            raise self._stream.failure

    def close(self) -> None:
        with self._stream:
            self.file.close()
        self.check()

    def abandon(self) -> None:
        with suppress(Exception):
            self.close()
