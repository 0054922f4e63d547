"""How wide a mask is at a pixel.

The *width* of a pixel is the diameter of the largest disc or ball that holds only foreground of its
class, of those centred on its centre, on a corner, or on the middle of a side. So the middle of a
bar measures the bar exactly, whether that falls on a pixel or between two.
"""

from __future__ import annotations

import math
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from skerry._distances.window_runs import (
    WindowRuns,
    as_volume,
    as_voxels,
    in_sequence,
    runs_of,
    unrolled,
)
from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.metric import Metric
from skerry._kernels.widths import WidthGauge
from skerry._masks.source import PixelSource, ReadCost
from skerry._scanning.runner import Runner
from skerry._scanning.strips import strips
from skerry._types import Ints, Samples, Window

MEMORY = 2**30
"""The bytes that a search for a route, or for necks, may hold."""
EQUAL = 1e-9
"""Widths that differ by a smaller share are equal."""

# In pixels, by the number of axes: the greatest width that is looked for along a route, and the
# side of the windows in which pixels are measured together.
_WIDEST, _WIDEST_COMPUTED = {2: 8192, 3: 256}, {2: 512, 3: 64}
_SIDE, _COMPUTED_SIDE = {2: 256, 3: 64}, {2: 32, 3: 8}


class Gauged(NamedTuple):
    """The runs of a window, and the kernel that measures in them."""

    runs: WindowRuns
    gauge: WidthGauge


class Widths:
    """The widths of a mask's pixels. It reads only round the pixels that it is asked about.

    With `bounded`, there is background beyond the edges. On a graticule, the latitude must change
    from row to row; see `by_rows`.
    """

    def __init__(
        self, mask: PixelSource, adjacency: Adjacency, metric: Metric, bounded: bool = False
    ) -> None:
        self.mask, self.adjacency, self.metric, self.bounded = mask, adjacency, metric, bounded
        self.held: WindowRuns | None = None
        """The runs of the whole mask, if they are in memory."""
        self._kept: Gauged | None = None
        is_computed, ndim = mask.cost is ReadCost.PIXEL, len(mask.shape)
        self._side = (_COMPUTED_SIDE if is_computed else _SIDE)[ndim]
        self.beyond = 2 * math.hypot(*np.multiply(metric.steps, np.add(mask.shape, 1.0)))
        """No width reaches this, unless there is no background at all."""
        looked_for = (_WIDEST_COMPUTED if is_computed else _WIDEST)[ndim] * min(metric.steps)
        self.most = min(looked_for, self.beyond)
        """Along a route, this width and all greater ones count as infinite."""

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "held": None, "_kept": None}

    def hold(self, runner: Runner) -> None:
        """Read the runs of the whole mask once and for all, unless they are too many."""
        parts, left = [], MEMORY // 4 - 8 * math.prod(self.mask.shape[:-1])
        jobs = [(runs_of, window) for window in strips(self.mask)] if left > 0 else []
        with closing(runner.scan(self.mask, jobs)) as found:
            for part in found:
                if (left := left - part.bytes) < 0:
                    return
                parts.append(part)
        self.held = in_sequence(parts) if parts else None

    def at(self, pixels: Ints, most: float) -> Samples:
        """The width of each pixel, or `most` if that is less."""
        if self.held is not None:
            whole = self.around(windowing.whole(self.mask.shape), most)
            return whole.gauge.widths(as_voxels(pixels), most)
        side = max(self._side, int(most / min(self.metric.steps)))
        found, cells = np.empty(len(pixels)), pixels // side
        order = np.lexsort(cells.T[::-1])
        for group in np.split(order, 1 + np.flatnonzero(np.diff(cells[order], axis=0).any(axis=1))):
            own = pixels[group]
            window = (*own.min(axis=0).tolist(), *(own.max(axis=0) + 1).tolist())
            found[group] = self.around(window, most).gauge.widths(as_voxels(own), most)
        return found

    def down_to_least(self, pixels: Ints, floor: float = 0) -> Samples:
        """The widths of some pixels, exact up to the least that reaches `floor`, or infinite."""
        most = floor + 4 * max(self.metric.steps)
        while True:
            found = self.at(pixels, most := min(most, self.most))
            if most == self.most or not (counted := found[found >= floor]).size:
                return np.where(found < self.most, found, math.inf)
            if counted.min() < most:
                return found
            most *= 2

    def around(self, window: Window, width: float, *, keep: bool = False) -> Gauged:
        """All that decides widths up to `width` in a window. `keep` reads ahead for next time."""
        wanted, kept = self._grown(window, width), self._kept
        if kept is not None and windowing.hull(kept.runs.window, wanted) == kept.runs.window:
            return kept
        if self.held is not None:
            window, keep = windowing.whole(self.mask.shape), True
        if keep:
            wanted = self._grown(window, 2 * width + 16 * max(self.metric.steps))
        read = self._read if self.held is None else self.held.cut
        runs = unrolled(read, wanted, self.mask.shape, self.adjacency.periodic)
        found = Gauged(runs, self._gauge(runs))
        if keep:
            self._kept = found
        return found

    def _read(self, window: Window) -> WindowRuns:
        return runs_of(self.mask.blocks(window))

    def _grown(self, window: Window, width: float) -> Window:
        """A window with the pixels that its discs can reach."""
        steps = self.metric.steps
        if self.metric.graticule:
            steps = self.sides(window[0], window[2]).min(axis=0).tolist()
        starts, stops = [], []
        for axis, (side, step) in enumerate(zip(self.mask.shape, steps, strict=True)):
            margin = math.ceil(min(width / 2 / step, side / 2 + 1 if self._wraps(axis) else side))
            start, stop = window[axis] - margin - 1, window[len(steps) + axis] + margin + 1
            if not self._wraps(axis):
                start, stop = max(start, -self.bounded), min(stop, side + self.bounded)
            starts.append(start)
            stops.append(stop)
        return (*starts, *stops)

    def _wraps(self, axis: int) -> bool:
        return self.adjacency.periodic[axis]

    def sides(self, start: int, stop: int) -> Samples:
        """The height and breadth of a pixel at each centre and edge of some rows."""
        if not self.metric.graticule:
            return np.broadcast_to(self.metric.steps[-2:], (2 * (stop - start) + 1, 2))
        halves, last = np.arange(2 * start, 2 * stop + 1), self.mask.shape[0] - 1
        rows = np.clip([(halves - 1) // 2, halves // 2], 0, last)
        sides: Samples = self.metric.steps_at(np.stack((rows, rows), axis=-1)).mean(axis=0)
        return sides

    def _gauge(self, runs: WindowRuns) -> WidthGauge:
        corner, size = windowing.starts(runs.window), windowing.size(runs.window)
        lines = np.arange(len(runs.offsets))
        if runs.values is None:
            single = np.flatnonzero(np.diff(runs.offsets) == 1)
            is_full = np.diff(runs.spans[runs.offsets[single]], axis=1)[:, 0] == size[-1]
            lines[single[is_full]] = lines[-1]
        return WidthGauge(
            runs.offsets,
            runs.spans,
            runs.values,
            np.minimum.accumulate(lines[::-1])[::-1].copy(),
            as_volume(corner, 0),
            as_volume(size, 1),
            len(size) == 3,
            self.metric.steps[0],
            *self.sides(corner[-2], corner[-2] + size[-2]).T.copy(),
        )
