"""All the runs of a mask, held in memory with the component of each.

A pixel is named by its flat index. Its coordinates are `plane, row, col`, in an image too.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from skerry._distances.outlines import BOX_SITE, FIRST, LAST, LONGEST_SIDE, outline_boxes, sides_of
from skerry._errors import ArgumentError
from skerry._geometry.adjacency import Adjacency
from skerry._kernels import islands as kernel
from skerry._masks.source import PixelSource
from skerry._scanning.labelling import Labelling, Part
from skerry._scanning.runner import Runner
from skerry._types import Bools, Ints, Samples, Shape

_MOST_BOXES = 2**28  # The search tree is made of int32.


class Islands(NamedTuple):
    """Sorted, half-open runs of pixels. Islands count from 0, the largest first."""

    shape: Shape
    adjacency: Adjacency
    starts: Ints
    stops: Ints
    owners: Ints
    areas: Ints
    largest: Bools
    """Which islands are the largest of their class."""
    outline: Samples = np.zeros((0, 7), np.int32)
    """Boxes, each within a line, that cover every pixel with a face on the background.

    They are in order of island.
    """

    @property
    def sides(self) -> tuple[int, int, int]:
        return sides_of(self.shape)

    @property
    def strides(self) -> Ints:
        _, height, width = self.sides
        return np.array([height * width, width, 1])

    @property
    def steps(self) -> Ints:
        """From a pixel to each of its neighbours, those that share a face first."""
        return np.pad(self.adjacency.steps, ((0, 0), (3 - len(self.shape), 0)))

    def coordinates(self, pixels: Ints) -> Ints:
        found = np.empty((*pixels.shape, 3), np.int64)
        for axis, stride in enumerate(self.strides.tolist()):
            found[..., axis] = quotient = pixels // stride
            pixels = pixels - quotient * stride
        return found

    def pixels(self, coordinates: Ints) -> Ints:
        pixels: Ints = coordinates @ self.strides
        return pixels

    def owner(self, pixels: Ints) -> Ints:
        """The island at each pixel, or -1."""
        runs = np.minimum(np.searchsorted(self.stops, pixels, "right"), len(self.stops) - 1)
        inside = (self.starts[runs] <= pixels) & (pixels < self.stops[runs])
        return np.where(inside, self.owners[runs], -1)

    def touching(self, pixels: Ints) -> Samples:
        """For sorted pixels, a row each of the islands among their neighbours, filled up with -1.

        No more than 4 islands fit round a pixel, nor 8 round a voxel.
        """
        found = np.full((len(pixels), 2 ** len(self.shape)), -1, np.int32)
        runs = self.starts, self.stops, self.owners
        kernel.touching(*runs, *self.sides, self.steps, pixels, found)
        return found

    def overlap(self, corners: Ints, size: Ints, islands: Ints) -> Ints:
        """How many pixels of each island lie in the box of this size that starts at its corner."""
        runs = self.starts, self.stops, self.owners
        return kernel.overlap(*runs, self.line_starts(size), size[2], self.pixels(corners), islands)

    def line_starts(self, size: Ints) -> Ints:
        """The first pixel of each line of a box of this size at the origin."""
        return self.pixels(np.indices((size[0], size[1], 1)).reshape(3, -1).T)

    def spans(self, chosen: Bools) -> Ints:
        """The runs of the chosen islands, as `line, col_start, col_stop`."""
        runs = np.flatnonzero(chosen[self.owners])
        lines, cols = np.divmod(self.starts[runs], self.shape[-1])
        return np.column_stack((lines, cols, cols + self.stops[runs] - self.starts[runs]))

    def boxes(self, pixels: Ints, opposite: Ints | None = None, *, first_site: int = 0) -> Samples:
        """The box of each pixel, or from it to the `opposite` one, each a site of its own."""
        found = np.empty((len(pixels), 7), np.int32)
        ends = self.coordinates(pixels)
        others = ends if opposite is None else self.coordinates(opposite)
        found[:, FIRST], found[:, LAST] = np.minimum(ends, others), np.maximum(ends, others)
        found[:, BOX_SITE] = np.arange(first_site, first_site + len(pixels))
        return found


def step_counts(ways: Ints, reach: int) -> Ints:
    """The fewest steps that cover each difference of coordinates, on `reach` axes at a time."""
    planes, rows, cols = np.moveaxis(np.abs(ways), -1, 0)
    shared = -(-(planes + rows + cols) // reach)
    counts: Ints = np.maximum(np.maximum(planes, rows), np.maximum(cols, shared))
    return counts


def require_plannable(shape: Shape) -> None:
    if max(shape) > LONGEST_SIDE:
        raise _too_large(f"a side of more than {LONGEST_SIDE:,} pixels")
    if len(shape) == 3 and (shape[0] + 1) * (shape[1] + 1) > LONGEST_SIDE:
        raise _too_large(f"about {LONGEST_SIDE:,} rows or more in all its planes")


def read_islands(
    mask: PixelSource, labelling: Labelling, adjacency: Adjacency, runner: Runner
) -> Islands:
    """The second pass of a labelling. The islands have no outline yet."""
    found = labelling.revisit(mask, runner, partial(_runs, mask.shape[-1]), "Reading")
    parts = [part for strip in found for part in strip]
    starts, stops, owners, values = map(
        np.concatenate, zip(np.zeros((4, 0), np.int64), *parts, strict=True)
    )
    del parts
    areas = np.zeros(labelling.components, np.int64)
    np.add.at(areas, owners, stops - starts)
    # Of equals, the largest of a class is the first, as it is for `sieve`.
    by_area, largest = np.argsort(-areas, kind="stable"), np.zeros(len(areas), np.bool_)
    largest[by_area[np.unique(values[by_area], return_index=True)[1]]] = True
    # Other equals are shuffled, as the ascent is slow if each region can reach all earlier ones.
    order = np.lexsort((np.random.default_rng(0).permutation(len(areas)), ~largest, -areas))
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    return Islands(
        mask.shape,
        adjacency,
        starts=starts,
        stops=stops,
        owners=ranks[owners],
        areas=areas[order],
        largest=largest[order],
    )


def outlined(islands: Islands) -> Islands:
    lines, cols = np.divmod(islands.starts, islands.shape[-1])
    spans = np.column_stack((lines, cols, cols + islands.stops - islands.starts, islands.owners))
    del lines, cols
    boxes = outline_boxes(spans, islands.shape)
    del spans
    if (count := len(boxes)) > _MOST_BOXES:
        raise _too_large("such long outlines")
    # Sorting numbers that hold the island and the index is several times as fast as `argsort`.
    order = np.sort(boxes[:, BOX_SITE].astype(np.int64) * count + np.arange(count)) % count
    return islands._replace(outline=boxes.take(order, axis=0))


def _runs(width: int, parts: Iterable[Part]) -> list[tuple[Ints, Ints, Ints, Ints]]:
    """The starts, stops and components of the runs, and the class of each new component."""
    found = []
    for part in parts:
        lines, starts, stops, owners = part.runs.line_spans(values=part.numbers - 1).T
        origins, values = lines.astype(np.int64) * width, part.runs.values()[part.first()]
        found.append((origins + starts, origins + stops, owners.copy(), values))
    return found


def _too_large(what: str) -> ArgumentError:
    return ArgumentError(
        f"bridges cannot be planned in a mask with {what}; repair it in parts, or keep the "
        'largest component with --allow remove (allow="remove")'
    )
