"""Turning a tree into pixels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from skerry._distances.outlines import spread
from skerry._distances.trees import PIXELS, SITES
from skerry._editing.repair.brush import Brush
from skerry._editing.repair.islands import Islands, step_counts
from skerry._editing.repair.sites import Tree
from skerry._types import Bools, Ints, Shape


class Changes(NamedTuple):
    """The islands that stay, and the pixels to add, as sorted flat indices."""

    islands: Islands
    kept: Bools
    added: Ints = np.zeros(0, np.int64)
    sources: Ints = np.zeros(0, np.int64)
    """For each added pixel, the foreground that it extends."""
    links: Ints = np.zeros(0, np.int64)
    """For each added pixel, the link that it serves."""

    @property
    def shape(self) -> Shape:
        return self.islands.shape

    def kept_spans(self) -> Ints:
        """As `line, col_start, col_stop`, where a line is a row of any plane."""
        return self.islands.spans(self.kept)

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
    links, steps = spread(lengths + 1 - skipped[:, 0] - skipped[:, 1])
    steps += skipped[links, 0]
    corners = ends[links, 0] + along(ways.take(links, axis=0), steps, reach)
    pixels, which = brush.covered(corners)
    under = islands.owner(pixels)
    added, which = pixels[under < 0], which[under < 0]
    kept = tree.kept.copy()
    if not kept.all():
        touched = np.concatenate((under, islands.touching(added).ravel()))
        kept[touched[touched >= 0]] = True
    links = links[which]
    past_halfway = 2 * steps[which] > lengths[links]
    return Changes(islands, kept, added, _sources(tree).ravel()[2 * links + past_halfway], links)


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
