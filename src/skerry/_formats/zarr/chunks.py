"""The chunks of a Zarr array.

The bytes are fetched here and not by the `zarr` package, which cannot say which chunks were absent.
"""

from __future__ import annotations

import itertools
import math
import operator
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from skerry._chunks.encoded import WORTH_LISTING, EncodedRaster
from skerry._chunks.sliced import reinterpreted
from skerry._chunks.sparse import Branches, branches_of, cell_count, cells_within, places_within
from skerry._formats.zarr.codecs import ChunkLayout, Shards
from skerry._formats.zarr.nodes import WHAT, Node
from skerry._geometry import windowing
from skerry._model.axes import View
from skerry._model.failures import corrupt, decoding
from skerry._model.raster import Cell, Grid
from skerry._storage.base import Folder, MergedSpans, ObjectSpan
from skerry._types import Samples

_NOT_STORED = 2**64 - 1
_INDEX_BYTES_KEPT = 2**26
_LISTINGS_KEPT = 1024
_CHUNKS_AT_ONCE = 128


class ZarrRaster(EncodedRaster):
    """An object is a file of the store: one chunk, or a shard of many."""

    format_name = WHAT

    def __init__(
        self, folder: Folder, node: Node, layout: ChunkLayout, view: View, dtype: np.dtype[Any]
    ) -> None:
        chunks, shape = layout.decode.shape, view.of(node.metadata["shape"])
        super().__init__(folder.name, shape, dtype, view.of(chunks))
        self._folder, self._layout = folder, layout
        fill = np.full((1,) * len(self.shape), layout.fill, layout.decode.dtype)
        self.fill = reinterpreted(fill, dtype)
        in_grid, self._in_chunk = view.split(chunks)
        counts = layout.shards.chunks if layout.shards else (1,) * len(chunks)
        self._objects, self._in_shard = in_grid.split(counts)
        self._per_object = view.of(counts)
        self._directory, self._prefix = node.prefix, node.prefix + layout.key_prefix
        places = (str(place) for place in self._objects.at(*["{}"] * len(shape)))
        self._key = (re.sub("([{}])", r"\1\1", self._prefix) + layout.separator.join(places)).format
        self._of_view = operator.itemgetter(*view.axes)
        codecs = [codec.codec_id for codec in layout.decode.codecs]
        is_in_order = sorted(layout.decode.order) == list(layout.decode.order)
        if is_in_order and math.prod(chunks) == math.prod(self.chunks) and len(codecs) == 1:
            self.plain_codec = codecs[0] if codecs[0] in ("zlib", "zstd") else None
        self.forget()

    def forget(self) -> None:
        super().forget()
        self._folder.forget()
        self._indexes: dict[str, Samples | None] = {}
        self._flat_listing = lru_cache(1)(self._list_flat)
        self._branches: Branches = lru_cache(_LISTINGS_KEPT)(self._list)

    def decode(self, data: bytes, cell: Cell) -> Samples:
        return reinterpreted(self._layout.decode(data)[self._in_chunk.key()], self.dtype)

    def stored(self, grid: Grid) -> Sequence[Cell]:
        if cell_count(grid) < WORTH_LISTING:
            return super().stored(grid)
        fewest = 1 if self._layout.separator == "." else WORTH_LISTING
        listed = cells_within(self._objects.grid(self._outer(grid)), self._branches, fewest)
        objects = list(map(self._of_view, listed))
        if (shards := self._layout.shards) is None:
            return objects
        cells: list[Cell] = []
        for start in range(0, len(objects), _CHUNKS_AT_ONCE):
            keys = {self._key(*place): place for place in objects[start : start + _CHUNKS_AT_ONCE]}
            for key, index in self._shard_indexes(shards, set(keys)).items():
                cells += () if index is None else self._in_index(index, keys[key], grid)
        return sorted(cells)

    def stored_layers(self) -> Sequence[int] | None:
        if (
            0 in self.shape
            or cell_count(grid := self.grid(windowing.whole(self.shape))) < WORTH_LISTING
        ):
            return None
        first = self._objects.position[: self._objects.axes[0]]
        if (listed := self._branches(first)) is None:
            return None
        depth, layers = self._per_object[0], len(grid[0])
        objects = places_within(self._outer(grid)[0], listed)
        return [layer for n in objects for layer in range(n * depth, min((n + 1) * depth, layers))]

    def _outer(self, grid: Grid) -> Grid:
        """The objects that hold a grid of chunks."""
        sides = zip(grid, self._per_object, strict=True)
        return tuple(range(cells.start // n, (cells.stop - 1) // n + 1) for cells, n in sides)

    def _in_index(self, index: Samples, shard: Cell, grid: Grid) -> Iterator[Cell]:
        """The cells of a grid that the index of one shard lists."""
        corner = list(map(operator.mul, shard, self._per_object))
        part = [slice(max(0, g.start - c), g.stop - c) for g, c in zip(grid, corner, strict=True)]
        found = np.argwhere((index[tuple(part)] != _NOT_STORED).any(axis=-1))
        return map(tuple, (found + corner + [cut.start for cut in part]).tolist())

    def _list(self, first: Cell) -> Sequence[int] | None:
        if self._layout.separator == ".":
            branches = self._flat_listing()
            return branches and branches(first)
        names = self._folder.names(self._prefix + "".join(f"{place}/" for place in first))
        return None if names is None else sorted({int(name) for name in names if name.isdecimal()})

    def _list_flat(self) -> Branches | None:
        if (names := self._folder.names(self._directory)) is None:
            return None
        keys = (name.removeprefix(self._layout.key_prefix).split(".") for name in names)
        return branches_of(tuple(map(int, key)) for key in keys if all(map(str.isdecimal, key)))

    def fetch(self, cells: Sequence[Cell]) -> Iterator[bytes | None]:
        if (shards := self._layout.shards) is None:
            return self._folder.read([ObjectSpan(self._key(*cell)) for cell in cells])
        batches = (cells[i : i + _CHUNKS_AT_ONCE] for i in range(0, len(cells), _CHUNKS_AT_ONCE))
        return itertools.chain.from_iterable(self._from_shards(shards, batch) for batch in batches)

    def _from_shards(self, shards: Shards, cells: Sequence[Cell]) -> Iterator[bytes | None]:
        keys = [self._key(*map(operator.floordiv, cell, self._per_object)) for cell in cells]
        indexes = self._shard_indexes(shards, set(keys))
        wanted: dict[str, dict[Cell, tuple[int, int]]] = {}
        for cell, key in zip(cells, keys, strict=True):
            if (index := indexes[key]) is not None:
                offset, size = index[tuple(map(operator.mod, cell, self._per_object))].tolist()
                if (offset, size) != (_NOT_STORED, _NOT_STORED):
                    wanted.setdefault(key, {})[cell] = offset, offset + size
        runs = {key: MergedSpans.covering(list(spans.values())) for key, spans in wanted.items()}
        parts = self._folder.read(
            [ObjectSpan(key, span) for key in runs for span in runs[key].spans]
        )
        found: dict[Cell, bytes] = {}
        for key, run in runs.items():
            bodies = [body for _ in run.spans if (body := next(parts)) is not None]
            if len(bodies) < len(run.spans):
                raise corrupt(self.name, WHAT, f"{key} was removed while it was being read")
            found.update(zip(wanted[key], run.cut(bodies), strict=True))
        return map(found.get, cells)

    def _shard_indexes(self, shards: Shards, keys: set[str]) -> dict[str, Samples | None]:
        known = self._indexes
        if len(known) * (256 + 16 * math.prod(self._per_object)) > _INDEX_BYTES_KEPT:
            known = self._indexes = {}
        missing = sorted(key for key in keys if key not in known)
        parts = self._folder.read([ObjectSpan(key, shards.index_span) for key in missing])
        for key, data in zip(missing, parts, strict=True):
            with decoding(self.name, f"{WHAT}, in the index of {key}"):
                known[key] = (
                    data if data is None else shards.decode_index(data)[self._in_shard.key()].copy()
                )
        return {key: known[key] for key in keys}
