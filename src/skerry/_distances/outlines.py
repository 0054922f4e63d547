"""The outlines of components, as boxes. Whatever is nearest to a component is nearest to these.

A *site* is a number for a component, counted from 0 among those at hand. Coordinates are
`plane, row, col`, in an image too.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from skerry._kernels.outlining import outline
from skerry._scanning.labelling import Part
from skerry._types import Ints, Samples, Shape

FIRST, LAST, BOX_SITE = slice(0, 3), slice(3, 6), 6
"""The columns of a *box*: the coordinates of its first and last pixels, and whose it is."""
LONGEST_SIDE = 2**31 - 1
"""Boxes are made of int32."""

_NONE = np.zeros(0, np.int64)


class SiteRuns(NamedTuple):
    """The runs of some layers of a mask, with their components."""

    spans: Samples = np.zeros((0, 4), np.int32)
    """`line, col_start, col_stop, site`, in raster order."""
    labels: Ints = _NONE
    """The label of each site. They rise."""
    values: Ints = _NONE
    """The class of each site."""

    def layers(self, start: int, stop: int, shape: Shape) -> SiteRuns:
        """A copy of the runs in some layers, with only the sites that they have."""
        lines = math.prod(shape[1:-1])
        first, last = (bisect.bisect_left(self.spans[:, 0], end * lines) for end in (start, stop))
        spans, used = self.spans[first:last].copy(), np.zeros(len(self.labels), np.bool_)
        used[spans[:, 3]] = True
        spans[:, 3] = (np.cumsum(used) - 1)[spans[:, 3]]
        return SiteRuns(spans, self.labels[used], self.values[used])


def strip_runs(parts: Iterable[Part]) -> SiteRuns:
    """The runs of a strip, in the second pass of a labelling."""
    return joined_runs([part_runs(part) for part in parts])


def part_runs(part: Part) -> SiteRuns:
    """The runs of one part, with a site for each piece. `joined_runs` puts its sites in order."""
    spans = part.runs.line_spans(values=np.arange(part.runs.components, dtype=np.int32))
    return SiteRuns(spans, part.numbers, part.runs.values())


def joined_runs(parts: Sequence[SiteRuns]) -> SiteRuns:
    """The runs of layers that follow one another, with one site for each label."""
    spans, every, values = map(np.concatenate, zip(SiteRuns(), *parts, strict=True))
    labels, first, sites = np.unique(every, return_index=True, return_inverse=True)
    run = site = 0
    for part in parts:
        spans[run : run + len(part.spans), 3] = sites[site:].take(part.spans[:, 3])
        run, site = run + len(part.spans), site + len(part.labels)
    return SiteRuns(spans, labels, values[first])


def sides_of(shape: Shape) -> tuple[int, int, int]:
    """The planes, rows and columns of a volume, or of an image as a volume of one plane."""
    depth, height, width = (1, *shape)[-3:]
    return depth, height, width


def outline_boxes(spans: Samples, shape: Shape, sets: Ints | None = None) -> Samples:
    """Boxes, each within a line, that cover every pixel with a face on anything else.

    `spans` are as in `SiteRuns`. With a number in `sets` for each, such as its class's, the runs
    of each set are outlined alone, and the boxes come in order of set.
    """
    if not len(spans):
        return np.zeros((0, 7), np.int32)
    depth, height, width = sides_of(shape)
    # A blank row follows each plane, and a blank layer each set, so that none covers the next.
    rows = spans[:, 0].astype(np.int64)
    if depth > 1:
        rows += rows // height
    rows -= rows[0]
    if sets is not None and sets.any():
        order = np.argsort(sets.astype(np.min_scalar_type(sets.max())), kind="stable")
        rows += sets * (rows[-1] + 2 + (height + 1) * (depth > 1))
        spans, rows = spans.take(order, axis=0), rows[order]
    rows *= width
    strides = np.array([(height + 1) * width, width])[np.array([depth, height]) > 1]
    shifts = np.concatenate((strides, -strides))
    boxes = np.empty((2 * len(spans), 7), np.int32)
    while (count := outline(spans, rows, shifts, height, boxes)) > len(boxes):
        boxes = np.empty((count, 7), np.int32)
    return boxes[:count]


def single_pixels(boxes: Samples) -> Samples:
    """A box for each pixel of some boxes that lie within lines."""
    which, offsets = spread((boxes[:, 5] - boxes[:, 2] + 1).astype(np.int64))
    pixels = boxes.take(which, axis=0)
    pixels[:, 2] = pixels[:, 5] = pixels[:, 2] + offsets
    return pixels


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """Each index `i` repeated `counts[i]` times, and beside it 0, 1, ... for each repeat."""
    indices = np.repeat(np.arange(len(counts)), counts)
    return indices, np.arange(len(indices)) - (np.cumsum(counts) - counts)[indices]
