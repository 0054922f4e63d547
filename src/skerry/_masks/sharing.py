"""Bands of a mask that are read once, by all the threads whose strips lie in them."""

from __future__ import annotations

import itertools
import math
import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from skerry._model.raster import Cell
from skerry._types import Shape

T = TypeVar("T")
Work: TypeAlias = tuple[T, Iterable[Callable[[], object]]]
"""An empty container, and the steps that fill it, in any order and any threads."""

_MOST_BANDS = 2  # Strips are begun in order, so an older band was abandoned.
_WIDE_SLAB = 2**25  # Voxels.


def is_wide(shape: Shape, chunks: Shape) -> bool:
    """Whether one layer of a volume's chunks is too large for each thread to have its own."""
    return len(shape) == 3 and min(chunks[0], shape[0]) * math.prod(shape[1:]) > _WIDE_SLAB


def slab_work(
    cells: Sequence[Cell],
    load: Callable[[Sequence[Cell]], dict[Cell, Any]],
    step: int,
    packed: Shape | None,
) -> Work[dict[Cell, Any]]:
    """Loading chunks, `step` at a time. Those that are bits of the shape `packed` share an array.

    One allocation is given back whole, while each thread's heap would keep its own chunks.
    """
    chunks: dict[Cell, Any] = dict.fromkeys(cells)
    store, slots = np.empty((len(cells), *(packed or (0,))), np.uint64), itertools.count()

    def load_from(start: int) -> None:
        for cell, chunk in load(cells[start : start + step]).items():
            chunks[cell] = chunk
            if isinstance(chunk, np.ndarray) and chunk.shape == packed:
                chunks[cell] = store[next(slots)]
                chunks[cell][...] = chunk

    return chunks, [partial(load_from, start) for start in range(0, len(cells), step)]


class _Band(Generic[T]):
    def __init__(self, work: Work[T], layers: int) -> None:
        self.content, self._steps = work[0], deque(work[1])
        self._unfinished, self._changed = len(self._steps), threading.Condition()
        self.error: BaseException | None = None
        self.layers = layers
        """Those that have yet to be asked for."""

    def filled(self) -> T:
        """Take steps while there are any, and then wait for those that other threads took."""
        while step := self._next_step():
            try:
                step()
            except BaseException as error:
                self.error = error
                raise
            finally:
                with self._changed:
                    self._unfinished -= 1
                    self._changed.notify_all()
        with self._changed:
            self._changed.wait_for(lambda: self.error or not self._unfinished)
        if self.error:
            raise self.error
        return self.content

    def _next_step(self) -> Callable[[], object] | None:
        with self._changed:
            return self._steps.popleft() if self._steps and not self.error else None


class SharedBands(Generic[T]):
    """The bands in use. One is dropped once all its layers were asked for. A pickle is empty."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._bands: dict[range, _Band[T]] = {}

    def __reduce__(self) -> tuple[type[SharedBands[T]], tuple[()]]:
        return SharedBands, ()

    def take(self, band: range, layers: int, begin: Callable[[], Work[T]]) -> T:
        """The content of a band, for the sake of so many of its layers."""
        with self._lock:
            found = self._bands.pop(band, None)
            if found is None or found.error:
                found = _Band(begin(), len(band))
            found.layers -= layers
            if found.layers > 0:
                self._bands[band] = found
            if len(self._bands) > _MOST_BANDS:
                del self._bands[next(iter(self._bands))]
        return found.filled()
