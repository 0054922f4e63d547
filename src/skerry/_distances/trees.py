"""k-d trees of outlines, in which the nearest pixels of two components are found.

A *link* is a row of the columns below: a distance, and two sites, each with the flat index of its
pixel that is nearest the other.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from skerry._distances.outlines import (
    BOX_SITE,
    LONGEST_SIDE,
    SiteRuns,
    outline_boxes,
    sides_of,
    single_pixels,
)
from skerry._errors import ArgumentError
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.metric import Metric
from skerry._kernels import nearby
from skerry._types import Ints, Samples

DISTANCE, SITE, PIXEL, OTHER, OTHER_PIXEL = range(5)
SITES, PIXELS = slice(SITE, None, 2), slice(PIXEL, None, 2)
LINK_COLUMNS, NODE_COLUMNS = 5, 9


class Forest(NamedTuple):
    """A tree of boxes for each of some sets, such as classes."""

    nodes: Samples
    sets: Ints
    """The number of each tree's set. They rise."""
    roots: Ints

    def each_alone(self) -> Ints:
        """Rows of two roots, for a search of each tree in itself."""
        return np.column_stack((self.roots, self.roots))

    def twins(self) -> Ints:
        """Rows of two roots: those of the sets `2n` and `2n + 1`, where both have boxes."""
        first = np.flatnonzero(np.diff(self.sets >> 1) == 0)
        return np.column_stack((self.roots[first], self.roots[first + 1]))


def forest_of(boxes: Samples, sets: Ints | None) -> Forest:
    """A tree for each set that the boxes are given, or else one. They may be reordered."""
    if sets is None:
        sets = firsts = np.zeros(min(len(boxes), 1), np.int64)
    else:
        if (np.diff(sets) < 0).any():
            order = np.argsort(sets.astype(np.min_scalar_type(sets.max())), kind="stable")
            boxes, sets = boxes.take(order, axis=0), sets[order]
        firsts = np.flatnonzero(np.diff(sets, prepend=-1))
    nodes = np.empty((2 * len(boxes), NODE_COLUMNS), np.int32)
    nearby.build(boxes, np.append(firsts, len(boxes)), nodes)
    return Forest(nodes, sets[firsts], 2 * firsts)


class Gauge(NamedTuple):
    """How the gaps of one mask are measured. Make one with `gauge_of`."""

    metric: Metric
    adjacency: Adjacency

    def grid(self) -> nearby.Grid:
        """The metric as the kernels take it."""
        sides, periodic = sides_of(self.metric.shape), (False, *self.adjacency.periodic)[-3:]
        if not (globe := self.metric.graticule):
            return nearby.Grid(sides, periodic=periodic, steps=(1, *self.metric.steps)[-3:])
        return nearby.Grid(
            sides,
            periodic=periodic,
            steps=(globe.angle / 2,) * 3,
            latitude=1 + globe.axis,
            meridian=globe.meridian / (2 * globe.radius),
            radii=globe.radii / globe.radius,
        )

    def limit(self, length: float) -> int:
        """The greatest distance, as the grid ranks them, of a gap that is at most this long."""
        if globe := self.metric.graticule:
            half_angle = length / (2 * globe.radius)
            length = math.sin(half_angle) if half_angle < math.pi / 2 else math.inf
        return int(np.float64(length * length).view(np.int64)) | 3

    def layers(self, length: float) -> int:
        """How many layers apart two pixels may be whose gap is at most this long."""
        globe, step = self.metric.graticule, self.metric.steps[0]
        if globe and globe.axis == 0:
            step = float(np.diff(globe.meridian).min(initial=step))
        elif globe:  # A chord of the least parallel is over half as long as its arc.
            step = float(globe.radii.min(initial=step)) * globe.angle / 2
            length = math.inf if length * globe.angle >= 2 * step else length
        side = self.metric.shape[0]
        return side if length >= step * side else int(length / step) + 1

    def boxes(self, runs: SiteRuns) -> Samples:
        """The outlines of some runs, each class's by itself."""
        sets = class_ranks(runs.values).take(runs.spans[:, 3]) if self.adjacency.classes else None
        boxes, globe = outline_boxes(runs.spans, self.metric.shape, sets), self.metric.graticule
        return single_pixels(boxes) if globe and globe.axis == 1 else boxes  # One latitude each.

    def search_trees(self, runs: SiteRuns, line: int | None = None) -> tuple[Samples, Ints]:
        """Nodes, and pairs of roots, to search each class in itself, or only across a line."""
        boxes = self.boxes(runs)
        sets = class_ranks(runs.values).take(boxes[:, BOX_SITE]) if runs.values.any() else None
        if line is None:
            forest = forest_of(boxes, sets)
            return forest.nodes, forest.each_alone()
        lines = boxes[:, 0].astype(np.int64) * sides_of(self.metric.shape)[1] + boxes[:, 1]
        forest = forest_of(boxes, (lines >= line) + (0 if sets is None else 2 * sets))
        return forest.nodes, forest.twins()

    def lengths(self, pixels: Ints) -> Samples:
        """The gap between the two flat indices in each row."""
        ends = np.stack(np.unravel_index(pixels.T, self.metric.shape), axis=-1)
        return self.metric.gap(ends[0], ends[1], self.adjacency.periodic)


def gauge_of(metric: Metric, adjacency: Adjacency) -> Gauge:
    """It raises for a mask whose gaps cannot be measured."""
    if max(metric.shape) > LONGEST_SIDE:
        raise ArgumentError(
            f"gaps cannot be measured in a mask with a side of more than {LONGEST_SIDE:,} pixels"
        )
    if (globe := metric.graticule) and adjacency.periodic[globe.axis]:
        raise ArgumentError(
            f"wrap (--wrap) names {'yx'[globe.axis]}, along which the latitude changes, and no "
            "real length leads from its one end to the other; wrap only the longitudes, or give "
            "lengths in pixels"
        )
    return Gauge(metric, adjacency)


def class_ranks(values: Ints) -> Ints:
    """Each value's place among the distinct ones."""
    if not values.any():
        return np.zeros(len(values), np.int64)
    return np.unique(values, return_inverse=True)[1]
