"""What can be measured of a component, beyond its area and its box.

Each measure is a `Sum`: a number for each piece of a component, which adds up over the pieces.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skerry._arguments import axis_names
from skerry._geometry.sizes import PixelSize, parse_size, pixel_size
from skerry._masks.source import PixelSource
from skerry._scanning.runs import Runs
from skerry._scanning.table import AREA, Columns, Sum
from skerry._types import Bools, Ints, Samples

_SLACK = 1e-6  # Headers often hold a pixel's size as float32.


def _extents(runs: Runs, axis: int) -> tuple[Ints, Ints, Samples]:
    """Each run's start and stop on an axis, and its pixels at each position between."""
    block, (left, right) = runs.block, runs.spans.T
    if axis == block.bits.ndim - 1:
        return left + block.col, right + block.col, np.full(len(left), float(block.repeat))
    lines = np.repeat(np.arange(len(runs.offsets) - 1), np.diff(runs.offsets))
    lengths = (right - left).astype(np.float64)
    if axis == 0:
        starts = block.row + lines // block.layer_lines
        return starts, starts + block.repeat, lengths
    starts = block.window[1] + lines % block.layer_lines
    return starts, starts + 1, lengths * block.repeat


def _by_component(runs: Runs, amounts: Samples) -> Samples:
    return np.bincount(runs.labels, amounts, runs.components)


@dataclass(frozen=True)
class _Moment:
    """The sum of the indices on an axis."""

    axis: int

    def __call__(self, runs: Runs) -> Samples:
        starts, stops, weights = _extents(runs, self.axis)
        return _by_component(runs, weights * (stops - starts) * (starts + stops - 1) / 2)


@dataclass(frozen=True)
class _CircularMoment:
    """The sum of the sines, or cosines, of the indices as angles round an axis of this `side`."""

    axis: int
    side: int
    wave: np.ufunc

    def __call__(self, runs: Runs) -> Samples:
        starts, stops, weights = _extents(runs, self.axis)
        half = math.pi / self.side  # Evenly spaced unit vectors add up to one through their middle.
        length = np.sin(half * (stops - starts)) / math.sin(half)
        return _by_component(runs, weights * length * self.wave(half * (starts + stops - 1)))


class _VaryingSize:
    """The sum of the sizes of pixels, where they vary along one axis."""

    def __init__(self, size: PixelSize) -> None:
        self._axis, self._before = size.axis or 0, np.append(0, np.cumsum(size.values))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _VaryingSize)  # A mask has only one.

    def __hash__(self) -> int:
        return hash(_VaryingSize)

    def __call__(self, runs: Runs) -> Samples:
        starts, stops, weights = _extents(runs, self._axis)
        return _by_component(runs, weights * (self._before[stops] - self._before[starts]))


class Centroid:
    """The mean index on each axis, or the circular mean where it wraps."""

    def __init__(self, mask: PixelSource, periodic: tuple[bool, ...]) -> None:
        self._shape = mask.shape
        self._moments: list[tuple[Sum, ...]] = [
            (_CircularMoment(axis, side, np.sin), _CircularMoment(axis, side, np.cos))
            if wraps and side > 1
            else (_Moment(axis),)
            for axis, (side, wraps) in enumerate(zip(mask.shape, periodic, strict=True))
        ]
        self.sums = tuple(moment for moments in self._moments for moment in moments)

    def fields(self, table: Ints, columns: Columns) -> Iterator[tuple[str, Samples]]:
        names = axis_names(len(self._shape))
        for name, side, moments in zip(names, self._shape, self._moments, strict=True):
            mean, *cosines = (columns.total(table, moment) / table[:, AREA] for moment in moments)
            if cosines:
                index = np.round(np.arctan2(mean, cosines[0]) * (side / math.tau), 9) % side
                mean = np.where(np.hypot(mean, cosines[0]) > 1e-12, index, np.nan)
            yield f"centroid_{name}", mean


class RealSize(NamedTuple):
    """Sizes in m² or m³. Making one raises if the mask has no scale."""

    each: float
    sums: tuple[Sum, ...]

    @staticmethod
    def of_mask(mask: PixelSource) -> RealSize:
        size = pixel_size(mask.shape, mask.placements)
        return (
            RealSize(size.values, ()) if size.axis is None else RealSize(0, (_VaryingSize(size),))
        )

    def of(self, table: Ints, columns: Columns) -> Samples:
        return columns.total(table, self.sums[0]) if self.sums else table[:, AREA] * self.each


class SizeLimit(NamedTuple):
    """A least or greatest size, in pixels or in real units."""

    amount: float
    real: RealSize | None = None

    @staticmethod
    def parse(name: str, value: object, mask: PixelSource) -> SizeLimit:
        amount, physical = parse_size(name, value, len(mask.shape), least=0)
        return SizeLimit(amount, RealSize.of_mask(mask) if physical else None)

    @property
    def sums(self) -> tuple[Sum, ...]:
        return self.real.sums if self.real else ()

    def reached_by(self, table: Ints, columns: Columns) -> Bools:
        if self.real is None:
            return table[:, AREA] >= self.amount
        return self.real.of(table, columns) >= self.amount * (1 - _SLACK)

    def exceeded_by(self, table: Ints, columns: Columns) -> Bools:
        if self.real is None:
            return table[:, AREA] > self.amount
        return self.real.of(table, columns) > self.amount * (1 + _SLACK)
