"""The shortest route between two places, by A* over the tiles that it reaches."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from skerry._distances import widths
from skerry._distances.window_runs import WindowRuns, as_volume, as_voxels, runs_of
from skerry._errors import ArgumentError
from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.metric import Graticule, Metric
from skerry._kernels.routes import LEAST_GRAIN, LONGEST_STEP, RouteSearch
from skerry._masks.source import PixelSource, ReadCost
from skerry._progress import Meter
from skerry._scanning.places import Face, PixelOrFace
from skerry._types import Ints, Progress, Samples, Shape, Window

# By the number of axes: the side of a brick as a power of two, and the sides of a tile.
_SHIFT = {2: 5, 3: 3}
_SIDE, _LEAST_CHUNKED, _MOST_CHUNKED = {2: 256, 3: 64}, {2: 64, 3: 32}, {2: 4096, 3: 512}
_PIXELS_AT_ONCE = 2**16
_SWEEP_AFTER = 4  # Of those. The frontier in a volume is then too large for the cache.
_PATIENCE, _DEAR_PATIENCE = 2**23, 2**17  # Pixels settled before it is asked if there is a route.


def shortest_route(
    mask: PixelSource,
    ends: Sequence[PixelOrFace],
    adjacency: Adjacency,
    metric: Metric,
    *,
    value: int | None,
    allowed: Ints | None = None,
    is_joined: Callable[[], bool] | None = None,
    progress: Progress = None,
) -> Ints | None:
    """The pixels of a shortest route from one end to the other, or None if there is none.

    With classes it keeps to `value`, or without that to any one class. It may also pass through
    the pixels `allowed`. `is_joined` is asked once the search has grown large, as a search is the
    dearest way to learn that there is no route.
    """
    is_backwards = isinstance(ends[0], Face) and not isinstance(ends[1], Face)
    start, goal = ends[::-1] if is_backwards else ends
    tiles = _Tiles(mask, value)
    search = _new_search(tiles, goal, adjacency, metric)
    if allowed is not None:
        search.allow(as_voxels(allowed))
    if isinstance(start, Face):
        _start_on_face(search, tiles, start)
    else:
        search.start(as_voxels(np.array([start])))
    is_dear = mask.cost in (ReadCost.PIXEL, ReadCost.REQUEST)
    with Meter(progress, "Searching", mask.size) as meter:
        while not search.run(_PIXELS_AT_ONCE):
            meter.advance(_PIXELS_AT_ONCE)
            if len(mask.shape) == 3 and search.settled == _SWEEP_AFTER * _PIXELS_AT_ONCE:
                _sweep(search, adjacency, metric)
            is_full = search.bytes + tiles.bytes > widths.MEMORY
            if is_joined and (is_full or search.settled >= (_PATIENCE, _DEAR_PATIENCE)[is_dear]):
                if not is_joined():
                    return None
                is_joined = None
            if is_full:
                raise _too_far("the places are joined, but the search for a route")
        meter.advance(mask.size)
    if (pixels := search.route()) is None:
        return None
    return pixels[:: -1 if is_backwards else 1, -len(mask.shape) :].copy()


def _sweep(search: RouteSearch, adjacency: Adjacency, metric: Metric) -> None:
    lengths = _step_lengths(adjacency, metric)
    if (grain := int(LONGEST_STEP * lengths.min() / lengths.max()).bit_length() - 1) >= LEAST_GRAIN:
        search.sweep(grain)


def _too_far(what: str) -> ArgumentError:
    return ArgumentError(
        f"{what} needs more than {widths.MEMORY / 2**30:.3g} GiB; find the route in stages, "
        "between pixels that are nearer to each other, or use a crop or a coarser copy of the mask"
    )


class _Tiles:
    """The runs of the tiles that a search has reached."""

    def __init__(self, mask: PixelSource, value: int | None) -> None:
        self.mask, self._value, self.sides, self.bytes = mask, value, _tile_shape(mask), 0
        self._read: dict[Shape, WindowRuns] = {}
        self._for_kernel: dict[Shape, tuple[Any, ...]] = {}
        self._voxel_sides = as_volume(self.sides, 1)

    def at(self, pixel: Sequence[int]) -> WindowRuns:
        corner = tuple(x - x % side for x, side in zip(pixel, self.sides, strict=True))
        if corner not in self._read:
            whole = windowing.whole(self.mask.shape)
            window = windowing.overlap(windowing.at(corner, self.sides), whole)
            runs = runs_of(self.mask.blocks(window))
            if runs.values is not None and self._value is not None:
                runs = runs.only(runs.values == self._value)._replace(values=None)
            self._read[corner] = runs
            self.bytes += runs.bytes + 600
        return self._read[corner]

    def for_kernel(self, voxel: Sequence[int]) -> tuple[Any, ...]:
        if (
            cell := tuple(map(operator.floordiv, voxel, self._voxel_sides))
        ) not in self._for_kernel:
            window, *runs = self.at(voxel[-len(self.sides) :])
            corner = as_volume(windowing.starts(window), 0)
            self._for_kernel[cell] = *runs, corner, windowing.size(window)[-2]
        return self._for_kernel[cell]


def _tile_shape(mask: PixelSource) -> Shape:
    """Whole bricks, and whole chunks where that can be."""
    ndim = len(mask.shape)
    brick, least = 1 << _SHIFT[ndim], _LEAST_CHUNKED[ndim]
    if not mask.cost.by_chunk:
        return (brick if mask.cost is ReadCost.PIXEL else _SIDE[ndim],) * ndim
    sides = (min(_MOST_CHUNKED[ndim], least + -least % side) for side in mask.chunks)
    return tuple(side + -side % brick for side in sides)


def _start_on_face(search: RouteSearch, tiles: _Tiles, face: Face) -> None:
    layer = (face.stop or 1) - 1
    window: Window = windowing.along(windowing.whole(tiles.mask.shape), face.axis, layer, layer + 1)
    if windowing.area(window) > widths.MEMORY // 16:
        raise _too_far("a search from the whole of a face")
    for part in windowing.tiles(window, tiles.sides):
        pixels = np.mgrid[windowing.slices(part)].reshape(len(tiles.sides), -1).T
        search.start(as_voxels(pixels[tiles.at(pixels[0].tolist()).at(pixels) >= 0]))
        if search.bytes + tiles.bytes > widths.MEMORY:
            raise _too_far("a search from the whole of a face")


def _new_search(
    tiles: _Tiles, goal: PixelOrFace, adjacency: Adjacency, metric: Metric
) -> RouteSearch:
    shape, steps, grid = tiles.mask.shape, adjacency.steps, metric.graticule
    lengths = _step_lengths(adjacency, metric)
    scale = LONGEST_STEP / lengths.max()
    costs = np.maximum(np.ceil(lengths * scale), 1).astype(np.int64)
    if isinstance(goal, Face):
        target = [(goal.stop or 1) - 1 if axis == goal.axis else -1 for axis in range(len(shape))]
    else:
        target = list(goal)
    by_row = by_col = None
    if grid and not isinstance(goal, Face):
        by_row, by_col = _chords(grid, goal, adjacency, costs, shape[1])
    return RouteSearch(
        tiles.for_kernel,
        as_volume(shape, 1),
        as_volume(adjacency.periodic, False),
        as_volume([_SHIFT[len(shape)]] * len(shape), 0),
        as_voxels(steps),
        costs,
        as_volume(target, -1),
        _by_axes(as_voxels(steps), costs.min(axis=0), adjacency.reach),
        by_row,
        by_col,
    )


def _step_lengths(adjacency: Adjacency, metric: Metric) -> Samples:
    """The length of each step from each row of a graticule, or else from one row for all."""
    if not metric.graticule:
        return metric.distance(0 * adjacency.steps, adjacency.steps)[None]
    rows = metric.shape[0]
    starts = np.column_stack((np.arange(rows), np.zeros(rows, np.int64)))[:, None]
    ends = starts + adjacency.steps
    ends[..., 0] %= rows  # Without wrap, such a step is never taken.
    lengths = metric.distance(starts, ends, (adjacency.periodic[0], False))
    is_taken = adjacency.periodic[0] | (ends[..., 0] == starts[..., 0] + adjacency.steps[:, 0])
    return np.where(is_taken, lengths, math.hypot(*metric.steps))


def _by_axes(steps: Ints, costs: Ints, reach: int) -> list[int]:
    """For each set of axes, as three bits, no more than it costs to move one pixel along each."""
    sets = (steps != 0) @ np.array([4, 2, 1])
    least = [int(min(costs[sets == bits], default=0)) for bits in range(8)]
    for bits in 3, 5, 6, 7:
        singles = [least[bit] for bit in (1, 2, 4) if bits & bit]
        if reach == 1:
            least[bits] = sum(singles)
        elif not least[bits]:
            least[bits] = int(math.hypot(*singles)) - 1
    return least


def _chords(
    grid: Graticule, goal: Sequence[int], adjacency: Adjacency, costs: Ints, cols: int
) -> tuple[Samples, Samples]:
    """The kernel's tables for the straight line through the globe to the goal.

    Chords obey the triangle inequality, and are scaled so that no step costs less than its own.
    """
    rows, radii = np.arange(len(costs)), grid.radii
    steps, periodic = adjacency.steps, adjacency.periodic
    north = np.diff(grid.meridian[1:] + grid.meridian[:-1]) / 2
    heights = np.append(0, np.cumsum(np.sqrt(np.maximum(north**2 - np.diff(radii) ** 2, 0))))

    def by_row(first: Any, second: Any) -> tuple[Samples, Samples]:
        down = (heights[first] - heights[second]) ** 2 + (radii[first] - radii[second]) ** 2
        return down, 4 * radii[first] * radii[second]

    def by_col(apart: Ints) -> Samples:
        found: Samples = np.sin(np.minimum(apart * grid.angle, math.pi) / 2) ** 2
        return found

    ends = rows[:, None] + steps[:, 0]
    ends = ends % len(rows) if periodic[0] else np.clip(ends, 0, len(rows) - 1)
    down, across = by_row(rows[:, None], ends)
    scale = 1 / ((down + across * by_col(np.abs(steps[:, 1]))) / costs.astype(float) ** 2).max()
    apart = np.abs(np.arange(cols) - goal[1])
    apart = np.minimum(apart, cols - apart) if periodic[1] else apart
    return np.column_stack(by_row(rows, goal[0])) * scale, by_col(apart)
