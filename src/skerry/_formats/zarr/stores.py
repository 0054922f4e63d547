"""Arrays and groups that the `zarr` package has open."""

from __future__ import annotations

import asyncio
from collections.abc import Iterator, Sequence
from typing import Any

from zarr.abc.store import RangeByteRequest, SuffixByteRequest
from zarr.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import FsspecStore, LocalStore, ObjectStore

from skerry._errors import ReadError
from skerry._formats.arrays.backing import stored_in
from skerry._formats.locations import open_location
from skerry._formats.zarr.chunks import ZarrRaster
from skerry._formats.zarr.reader import read_store
from skerry._model.pick import refuse
from skerry._model.raster import Raster, Selection
from skerry._storage.base import Folder, ObjectSpan
from skerry._storage.local import LocalFolder

_PARTS_AT_ONCE = 32


def node_raster(node: Any, selection: Selection) -> Raster:
    store, is_array = node.store, hasattr(node, "shape")
    if is_array:
        refuse(Raster.name, selection, "dataset")
    is_local = type(store) is LocalStore

    def folder_at(path: str) -> Folder:
        return LocalFolder(store.root / path) if is_local else _StoreFolder(store, path)

    folder, (parent, _, name) = folder_at(node.path), node.path.rpartition("/")
    above = (folder_at(parent), name) if name else None
    raster = read_store(folder, selection, above, node if is_array else None)
    raster.name, raster.recipe = folder.name, (node_raster, (node, selection))
    raster.by_reference = is_local or isinstance(store, FsspecStore | ObjectStore)
    if folder.path:
        raster.files = (str(folder.path),)
        if isinstance(raster, ZarrRaster):
            raster.recipe = open_location, (str(folder.path), selection)
    else:
        raster.files = tuple(stored_in(node) or ())
    return raster


class _StoreFolder(Folder):
    def __init__(self, store: Any, path: str) -> None:
        super().__init__()
        self.name, self._store, self._root = Raster.name, store, path and f"{path}/"

    def names(self, directory: str) -> list[str] | None:
        async def collect() -> list[str]:
            return [name async for name in self._store.list_dir(self._root + directory)]

        # A file system of fsspec may list a web page's links, or nothing where it is refused.
        if not self._store.supports_listing or hasattr(self._store, "fs"):
            return None
        return sync(collect())

    def _fetch(self, parts: Sequence[ObjectSpan]) -> Iterator[bytes | None]:
        async def get_all(batch: Sequence[ObjectSpan]) -> list[bytes | None]:
            return await asyncio.gather(*map(self._get, batch))

        for start in range(0, len(parts), _PARTS_AT_ONCE):
            yield from sync(get_all(parts[start : start + _PARTS_AT_ONCE]))

    async def _get(self, part: ObjectSpan) -> bytes | None:
        key, span = part
        request = span and (SuffixByteRequest(-span[0]) if span[0] < 0 else RangeByteRequest(*span))
        try:
            found = await self._store.get(self._root + key, default_buffer_prototype(), request)
        except Exception as error:
            raise ReadError(f"{key} cannot be read from {self._store}: {error!r}") from error
        return None if found is None else bytes(found.to_bytes())
