"""ZIP archives: NumPy's `.npz`, or a Zarr store."""

from __future__ import annotations

import threading
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath

from skerry._errors import FormatError
from skerry._formats.npy.reader import NpzContainer
from skerry._model.container import Container
from skerry._model.failures import decoding
from skerry._storage.base import ZARR_MARKERS, Folder, ObjectSpan, Source

_WHAT = "ZIP archive"


def open_zip(source: Source, max_pixels: int) -> Container:
    with decoding(source.name, _WHAT):
        archive = zipfile.ZipFile(source.stream())
    members = archive.namelist()
    if any(member.endswith(".npy") for member in members):
        return NpzContainer(source, archive, max_pixels)
    if markers := [member for member in members if PurePosixPath(member).name in ZARR_MARKERS]:
        from skerry._formats.zarr.reader import ZarrContainer

        top = min(markers, key=lambda member: member.count("/"))
        return ZarrContainer(_Members(source, archive, top[: top.rfind("/") + 1]), max_pixels)
    raise FormatError(
        f"{source.name} is a ZIP archive with no NumPy or Zarr array in it; unpack it, or if it "
        "is a spreadsheet, save it as CSV"
    )


class _Members(Folder):
    def __init__(self, source: Source, archive: zipfile.ZipFile, root: str) -> None:
        super().__init__()
        self.name, self.tally, self._archive, self._root = source.name, source.tally, archive, root
        self._keys = {key.removeprefix(root) for key in archive.namelist() if key.startswith(root)}
        self._lock = threading.Lock()
        self._names: dict[str, set[str]] = {}
        for key in self._keys:
            steps = key.rstrip("/").split("/")
            for depth, step in enumerate(steps):
                self._names.setdefault("/".join([*steps[:depth], ""]), set()).add(step)

    def names(self, directory: str) -> list[str]:
        return sorted(self._names.get(directory, set()) - {""})

    def _fetch(self, parts: Sequence[ObjectSpan]) -> Iterator[bytes | None]:
        for key, span in parts:
            data = None
            if key in self._keys:
                with self._lock, decoding(self.name, _WHAT):
                    data = self._archive.read(self._root + key)
            yield data if data is None or span is None else data[span[0] : span[1] or None]
