"""Masks over chunked storage, where the cost is the chunk."""

from __future__ import annotations

import itertools
import math
import threading
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from skerry._chunks.encoded import LARGEST_MEMO, EncodedRaster
from skerry._geometry import windowing
from skerry._masks.batches import BATCH_PIXELS, can_batch, packed_batch, worth_batching
from skerry._masks.foreground import Classifier
from skerry._masks.joining import joined
from skerry._masks.packing import (
    Block,
    bits_at,
    blank,
    block_layers,
    pack_classes,
    paste,
    stacked,
    unpack,
)
from skerry._masks.sharing import SharedBands, Work, is_wide, slab_work
from skerry._masks.source import ReadCost
from skerry._masks.stored import StoredSource
from skerry._model.raster import Cell, ChunkedRaster, first_pixel, is_uniform
from skerry._model.stored_image import StoredImage
from skerry._types import Bits, Bools, Ints, Samples, Shape, Window

Chunk: TypeAlias = "Block | Bits | bool"
"""A chunk's packed pixels, or the one value that they all have. With classes it is a `Block`."""

_CACHE_BYTES = 2**26
_ENTRY_BYTES = 256
_CHUNKS_AT_ONCE = _MOST_KNOWN = 256
_SLAB_STEPS = 64  # So many threads can decode one slab.
_LONG_BANDS = 4  # A longer read is worth a listing of the chunks that are stored.
_TALLEST_BLOCKS = 4
"""A block may be so many times the usual, since to cut a row of chunks is to visit each again."""


class _Cache:
    """The most recently used chunks. A pickled copy is empty."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._chunks: OrderedDict[Cell, Chunk] = OrderedDict()

    def __reduce__(self) -> tuple[type[_Cache], tuple[()]]:
        return _Cache, ()

    def find(self, cells: Sequence[Cell]) -> dict[Cell, Chunk]:
        with self._lock:
            found = {cell: self._chunks[cell] for cell in cells if cell in self._chunks}
            for cell in found:
                self._chunks.move_to_end(cell)
        return found

    def keep(self, chunks: dict[Cell, Chunk], capacity: int) -> None:
        with self._lock:
            self._chunks.update(chunks)
            while len(self._chunks) > capacity:
                self._chunks.popitem(last=False)


class ChunkedSource(StoredSource[ChunkedRaster]):
    def __init__(self, image: StoredImage, classifier: Classifier) -> None:
        super().__init__(image, classifier)
        raster = self.raster
        self.chunks = raster.chunks
        self.cost = ReadCost.REQUEST if image.remote else ReadCost.CHUNK
        self._cache = _Cache()
        self._known: dict[bytes, bool] = {}
        self._slabs: SharedBands[dict[Cell, Chunk]] = SharedBands()
        self._occupied: Sequence[range] | None = None
        self._fill = raster.fill is not None and bool(classifier(raster.fill).any())

    @property
    def reads_in_batches(self) -> bool:
        """A batch classifies by a table of bytes, so a classifier without one must see samples."""
        has_table = self.classifier.is_identity or bool(self._members)
        return has_table and not self.classes and can_batch(self.raster)

    def read(self, window: Window) -> Bools:
        out = np.empty(windowing.size(window), np.bool_)
        for block in self.blocks(window, keep=True):
            out[block.row - window[0] : block.stop - window[0]] = unpack(block.bits, out.shape[-1])
        return out

    def query(self, *coordinates: Ints) -> Bools:
        return self.query_classes(*coordinates)[0]

    def query_classes(self, *coordinates: Ints) -> tuple[Bools, Ints]:
        groups, inner = self.raster.by_chunk(*coordinates)
        found, values = np.empty(len(inner[0]), np.bool_), np.zeros(len(inner[0]), np.int64)
        cells, step = list(groups), min(_CHUNKS_AT_ONCE, self._capacity())
        for start in range(0, len(cells), step):
            for cell, chunk in self._load(cells[start : start + step], keep=True).items():
                group = groups[cell]
                if isinstance(chunk, bool):
                    found[group] = chunk
                elif isinstance(chunk, Block):
                    found[group], values[group] = chunk.pick([axis[group] for axis in inner])
                else:
                    found[group] = bits_at(chunk, [axis[group] for axis in inner])
        return found, values

    def blocks(self, window: Window, keep: bool = False) -> Iterator[Block]:
        size = windowing.size(window)
        keep = keep or size[1:] != self.shape[1:]  # A scan never comes back to a chunk.
        layers = block_layers(size)
        step = max(1, layers // self.chunks[0]) * self.chunks[0]
        if size[0] > _LONG_BANDS * step and self._is_absent(window):
            self.raster.count_absent(self.raster.grid(window))
            yield self._repeated(window, {})
            return
        if not keep and size[0] < self.chunks[0] and is_wide(self.shape, self.chunks):
            loaded = self._from_slabs(window)
        else:
            bands = windowing.bands(window, step)
            loaded = ((band, self._load(self._stored_cells(band), keep)) for band in bands)
        for band, chunks in loaded:
            chunks = {cell: chunk for cell, chunk in chunks.items() if chunk is not self._fill}
            is_one_layer = len(self.raster.grid(band)[0]) == 1
            if not chunks or (is_one_layer and set(map(type, chunks.values())) == {bool}):
                yield self._repeated(band, chunks)
                continue
            tallest = max(1, layers // 4) if self.classes else _TALLEST_BLOCKS * layers
            *tops, last = range(band[0], stop := band[len(size)], tallest)
            for top in tops:
                yield self._assemble(windowing.along(band, 0, top, top + tallest), chunks)
            block = self._assemble(windowing.along(band, 0, last, stop), chunks)
            del chunks  # The next slab may need the memory while this block is worked on.
            yield block

    def occupied(self) -> Sequence[range] | None:
        if self._occupied is None and (layers := self.raster.stored_layers()) is not None:
            side, stretches = self.chunks[0], [range(0)]
            for layer in layers:
                start = layer * side
                start = stretches.pop().start if stretches[-1].stop == start else start
                stretches.append(range(start, min((layer + 1) * side, self.shape[0])))
            self._occupied = [stretch for stretch in stretches if stretch]
        return self._occupied

    def prefetch(self, windows: Sequence[Window]) -> None:
        cells = dict.fromkeys(cell for window in windows for cell in self._stored_cells(window))
        self._load(list(cells)[: self._capacity()], keep=True)

    def forget(self) -> None:
        self._cache, self._slabs, self._occupied = _Cache(), SharedBands(), None
        self.raster.forget()

    def _from_slabs(self, window: Window) -> Iterator[tuple[Window, dict[Cell, Chunk]]]:
        """A few whole planes, with the layer of chunks that they share with other such windows."""
        for layer in self.raster.grid(window)[0]:
            start, _, _, stop, _, _ = self.raster.chunk_window((layer, 0, 0))
            band = windowing.overlap(slab := windowing.along(window, 0, start, stop), window)
            begin = partial(self._decoding, slab)
            yield band, self._slabs.take(range(start, stop), windowing.size(band)[0], begin)

    def _decoding(self, slab: Window) -> Work[dict[Cell, Chunk]]:
        cells = self._stored_cells(slab)
        step = _CHUNKS_AT_ONCE if self.cost is ReadCost.REQUEST else 1 + len(cells) // _SLAB_STEPS
        packed = None if self.classes else blank(*self.chunks).shape
        return slab_work(cells, partial(self._load, keep=False), step, packed)

    def _is_absent(self, window: Window) -> bool:
        start, stop = window[0], window[len(self.shape)]
        occupied = self.occupied()
        return occupied is not None and all(s.stop <= start or stop <= s.start for s in occupied)

    def _capacity(self) -> int:
        chunk_bytes = math.prod(self.chunks) // (1 if self.classes else 8)
        return max(4, _CACHE_BYTES // (chunk_bytes + _ENTRY_BYTES))

    def _stored_cells(self, window: Window) -> list[Cell]:
        grid = self.raster.grid(window)
        cells = list(self.raster.stored(grid))
        if len(cells) < math.prod(map(len, grid)):
            self.raster.count_absent(grid, but=cells)
        return cells

    def _load(self, cells: Sequence[Cell], keep: bool) -> dict[Cell, Chunk]:
        chunks = self._cache.find(cells)
        if missing := [cell for cell in cells if cell not in chunks]:
            chunks.update(zip(missing, self._decoded(missing), strict=True))
            if keep:
                self._cache.keep(chunks, self._capacity())
        return chunks

    def _decoded(self, cells: Sequence[Cell]) -> Iterable[Chunk]:
        raster = self.raster
        if not isinstance(raster, EncodedRaster):
            self.tally.add(pixels_read=sum(windowing.area(raster.chunk_window(c)) for c in cells))
            return map(self._chunk, cells, raster.read_chunks(cells))
        self.tally.add(pixels_read=raster.pixels_in(cells))
        stored = iter(raster.fetch(cells))
        needs_samples = self._glances_left > 0 and len(cells) == 1  # A batch would decode it twice.
        if needs_samples or not self.reads_in_batches:
            return (self._chunk(c, raster.samples_in(next(stored), c)) for c in cells)
        count, chunks = BATCH_PIXELS // math.prod(self.chunks), []
        for start in range(0, len(cells), count):
            batch = cells[start : start + count]
            chunks += self._batch(raster, batch, list(itertools.islice(stored, len(batch))))
        return chunks

    def _batch(
        self, raster: EncodedRaster, cells: Sequence[Cell], stored: list[bytes | None]
    ) -> list[Chunk]:
        """Bytes that have once given a chunk of one value are not decoded again."""
        known = self._known
        pairs = zip(cells, stored, strict=True)
        fresh = worth_batching(raster, [pair for pair in pairs if pair[1] not in known])
        found = packed_batch(
            raster, [*fresh], b"" if self.classifier.is_identity else self._members
        )
        for data, chunk in found.items():
            if not isinstance(chunk, bool):
                if self._glances_left > 0:
                    size = windowing.size(raster.chunk_window(fresh[data]))
                    self._glance(raster.decode(data, fresh[data])[tuple(map(slice, size))])
            elif len(data) <= LARGEST_MEMO and len(known) < _MOST_KNOWN:
                known[data] = chunk
        chunks = map((known | found).get, stored)  # type: ignore[arg-type]
        return [
            self._chunk(cell, raster.samples_in(data, cell)) if chunk is None else chunk
            for cell, data, chunk in zip(cells, stored, chunks, strict=True)
        ]

    def _chunk(self, cell: Cell, samples: Samples) -> Chunk:
        if is_uniform(samples, ndim := len(self.shape)):
            if self.classifier.is_identity:
                shown = bool(samples.item(0))
            else:
                shown = bool(self.classifier(first_pixel(samples, ndim)).item(0))
            if not (shown and self.classes):
                return shown
            samples = samples[:1]
        if self.classes:
            return self._with_classes(samples, self.raster.chunk_window(cell))
        return self._packed(samples)

    def _repeated(self, window: Window, chunks: dict[Cell, Chunk]) -> Block:
        """A window whose layers are all alike."""
        first = windowing.along(window, 0, window[0], window[0] + 1)
        return self._assemble(first, chunks)._replace(window=window)

    def _assemble(self, window: Window, chunks: dict[Cell, Chunk]) -> Block:
        """A window from the chunks given, with the fill value everywhere else."""
        if self.classes and (block := self._as_stored(window, chunks)):
            return block
        if (
            not self.classes
            and (bits := joined(self.raster, window, chunks, self._fill)) is not None
        ):
            return Block(bits, window)
        size, last = windowing.size(window), len(self.shape) - 1
        bits, values = blank(*size), self._filled_classes(size) if self.classes else None
        if self._fill:
            paste(bits, 0, True, 0, size[-1])
        for place, chunk in self._placed(chunks):
            part = windowing.overlap(place, window)
            if part[0] >= part[last + 1]:
                continue
            to, own = windowing.slices(part, window), windowing.slices(part, place)
            if isinstance(chunk, Block) and values is not None:
                if chunk.repeat == 1:
                    chunk = chunk.layers(own[0].start, own[0].stop)
                own = slice(None), *own[1:]
                values[to], chunk = chunk.class_image(values.dtype)[own], chunk.bits
            assert not isinstance(chunk, Block)
            source = chunk if isinstance(chunk, bool) else chunk[own[:-1]]
            paste(bits[to[:-1]], to[-1].start, source, own[-1].start, part[-1] - part[last])
        return Block(bits, window) if values is None else pack_classes(values, window, bits)

    def _as_stored(self, window: Window, chunks: dict[Cell, Chunk]) -> Block | None:
        """The window, if it is made of whole layers of chunks that need no cutting."""
        parts, ndim = [], len(self.shape)
        for cell in itertools.product(*self.raster.grid(window)):
            chunk = chunks.get(cell)
            if not isinstance(chunk, Block) or chunk.repeat > 1:
                return None
            if windowing.along(chunk.window, 0, window[0], window[ndim]) != window:
                return None
            top, stop = max(window[0], chunk.row), min(window[ndim], chunk.stop)
            parts.append(chunk.layers(top - chunk.row, stop - chunk.row))
        return stacked(parts)

    def _filled_classes(self, size: Shape) -> Samples:
        values = np.zeros(size, self.classes_of.dtype)
        if self._fill and (fill := self.raster.fill) is not None:
            values[:] = self.classes_of(fill, self.classifier(fill))
        return values

    def _placed(self, chunks: dict[Cell, Chunk]) -> list[tuple[Window, Chunk]]:
        """Each chunk's window. Neighbours in a row that hold one and the same value are joined."""
        stretches: list[tuple[Cell, Cell, Chunk]] = []
        following = None
        for cell, chunk in chunks.items():
            joins = cell == following and chunk is stretches[-1][2] and isinstance(chunk, bool)
            stretches.append((stretches.pop()[0] if joins else cell, cell, chunk))
            following = *cell[:-1], cell[-1] + 1
        place = self.raster.chunk_window
        return [
            (place(first) if first is last else (*place(first)[:-1], place(last)[-1]), chunk)
            for first, last, chunk in stretches
        ]
