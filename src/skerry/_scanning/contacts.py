"""The sides that each pair of classes shares, in one pass."""

from __future__ import annotations

import math
from contextlib import closing
from typing import NamedTuple

import numpy as np

from skerry._arguments import axis_names
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.sides import SideSizes
from skerry._kernels import contacts as kernel
from skerry._masks.source import PixelSource
from skerry._scanning.counting import in_stored_order
from skerry._scanning.runner import Runner
from skerry._scanning.slabs import Slab, visit_classes
from skerry._types import Ints, Samples, Shape

_LOW, _HIGH, _PLACE, _SIDES, _SIZE = 0, 1, 2, slice(3, 6), 6
"""The columns of the kernel's table."""
_MOST_AT_FIRST = 2**15  # Rows.


class _PairTable:
    """The kernel's hash table, which grows as it fills."""

    def __init__(self, expected: int = 0) -> None:
        self.slots, self.used = np.zeros((4 << expected.bit_length(), _SIZE + 1), np.int64), 0

    @property
    def room(self) -> int:
        return len(self.slots) // 2 - self.used

    def rows(self) -> Ints:
        return self.slots.compress(self.slots[:, _LOW] != self.slots[:, _HIGH], axis=0)

    def grow(self) -> None:
        rows, self.slots = self.rows(), np.zeros((2 * len(self.slots), _SIZE + 1), np.int64)
        kernel.add_rows(rows, self.slots)

    def add(self, rows: Ints) -> None:
        while len(rows) > self.room:
            self.grow()
        self.used += kernel.add_rows(rows, self.slots)


class _Finder(NamedTuple):
    """Finds the contacts of a slab whose keys are classes."""

    shape: Shape
    strides: Shape
    """What a step along each axis adds to a pixel's flat index in the user's mask."""
    adjacency: Adjacency
    sign: int
    """The bit to flip, so that classes compare as int64."""
    sizes: SideSizes | None

    def visit(self, slab: Slab) -> Ints:
        """The rows of the kernel's table."""
        table = _PairTable(min(len(slab.keys) // 4, _MOST_AT_FIRST // 8))
        values = slab.keys ^ self.sign if self.sign else slab.keys
        layers = (slab.start + np.arange(slab.layers)) % self.shape[0]
        within = np.arange(slab.layer_lines) * self.strides[-2]
        places = np.add.outer(layers * self.strides[0], within).reshape(-1)
        period = self.shape[-1] if "x" in self.adjacency.wrap else -1
        for pairs, (back, up) in slab.neighbouring_lines(self.adjacency) if len(values) else ():
            axis = 0 if back else 1 if up else 2
            line_sizes, column_sums = self._varying_sizes(min(axis, 1), layers, slab.repeat)
            while len(pairs):
                done, added = kernel.add_lines(
                    slab.offsets,
                    slab.spans,
                    values,
                    pairs=pairs,
                    line_places=places,
                    column_step=self.strides[-1],
                    axis=axis,
                    period=period,
                    line_sizes=line_sizes,
                    column_sums=column_sums,
                    rows=table.slots,
                    room=table.room,
                )
                table.used += added
                if len(pairs := pairs[done:]):
                    table.grow()
        rows = table.rows()
        rows[:, _SIDES] *= slab.repeat
        return rows

    def _varying_sizes(
        self, axis: int, rows: Ints, repeat: int
    ) -> tuple[Samples, Samples] | tuple[None, None]:
        """On a grid of longitudes and latitudes, the kernel's `line_sizes` and `column_sums`."""
        if self.sizes is None or self.sizes.axis is None:
            return None, None
        each = self.sizes.shared(axis)
        if self.sizes.axis:
            return np.full(len(rows), float(repeat)), np.append(0, np.cumsum(each))
        along = each[rows] if repeat == 1 else np.full(2, each[rows[1] : rows[1] + repeat].sum())
        return along, np.arange(self.shape[1] + 1.0)


def find_contacts(
    mask: PixelSource, adjacency: Adjacency, runner: Runner, sizes: SideSizes | None
) -> Samples:
    """A structured table of the pairs of classes that share a side, those with most first."""
    ndim, dtype = len(mask.shape), mask.class_dtype
    sign = np.iinfo(np.int64).min if dtype.kind == "u" else 0
    source, adjacency = mask, adjacency._replace(connectivity=2 * ndim)
    if sizes is None or sizes.axis is None:
        source, adjacency = in_stored_order(mask, adjacency, runner)
    order = slice(None, None, 1 if source is mask else -1)
    strides = tuple(math.prod(mask.shape[axis + 1 :]) for axis in range(ndim))
    finder = _Finder(source.shape, strides[order], adjacency, sign, sizes)
    pairs = _PairTable()
    with closing(visit_classes(source, runner, finder.visit, wraps=adjacency.periodic[0])) as found:
        for rows in found:
            pairs.add(rows)

    rows = pairs.rows()
    rows = rows[np.lexsort((rows[:, _HIGH], rows[:, _LOW], -rows[:, _SIDES].sum(axis=1)))]
    sides = rows[:, _SIDES][:, :: 1 if ndim == 3 else 2][:, order]
    fields: dict[str, Samples] = {
        "value_a": (rows[:, _LOW] ^ sign).view(dtype),
        "value_b": (rows[:, _HIGH] ^ sign).view(dtype),
        "sides": sides.sum(axis=1),
    }
    if sizes is not None:
        varying = rows[:, _SIZE].view(np.float64)
        fields["size"] = (sides * sizes.each).sum(axis=1) if sizes.axis is None else varying
    places = rows[:, _PLACE]
    indices = np.unravel_index(places, mask.shape) if len(rows) else (places,) * ndim
    fields |= zip(axis_names(ndim), indices, strict=True)
    table = np.empty(len(rows), [(name, values.dtype) for name, values in fields.items()])
    for name, values in fields.items():
        table[name] = values
    return table
