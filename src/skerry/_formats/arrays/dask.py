"""Dask arrays. Only the chunks that are read are computed."""

from __future__ import annotations

import math
import operator
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from graphlib import TopologicalSorter
from itertools import accumulate
from typing import Any

import numpy as np

from skerry._chunks.sliced import as_samples, as_stated, reading, reinterpreted
from skerry._geometry import windowing
from skerry._model.raster import ARRAY, Cell, ChunkedRaster, Grid
from skerry._storage.backing import stored_in
from skerry._types import Ints, Samples, Window

_PIXELS_AT_ONCE = 2**24
_LARGEST_KEPT = 2**26  # Bytes of one reduction.


def is_by_reference(array: Any) -> bool:
    """Whether an array's graph holds no pixels."""
    return not any(isinstance(task, np.ndarray) for task in _first_tasks(array))


def files_of(array: Any) -> list[str]:
    """The files of the stored arrays that an array's graph reads."""
    arrays = (task for task in _first_tasks(array) if hasattr(type(task), "shape"))
    return [file for each in arrays for file in stored_in(each) or ()]


def _first_tasks(array: Any) -> list[Any]:
    layers = array.__dask_graph__().layers.values()
    return [next(iter(layer.values()), None) for layer in layers if layer.is_materialized()]


class DaskRaster(ChunkedRaster):
    """Tasks run in the thread that reads, so that a worker never waits on its own cluster."""

    is_computed = True

    def __init__(self, array: Any, meant: np.dtype[Any] | None = None) -> None:
        chunks = tuple(int(max(1, *sizes)) for sizes in array.chunks)
        dtype = array.dtype if meant is None else meant
        super().__init__(ARRAY, tuple(map(int, array.shape)), dtype, chunks)
        self._stated, self._key, self._graph = array.dtype, array.name, _Graph(array)
        # A chunk with a side of 0, as slicing may leave, has no place in the grid.
        self._numbers = [[i for i, size in enumerate(sizes) if size] for sizes in array.chunks]
        self._edges = [np.array([0, *accumulate(filter(None, sizes))]) for sizes in array.chunks]

    def forget(self) -> None:
        super().forget()
        self._graph.reduced = {}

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
        step = max(1, _PIXELS_AT_ONCE // math.prod(self.chunks))
        for start in range(0, len(cells), step):
            batch = cells[start : start + step]
            keys = [(self._key, *map(operator.getitem, self._numbers, cell)) for cell in batch]
            windows = [self.chunk_window(cell) for cell in batch]
            with reading(self.name, windowing.hull(windows[0], windows[-1])):
                parts = self._graph.compute(keys)
            for part, window in zip(parts, windows, strict=True):
                samples = as_samples(self.name, part, windowing.size(window))
                yield reinterpreted(as_stated(self.name, samples, self._stated), self.dtype)


class _Graph:
    """An array's tasks. A reduction that many chunks need, such as a mean, is computed once."""

    def __init__(self, array: Any) -> None:
        from dask.highlevelgraph import HighLevelGraph, MaterializedLayer

        self._whole = whole = array.__dask_graph__()
        names = _reductions(whole, array.npartitions)
        cut = {
            n: MaterializedLayer(dict.fromkeys(whole.layers[n].get_output_keys())) for n in names
        }
        needs = {**whole.dependencies, **{name: set() for name in names}}
        self._after = HighLevelGraph({**whole.layers, **cut}, needs) if cut else whole
        self._kept = {key for layer in cut.values() for key in layer}
        self._lock = threading.Lock()
        self.reduced: dict[Any, Any] = {}

    def compute(self, keys: list[Any]) -> Any:
        from dask.local import get_sync

        tasks, known = dict(self._after.cull(set(keys))), self.reduced
        if wanted := self._kept.intersection(tasks):
            with self._lock:
                if new := [key for key in wanted if key not in known]:
                    results = get_sync(_with_results(dict(self._whole.cull(set(new)))), new)
                    known.update(zip(new, results, strict=True))
            tasks |= {key: known[key] for key in wanted}
        return get_sync(_with_results(tasks), keys)


def _reductions(graph: Any, chunks: int) -> list[str]:
    """The small arrays in a graph that have far fewer chunks than both their source and its end."""
    found, widest = [], dict[str, int]()
    for name in TopologicalSorter(graph.dependencies).static_order():
        layer = graph.layers[name]
        count, about = len(layer), layer.collection_annotations or {}
        widest[name] = max([count, *(widest[other] for other in graph.dependencies[name])])
        if 2 * count <= min(chunks, widest[name]) and {"shape", "dtype"} <= about.keys():
            size = math.prod(about["shape"]) * np.dtype(about["dtype"]).itemsize
            found += [name] * (size <= _LARGEST_KEPT)
    return found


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
