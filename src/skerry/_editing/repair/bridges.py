"""Turning a tree into pixels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from skerry._distances.outlines import spread
from skerry._distances.trees import PIXELS, SITES
from skerry._editing.repair.brush import Brush
from skerry._editing.repair.islands import Islands, step_counts
from skerry._editing.repair.sites import Tree
from skerry._types import Bools, Ints, Samples, Shape

_AT_ONCE = 2**17  # Pixels. Drawing one takes some hundreds of bytes.


class Changes(NamedTuple):
    """The islands that stay, and the pixels to add, as sorted flat indices."""

    islands: Islands
    kept: Bools
    added: Ints = np.zeros(0, np.int64)
    origins: Samples = np.zeros(0, np.int32)
    """For each added pixel, the end that it is nearer to, as a flat index into `ends`."""
    ends: Ints = np.zeros((0, 2), np.int64)
    """For each link, the pixel of an island that stands behind each of its ends."""

    @property
    def links(self) -> Samples:
        """For each added pixel, the link that it serves."""
        return self.origins >> 1

    @property
    def sources(self) -> Ints:
        """For each added pixel, the foreground that it extends."""
        return self.ends.take(self.origins)

    def with_pixels(self, pixels: Ints, sources: Ints) -> Changes:
        """With more pixels added. Those that extend one pixel count as a link."""
        ends, links = np.unique(sources, return_inverse=True)
        added, first = np.unique(np.append(self.added, pixels), return_index=True)
        origins = np.append(self.origins, 2 * (len(self.ends) + links))[first]
        ends = np.concatenate((self.ends, np.column_stack((ends, ends))))
        return self._replace(added=added, origins=origins, ends=ends)

    def additions(self) -> Samples:
        """As `Edits.added`, in the narrower of int32 and int64 that holds them."""
        depth, height, width = self.islands.sides
        table = np.empty((len(self.added), 4), np.int32 if depth * height < 2**31 else np.int64)
        for start in range(0, len(table), _AT_ONCE):
            some = slice(start, start + _AT_ONCE)
            table[some, 0], table[some, 1] = np.divmod(self.added[some], width)
            table[some, 2], table[some, 3] = np.divmod(self.ends.take(self.origins[some]), width)
        return table

    @property
    def shape(self) -> Shape:
        return self.islands.shape

    def kept_spans(self) -> Ints:
        """As `line, col_start, col_stop`, where a line is a row of any plane."""
        return self.islands.spans(self.kept)

    def removed_owners(self) -> Ints:
        """The island of each of `removed_spans`."""
        return self.islands.owners[~self.kept[self.islands.owners]]

    def removed_spans(self) -> Ints:
        return self.islands.spans(~self.kept)

    def added_pixels(self) -> Ints:
        """As `line, col`."""
        return np.column_stack(np.divmod(self.added, self.shape[-1]))

    @property
    def removed(self) -> int:
        return int(self.islands.areas[~self.kept].sum())

    @property
    def cost(self) -> int:
        return len(self.added) + self.removed


def draw(brush: Brush, tree: Tree) -> Changes:
    """Straight bridges along the links. An island that one happens to touch stays, for nothing."""
    islands, ends = brush.islands, brush.ends(tree)
    ways = ends[:, 1] - ends[:, 0]
    # A wide brush moves along one axis at a time, as a diagonal step would leave a narrower neck.
    reach = islands.adjacency.reach if brush.area == 1 else 1
    lengths = step_counts(ways, reach)
    # A thin bridge adds nothing at an end that is on an island, and most bridges are little else.
    skipped = (tree.links[:, SITES] < len(tree.kept)) & (brush.area == 1)
    counts = lengths + 1 - skipped[:, 0] - skipped[:, 1]
    cuts = np.flatnonzero(np.diff(np.cumsum(counts * brush.cross_section) // _AT_ONCE)) + 1
    kept, pixels, origins = tree.kept.copy(), [], []
    for some in np.split(np.arange(len(counts)), cuts):
        links, steps = spread(counts[some])
        links = some[links]
        steps += skipped[links, 0]
        corners = ends[links, 0] + along(ways.take(links, axis=0), steps, reach)
        covered, which = brush.covered(corners)
        under = islands.owner(covered)
        covered, which = covered[under < 0], which[under < 0]
        if not tree.kept.all():
            touched = np.concatenate((under, islands.touching(covered).ravel()))
            kept[touched[touched >= 0]] = True
        links = links[which]
        pixels.append(covered)
        origins.append((2 * links + (2 * steps[which] > lengths[links])).astype(np.int32))
    added, served = np.concatenate(pixels), np.concatenate(origins)
    if len(pixels) > 1:
        del pixels, origins
        served = served[np.argsort(added, kind="stable")]
        added.sort(kind="stable")
        first = np.append(True, added[1:] != added[:-1])[: len(added)]
        added, served = added[first], served[first]
    return Changes(islands, kept, added, served, _sources(tree))


def along(ways: Ints, steps: Ints, reach: int) -> Ints:
    """How far so many steps lead on a shortest path along each way, near to a straight line.

    One step moves by 1 on at most `reach` axes.
    """
    sizes = np.abs(ways)
    if reach == 1:
        gone = _share_out(steps, sizes)
    else:
        length = step_counts(ways, reach)[:, None]
        # In each step one axis must rest, unless all may move. Each spreads over its other steps.
        rests = np.minimum(np.cumsum(length - sizes, axis=1), length * (reach < 3))
        rests = np.diff(rests, axis=1, prepend=0)
        gone = _rounded(sizes * (steps[:, None] - _share_out(steps, rests)), length - rests)
    offsets: Ints = np.sign(ways) * gone
    return offsets


def _share_out(steps: Ints, totals: Ints) -> Ints:
    """Give each step to one of three axes, in proportion to their totals."""
    planes, rows, cols = totals.T
    first = _rounded(planes * steps, planes + rows + cols)
    second = _rounded(rows * (steps - first), rows + cols)
    return np.column_stack((first, second, np.minimum(steps - first - second, cols)))


def _rounded(numerators: Ints, denominators: Ints) -> Ints:
    quotients: Ints = (numerators + denominators // 2) // np.maximum(denominators, 1)
    return quotients


def _sources(tree: Tree) -> Ints:
    """The pixel of an island that stands behind each end of each link.

    A junction takes after the site at its shortest link, among those nearest to an island.
    """
    ends = tree.links[:, PIXELS].copy()
    at = tree.links[:, SITES] - len(tree.kept)  # The junction at each end, if at least 0.
    junctions, waiting = np.full_like(tree.junctions, -1), at >= 0
    while waiting.any():
        links, sides = np.nonzero(waiting & ~waiting[:, ::-1])
        reached, first = np.unique(at[links, sides], return_index=True)
        junctions[reached] = ends[links[first], 1 - sides[first]]
        ends[waiting] = junctions[at[waiting]]
        waiting = ends < 0
    return ends
