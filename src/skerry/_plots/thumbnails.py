"""Reading a mask of any size into a small picture of it, in which thin lines still show.

A thumbnail has a number for each cell: 0 for background, or one above 0 for a class or a component.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skerry._geometry.adjacency import Adjacency
from skerry._masks.packing import Block, bits_at
from skerry._masks.source import PixelSource, ReadCost
from skerry._scanning.labelling import Labelling, Part, resolve
from skerry._scanning.runner import Runner
from skerry._scanning.strips import strips
from skerry._scanning.table import Columns, Largest
from skerry._types import Bools, Ints, Samples, Shape

_SIDES = {2: 900, 3: 128}  # Cells, at most, by the number of axes.
_POINTS_AT_ONCE = 2**20
_MOST_COMPUTED = 2**24  # Pixels of a function that are worth asking for.
_SPARSE = 0.25  # Of the cells nearby.

_Found: TypeAlias = list[tuple[Ints, Samples, Samples]]
"""Some layers of a thumbnail: what is at each cell's centre, and what is anywhere in it."""


class _Cells(NamedTuple):
    """A mask's axes, each cut into cells of nearly equal length."""

    shape: Shape
    counts: Shape

    @staticmethod
    def of(shape: Shape) -> _Cells:
        return _Cells(shape, tuple(min(side, _SIDES[len(shape)]) for side in shape))

    def starts(self, axis: int) -> Ints:
        count = self.counts[axis]
        starts: Ints = -(-np.arange(count) * self.shape[axis] // count)
        return starts

    def centres(self, axis: int) -> Ints:
        edges = np.append(self.starts(axis), self.shape[axis])
        centres: Ints = (edges[:-1] + edges[1:]) // 2
        return centres

    def holding(self, axis: int, positions: Samples) -> Ints:
        return np.searchsorted(self.starts(axis), positions, side="right") - 1

    def layers(self, block: Block) -> Ints:
        """The cells of the first axis that a block reaches."""
        first, last = self.holding(0, np.array([block.row, block.stop - 1]))
        return np.arange(first, last + 1)


def thumbnail(mask: PixelSource, runner: Runner, *, may_scan: bool = True) -> Ints:
    """The classes of a mask that is not empty. Unless it is scanned, thin lines may be missed."""
    cells = _Cells.of(mask.shape)
    is_dear = mask.cost is ReadCost.PIXEL and mask.size > _MOST_COMPUTED
    if mask.cost.by_chunk or (may_scan and not is_dear):
        jobs = [(partial(_classes_in, cells), window) for window in strips(mask)]
        return _assembled(cells, _here(runner).scan(mask, jobs, "Drawing"))
    grid = [cells.centres(axis) for axis in range(len(mask.shape))]
    kinds = np.empty(cells.counts, np.int64)
    step = max(1, _POINTS_AT_ONCE * len(kinds) // kinds.size)
    for start in range(0, len(kinds), step):
        points = np.meshgrid(grid[0][start : start + step], *grid[1:], indexing="ij")
        found = mask.query_classes(*(x.ravel() for x in points))
        kinds[start : start + step] = _kinds(*found).reshape(points[0].shape)
    return kinds


class Pieces(NamedTuple):
    numbers: Ints
    """A thumbnail of the components, as `label` numbers them."""
    largest: Ints
    """The number of the largest of each class."""


def pieces_of(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    resolver: Callable[..., Labelling] = resolve,
) -> Pieces:
    """The components of a mask that is not empty."""
    cells, runner, columns = _Cells.of(mask.shape), _here(runner), Columns(adjacency, True)
    labelling = resolver(
        mask, adjacency, runner, Largest(top=1, per=columns.value), columns=columns
    )
    found = labelling.revisit(mask, runner, partial(_components_in, cells), "Drawing")
    return Pieces(_assembled(cells, found), labelling.table[:, columns.number])


def _here(runner: Runner) -> Runner:
    return Runner(runner.workers, None, runner.progress)


def kind_of(value: Any) -> Any:
    """A class's number in a thumbnail. Those that differ only in their top two bits share one."""
    return value % 2**62 + 2  # 1 is for foreground that was too thin to show its class.


def _kinds(foreground: Bools, classes: Ints) -> Ints:
    return np.where(foreground, kind_of(classes), 0)


def _classes_in(cells: _Cells, blocks: Iterable[Block]) -> _Found:
    found = []
    for block in blocks:
        layers, inner = cells.layers(block), range(1, len(cells.shape))
        rows = cells.centres(0)[layers] - block.row
        inside = (rows >= 0) & (rows < block.stop - block.row)
        centres = np.zeros((len(layers), *cells.counts[1:]), np.int64)
        if block.classes is None:
            grid = np.ix_(rows[inside] // block.repeat, *map(cells.centres, inner))
            centres[inside] = bits_at(block.bits, grid)
        elif inside.any():
            points = np.meshgrid(rows[inside], *map(cells.centres, inner), indexing="ij")
            picked = block.pick([x.ravel() for x in points])
            centres[inside] = _kinds(*picked).reshape(points[0].shape)
        firsts = np.maximum(cells.starts(0)[layers] - block.row, 0) // block.repeat
        bits = np.bitwise_or.reduceat(block.bits, firsts)
        if bits.ndim == 3:
            bits = np.bitwise_or.reduceat(bits, cells.starts(1), axis=1)
        found.append((layers, centres, _any_in(bits, cells.starts(-1))))
    return found


def _any_in(bits: Samples, starts: Ints) -> Bools:
    """Whether each stretch of the packed rows has a pixel, from one start to the next."""
    totals = np.cumsum(np.bitwise_count(bits), axis=-1, dtype=np.int64)
    from_start = bits[..., starts >> 6] >> (starts & 63).astype(np.uint64)
    before = totals[..., starts >> 6] - np.bitwise_count(from_start)
    found: Bools = np.diff(before, append=totals[..., -1:]) > 0
    return found


def _components_in(cells: _Cells, parts: Iterable[Part]) -> _Found:
    found = []
    for runs, numbers, _ in parts:
        block, layers = runs.block, cells.layers(runs.block)
        lines = np.repeat(np.arange(len(runs.offsets) - 1), np.diff(runs.offsets))
        layer, row = np.divmod(lines, block.layer_lines)
        outer = [layer + block.row, row][: len(cells.shape) - 1]
        index = [cells.holding(axis, positions) for axis, positions in enumerate(outer)]
        central = np.ones(len(lines), np.bool_)
        for axis in range(block.repeat > 1, len(outer)):
            central &= cells.centres(axis)[index[axis]] == outer[axis]
        index[0] -= layers[0]
        shape = 1 if block.repeat > 1 else len(layers), *cells.counts[1:]
        line, values = np.ravel_multi_index(index, shape[:-1]), numbers[runs.labels]
        on_centres = np.searchsorted(cells.centres(-1), runs.spans[central])
        reached = cells.holding(-1, runs.spans - (0, 1)) + np.array([0, 1])
        centres = _painted(shape, line[central], on_centres, values[central])
        found.append((layers, centres, _painted(shape, line, reached, values)))
    return found


def _painted(shape: Sequence[int], lines: Ints, spans: Ints, values: Ints) -> Ints:
    out, lengths = np.zeros(shape, np.int64), spans[:, 1] - spans[:, 0]
    firsts = lines * shape[-1] + spans[:, 0] - (np.cumsum(lengths) - lengths)
    out.reshape(-1)[np.repeat(firsts, lengths) + np.arange(lengths.sum())] = values.repeat(lengths)
    return out


def _assembled(cells: _Cells, strips: Iterable[_Found]) -> Ints:
    """What is at each cell's centre, or where little is nearby, anywhere in the cell.

    So a thin line is unbroken, and yet a fine texture does not turn solid.
    """
    centres, anywhere = np.zeros((2, *cells.counts), np.int64)
    for layers, at_centres, in_cells in (found for strip in strips for found in strip):
        centres[layers] = np.maximum(centres[layers], at_centres)
        anywhere[layers] = np.maximum(anywhere[layers], in_cells)
    nearby = (centres > 0).astype(np.float32)
    for axis in range(nearby.ndim):
        nearby = sum(np.roll(nearby, shift, axis) for shift in range(-3, 4)) / np.float32(7)
    kinds: Ints = np.where((centres == 0) & (nearby < _SPARSE), anywhere, centres)
    return kinds
