"""One more array of a Zarr group, in that group's version, with its coordinates beside it."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from skerry import _interrupts
from skerry._conventions.cf.chunking import fill_of
from skerry._errors import ArgumentError
from skerry._formats.zarr import documents
from skerry._formats.zarr.group_writer import ZarrGroupWriter
from skerry._formats.zarr.groups import encode_among, group_version
from skerry._formats.zarr.writer import ZarrWriter
from skerry._storage import fates
from skerry._storage.atomic import atomic


class ZarrMemberWriter(ZarrWriter):
    """It shares the group's coordinates where they are its own, and adds the rest."""

    def _lay_out(self) -> None:
        cf = encode_among(self.header, self._target, [self._target.name])
        image, self._companions = self._listing(cf), cf.companions
        self._version = group_version(self._target.parent) or 3
        fill = fill_of(self.header, image.attributes.get("_FillValue"))
        self._store_chunks("c/" if self._version == 3 else "", fill)
        documents.write_documents(self.path, self._documents(image, self._version, cf.wkt))

    def _add_beside(self) -> list[Path]:
        group = self._target.parent
        new = [each for each in self._companions if not (group / each.name).exists()]
        for each in new:
            documents.write_whole(group, each, self._version)
        return [group / each.name for each in new]


def writer_at(path: Path, group: bool) -> type[ZarrWriter] | None:
    """The writer of a name that ends in `.zarr` or lies in a store, or None for any other name."""
    version, is_named = group_version(path.parent), path.suffix.lower() == ".zarr"
    is_free = not path.name.startswith(".") and path.name != "zarr.json"
    if not (is_named or (is_free and (version or lacks_store(path)))):
        return None
    if group and version == 2:
        raise ArgumentError(
            f"group (--group) writes Zarr 3, which the Zarr 2 group {path.parent} cannot hold; "
            "leave it out, or write elsewhere"
        )
    if group:
        return ZarrGroupWriter
    return ZarrWriter if is_named and version != 2 else ZarrMemberWriter


def lacks_store(path: Path) -> bool:
    """Whether a path names a member of a store that is yet to be made."""
    return path.parent.suffix.lower() == ".zarr" and not os.path.lexists(path.parent)


@contextmanager
def store_for(path: Path) -> Iterator[None]:
    """Make the store that a member lacks, if any, and remove it if the block leaves it empty."""
    if not lacks_store(path):
        yield
        return
    store = path.parent
    with _interrupts.watched():
        try:
            with atomic(store, folder=True) as temporary:
                temporary.mkdir()
                documents.write_documents(temporary, documents.group_documents({}, {}, 3))
            yield
        finally:
            _interrupts.hold()
            if [file.name for file in store.glob("*")] == ["zarr.json"]:
                shutil.rmtree(store, ignore_errors=True)
                fates.note(store.resolve(), store, fates.ABSENT)
