"""Dask arrays. Only the chunks that are read are computed."""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import accumulate
from typing import Any

import numpy as np

from skerry._formats.arrays.backing import stored_in
from skerry._formats.arrays.sliced import as_samples, as_stated, reading, reinterpreted
from skerry._geometry import windowing
from skerry._model.pick import View, require_numbers
from skerry._model.raster import Cell, ChunkedRaster, Grid
from skerry._types import Ints, Samples, Window

_PIXELS_AT_ONCE = 2**24


class DaskRaster(ChunkedRaster):
    """Tasks run in the thread that reads, so that a worker never waits on its own cluster."""

    def __init__(self, array: Any, view: View, meant: np.dtype[Any] | None = None) -> None:
        super().__init__()
        require_numbers(self.name, array.dtype)
        array = array[view.key()]
        self.shape, self.axes = tuple(map(int, array.shape)), view.names
        self._stated, self.dtype = array.dtype, array.dtype if meant is None else meant
        self._key, self._graph = array.name, array.__dask_graph__()
        layers = (layer for layer in self._graph.layers.values() if layer.is_materialized())
        firsts = [next(iter(layer.values()), None) for layer in layers]
        self.by_reference = not any(isinstance(task, np.ndarray) for task in firsts)
        arrays = (task for task in firsts if hasattr(type(task), "shape"))
        self.files = tuple(file for each in arrays for file in stored_in(each) or ())
        # A chunk with a side of 0, as slicing may leave, has no place in the grid.
        self._numbers = [[i for i, size in enumerate(sizes) if size] for sizes in array.chunks]
        self._edges = [np.array([0, *accumulate(filter(None, sizes))]) for sizes in array.chunks]
        self.chunks = tuple(int(max(1, *sizes)) for sizes in array.chunks)

    def grid(self, window: Window) -> Grid:
        ends = enumerate(zip(windowing.starts(window), windowing.stops(window), strict=True))
        cells = (self.locate(np.array([start, stop - 1]), axis)[0] for axis, (start, stop) in ends)
        return tuple(range(first, last + 1) for first, last in cells)

    def chunk_window(self, cell: Cell) -> Window:
        pairs = list(zip(self._edges, cell, strict=True))
        return tuple(int(edges[place + end]) for end in (0, 1) for edges, place in pairs)

    def locate(self, positions: Ints, axis: int) -> tuple[Ints, Ints]:
        chunks = np.searchsorted(self._edges[axis], positions, side="right") - 1
        return chunks, positions - self._edges[axis][chunks]

    def read_chunks(self, cells: Sequence[Cell]) -> Iterator[Samples]:
        from dask.local import get_sync

        step = max(1, _PIXELS_AT_ONCE // math.prod(self.chunks))
        for start in range(0, len(cells), step):
            batch = cells[start : start + step]
            keys = [(self._key, *map(operator.getitem, self._numbers, cell)) for cell in batch]
            windows = [self.chunk_window(cell) for cell in batch]
            with reading(self.name, windowing.hull(windows[0], windows[-1])):
                parts = get_sync(_with_results(dict(self._graph.cull(set(keys)))), keys)
            for part, window in zip(parts, windows, strict=True):
                samples = as_samples(self.name, part, windowing.size(window))
                yield reinterpreted(as_stated(self.name, samples, self._stated), self.dtype)


def _with_results(tasks: dict[Any, Any]) -> dict[Any, Any]:
    """The tasks, with what was persisted on a cluster fetched from it."""
    if (distributed := sys.modules.get("distributed")) is None:
        return tasks
    held = [key for key, task in tasks.items() if isinstance(task, distributed.Future)]
    if not held:
        return tasks
    try:
        distributed.get_worker()
        access = distributed.worker_client()  # It frees the worker's slot for the wait.
    except ValueError:
        access = nullcontext(tasks[held[0]].client or distributed.get_client())
    with access as client:
        results = client.gather([distributed.Future(tasks[key].key, client) for key in held])
    return tasks | dict(zip(held, results, strict=True))
