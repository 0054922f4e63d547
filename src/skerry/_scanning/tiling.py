"""A mask as a grid of tiles that are labelled one at a time, and what touches between them.

A *piece* is a component of one tile, taken alone and without wrap.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._kernels.rims import facing_pairs, trace_rim
from skerry._masks.packing import Block, stacked
from skerry._model.raster import Cell
from skerry._scanning.runs import Runs, label_block
from skerry._types import Ints, Pixel, Samples, Shape, Window

Step: TypeAlias = tuple[int, ...]
"""From a tile to a neighbour: -1, 0 or 1 on each axis."""

_ENDS = {-1: slice(0, 1), 0: slice(None), 1: slice(-1, None)}


class Border(NamedTuple):
    """The pixels of a tile that face one neighbour."""

    labels: Samples
    """The piece of each, from 1, or 0 for background. It has two axes."""
    values: Ints
    """The class of each of the tile's pieces."""


class Rim(NamedTuple):
    """All that is kept of a tile: its outermost pixels, and three numbers for each piece."""

    faces: tuple[Samples | None, ...]
    areas: Ints
    values: Ints
    exits: Samples
    """The sum of `exit_bit` over the steps to the tiles that a piece touches, and some others."""

    @staticmethod
    def of(runs: Runs) -> Rim:
        size = windowing.size(runs.block.window)
        depth, height, width = size if len(size) == 3 else (size[0], 1, size[1])
        planes = np.zeros((2, height, width), np.int32)
        rows = np.zeros((2, depth, width), np.int32) if len(size) == 3 else None
        cols = np.zeros((2, depth, height), np.int32)
        areas, exits = np.zeros(runs.components, np.int64), np.zeros(runs.components, np.int32)
        if runs.components:
            trace_rim(runs.offsets, runs.spans, runs.labels, planes, rows, cols, areas, exits)
        return Rim((planes, rows, cols), areas, runs.values(), exits)

    @property
    def nbytes(self) -> int:
        return sum(face.nbytes for face in self.faces if face is not None) + 20 * len(self.areas)

    def border(self, step: Step) -> Border:
        ways = list(_in_space(step))
        axis = 0 if ways[0] else 1 if ways[1] else 2
        faces = self.faces[axis]
        assert faces is not None
        side = int(ways.pop(axis) > 0)
        return Border(faces[side, _ENDS[ways[0]], _ENDS[ways[1]]], self.values)


class Tiling:
    """The tiles of a region, on the grid of multiples of `tile`."""

    def __init__(
        self, shape: Shape, tile: Shape, adjacency: Adjacency, region: Window | None = None
    ) -> None:
        self.tile, self._region = tile, region or windowing.whole(shape)
        self._adjacency, self._alone = adjacency, adjacency._replace(wrap="")
        first = self.cell_of(windowing.starts(self._region))
        last = self.cell_of(tuple(stop - 1 for stop in windowing.stops(self._region)))
        periodic = adjacency.within(self._region, shape).periodic
        self._axes = list(zip(first, last, periodic, strict=True))
        self.grid = tuple(stop + 1 - start for start, stop, _ in self._axes)
        """How many tiles there are along each axis."""
        self.steps: list[Step] = list(map(tuple, adjacency.steps.tolist()))
        """Those across a face come first."""

    @property
    def tiles(self) -> int:
        return math.prod(self.grid)

    def cell_of(self, pixel: Pixel) -> Cell:
        return tuple(x // side for x, side in zip(pixel, self.tile, strict=True))

    def window(self, cell: Cell) -> Window:
        corner = tuple(i * side for i, side in zip(cell, self.tile, strict=True))
        return windowing.overlap(windowing.at(corner, self.tile), self._region)

    def neighbour(self, cell: Cell, step: Step) -> Cell | None:
        """The tile that is a step away, if there is one. Across a seam it may be this one."""
        other = []
        for i, way, (first, last, wraps) in zip(cell, step, self._axes, strict=True):
            other.append((i + way) % (last + 1) if wraps else i + way)
            if not first <= other[-1] <= last:
                return None
        return tuple(other)

    def label(self, blocks: Iterable[Block]) -> Runs:
        """The pieces of a tile, from the blocks of its window."""
        return label_block(stacked(blocks), self._alone)

    def touching(self, step: Step, near: Border, far: Border) -> Ints:
        """Two rows of pieces, from 0, that are joined across a step. A pair may be repeated."""
        spare = self._adjacency.reach - sum(map(abs, step))
        return facing_pairs(near.labels, far.labels, near.values, far.values, spare)


def reverse(step: Step) -> Step:
    return tuple(-way for way in step)


def exit_bit(step: Step) -> int:
    z, y, x = _in_space(step)
    return 1 << (9 * z + 3 * y + x + 13)


def _in_space(step: Step) -> Step:
    """A step in an image, as one among planes of one row."""
    return step if len(step) == 3 else (step[0], 0, step[1])
