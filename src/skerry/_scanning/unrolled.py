"""The components of a slab, each alone, laid end to end along one axis.

A pixel's *position* counts through the columns, the rows, the layers and then the components, with
a blank column, row and layer after each. A step along any axis is then a fixed shift, and no shift
brings two components together. A set of pixels is an array of intervals of positions.
"""

from __future__ import annotations

import numpy as np

from skerry._errors import ArgumentError
from skerry._kernels import intervals as kernel
from skerry._scanning.slabs import Slab
from skerry._types import Ints, Samples, Shape

_FAR = 2**61


class Unrolled:
    """The runs of a slab as intervals, for all its keys or for the sorted ones that are `wanted`.

    `keys` are those that occur, and `steps` has the shift of one step along each axis.
    """

    def __init__(self, slab: Slab, shape: Shape, wanted: Ints | None = None) -> None:
        self.keys, groups = np.unique(slab.keys, return_inverse=True)
        if wanted is not None:
            chosen = np.searchsorted(wanted, self.keys, "right") > np.searchsorted(
                wanted, self.keys
            )
            self.keys, groups = (
                self.keys[chosen],
                np.where(chosen, np.cumsum(chosen) - 1, -1)[groups],
            )
        self.layers, self.start, self.shape = slab.layers, slab.start, shape
        line = shape[-1] + 1
        self.steps: Shape = (line, 1) if len(shape) == 2 else (line * (shape[1] + 1), line, 1)
        self._stride = self.steps[0] * (self.layers + 1)
        if self._stride * (len(self.keys) + 1) >= _FAR:
            raise ArgumentError("this mask has too many components in a layer; take it in parts")
        layers, rows = np.divmod(np.arange(len(slab.offsets) - 1), slab.layer_lines)
        starts = layers * self.steps[0] + rows * line
        places, runs = np.zeros(len(self.keys) + 2, np.int64), np.empty_like(slab.spans)
        count = kernel.unroll(
            slab.offsets, slab.spans, slab.run_labels(), groups, starts, self._stride, places, runs
        )
        self.runs = runs[:count]

    def group(self, positions: Ints) -> Ints:
        """Whose the positions are, as indices into `keys`."""
        return positions // self._stride

    def index(self, positions: Ints, axis: int) -> Ints:
        """Where the positions lie on an axis. Layers are counted from the slab's first."""
        period = self.steps[axis - 1] if axis else self._stride
        return (positions - positions // period * period) // self.steps[axis]

    def totals(self, intervals: Ints, amounts: Samples | None = None) -> Samples:
        """For each key, how many intervals start after the first layer, or their total amount."""
        bases = np.arange(len(self.keys))[:, np.newaxis] * self._stride
        limits = (bases + np.array([1, self.layers]) * self.steps[0]).ravel()
        ends = np.searchsorted(intervals.reshape(-1), limits)
        ends = (ends + 1) // 2  # The intervals that start before each limit.
        counts: Samples = ends[1::2] - ends[::2]
        if amounts is None:
            return counts
        return np.add.reduceat(np.append(amounts, 0), ends)[::2] * (counts > 0)


def intersection(first: Ints, second: Ints, shift: int) -> Ints:
    """The pixels of `first` that are also in `second` when that is moved by `shift`."""
    out = np.empty((len(first) + len(second), 2), np.int64)
    return out[: kernel.intersect(first, second, shift, out)]


def complement(intervals: Ints) -> Ints:
    """All other positions. The first interval and the last reach far beyond the slab."""
    return np.concatenate(([-_FAR], intervals.reshape(-1), [_FAR])).reshape(-1, 2)


def union(intervals: Ints, shift: int) -> Ints:
    """Some pixels together with those `shift` further on."""
    outside = complement(intervals)
    return intersection(outside, outside, shift).reshape(-1)[1:-1].reshape(-1, 2)
