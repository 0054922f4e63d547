"""The square or cube that draws a bridge, and where it starts and stops.

The brush is placed by its *corner*: the coordinates of its first pixel.
"""

from __future__ import annotations

import math

import numpy as np

from skerry._distances.outlines import BOX_SITE, FIRST, LAST, spread
from skerry._distances.trees import PIXELS, SITES
from skerry._editing.repair.islands import Islands
from skerry._editing.repair.sites import Tree
from skerry._geometry.adjacency import Adjacency
from skerry._types import Bools, Ints

_ROOMY = {2: 0.7, 3: 0.45}
"""By number of axes, a little under the share of the brush that a disc or a ball in it covers."""


class Brush:
    """`widths` has its planes, rows and columns: once, or for each place on the axis `latitude`."""

    def __init__(self, islands: Islands, widths: Ints, latitude: int = 0) -> None:
        self.islands, self._widths, self._latitude = islands, widths, latitude
        self.size = widths.min(axis=0)
        self.area = math.prod(self.size.tolist())
        self.cross_section = self.area // int(self.size[np.argmax(islands.sides)])
        self._last_corner = islands.sides - self.size

    def ends(self, tree: Tree) -> Ints:
        """The corner at each end of each link, inside the island if that has room.

        A brush that stopped at an island's edge would leave a narrow neck at a corner or a tip.
        """
        ends = self.islands.coordinates(tree.links[:, PIXELS])
        if self.area == 1:
            return ends
        at_island = tree.links[:, SITES] < len(tree.kept)
        ways = ends[:, ::-1] - ends
        longest = np.arange(3) == np.abs(ways).argmax(axis=2)[..., None]
        beside = ends + np.sign(ways) * longest * at_island[..., None]
        corners = self.centred(beside)
        on_island, placed = np.flatnonzero(at_island), corners.reshape(-1, 3)
        islands = tree.links[:, SITES][at_island]
        # Along an axis on which the brush spans an island, all its bridges meet at one place: the
        # nearest to the other end of its shortest link.
        _, first, which = np.unique(islands, return_index=True, return_inverse=True)
        low, high = (limit[islands] for limit in self._spanning_corners())
        shared = np.clip(placed[on_island[first] ^ 1][which], low, high)
        placed[on_island] = np.where(low <= high, shared, placed[on_island])
        placed[on_island] = self.pushed_in(placed[on_island], islands)
        movable = np.zeros(placed.shape, np.bool_)
        movable[on_island] = low > high
        self._straighten(corners, ends, tree.links[:, SITES], movable.reshape(corners.shape))
        return corners

    def _straighten(self, corners: Ints, pixels: Ints, sites: Ints, movable: Bools) -> None:
        """Put the two ends of each link in line, on each axis where neither then covers less."""
        overlap, size = self.islands.overlap, self.size
        for axis in np.flatnonzero(size > 1):
            links = np.flatnonzero(np.abs(np.diff(pixels[:, :, axis]))[:, 0] < size[axis])
            at, nearest = corners[:, :, axis].copy(), pixels[:, :, axis]
            flush = nearest.max(axis=1), nearest.min(axis=1) + 1 - size[axis]
            for common in at[:, 0], at[:, 1], *flush:
                links = links[corners[links, 0, axis] != corners[links, 1, axis]]
                tried, fits = corners[links], np.ones(len(links), np.bool_)
                tried[:, :, axis] = common[links, np.newaxis]
                tried = self._clipped(tried)
                for end in range(2):
                    moves = np.flatnonzero(tried[:, end, axis] != corners[links, end, axis])
                    own = sites[links[moves], end]
                    before = overlap(corners[links[moves], end], size, own)
                    holds = overlap(tried[moves, end], size, own) >= np.maximum(before, 1)
                    fits[moves] &= holds & movable[links[moves], end, axis]
                corners[links[fits]] = tried[fits]

    def covered(self, corners: Ints) -> tuple[Ints, Ints]:
        """Each pixel under the brush at any corner, once and in order, and which corner that is."""
        if self._latitude:
            corners, owners = self._widened(corners)
            pixels, which = self._covered(corners)
            return pixels, owners[which]
        return self._covered(corners)

    def _widened(self, corners: Ints) -> tuple[Ints, Ints]:
        """Towards the poles, several brushes side by side for each corner, and whose each is."""
        rows, axis = corners[:, self._latitude], 3 - self._latitude
        needed = np.maximum(*(self._widths[rows + x, axis] for x in (0, self.size[3 - axis] - 1)))
        spare = needed - self.size[axis]
        first = np.clip(corners[:, axis] - spare // 2, 0, self._last_corner[axis] - spare)
        owners, turns = spread(-(-needed // self.size[axis]))
        wider = corners[owners]
        wider[:, axis] = first[owners] + np.minimum(turns * self.size[axis], spare[owners])
        return wider, owners

    def _covered(self, corners: Ints) -> tuple[Ints, Ints]:
        lines, length = self.islands.line_starts(self.size), self.size[2]
        starts = (self.islands.pixels(corners)[:, None] + lines).ravel()
        order = np.argsort(starts, kind="stable")
        starts = starts[order]
        # Each line of the brush gives way where the next begins.
        which, offsets = spread(np.minimum(np.diff(starts, append=starts[-1:] + length), length))
        return starts[which] + offsets, order[which] // len(lines)

    def centred(self, pixels: Ints) -> Ints:
        """The corner of the brush on each of some pixels."""
        return self._clipped(pixels - (self.size - 1) // 2)

    def _clipped(self, corners: Ints) -> Ints:
        """At the edge of the mask the brush moves inwards, so that it keeps its size."""
        clipped: Ints = np.clip(corners, 0, self._last_corner)
        return clipped

    def _spanning_corners(self) -> tuple[Ints, Ints]:
        """For each island and axis, the least and the greatest corner from which it is spanned."""
        outline = self.islands.outline
        offsets = np.searchsorted(outline[:, BOX_SITE], np.arange(len(self.islands.areas)))
        last = np.maximum.reduceat(outline[:, LAST], offsets)
        first = np.minimum.reduceat(outline[:, FIRST], offsets)
        return self._clipped(last - self.size + 1), self._clipped(first)

    def pushed_in(self, corners: Ints, islands: Ints) -> Ints:
        """Where an island is thinner than the brush, the neck is its own, and the brush stays."""
        least = _ROOMY[len(self.islands.shape)] * self.area
        large = np.flatnonzero(self.islands.areas[islands] >= least)
        moved, counts = self._climbed(corners[large], islands[large])
        corners[large[counts >= least]] = moved[counts >= least]
        return corners

    def _climbed(self, corners: Ints, islands: Ints) -> tuple[Ints, Ints]:
        """Each brush moved while it covers more of its island, and how much it then covers."""
        overlap, ndim = self.islands.overlap, len(self.islands.shape)
        steps = self.islands._replace(adjacency=Adjacency(3**ndim - 1)).steps
        counts, most = overlap(corners, self.size, islands), self.islands.areas[islands]
        stride = int(self.size.max())
        while stride := stride // 2:
            moving = np.arange(len(corners))
            while len(moving := moving[counts[moving] < np.minimum(most[moving], self.area)]):
                start, before = corners[moving], counts[moving]
                for step in steps:
                    tried = self._clipped(start + stride * step)
                    count = overlap(tried, self.size, islands[moving])
                    better = count > counts[moving]
                    corners[moving[better]], counts[moving[better]] = tried[better], count[better]
                moving = moving[counts[moving] > before]
        return corners, counts
