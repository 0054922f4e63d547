"""Arrays and groups that the `zarr` package has open."""

from __future__ import annotations

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from zarr.abc.store import RangeByteRequest, SuffixByteRequest
from zarr.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import FsspecStore, LocalStore, ObjectStore

from skerry._errors import FormatError, ReadError
from skerry._formats.zarr.codecs import layout_of
from skerry._formats.zarr.nodes import WHAT, read_node
from skerry._formats.zarr.reader import ZarrContainer
from skerry._model.failures import decoding
from skerry._model.raster import ARRAY
from skerry._storage.backing import stored_in
from skerry._storage.base import Folder, ObjectSpan
from skerry._storage.local import LocalFolder

_PARTS_AT_ONCE = 32


class ZarrObjectContainer(ZarrContainer):
    """A `zarr.Array` or a `zarr.Group`, in any store."""

    def __init__(self, node: Any, max_pixels: int) -> None:
        store, is_array = node.store, hasattr(node, "shape")
        is_local = type(store) is LocalStore
        folder = LocalFolder(store.root / node.path) if is_local else _StoreFolder(store, node.path)
        super().__init__(folder, max_pixels, node if is_array else None)
        self._files = [str(folder.path)] if folder.path else stored_in(node) or []
        self.by_reference = is_local or isinstance(store, FsspecStore | ObjectStore)
        if folder.path and (not is_array or _opens_by_path(folder)):
            self.location = str(folder.path)

    def files(self, name: str) -> Sequence[str]:
        return self._files


def _opens_by_path(folder: Folder) -> bool:
    """Whether the array in a folder can be decoded without trusting the `zarr` package."""
    with suppress(FormatError), decoding(folder.name, WHAT):
        return bool((node := read_node(folder, "")) and layout_of(folder.name, node.metadata))
    return False


class _StoreFolder(Folder):
    def __init__(self, store: Any, path: str) -> None:
        super().__init__()
        self.name, self._store, self._root = ARRAY, store, path and f"{path}/"

    def parent(self) -> tuple[Folder, str] | None:
        above, _, name = self._root[:-1].rpartition("/")
        return (_StoreFolder(self._store, above), name) if name else None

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
            raise ReadError(f"{key} cannot be read from {self._store}: {error}") from error
        return None if found is None else bytes(found.to_bytes())
