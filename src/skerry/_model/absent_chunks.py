"""Which chunks were found not to be stored."""

from __future__ import annotations

import itertools
import math
import threading
from collections.abc import Collection, Sequence

_Cell = tuple[int, ...]


class AbsentChunks:
    """A set of chunks, so that one that is read twice is counted once.

    Whole layers of the grid are kept as ranges, as a sparse store has too many chunks to list.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._cells: set[_Cell] = set()
        self._layers: list[range] = []
        self._stored: set[_Cell] = set()
        """The exceptions in `_layers`."""

    def __reduce__(self) -> tuple[type[AbsentChunks], tuple[()]]:
        return AbsentChunks, ()

    def add(self, grid: Sequence[range], but: Collection[_Cell], whole_layers: bool) -> int:
        """Add the chunks of a part of the grid that are not in `but`, and count the new ones."""
        with self._lock:
            if whole_layers:
                return self._add_layers(grid[0], math.prod(map(len, grid[1:])), but)
            new = [
                cell
                for cell in set(itertools.product(*grid)).difference(but, self._cells)
                if cell in self._stored or not any(cell[0] in known for known in self._layers)
            ]
            self._cells.update(new)
            return len(new)

    def _add_layers(self, layers: range, per_layer: int, but: Collection[_Cell]) -> int:
        fresh, apart, hull = [layers], [], layers
        for known in self._layers:
            if known.stop < layers.start or layers.stop < known.start:
                apart.append(known)
                continue
            hull = range(min(hull.start, known.start), max(hull.stop, known.stop))
            before = [range(part.start, min(part.stop, known.start)) for part in fresh]
            after = [range(max(part.start, known.stop), part.stop) for part in fresh]
            fresh = [part for part in before + after if part]
        self._layers = [*apart, hull]
        counted = {cell for cell in {*but, *self._cells} if any(cell[0] in part for part in fresh)}
        self._stored |= counted.intersection(but)
        return per_layer * sum(map(len, fresh)) - len(counted)
